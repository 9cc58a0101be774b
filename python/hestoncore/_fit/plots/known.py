"""Pictures of what is known before each step."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.figures import BLUE, GREY, panels
from hestoncore._base.words import printable
from hestoncore._fit.posterior import Posterior
from hestoncore._market.known.hours import HOUR
from hestoncore._market.known.pattern import PAUSES, WEEKDAYS, pattern_in, times_in
from hestoncore._market.steps import observed

_COLOURS = "#d98a00", "#2e8b57", "#8a4fbf", "#00a0b0"


def mark_events(fit: Posterior, axes: Any, x: Any) -> None:
    """Mark the price after each event."""
    if (timetable := fit.series.timetable) is None:
        return
    marks = observed(fit.series, ["events"]).known["events"]
    for i, kind in enumerate(timetable.events):
        own, label = marks >> i & 1 > 0, printable(kind).replace("$", r"\$").lstrip("_")
        axes.plot(x[own], fit.series.prices[1:][own], "D", color=_COLOURS[i], ms=3.5, label=label)


def seasons(fit: Posterior) -> Any:
    """Return the pattern's factor on each return, or one."""
    if "pattern_power" not in fit.draws:
        return np.ones(len(fit.series.prices) - 1)
    known = observed(fit.series, ["seasonal"]).known
    return np.exp2(fit.means["pattern_power"] * known["log2_season"])


def pattern(fit: Posterior, figure: Any) -> None:
    """Show the factors on the variance over the day, over the week, and across closed markets."""
    timetable = fit.series.timetable
    factors = pattern_in(timetable) if timetable and "pattern_power" in fit.draws else {}
    day = times_in(factors)
    groups = {
        title: own
        for title, keys in (("by weekday", WEEKDAYS), ("closed market", PAUSES))
        if (own := {key: factors[key] for key in keys if key in factors})
    }
    widths = [4] * bool(day) + [1 + len(x) / 4 for x in groups.values()] or [1]
    drawn = panels(figure, len(widths), len(widths), 3, width_ratios=widths)
    if day:
        times, values = np.array(list(day)) / HOUR, np.array(list(day.values()))
        # A break in trading is a break in the line.
        breaks = (
            np.flatnonzero(np.diff(times) > 2.5 * np.median(np.diff(times, prepend=-np.inf))) + 1
        )
        drawn[0].plot(
            np.insert(times, breaks, np.nan),
            np.insert(values, breaks, np.nan),
            color=BLUE,
            marker=".",
            ms=3,
        )
        drawn[0].set(title="by time of day", ylim=(0, None))
        drawn[0].xaxis.set_major_formatter(
            lambda x, _: f"{round(60 * x) // 60:02}:{round(60 * x) % 60:02}"
        )
    for axes, (title, own) in zip(drawn[bool(day) :], groups.items(), strict=False):
        axes.bar(list(own), list(own.values()), color=BLUE)
        axes.set_title(title)
    for axes in drawn:
        axes.axhline(1, color=GREY, linewidth=0.8)
    drawn[0].set_ylabel("variance, over a step's average")
    if not factors:
        drawn[0].set(title="this model has no pattern", xticks=[])
