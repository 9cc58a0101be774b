"""The commands that make and show a fit."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

import hestoncore as hc
from hestoncore._cli import calibrating, options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.help import Sectioned
from hestoncore._fit.known_files import Known
from hestoncore._fit.result import load_fit, posterior_of
from hestoncore._fit.tables import record

_INTERRUPTED = 130


def _present(result: hc.Fit, as_json: bool, report: str | None, title: str | None = None) -> None:
    click.echo(
        json.dumps(record(posterior_of(result)), indent=1)
        if as_json
        else for_the_shell(str(result))
    )
    if report is not None:
        result.report(report, title=title)


@click.command(cls=Sectioned)
@click.argument("file")
@options.reading
@options.known
@options.fitting
@options.config
@click.option("--warm-start", metavar="SAVED", help="An earlier fit of this asset, to start from.")
@click.option("--save", metavar="FILE", help="Keep the whole fit.")
@options.report
@options.as_json
@options.routed
def fit(
    file: str,
    reading: dict[str, Any],
    known: dict[str, Any],
    settings: dict[str, Any],
    warm_start: str | None,
    save: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Fit the prices in FILE: text, a workbook, JSON, Parquet, or - for standard input."""
    options.check_outputs(file, save, report, inputs=options.paths_in(known))
    options.check_report(report)
    earlier = None if warm_start is None else load_fit(warm_start)
    prices, settings = Known(known, reading).one_asset(file, settings)
    result = hc.fit(prices, warm_start=earlier, **settings)
    try:
        if save is not None:
            result.save(save)
    finally:
        _present(result, as_json, report, None if file == "-" else Path(file).name)
    if not result.complete:
        raise SystemExit(_INTERRUPTED)


@click.command()
@click.argument("file")
@options.report
@options.as_json
def show(file: str, report: str | None, as_json: bool) -> None:
    """Print the fit or the calibration that is saved in FILE."""
    options.check_outputs(file, report)
    options.check_report(report)
    if isinstance(found := hc.load(file), hc.Calibration):
        calibrating.present(found, as_json, report)
    else:
        _present(found if isinstance(found, hc.Fit) else load_fit(file), as_json, report)


@click.command()
@options.model
@options.report
def demo(model: str, report: str | None) -> None:
    """Fit fifteen years of daily oil prices."""
    options.check_outputs(None, report)
    options.check_report(report)
    click.echo("WTI crude oil spot prices, from the US Energy Information Administration\n")
    _present(hc.fit(hc.demo_prices(), model=model, seed=1), False, report)
    if report is not None:
        click.echo(f"The report is in {report!r}.")
