"""The verdict on a ledger's forecasts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._book.backtest import BookBacktest, backtest_of
from hestoncore._book.record import DAILY_TRIAL
from hestoncore._market import calendar
from hestoncore._market.panel import comparable
from hestoncore._morning.ledger import Ledger
from hestoncore._morning.review import FEWEST_FOR_LIGHT, VAR_LEVEL, Actual, Tested
from hestoncore._risk.coverage import traffic_light


def with_actual(ledger: Ledger, profits: pd.Series[float] | float) -> Ledger:
    """Keep the desk's own figures. A lone one is the last step's."""
    state, ends = ledger.book.state, ledger.record.ends
    if state.date is None:
        warn("the prices have no dates, so `actual` is ignored", DataWarning)
        return ledger
    if not isinstance(profits, pd.Series):
        return replace(ledger, actual={**ledger.actual, state.stamp: profits})
    dates = comparable(pd.DatetimeIndex(profits.index), state.dt, state.timeline.zones.clock).asi8
    is_lost = (dates > ends.min(initial=state.stamp)) & ~np.isin(dates, ends)
    if lost := [calendar.of_stamp(x) for x in dates[is_lost]]:
        warn(f"no step ends on {first_few(lost)}, so its `actual` is not tested", DataWarning)
    own = dict(zip(dates.tolist(), profits.tolist(), strict=True))
    return replace(ledger, actual={**ledger.actual, **own})


def tested(ledger: Ledger, count: int) -> Tested | None:
    """Test so many of the last forecasts. Those of days without risk are listed, and not tested."""
    record = ledger.record[max(len(ledger.record.loss) - count, 0) :]
    has_risk: Any = record.expected_shortfall.any(axis=1)
    if not has_risk.any():
        return None
    every, past = (
        backtest_of(x, DAILY_TRIAL, ledger.book.state) for x in (record, record[has_risk])
    )
    dates = every.forecasts.index
    profits = [ledger.actual.get(x, np.nan) for x in record.ends.tolist()]
    actual = -pd.Series(profits, dates, float)
    return Tested(
        past.summary(),
        every.forecasts["loss"],
        every.value_at_risk,
        every.expected_shortfall,
        past.traffic_light if has_risk.sum() >= FEWEST_FOR_LIGHT else None,
        list(map(calendar.describe, dates[~has_risk])),
        np.isin(record.ends, list(ledger.restated)).tolist(),
        actual,
        _actual(actual[has_risk].dropna(), past),
    )


def _actual(losses: pd.Series[float], past: BookBacktest) -> Actual | None:
    if losses.empty:
        return None
    passed: Any = past.value_at_risk.loc[losses.index].lt(losses, axis=0)
    light = traffic_light(np.where(passed[VAR_LEVEL], 0.0, 1.0))
    breaches = {level: int(x.sum()) for level, x in passed.items()}
    return Actual(len(losses), breaches, light if len(losses) >= FEWEST_FOR_LIGHT else None)
