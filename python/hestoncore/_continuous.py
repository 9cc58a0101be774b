"""Square-root variance factors in continuous time.

The model is that of Frühwirth-Schnatter and Sögner, "Bayesian estimation of the Heston stochastic
volatility model". By default the variance is integrated out, so that no choice of its coordinates
can slow the chains. `_augmented` has their samplers, which keep it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hestoncore import _augmented, _core
from hestoncore._checks import Floats
from hestoncore._diffusion import diffusion_rows, native_diffusions, suffixes
from hestoncore._errors import InputError
from hestoncore._estimate import LEVELS, Estimate, Paths, Request, all_fixed, spaced
from hestoncore._factor_space import FactorSpace
from hestoncore._sampler import tempered_sampler
from hestoncore._series import PriceSeries
from hestoncore._target import Target
from hestoncore.priors import Gamma, Normal, Prior

MOST_RETURNS = 50_000
#: The quadrature starts here, and is refined until the log-likelihood changes by less than this.
_RESOLUTION, _DEPTH, _TOLERANCE = 1.0, 12.0, 0.05
_FINEST, _DEEPEST = 4, 150
#: A step of the sum over one factor's nodes costs about as much as this many of a small filter.
_NODE_COST = 8


def published_priors(series: PriceSeries, factors: int) -> dict[str, Prior | float]:
    """Return the priors of their section 3.2."""
    level = float(np.mean(series.log_returns**2)) / series.dt
    return {
        "mu": 0.0,
        "beta": 0.0,
        "rho": 0.0,
        "theta": Normal(level, math.sqrt(0.001 * level)),
        **{f"kappa{s}": Gamma(1, 1 / 50) for s in suffixes(factors)},
        **{f"sigma{s}": Gamma(0.1, 1 / 5) for s in suffixes(factors)},
    }


class Likelihood:
    """The likelihood on quadrature nodes: summed for one factor, and sampled for several."""

    def __init__(self, series: PriceSeries, space: FactorSpace, threads: int) -> None:
        self.series, self.space, self.threads = series, space, threads
        self.returns = series.log_returns
        self.resolution, self.depth, self.error = _RESOLUTION, _DEPTH, 0.0

    def models(self, values: Mapping[str, Floats]) -> _core.Diffusions:
        """Convert named arrays for the core. Factors out of order make a row impossible."""
        rows = diffusion_rows(values)
        rows[(np.diff(rows[:, 3::3]) <= 0).any(axis=1), 0] = np.nan
        return native_diffusions("heston", rows, self.series.dt)

    def settings(self, particles: int, seed: int) -> _core.FactorSettings:
        """Add the quadrature to a filter's settings."""
        return _core.FactorSettings(self.resolution, self.depth, particles, seed)

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Return the log-likelihood at each point."""
        models = self.models(self.space.by_name(points))
        return models.log_likelihoods(self.returns, self.settings(particles, seed), self.threads)

    def refine(self, point: Floats) -> None:
        """Choose the quadrature for a point. Particles never reach the tails that would need it."""
        if self.space.factors > 1:
            return
        self.resolution, self.depth, self.error = _RESOLUTION, _DEPTH, 0.0
        height = self(point[None], 2, 0)[0]
        for name, factor, most in (("depth", 1.5, _DEEPEST), ("resolution", 1.3, _FINEST)):
            change = math.inf
            while getattr(self, name) < most:
                setattr(self, name, getattr(self, name) * factor)
                finer = self(point[None], 2, 0)[0]
                change = abs(finer - height) if math.isfinite(height) else math.inf
                if change < _TOLERANCE:
                    setattr(self, name, getattr(self, name) / factor)
                    break
                height = finer
            self.error = max(self.error, change)


def estimate(request: Request) -> Estimate:
    """Sample the posterior, and smooth each factor."""
    series, factors, nu = request.series, request.options["factors"], request.options["nu"]
    steps = len(series.prices) - 1
    if steps > MOST_RETURNS:
        raise InputError(
            f'method="continuous" takes at most {MOST_RETURNS:,} returns, but there are '
            f'{steps:,}; for intraday prices, use method="fourier"'
        )
    if factors == 1 and request.options["particles"] is not None:
        raise InputError("one factor is summed exactly, and needs no particles")
    given = published_priors(series, factors) if request.priors == "published" else request.priors
    space = FactorSpace.for_factors(factors, given, series)
    rng = np.random.default_rng(request.seed)
    likelihood = Likelihood(series, space, request.threads)
    target = Target(likelihood, steps, rng, cost=_NODE_COST if factors == 1 else 1)
    log_ordered = space.log_ordered(rng)
    if space.axes:
        sampler = tempered_sampler(request, space, target, rng, likelihood.refine)
        found = sampler.run() if nu is None else _augmented.run(sampler, likelihood, nu)
    else:
        likelihood.refine(np.zeros(0))
        target.particles = request.options["particles"] or 4096
        heights = target.log_density(np.zeros((8, 0)))
        found = all_fixed(request, space, evidence=(heights.mean(), heights.std() / 7**0.5))

    info = {**found.info, "resolution": likelihood.resolution}
    if factors == 1:
        info = {k: v for k, v in info.items() if k not in ("particles", "likelihood_noise")}
    doubts = found.doubts
    if likelihood.error > 10 * _TOLERANCE:
        worst = series.place(int(np.abs(likelihood.returns).argmax()))
        doubts += (f"the return {worst} is too extreme for this model to be integrated over",)
    evidence = found.evidence and (found.evidence[0] - log_ordered, found.evidence[1])
    found = replace(found, info=info, depth=likelihood.depth, doubts=doubts, evidence=evidence)
    request.report("Smoothing the variance", None)
    return _with_paths(found, likelihood, target.particles, int(rng.integers(2**63)))


def _with_paths(found: Estimate, likelihood: Likelihood, particles: int, seed: int) -> Estimate:
    returns, threads, count = likelihood.returns, likelihood.threads, likelihood.space.factors
    steps = len(returns)
    # The filters remember every particle, and the smoother every path.
    settings = likelihood.settings(min(max(particles, 1024), 10_000_000 // steps), seed)
    each = int(np.clip(100_000 // steps, 8, 32))
    models = likelihood.models(spaced(found.draws, 32))
    ends, integrals, bands, states = models.smooth(returns, settings, each, LEVELS, threads)
    # The mean of a skewed posterior is no typical draw, so residuals average over a few.
    few = likelihood.models(spaced(found.draws, int(np.clip(6000 // steps, 2, 8))))
    integrals = np.maximum(integrals.reshape(count, steps), 0)
    paths = Paths(
        variance=integrals.sum(axis=0) / likelihood.series.dt,
        bands=bands.reshape(len(LEVELS), steps),
        jump_probability=np.zeros(steps),
        jump_size=np.zeros(steps),
        residuals=few.residuals(returns, settings, threads),
        instantaneous=ends.reshape(count, steps),
        integrated=integrals,
    )
    return replace(found, paths=paths, last_states=states.reshape(-1, each, count))
