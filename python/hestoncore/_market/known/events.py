"""Announcements: by asset and kind, and in the form that a timetable takes."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few, listed
from hestoncore._market import calendar
from hestoncore._market.known.hours import DAY, HOUR, seconds

#: Each one's time on the market's clock, whether it comes after the close, and its kind.
Native: TypeAlias = list[tuple[int, bool, str]]
#: The kind of an event that has none.
USUAL_KIND = "earnings"
#: An event so near a later list's first is that one, moved. It is a third of a quarter.
_MOVED = 30 * DAY
#: Begins the name of a column that may prove to hold tickers.
SPARE = "spare "
#: Up to each offset from UTC: the hour at which exchanges close, and the clock that it is on if
#: that is one for the whole region. They are the Americas, Europe, and parts of Asia.
_CLOSES = {
    -1: (16, "America/New_York"),
    3: (16.5, "Europe/London"),
    7: (15.5, ""),
    9: (15, ""),
    24: (16, ""),
}


def plain_ticker(name: object) -> str:
    """Make BRK.B and brk-b the same."""
    return re.sub(r"[\W_]+", "-", unicodedata.normalize("NFKC", str(name)).upper()).strip("-")


def _is_after_close(times: Floats, offsets: Floats) -> Any:
    """Judge each time on the clock of its region's market, such as New York's for a Pacific one."""
    regions = np.searchsorted(list(_CLOSES), np.nan_to_num(offsets / HOUR, nan=-5))
    of_day, found = times % DAY, np.zeros(len(times), bool)
    for region, (hour, zone) in enumerate(_CLOSES.values()):
        if zone and (moved := (regions == region) & ~np.isnan(offsets)).any():
            there = pd.to_datetime((times - offsets)[moved], unit="s", utc=True).tz_convert(zone)
            of_day[moved] += seconds(there) - times[moved]
        found |= (regions == region) & (of_day >= HOUR * hour)
    return found


@dataclass(frozen=True, eq=False)
class Events:
    """A row each, with these columns.

    ``ticker`` and ``kind`` may be empty. ``time`` is in seconds on the clock that it was given on,
    and ``offset`` is that clock's from UTC, or NaN. ``timing`` is "amc", "bmo" or empty.
    """

    table: pd.DataFrame

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        times = pd.to_datetime(self.table["time"], unit="s")
        return self.among([]).table.assign(time=times).to_csv(index=False)

    @property
    def tickers(self) -> list[str]:
        """Those that it names."""
        return [x for x in self.table["ticker"].unique() if x]

    def among(self, names: Collection[Any]) -> Events:
        """Take the tickers from a column of unknown heading, if it names some of these assets."""
        spare = [k for k in self.table if str(k).startswith(SPARE)]
        named = [k for k in spare if self.table[k].isin([*map(plain_ticker, names)]).any()]
        table = self.table.assign(ticker=self.table[named[0]]) if named else self.table
        return Events(table.drop(columns=spare))

    def of(self, name: object) -> Events:
        """Pick an asset's own, and those that name none."""
        own = self.table[self.table["ticker"].isin(["", plain_ticker(name)])]
        return Events(own.assign(ticker=""))

    def of_only(self, name: object) -> Events:
        """Pick those of a lone asset, whose name matters only if several are listed."""
        if any(str(k).startswith(SPARE) for k in self.table):
            return self.among([name]).of_only(name)
        if len(self.tickers) < 2:
            return self
        if plain_ticker(name) not in self.tickers:
            raise InputError(
                f"the events are those of {first_few(list(map(repr, self.tickers)))}; keep the "
                "rows of one asset, or name the prices after it"
            )
        return self.of(name)

    def mismatch(self, names: Collection[Any]) -> str | None:
        """Say so if there are tickers, and none is an asset."""
        if not self.tickers or set(self.tickers) & set(map(plain_ticker, names)):
            return None
        return (
            f"the events are those of {first_few(list(map(repr, self.tickers)))}, and the prices "
            f"those of {first_few(list(map(repr, names)))}"
        )

    def of_any(self, names: Collection[Any], held: Collection[Any]) -> Events:
        """Pick those of the assets that are `held`, among all that have prices. Some must match."""
        own = self.among(names)
        if mismatch := own.mismatch(names):
            raise InputError(mismatch)
        return Events(own.table[own.table["ticker"].isin(["", *map(plain_ticker, held)])])

    def then(self, later: Events) -> Events:
        """Let a later list stand for each ticker's and kind's events, as far back as it reaches."""
        starts = later.table.groupby(["ticker", "kind"])["time"].min().rename("start")
        start = self.table.join(starts, ["ticker", "kind"])["start"]
        kept = self.table[~(self.table["time"] > start - _MOVED)]
        return Events(
            pd.concat([kept, later.table], ignore_index=True) if len(kept) else later.table
        )

    def first_differences(self, other: Events, names: Sequence[Any]) -> dict[int, int]:
        """By place among some assets: the first event that only one list has, in microseconds."""
        keys = ["ticker", "kind", "timing", "time"]
        own, others = ({*x.table[keys].itertuples(index=False, name=None)} for x in (self, other))
        firsts = {ticker: time for ticker, *_, time in sorted(own ^ others, key=lambda x: -x[-1])}
        times = ([firsts[k] for k in {"", plain_ticker(x)} & firsts.keys()] for x in names)
        return {j: int(1e6 * min(x)) for j, x in enumerate(times) if x}

    @property
    def kinds(self) -> list[str]:
        """In the order of a model's parameters."""
        named = {x or USUAL_KIND for x in self.table["kind"]} - {_core.holiday_kind}
        return sorted(named, key=lambda kind: (kind != USUAL_KIND, kind))

    def native(self, timetable: _core.Timetable, dt: float, zone: Any = None) -> Native:
        """Put those of the timetable's kinds on its clock. `zone` is that of daily prices."""
        kinds = list(timetable.events)
        usual = USUAL_KIND if USUAL_KIND in kinds or not kinds else kinds[0]
        table = self.table.assign(kind=self.table["kind"].replace("", usual))
        table = table[table["kind"].isin([*kinds, _core.holiday_kind])]
        times, offsets = (table[name].to_numpy(float, copy=True) for name in ("time", "offset"))
        timing, has_time = table["timing"].to_numpy(), times % DAY != 0
        own, summer = timetable.clock
        if zone := own or (None if str(zone) == "UTC" else zone):
            moved = has_time & ~np.isnan(offsets)
            instants = times[moved] - offsets[moved]
            times[moved] = seconds(pd.to_datetime(instants, unit="s", utc=True).tz_convert(zone))
            offsets[moved] = times[moved] - instants
        if timetable.is_daily:
            is_after = has_time & (not calendar.always_open(dt)) & _is_after_close(times, offsets)
            is_late = np.where(timing == "", is_after, timing == "amc")
        else:
            times = np.where(
                has_time, seconds(pd.to_datetime(times, unit="s"), ("", summer)), times
            )
            is_late = (timing == "amc") & ~has_time
        return list(zip(map(int, times), map(bool, is_late), table["kind"], strict=True))

    def for_schedule(self, timetable: _core.Timetable | None, dt: float, now: float) -> Native:
        """Convert them for a model that has been fitted, and report what it cannot use."""
        kinds: Sequence[str] = () if timetable is None else list(timetable.events)
        if timetable is None or (self.kinds and not kinds):
            raise InputError("the model has no events; give the past ones to its fit as `events`")
        ahead = Events(self.table[~(self.table["time"] < now) & (self.table["kind"] != "")])
        if unknown := [kind for kind in ahead.kinds if kind not in kinds]:
            warn(
                f"the model was fitted to events of the kind {listed(kinds)}, so forecasts leave "
                f"out {listed(unknown)}",
                DataWarning,
            )
        return self.native(timetable, dt)


def rescheduled(
    timetable: _core.Timetable, events: Native, since: int
) -> tuple[_core.Timetable, int | None]:
    """Add the events after a date, and return the first date that this changes, in microseconds."""
    # A journal's clock may be another than the market's.
    slack = 0 if timetable.is_daily else DAY
    found = timetable.with_events(events, since / 1e6 + slack)
    others = [np.setxor1d(x, found.events[k]) for k, x in timetable.events.items()]
    return found, min(
        (int(1e6 * (x[0] - slack)) + bool(slack) for x in others if len(x)), default=None
    )
