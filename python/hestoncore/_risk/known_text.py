"""Why a forecast differs from an ordinary one: what is known of the steps ahead."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.words import first_few, printable
from hestoncore._market import calendar
from hestoncore._market.known import hours, implied
from hestoncore._market.known.events import USUAL_KIND
from hestoncore._model.known_parts import KIND_SUFFIXES, times
from hestoncore._risk.prediction import Prediction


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
