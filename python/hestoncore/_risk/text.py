"""Forecasts and backtests in words and figures."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from hestoncore._base.lazy import pd
from hestoncore._base.words import aligned, first_few, printable, span, wrapped
from hestoncore._market import calendar
from hestoncore._market.known import hours, implied
from hestoncore._market.known.events import USUAL_KIND
from hestoncore._model.gain_bound import bound_note
from hestoncore._model.known_parts import KIND_SUFFIXES, times
from hestoncore._risk.prediction import RISK_LEVELS, SIDES, Prediction

_COVERAGE = {
    "breaches": ".0f",
    "expected": ".1f",
    "Kupiec p": ".3f",
    "cluster p": ".3f",
    "both p": ".3f",
    "quantile loss": ".4g",
    "ES p": ".3f",
    "FZ0": ".3f",
}
COVERAGE_KEY = (
    "A p-value below 0.05 doubts the number of breaches (Kupiec), their independence (cluster), or "
    "the size of the losses beyond them (ES)."
)


def risk_headline(ahead: Prediction) -> str:
    """Say what volatility to expect."""
    tables = ahead.tables()
    calm, jumps = tables["volatility"][-1], ahead.jump_variance
    mean, low, *_, high = np.sqrt(np.append(calm, tables["volatility_bands"][-1]) ** 2 + jumps)
    period = span(ahead.horizon, ahead.dt).removeprefix("1 ")
    return (
        f"Over the next {period}, from a price of {ahead.price:.6g}, expect a volatility of "
        f"{mean:.1%} a year (90% band: {low:.1%} to {high:.1%})"
        + (f", or {calm:.1%} without its jumps." if jumps else ".")
    )


def risk_cells(ahead: Prediction, levels: Iterable[float]) -> list[list[str]]:
    """Tabulate the risk as text, headings first."""

    def shown(value: float, error: float) -> str:
        digits = int(np.clip(-math.floor(math.log10(100 * error + 1e-9)), 1, 5))
        return f"{value:.{digits}%} ± {error:.{digits}%}"

    rows = [["loss ± Monte Carlo error", "value at risk", "expected shortfall"]]
    for side in SIDES:
        for level in levels:
            risk = ahead.risk(level, side)
            at_risk = shown(risk.value_at_risk, risk.value_at_risk_error)
            shortfall = shown(risk.expected_shortfall, risk.expected_shortfall_error)
            rows.append([f"{side}, {100 * level:g}%", at_risk, shortfall])
    return rows


def risk_notes(ahead: Prediction, levels: Iterable[float]) -> list[str]:
    """Say if the table depends on the bound on a step's gain."""
    note = bound_note(max((ahead.risk(x, "short").share_at_bound for x in levels), default=0))
    return [f"For a short position, {note}."] if note else []


def describe_risk(ahead: Prediction, levels: Iterable[float] | None = None) -> str:
    """Write the whole summary: by default at the usual levels, as far as the paths allow."""
    if levels is None:
        levels = [x for x in RISK_LEVELS if ahead.exact or (1 - x) * ahead.paths >= 10]
    levels = list(levels)
    blocks = (
        wrapped([risk_headline(ahead), *known_notes(ahead)]),
        aligned(risk_cells(ahead, levels)),
    )
    notes = wrapped(risk_notes(ahead, levels))
    return "\n\n".join("\n".join(lines) for lines in (*blocks, notes) if lines)


def coverage_cells(summary: pd.DataFrame) -> list[list[str]]:
    """Tabulate a backtest's summary as text, headings first."""
    return [["level", *_COVERAGE]] + [
        [f"{100 * level:g}%", *map(format, row, _COVERAGE.values())]
        for level, row in zip(summary.index, summary.to_numpy(), strict=True)
    ]


def known_notes(ahead: Prediction) -> list[str]:
    """Name the events in the horizon, its place in the pattern, and the implied volatility."""
    reader, means = ahead.reader, {name: float(np.mean(x)) for name, x in ahead.values.items()}
    steps, notes = reader.ahead(ahead.horizon), []
    known, timetable = steps["known"], reader.timetable
    events = {} if timetable is None or math.isnan(reader.time) else timetable.events
    for i, (kind, dates) in enumerate(events.items()):
        name = kind if kind == USUAL_KIND else printable(repr(kind))
        ends = [_when(x) for x in steps["times"][known["events"] >> i & 1 > 0]]
        if ends:
            factor = times(means[f"event_scale{KIND_SUFFIXES[i]}"])
            where = f"on the step{'s' * (len(ends) > 1)} to {first_few(ends)}"
            notes.append(f"The horizon holds {name}, {where}, with {factor} the usual variance.")
        elif (later := dates[dates > reader.time]).size:
            notes.append(f"The horizon holds no {name}; the next will move {_when(later[0])}.")
    if "seasonal" in reader.parts:
        factor = np.exp2(means["pattern_power"] * known["log2_season"]).mean()
        notes.append(f"By the pattern, the horizon has {times(factor)} the average variance.")
    if "implied" in reader.parts and reader.implied_age >= 0:
        level = means["implied_level"]
        last = math.exp(implied.nearest(math.log(2) * known["log2_implied"][0], math.log(level)))
        notes.append(f"The implied volatility was last {last:.1%}, against its usual {level:.1%}.")
    return [*notes, *(f"Warning: {text}." for text in ahead.blind_spots)]


def _when(time: float) -> str:
    return calendar.describe(hours.as_date(time))
