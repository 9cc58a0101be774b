"""A posterior that takes one price at a time."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _checks, _swarm, _text
from hestoncore._checks import Floats
from hestoncore._errors import ConvergenceWarning, InputError, warn
from hestoncore._files import Place
from hestoncore._forecast import Forecast
from hestoncore._ibis import Ibis, resampled
from hestoncore._learning_types import Lesson, Setting, Steps
from hestoncore._params import MODELS, NAMES, Params
from hestoncore._progress import progress_bar
from hestoncore._series import PriceSeries, prepare
from hestoncore._space import Space
from hestoncore._tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd

    from hestoncore._archive import Tree

ENGINES: dict[str, Any] = {"ibis": Ibis, **dict.fromkeys(_swarm.METHODS, _swarm.Swarms)}
#: Particles that are worth fewer independent draws than this have collapsed.
_FEWEST_DRAWS = 10


class Learner:
    """The result of `learn`. Print it for a summary.

    Where the particles have collapsed, every spread and quantile is NaN.

    Attributes
    ----------
    model, method, dt, seed, priors
        As used.
    data_warnings
        What was odd about the first prices.
    """

    def __init__(
        self, setting: Setting, first: PriceSeries, known: list[str], oddities: tuple[str, ...]
    ) -> None:
        self.model, self.method, self.priors = (
            setting.space.model,
            setting.method,
            setting.space.priors,
        )
        self.dt, self.seed, self.data_warnings = setting.dt, setting.seed, oddities
        self._known, self._engine = known, ENGINES[setting.method].start(setting)
        # Lists of runs, so that an update costs the same however long the history is.
        self._runs, self._count = [first], 0
        self._steps: list[Steps] = []
        self._last_date = None if first.dates is None else first.dates[-1]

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
        several = price if hasattr(price, "__len__") and np.ndim(price) else [price]
        new = prepare(several, self.dt, fewest=0)
        if len(new.prices):
            if new.dates is not None and self._last_date is not None:
                if (new.dates.tz is None) != (self._last_date.tz is None):
                    raise InputError("the dates must all have a time zone, or all have none")
                if new.dates[0] <= self._last_date:
                    raise InputError(
                        f"{new.label(0)} is not after the last date, {self._last_date}"
                    )
            self._take(new.prices.copy(), new.dates, variance, jumps, threads, progress)
        return self

    def _take(
        self,
        prices: Floats,
        index: pd.Index[Any] | None,
        variance: Any,
        jumps: Any,
        threads: int | None,
        progress: bool | None,
    ) -> None:
        states = [
            self._state(k, x, len(prices)) for k, x in (("variance", variance), ("jumps", jumps))
        ]
        returns = np.diff(np.log(np.append(self._runs[-1].prices[-1], prices)))

        def prices_to(before: int, count: int) -> Floats:
            return np.concatenate([*(run.prices for run in self._runs), prices[: before + count]])

        engine, steps, done, cores = self._engine, [], 0, _checks.threads(threads)
        with progress_bar(progress) as report:
            while done < len(returns):
                report(f"Learning: {done:,} returns", done / len(returns))
                known = [None if x is None else x[done:] for x in states]
                so_far = partial(prices_to, done)
                lesson = Lesson(
                    self._count + done, returns[done:], known[0], known[1], so_far, cores
                )
                engine, taken = engine.advance(lesson)
                steps.append(taken)
                done += len(taken.ess)
        was_sound = not self._steps or not self.collapsed
        self._engine, self._count = engine, self._count + done
        self._steps.append(Steps.join(steps))
        self._runs.append(PriceSeries(prices, self.dt, index))
        if (dates := self._runs[-1].dates) is not None:
            self._last_date = dates[-1]
        if was_sound and self.collapsed:
            warn(self.doubts[0], ConvergenceWarning)

    def _state(self, name: str, given: Any, count: int) -> Floats | None:
        if (given is not None) != (name in self._known):
            raise InputError(
                f"{name} must be given at every update if `learn` had it, and else never"
            )
        if given is None:
            return None
        values = _checks.array(name, np.atleast_1d(given))
        if len(values) != count:
            raise InputError(
                f"{name} needs one value for each of {count:,} returns, not {len(values):,}"
            )
        if name == "variance":
            return _checks.each(name, values, values > 0, "positive")
        if self._engine.setting.space.fixed.get("jump_rate", "jump_rate" in self.priors) == 0:
            return _checks.each(name, values, values == 0, "zero, in a model without jumps")
        return _checks.each(name, values, np.isfinite(values), "finite")

    @property
    def params(self) -> Params:
        """The posterior mean, given every price so far."""
        return Params(**dict(zip(NAMES, self._steps[-1].mean[-1], strict=True)))

    @property
    def variance(self) -> float:
        """The mean annualised variance behind the latest return."""
        return float(self._steps[-1].variance[-1])

    @property
    def log_evidence(self) -> float:
        """The log density of the returns so far, and of any known states, over the priors."""
        return float(self._steps[-1].log_evidence[-1])

    @property
    def collapsed(self) -> bool:
        """Whether the particles are now worth fewer than ten independent draws."""
        return bool(self._steps[-1].ess[-1] < _FEWEST_DRAWS)

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the particles are not a posterior sample, if they are not."""
        advice = "use more particles" + ("" if self.method == "ibis" else ', or method="ibis"')
        message = (
            f"the particles have collapsed to about {self._steps[-1].ess[-1]:.0f} independent "
            f"draw(s), so the means are unreliable and no interval is given; {advice}"
        )
        return (message,) if self.collapsed else ()

    @property
    def history(self) -> pd.DataFrame:
        """The posterior after each return.

        Each parameter has its mean and, as ``kappa_sd``, its standard deviation. Then come the
        filtered ``variance`` and ``jump_probability``, the running ``log_evidence``, and ``ess``,
        the number of independent draws that the particles are worth.
        """
        import pandas as pd

        steps, names, index = Steps.join(self._steps), MODELS[self.model], self._series.index
        sd = np.where(steps.ess[:, None] < _FEWEST_DRAWS, np.nan, steps.sd)
        columns = {
            **dict(zip(names, steps.mean.T, strict=False)),
            **{f"{name}_sd": x for name, x in zip(names, sd.T, strict=False)},
            **dict(zip(Steps._fields[2:], steps[2:], strict=True)),
        }
        return pd.DataFrame(
            columns, pd.RangeIndex(1, self._count + 1) if index is None else index[1:]
        )

    def summary(self) -> pd.DataFrame:
        """Tabulate each parameter's mean, spread and quantiles, given every price so far."""
        import pandas as pd

        (rows, weights), last = self._engine.draws(), self._steps[-1]
        quantiles = np.quantile(
            rows, (0.05, 0.5, 0.95), axis=0, weights=weights, method="inverted_cdf"
        )
        spreads = np.vstack([last.sd[-1], quantiles]) * (math.nan if self.collapsed else 1)
        table = pd.DataFrame(
            np.vstack([last.mean[-1], spreads]).T, NAMES, ["mean", "sd", "5%", "50%", "95%"]
        )
        return table.iloc[: len(MODELS[self.model])]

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
        seed = self.seed if seed is None else _checks.seed(seed)
        rows, weights = self._engine.draws()
        chosen = rows[resampled(weights, 32, np.random.default_rng(seed))]
        for doubt in self.doubts:
            warn(doubt, ConvergenceWarning)
        tracker = Tracker._following(chosen, self._series, 1000, seed)
        return tracker.forecast(horizon, paths=paths, scenarios=scenarios, threads=threads)

    def plot(self) -> Any:
        """Draw the learning curves, and return the matplotlib figure."""
        from hestoncore import _learning_plots, _plots

        figure = _plots.new_figure(managed=True)
        _learning_plots.curves(self, figure)
        return figure

    def save(self, path: Place) -> None:
        """Write the learner for `hestoncore.load`, after which it continues with the same bits."""
        from hestoncore import _archive

        _archive.write(path, "learner", self.__getstate__())

    @property
    def _series(self) -> PriceSeries:
        """Every price so far. In a dated history, one that came without a date has NaT."""
        first, *rest = self._runs
        labels = [run.index for run in rest if run.index is not None]
        index = None
        if first.index is not None and len(labels) == len(rest):
            zone = None if first.dates is None else first.dates.tz
            index = first.index.append([x if zone is None else x.tz_convert(zone) for x in labels])  # type: ignore[attr-defined]
        elif first.dates is not None:
            blank = first.dates[:1].where([False])
            dated = (blank.repeat(len(r.prices)) if r.dates is None else r.dates for r in rest)
            index = first.dates.append(list(dated))
        return replace(
            first, prices=np.concatenate([run.prices for run in self._runs]), index=index
        )

    def __getstate__(self) -> Tree:
        from hestoncore._encoding import encode_priors, encode_series

        return {
            **{key: getattr(self, key) for key in ("model", "method", "seed", "data_warnings")},
            "particles": self._engine.setting.particles,
            "known": self._known,
            "priors": encode_priors(self.priors),
            "series": encode_series(self._series),
            "history": Steps.join(self._steps)._asdict(),
            "state": self._engine.state(),
        }

    def __setstate__(self, tree: Tree) -> None:
        from hestoncore._encoding import decode_priors, decode_series

        series, steps = decode_series(tree["series"]), Steps(**tree["history"])
        space = Space.build(tree["model"], decode_priors(tree["priors"]), series)
        setting = Setting(tree["method"], space, series.dt, tree["particles"], tree["seed"])
        Learner.__init__(self, setting, series, tree["known"], tuple(tree["data_warnings"]))
        self._engine = self._engine.resume(setting, tree["state"], series.log_returns)
        self._steps, self._count = [steps], len(series.prices) - 1
        self._last_date = None if series.dates is None else series.dates.max()

    def __repr__(self) -> str:
        head = (
            f"{_text.model_name(self.model)} model after {self._count:,} returns, dt = "
            f"1/{1 / self.dt:,.6g} year, learnt by {self.method} with seed {self.seed}"
        )
        rows = [
            [str(name), *("" if math.isnan(x) else f"{x:#.4g}".rstrip(".") for x in row)]
            for name, row in self.summary().iterrows()
        ]
        notes = [
            f"The volatility is now {math.sqrt(self.variance):.1%} a year. The log evidence is "
            f"{self.log_evidence:,.2f}.",
            *(f"Warning: {text}." for text in (*self.doubts, *self.data_warnings)),
        ]
        table = _text.aligned([["", "mean", "sd", "5%", "50%", "95%"], *rows])
        return "\n".join([*_text.wrapped([head]), "", *table, "", *_text.wrapped(notes)])
