"""Finding the posterior's modes and their curvature, on the grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import FitError, InputError
from hestoncore._base.types import Floats
from hestoncore._data.series import PriceSeries
from hestoncore._filters import grid
from hestoncore._models.params import native_model, native_models, observations
from hestoncore._models.space import Space, log_prior
from hestoncore._models.spec import Scale

_MAX_ITERATIONS = 40
#: In log-likelihood.
_GRID_ERROR = 4


@dataclass(frozen=True)
class Mode:
    """A local maximum, with a normal approximation around it."""

    point: Floats
    covariance: Floats
    log_density: float

    @property
    def log_mass(self) -> float:
        """The log of the posterior mass nearby, up to a constant."""
        return self.log_density + float(np.linalg.slogdet(self.covariance)[1]) / 2


class Surface:
    """The log posterior on a coarse grid, for many points at once."""

    def __init__(self, series: PriceSeries, space: Space, threads: int) -> None:
        self.series, self.space, self.threads = series, space, threads
        self.returns, self.data = series.log_returns, observations(series, space.spec)
        self.typical = space.spec.typical_values(Scale.of(self.returns, series.dt))
        self.resolution, self.depth = grid.COARSE, 20.0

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
        """Return each step's predictive log density: one row per point."""
        nodes = _core.Grid(self.resolution, self.depth)
        return _core.grid_log_densities(self.data, self.models(points), nodes, self.threads)


def find_modes(surface: Surface) -> list[Mode]:
    """Return the modes that matter, the heaviest first, and leave the depth that it needs."""
    space, typical = surface.space, surface.typical
    modes = [_climb_deep_enough(surface, np.clip(space.points(typical), -3, 3))]
    if "jump_rate" in space.axes:
        # Jumps can explain a few crashes, or the skew of ordinary days: try the other kind too.
        many = space.params(modes[0].point).jump_rate < 4 * typical["jump_rate"]
        modes = _with_other_jumps(
            surface, modes, *((12, -0.15, 0.3) if many else (0.4, -0.15, 1.5))
        )
        if 2 < space.params(modes[0].point).jump_rate / typical["jump_rate"] < 25:
            # Long series can outweigh the prior, and peak again with a jump every other day.
            modes = _with_other_jumps(surface, modes, 50, -0.04, 0.13)
    return _refined(surface, [mode for mode in modes if mode.log_mass > modes[0].log_mass - 8])


def _with_other_jumps(
    surface: Surface, modes: list[Mode], rate: float, mean: float, sd: float
) -> list[Mode]:
    """Climb from other jumps, in units of the typical rate and size, and keep a distinct peak."""
    typical, found = surface.typical, surface.space.params(modes[0].point)
    rate, mean = rate * typical["jump_rate"], mean * typical["jump_sd"]
    other = {
        **vars(found),
        "mu": found.mu + found.jump_rate * found.jump_mean - rate * mean,
        "jump_rate": rate,
        "jump_mean": mean,
        "jump_sd": sd * typical["jump_sd"],
    }
    try:
        reached = climb(surface, np.clip(surface.space.points(other), -4, 4))
    except FitError:
        return modes  # Such jumps cannot explain these returns at all.
    kept: list[Mode] = []
    for mode in sorted([*modes, reached], key=lambda mode: -mode.log_mass):
        gaps = ((mode.point - heavier.point, heavier.covariance) for heavier in kept)
        if all(gap @ np.linalg.solve(covariance, gap) > 4 for gap, covariance in gaps):
            kept.append(mode)
    return kept


def mode_near(surface: Surface, points: Floats) -> Mode | None:
    """Climb from the middle of earlier draws. None if they no longer describe the posterior."""
    centre = points.mean(axis=0)
    covariance = np.atleast_2d(np.cov(points.T)) + 1e-12 * np.eye(len(centre))
    try:
        mode = _climb_deep_enough(surface, centre, tolerance=0.5)
    except (FitError, InputError):
        return None
    gap = mode.point - centre
    return mode if gap @ np.linalg.solve(covariance, gap) < len(centre) + 4 else None


def _refined(surface: Surface, modes: list[Mode]) -> list[Mode]:
    """Climb on with a finer grid, if the coarse one's error is enough to misplace a peak.

    That happens on long series whose variance is often near zero.
    """
    surface.resolution *= 2
    point = modes[0].point
    height = surface.log_densities(point[None]).sum() + log_prior(point)
    if abs(height - modes[0].log_density) > _GRID_ERROR:
        modes = [climb(surface, mode.point, tolerance=1) for mode in modes]
    surface.resolution /= 2
    return sorted(modes, key=lambda mode: -mode.log_mass)


def _climb_deep_enough(surface: Surface, start: Floats, tolerance: float = 0.05) -> Mode:
    while True:
        mode = climb(surface, start, tolerance=tolerance)
        needed = _core.choose_depth(surface.data, surface.model(mode.point))
        enough = needed <= 2 * surface.depth
        surface.depth = max(surface.depth, needed)
        if enough:
            return mode
        start = mode.point


def climb(
    surface: Surface, point: Floats, *, prior_power: float = 1, tolerance: float = 0.05
) -> Mode:
    """Maximise the log-likelihood plus `prior_power` times the log prior, by Newton steps.

    The outer product of each return's gradient stands in for the Hessian (Berndt, Hall, Hall and
    Hausman), so an iteration costs one filter run per parameter.
    """
    identity = np.eye(len(point))
    densities = surface.log_densities(point[None])[0]
    height = float(densities.sum() + prior_power * log_prior(point))
    if not np.isfinite(height):
        raise FitError(
            f"the returns are impossible under {surface.space.params(point)}; "
            "check that the priors and fixed values are annualised"
        )
    information = identity * 25
    for _ in range(_MAX_ITERATIONS):
        # Steps of a tenth of a standard deviation dwarf the grid's roughness.
        sizes = 0.1 / np.sqrt(np.maximum(np.diag(information), 1))
        gradients = (surface.log_densities(point + identity * sizes) - densities) / sizes[:, None]
        gradients[~np.isfinite(gradients).all(axis=1)] = 0
        information = np.einsum("ik,jk->ij", gradients, gradients) + prior_power * identity
        gradient = (
            gradients.sum(axis=1)
            + sizes * (np.diag(information) - prior_power) / 2
            - prior_power * point
        )
        step = np.linalg.solve(information, gradient)
        if gradient @ step / 2 < tolerance:
            break
        step /= max(1, np.abs(step).max())
        for lengths in ((1, 2), (0.4, 0.1)):
            trials = point + np.outer(lengths, step)
            trial_densities = surface.log_densities(trials)
            heights = trial_densities.sum(axis=1) + prior_power * log_prior(trials)
            best = int(heights.argmax())
            gain = heights[best] - height
            if gain > 0:
                point, densities, height = trials[best], trial_densities[best], heights[best]
                break
        if gain < tolerance:
            break
    return Mode(point, np.asarray(np.linalg.inv(information), dtype=np.float64), float(height))
