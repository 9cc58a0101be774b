"""The default estimator: importance sampling on the guided particle filter's likelihood.

That estimate is unbiased, so the draws target the exact posterior whatever the grid, the guides and
the particle count.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hestoncore._base.progress import Report
from hestoncore._estimators import warm_start
from hestoncore._models.space import Space
from hestoncore._sampling.discrete import GridSurface, GuidedLikelihood
from hestoncore._sampling.estimate import Estimate, Request
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.proposal import Mixture
from hestoncore._sampling.sampler import Sampler
from hestoncore._sampling.target import Target
from hestoncore._sampling.weights import Weighted


def guided_sampler(
    surface: GridSurface,
    modes: Sequence[Mode],
    rng: np.random.Generator,
    report: Report = lambda *_: None,
    particles: int | None = None,
    inherited: Weighted | None = None,
) -> Sampler:
    """Set a sampler up around the posterior's modes."""
    likelihood, rough = GuidedLikelihood(surface), surface.rough if surface.has_rough else None
    target = Target(
        likelihood,
        len(surface.returns),
        rng,
        particles=particles,
        rough=rough,
        follow=likelihood.follow,
    )
    return Sampler(target, Mixture.around(modes), rng, report, modes, inherited)


def estimate(request: Request, space: Space) -> Estimate:
    """Sample the posterior."""
    surface = GridSurface(request.series, space, request.threads)
    rng = np.random.default_rng(request.seed)
    modes, inherited = warm_start.search(request, surface, rng)
    sampler = guided_sampler(
        surface, modes, rng, request.report, request.options["particles"], inherited
    )
    found = sampler.run(request, space)
    info = warm_start.search_info(request, found, modes, inherited)
    return replace(found, info=info, depth=surface.depth)
