"""The Python side of the parts that scale a step's variance by what is known before it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._market.known import implied
from hestoncore._market.known.events import USUAL_KIND
from hestoncore._market.known.pattern import WEEKDAYS
from hestoncore._market.steps import Observed
from hestoncore._model.priors import LogNormal, Normal, Prior
from hestoncore._model.spec import DefaultPrior, Part, described

#: What tells each kind's parameters apart.
KIND_SUFFIXES = ["", *(f"_{i + 1}" for i in range(1, _core.max_event_kinds))]
#: Earnings days have had 2 to 33 times the usual variance, and the days after them up to twice.
_EVENT, _AFTER = LogNormal(math.log(5), 1.2), LogNormal(math.log(1.2), 0.6)
_NAMES = "Mondays Tuesdays Wednesdays Thursdays Fridays Saturdays Sundays"


def _estimated(name: str) -> DefaultPrior:
    return lambda scale: scale.estimated.get(name)


def _if_seen(suffix: str, prior: Prior) -> DefaultPrior:
    return lambda scale: prior if f"event_share{suffix}" in scale.estimated else None


def _event_shares(steps: Observed, _: float) -> dict[str, float]:
    """Weigh the steps by any pattern, since a night holds more variance than a bar."""
    weights, marks = np.exp2(steps.known["log2_season"], dtype=float), steps.known["events"]
    shares = (np.average(marks >> i & 1, weights=weights) for i in range(len(KIND_SUFFIXES)))
    return {f"event_share{s}": float(x) for s, x in zip(KIND_SUFFIXES, shares, strict=True) if x}


def times(factor: float) -> str:
    """Write a factor as a reader would say it."""
    return f"{factor:,.0f} times" if factor > 4.5 else f"{factor:#.2g} times"


def _events_meaning(p: Mapping[str, Any]) -> str:
    sentences = []
    for kind, s in zip(p["event_kinds"], KIND_SUFFIXES, strict=False):
        steps = "days" if p["is_daily"] else "bars"
        subject = f"Earnings {steps}" if kind == USUAL_KIND else f"The {steps} of {kind!r}"
        sentences.append(
            f"{subject} have {times(p[f'event_scale{s}'])} the usual variance, and those after "
            f"them {times(p[f'event_after{s}'])}."
        )
        if p[f"event_after{s}"] > max(p[f"event_scale{s}"], 2):
            sentences.append("So they seem to come after the close: give them the timing 'amc'.")
    return " ".join(sentences)


def _seasonal_meaning(p: Mapping[str, Any]) -> str:
    factors = {key: x ** p["pattern_power"] for key, x in p["pattern"].items()}
    days = {
        k: factors[day] for day, k in zip(WEEKDAYS, _NAMES.split(), strict=True) if day in factors
    }
    clock = {f"the bar at {key}": x for key, x in factors.items() if ":" in key}
    sentences = []
    for own in (clock, days):
        if own and max(own.values()) > 1.1 * min(own.values()):
            low, high = min(own, key=own.__getitem__), max(own, key=own.__getitem__)
            sentences.append(
                f"The variance runs from {times(own[low])} the average on {low} to "
                f"{times(own[high])} on {high}."
            )
    sentences += [
        f"A {pause} holds {times(factors[pause])} an average bar's."
        for pause in ("night", "weekend")
        if pause in factors
    ]
    return " ".join(sentences) or "The variance shows no pattern over the day or the week."


def _implied_meaning(p: Mapping[str, Any]) -> str:
    return (
        f"An implied volatility a tenth above its usual {p['implied_level']:.1%} changes the "
        f"returns' volatility by {1.1 ** p['implied_power'] - 1:+.1%}."
    )


KNOWN_PARTS: dict[str, Part] = {
    "events": Part(
        priors={
            f"event_{name}{s}": default
            for s in KIND_SUFFIXES
            for name, default in (
                ("scale", _if_seen(s, _EVENT)),
                ("after", _if_seen(s, _AFTER)),
                ("share", _estimated(f"event_share{s}")),
            )
        },
        neutral={"event_scale": 1.0, "event_after": 1.0, "event_share": 0.0},
        estimate=_event_shares,
        meaning=_events_meaning,
    ),
    # The pattern was fitted to the same returns, so a free power would only undo its smoothing.
    "seasonal": Part(
        priors={"pattern_power": lambda _: 1.0},
        neutral={"pattern_power": 0.0},
        meaning=_seasonal_meaning,
    ),
    "implied": Part(
        priors={name: _estimated(name) for name in described("implied")["limits"]}
        | {"implied_power": lambda _: Normal(0.8, 0.5)},
        neutral={name: 0.0 for name in described("implied")["limits"] if name != "implied_level"},
        estimate=implied.dynamics,
        meaning=_implied_meaning,
    ),
}
