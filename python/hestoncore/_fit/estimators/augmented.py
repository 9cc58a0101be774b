"""The centred, non-centred and partially centred samplers for continuous time.

Each chain keeps a variance path. A sweep moves the path's values one at a time, and then the
parameters, with the path held in the coordinates that `nu` chooses.
"""

from __future__ import annotations

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._fit.estimators.estimate import Estimate, Request
from hestoncore._fit.estimators.sweeping import sweep_until_converged
from hestoncore._fit.likelihoods.continuous import NodeSurface
from hestoncore._sampler.modes import log_prior
from hestoncore._sampler.resampling import resampled
from hestoncore._sampler.sampler import Sampler
from hestoncore._sampler.walk import Walk
from hestoncore._sampler.weights import normalised

#: Passes over the path, and candidates for the parameters, in a sweep. They cost about the same.
_PASSES, _CANDIDATES = 2, 5
#: An automatic run gives up after this many steps over all factors, chains and sweeps.
_MOST_WORK = 1e8


def run(request: Request, sampler: Sampler, surface: NodeSurface, nu: float) -> Estimate:
    """Sweep from draws of the default sampler."""
    space, rng, threads = surface.space, sampler.rng, surface.threads
    log_evidence = sampler.evidence()
    assert sampler.sample is not None
    chosen = resampled(normalised(sampler.sample.log_weights), request.chains, rng)
    points = sampler.sample.points[chosen]
    settings = surface.quadrature.settings(256, int(rng.integers(2**63)))
    models = surface.models(space.by_name(points))
    paths = _core.AugmentedPaths(models, surface.returns, settings, threads)
    walk = Walk(
        list(range(len(space.axes))),
        sampler.proposal.overall.covariance / 10,
        _CANDIDATES,
    )

    def sweep(adapt: bool) -> Floats:
        nonlocal points
        models = surface.models(space.by_name(points))
        paths.sweep(models, _PASSES, int(rng.integers(2**63)), threads)
        cloud = walk.offer(points, rng)
        bonus = log_prior(cloud) + rng.gumbel(size=cloud.shape[:2])
        chosen = paths.move(surface.models(space.by_name(cloud)), bonus.ravel(), nu, threads)
        points = walk.take(cloud, np.array(chosen), adapt)
        return points

    work = request.chains * len(surface.returns) * surface.space.factors
    cause = f"nu={nu:g} mixes slowly on these prices; leave nu out for the default sampler"
    return sweep_until_converged(
        request, space, sweep, lambda: log_evidence, int(_MOST_WORK / work), cause
    )
