"""The command that reports the risk of a book."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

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
from hestoncore._cli.holdings import notes_on, read_held, riskless
from hestoncore._cli.known import Known, files
from hestoncore._data.positions.held import Held
from hestoncore._data.positions.quotes import Quotes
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
            quotes = Quotes(assets, has_levels="returns" not in reading)
            held = [read_held(positions, quotes, base, reading, holding)]
            held += [
                read_held(x, quotes, held[0].base or None, reading, holding) for x in tables[1:]
            ]
            for by in groups:
                held[0].groups(by)
            assets, events = given.joined(assets), given.events
            if saved is None:
                if events is not None:
                    needed = [name for x in held for name in x.assets(quotes.names)]
                    settings["events"] = events.of_any(list(assets), needed)
                with options.client_of(scheduler) as client:
                    run = DailyRun.first(assets, held, backtest, client, settings)
            else:
                saved = saved.informed(events, has_implied="implied" in known)
                run = saved.next(assets, held, settings.get("threads"))
            joined, threads = book_of(run.book), settings.get("threads")
            scenarios = (joined.forecast(x, paths=paths, threads=threads) for x in horizons)
            review = _review(run, scenarios, held, quotes, groups, backtest)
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
    run: DailyRun,
    scenarios: Iterable[hc.Scenarios],
    tables: Sequence[Held],
    quotes: Quotes,
    groups: Sequence[str],
    tested: int,
) -> Review:
    joined, held = book_of(run.book), tables[0]
    risks: dict[int, pd.DataFrame] = {}
    changes: dict[int, pd.DataFrame] = {}
    for ahead in scenarios:
        if not risks:
            notes, left_out = notes_on(held, quotes, ahead.values(held)), riskless(held, quotes)
            positions = _parts(ahead, held, pd.Index(held.labels), left_out)
            parts = {by: _parts(ahead, held, held.groups(by)[0], left_out) for by in groups}
        risks[ahead.horizon] = ahead.risk(held, RISK_LEVELS)
        for instead in tables[1:]:
            changes[ahead.horizon] = ahead.what_if(held, instead, RISK_LEVELS)
    assets = pd.Series({k: x.asset for k, x in zip(held.labels, held.rows, strict=True)})
    assets = assets[positions.index]
    positions["volatility"] = joined.volatility.rename(str).reindex(assets).to_numpy()
    correlation, past = joined.correlation.rename(index=str, columns=str), run.backtest(tested)
    names = [k for k in dict.fromkeys([*assets, *held.assets(quotes.names)]) if k in correlation]
    return Review(
        run.book,
        held.base,
        risks,
        changes,
        positions,
        parts,
        correlation.loc[names, names],
        None
        if past is None
        else (past.summary(), past.forecasts["loss"], past.value_at_risk, past.traffic_light),
        (*notes, *run.notes(tested)),
    )


def _parts(
    ahead: hc.Scenarios, held: Held, keys: pd.Index[Any], left_out: list[int]
) -> pd.DataFrame:
    """Sum the positions that share a key, and put the riskiest first."""
    figures = {
        "amount": ahead.values(held).to_numpy(),
        "contribution": ahead.contributions(held, SHORTFALL_LEVEL).to_numpy(),
        "key": [str(key) if pd.notna(key) and key != "" else "(none)" for key in keys],
    }
    grouped = pd.DataFrame(figures).drop(left_out).groupby("key", sort=False)
    alone = [ahead.expected_shortfall(held[list(x.index)], SHORTFALL_LEVEL) for _, x in grouped]
    found = grouped.sum().assign(alone=alone).rename_axis(None)
    return found.sort_values("contribution", ascending=False)


def _record(review: Review, warnings: list[str]) -> dict[str, Any]:
    past = review.backtest
    return {
        "date": review.book.timeline.clock.date,
        "seed": review.book.seed,
        "risk": {horizon: plain_table(risk) for horizon, risk in review.risks.items()},
        "positions": plain_table(review.positions),
        "base": review.base or None,
        "groups": {by: plain_table(parts) for by, parts in review.groups.items()},
        "what_if": {horizon: plain_table(x) for horizon, x in review.changes.items()},
        "correlation": plain_table(review.correlation),
        "backtest": past and {"traffic_light": past[3], "levels": plain_table(past[0])},
        "notes": review.notes,
        "warnings": warnings,
    }
