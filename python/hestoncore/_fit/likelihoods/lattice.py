"""A model in discrete time on a lattice of variances, refined until its error does not matter."""

from __future__ import annotations

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._fit.likelihoods.discrete import GridSurface
from hestoncore._fit.likelihoods.surface import LEAST_DEPTH
from hestoncore._market.series import PriceSeries
from hestoncore._model.params import native_models
from hestoncore._model.space import Space
from hestoncore._sampler.modes import LogDensities, Mode, modes_from
from hestoncore._sampler.target import LANES, Likelihood, Surrogate

#: An error that is the same everywhere leaves the posterior alone. One whose standard deviation
#: over the posterior is x moves no mean by more than x of its own standard deviations.
_TOLERANCE, _UNSETTLED = 0.12, 0.3
_UNSETTLED_DOUBT = (
    "the finest lattice leaves the log-likelihood uncertain by {:.1f}, as when unchanged prices "
    'drive the variance to zero; model="auto" leaves those out'
)
#: The resolution rises by this factor, up to a limit.
_FINER, _FINEST = 1.5, 8.0
#: The resolutions that serve as surrogates. The search has the first.
_COARSE = 0.72, 1.5
#: A run of returns is followed deeper if that changes its log density by more than this.
_DEPTH_TOLERANCE = 0.05
#: A peak is polished until a step's predicted gain is less than this.
_NEAR_ENOUGH = 1
#: At a resolution of one, in runs of the assumed-density filter; and how it grows with that.
_COST, _COST_POWER = 5, 1.5
#: With jumps in the variance, the nodes reach _JUMP_REACH mean jumps up, and each pair of them
#: costs _COST_PER_PAIR surrogate runs. Above _MOST_COST in all, particles are cheaper.
_JUMP_REACH, _COST_PER_PAIR, _MOST_COST = 7, 0.005, 50


