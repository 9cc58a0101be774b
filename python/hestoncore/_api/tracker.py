"""Following the variance one price at a time."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._api.forecast import Forecast
from hestoncore._api.result import Fit, posterior_of
from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.files import Place, replacing
from hestoncore._data.series import PriceSeries, split_columns
from hestoncore._filters import tracking
from hestoncore._models.catalogue import spec_of_values
from hestoncore._models.draws import spaced
from hestoncore._models.params import Params, native_model
from hestoncore._results.prediction import Prediction
from hestoncore._storage import archive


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
        self.seed = checks.seed(seed)
        draws = checks.integer("draws", draws, 1, 10_000)
        particles = checks.integer("particles", particles, 2, _core.max_particles)
        if isinstance(source, Params):
            model = native_model(source, 1 / 252 if dt is None else dt, v0)
            self._core = _core.Tracker(model, particles, self.seed)
            return
        if not isinstance(source, Fit):
            raise InputError(f"a tracker starts from a Fit or Params, not {type(source).__name__}")
        if posterior_of(source).continuous_time:
            raise InputError(
                f"a tracker steps in discrete time, which a {source.method!r} fit does not; use "
                "fit.forecast(), or Tracker(fit.params) for one Heston factor with a small kappa dt"
            )
        if v0 is not None or not math.isclose(checks.number("dt", dt or source.dt), source.dt):
            raise InputError(f"a fit sets its own variance and time step, {source.dt:g}")
        values, series = spaced(source.draws, draws), posterior_of(source).series
        self._core = tracking.following(values, series, particles, self.seed)

    def update(self, price: Any) -> Tracker:
        """Take the next price, or several in order, and return the tracker.

        None or NaN lets a step pass unobserved, and the next price then spans the gap. A bad price
        raises `InputError`, and leaves the tracker as it was.
        """
        if price is None or price is getattr(sys.modules.get("pandas"), "NA", None):
            price = math.nan
        if isinstance(price, float):
            self._core.update(price)
        elif hasattr(price, "columns") and (names := spec_of_values(self._core.parameters).columns):
            closes, columns = split_columns(price, names)
            prices = np.append(self.price or np.nan, checks.array("the prices", closes))
            columns = {name: np.append(np.nan, x) for name, x in columns.items()}
            self._core = tracking.after(self._core, PriceSeries(prices, self.dt, columns=columns))
        else:
            several = price if hasattr(price, "__len__") and np.ndim(price) else [price]
            self._core = self._core.after(checks.array("the prices", several), {})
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
        seed = self.seed if seed is None else checks.seed(seed)
        return Forecast(
            Prediction(self._core, horizon, paths, scenarios, seed, checks.threads(threads))
        )

    def save(self, path: Place) -> None:
        """Write the tracker for `hestoncore.load`, after which it continues with the same bits."""
        archive.write(path, "tracker", self.__getstate__())

    def export(self, path: Place) -> None:
        """Write the parameters and the state as text, for ``hestoncore::Tracker::read`` in C++."""
        with replacing(path) as file:
            file.write(self._core.write())

    def __getstate__(self) -> archive.Tree:
        return {"seed": self.seed, "text": np.frombuffer(self._core.write(), np.uint8)}

    def __setstate__(self, tree: archive.Tree) -> None:
        self.seed, self._core = tree["seed"], _core.Tracker.read(tree["text"].tobytes())

    def __repr__(self) -> str:
        return f"<Tracker at price {self.price}, volatility {math.sqrt(self.variance):.1%} a year>"
