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
from hestoncore._sampling.target import Rough

#: The search sums the returns' log densities in this many runs.
_RUNS = 200
#: The rough likelihood is not used if its log is this far from the grid's over so many returns.
_ROUGHEST, _RUN_LENGTH = 8, 25
#: A shorter run is held to the limit for this many returns. One that errs by this share of the
#: limit is mended.
_SHORTEST_RUN, _MENDED = 2.5, 1 / 6
#: If it exceeds the quadrature by this for each return, and by this in all, its peak is its own.
_FLATTERY, _LEAST_FLATTERY = 0.02, 40
#: Steps in which the grid finds the variance, when it starts midway.
_LEAD = 100
#: With more returns, the mended search starts only where the rough one ended, and from the guesses.
_LONG = 2000
#: In prior standard deviations.
FURTHEST_GUESS = 3
LEAST_DEPTH, _DEPTH_TOLERANCE = 12.0, 0.2


def _heavy(modes: list[Mode]) -> Floats:
    return np.array([x.point for x in modes if x.log_mass > modes[0].log_mass - MARGIN / 2])


class Surface(ABC):
    """The likelihood at many points at once: by quadrature over the variance, and roughly."""

    def __init__(self, series: PriceSeries, space: Space, threads: int) -> None:
        self.series, self.space, self.threads = series, space, threads
        self.returns, self.observed = series.log_returns, observed(series, space.spec.parts)
        self.data = self.observed.native()
        self.resolution, self.depth = grid.COARSE, LEAST_DEPTH
        #: Whether `rough` resembles the truth. `find_modes` settles that, and the depth.
        self.has_rough = True
        self.runs = min(_RUNS, len(self.returns))
        #: The step at which each run begins, and that at which the last ends.
        self.edges = np.arange(self.runs + 1) * len(self.returns) // self.runs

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
        return np.add.reduceat(steps, self.edges[:-1], axis=1)

    def roughs(self) -> list[Rough]:
        """List the cheap likenesses of the likelihood, the cheapest first."""
        return [Rough(self.rough)] if self.has_rough else []

    def guesses(self) -> Floats:
        """Guess points from the data's scale alone."""
        # A learner's first returns may have no spread.
        scale = self.space.spec.scale(self.series)
        typical = self.space.spec.typical_values(scale) if scale.return_sd > 1e-12 else {}
        return np.clip(
            self.space.points(self.space.centre() | typical), -FURTHEST_GUESS, FURTHEST_GUESS
        )[None]

    def find_modes(self, rng: np.random.Generator, guesses: Floats | None = None) -> list[Mode]:
        """Search the rough likelihood, mended by quadrature wherever a crash sets them apart."""
        first = self.guesses()
        guesses = first if guesses is None else np.concatenate([guesses, first])
        modes = find_modes(self.rough, guesses, rng)
        limit = _ROUGHEST * (max(len(self.returns) / self.runs, _SHORTEST_RUN) / _RUN_LENGTH) ** 0.5
        # Without jumps a crash costs most at a modest sigma, where a peak may hide from the search.
        checked = np.array(
            [modes[0].point, *([] if "jump_rate" in self.space.names else first[:1])]
        )
        gaps = self.deepen(checked) - self.rough(checked)
        flattery, gaps = -gaps[0].sum(), np.max([-gaps[0], *gaps], axis=0)
        if gaps.max() < limit and flattery < max(_FLATTERY * len(self.returns), _LEAST_FLATTERY):
            modes = self.polished(modes)
            return modes if self.depth == LEAST_DEPTH else self._settled(modes, limit)

        mended = (
            partial(self._patched, spans(~(gaps < _MENDED * limit)))
            if gaps.max() >= limit
            else self.log_densities
        )
        starts = np.array([*(x.point for x in modes if x.is_peak or x is modes[0]), *guesses])
        is_long = len(self.returns) > _LONG
        modes = self._ranked(
            modes_from(mended, starts) if is_long else find_modes(mended, starts, rng)
        )
        heavy = _heavy(modes)
        if np.abs(self.log_densities(heavy) - mended(heavy)).max() > limit:
            modes = self._ranked(modes_from(self.log_densities, heavy))
        return self._settled(self.polished(modes), limit)

    def polished(self, modes: list[Mode]) -> list[Mode]:
        """Improve the modes of a rough likelihood that is near the truth."""
        return self._ranked(modes) if modes[-1].log_mass < modes[0].log_mass - MARGIN else modes

    def _settled(self, modes: list[Mode], limit: float) -> list[Mode]:
        """Choose the depth, and judge the rough likelihood, where the mass lies."""
        heavy = _heavy(modes)
        self.has_rough = bool(np.abs(self.settle(heavy) - self.rough(heavy)).max() < limit)
        return modes

    def remeasured(self, modes: list[Mode]) -> list[Mode]:
        """Give modes their heights by quadrature."""
        if not modes:
            return []
        points = np.array([x.point for x in modes])
        heights = (self.log_densities(points).sum(axis=1) + log_prior(points)).tolist()
        return [replace(x, log_density=y) for x, y in zip(modes, heights, strict=True)]

    def _ranked(self, modes: list[Mode]) -> list[Mode]:
        """Rank the modes by quadrature, and drop those that do not matter."""
        if len(modes) == 1:
            return modes
        modes = sorted(self.remeasured(modes), key=lambda mode: -mode.log_mass)
        return [x for x in modes if x is modes[0] or x.log_mass > modes[0].log_mass - MARGIN]

    def _patched(self, crashes: NDArray[np.intp], points: Floats) -> Floats:
        """Take these spans of runs from the quadrature, which starts a little before each."""
        edges = self.edges
        if np.ptp(edges[crashes], axis=1).sum() + _LEAD * len(crashes) > len(self.returns) / 2:
            return self.log_densities(points)
        rows, values = self.rough(points), self.space.by_name(points)
        for first, last in crashes:
            start = max(edges[first] - _LEAD, 0)
            steps = self.step_log_densities(np.s_[start : edges[last]], values, self.resolution)
            rows[:, first:last] = np.add.reduceat(steps, edges[first:last] - start, axis=1)
        return rows

    def prepare(self, point: Floats) -> None:
        """Do what `find_modes` does for the quadrature, where the mass is known to lie."""
        self.settle(point[None])

    def settle(self, points: Floats) -> Floats:
        """Go as deep as these points need and no deeper, and return their densities."""
        self.depth = LEAST_DEPTH
        return self.deepen(points)

    def deepen(self, points: Floats) -> Floats:
        """Go deeper until no run's density changes, and return the densities."""
        densities = self.log_densities(points)
        while (shallow := self.depth) < _core.max_depth:
            self.depth = min(2 * shallow, _core.max_depth)
            earlier, densities = densities, self.log_densities(points)
            if np.isfinite(earlier).all() and (densities - earlier).max() < _DEPTH_TOLERANCE:
                self.depth = shallow
                break
        return densities
