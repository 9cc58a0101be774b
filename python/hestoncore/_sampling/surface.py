"""A model in discrete time as the samplers see it: roughly, on the grid, or by guided filters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.errors import InputError
from hestoncore._base.types import Floats
from hestoncore._data.series import PriceSeries
from hestoncore._data.trading_hours import spans
from hestoncore._filters import grid
from hestoncore._models.params import native_model, native_models, observations
from hestoncore._models.space import Space, log_prior
from hestoncore._models.spec import Scale
from hestoncore._sampling.modes import MARGIN, Mode, find_modes, modes_from

#: The search sums the returns' log densities in this many runs.
_RUNS = 200
#: The rough likelihood is not used if its log is this far from the grid's over 25 returns.
_ROUGHEST = 8
#: Steps in which the grid finds the variance, when it starts midway.
_LEAD = 100
#: With more returns, the mended search starts only where the rough one ended, and from the guesses.
_LONG = 2000
_MOST_GUIDES, _LANES = 8, 8
_LEAST_DEPTH, _DEPTH_TOLERANCE = 12.0, 0.2


class Surface:
    """The likelihood at many points at once."""

    def __init__(self, series: PriceSeries, space: Space, threads: int) -> None:
        self.series, self.space, self.threads = series, space, threads
        self.returns, self.data = series.log_returns, observations(series, space.spec)
        self.resolution, self.depth = grid.COARSE, _LEAST_DEPTH
        #: Whether `rough` resembles the truth. `find_modes` settles that, and the depth.
        self.has_rough = True
        self._runs = min(_RUNS, len(self.returns))

    def model(self, point: Floats) -> _core.Models:
        """Convert a point for the core."""
        return native_model(self.space.params(point), self.series.dt)

    def models(self, points: Floats) -> _core.Models:
        """Convert points for the core, whether they are possible or not."""
        return native_models(self.space.by_name(points), self.series.dt)

    def guide(self, point: Floats) -> _core.Guide:
        """Tabulate a guide for the particle filters near a point."""
        return _core.make_guide(self.data, self.model(point), grid.guide_grid(self.depth))

    def log_densities(self, points: Floats) -> Floats:
        """Return the grid's log density of each run of returns: one row per point."""
        nodes = _core.Grid(self.resolution, self.depth)
        steps = _core.grid_log_densities(self.data, self.models(points), nodes, self.threads)
        return np.add.reduceat(steps, np.arange(self._runs) * steps.shape[1] // self._runs, axis=1)

    def rough(self, points: Floats) -> Floats:
        """Return the same from the assumed-density filter, at a fortieth of the cost."""
        return _core.approximate_log_densities(
            self.data, self.models(points), self._runs, self.threads
        )

    def find_modes(self, rng: np.random.Generator, guesses: Floats | None = None) -> list[Mode]:
        """Search the rough likelihood, mended from the grid wherever a crash sets them apart."""
        typical = self.space.spec.typical_values(Scale.of(self.returns, self.series.dt))
        first = np.clip(self.space.points(typical), -3, 3)[None]
        guesses = first if guesses is None else np.concatenate([guesses, first])
        modes = find_modes(self.rough, guesses, rng)
        limit = _ROUGHEST * max(len(self.returns) / self._runs / 25, 0.1) ** 0.5
        gaps = np.abs(self._deepen(modes[0].point) - self.rough(modes[0].point[None])[0])
        depth = self.depth
        if "jump_rate" not in self.space.names:
            # A crash costs most at a modest sigma, where a peak may hide from the search.
            gaps = np.maximum(gaps, self._deepen(first[0]) - self.rough(first)[0])
        if gaps.max() < limit:
            self.depth = depth
            return self._ranked(modes) if modes[-1].log_mass < modes[0].log_mass - MARGIN else modes

        patched = partial(self._patched, spans(~(gaps < limit / 6)))
        starts = np.array([*(x.point for x in modes if x.is_peak or x is modes[0]), *guesses])
        is_long = len(self.returns) > _LONG
        modes = self._ranked(
            modes_from(patched, starts) if is_long else find_modes(patched, starts, rng)
        )
        heavy = np.array([x.point for x in modes if x.log_mass > modes[0].log_mass - MARGIN / 2])
        densities = self.log_densities(heavy)
        self.has_rough = bool(np.abs(densities - self.rough(heavy)).max() < limit)
        if np.abs(densities - patched(heavy)).max() > limit:
            modes = self._ranked(modes_from(self.log_densities, heavy))
        self.depth = _LEAST_DEPTH
        for point in heavy:
            self._deepen(point)
        return modes

    def _ranked(self, modes: list[Mode]) -> list[Mode]:
        """Measure the modes' heights on a finer grid, and drop those that do not matter."""
        if len(modes) == 1:
            return modes
        points, nodes = np.array([x.point for x in modes]), _core.Grid(grid.MEDIUM, self.depth)
        steps = _core.grid_log_densities(self.data, self.models(points), nodes, self.threads)
        heights = (steps.sum(axis=1) + log_prior(points)).tolist()
        modes = [replace(x, log_density=y) for x, y in zip(modes, heights, strict=True)]
        modes.sort(key=lambda mode: -mode.log_mass)
        return [x for x in modes if x is modes[0] or x.log_mass > modes[0].log_mass - MARGIN]

    def _patched(self, crashes: NDArray[np.intp], points: Floats) -> Floats:
        """Take these spans of runs from the grid, which starts a little before each."""
        edges = np.arange(self._runs + 1) * len(self.returns) // self._runs
        if np.ptp(edges[crashes], axis=1).sum() + _LEAD * len(crashes) > len(self.returns) / 2:
            return self.log_densities(points)
        rows, models, nodes = (
            self.rough(points),
            self.models(points),
            _core.Grid(self.resolution, self.depth),
        )
        for first, last in crashes:
            start = max(edges[first] - _LEAD, 0)
            data = observations(self.series[start : edges[last] + 1], self.space.spec)
            steps = _core.grid_log_densities(data, models, nodes, self.threads)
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


class GuidedLikelihood:
    """Unbiased estimates, each steered by the nearest of a few guides."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._guides: list[tuple[Mode, _core.Guide]] = []

    def follow(self, places: Sequence[Mode]) -> None:
        """Add a guide wherever the nearest is further than a typical draw would be."""
        for place in places:
            if all(place.distance(x.point) > 2 * len(x.point) + 2 for x, _ in self._guides):
                try:
                    self._guides.append((place, self._surface.guide(place.point)))
                except InputError:
                    if not self._guides:
                        raise
        del self._guides[:-_MOST_GUIDES]

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Estimate the log-likelihood at each point."""
        surface, result = self._surface, np.empty(len(points))
        nearest = _grouped(np.array([place.distance(points) for place, _ in self._guides]))
        for i in np.unique(nearest).tolist():
            settings = _core.FilterSettings(particles, _core.Resampler.systematic, seed + i)
            models, guide = surface.models(points[nearest == i]), self._guides[i][1]
            result[nearest == i] = _core.guided_log_likelihoods(
                surface.data, models, guide, settings, surface.threads
            )
        return result


def _grouped(distances: Floats) -> NDArray[np.intp]:
    """Choose a row for each column, so that groups fill whole vectors where that costs little."""
    nearest, distances = distances.argmin(axis=0), distances.copy()
    for row in np.argsort(np.bincount(nearest, minlength=len(distances)), kind="stable")[:-1]:
        own = np.flatnonzero(nearest == row)
        before, distances[row] = distances[row, own], np.inf
        losses = distances[:, own].min(axis=0) / (before + 1)
        moved = np.argsort(losses)[: len(own) % _LANES]
        if (losses[moved] < 3).all():
            nearest[own[moved]] = distances[:, own[moved]].argmin(axis=0)
    return np.asarray(nearest)
