"""Square-root variance factors in continuous time.

The model is that of Frühwirth-Schnatter and Sögner, "Bayesian estimation of the Heston stochastic
volatility model". By default the variance is integrated out, so that no choice of its coordinates
can slow the chains. `augmented` has their samplers, which keep it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import InputError
from hestoncore._data.series import PriceSeries
from hestoncore._estimators.continuous import augmented
from hestoncore._estimators.continuous.likelihood import TOLERANCE, Likelihood
from hestoncore._filters.smoothing import LEVELS, Paths
from hestoncore._models.catalogue import suffixes
from hestoncore._models.diffusion import native_diffusions
from hestoncore._models.draws import spaced
from hestoncore._models.factor_space import FactorSpace
from hestoncore._models.priors import Gamma, Normal, Prior
from hestoncore._models.spec import Scale
from hestoncore._sampling.estimate import Estimate, Request, all_fixed
from hestoncore._sampling.target import Target
from hestoncore._sampling.tempering import tempered_sampler

MOST_RETURNS = 50_000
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


def estimate(request: Request) -> Estimate:
    """Sample the posterior."""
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
    space = FactorSpace.for_factors(factors, given, Scale.of(series.log_returns, series.dt))
    rng = np.random.default_rng(request.seed)
    likelihood = Likelihood(series, space, request.threads)
    target = Target(
        likelihood,
        steps,
        rng,
        cost=_NODE_COST if factors == 1 else 1,
        particles=request.options["particles"],
    )
    log_ordered = space.log_ordered(rng)
    if space.axes:
        sampler = tempered_sampler(target, len(space.axes), rng, request.report, likelihood.refine)
        found = (
            sampler.run(request, space)
            if nu is None
            else augmented.run(request, sampler, likelihood, nu)
        )
    else:
        likelihood.refine(np.zeros(0))
        target.particles = request.options["particles"] or 4096
        heights = target.log_density(np.zeros((8, 0)))
        found = all_fixed(request, space, evidence=(heights.mean(), heights.std() / 7**0.5))

    info = {**found.info, "particles": target.particles, "resolution": likelihood.resolution}
    if factors == 1:
        info = {k: v for k, v in info.items() if k not in ("particles", "likelihood_noise")}
    doubts = found.doubts
    if likelihood.error > 10 * TOLERANCE:
        worst = series.place(int(np.abs(likelihood.returns).argmax()))
        doubts += (f"the return {worst} is too extreme for this model to be integrated over",)
    evidence = found.evidence and (found.evidence[0] - log_ordered, found.evidence[1])
    return replace(found, info=info, depth=likelihood.depth, doubts=doubts, evidence=evidence)


def smooth(series: PriceSeries, model: str, found: Estimate, seed: int, threads: int) -> Estimate:
    """Add each factor's path, and its last states."""
    returns, dt = series.log_returns, series.dt
    steps = len(returns)
    # The filters remember every particle, and the smoother every path.
    particles = min(max(int(found.info.get("particles", 0)), 1024), 10_000_000 // steps)
    own_seed = int(np.random.default_rng([seed, 1]).integers(2**63))
    settings = _core.FactorSettings(found.info["resolution"], found.depth, particles, own_seed)
    each = int(np.clip(100_000 // steps, 8, 32))
    models = native_diffusions(model, spaced(found.draws, 32), dt)
    smoothed = models.smooth(returns, settings, each, LEVELS, threads)
    # The mean of a skewed posterior is no typical draw, so residuals average over a few.
    few = native_diffusions(model, spaced(found.draws, int(np.clip(6000 // steps, 2, 8))), dt)
    integrated = np.maximum(smoothed["integrated"], 0)
    paths = Paths(
        variance=integrated.sum(axis=0) / dt,
        bands=smoothed["bands"],
        jump_probability=np.zeros(steps),
        jump_size=np.zeros(steps),
        residuals=few.residuals(returns, settings, threads),
        instantaneous=smoothed["instantaneous"],
        integrated=integrated,
    )
    return replace(found, paths=paths, last_states=smoothed["last_states"])
