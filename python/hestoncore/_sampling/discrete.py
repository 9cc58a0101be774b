"""A model in discrete time as the samplers see it: roughly, on the grid, or by guided filters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.errors import InputError
from hestoncore._base.types import Floats, Values
from hestoncore._filters import grid
from hestoncore._models.params import native_model, native_models
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.surface import Surface

_MOST_GUIDES, _LANES = 10, 8
#: Within this squared distance, another guide would gain little.
_CLOSE = 0.7


class GridSurface(Surface):
    """The step law's likelihood, on the grid."""

    def model(self, point: Floats) -> _core.Models:
        """Convert a point for the core."""
        return native_model(self.space.params(point), self.series.dt)

    def models(self, points: Floats) -> _core.Models:
        """Convert points for the core, whether they are possible or not."""
        return native_models(self.space.by_name(points), self.series.dt)

    def guide(self, point: Floats) -> _core.Guide:
        """Tabulate a guide for the particle filters near a point."""
        return _core.make_guide(self.data, self.model(point), grid.guide_grid(self.depth))

    def step_log_densities(self, steps: slice, values: Values, resolution: float) -> Floats:
        """See `Surface`."""
        models, nodes = native_models(values, self.series.dt), _core.Grid(resolution, self.depth)
        return _core.grid_log_densities(self.data_in(steps), models, nodes, self.threads)

    def rough(self, points: Floats) -> Floats:
        """See `Surface`."""
        return _core.approximate_log_densities(
            self.data, self.models(points), self.runs, self.threads
        )

    def sharpen(self, point: Floats) -> None:
        """See `Surface`."""
        self.resolution = grid.FINE[0]
        self.depth = max(self.depth, _core.choose_depth(self.data, self.model(point)))

    def log_likelihood(self, point: Floats) -> float:
        """See `Surface`."""
        return grid.log_likelihood(self.series, self.space.params(point))


class GuidedLikelihood:
    """Unbiased estimates, each steered by the nearest of a few guides."""

    def __init__(self, surface: GridSurface) -> None:
        self._surface = surface
        self._guides: list[tuple[Mode, _core.Guide]] = []

    def follow(self, places: Sequence[Mode], centre: Mode | None) -> None:
        """Add a guide wherever the nearest is further than a typical draw would be.

        A guide suits another sigma least of all, and the noise that follows has a heavy tail. So
        the posterior's `centre`, once known, gets a guide on either side in sigma.
        """
        if centre is not None and self._is_near(places[0], centre):
            flanks, names = [centre], list(self._surface.space.axes)
            if "sigma" in names:
                column = centre.covariance[names.index("sigma")]
                step = column / np.sqrt(column[names.index("sigma")])
                flanks = [replace(centre, point=centre.point + side * step) for side in (-1, 1)]
            for flank in flanks:
                if all(flank.distance(x.point) > _CLOSE for x, _ in self._guides):
                    self._add(flank)
        for place in places:
            if not any(self._is_near(place, x) for x, _ in self._guides):
                self._add(place)
        del self._guides[:-_MOST_GUIDES]

    @staticmethod
    def _is_near(place: Mode, other: Mode) -> bool:
        return bool(place.distance(other.point) <= 2 * len(place.point) + 2)

    def _add(self, place: Mode) -> None:
        try:
            self._guides.append((place, self._surface.guide(place.point)))
        except InputError:
            if not self._guides:
                raise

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
