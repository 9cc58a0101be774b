"""A model as the search for its peaks sees it: through a surrogate, and by quadrature."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import observed
from hestoncore._model.filters import grid
from hestoncore._model.space import Space
from hestoncore._sampler.modes import LOG_MASS_RANGE, Mode, modes_from, search
from hestoncore._sampler.target import Surrogate

#: The search sums the returns' log densities in this many runs, whose gradients give its Hessian.
_RUNS = 200
#: Among several peaks, the search repeats itself once for each time that the returns fit into
#: _PATIENT_STEPS. Short series are those with rival peaks, and those on which a round costs little.
_PATIENT_STEPS, _MOST_PATIENCE = 3000, 3
#: The surrogate is doubted if, over a run of n returns, its log misses the quadrature's by
#: _WORST_GAP sqrt(n / _RUN_LENGTH), with n at least _SHORTEST_RUN. A crash does that.
_WORST_GAP, _RUN_LENGTH, _SHORTEST_RUN = 8, 25, 2.5
#: The surrogate's peak is an artefact if it overstates the log-likelihood there by this much for
#: each return, and by at least this much in all.
_EXCESS_PER_RETURN, _LEAST_EXCESS = 0.02, 40
#: Returns with a smaller standard deviation give no scale.
_NO_SPREAD = 1e-12
#: A guess is kept within so many prior standard deviations, where the prior's mapping is accurate.
FURTHEST_GUESS = 3
#: The quadrature starts this far into the tails, and goes deeper while a run gains this much.
LEAST_DEPTH, _DEPTH_TOLERANCE = 12.0, 0.2


class Surface(ABC):
    """The likelihood at many points at once: by quadrature over the variance, or a surrogate."""

    def __init__(self, series: PriceSeries, space: Space, threads: int) -> None:
        self.series, self.space, self.threads = series, space, threads
        self.returns, self.observed = series.log_returns, observed(series, space.spec.parts)
        self.data = self.observed.native()
        self.resolution, self.depth = grid.COARSE, LEAST_DEPTH
        #: Whether `surrogate` resembles the truth. `find_modes` settles that, and the depth.
        self.has_surrogate = True
        self.is_search_settled = True
        self.runs = min(_RUNS, len(self.returns))
        #: The step at which each run begins, and that at which the last ends.
        self.edges = np.arange(self.runs + 1) * len(self.returns) // self.runs

    @property
    def search_doubts(self) -> tuple[str, ...]:
        """Say so if a peak may have been missed."""
        doubt = (
            "the draws have not converged: the search kept finding higher peaks, so it may have "
            "missed the highest; try a simpler model, or tighter priors"
        )
        return () if self.is_search_settled else (doubt,)

    def data_in(self, steps: slice) -> _core.Observations:
        """Convert some of the steps for the core."""
        return self.data if steps == np.s_[:] else self.observed[steps].native()

    @abstractmethod
    def step_log_densities(self, steps: slice, values: Values, resolution: float) -> Floats:
        """Return the log density of each of these steps, from a fresh start: a row per value."""

    @abstractmethod
    def surrogate(self, points: Floats) -> Floats:
        """Return `log_densities` from an assumed-density filter, at a small part of the cost."""

    def log_densities(self, points: Floats) -> Floats:
        """Return the log density of each run of returns: one row per point."""
        steps = self.step_log_densities(np.s_[:], self.space.by_name(points), self.resolution)
        return np.add.reduceat(steps, self.edges[:-1], axis=1)

    def surrogates(self) -> list[Surrogate]:
        """List the cheap approximations of the likelihood, the cheapest first."""
        return [Surrogate(self.surrogate, is_doubted=not self.has_surrogate)]

    def guesses(self) -> Floats:
        """Guess points from the data's scale alone."""
        # A learner's first returns may have no spread.
        scale = self.space.spec.scale(self.series)
        typical = self.space.spec.typical_values(scale) if scale.return_sd > _NO_SPREAD else {}
        return np.clip(
            self.space.points(self.space.centre() | typical), -FURTHEST_GUESS, FURTHEST_GUESS
        )[None]

    def find_modes(self, rng: np.random.Generator, guesses: Floats | None = None) -> list[Mode]:
        """Search the surrogate, and confirm what it finds by quadrature."""
        own = self.guesses()
        guesses = own if guesses is None else np.concatenate([guesses, own])
        patience = min(_PATIENT_STEPS // len(self.returns), _MOST_PATIENCE)
        modes, self.is_search_settled = search(self.surrogate, guesses, rng, patience)
        return self.confirmed(modes, guesses)

    def confirmed(self, modes: list[Mode], guesses: Floats) -> list[Mode]:
        """Check the surrogate's modes, and climb on by quadrature if a crash sets them apart."""
        limit = (
            _WORST_GAP * (max(len(self.returns) / self.runs, _SHORTEST_RUN) / _RUN_LENGTH) ** 0.5
        )
        # Without jumps a crash costs most at a modest sigma, where a peak may hide from the search.
        checked = np.array(
            [modes[0].point, *([] if "jump_rate" in self.space.names else self.guesses()[:1])]
        )
        gaps = self.deepen(checked) - self.surrogate(checked)
        excess, worst = -gaps[0].sum(), np.max([-gaps[0], *gaps])
        if not (
            worst < limit and excess < max(_EXCESS_PER_RETURN * len(self.returns), _LEAST_EXCESS)
        ):
            peaks = [x.point for x in modes if x.is_peak or x is modes[0]]
            modes = modes_from(self.log_densities, np.array([*peaks, *guesses]))
        else:
            modes = self.polished(modes)
            if self.depth == LEAST_DEPTH:
                return modes
        least = modes[0].log_mass - LOG_MASS_RANGE / 2
        heavy = np.array(
            [x.point for x in modes if x is modes[0] or (x.is_peak and x.log_mass > least)]
        )
        self.has_surrogate = bool(np.abs(self.settle(heavy) - self.surrogate(heavy)).max() < limit)
        return modes

    def polished(self, modes: list[Mode]) -> list[Mode]:
        """Improve the modes of a surrogate that is near the truth, if that is cheap."""
        return modes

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
