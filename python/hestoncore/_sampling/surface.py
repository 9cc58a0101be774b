"""A model as the search for its peaks sees it: roughly, and by quadrature."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.types import Floats, Values
from hestoncore._data.series import PriceSeries
from hestoncore._data.steps import observed
from hestoncore._data.trading_hours import spans
from hestoncore._filters import grid
from hestoncore._models.space import Space, log_prior
from hestoncore._sampling.modes import MARGIN, Mode, find_modes, modes_from

#: The search sums the returns' log densities in this many runs.
_RUNS = 200
#: The rough likelihood is not used if its log is this far from the grid's over 25 returns.
_ROUGHEST = 8
#: A peak that it raises by this much for each return is of its own making.
_FLATTERY = 0.02
#: Steps in which the grid finds the variance, when it starts midway.
_LEAD = 100
#: With more returns, the mended search starts only where the rough one ended, and from the guesses.
_LONG = 2000
_LEAST_DEPTH, _DEPTH_TOLERANCE = 12.0, 0.2


def _heavy(modes: list[Mode]) -> Floats:
    return np.array([x.point for x in modes if x.log_mass > modes[0].log_mass - MARGIN / 2])


class Surface(ABC):
    """The likelihood at many points at once: by quadrature over the variance, and roughly."""

    def __init__(self, series: PriceSeries, space: Space, threads: int) -> None:
        self.series, self.space, self.threads = series, space, threads
        self.returns, self.observed = series.log_returns, observed(series, space.spec.parts)
        self.data = self.observed.native()
        self.resolution, self.depth = grid.COARSE, _LEAST_DEPTH
        #: Whether `rough` resembles the truth. `find_modes` settles that, and the depth.
        self.has_rough = True
        self.runs = min(_RUNS, len(self.returns))

    def data_in(self, steps: slice) -> _core.Observations:
        """Convert some of the steps for the core."""
        return self.data if steps == np.s_[:] else self.observed[steps].native()

    @abstractmethod
    def step_log_densities(self, steps: slice, values: Values, resolution: float) -> Floats:
        """Return the log density of each of these steps, from a fresh start: a row per value."""

    @abstractmethod
    def rough(self, points: Floats) -> Floats:
        """Return `log_densities` from an assumed-density filter, at a small part of the cost."""

    @abstractmethod
    def sharpen(self, point: Floats) -> None:
        """Make the quadrature fine enough for differences near a point."""

    @abstractmethod
    def log_likelihood(self, point: Floats) -> float:
        """Refine the quadrature until the value settles, or warn that it did not."""

    def log_densities(self, points: Floats) -> Floats:
        """Return the log density of each run of returns: one row per point."""
        steps = self.step_log_densities(np.s_[:], self.space.by_name(points), self.resolution)
        return np.add.reduceat(steps, np.arange(self.runs) * steps.shape[1] // self.runs, axis=1)

    def guesses(self) -> Floats:
        """Guess points from the data's scale alone."""
        # A learner's first returns may have no spread.
        scale = self.space.spec.scale(self.series)
        typical = self.space.spec.typical_values(scale) if scale.return_sd > 1e-12 else {}
        return np.clip(self.space.points(self.space.centre() | typical), -3, 3)[None]

    def find_modes(self, rng: np.random.Generator, guesses: Floats | None = None) -> list[Mode]:
        """Search the rough likelihood, mended by quadrature wherever a crash sets them apart."""
        first = self.guesses()
        guesses = first if guesses is None else np.concatenate([guesses, first])
        modes = find_modes(self.rough, guesses, rng)
        limit = _ROUGHEST * max(len(self.returns) / self.runs / 25, 0.1) ** 0.5
        excess = self.rough(modes[0].point[None])[0] - self._deepen(modes[0].point)
        gaps, depth = np.abs(excess), self.depth
        if gaps.max() < limit and excess.sum() > max(_FLATTERY * len(self.returns), 4 * MARGIN):
            starts = np.array([*guesses, modes[0].point])
            return self._settled(self._ranked(modes_from(self.log_densities, starts)), limit)
        if "jump_rate" not in self.space.names:
            # A crash costs most at a modest sigma, where a peak may hide from the search.
            gaps = np.maximum(gaps, self._deepen(first[0]) - self.rough(first[:1])[0])
        if gaps.max() < limit:
            self.depth = depth
            return self._ranked(modes) if modes[-1].log_mass < modes[0].log_mass - MARGIN else modes

        patched = partial(self._patched, spans(~(gaps < limit / 6)))
        starts = np.array([*(x.point for x in modes if x.is_peak or x is modes[0]), *guesses])
        is_long = len(self.returns) > _LONG
        modes = self._ranked(
            modes_from(patched, starts) if is_long else find_modes(patched, starts, rng)
        )
        heavy = _heavy(modes)
        if np.abs(self.log_densities(heavy) - patched(heavy)).max() > limit:
            modes = self._ranked(modes_from(self.log_densities, heavy))
        return self._settled(modes, limit)

    def _settled(self, modes: list[Mode], limit: float) -> list[Mode]:
        """Judge the rough likelihood, and choose the depth, where the mass lies."""
        heavy = _heavy(modes)
        self.has_rough = bool(np.abs(self.log_densities(heavy) - self.rough(heavy)).max() < limit)
        self.depth = _LEAST_DEPTH
        for point in heavy:
            self._deepen(point)
        return modes

    def _ranked(self, modes: list[Mode]) -> list[Mode]:
        """Measure the modes' heights more finely, and drop those that do not matter."""
        if len(modes) == 1:
            return modes
        points = np.array([x.point for x in modes])
        finer = self.resolution * grid.MEDIUM
        steps = self.step_log_densities(np.s_[:], self.space.by_name(points), finer)
        heights = (steps.sum(axis=1) + log_prior(points)).tolist()
        modes = [replace(x, log_density=y) for x, y in zip(modes, heights, strict=True)]
        modes.sort(key=lambda mode: -mode.log_mass)
        return [x for x in modes if x is modes[0] or x.log_mass > modes[0].log_mass - MARGIN]

    def _patched(self, crashes: NDArray[np.intp], points: Floats) -> Floats:
        """Take these spans of runs from the quadrature, which starts a little before each."""
        edges = np.arange(self.runs + 1) * len(self.returns) // self.runs
        if np.ptp(edges[crashes], axis=1).sum() + _LEAD * len(crashes) > len(self.returns) / 2:
            return self.log_densities(points)
        rows, values = self.rough(points), self.space.by_name(points)
        for first, last in crashes:
            start = max(edges[first] - _LEAD, 0)
            steps = self.step_log_densities(np.s_[start : edges[last]], values, self.resolution)
            rows[:, first:last] = np.add.reduceat(steps, edges[first:last] - start, axis=1)
        return rows

    def _deepen(self, point: Floats) -> Floats:
        """Go deeper until no run's density changes, and return the densities."""
        densities = self.log_densities(point[None])
        while (shallow := self.depth) < _core.max_depth:
            self.depth = min(2 * shallow, _core.max_depth)
            earlier, densities = densities, self.log_densities(point[None])
            if np.isfinite(earlier).all() and (densities - earlier).max() < _DEPTH_TOLERANCE:
                self.depth = shallow
                break
        return np.asarray(densities[0])
