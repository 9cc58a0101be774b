"""A model's likelihood in discrete time: by a surrogate, on the grid, or by guided filters."""

from __future__ import annotations

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._fit.likelihoods.surface import Surface
from hestoncore._model.filters import grid
from hestoncore._model.params import native_model, native_models
from hestoncore._sampler.target import Likelihood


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

    def surrogate(self, points: Floats) -> Floats:
        """See `Surface`."""
        return _core.approximate_log_densities(
            self.data, self.models(points), self.runs, self.threads
        )


class GuidedLikelihood(Likelihood):
    """Unbiased estimates from particle filters, steered by what later returns say near a point."""

    is_noisy = True

    def __init__(self, surface: GridSurface) -> None:
        self._surface = surface

    def refine(self, points: Floats) -> None:
        """See `Likelihood`."""
        self._guide = self._surface.guide(points[0])

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Estimate the log-likelihood at each point."""
        surface = self._surface
        settings = _core.FilterSettings(particles, _core.Resampler.systematic, seed)
        return _core.guided_log_likelihoods(
            surface.data, surface.models(points), self._guide, settings, surface.threads
        )
