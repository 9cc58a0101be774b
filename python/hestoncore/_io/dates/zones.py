"""Time zones: the offsets of those that files name beside their times, and their own names."""

from __future__ import annotations

import re
import zoneinfo
from datetime import timedelta, timezone
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.lazy import pd

#: In hours. They matter only where a column has several, so CST and BST are those that alternate.
_ABBREVIATIONS = {
    name: hours
    for hours, names in {
        -9: "AKST",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "CST MDT",
        -5: "EST CDT",
        -4: "EDT AST",
        -3: "ADT BRT",
        -2: "BRST",
        0: "Z UTC GMT WET",
        1: "CET MEZ BST WEST",
        2: "CEST MESZ EET SAST",
        3: "EEST MSK",
        8: "HKT SGT AWST",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}
HOUR = 3_600_000_000  # microseconds


def offsets_in(zone: str, local: NDArray[np.int64]) -> Any:
    """Return the offset of each local time, or None if it cannot be told."""
    if zone in _ABBREVIATIONS:
        return round(_ABBREVIATIONS[zone] * HOUR)
    if "/" not in zone:
        return None
    # The hour that comes twice is told by the rows' order, which may be newest first.
    forward = slice(None, None, 1 if local[0] <= local[-1] else -1)
    try:
        times = pd.DatetimeIndex(local[forward].astype("datetime64[us]"))
        return local - times.tz_localize(zone, ambiguous="infer").asi8[forward]
    except Exception:  # Each library of zones has exceptions of its own.
        return None


def zone_name(dates: pd.DatetimeIndex) -> str:
    """Find a standard name that gives the same local times. If none does, the instants are kept."""

    def fits(name: str, some: pd.DatetimeIndex) -> bool:
        try:
            return some.tz_convert(name).tz_localize(None).equals(some.tz_localize(None))
        except (ValueError, LookupError, OSError):
            return False

    own = re.findall(r"zoneinfo/([\w/+-]+)|tzfile\('(\w[\w/+-]*)", repr(dates.tz))
    offset = str(timezone(dates[0].utcoffset() or timedelta()))
    names = chain(
        [str(dates.tz), *map("".join, own), offset], sorted(zoneinfo.available_timezones())
    )
    return next(
        (x for x in names if fits(x, dates[:: len(dates) // 50 + 1]) and fits(x, dates)), "UTC"
    )
