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

#: Alone in a column, these name no one zone.
AMBIGUOUS = {"CST", "BST", "AST"}
#: The zones of markets whose clocks change, which are tried on a file's offsets.
_MARKETS = (
    *(f"America/{x}" for x in ("New_York", "Chicago", "Denver", "Los_Angeles", "Santiago")),
    *(f"Europe/{x}" for x in ("London", "Berlin", "Athens")),
    *("Asia/Jerusalem", "Australia/Sydney", "Pacific/Auckland"),
)
#: In hours. Of those that are ambiguous, these are the ones that alternate with another.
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
_SHORT_NAMES = {"ET": "America/New_York", "CT": "America/Chicago", "PT": "America/Los_Angeles"}
HOUR = 3_600_000_000  # microseconds


def offsets_in(zone: str, local: NDArray[np.int64]) -> Any:
    """Return the offset of each local time, or None if it cannot be told."""
    if zone in _ABBREVIATIONS:
        return round(_ABBREVIATIONS[zone] * HOUR)
    if "/" not in (zone := _SHORT_NAMES.get(zone, zone)):
        return None
    # The hour that comes twice is told by the rows' order, which may be newest first.
    forward = slice(None, None, 1 if local[0] <= local[-1] else -1)
    try:
        times = pd.DatetimeIndex(local[forward].astype("datetime64[us]"))
        return local - times.tz_localize(zone, ambiguous="infer").asi8[forward]
    except Exception:  # Each library of zones has exceptions of its own.
        return None


def zoned(local: NDArray[np.int64], offsets: NDArray[np.int64]) -> pd.DatetimeIndex:
    """Return instants, in a zone that has these offsets, or else at the earliest one."""
    instants = pd.DatetimeIndex((local - offsets).astype("datetime64[us]"), tz="UTC")
    for zone in _MARKETS if np.ptp(offsets) else ():
        if (instants.tz_convert(zone).tz_localize(None).asi8 == local).all():
            return instants.tz_convert(zone)
    return instants.tz_convert(timezone(timedelta(microseconds=int(offsets[local.argmin()]))))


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
