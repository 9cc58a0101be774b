"""Settling which known parts a model has, and giving its series what they read."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.words import listed
from hestoncore._market import calendar
from hestoncore._market.known import hours, implied, pattern, timetable
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import AUTO
from hestoncore._model.diffusion import Diffusion
from hestoncore._model.known_parts import KIND_SUFFIXES
from hestoncore._model.params import Params, spec_of, values_of

_Parameters = TypeVar("_Parameters", bound=Params | Diffusion)
#: Enough to show a market's week, at any time step.
_PLAIN_YEARS, _MOST_PLAIN_DATES = 0.1, 100_000


class Informed(NamedTuple):
    """A series with its timetable, the known parts that it serves, and what to warn of."""

    series: PriceSeries
    parts: list[str]
    messages: list[str]


def with_part(model: str, part: str, given: Any) -> str:
    """Add a part to a named model if its data are given, since they are meant to be used."""
    is_named = isinstance(model, str) and model != AUTO
    return (
        f"{model}+{part}"
        if is_named and given is not None and part not in model.split("+")
        else model
    )


def informed(series: PriceSeries, model: str, events: Any, factors: Any) -> Informed:
    """Prepare a fit. A named model must be served in full, and "auto" takes what the data allow.

    `factors` is a pattern that the user gives, or None.
    """
    is_auto, named = model == AUTO, model.split("+")
    found, parts, messages = replace(series, timetable=None), [], []

    def lacks(part: str, cause: str) -> None:
        if not is_auto:
            raise InputError(cause)
        messages.append(f"the pool leaves out {part!r}, since {cause}")

    if "events" in named and events is None:
        raise InputError("the part 'events' needs their dates, as `events`")
    if events is not None and (is_auto or "events" in named):
        marked, said = timetable.with_past_events(found, events_from(events).of_only(series.name))
        if marked is None:
            lacks("events", said[0])
        else:
            found, parts, messages = marked, ["events"], said
    if factors is not None:
        if not (is_auto or "seasonal" in named):
            raise InputError(f"a pattern needs the part 'seasonal', which {model!r} lacks")
        found = timetable.with_given_pattern(found, pattern.checked_pattern(factors))
        parts.append("seasonal")
    elif "seasonal" in named or (is_auto and has_pattern(series)):
        found = timetable.with_own_pattern(found, skips_unchanged=is_auto)
        parts.append("seasonal")
    if "implied" in series.columns and (is_auto or "implied" in named):
        if cause := implied.why_unusable(series):
            lacks("implied", cause)
        else:
            parts.append("implied")
            messages += implied.oddities(series)
    return Informed(found, parts, messages)


def has_pattern(series: PriceSeries) -> bool:
    """Whether a pattern is worth having. On five-day markets the weekday adds nothing."""
    is_worth = not calendar.is_daily(series.dt) or calendar.always_open(series.dt)
    return is_worth and series.dates is not None and not timetable.pattern_shortfall(series)


def informed_by(
    series: PriceSeries, params: Params | Diffusion, events: Any, *, may_estimate: bool = True
) -> PriceSeries:
    """Prepare a run at known parameters. If they lack a pattern, the returns' own is taken."""
    parts = spec_of(params).parts if isinstance(params, Params) else {}
    if ("events" in parts) != (events is not None):
        raise InputError("`events` and parameters such as event_scale must be given together")
    if "events" in parts:
        assert isinstance(params, Params)
        own = events_from(events).of_only(series.name)
        series = timetable.with_events(series, own, _kinds(params, own.kinds))
    if "seasonal" in parts:
        assert isinstance(params, Params)
        if params.pattern is not None:
            series = timetable.with_given_pattern(series, dict(params.pattern))
        elif may_estimate:
            series = timetable.with_own_pattern(series)
        else:
            raise InputError("pattern_power needs a pattern")
    return series


def _kinds(params: Params, given: list[str]) -> list[str]:
    count = max(
        i + 1 for i, s in enumerate(KIND_SUFFIXES) if f"event_scale{s}" in values_of(params)
    )
    kinds = list(params.event_kinds or given or ["earnings"])
    if len(kinds) != count:
        raise InputError(
            f"the parameters are for {count} kind(s) of event, but the kinds are "
            f"{listed(kinds)}; name theirs as event_kinds"
        )
    if others := [kind for kind in given if kind not in kinds and given != ["earnings"]]:
        warn(
            f"the parameters have no events of the kind {listed(others)}, so those are left out",
            DataWarning,
        )
    return kinds


def plain_series(params: Params | Diffusion, count: int, dt: float) -> PriceSeries:
    """Make level prices on plain dates, for parameters that come without any."""
    times = list(pattern.times_in(getattr(params, "pattern", None) or {}))
    return PriceSeries(np.ones(count), dt, hours.plain_dates(count, dt, times))


def plain_timetable(params: Params | Diffusion, dt: float) -> _core.Timetable | None:
    """Make the timetable of a tracker that starts from parameters, with no events yet."""
    parts = spec_of(params).parts if isinstance(params, Params) else {}
    if not {"events", "seasonal"} & parts.keys():
        return None
    series = plain_series(params, int(np.clip(_PLAIN_YEARS / dt, 30, _MOST_PLAIN_DATES)), dt)
    events: list[Any] | None = [] if "events" in parts else None
    return informed_by(series, params, events, may_estimate=False).timetable


def described_by(own: _core.Timetable | None) -> dict[str, Any]:
    """Return the fields of `Params` that a timetable holds."""
    if own is None:
        return {}
    return {"event_kinds": tuple(own.events), "pattern": pattern.pattern_in(own)}


def completed(params: _Parameters, own: _core.Timetable | None) -> _Parameters:
    """Add those fields to estimated parameters, for the parts that they have."""
    if own is None or not isinstance(params, Params):
        return params
    fields = described_by(own)
    return replace(
        params,
        event_kinds=fields["event_kinds"] or None,
        pattern=None if params.pattern_power is None else fields["pattern"],
    )
