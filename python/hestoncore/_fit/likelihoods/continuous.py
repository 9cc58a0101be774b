"""Square-root factors in continuous time as the samplers see them: by a surrogate, or on nodes."""

from __future__ import annotations

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.words import suffixes
from hestoncore._fit.likelihoods.surface import FURTHEST_GUESS, Surface
from hestoncore._market.series import PriceSeries
from hestoncore._model.diffusion import is_ordered, native_diffusions
from hestoncore._model.factor_space import FactorSpace
from hestoncore._model.filters import nodes
from hestoncore._model.filters.nodes import Quadrature
from hestoncore._sampler.modes import HEAVY, Mode, modes_from
from hestoncore._sampler.target import Likelihood, Surrogate

#: The search also starts from a variance that reverts this many times as slowly as the prior's.
_SLOWER = 10
#: Two factors' peaks are sought where one has _SPIKY times a lone factor's sigma, and their kappas
#: are only _ALIKE times apart.
_SPIKY, _ALIKE = 4, 2.5
#: Where the nodes of two factors start, and those of their surrogate.
_PAIR, _COARSE_PAIR = Quadrature(0.5, 10), Quadrature(0.37, 6.5)
#: The nodes are refined until the log-likelihood changes by less than this. Its error varies slowly
#: with the parameters, and so moves their means by a few hundredths of a standard deviation.
_TOLERANCE, _PAIR_TOLERANCE = 0.12, 0.7
#: Of one factor, of two and of their surrogate, in runs of the assumed-density filter.
_COST, _PAIR_COST, _COARSE_PAIR_COST = 30, 240, 80


class NodeSurface(Surface, Likelihood):
    """The likelihood on quadrature nodes: summed for one or two factors, or else sampled."""

    space: FactorSpace

    def __init__(
        self, series: PriceSeries, space: FactorSpace, threads: int, *, sampled: bool = False
    ) -> None:
        super().__init__(series, space, threads)
        self.is_exact = space.factors <= 2 and not sampled
        self.is_noisy = not self.is_exact
        self.is_pair = self.is_exact and space.factors == 2
        self.resolution, self.depth = _PAIR if self.is_pair else Quadrature()
        #: How much the log-likelihood still changed at the last refinement.
        self.error = 0.0

    @property
    def quadrature(self) -> Quadrature:
        """As refined so far."""
        return Quadrature(self.resolution, self.depth)

    def models(self, values: Values) -> _core.Diffusions:
        """Convert named arrays for the core. Factors out of order make a row impossible."""
        ordered = is_ordered(values)
        mu = np.where(ordered, np.ravel(values["mu"]), np.nan)
        return native_diffusions("heston", {**values, "mu": mu}, self.series.dt)

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Return the log-likelihood at each point, or an estimate of it."""
        models = self.models(self.space.by_name(points))
        settings = self.quadrature.settings(0 if self.is_exact else particles, seed)
        return models.log_densities(self.data, settings, 1, self.threads)[:, 0]

    def cost(self, particles: int) -> float:
        """See `Likelihood`."""
        return super().cost(particles) if self.is_noisy else _PAIR_COST if self.is_pair else _COST

    def step_log_densities(self, steps: slice, values: Values, resolution: float) -> Floats:
        """See `Surface`."""
        count, settings = len(self.returns[steps]), Quadrature(resolution, self.depth).settings()
        return self.models(values).log_densities(self.data_in(steps), settings, count, self.threads)

    def surrogate(self, points: Floats) -> Floats:
        """See `Surface`."""
        models = self.models(self.space.by_name(points))
        return models.approximate_log_densities(self.data, self.runs, self.threads)

    def guesses(self) -> Floats:
        """See `Surface`."""
        usual = super().guesses()[0]
        values, slow = self.space.at(usual), suffixes(self.space.factors)[0]
        values[f"kappa{slow}"] /= _SLOWER
        values[f"sigma{slow}"] /= _SLOWER**0.5
        return np.array(
            [
                np.clip(self.space.points(values), -FURTHEST_GUESS, FURTHEST_GUESS),
                usual,
                np.zeros(len(usual)),
            ]
        )

    def confirmed(self, modes: list[Mode], guesses: Floats) -> list[Mode]:
        """Refine the quadrature at the peaks too. Sampled factors keep the surrogate's."""
        if self.is_pair:
            return self._of_pair(modes[0])
        if self.space.factors > 1:
            return modes
        modes = super().confirmed(modes, guesses)
        self.depth = Quadrature().depth
        for mode in modes:
            if mode.log_mass > modes[0].log_mass - HEAVY:
                self.prepare(mode.point)
        return modes

    def _of_pair(self, start: Mode) -> list[Mode]:
        """Climb on the nodes, since the surrogate misjudges a spiky factor and misses its peaks.

        Either factor may be that one, and the order of their kappas parts the two cases.
        """
        p = self.space.at(start.point)
        calm, spiky = p["sigma_1"] / _SPIKY**0.5, p["sigma_1"] * _SPIKY
        slow = p["kappa_1"] * _SPIKY**0.5
        alike = p | {"kappa_1": slow, "kappa_2": _ALIKE * slow, "share_1": 0.5}
        starts = [alike | {"sigma_1": a, "sigma_2": b} for a, b in ((calm, spiky), (spiky, calm))]
        points = np.clip([self.space.points(x) for x in starts], -FURTHEST_GUESS, FURTHEST_GUESS)
        return modes_from(self.log_densities, np.vstack([start.point, points]))

    def surrogates(self) -> list[Surrogate]:
        """See `Surface`. For a pair, only coarser nodes come near enough."""
        if not self.is_pair:
            return super().surrogates()
        return [Surrogate(self._on_coarse_nodes, _COARSE_PAIR_COST)]

    def _on_coarse_nodes(self, points: Floats) -> Floats:
        models = self.models(self.space.by_name(points))
        return models.log_densities(self.data, _COARSE_PAIR.settings(), self.runs, self.threads)

    def refine(self, points: Floats) -> None:
        """See `Likelihood`. The nodes are costly, and are refined at the first point alone."""
        self.prepare(points[0])

    def prepare(self, point: Floats) -> None:
        """Refine it at a point. Particles never reach the tails that would need that."""
        if not self.is_exact:
            return
        models = self.models(self.space.by_name(point[None]))
        found, error = nodes.refined(
            self.quadrature,
            lambda q: models.log_densities(self.data, q.settings(), 1, 1).item(),
            _PAIR_TOLERANCE if self.is_pair else _TOLERANCE,
        )
        (self.resolution, self.depth), self.error = found, max(self.error, error)