class LatticeSurface(GridSurface, Likelihood):
    """The step law's likelihood on the lattice, which takes many points at once."""

    def __init__(
        self, series: PriceSeries, space: Space, threads: int, cost: float = _COST
    ) -> None:
        super().__init__(series, space, threads)
        self._usual_cost = cost
        #: Of each step. `depth` is the greatest.
        self.depths = np.full(len(self.returns), self.depth)
        #: The mean of what a finer lattice added at the last check, which is added to the result.
        self.discretisation_bias = 0.0

    def _lattice(self, resolution: float, deeper: float = 1) -> LogDensities:
        depths = np.minimum(deeper * self.depths, _core.max_depth)
        return lambda points: _core.lattice_log_densities(
            self.data, self.models(points), resolution, depths, self.runs, self.threads
        )

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Return the log-likelihood at each point."""
        return np.asarray(
            self._lattice(self.resolution)(points).sum(axis=1) + self.discretisation_bias
        )

    def _cost(self, resolution: float) -> float:
        return float(self._usual_cost * resolution**_COST_POWER)

    def cost(self, particles: int) -> float:
        """See `Likelihood`."""
        return self._cost(self.resolution)

    def log_densities(self, points: Floats) -> Floats:
        """See `Surface`. This is the coarse lattice."""
        return self._lattice(_COARSE[0])(points)

    def step_log_densities(self, steps: slice, values: Values, resolution: float) -> Floats:
        """See `Surface`."""
        models, depths = native_models(values, self.series.dt), self.depths[steps]
        return _core.lattice_log_densities(
            self.data_in(steps), models, resolution, depths, len(depths), self.threads
        )

    def surrogates(self) -> list[Surrogate]:
        """See `Surface`."""
        return [
            *(x._replace(log_densities=self._well_started) for x in super().surrogates()),
            *(Surrogate(self._lattice(x), self._cost(x)) for x in _COARSE),
        ]

    def _well_started(self, points: Floats) -> Floats:
        """Take the first run on the lattice. No two moments describe a first variance near zero."""
        rows, first = self.surrogate(points), np.s_[: self.edges[1]]
        own = self.step_log_densities(first, self.space.by_name(points), _COARSE[1])
        rows[:, 0] = own.sum(axis=1)
        return rows

    def polished(self, modes: list[Mode]) -> list[Mode]:
        """See `Surface`. A climb on the lattice costs less than a misplaced proposal."""
        return modes_from(self.log_densities, modes[0].point[None], modes[1:], _NEAR_ENOUGH)

    def deepen(self, points: Floats) -> Floats:
        """See `Surface`. Only the steps that lead up to a surprise go deeper."""
        while True:
            densities, deeper = (self._lattice(_COARSE[0], x)(points) for x in (1, 2))
            wanted = np.zeros(len(self.returns), bool)
            with np.errstate(invalid="ignore"):
                changed = (np.abs(deeper - densities) > _DEPTH_TOLERANCE).any(axis=0)
            for run in np.flatnonzero(changed):
                # The variance takes about a step for each unit of depth to get where it is needed.
                first, end = self.edges[run : run + 2]
                wanted[max(first - int(2 * self.depths[first]), 0) : end] = True
            if (self.depths[wanted] == _core.max_depth).all():
                return densities
            self.depths = np.minimum(self.depths * (1 + wanted), _core.max_depth)
            self.depth = float(self.depths.max())

    def settle(self, points: Floats) -> Floats:
        """See `Surface`."""
        self.depths = np.full(len(self.returns), LEAST_DEPTH)
        return super().settle(points)

    def refine(self, points: Floats) -> None:
        """Refine the lattice until a finer and deeper one agrees with it at some typical points."""
        points, is_deep = points[:LANES], False
        while True:
            here, finer = (
                self._lattice(x * self.resolution, x)(points).sum(axis=1) for x in (1, _FINER)
            )
            known = np.isfinite(here) & np.isfinite(finer)
            gaps = finer[known] - here[known] if known.any() else np.zeros(1)
            self.discretisation_bias, error = float(gaps.mean()), float(gaps.std())
            if error < _TOLERANCE or _FINER * self.resolution > _FINEST:
                self.doubt = _UNSETTLED_DOUBT.format(error) if error > _UNSETTLED else None
                return
            if not is_deep:
                before, is_deep = self.depths, True
                self.deepen(points)
                if self.depths is not before:
                    continue
            self.resolution *= _FINER


class _JumpingSurface(GridSurface):
    """For a variance that jumps, where only a peak can show if the lattice is affordable."""

    lattice: LatticeSurface | None = None

    def confirmed(self, modes: list[Mode], guesses: Floats) -> list[Mode]:
        """See `Surface`."""
        self.lattice = self.lattice_near(modes[0])
        if self.lattice is None:
            return super().confirmed(modes, guesses)
        modes = self.lattice.confirmed(modes, guesses)
        self.depth, self.has_surrogate = self.lattice.depth, self.lattice.has_surrogate
        return modes

    def lattice_near(self, mode: Mode) -> LatticeSurface | None:
        """Return a lattice for the posterior around a mode, unless particles would cost less."""
        # A jump takes each node to every other, so the cost is their count's square. The points
        # with the least noise have the most nodes, and hold up a vector.
        steps = 2 * mode.covariance / np.sqrt(np.diag(mode.covariance))[:, None]
        p = self.space.by_name(mode.point + np.concatenate([steps, -steps]))
        gaps = p["sigma"] * np.sqrt((1 - p["rho"] ** 2) * self.series.dt)
        pairs = ((p["theta"] + _JUMP_REACH * p["variance_jump_mean"]) / gaps**2).max()
        if (cost := _COST_PER_PAIR * float(pairs)) > _MOST_COST:
            return None
        return LatticeSurface(self.series, self.space, self.threads, max(cost, _COST))


def surface_for(series: PriceSeries, space: Space, threads: int) -> GridSurface:
    """Choose what to search on."""
    jumps = space.centre().get("variance_jump_mean", 0) * space.centre().get("jump_rate", 0)
    return (_JumpingSurface if jumps else LatticeSurface)(series, space, threads)


def lattice_at(surface: GridSurface, mode: Mode) -> LatticeSurface | None:
    """Return the lattice for a surface's posterior, unless particles would cost less."""
    if not isinstance(surface, _JumpingSurface):
        return surface if isinstance(surface, LatticeSurface) else None
    if surface.lattice is None and (lattice := surface.lattice_near(mode)):
        lattice.has_surrogate, surface.lattice = surface.has_surrogate, lattice
        lattice.prepare(mode.point)
    return surface.lattice
