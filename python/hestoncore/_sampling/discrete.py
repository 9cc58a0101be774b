"""A model in discrete time as the samplers see it: roughly, on the grid, or by guided filters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import InputError
from hestoncore._base.types import Floats, Values
from hestoncore._filters import grid
from hestoncore._models.params import native_model, native_models
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.surface import Surface
from hestoncore._sampling.target import Likelihood

#: Each holds a table for every step, so only the latest are kept.
_MOST_GUIDES = 10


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


class GuidedLikelihood(Likelihood):
    """Unbiased estimates, each steered by the nearest of a few guides."""

    is_noisy = True

    def __init__(self, surface: GridSurface) -> None:
        self._surface = surface
        self._guides: list[tuple[Mode, _core.Guide]] = []

    def guide_to(self, places: Sequence[Mode]) -> None:
        """Add a guide wherever the nearest is further than a typical draw would be."""
        for place in places:
            if all(place.distance(x.point) > len(x.point) for x, _ in self._guides):
                try:
                    self._guides.append((place, self._surface.guide(place.point)))
                except InputError:
                    if not self._guides:
                        raise
        del self._guides[:-_MOST_GUIDES]

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Estimate the log-likelihood at each point."""
        surface, result = self._surface, np.empty(len(points))
        nearest = np.argmin([place.distance(points) for place, _ in self._guides], axis=0)
        for i in np.unique(nearest).tolist():
            settings = _core.FilterSettings(particles, _core.Resampler.systematic, seed + i)
            models, guide = surface.models(points[nearest == i]), self._guides[i][1]
            result[nearest == i] = _core.guided_log_likelihoods(
                surface.data, models, guide, settings, surface.threads
            )
        return result
