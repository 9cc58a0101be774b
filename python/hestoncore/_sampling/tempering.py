"""Reaching a posterior that has no rough likelihood to search."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hestoncore._base.errors import FitError
from hestoncore._base.progress import Report
from hestoncore._base.types import Floats
from hestoncore._models.space import log_prior
from hestoncore._sampling.proposal import Component, Mixture, refit
from hestoncore._sampling.sampler import Sampler
from hestoncore._sampling.target import Target
from hestoncore._sampling.weights import effective_size

#: After so many stages the sampler starts wherever the proposal has got to.
_MOST_TEMPERATURES = 60
#: A stage draws so many points for each parameter. The next power keeps this share of their worth,
#: and so many effective points for each parameter.
_POINTS, _KEPT, _LEAST_POINTS = 70, 0.3, 3
#: The share of the way to a power of one that a stage tries, from the longest.
_STRIDES = 0.8 ** np.arange(100)
#: The likelihood is tuned to the likeliest of so many heaviest points.
_BEST = 12


def tempered_sampler(
    target: Target,
    size: int,
    rng: np.random.Generator,
    report: Report,
    tune: Callable[[Floats], None],
) -> Sampler:
    """Bring a proposal from the prior, through rising powers of the likelihood.

    That needs no derivatives. `tune` may adjust the likelihood to each stage's best point.
    """
    proposal = Mixture.guarded([Component(1, np.zeros(size), np.eye(size))])
    power = 0.0
    tune(np.zeros(size))
    for _ in range(_MOST_TEMPERATURES):
        report("Closing in on the posterior", None)
        points = proposal.draw(rng, _POINTS * size)
        log_likelihoods = target.log_density(points) - log_prior(points)
        possible = np.isfinite(log_likelihoods)
        if possible.sum() < _LEAST_POINTS * size:
            raise FitError(
                "the likelihood is zero almost everywhere that the priors allow; "
                "check that the priors and fixed values are annualised"
            )
        points, log_likelihoods = points[possible], log_likelihoods[possible]
        base = log_prior(points) - proposal.log_density(points)
        enough = max(_KEPT * effective_size(base + power * log_likelihoods), _LEAST_POINTS * size)
        for higher in power + (1 - power) * _STRIDES:
            if effective_size(base + higher * log_likelihoods) > enough:
                power = higher
                break
        log_weights = base + power * log_likelihoods
        proposal = refit(proposal, points, log_weights)
        best = np.argsort(-log_weights)[:_BEST]
        tune(points[best[log_likelihoods[best].argmax()]])
        if power == 1:
            break
    return Sampler(target, proposal, rng, report)
