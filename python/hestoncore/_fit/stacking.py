"""Pooling fits by how well each predicted the returns.

The weights are those of Yao, Vehtari, Simpson and Gelman, "Using stacking to average Bayesian
predictive distributions". Evidence cannot give them, since it does not compare across observations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._fit import filtered
from hestoncore._fit.posterior import Posterior

#: Each model gets so many returns to itself, as a Dirichlet prior. The link between a measure and
#: the variance drifts, so the past overstates the lead of whichever model had it.
_HEAD_START = 10
_ITERATIONS, _SETTLED = 500, 1e-5


def stacking_weights(log_densities: Floats) -> Floats:
    """Weigh the rows so that their mixture predicts best, by expectation-maximisation."""
    densities = np.exp(log_densities - log_densities.max(axis=0))
    weights = np.full(len(densities), 1 / len(densities))
    for _ in range(_ITERATIONS):
        responsibilities = weights[:, None] * densities
        counts = (responsibilities / responsibilities.sum(axis=0)).sum(axis=1) + _HEAD_START
        before, weights = weights, counts / counts.sum()
        if np.abs(weights - before).max() < _SETTLED:
            break
    return weights


def pooled(members: Sequence[Posterior], *, complete: bool) -> Posterior:
    """Return the heaviest member, with all of them attached and all their doubts."""
    weights = (
        stacking_weights(np.array([filtered.scores(x) for x in members])) if members[1:] else [1.0]
    )
    ranked = sorted(zip(map(float, weights), members, strict=True), key=lambda pair: -pair[0])
    lead = ranked[0][1]
    doubts = [f"in the member {x.model!r}, {text}" for _, x in ranked for text in x.doubts]
    estimate = replace(
        lead.estimate,
        doubts=tuple(doubts),
        complete=complete,
        evidence=None if members[1:] else lead.estimate.evidence,
    )
    return replace(lead, estimate=estimate, members=tuple(ranked))
