"""The command that writes simulated prices."""

from __future__ import annotations

import sys
from typing import Any

import click

import hestoncore as hc
from hestoncore._base.files import replacing
from hestoncore._cli import options
from hestoncore._model.catalogue import FAMILIES, PER_FACTOR, USUAL_BETA
from hestoncore._model.params import NOT_NUMBERS
from hestoncore._model.tables import simulation_table

#: Further kinds of event, and a pattern, have no flags.
_DEFAULTS = {
    name: x
    for name, x in vars(hc.Params(mu=0.05, kappa=4, theta=0.04, sigma=0.5, rho=-0.7)).items()
    if name not in NOT_NUMBERS and not name.startswith("pattern") and not name[-1].isdigit()
}

_parameters = options.grouped(
    "parameters",
    model=click.option("--model", type=click.Choice(list(FAMILIES)), default="heston"),
    **{
        name: click.option(
            f"--{name}", multiple=True, default=[default], help="Repeat it for each factor."
        )
        if name in PER_FACTOR
        else click.option("--" + name.replace("_", "-"), type=float, default=default)
        for name, default in _DEFAULTS.items()
    },
    beta=click.option("--beta", default=USUAL_BETA, help="The drift's slope in the variance."),
)
_settings = options.grouped(
    "settings",
    steps=click.option("--steps", default=2520),
    dt=options.dt,
    scheme=click.option("--scheme", metavar="euler|exact", help="exact is continuous time."),
    v0=click.option("--v0", type=float, help="The first variance. By default it is drawn."),
    start=click.option("--start", default=100.0, help="The first price."),
    seed=options.seed,
)


def _params(model: str, beta: float, **values: Any) -> hc.Params | hc.Diffusion:
    if model == "heston" and beta == USUAL_BETA and all(len(values[k]) == 1 for k in PER_FACTOR):
        return hc.Params(**values | {name: values[name][0] for name in PER_FACTOR})
    if values.pop("variance_jump_mean") or values.pop("jump_slope"):
        raise hc.InputError("variance jumps need the heston model with one factor, and no beta")
    return hc.Diffusion(model=model, beta=beta, **values)


@click.command()
@_parameters
@_settings
@options.config
@click.option("--output", metavar="FILE", help="By default, standard output.")
def simulate(parameters: dict[str, Any], settings: dict[str, Any], output: str | None) -> None:
    """Write simulated prices as CSV, with the variance and the jump behind each."""
    options.check_outputs(None, output)
    path = hc.simulate(_params(**parameters), **settings)
    table = simulation_table(path)
    if "seed" not in settings:
        click.echo(f"The seed is {path.seed}.", err=True)
    if output is None:
        table.to_csv(sys.stdout)
    else:
        with replacing(output) as file:
            table.to_csv(file)
