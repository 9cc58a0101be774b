"""Running the importance sampler as a request asks, and saying how it went."""

from __future__ import annotations

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import FitError
from hestoncore._fit.estimators.estimate import Estimate, Request
from hestoncore._model.space import Space
from hestoncore._sampler import convergence
from hestoncore._sampler.resampling import as_chains
from hestoncore._sampler.sampler import Sampler

#: An effective point has about this many draws, so that copying them loses little.
_COPIES = 3
#: Chains of a fixed length are worth at least this many draws, since fewer weights have no tail to
#: check. Chains of a free length are at least this long, so that R-hat can be computed.
_LEAST_WORTH, _LEAST_LENGTH = 40, 100
#: If a parameter is worth less than the weights, the size wanted grows by a factor between these:
#: enough to make progress, and not so much that one noisy ESS doubles the work.
_GROWTH = 1.02, 1.5
#: Above this noise, the filter and not the proposal is what holds a run back.
_NOISY = 1.3
#: The tail index that is reported where there are too few weights to give one.
_HEAVIEST = 10


def run(sampler: Sampler, request: Request, space: Space) -> Estimate:
    """Sample, and keep what Ctrl-C leaves."""
    size: float = convergence.MIN_ESS
    if request.draws:
        size = max(request.chains * request.draws / _COPIES, _LEAST_WORTH)
    complete, reached = True, False
    try:
        while True:
            reached = sampler.sample_until(size)
            points = _draws(sampler, request)
            ess = convergence.least_ess_of_copies(space.varying(space.by_name(points)))
            if request.draws or ess >= convergence.MIN_ESS or not reached:
                break
            assert sampler.sample is not None
            growth = min(max(convergence.MIN_ESS / max(ess, 1), _GROWTH[0]), _GROWTH[1])
            size = growth * sampler.sample.size
    except KeyboardInterrupt:
        if sampler.sample is None:
            raise
        complete = False
        points = _draws(sampler, request, is_cut_short=True)
    sample, target = sampler.sample, sampler.target
    assert sample is not None
    info = {
        "filter_runs": target.runs,
        "importance_ess": sample.size,
        "tail_index": min(sample.tail_index, _HEAVIEST),
        "tail_limit": sample.tail_limit,
        "particles": target.particles,
        "likelihood_noise": target.noise,
    }
    cause = None if reached or request.draws else _cause(sampler, size)
    doubts: tuple[str, ...] = ()
    if complete and not sample.has_light_tail:
        doubts = (
            "the draws have not converged: a few carry outsize weights, with a tail index of "
            f"{info['tail_index']:.2f} (the limit is {info['tail_limit']:.2f}), so part of "
            f"the posterior may be missed; {cause or 'ask for more draws'}",
        )
    if complete and target.likelihood.doubt:
        doubts = (f"the draws have not converged: {target.likelihood.doubt}",)
    return Estimate(
        space.by_name(points),
        space.priors,
        info,
        evidence=sample.evidence if complete else None,
        doubts=doubts,
        complete=complete,
        cause=cause,
    )


def _draws(sampler: Sampler, request: Request, *, is_cut_short: bool = False) -> Floats:
    sample, chains = sampler.sample, request.chains
    if sample is None or not len(sample.points):
        raise FitError(
            "the likelihood is zero wherever it was tried; check that the priors and fixed "
            "values are annualised"
        )
    worth = int(_COPIES * sample.size) // chains
    length = request.draws or max(
        _LEAST_LENGTH, (_COPIES + 1) * convergence.MIN_ESS // chains, worth
    )
    return as_chains(
        sample, chains, min(length, max(worth, 2)) if is_cut_short else length, sampler.rng
    )


def _cause(sampler: Sampler, size: float) -> str:
    target = sampler.target
    if target.noise > _NOISY:
        remedy = "fit a shorter period, or a model with jumps"
        return (
            f"with {target.particles} particles the log-likelihood is still uncertain by "
            f"{target.noise:.1f}; {remedy if target.may_choose else 'use more particles'}"
        )
    if sampler.is_spent(size):
        return (
            "ten times the usual work found no proposal of the posterior's shape; set draws to "
            "run longer, or give the weakly identified parameters tighter priors"
        )
    return (
        "more draws did not help, as when the variance sits at zero or a crash needs a model with "
        "jumps"
    )
