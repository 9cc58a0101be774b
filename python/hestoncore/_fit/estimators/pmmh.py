"""The default estimator: importance sampling on the likelihood of a filter over the variance.

The filter sums over a lattice of variances. Where that is too costly, or particles are asked for,
it is a guided particle filter, whose estimate is unbiased for any guide and particle count.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hestoncore._base.progress import Report
from hestoncore._fit.estimators import warm_start
from hestoncore._fit.estimators.estimate import Estimate, Request
from hestoncore._fit.estimators.running import run
from hestoncore._fit.likelihoods.discrete import GridSurface, GuidedLikelihood
from hestoncore._fit.likelihoods.lattice import lattice_at, surface_for
from hestoncore._model.space import Space
from hestoncore._sampler.modes import Mode
from hestoncore._sampler.proposal import Mixture
from hestoncore._sampler.sampler import Sampler
from hestoncore._sampler.target import Target
from hestoncore._sampler.weights import Weighted


def sampler_for(
    surface: GridSurface,
    modes: Sequence[Mode],
    rng: np.random.Generator,
    report: Report = lambda *_: None,
    particles: int | None = None,
    inherited: Weighted | None = None,
) -> Sampler:
    """Set a sampler up around the posterior's modes."""
    lattice = lattice_at(surface, modes[0]) if particles is None else None
    likelihood, surrogates = lattice or GuidedLikelihood(surface), (lattice or surface).surrogates()
    target = Target(likelihood, len(surface.returns), rng, particles, surrogates)
    return Sampler(target, Mixture.around(modes), rng, report, modes, inherited)


def estimate(request: Request, space: Space) -> Estimate:
    """Sample the posterior."""
    surface = surface_for(request.series, space, request.threads)
    rng = np.random.default_rng(request.seed)
    modes, inherited, info = warm_start.search(request, surface, rng)
    sampler = sampler_for(
        surface, modes, rng, request.report, request.options["particles"], inherited
    )
    found = run(sampler, request, space)
    if isinstance(lattice := sampler.target.likelihood, GridSurface):
        info["resolution"] = lattice.resolution
    doubts = found.doubts + surface.search_doubts
    return replace(found, info=info | found.info, depth=surface.depth, doubts=doubts)
