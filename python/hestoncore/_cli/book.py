"""The command that reports the risk of a book."""

from __future__ import annotations

import json
import re
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.files import alone_with, replacing
from hestoncore._base.memory import release_freed
from hestoncore._book.positions.held import NOT_IN_PRICES, Held
from hestoncore._book.positions.known_names import require_known
from hestoncore._book.positions.quotes import Quotes
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.help import Sectioned
from hestoncore._fit.known_files import Known, files
from hestoncore._io.tables.bars import RAW
from hestoncore._market.prices.assets import assets_at
from hestoncore._market.prices.price_file import Reading
from hestoncore._model.catalogue import AUTO
from hestoncore._morning.daily_run import DailyRun
from hestoncore._morning.feed import book_feed
from hestoncore._morning.holdings import read_held
from hestoncore._morning.morning import KEPT, Morning
from hestoncore._morning.page import book_page
from hestoncore._morning.reviewing import Wanted, reviewed
from hestoncore._morning.saved import load_run, save_run
from hestoncore._morning.text import describe_review

#: Unless others are asked for, the risk is split by those of these columns that the positions have.
_USUAL_GROUPS = "desk", "strategy", "sector", "portfolio"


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
@files
@options.holding
@options.grouped(
    "settings",
    model=options.best_model,
    dt=options.dt,
    seed=options.seed,
    threads=options.threads,
    progress=options.progress,
)
@options.scheduler
@options.config
@options.report
@options.as_json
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
    known: dict[str, str],
    holding: dict[str, Any],
    settings: dict[str, Any],
    scheduler: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Print the risk of positions, from a wide or long file of PRICES or a folder of files."""
    tables = [positions] if what_if is None else [positions, what_if]
    for source in (prices, *tables, *known.values()):
        options.check_outputs(source, state, report)
    options.check_report(report)
    for horizon in horizons:
        checks.integer("`horizon`", horizon, 1, 100_000)
    checks.integer("`paths`", paths, 1000, 20_000_000)
    checks.integer("`backtest`", backtest, 0, 2**62)
    period, moves = None if replay is None else _period(replay), dict(map(_move, stress))
    wanted = Wanted(horizons, paths, backtest, groups, period, moves, settings.get("threads"))
    given = Known(known, reading)
    settings["model"] = given.model(settings["model"])
    warnings: list[str] = []
    try:
        with nullcontext() if state is None else alone_with(state), collecting() as warnings:
            run = load_run(state) if state and Path(state).expanduser().exists() else None
            if run is not None:
                settings = _settings_of(run, settings, has_implied="implied" in known)
            columns = *options.columns_for(settings["model"]), RAW
            assets = assets_at(prices, Reading(**reading), columns)
            quotes = Quotes(assets, has_levels="returns" not in reading)
            require_known(list(moves), quotes.names, NOT_IN_PRICES)
            held = [read_held(positions, quotes, base, reading, holding)]
            held += [
                read_held(x, quotes, held[0].base or None, reading, holding) for x in tables[1:]
            ]
            folder = None if state is None else Path(f"{state}.fits").expanduser()
            executor = partial(options.client_of, scheduler)
            morning = Morning(
                given.joined(assets),
                quotes,
                held,
                list(moves),
                given.events,
                settings,
                executor,
                folder,
            )
            wanted = _with_groups(wanted, held[0])
            date = morning.past_date(run) if run is not None and "end" in reading else None
            if run is not None and date is not None:
                morning, state = replace(morning, folder=None), None
                run = run.as_of(date, morning.threads)
            run = morning.first(wanted.tested) if run is None else morning.after(run)
            # The state that was loaded is as large as the scenarios that come next.
            release_freed()
            run, review = reviewed(run, morning, wanted)
            if state is not None:
                save_run(state, run)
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


def _with_groups(wanted: Wanted, held: Held) -> Wanted:
    """Choose the groups if none were asked for, and refuse unknown ones before any fit."""
    assert held.table is not None
    groups = wanted.groups or [x for x in _USUAL_GROUPS if x in held.table]
    for by in groups:
        held.groups(by)
    return replace(wanted, groups=groups)


def _settings_of(saved: DailyRun, settings: dict[str, Any], *, has_implied: bool) -> dict[str, Any]:
    """Take the saved fits' settings, and refuse or report options that they did not have."""
    changed = [k for k in KEPT if settings.get(k) != saved.settings.get(k)]
    options.refuse_given(changed, "to a saved book with another value; name another `state`")
    state = saved.book.state
    readers = map(state.core.reader, range(len(state.names)))
    if has_implied and not any("implied" in x.parts for x in readers):
        warn(
            "the saved fits read no implied volatility; to fit afresh, name another `state`",
            DataWarning,
        )
    others = {k: x for k, x in settings.items() if k not in KEPT}
    return others | {"model": AUTO, **saved.settings, "seed": state.seed}


def _period(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"(\d{4}-\d\d-\d\d):(\d{4}-\d\d-\d\d)", text)):
        raise InputError(f"`replay` must be like 2020-02-19:2020-03-23, but is {text!r}")
    return found[1], found[2]


def _move(text: str) -> tuple[str, float]:
    if not (found := re.fullmatch(r"(.+)[=:]([-+]?\d*\.?\d+)(%?)", text)):
        raise InputError(f"`stress` must be like SPY=-10% or SPY=-0.1, but is {text!r}")
    return found[1], float(found[2]) / (100 if found[3] else 1)
