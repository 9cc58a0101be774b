"""Working out a morning's figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few, listed
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held
from hestoncore._book.positions.row import TERMS
from hestoncore._book.scenarios import Scenarios, drawn, risks_apart
from hestoncore._book.state import BookState
from hestoncore._io.currencies import pair_in
from hestoncore._market import calendar
from hestoncore._market.panel import SCORE
from hestoncore._morning.fitting import Fitter
from hestoncore._morning.given import Given
from hestoncore._morning.ledger import Day, Ledger, NextStep
from hestoncore._morning.limits import Use, uses_of
from hestoncore._morning.options import Greeks, greeks_of, ladder_of, notes_on_options
from hestoncore._morning.profit import Profit
from hestoncore._morning.review import SHORTFALL_LEVEL, VAR_LEVEL, Change, Review
from hestoncore._morning.stresses import history_of, replay_of, stress_of
from hestoncore._morning.testing import tested
from hestoncore._risk.prediction import RISK_LEVELS

_RISKS = {"value_at_risk": "value_at_risk", "alone": "expected_shortfall"}


def reviewed(
    ledger: Ledger, given: Given, fitter: Fitter, profit: Profit | None
) -> tuple[Ledger, Review]:
    """Value the positions that the book can, and enter the day in the ledger."""
    book, state, wanted = ledger.book, ledger.book.state, given.wanted
    # Questions may need further assets, which change no other figure.
    asked = fitter.with_asked(book)
    _warn_of_failures(fitter.failed, asked.state.core.quotes().names)
    held = given.held.open_in(state.core.quotes(), state.timeline).told()
    riskless = _riskless(held, state)
    if len(riskless) == len(held.rows) and not ledger.days:
        raise InputError("no position with any risk can be valued")
    columns = list(dict.fromkeys([*given.groups, *(x.by for x in wanted.limits if x.by)]))

    def scenarios(source: BookState, horizon: int) -> Scenarios:
        watched = [*given.needed, *given.asked]
        return drawn(source, None, horizon, wanted.paths, None, wanted.threads, watched)

    risks: dict[int, pd.DataFrame] = {}
    what_if: dict[int, pd.DataFrame] = {}
    next_step = None
    instead = given.instead and given.instead.open_in(asked.state.core.quotes(), state.timeline)
    for horizon in dict.fromkeys(wanted.horizons):
        ahead = scenarios(state, horizon)
        risks[horizon] = ahead.risk(held, RISK_LEVELS)
        next_step = NextStep.of(ahead, held) if horizon == 1 else next_step
        if len(risks) == 1:
            values = ahead.values(held)
            positions, groups = _parts(ahead, held, values, columns, riskless)
            change = _change(ledger, ahead, held)
        if instead is not None:
            ahead = ahead if asked is book else scenarios(asked.state, horizon)
            what_if[horizon] = ahead.what_if(held, instead.told(), RISK_LEVELS)
        del ahead

    positions, used = _with_volatilities(positions, held, state)
    history, historical = history_of(book, held, used, wanted.threads)
    if wanted.replay is not None:
        history["replay"] = replay_of(book, held, wanted.replay, given)[0]
    named = {
        name: stress_of(book if isinstance(x, tuple) else asked, held, x, given)
        for name, x in wanted.scenarios.items()
    }
    greeks = greeks_of(state, held, columns, wanted.threads)
    exposure = _exposure(held, values)
    names = list(map(str, state.names))
    review = Review(
        book=state,
        held=held,
        risks=risks,
        what_if=what_if,
        change=change,
        profit=profit,
        positions=positions,
        groups={by: groups[by] for by in given.groups},
        exposure=exposure,
        greeks=greeks._replace(groups={by: greeks.groups[by] for by in given.groups}),
        ladder=ladder_of(state, held, wanted.threads),
        limits=_limits(given, risks[wanted.horizons[0]], groups, greeks, exposure),
        assets=_assets(book).loc[used],
        correlation=pd.DataFrame(state.core.correlation(), names, names).loc[used, used],
        history=history,
        historical=historical,
        stress=stress_of(asked, held, wanted.moves, given) if wanted.moves else None,
        scenarios={name: x for name, x in named.items() if x is not None},
        backtest=tested(ledger, wanted.tested),
        notes=(
            *_notes_on(held, state, values.iloc[riskless]),
            *_notes_on_run(ledger, wanted.tested),
        ),
    )
    if book.journal is None:
        return ledger, review
    return ledger.with_day(_day(review, given.held, wanted.paths, next_step)), review


def _day(review: Review, held: Held, paths: int, next_step: NextStep | None) -> Day:
    state = review.book
    assert held.table is not None
    columns = [k for k in held.table if isinstance(k, str) and k not in TERMS]
    return Day(
        state.stamp,
        replace(
            held,
            table=pd.DataFrame({k: held.keys(k) for k in columns}) if columns else None,
            left_out={},
        ),
        {horizon: float(x["value_at_risk"][VAR_LEVEL]) for horizon, x in review.risks.items()},
        held.spots(state.core.quotes()),
        {str(k): x for k, x in review.greeks.positions["volatility"].dropna().items()},
        state.core.smiles(),
        paths,
        next_step,
    )


def _warn_of_failures(failed: Mapping[str, str], known: Sequence[str]) -> None:
    for name, cause in failed.items():
        effect = (
            "the book keeps what it had"
            if name in known
            else "the positions that need it are left out of every figure"
        )
        warn(f"for {name!r}, there is no new fit, and {effect}: {cause}", DataWarning)


def _riskless(held: Held, state: BookState) -> list[int]:
    needs, fixed = held.needs(state.core.quotes().names), state.core.fixed.keys()
    return [i for i, names in enumerate(needs) if set(names or ()) <= fixed]


def _parts(
    ahead: Scenarios, held: Held, values: pd.Series[float], columns: list[str], left_out: list[int]
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Sum the positions that share a label, and those in each group, with the riskiest first."""
    contributions = ahead.contributions(held, SHORTFALL_LEVEL).to_numpy()
    figures = pd.DataFrame({"amount": values.to_numpy(), "contribution": contributions})

    def by(keys: list[str]) -> pd.DataFrame:
        grouped = figures.assign(key=keys).drop(left_out).groupby("key", sort=False)
        found = grouped.sum().rename_axis(None)
        places = [grouped.groups[key].tolist() for key in found.index]
        risks = risks_apart(ahead, held, places, (SHORTFALL_LEVEL, VAR_LEVEL))
        return found.assign(
            alone=[x.expected_shortfall for x, _ in risks],
            value_at_risk=[x.value_at_risk for _, x in risks],
        ).sort_values("contribution", ascending=False)

    return by(list(map(str, held.labels))), {k: by(held.keys(k)) for k in columns}


