"""The command that reports the risk of a book."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import hestoncore as hc
from hestoncore._api.book import book_of
from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, collecting, warn
from hestoncore._base.files import replacing
from hestoncore._base.lazy import pd
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.book_state import DailyRun
from hestoncore._cli.help import Sectioned
from hestoncore._cli.holdings import Holdings
from hestoncore._cli.known import Known, files
from hestoncore._data.reading.assets import assets_at
from hestoncore._data.reading.price_file import Reading
from hestoncore._data.tables.bars import RAW
from hestoncore._models.catalogue import AUTO
from hestoncore._results.prediction import RISK_LEVELS
from hestoncore._views.book_html import book_page
from hestoncore._views.book_text import SHORTFALL_LEVEL, Review, describe_review
from hestoncore._views.tables import plain_table


@click.command(cls=Sectioned)
@click.argument("prices")
@click.option(
    "--positions",
    metavar="FILE",
    required=True,
    help="A broker's export, or any table of names with shares or amounts. Short is negative.",
)
@click.option(
    "--horizon", "horizons", multiple=True, default=(1, 10), help="Steps ahead. May be repeated."
)
@click.option("--paths", default=100_000, help="Scenarios.")
@click.option("--backtest", default=250, help="How many of the last steps to test. 0 for none.")
@click.option("--state", metavar="FILE", help="Keep the book here, and go on from it next time.")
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
    horizons: tuple[int, ...],
    paths: int,
    backtest: int,
    state: str | None,
    reading: dict[str, Any],
    known: dict[str, str],
    holding: dict[str, Any],
    settings: dict[str, Any],
    scheduler: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Print the risk of positions, from a wide or long file of PRICES or a folder of files."""
    for source in (prices, positions, *known.values()):
        options.check_outputs(source, state, report)
    options.check_report(report)
    for horizon in horizons:
        checks.integer("`horizon`", horizon, 1, 100_000)
    checks.integer("`paths`", paths, 1000, 20_000_000)
    checks.integer("`backtest`", backtest, 0, 2**62)
    given = Known(known, reading)
    settings["model"] = given.model(settings["model"])
    saved = DailyRun.load(state) if state and Path(state).expanduser().exists() else None
    if saved is not None:
        saved.require_settings(settings)
    model = settings["model"] if saved is None else saved.settings.get("model", AUTO)
    warnings: list[str] = []
    try:
        with collecting() as warnings:
            assets = assets_at(prices, Reading(**reading), (*options.columns_for(model), RAW))
            held = Holdings(positions, assets, reading, holding)
            assets, events = given.joined(assets), given.events
            if saved is None:
                if events is not None:
                    settings["events"] = events.of_any(list(assets), list(held.names))
                with options.client_of(scheduler) as client:
                    run = DailyRun.first(assets, held, backtest, client, settings)
            else:
                saved = saved.informed(events, has_implied="implied" in known)
                run = saved.next(assets, held, settings.get("threads"))
            review = _review(run, horizons, paths, backtest, settings.get("threads"))
            review = replace(review, notes=(*held.notes(), *review.notes))
    finally:
        warnings = list(dict.fromkeys(warnings))
        for message in warnings:
            warn(message, DataWarning)
    if state is not None:
        run.save(state)
    click.echo(
        json.dumps(_record(review, warnings), indent=1) if as_json else describe_review(review)
    )
    if report is not None:
        page = book_page(
            review, f"The risk of {Path(positions).name}", [*map(for_the_shell, warnings)]
        )
        with replacing(report) as file:
            file.write(page.encode())


def _review(
    run: DailyRun, horizons: tuple[int, ...], paths: int, tested: int, threads: int | None
) -> Review:
    joined, held = book_of(run.book), run.held
    risks, positions = {}, pd.DataFrame()
    for horizon in horizons:
        ahead = joined.forecast(horizon, paths=paths, threads=threads)
        risks[horizon] = ahead.risk(held, RISK_LEVELS)
        if positions.empty:
            positions = _positions(ahead, held, joined)
    names, past = list(positions.index), run.backtest(tested)
    return Review(
        run.book,
        risks,
        positions,
        joined.correlation.loc[names, names],
        None
        if past is None
        else (past.summary(), past.forecasts["loss"], past.value_at_risk, past.traffic_light),
        run.notes(tested),
    )


def _positions(ahead: hc.Scenarios, held: dict[str, float], joined: hc.Book) -> pd.DataFrame:
    parts = ahead.contributions(held, SHORTFALL_LEVEL)
    columns = {
        "amount": np.array(list(held.values())),
        "contribution": parts,
        "alone": [ahead.expected_shortfall({k: x}, SHORTFALL_LEVEL) for k, x in held.items()],
        "volatility": joined.volatility.loc[list(parts.index)],
    }
    return pd.DataFrame(columns).sort_values("contribution", ascending=False)


def _record(review: Review, warnings: list[str]) -> dict[str, Any]:
    past = review.backtest
    return {
        "date": review.book.timeline.clock.date,
        "seed": review.book.seed,
        "risk": {horizon: plain_table(risk) for horizon, risk in review.risks.items()},
        "positions": plain_table(review.positions),
        "correlation": plain_table(review.correlation),
        "backtest": past and {"traffic_light": past[3], "levels": plain_table(past[0])},
        "notes": review.notes,
        "warnings": warnings,
    }
