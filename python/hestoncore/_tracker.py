"""Following the variance one price at a time."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore import _checks, _core
from hestoncore._checks import Floats
from hestoncore._errors import InputError
from hestoncore._estimate import spaced_rows
from hestoncore._files import Place, replacing
from hestoncore._forecast import Forecast
from hestoncore._params import NAMES, Params, native_model, values
from hestoncore._result import Fit
from hestoncore._series import PriceSeries

if TYPE_CHECKING:
    from hestoncore._archive import Tree

#: A fit's last prices are replayed: at least this many, and this many of the variance's half-lives.
_FEWEST_REPLAYED, _HALF_LIVES = 500, 12


class Tracker:
    """The variance as of the latest price, at constant cost per price.

    Parameters
    ----------
    source
        A `Fit`, to start where its prices ended and carry its parameters' uncertainty; or `Params`,
        in which case the first price only sets the level. The parameters do not learn.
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
        source: Fit | Params,
        *,
        dt: float | None = None,
        v0: float | None = None,
        draws: int = 32,
        particles: int = 1000,
        seed: int | None = None,
    ) -> None:
        self.seed = _checks.seed(seed)
        draws = _checks.integer("draws", draws, 1, 10_000)
        particles = _checks.integer("particles", particles, 2, _core.max_particles)
        if isinstance(source, Params):
            dt = 1 / 252 if dt is None else dt
            native_model(source, dt, v0)
            self._core = _core.Tracker(np.array([values(source)]), dt, v0, particles, self.seed)
            return
        if not isinstance(source, Fit):
            raise InputError(f"a tracker starts from a Fit or Params, not {type(source).__name__}")
        if source._continuous:
            raise InputError(
                f"a tracker steps in discrete time, which a {source.method!r} fit does not; use "
                "fit.forecast(), or Tracker(fit.params) for one Heston factor with a small kappa dt"
            )
        if v0 is not None or not math.isclose(_checks.number("dt", dt or source.dt), source.dt):
            raise InputError(f"a fit sets its own variance and time step, {source.dt:g}")
        rows = spaced_rows(source._estimate.draws, draws)
        self._core = self._following(rows, source._series, particles, self.seed)._core

    @classmethod
    def _following(cls, rows: Floats, series: PriceSeries, particles: int, seed: int) -> Tracker:
        """Start where a series ends, with a row of parameters for each filter."""
        steps = _HALF_LIVES * math.log(2) / (np.median(rows[:, NAMES.index("kappa")]) * series.dt)
        history = series.prices[-int(np.clip(steps, _FEWEST_REPLAYED, 2**62)) :]
        tracker = cls.__new__(cls)
        tracker.seed = seed
        tracker._core = _core.Tracker(rows, series.dt, None, particles, seed).after(history)
        return tracker

    def update(self, price: Any) -> Tracker:
        """Take the next price, or several in order, and return the tracker.

        None or NaN lets a step pass unobserved, and the next price then spans the gap. A bad price
        raises `InputError`, and leaves the tracker as it was.
        """
        if price is None or price is getattr(sys.modules.get("pandas"), "NA", None):
            price = math.nan
        if isinstance(price, float):
            self._core.update(price)
        else:
            several = price if hasattr(price, "__len__") and np.ndim(price) else [price]
            self._core = self._core.after(_checks.array("the prices", several))
        return self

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
        seed = self.seed if seed is None else _checks.seed(seed)
        return Forecast(self._core, horizon, paths, scenarios, seed, _checks.threads(threads))

    def save(self, path: Place) -> None:
        """Write the tracker for `hestoncore.load`, after which it continues with the same bits."""
        from hestoncore import _archive

        _archive.write(path, "tracker", self.__getstate__())

    def export(self, path: Place) -> None:
        """Write the parameters and the state as text, for ``hestoncore::Tracker::read`` in C++."""
        with replacing(path) as file:
            file.write(self._core.write())

    def __getstate__(self) -> Tree:
        return {"seed": self.seed, "text": np.frombuffer(self._core.write(), np.uint8)}

    def __setstate__(self, tree: Tree) -> None:
        self.seed, self._core = tree["seed"], _core.Tracker.read(tree["text"].tobytes())

    def __repr__(self) -> str:
        return f"<Tracker at price {self.price}, volatility {math.sqrt(self.variance):.1%} a year>"
