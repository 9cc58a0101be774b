"""Placing many assets' new prices after those that a book has seen."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import pd
from hestoncore._market import calendar
from hestoncore._market.arrivals import ROUNDING, Clock, place
from hestoncore._market.known import hours
from hestoncore._market.panel import Panel, Zones, last_rows
from hestoncore._market.series import PriceSeries, in_zone

_NO_DATE = np.iinfo(np.int64).min
#: A market rests on a day of the week that has less than this share of its busiest day's prices.
_RESTING = 0.4


@dataclass(frozen=True, eq=False)
class Timeline:
    """How far a book's prices have come."""

    clock: Clock
    #: For each day of the week and asset: whether its market is shut, so that no time passes.
    rests: NDArray[np.bool_]
    #: The date of each asset's last price, in microseconds.
    priced: NDArray[np.int64]
    zones: Zones = field(default_factory=Zones)
    #: For intraday steps: the market's usual sessions.
    week: _core.Timetable | None = None

    @classmethod
    def at_end_of(cls, panel: Panel, dt: float, zones: Zones) -> Timeline:
        """Learn the calendars from a history."""
        count = panel.close.shape[1]
        rests, priced = np.zeros((7, count), bool), np.full(count, _NO_DATE)
        clock = Clock.at_end_of(PriceSeries(np.ones(len(panel)), dt, panel.dates))
        if panel.dates is not None:
            priced = panel.dates.asi8[last_rows(panel.close)[-1]]
            if dt < 1 / 200:
                days = np.eye(7)[panel.dates.day_of_week].T @ ~np.isnan(panel.close)
                rests = days < _RESTING * days.max(axis=0)
        found = cls(clock, rests, priced, zones)
        if panel.dates is None or len(panel) < 2 or calendar.is_daily(dt):
            return found
        return replace(found, week=hours.usual_week(found._on_market_clock(panel.dates), dt))

    def _on_market_clock(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        clock, market = self.zones
        return in_zone(dates, clock).tz_convert(market) if clock else dates

    def closed(self, panel: Panel) -> NDArray[np.bool_]:
        """Mark the cells that have no price because their market rests."""
        if panel.dates is None:
            return np.zeros(panel.close.shape, bool)
        return np.asarray(np.isnan(panel.close) & self.rests[panel.dates.day_of_week])

    @property
    def trading_days(self) -> NDArray[np.bool_]:
        """The days of the week that a horizon counts: a share's, if the book has any."""
        resting = self.rests[:, self.rests.any(axis=0)]
        is_open = 2 * resting.sum(axis=1) <= resting.shape[1]
        return np.asarray(is_open if is_open.any() else ~is_open)

    @property
    def today(self) -> np.datetime64 | None:
        """The last step's day, if the steps are days and it had a date."""
        if self.clock.date is None or self.clock.undated or not 1 / 400 < self.clock.dt < 1 / 200:
            return None
        return np.datetime64(self.clock.date[: len("yyyy-mm-dd")])

    def days_in(self, horizon: int) -> float | None:
        """Count the calendar days in so many steps from the last date, if that can be done."""
        if self.week is not None and self.clock.date is not None:
            return (self.week.after(self._now, horizon) - self._now) / hours.DAY
        if (today := self.today) is None:
            return None
        # NumPy 2.3.0 to 2.4.2 refuse an array of booleans as a week mask.
        end = np.busday_offset(today, horizon, "backward", self.trading_days.tolist())
        return float((end - today).astype(int))

    @cached_property
    def _now(self) -> float:
        """The last date in seconds, on the clock of the `week`."""
        dates = self._on_market_clock(pd.DatetimeIndex([self.clock.date]))
        return float(hours.seconds(dates, ("", "") if self.week is None else self.week.clock)[0])

    def days_until(self, expiry: pd.Timestamp) -> float:
        """Count from the last date, which it must have. A date with no time ends at its close."""
        day = expiry.tz_localize(None).normalize()
        if calendar.is_daily(self.clock.dt):
            return (day - pd.Timestamp(str(self.clock.date)).normalize()).days
        clock = ("", "") if self.week is None else self.week.clock
        if expiry.tz_localize(None) != day:
            end = hours.seconds(pd.DatetimeIndex([expiry]), clock)[0]
        else:
            ends = np.array([] if self.week is None else self.week.sessions[1::2])
            own = ends[ends // hours.DAY == day.day_of_week] % hours.DAY
            end = day.timestamp() + (own[-1] if len(own) else hours.DAY)
        return float(end - self._now) / hours.DAY

    def is_trading(self, dates: pd.DatetimeIndex) -> NDArray[np.bool_]:
        """Mark the steps that a horizon counts."""
        return self.trading_days[dates.day_of_week] | (self.today is None)

    def back_to(self, rows: Panel) -> Timeline:
        """Keep the calendars, and end where these first rows of their history do."""
        if rows.dates is None:
            return self
        clock = replace(self.clock, date=rows.dates[-1].isoformat())
        return replace(self, clock=clock, priced=rows.stamps[last_rows(rows.close)[-1]])

    def prices_in(self, rows: Panel, prices: Floats) -> Floats:
        """Return the last prices as some rows now give them, if they do."""
        places = np.searchsorted(rows.stamps, self.priced).clip(max=len(rows) - 1)
        again = rows.close[places, np.arange(len(prices))]
        return np.where((rows.stamps[places] == self.priced) & ~np.isnan(again), again, prices)

    def steps(self, panel: Panel, prices: Floats) -> tuple[Timeline, Panel]:
        """Drop the rows already seen, and put in rows of NaN for the steps that the dates miss.

        A row that came without a date is known again by the last `prices`.
        """
        if panel.dates is None:
            clock, new = self.clock.after(len(panel)), panel
        else:
            clock, new = self._dated(panel, panel.dates, prices)
        if not len(new):
            return replace(self, clock=clock), new
        last = last_rows(new.close)[-1]
        stamps = _NO_DATE if new.dates is None else new.dates.asi8[last]
        return replace(self, clock=clock, priced=np.where(last < 0, self.priced, stamps)), new

    def _dated(self, panel: Panel, dates: pd.DatetimeIndex, prices: Floats) -> tuple[Clock, Panel]:
        def is_last(row: int) -> bool:
            given = ~np.isnan(close := panel.close[row])
            return bool(given.any()) and np.allclose(close[given], prices[given], ROUNDING, 0)

        found = place(self.clock, dates, is_last)
        dates = dates[found.rows]
        if 1 / 400 < self.clock.dt < 1 / 300:
            # A step that was put in has the next row's date, and here each is a calendar day.
            later = np.searchsorted(found.rows, found.rows, "right") - 1 - np.arange(len(dates))
            dates = (dates - pd.to_timedelta(later, "D")).as_unit("us")
        columns = {name: found.spread(x) for name, x in panel.columns.items()}
        return found.clock, Panel(found.spread(panel.close), dates, columns)
