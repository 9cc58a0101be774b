"""Working out a morning's figures."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few, listed
from hestoncore._book.backtest import backtest_of
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held
from hestoncore._book.record import DAILY_TRIAL
from hestoncore._book.replay import past_moves
from hestoncore._book.scenarios import Scenarios, drawn, replayed
from hestoncore._book.state import BookState
from hestoncore._market import calendar
from hestoncore._market.panel import SCORE
from hestoncore._morning.daily_run import DailyRun
from hestoncore._morning.morning import Morning
from hestoncore._morning.review import (
    SHORTFALL_LEVEL,
    TEN_DAYS,
    VAR_LEVEL,
    YEAR,
    Change,
    Episode,
    Review,
    Stress,
    Tested,
)
from hestoncore._risk.prediction import RISK_LEVELS


@dataclass(frozen=True)
class Wanted:
    """Which figures to give."""

    horizons: Sequence[int]
    paths: int
    tested: int
    groups: Sequence[str]
    replay: tuple[str, str] | None
    moves: dict[str, float]
    threads: int | None

    def __post_init__(self) -> None:
        for horizon in self.horizons:
            checks.integer("`horizon`", horizon, 1, 100_000)
        checks.integer("`paths`", self.paths, 1000, 20_000_000)
        checks.integer("`backtest`", self.tested, 0, 2**62)


def reviewed(run: DailyRun, morning: Morning, wanted: Wanted) -> tuple[DailyRun, Review]:
    """Value the positions that the book can, and remember them and their risk."""
    book, state, known = run.book, run.book.state, run.book.state.core.quotes().names
    _warn_of_failures(morning, known)
    held, *others = (x.open_in(state.core.quotes(), state.timeline).told() for x in morning.tables)
    if len(riskless := _riskless(held, state)) == len(held.rows):
        raise InputError("no position with any risk can be valued")

    def scenarios(horizon: int, moves: Any = None) -> Scenarios:
        return drawn(state, moves, horizon, wanted.paths, None, wanted.threads, morning.needed)

    risks: dict[int, pd.DataFrame] = {}
    what_if: dict[int, pd.DataFrame] = {}
    for horizon in wanted.horizons:
        ahead = scenarios(horizon)
        risks[horizon] = ahead.risk(held, RISK_LEVELS)
        for instead in others:
            what_if[horizon] = ahead.what_if(held, instead, RISK_LEVELS)
        if len(risks) == 1:
            positions = _parts(ahead, held, pd.Index(held.labels), riskless)
            groups = {by: _parts(ahead, held, held.groups(by)[0], riskless) for by in wanted.groups}
            change = _change(run, ahead, held)
            notes = _notes_on(held, state, ahead.values(held).iloc[riskless])
        del ahead
    stress = None
    if wanted.moves:
        losses = scenarios(wanted.horizons[0], wanted.moves).losses(held)
        stress = Stress(
            wanted.moves, float(losses.mean()), *np.quantile(losses, [0.05, 0.95]).tolist()
        )

    names = list(map(str, state.names))
    assets = pd.Series({str(k): x.asset for k, x in zip(held.labels, held.rows, strict=True)})
    volatility = pd.Series(np.sqrt(state.core.figures()["variance"]), names)
    positions["volatility"] = volatility.reindex(assets[positions.index]).to_numpy()
    used = [k for k in dict.fromkeys([*assets[positions.index], *held.assets(known)]) if k in names]
    review = Review(
        book=state,
        base=held.base,
        risks=risks,
        what_if=what_if,
        change=change,
        positions=positions,
        groups=groups,
        assets=_assets(book).loc[used],
        left_out=dict(held.left_out),
        correlation=pd.DataFrame(state.core.correlation(), names, names).loc[used, used],
        history=_history(book, held, used, wanted),
        stress=stress,
        backtest=_tested(run, wanted.tested),
        notes=(*notes, *_notes_on_run(run, wanted.tested)),
    )
    reported = {horizon: float(x["value_at_risk"][VAR_LEVEL]) for horizon, x in risks.items()}
    return run.holding(held, reported), review


def _warn_of_failures(morning: Morning, known: Sequence[str]) -> None:
    for name, cause in morning.failed.items():
        effect = (
            "the book keeps what it had"
            if name in known
            else "the positions that need it are left out of every figure"
        )
        warn(f"for {name!r}, there is no new fit, and {effect}: {cause}", DataWarning)


def _riskless(held: Held, state: BookState) -> list[int]:
    needs = held.needs(state.core.quotes().names)
    return [i for i, names in enumerate(needs) if set(names or ()) <= state.core.fixed.keys()]


def _parts(ahead: Scenarios, held: Held, keys: pd.Index[Any], left_out: list[int]) -> pd.DataFrame:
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


def _day(stamp: int | None) -> str | None:
    return None if stamp is None else calendar.describe(pd.Timestamp(stamp, unit="us"))


def _change(run: DailyRun, ahead: Scenarios, held: Held) -> Change | None:
    state = run.book.state
    earlier = [x for x in run.holdings if x.date < state.stamp]
    if not earlier or ahead.horizon not in earlier[-1].risk or earlier[-1].held.base != held.base:
        return None
    date, then, risk = earlier[-1]
    with collecting():
        untraded = ahead.value_at_risk(
            then.open_in(state.core.quotes(), state.timeline).at_prices_of(held)
        )
        now = ahead.value_at_risk(held)
    before = risk[ahead.horizon]
    return Change(str(_day(date)), before, untraded - before, now - untraded)


def _assets(book: FollowedBook) -> pd.DataFrame:
    state, is_dated = book.state, book.journal is not None
    surprises = np.full(len(state.names), np.nan)
    if book.journal is not None:
        surprises = book.journal.rows[-1:].column(SCORE)[0]
    columns = {
        "price_date": [_day(x) if is_dated else None for x in state.timeline.priced.tolist()],
        "is_stale": (state.core.figures()["missing"] > 0).tolist(),
        "surprise": surprises.tolist(),
        "fitted": [_day(x.date) for x in book.fits],
        "converged": [x.converged for x in book.fits],
    }
    return pd.DataFrame(columns, list(map(str, state.names)), dtype=object)


def _history(book: FollowedBook, held: Held, used: list[str], wanted: Wanted) -> dict[str, Episode]:
    def episode(start: Any, end: Any, loss: float, horizon: int | None = None) -> Episode:
        spans = past_moves(book, start, end, horizon)
        own = {str(k): str(x) for k, x in spans.stand_ins.items() if str(k) in used}
        return Episode(
            calendar.describe(spans.starts[0]), calendar.describe(spans.ends[-1]), loss, own
        )

    def losses(start: Any, end: Any, horizon: int | None) -> Any:
        with collecting():
            return replayed(book, start, end, horizon, wanted.threads).losses(held)

    found = {}
    # A short history has no ten days, or no year.
    with suppress(InputError):
        spans, each = past_moves(book, None, None, TEN_DAYS), losses(None, None, TEN_DAYS)
        worst = int(each.argmax())
        found["worst_ten_days"] = episode(
            spans.starts[worst], spans.ends[worst], float(each[worst])
        )
        days, each = past_moves(book, None, None, 1), losses(None, None, 1)
        if len(each) >= YEAR:
            years = np.sort(np.lib.stride_tricks.sliding_window_view(each, YEAR))[:, ::-1]
            in_tail = (1 - SHORTFALL_LEVEL) * YEAR
            shortfalls = (years * (in_tail - np.arange(YEAR)).clip(0, 1)).sum(axis=1) / in_tail
            worst = int(shortfalls.argmax())
            period = days.starts[worst], days.ends[worst + YEAR - 1]
            found["worst_year"] = episode(*period, float(shortfalls[worst]), 1)
    if wanted.replay is not None:
        found["replay"] = episode(*wanted.replay, float(losses(*wanted.replay, None)[0]))
    return found


def _tested(run: DailyRun, count: int) -> Tested | None:
    if not (count and len(run.record.loss)):
        return None
    past = backtest_of(run.record[-count:], DAILY_TRIAL, run.book.state)
    risks = past.value_at_risk, past.expected_shortfall
    untested = []
    if (journal := run.book.journal) is not None and (dates := journal.rows.dates) is not None:
        due = dates[run.book.state.timeline.is_trading(dates) & (dates > past.forecasts.index[0])]
        untested = list(map(calendar.describe, due.difference(past.forecasts.index)))
    return Tested(past.summary(), past.forecasts["loss"], *risks, past.traffic_light, untested)


def _notes_on(held: Held, state: BookState, cash: pd.Series[float]) -> list[str]:
    """Say which columns were taken, what carries no risk, and how options are valued."""
    notes = []
    if held.table is not None and (columns := held.table.attrs.get("columns")):
        nouns = {"asset": "names", "quantity": "shares or contracts", "amount": "money"}
        taken = ", ".join(f"{x!r} for the {nouns.get(k, k)}" for k, x in columns.items())
        ignored = [x for x in held.table.attrs["ignored"] if x.lower() not in held.table]
        rest = f" It ignores {listed(ignored)}." * bool(ignored)
        notes.append(f"The positions' columns are {taken}.{rest}")
    if len(cash):
        names = first_few(list(map(repr, cash.index.unique())))
        notes.append(f"Cash of {cash.sum():,.0f} carries no risk, and is left out: {names}.")
    used = held.assets(state.core.quotes().names)
    fixed = [x for x in used if x in state.core.fixed]
    fixed += [x.asset for x in held.rows if x.kind == "cash" and x.asset in held.constants]
    if fixed:
        names = first_few(list(map(repr, dict.fromkeys(fixed))))
        notes.append(f"The price of {names} never moves, and is taken as riskless.")
    if held.has_options:
        notes.append("Options are revalued by Black's formula. Early exercise is ignored.")
    if own := [repr(x.asset) for x in held.rows if x.strike and not x.implied]:
        notes.append(
            f"The volatility of options on {first_few(list(dict.fromkeys(own)))} moves with the "
            "model's variance, which is calmer than the market's. If the prices have an index of "
            "implied volatility, name it in a column 'implied'."
        )
    return notes


def _notes_on_run(run: DailyRun, tested: int) -> list[str]:
    model = f" of the model {run.settings['model']}" if "model" in run.settings else ""
    dates = [x.date for x in run.book.fits if x.date is not None]
    until = f" use the prices up to {_day(min(dates))} or later, and" if dates else ""
    notes = [f"The fits{model}{until} have the seed {run.book.state.seed}."]
    if tested and not len(run.record.loss):
        notes.append("There are too few prices for a backtest.")
    elif tested and run.holdings:
        notes.append("Since the first run, the backtest has the positions held at the time.")
    return notes
