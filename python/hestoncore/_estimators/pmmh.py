"""The default estimator: Metropolis-Hastings on the guided particle filter's likelihood.

That estimate is unbiased, so the chains target the exact posterior whatever the grid, the guide and
the particle count.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats
from hestoncore._models.draws import shape_of
from hestoncore._models.space import Space
from hestoncore._sampling.estimate import Estimate, Request
from hestoncore._sampling.modes import Mode, Surface, find_modes, mode_near
from hestoncore._sampling.proposal import Component, Mixture, refit
from hestoncore._sampling.sampler import Sampler
from hestoncore._sampling.target import Sample, Target


def _guided_target(surface: Surface, centre: Floats, rng: np.random.Generator) -> Target:
    guide = surface.guide(centre)

    def likelihood(points: Floats, particles: int, seed: int) -> Floats:
        settings = _core.FilterSettings(particles, _core.Resampler.systematic, seed)
        models = surface.models(points)
        return _core.guided_log_likelihoods(surface.data, models, guide, settings, surface.threads)

    return Target(likelihood, len(surface.returns), rng)


def _earlier_points(request: Request, space: Space, rng: np.random.Generator) -> Floats | None:
    """Return a warm start's draws in this fit's coordinates, if they can serve."""
    if request.earlier is None:
        return None
    draws = request.earlier.draws
    picks = rng.choice(math.prod(shape_of(draws)), 600)
    points = space.points({name: x.ravel()[picks] for name, x in draws.items()})
    usable = len(np.unique(points[:, 0])) > 100 and np.ptp(points, axis=0).min() > 0
    return points if usable and np.abs(points).max() < 30 else None


def guided_sampler(request: Request, surface: Surface) -> Sampler:
    """Warm a sampler up from the posterior's modes, or from an earlier fit."""
    rng = np.random.default_rng(request.seed)
    earlier = _earlier_points(request, surface.space, rng)
    near = None if earlier is None else mode_near(surface, earlier)
    modes = find_modes(surface) if near is None else [near]
    shares = [max(math.exp(mode.log_mass - modes[0].log_mass), 0.25) for mode in modes]
    proposal = Mixture.guarded(
        [Component(s, m.point, 1.2 * m.covariance) for s, m in zip(shares, modes, strict=True)]
    )
    starts = None
    if earlier is not None and near is not None:
        proposal = refit(proposal, earlier, np.zeros(len(earlier)), rng)
        starts = rng.permutation(earlier)[: max(request.chains, 24)]
    target = _guided_target(surface, modes[0].point, rng)
    sampler = Sampler(request, surface.space, target, proposal, rng, starts)
    sampler.warm_up()
    return sampler


def estimate(request: Request, space: Space) -> Estimate:
    """Sample the posterior."""
    request.report("Finding the posterior's mode", None)
    surface = Surface(request.series, space, request.threads)
    sampler = guided_sampler(request, surface)
    found = sampler.run()
    cause, dt = found.cause, request.series.dt
    if request.draws is None and np.median(found.draws.get("jump_rate", 0)) * dt > 0.1:
        cause = (
            "the posterior is a long ridge of frequent, tiny jumps that mimic ordinary returns; "
            "give jump_rate a prior that keeps jumps rare, such as priors.Uniform(0, "
            f"{0.04 / dt:.3g})"
        )
    info = {**found.info, "started_warm": sampler.warm}
    return replace(found, info=info, depth=surface.depth, cause=cause)


def evidence_from_draws(
    surface: Surface, mode: Mode, chains: Floats, rng: np.random.Generator
) -> tuple[float, float]:
    """Estimate the log evidence by importance sampling, from a proposal fitted to any draws."""
    points = rng.choice(np.concatenate(list(chains)), 400)
    first = Mixture.guarded([Component(1, mode.point, mode.covariance)])
    sample = Sample(refit(first, points, np.zeros(len(points)), rng))
    target = _guided_target(surface, mode.point, rng)
    target.choose_particles(points[:24])
    sample.extend(target, rng, 1000)
    return sample.evidence()
