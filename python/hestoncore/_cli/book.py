"""The command that reports the risk of a book."""

from __future__ import annotations

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

import click

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.files import replacing
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.help import Sectioned
from hestoncore._morning.feed import book_feed
from hestoncore._morning.page import book_page
from hestoncore._morning.run import Files, Wanted, run_morning
from hestoncore._morning.text import describe_review


@click.command(cls=Sectioned)
@click.argument("prices")
@click.option(
    "--positions",
    metavar="FILE",
    required=True,
    help="A broker's export, or any table of names with shares or amounts. Short is negative.",
)
@click.option("--base", metavar="CODE", help="The currency of the figures, such as USD.")
@click.option(
    "--by", "groups", metavar="COLUMN", multiple=True, help="Split the risk so. May be repeated."
)
@click.option("--what-if", metavar="FILE", help="Other positions, to compare with those held.")
@click.option(
    "--horizon", "horizons", multiple=True, default=(1, 10), help="Steps ahead. May be repeated."
)
@click.option("--paths", default=100_000, help="Scenarios.")
@click.option("--backtest", default=250, help="How many of the last steps to test. 0 for none.")
@click.option("--state", metavar="FILE", help="Keep the book here, and go on from it next time.")
@click.option(
    "--replay", metavar="DATE:DATE", help="Value the positions under that period's moves."
)
@click.option(
    "--stress", metavar="NAME=MOVE", multiple=True, help="Such as SPY=-10%. May be repeated."
)
@options.reading
@options.known
@options.holding
@options.grouped(
    "settings",
    model=options.best_model,
    dt=options.dt,
    priors=options.priors,
    seed=options.seed,
    threads=options.threads,
    progress=options.progress,
)
@options.scheduler
@options.config
@options.report
@options.as_json
@options.routed
def book(
    prices: str,
    positions: str,
    base: str | None,
    groups: tuple[str, ...],
    what_if: str | None,
    horizons: tuple[int, ...],
    paths: int,
    backtest: int,
    state: str | None,
    replay: str | None,
    stress: tuple[str, ...],
    reading: dict[str, Any],
    known: dict[str, Any],
    holding: dict[str, Any],
    settings: dict[str, Any],
    scheduler: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Print the risk of positions, from a wide or long file of PRICES or a folder of files."""
    tables = [positions] if what_if is None else [positions, what_if]
    for source in (prices, *tables, *options.paths_in(known)):
        options.check_outputs(source, state, report)
    options.check_report(report)
    period, moves = None if replay is None else _period(replay), dict(map(_move, stress))
    wanted = Wanted(horizons, paths, backtest, groups, period, moves, settings.get("threads"))
    files = Files(prices, tables, known, state, reading, holding)
    executor = partial(options.client_of, scheduler)
    warnings: list[str] = []
    try:
        with collecting() as warnings:
            review = run_morning(files, base, wanted, settings, options.typed(), executor)
    finally:
        warnings = list(dict.fromkeys(warnings))
        for message in warnings:
            warn(message, DataWarning)
    click.echo(
        json.dumps(book_feed(review, warnings), indent=1) if as_json else describe_review(review)
    )
    if report is not None:
        page = book_page(
            review, f"The risk of {Path(positions).name}", [*map(for_the_shell, warnings)]
        )
        with replacing(report) as file:
            file.write(page.encode())


def _period(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"(\d{4}-\d\d-\d\d):(\d{4}-\d\d-\d\d)", text)):
        raise InputError(f"`replay` must be like 2020-02-19:2020-03-23, but is {text!r}")
    return found[1], found[2]


def _move(text: str) -> tuple[str, float]:
    if not (found := re.fullmatch(r"(.+)[=:]([-+]?\d*\.?\d+)(%?)", text)):
        raise InputError(f"`stress` must be like SPY=-10% or SPY=-0.1, but is {text!r}")
    return found[1], float(found[2]) / (100 if found[3] else 1)
