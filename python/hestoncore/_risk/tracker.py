"""Following the variance one price at a time."""

from __future__ import annotations

import math
import sys
from dataclasses import asdict
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import archive, checks
from hestoncore._base.errors import InputError
from hestoncore._base.files import Place, replacing
from hestoncore._base.lazy import pd
from hestoncore._io.dates.labels import as_dates
from hestoncore._io.tables.bars import unpack
from hestoncore._io.tables.frames import as_rows
from hestoncore._market.arrivals import Clock
from hestoncore._market.journal import Journal
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.saved import decode_journal, encode_journal
from hestoncore._market.screening import LEAST_SPLIT
from hestoncore._market.series import PriceSeries
from hestoncore._model.diffusion import Diffusion, in_continuous_time, native_diffusion
from hestoncore._model.informed import plain_timetable
from hestoncore._model.params import Params, native_model, warn_of_parameters
from hestoncore._model.spec import columns_read
from hestoncore._options.historical import History
from hestoncore._options.pricer import Pricer
from hestoncore._options.terms import Schedule
from hestoncore._risk.fitted import Fitted, model_of
from hestoncore._risk.followed_tracker import FollowedTracker
from hestoncore._risk.forecast import Forecast
from hestoncore._risk.prediction import Prediction

#: A move between these shares of the price needs no screening.
_LEAST, _ORDINARY = _core.same_price, -math.expm1(-LEAST_SPLIT)