def _with_volatilities(
    positions: pd.DataFrame, held: Held, state: BookState
) -> tuple[pd.DataFrame, list[str]]:
    """Add that of each position's asset, and list the book's assets that they use."""
    volatility = pd.Series(np.sqrt(state.core.figures()["variance"]), list(map(str, state.names)))
    assets = {str(k): x.asset for k, x in zip(held.labels, held.rows, strict=True)}
    own = [assets[k] for k in positions.index]
    used = dict.fromkeys([*own, *held.assets(state.core.quotes().names)])
    positions = positions.assign(volatility=volatility.reindex(own).to_numpy())
    return positions, [k for k in used if k in volatility.index]


def _exposure(held: Held, values: pd.Series[float]) -> pd.Series[float]:
    """Sum what is owned in each currency. A future owns nothing, unless it is on a rate."""
    found: dict[str, float] = {}
    for row, value in zip(held.rows, values.tolist(), strict=True):
        legs = {row.currency or held.base: value * (row.kind != "future")}
        if row.kind == "future" and (pair := pair_in(row.asset)):
            legs = {pair[0]: value, pair[1]: -value}
        for code, amount in legs.items():
            whole = _core.whole_unit(code) or "(none)"
            found[whole] = found.get(whole, 0) + amount
    return pd.Series(found, dtype=float).sort_values(key=abs, ascending=False)


