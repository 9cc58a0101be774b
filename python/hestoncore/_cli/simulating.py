"""The command that writes simulated prices."""

from __future__ import annotations

import sys
from typing import Any

import click
import numpy as np

import hestoncore as hc
from hestoncore._cli import options
from hestoncore._files import replacing
from hestoncore._params import NAMES

_DEFAULTS = {"mu": 0.05, "kappa": 4.0, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
#: The time steps that dates can express, by steps a year.
_FREQUENCIES: dict[float, str] = {252: "B", 365: "D", 52: "W-FRI", 12: "ME"}
_MOST_YEARS = 240

_parameters = options.grouped(
    "parameters",
    **{
        name: click.option("--" + name.replace("_", "-"), default=_DEFAULTS.get(name, 0.0))
        for name in NAMES
    },
)
_settings = options.grouped(
    "settings",
    steps=click.option("--steps", default=2520),
    dt=options.dt,
    v0=click.option("--v0", type=float, help="The first variance. By default it is drawn."),
    start=click.option("--start", default=100.0, help="The first price."),
    seed=options.seed,
)


@click.command()
@_parameters
@_settings
@options.config
@click.option("--output", metavar="FILE", help="By default, standard output.")
def simulate(parameters: dict[str, float], settings: dict[str, Any], output: str | None) -> None:
    """Write simulated prices as CSV, with the variance and the jump behind each."""
    import pandas as pd

    options.check_outputs(None, output)
    path = hc.simulate(hc.Params(**parameters), **settings)
    count = len(path.prices)
    index: pd.Index[Any] = pd.RangeIndex(count, name="step")
    if (frequency := _FREQUENCIES.get(round(1 / path.dt, 6))) and count * path.dt < _MOST_YEARS:
        index = pd.date_range("2000-01-03", periods=count, freq=frequency, name="date")
    hidden = {"variance": np.append(np.nan, path.variance), "jump": np.append(np.nan, path.jumps)}
    table = pd.DataFrame({"close": path.prices, **hidden}, index)
    if "seed" not in settings:
        click.echo(f"The seed is {path.seed}.", err=True)
    if output is None:
        table.to_csv(sys.stdout)
    else:
        with replacing(output) as file:
            table.to_csv(file)
