"""A posterior that takes one price at a time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore._base import archive, checks
from hestoncore._base.errors import ConvergenceWarning, DataWarning, InputError, warn
from hestoncore._base.figures import drawn
from hestoncore._base.files import Place
from hestoncore._base.lazy import pd
from hestoncore._base.progress import progress_bar
from hestoncore._fit.estimators.preparing import series_to_fit
from hestoncore._io.tables.bars import is_price
from hestoncore._io.tables.frames import as_rows
from hestoncore._learn import posterior as results, swarms
from hestoncore._learn.interface import Setting
from hestoncore._learn.learning import ENGINES, Learning
from hestoncore._learn.plots import curves
from hestoncore._learn.saved import decode_learner, encode_learner
from hestoncore._learn.text import describe_learning
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.known.timetable import placed
from hestoncore._market.screening import USUAL_SDS, screen_arrivals
from hestoncore._market.series import PriceSeries, prepare
from hestoncore._model.catalogue import discrete_spec
from hestoncore._model.informed import completed, with_part
from hestoncore._model.params import Params
from hestoncore._model.priors import Prior
from hestoncore._model.space import discrete_space
from hestoncore._risk import tracking
from hestoncore._risk.forecast import Forecast
from hestoncore._risk.prediction import Prediction
from hestoncore._sampler.resampling import resampled


class Learner:
    """The result of `learn`. Print it for a summary.

    Where the particles have collapsed, every standard deviation and quantile is NaN.

    Attributes
    ----------
    model, method, dt, seed, priors
        As used.
    data_warnings
        What was odd about the first prices.
    """

    def __init__(self, learning: Learning) -> None:
        setting, self._learning = learning.setting, learning
        self.model, self.priors = setting.space.spec.name, dict(setting.space.priors)
        self.method, self.dt, self.seed = setting.method, setting.dt, setting.seed
        self.data_warnings = learning.data_warnings

    def update(
        self,
        price: Any,
        *,
        variance: ArrayLike | None = None,
        jumps: ArrayLike | None = None,
        threads: int | None = None,
        progress: bool | None = False,
    ) -> Learner:
        """Take the next price, or several, and return the learner.

        A pandas Series brings its dates. Missing prices are dropped, as `fit` drops them. The
        states that `learn` was given must be given again. If it raises, nothing has changed.
        """
        columns, last = self._learning.setting.space.spec.columns, self._learning.last_date
        new = prepare(as_rows(price), self.dt, fewest=0, optional=columns)
        missing = np.full(len(new.prices), np.nan)
        new = replace(new, columns={name: new.columns.get(name, missing) for name in columns})
        if len(new.prices):
            if new.dates is not None and last is not None:
                if (new.dates.tz is None) != (last.tz is None):
                    raise InputError("the dates must all have a time zone, or all have none")
                if new.dates[0] <= last:
                    raise InputError(f"{new.label(0)} is not after the last date, {last}")
            last_price, reader = self._learning.runs[-1].prices[-1], self._learning.reader
            usual = USUAL_SDS * math.sqrt(self.variance * self.dt)
            screen_arrivals(new.after_price(last_price), usual, reader)
            new = placed(replace(new.copy(), index=new.dates), reader.timetable)
            self._take(new, variance, jumps, threads, progress)
            for message in tracking.missed_events(reader, self._learning.reader):
                warn(message, DataWarning)
        return self

    def schedule(self, events: Any) -> Learner:
        """Add events that lie ahead, as `Tracker.schedule` does, and return the learner."""
        own = events_from(events).of_only(self._learning.runs[0].name)
        self._learning.reader = tracking.scheduled(self._learning.reader, own, self.dt)
        return self

    def _take(
        self,
        new: PriceSeries,
        variance: Any,
        jumps: Any,
        threads: int | None,
        progress: bool | None,
    ) -> None:
        was_sound = not self.collapsed
        with progress_bar(progress) as report:
            self._learning.take(new, variance, jumps, checks.threads(threads), report)
        if was_sound and self.collapsed:
            warn(self.doubts[0], ConvergenceWarning)

    @property
    def params(self) -> Params:
        """The posterior mean, given every price so far."""
        means = {name: x[-1] for name, x in self._learning.steps[-1].mean.items()}
        return completed(Params(**means), self._learning.reader.timetable)

    @property
    def variance(self) -> float:
        """The mean annualised variance behind the latest return."""
        return float(self._learning.steps[-1].variance[-1])

    @property
    def log_evidence(self) -> float:
        """The log density of the returns so far, and of any known states, over the priors."""
        return float(self._learning.steps[-1].log_evidence[-1])

    @property
    def collapsed(self) -> bool:
        """Whether the particles are now worth fewer than ten independent draws."""
        return bool(self.doubts)

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the particles are not a posterior sample, if they are not."""
        return results.doubts(self._learning)

    @property
    def history(self) -> pd.DataFrame:
        """The posterior after each return.

        Each parameter has its mean and, as ``kappa_sd``, its standard deviation. Then come the
        filtered ``variance`` and ``jump_probability``, the running ``log_evidence``, and ``ess``,
        the number of independent draws that the particles are worth.
        """
        return results.history(self._learning)

    def summary(self) -> pd.DataFrame:
        """Tabulate each parameter's mean, sd and quantiles, given every price so far."""
        return results.summary(self._learning)

    def forecast(
        self,
        horizon: int = 1,
        *,
        paths: int = 100_000,
        scenarios: int = 100,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Forecast:
        """Look ahead from the last price, as `Tracker.forecast` does. Known states are not used."""
        seed = self.seed if seed is None else checks.seed(seed)
        values, weights = self._learning.engine.draws()
        chosen = resampled(weights, tracking.DRAWS, np.random.default_rng(seed))
        for doubt in self.doubts:
            warn(doubt, ConvergenceWarning)
        values = {name: x[chosen] for name, x in values.items()}
        start = tracking.following(values, self._learning.series, tracking.PARTICLES, seed)
        return Forecast(Prediction(start, horizon, paths, scenarios, seed, checks.threads(threads)))

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the learning curves, and return the matplotlib figure.

        `ax` is as for `Fit.plot`.
        """
        return drawn(curves, self._learning, ax=ax)

    def save(self, path: Place) -> None:
        """Write the learner for `hestoncore.load`, after which it continues with the same bits."""
        archive.write(path, "learner", self.__getstate__())

    def __getstate__(self) -> archive.Tree:
        return encode_learner(self._learning)

    def __setstate__(self, tree: archive.Tree) -> None:
        Learner.__init__(self, decode_learner(tree))

    def __repr__(self) -> str:
        return describe_learning(self._learning)


def learn(
    prices: ArrayLike,
    *,
    model: str = "heston",
    method: str = "ibis",
    dt: float | None = None,
    events: Any = None,
    priors: Mapping[str, Prior | float] | None = None,
    particles: int | None = None,
    variance: ArrayLike | None = None,
    jumps: ArrayLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Learner:
    """Follow the posterior through a price history, and be ready for further prices.

    Parameters
    ----------
    prices, model, dt, events, priors, seed, threads, progress
        As for `fit`. The default priors take their scale from all of `prices`, and so do any
        pattern, the share of steps with events, and the implied volatility's own parameters.
    method
        "ibis" reweights its particles by each return. When they thin out it refits all the returns
        so far, as `fit` does, and so does not degenerate. "uniform", "liu_west", "storvik" and
        "particle_learning" cost the same at every step, and can.
    particles
        By default 600 for "ibis", and 1,000 in each of four swarms for the others.
    variance, jumps
        For "storvik" and "particle_learning": the annualised variance behind each return, and the
        log jump in it or zero, if they are known.

    Warns
    -----
    ConvergenceWarning
        If the particles have collapsed.
    """
    model = with_part(model, "events", events)
    spec = discrete_spec(model)
    checks.choice("method", method, ENGINES)
    if method != "ibis" and spec.name not in ("heston", "bates"):
        raise InputError(f"{method!r} learns 'heston' and 'bates'; for {model!r}, use 'ibis'")
    if (variance is not None or jumps is not None) and method not in swarms.CONJUGATE:
        raise InputError(f"known states need one of the methods {swarms.CONJUGATE}")
    if particles is not None:
        least, most = (200, 20_000) if method == "ibis" else (16, 1_000_000)
        particles = checks.integer("particles", particles, least, most)
    series, _, oddities = series_to_fit(prices, dt, spec.name, events, priors)
    space = discrete_space(model, priors, series)
    if not space.axes:
        raise InputError("every parameter is fixed, so there is nothing to learn; use a Tracker")
    if method == "uniform":
        space = discrete_space(model, swarms.boxed(space, priors or {}), series)
    engine = ENGINES[method].start(Setting(method, space, series.dt, particles, checks.seed(seed)))
    known = [name for name, x in (("variance", variance), ("jumps", jumps)) if x is not None]
    learner = Learner(Learning(engine, series[:1], [], known, tuple(oddities)))
    learner._take(series[1:], variance, jumps, threads, progress)
    return learner


def later_prices(learner: Learner, prices: Any) -> Any:
    """Keep the prices of a fresh download that the learner has not had."""
    last, price = learner._learning.last_date, learner._learning.runs[-1].prices[-1]
    if last is None or prices.index.dtype.kind != "M":
        return prices
    prices = prices.tz_localize(last.tz)
    # A download that has been adjusted since would put a false return at the join.
    close = prices["close"] if prices.ndim == 2 else prices
    if last in prices.index and price != close[last]:
        factor = price / close[last]
        prices = prices * (
            [factor if is_price(k) else 1 for k in prices] if prices.ndim == 2 else factor
        )
    return prices[prices.index > last]
