"""The commands that look ahead."""

from __future__ import annotations

import json
from typing import Any

import click

import hestoncore as hc
from hestoncore._base import archive
from hestoncore._base.errors import warn
from hestoncore._base.files import replacing
from hestoncore._base.tabular import plain_table
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.help import Sectioned
from hestoncore._fit.known_files import Known
from hestoncore._risk.forecast import describe_levels
from hestoncore._risk.prediction import RISK_LEVELS, SIDES

_levels = click.option(
    "--level", "levels", type=float, multiple=True, default=RISK_LEVELS, help="May be repeated."
)


@click.command(cls=Sectioned)
@click.argument("file")
@click.option("--horizon", default=1, help="Steps ahead.")
@_levels
@click.option("--paths", default=100_000)
@options.reading
@options.known
@options.fitting
@options.config
@options.plot
@options.as_json
@options.routed
def forecast(
    file: str,
    horizon: int,
    levels: tuple[float, ...],
    paths: int,
    reading: dict[str, Any],
    known: dict[str, Any],
    settings: dict[str, Any],
    plot: str | None,
    as_json: bool,
) -> None:
    """Print the risk ahead, from the prices in FILE or from what was saved there."""
    options.check_outputs(file, plot, inputs=options.paths_in(known))
    options.check_picture(plot)
    # A trial finds a bad setting before the fit starts.
    trial = hc.Tracker(hc.Params(mu=0, kappa=1, theta=0.01, sigma=0.1, rho=0), particles=2)
    trial.forecast(horizon, paths=paths)
    trial.forecast().risk(levels)
    own = {key: settings[key] for key in ("seed", "threads") if key in settings}
    if archive.is_saved(file):
        options.refuse_given(
            ["implied", *reading, *settings.keys() - own.keys()], "to a saved file"
        )
        source = hc.load(file)
        if isinstance(source, hc.Book):
            raise hc.InputError(f"{file!r} holds a book; pass it to hestoncore book as `state`")
        for doubt in getattr(source, "doubts", ()):
            warn(doubt, hc.ConvergenceWarning)
        if (events := Known(known, {}).events_of(file)) is not None:
            if isinstance(source, hc.Fit):
                source = hc.Tracker(source, seed=own.get("seed", source.seed))
            source.schedule(events)
    else:
        prices, settings = Known(known, reading).one_asset(file, settings)
        source = hc.fit(prices, **settings)
    ahead = source.forecast(horizon, paths=paths, **own)
    if as_json:
        record = {key: getattr(ahead, key) for key in ("horizon", "dt", "price", "seed")}
        record |= {side: plain_table(ahead.risk(levels, side=side)) for side in SIDES}
        click.echo(json.dumps(record | {"volatility": plain_table(ahead.volatility)}, indent=1))
    else:
        click.echo(describe_levels(ahead, levels))
    options.write_picture(ahead, plot)


@click.command(cls=Sectioned)
@click.argument("file")
@options.reading
@options.known
@options.grouped(
    "settings",
    model=options.model,
    method=click.option("--method", type=click.Choice(["pmmh", "continuous"]), default="pmmh"),
    first=click.option("--start", "first", metavar="DATE", help="The first date to forecast."),
    refit_every=click.option("--refit-every", default=252, help="Steps between fits."),
    window=click.option("--window", type=int, help="Returns in each fit. By default, all so far."),
    levels=_levels,
    side=click.option("--side", type=click.Choice(SIDES), default="long"),
    dt=options.dt,
    priors=options.priors,
    seed=options.seed,
    threads=options.threads,
    progress=options.progress,
)
@options.config
@click.option("--output", metavar="FILE", help="Write every forecast as CSV.")
@options.plot
@options.as_json
@options.routed
def backtest(
    file: str,
    reading: dict[str, Any],
    known: dict[str, Any],
    settings: dict[str, Any],
    output: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """Forecast each price in FILE from the earlier ones, and test the value at risk."""
    options.check_outputs(file, output, plot, inputs=options.paths_in(known))
    options.check_picture(plot)
    start = settings.pop("first", None)
    prices, settings = Known(known, reading).one_asset(file, settings)
    result = hc.backtest(prices, start=start, **settings)
    if as_json:
        record = {
            k: getattr(result, k)
            for k in ("model", "method", "side", "seed", "log_score", "traffic_light", "warnings")
        }
        click.echo(json.dumps(record | {"levels": plain_table(result.summary())}, indent=1))
    else:
        click.echo(for_the_shell(str(result)))
    if output is not None:
        names = "value_at_risk", "expected_shortfall"
        table = result.forecasts.join([getattr(result, k).add_prefix(f"{k}_") for k in names])
        with replacing(output) as stream:
            table.to_csv(stream)
    options.write_picture(result, plot)
