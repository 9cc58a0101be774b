"""Repeating a Markov chain's sweep until it has converged."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._fit.estimators.estimate import Estimate, Request
from hestoncore._model.space import Space
from hestoncore._sampler.convergence import Diagnosis

#: In sweeps: a warm-up in which the walks' covariances settle; the least that any budget allows,
#: which R-hat needs; and the first length tried, since shorter chains seldom reach the ESS.
_WARM_UP, _FEWEST, _FIRST_LENGTH = 400, 200, 2000


def sweep_until_converged(
    request: Request,
    space: Space,
    sweep: Callable[[bool], Floats],
    evidence_from: Callable[[], tuple[float, float]],
    most: int,
    cause: str | None = None,
) -> Estimate:
    """Warm up, and sweep until the targets are met or `most` sweeps are spent.

    `sweep` is told whether to adapt, and returns each chain's point.
    """
    for done in range(_WARM_UP):
        request.report("Warming up", done / _WARM_UP)
        sweep(True)
    most = max(most, _FEWEST)
    length, evidence = request.draws or min(_FIRST_LENGTH, most), None
    visited: list[Floats] = []
    try:
        while True:
            while len(visited) < length:
                request.report(f"Sampling: {len(visited):,} sweeps", len(visited) / length)
                visited.append(sweep(False))
            points = np.stack(visited, axis=1)
            draws = space.by_name(points)
            diagnosis = Diagnosis.of(space.varying(draws))
            if request.draws or diagnosis.converged or length == most:
                break
            length = min(diagnosis.longer(length), most)
        request.report("Estimating the evidence", None)
        evidence = evidence_from()
    except KeyboardInterrupt:
        if len(visited) < 2:
            raise
        draws = space.by_name(np.stack(visited, axis=1))
    cause = None if request.draws else cause
    return Estimate(
        draws, space.priors, {}, evidence=evidence, complete=evidence is not None, cause=cause
    )