class Tracker:
    """The variance as of the latest price, at constant cost per price.

    Parameters
    ----------
    source
        A `Fit`, to start where its prices ended and carry its parameters' uncertainty; or `Params`,
        in which case the first price only sets the level. The parameters do not learn.
    method
        For `Params`: "continuous" to take them in continuous time, as a `Diffusion` always is. The
        variance is then summed exactly, so `particles` has no effect.
    dt
        Years per step: the fit's, or 1/252 for `Params`.
    v0
        For `Params`: the variance behind the first return. By default it is stationary.
    draws
        How many of a fit's draws to follow.
    particles
        For each draw.
    seed
        By default one is drawn, and kept as the attribute `seed`.
    """

    def __init__(
        self,
        source: Fitted | Params | Diffusion,
        *,
        method: str | None = None,
        dt: float | None = None,
        v0: float | None = None,
        draws: int = 32,
        particles: int = 1000,
        seed: int | None = None,
    ) -> None:
        self.seed = checks.seed(seed)
        self._journal: Journal | None
        draws = checks.integer("draws", draws, 1, 10_000)
        particles = checks.integer("particles", particles, 2, _core.max_particles)
        if isinstance(source, Params | Diffusion):
            step = 1 / 252 if dt is None else dt
            if in_continuous_time(method, source):
                start = None if v0 is None else checks.positive("v0", v0)
                self._core = native_diffusion(source, step).tracker(start)
            else:
                self._core = _core.Tracker(native_model(source, step, v0), particles, self.seed)
            timetable = plain_timetable(source, self.dt)
            self._core.reader = _core.StepReader(self._core.reader.parts, timetable=timetable)
            self._clock, self._journal = Clock(self.dt), None
            warn_of_parameters(source)
            return
        if not isinstance(source, Fitted):
            raise InputError(f"a tracker starts from a Fit or Params, not {type(source).__name__}")
        posterior = model_of(source)
        if not posterior.can_be_tracked:
            raise InputError(
                "a tracker follows a fit in discrete time, or one factor of "
                'method="continuous"; for this one, use fit.forecast()'
            )
        if method is not None and in_continuous_time(method) != posterior.continuous_time:
            kind = "continuous" if posterior.continuous_time else "discrete"
            raise InputError(f"a fit sets its own method, and this one is in {kind} time")
        step = posterior.series.dt
        if v0 is not None or not math.isclose(checks.number("dt", dt or step), step):
            raise InputError(f"a fit sets its own variance and time step, {step:g}")
        self._become(FollowedTracker.of(posterior, draws, particles, self.seed))

    def _become(self, followed: FollowedTracker) -> None:
        self._core, self._clock, self._journal = followed.core, followed.clock, followed.journal

    def update(self, price: Any, *, date: Any = None) -> Tracker:
        """Take the next price, or several, and return the tracker.

        A model that observes more than the close takes rows of bars, or a close alone.
        With events or a pattern, a price without a date is taken for the next of the usual week.

        Prices with dates, from pandas or from `date`, are sorted, and may come again. One among
        the last 15 that is late or corrected is taken as if it had been right at first, and a
        correction is reported. A history rescaled for a split changes nothing. Days that the dates
        miss, beyond a holiday, pass unobserved with a `DataWarning`. So does a None or NaN, in
        silence; the next price spans the gap. A move like a split or a misprint, or a price that
        has stopped, is taken with a warning. Whatever raises leaves the tracker as it was. How the
        rows are cut into calls does not matter.
        """
        if not isinstance(price, float) and (
            price is None or price is getattr(sys.modules.get("pandas"), "NA", None)
        ):
            price = math.nan
        last = self._core.price
        if (
            isinstance(price, float)
            and date is None
            and (last is None or _LEAST < abs(price / last - 1) <= _ORDINARY or math.isnan(price))
        ):
            self._core.update(price)
            self._clock, self._journal = self._clock.after(1), None
            return self
        followed = FollowedTracker(self._core, self._clock, self._journal)
        self._become(followed.updated(self._given(price, date)))
        return self

    def _given(self, price: Any, date: Any) -> PriceSeries:
        read = [name for part in self._core.reader.parts for name in columns_read(part)]
        values, index, _, columns, _ = unpack(as_rows(price), optional=read)
        if date is not None:
            index = as_dates(pd.Index(date if np.ndim(date) else [date]), "date")
            if index is None or len(index) != len(values):
                raise InputError(
                    f"date must give one date for each of the {len(values):,} price(s)"
                )
        return PriceSeries(values, self.dt, index, columns=columns)

    def schedule(self, events: Any) -> Tracker:
        """Add or correct events, in any form that `fit` takes, and return the tracker.

        A date within a third of its kind's usual interval of one that is scheduled replaces it, as
        when an estimate is confirmed. A date that has passed counts if it is among the last 15
        prices that had dates, which are then taken again.
        """
        followed = FollowedTracker(self._core, self._clock, self._journal)
        self._become(followed.scheduled(events_from(events).of_only(None)))
        return self

    def surprise(self, price: float) -> float:
        """Say how far out a price would be, as the normal score of its return. Nothing changes.

        It is negative for a fall, and stops at 37 either way.
        """
        return self._core.surprise(checks.positive("the price", price))

    @property
    def date(self) -> pd.Timestamp | None:
        """The last date seen."""
        return None if self._clock.date is None else pd.Timestamp(self._clock.date)

    @property
    def variance(self) -> float:
        """The mean annualised variance behind the latest step, given the prices so far."""
        return self._core.variance

    @property
    def jump_probability(self) -> float:
        """The chance that the latest step held a jump."""
        return self._core.jump_probability

    @property
    def price(self) -> float | None:
        """The last price seen."""
        return self._core.price

    @property
    def dt(self) -> float:
        """Years per step."""
        return self._core.dt

    def forecast(
        self,
        horizon: int = 1,
        *,
        paths: int = 100_000,
        scenarios: int = 100,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Forecast:
        """Look ahead. The tracker does not change.

        Parameters
        ----------
        horizon
            Steps ahead.
        paths
            How many to simulate. The risk at one step needs none.
        scenarios
            How many of the paths to keep whole.
        seed
            By default the tracker's.
        threads
            By default all cores. The result does not depend on it.
        """
        seed = self.seed if seed is None else checks.seed(seed)
        return Forecast(
            Prediction(self._core, horizon, paths, scenarios, seed, checks.threads(threads))
        )

    def pricer(
        self,
        rate: float | Schedule,
        *,
        dividend: float | Schedule = 0.0,
        variance_premium: float = 0.0,
        cash_dividends: Schedule = (),
        draw: int | None = None,
    ) -> Pricer:
        """Price options from the latest price and variance, as `Fit.pricer` does.

        `draw` picks one of the draws that the tracker follows, by position.
        """
        history = History.of_tracker(self._core, draw=draw)
        return history.pricer(rate, dividend, variance_premium, cash_dividends)

    def save(self, path: Place) -> None:
        """Write the tracker for `hestoncore.load`, after which it continues with the same bits."""
        archive.write(path, "tracker", self.__getstate__())

    def export(self, path: Place) -> None:
        """Write the parameters and the state as text, for ``hestoncore::Tracker::read`` in C++."""
        with replacing(path) as file:
            file.write(self._core.write())

    def __getstate__(self) -> archive.Tree:
        journal = encode_journal(self._journal, _encode)
        return {
            "seed": self.seed,
            **_encode(self._core),
            "clock": asdict(self._clock),
            "journal": journal,
        }

    def __setstate__(self, tree: archive.Tree) -> None:
        self.seed, self._core = tree["seed"], _decode(tree)
        self._clock = Clock(**tree.get("clock", {"dt": self.dt}))
        self._journal = decode_journal(tree.get("journal"), _decode, 1)

    def __repr__(self) -> str:
        return f"<Tracker at price {self.price}, volatility {math.sqrt(self.variance):.1%} a year>"


def _encode(core: _core.Tracker) -> archive.Tree:
    return {"text": np.frombuffer(core.write(), np.uint8)}


def _decode(tree: archive.Tree) -> _core.Tracker:
    return _core.Tracker.read(tree["text"].tobytes())
