"""The times in a chain, on its market's clock."""

from __future__ import annotations

import re
from collections.abc import Mapping

from hestoncore._base.errors import InputError, collecting
from hestoncore._base.lazy import pd
from hestoncore._io.contracts import expiry_dates
from hestoncore._io.dates.column import is_date, read_dates
from hestoncore._io.dates.spelling import unspoken

#: The monthly options with these roots settle at the opening. Their weeklies have other roots.
MORNING_ROOTS = "SPX", "NDX", "RUT", "DJX", "VIX"


def read_times(texts: Mapping[str, list[str]], order: str | None) -> dict[str, pd.DatetimeIndex]:
    """Read each role's distinct texts, with one order of day and month for them all."""
    readings, faults = [], []
    for each in [order] if order else ["mdy", "dmy"]:
        try:
            with collecting():
                readings.append(_in_order(texts, each))
        except InputError as error:
            faults.append(error)
    if not readings:
        raise faults[0]
    # Options are quoted and expire on weekdays, if the texts can be read so.
    on_weekdays = [x for x in readings if all((t.day_of_week < 5).all() for t in x.values())]
    first, *others = on_weekdays or readings
    for role in (k for other in others for k in texts if not first[k].equals(other[k])):
        text = texts[role][int((first[role] != others[0][role]).argmax())]
        raise InputError(f"the {role} {text!r} is ambiguous; set `date_order` to 'mdy' or 'dmy'")
    if (worded := _worded(texts.get("expiry", []))) and "date" in first:
        expiry_dates(
            worded, order or "mdy", first["date"].tz_localize(None).min()
        )  # For its doubts.
    return first


def _worded(texts: list[str]) -> list[str]:
    """Return the expiries, if any is written as only contracts have them, such as "Jun 24"."""
    has_day = (is_date(unspoken(x), bare=True) and len(re.findall(r"\d", x)) > 4 for x in texts)
    return [] if all(has_day) else texts


def _in_order(texts: Mapping[str, list[str]], order: str) -> dict[str, pd.DatetimeIndex]:
    found: dict[str, pd.DatetimeIndex] = {}
    for role, own in texts.items():
        if role == "expiry" and _worded(own):
            dates = expiry_dates(own, order, found["date"].tz_localize(None).min())
            for text in (x for x in own if x not in dates):
                raise InputError(f"the expiry {text[:40]!r} is not a date")
            found[role] = pd.DatetimeIndex([dates[x] for x in own])
            continue
        # Exchanges write EST and EDT alike for New York's time.
        tidy = [re.sub(r" E[SD]T$", " ET", unspoken(x)) for x in own]
        own_order = "ymd" if all(re.match(r"\d{4}", x) for x in tidy) else order
        found[role] = read_dates(tidy, lambda _, role=role: f"given as the {role}", own_order)  # type: ignore[misc]
    return found
