"""Square-root variance factors in continuous time.

The model is that of Frühwirth-Schnatter and Sögner, "Bayesian estimation of the Heston stochastic
volatility model". By default the variance is integrated out, so that no choice of its coordinates
can slow the chains. `augmented` has their samplers, which keep it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._base.words import suffixes
from hestoncore._fit.estimators import augmented, warm_start
from hestoncore._fit.estimators.estimate import Estimate, Request, all_fixed
from hestoncore._fit.estimators.running import run
from hestoncore._fit.likelihoods.continuous import NodeSurface
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import factor_count, factor_spec
from hestoncore._model.diffusion import native_diffusions
from hestoncore._model.draws import spaced, typical
from hestoncore._model.factor_space import FactorSpace
from hestoncore._model.filters.nodes import UNSETTLED, Quadrature, too_extreme
from hestoncore._model.filters.smoothing import LEVELS, Paths
from hestoncore._model.params import observations
from hestoncore._model.priors import Gamma, Normal, Prior
from hestoncore._sampler.proposal import Mixture
from hestoncore._sampler.sampler import Sampler
from hestoncore._sampler.target import Target

MOST_RETURNS = 50_000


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
    series, factors = request.series, request.options["factors"]
    steps = len(series.prices) - 1
    if steps > MOST_RETURNS:
        raise InputError(
            f'method="continuous" takes at most {MOST_RETURNS:,} returns, but there are '
            f'{steps:,}; for intraday prices, use method="fourier"'
        )
    if factors == 1 and request.options["particles"] is not None:
        raise InputError("one factor is summed exactly, and needs no particles")
    given = published_priors(series, factors) if request.priors == "published" else request.priors
    spec = factor_spec(request.model)
    if spec.parts and (factors > 1 or request.options["nu"] is not None):
        raise InputError(f"the part {next(iter(spec.parts))!r} needs one factor, and no nu")
    scale = spec.scale(series)
    space = FactorSpace.for_factors(request.model, factors, given, scale)
    rng = np.random.default_rng(request.seed)
    surface = NodeSurface(
        series, space, request.threads, sampled=request.options["particles"] is not None
    )
    log_ordered = space.log_ordered(rng)
    found = _sample(request, surface, rng) if space.axes else _at_fixed(request, surface, rng)

    info = {**found.info, "resolution": surface.resolution}
    if surface.is_exact:
        info = {k: v for k, v in info.items() if k not in ("particles", "likelihood_noise")}
    doubts = (
        found.doubts + surface.search_doubts + (too_extreme(series),) * (surface.error > UNSETTLED)
    )
    evidence = found.evidence and (found.evidence[0] - log_ordered, found.evidence[1])
    return replace(found, info=info, depth=surface.depth, doubts=doubts, evidence=evidence)


def _sample(request: Request, surface: NodeSurface, rng: np.random.Generator) -> Estimate:
    lone, nu = surface.space.factors == 1, request.options["nu"]
    modes, inherited, info = warm_start.search(request, surface, rng, inherits=lone and nu is None)
    particles = request.options["particles"]
    target = Target(surface, len(surface.returns), rng, particles, surface.surrogates())
    sampler = Sampler(target, Mixture.around(modes), rng, request.report, modes, inherited)
    if nu is None:
        found = run(sampler, request, surface.space)
    else:
        found = augmented.run(request, sampler, surface, nu)
    return replace(found, info={**info, **found.info, "particles": target.particles})


def _at_fixed(request: Request, surface: NodeSurface, rng: np.random.Generator) -> Estimate:
    surface.prepare(np.zeros(0))
    particles = request.options["particles"] or 4096
    heights = surface(np.zeros((8, 0)), particles, int(rng.integers(2**62)))
    found = all_fixed(request, surface.space, evidence=(heights.mean(), heights.std() / 7**0.5))
    return replace(found, info={"particles": particles})


def smooth(series: PriceSeries, model: str, found: Estimate, seed: int, threads: int) -> Estimate:
    """Add each factor's path and the jumps. Several factors also leave their last states."""
    data = observations(series, factor_spec(model))
    dt = series.dt
    lone = factor_count(found.draws) == 1
    steps = len(series.prices) - 1
    # The filters remember every particle, and the smoother every path's variance.
    particles = min(max(int(found.info.get("particles", 0)), 1024), 10_000_000 // steps)
    own_seed = int(np.random.default_rng([seed, 1]).integers(2**63))
    settings = Quadrature(found.info["resolution"], found.depth).settings(particles, own_seed)
    values = typical(found.draws, 6) if lone else spaced(found.draws, 32)
    paths = int(np.clip(1_000_000 // steps, 256, 2048 if lone else 1024)) // len(values["mu"])
    smoothed = native_diffusions(model, values, dt).smooth(data, settings, paths, LEVELS, threads)
    # The mean of a skewed posterior is no typical draw, so residuals average over a few.
    few = native_diffusions(model, typical(found.draws, int(np.clip(6000 // steps, 2, 8))), dt)
    integrated = np.maximum(smoothed["integrated"], 0)
    found_paths = Paths(
        variance=integrated.sum(axis=0) / dt,
        bands=smoothed["bands"],
        jump_probability=smoothed["jump_probability"].clip(0, 1),
        jump_size=smoothed["jump_size"],
        residuals=few.residuals(data, settings, threads),
        instantaneous=smoothed["instantaneous"],
        integrated=integrated,
    )
    return replace(found, paths=found_paths, last_states=None if lone else smoothed["last_states"])
