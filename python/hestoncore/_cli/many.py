"""The command that fits many assets."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import hestoncore as hc
from hestoncore._base.errors import InputError
from hestoncore._base.tabular import summary_csv
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.help import Sectioned
from hestoncore._fit.known_files import Known, columns_for
from hestoncore._fit.many.cluster import client_of
from hestoncore._market.prices.assets import assets_at
from hestoncore._market.prices.price_file import Reading


@click.command("fit-many", cls=Sectioned)
@click.argument("source")
@options.reading
@options.known
@options.fitting
@options.config
@click.option("--output", metavar="FOLDER", help="Save each fit here, and skip those that are.")
@options.scheduler
@options.routed
def fit_many(
    source: str,
    reading: dict[str, Any],
    known: dict[str, Any],
    settings: dict[str, Any],
    output: str | None,
    scheduler: str | None,
) -> None:
    """Fit each column or ticker of SOURCE, or each file in it, and print a CSV summary."""
    if output is not None:
        folder, origin = Path(output).resolve(), Path(source).resolve()
        if origin in (folder, folder / "summary.csv"):
            raise InputError("the output folder must be apart from the prices")
    assets = assets_at(source, Reading(**reading), columns_for(settings["model"]))
    given = Known(known, reading)
    settings |= {"model": given.model(settings["model"]), "events": given.events}
    with client_of(scheduler) as client:
        result = hc.fit_many(given.joined(assets), executor=client, output=output, **settings)
    table = result.summary()
    table["message"] = table["message"].map(for_the_shell)
    click.echo(summary_csv(table), nl=False)
    if result.errors:
        raise SystemExit(1)