def _limits(
    given: Given,
    risk: pd.DataFrame,
    groups: Mapping[str, pd.DataFrame],
    greeks: Greeks,
    exposure: pd.Series[float],
) -> list[Use]:
    whole = {
        "value_at_risk": risk["value_at_risk"][VAR_LEVEL],
        "expected_shortfall": risk["expected_shortfall"][SHORTFALL_LEVEL],
        "exposure": greeks.total["delta"],
    }
    figures = {"": pd.DataFrame([whole | greeks.total.to_dict()], [""])}
    for by, parts in groups.items():
        own = greeks.groups[by]
        columns = [parts[list(_RISKS)].rename(columns=_RISKS), own]
        columns.append((exposure if by == "currency" else own["delta"]).to_frame("exposure"))
        figures[by] = pd.concat(columns, axis=1)
    return uses_of(given.wanted.limits, figures)


def _change(ledger: Ledger, ahead: Scenarios, held: Held) -> Change | None:
    state, journal = ledger.book.state, ledger.book.journal
    day = None if journal is None else ledger.day_up_to(state.stamp - 1)
    if (
        journal is None
        or day is None
        or ahead.horizon not in day.reported
        or day.held.base != held.base
    ):
        return None
    before = restated = day.reported[ahead.horizon]
    if day.restated is not None and ahead.horizon == next(iter(day.reported)):
        restated = day.restated
    with collecting():
        untraded = ahead.value_at_risk(ledger.held_in(day, state, journal.rows).at_prices_of(held))
        now = ahead.value_at_risk(held)
    since = calendar.of_stamp(day.date)
    return Change(since, before, untraded - restated, now - untraded, restated - before)


def _assets(book: FollowedBook) -> pd.DataFrame:
    state, is_dated = book.state, book.journal is not None
    surprises = np.full(len(state.names), np.nan)
    if book.journal is not None:
        surprises = book.journal.rows[-1:].column(SCORE)[0]
    columns: dict[str, Any] = {
        "price_date": [calendar.of_stamp(x) if is_dated else None for x in state.timeline.priced],
        "is_stale": (state.core.figures()["missing"] > 0).tolist(),
        "surprise": surprises.tolist(),
        "fitted": [None if x.date is None else calendar.of_stamp(x.date) for x in book.fits],
        "converged": [x.converged for x in book.fits],
    }
    return pd.DataFrame(columns, list(map(str, state.names)), dtype=object)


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
    fixed = [x for x in state.core.fixed if x in held.assets(state.core.quotes().names)]
    fixed += [x.asset for x in held.rows if x.kind == "cash" and x.asset in held.constants]
    if fixed:
        names = first_few(list(map(repr, dict.fromkeys(fixed))))
        notes.append(f"The price of {names} never moves, and is taken as riskless.")
    return notes + notes_on_options(held, state.core.marked_names())


def _notes_on_run(ledger: Ledger, count: int) -> list[str]:
    model = f" of the model {ledger.settings['model']}" if "model" in ledger.settings else ""
    dates = [x.date for x in ledger.book.fits if x.date is not None]
    until = f" use the prices up to {calendar.of_stamp(min(dates))} or later, and" if dates else ""
    notes = [f"The fits{model}{until} have the seed {ledger.book.state.seed}."]
    if count and not len(ledger.record.loss):
        notes.append("There are too few prices for a backtest.")
    elif count and ledger.days:
        notes.append("Since the first run, the backtest has the figures that were reported.")
    return notes
