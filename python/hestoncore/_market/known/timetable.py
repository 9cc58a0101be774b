"""Giving a series the timetable that its model's parts read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import InputError
from hestoncore._base.words import listed
from hestoncore._market import calendar
from hestoncore._market.known import hours, pattern
from hestoncore._market.known.events import Events
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import kept_rows, observed

#: Events that cover less than this share of the history are reported.
_MOST_OF_IT = 0.75


def placed(series: PriceSeries, timetable: _core.Timetable | None) -> PriceSeries:
    """Attach a timetable, and each row's time in it. A row without a date has NaN."""
    if timetable is None:
        return series
    times = np.full(len(series.prices), np.nan)
    if (instants := series.instants) is not None:
        times = hours.seconds(instants, timetable.clock)
    return replace(series, columns={**series.columns, "time": times}, timetable=timetable)


def timed(series: PriceSeries, part: str) -> tuple[PriceSeries, _core.Timetable]:
    """Learn the market's usual week, unless the series has a timetable."""
    timetable = series.timetable or hours.usual_week(
        hours.require_dates(series.instants, part), series.dt
    )
    return placed(series, timetable), timetable


def with_events(series: PriceSeries, events: Events, kinds: Sequence[str]) -> PriceSeries:
    """Add the events of these kinds."""
    if len(kinds) > _core.max_event_kinds:
        raise InputError(
            f"a model takes {_core.max_event_kinds} kinds of event, but there are {len(kinds)}: "
            f"{listed(kinds[:10])}; give some of them one kind"
        )
    series, timetable = timed(series, "events")
    timetable = timetable.with_kinds(list(kinds))
    native = events.native(timetable, series.dt, None if series.dates is None else series.dates.tz)
    return replace(series, timetable=timetable.with_events(native, math.nan))


def with_past_events(series: PriceSeries, events: Events) -> tuple[PriceSeries | None, list[str]]:
    """Add the kinds whose effect the prices can show, and say what is lost. None if none can."""
    kinds, messages = events.kinds, []
    marks = observed(with_events(series, events, kinds), ["events"]).known["events"]
    seen = [kind for i, kind in enumerate(kinds) if (marks >> i & 1).any()]
    if not seen:
        times = events.table["time"]
        period = (
            "there are no events"
            if not kinds
            else (
                f"the events run from {hours.as_date(times.min()).date()} to "
                f"{hours.as_date(times.max()).date()}"
            )
        )
        return None, [
            f"no event falls among the prices, which run from {series.label(0)} to "
            f"{series.label(-1)}: {period}, and it takes past ones to measure their effect"
        ]
    if unseen := [kind for kind in kinds if kind not in seen]:
        messages.append(
            f"no event of the kind {listed(unseen)} falls among the prices, so forecasts leave "
            "those out"
        )
    steps = np.flatnonzero(marks)
    usual = np.median(np.diff(steps)) if len(steps) > 1 else 0.25 / series.dt
    if steps[-1] - steps[0] + 2 * usual < _MOST_OF_IT * len(marks):
        messages.append(
            f"the events cover only {series.label(steps[0] + 1)} to {series.label(steps[-1] + 1)}; "
            "any outside that are read as surprises, which makes ordinary days look riskier"
        )
    return with_events(series, events, seen), messages


def pattern_shortfall(series: PriceSeries) -> str | None:
    """Say why a pattern cannot be estimated, if it cannot."""
    dates = hours.require_dates(series.dates, "seasonal")
    if series.dt > 1 / 200:
        return (
            "the prices are more than a day apart, so they have no pattern over the day or the week"
        )
    is_daily = calendar.is_daily(series.dt)
    if (count := pattern.cycles(hours.seconds(dates), is_daily=is_daily)) < pattern.FEWEST_CYCLES:
        return (
            f"the prices cover {count} {'week' if is_daily else 'day'}(s), and a pattern needs "
            f"{pattern.FEWEST_CYCLES}"
        )
    return None


def with_own_pattern(series: PriceSeries, *, skips_unchanged: bool = False) -> PriceSeries:
    """Add the pattern of its own returns."""
    if shortfall := pattern_shortfall(series):
        raise InputError(shortfall)
    series = timed(series, "seasonal")[0]
    moves = series[kept_rows(series, ())] if skips_unchanged else series
    return replace(series, timetable=pattern.with_estimated_pattern(moves))


def with_given_pattern(series: PriceSeries, factors: dict[str, float]) -> PriceSeries:
    """Add one that is known."""
    series, timetable = timed(series, "seasonal")
    if timetable.is_daily and pattern.times_in(factors):
        raise InputError("the pattern has times of the day, but the prices are a day or more apart")
    return replace(series, timetable=pattern.with_pattern(timetable, factors))
