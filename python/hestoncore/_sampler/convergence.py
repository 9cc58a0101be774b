"""What draws are worth, as Markov chains or as copies of independent points.

The checks on chains are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner,
"Rank-normalization, folding, and localization". ArviZ gives the same figures, but takes longer to
import than most fits take to run.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats

#: The targets that those authors recommend.
MIN_ESS = 400
MAX_R_HAT = 1.01
#: A parameter's ESS is capped at this many times the weights' own, 1 / sum(w²). Its formula is too
#: hopeful when one point holds most of the draws.
_MOST_GAIN = 2
#: Shorter halves of a chain give no pair of autocorrelations.
_SHORTEST_HALF = 4
#: Chains grow by _SPARE times what they seem to need, since that estimate is noisy. The factor
#: stays within _GROWTH: less would diagnose them too often, and more could overshoot far.
_SPARE, _GROWTH = 1.05, (1.1, 1.25)


@dataclass(frozen=True)
class Diagnosis:
    """By parameter: the bulk effective sample size, the mean's Monte Carlo error, and R-hat."""

    ess: dict[str, float]
    error: dict[str, float]
    r_hat: dict[str, float]
    #: Whether R-hat counts. It tests that chains have forgotten their starts, and independent
    #: points have none. Theirs is mere noise, of about 1 + 4 / ESS.
    is_markov: bool = True

    @classmethod
    def of(cls, draws: Mapping[str, Floats]) -> Diagnosis:
        """Diagnose Markov chains, as arrays of shape (chains, draws)."""
        if not draws:
            return cls({}, {}, {})
        figures = _diagnose(np.array(list(draws.values())))
        ess, error, r_hat = (dict(zip(draws, x.tolist(), strict=True)) for x in figures)
        return cls(ess, error, r_hat)

    @classmethod
    def of_copies(cls, draws: Mapping[str, Floats]) -> Diagnosis:
        """Diagnose resampled points. Only R-hat depends on their order."""
        worth = {name: _worth_of_copies(x) for name, x in draws.items()}
        ess, error = ({name: x[i] for name, x in worth.items()} for i in range(2))
        return cls(ess, error, cls.of(draws).r_hat, is_markov=False)

    @property
    def least_ess(self) -> float:
        """The worst parameter's effective sample size."""
        return min(self.ess.values(), default=np.inf)

    @property
    def worst_r_hat(self) -> float:
        """The worst parameter's R-hat, where it counts."""
        return max(self.r_hat.values(), default=1.0) if self.is_markov else 1.0

    @property
    def converged(self) -> bool:
        """Whether every parameter meets the targets."""
        return self.least_ess >= MIN_ESS and self.worst_r_hat < MAX_R_HAT

    def longer(self, length: int) -> int:
        """Choose the next length to try for chains that have not converged."""
        # R-hat's excess over one falls in proportion to the length, as the ESS rises.
        factor = max(MIN_ESS / max(self.least_ess, 1), (self.worst_r_hat - 1) / (MAX_R_HAT - 1))
        return int(length * np.clip(_SPARE * factor, *_GROWTH))

    def missed_targets(self) -> str:
        """Name the worst parameter on each target that was missed."""
        parts = []
        if self.least_ess < MIN_ESS:
            name = min(self.ess, key=self.ess.__getitem__)
            parts.append(f"bulk ESS is {self.least_ess:.0f} for {name} (the target is {MIN_ESS})")
        if self.worst_r_hat >= MAX_R_HAT:
            name = max(self.r_hat, key=self.r_hat.__getitem__)
            parts.append(f"R-hat is {self.worst_r_hat:.3f} for {name} (the limit is {MAX_R_HAT})")
        return " and ".join(parts)


def least_ess_of_copies(draws: Mapping[str, Floats]) -> float:
    """Return `Diagnosis.of_copies(draws).least_ess`, and compute nothing else."""
    return min((_worth_of_copies(x)[0] for x in draws.values()), default=np.inf)


def _worth_of_copies(draws: Floats) -> tuple[float, float]:
    """Return the bulk ESS and the mean's error, where equal draws are copies of one point.

    If point i has the share w[i] of the draws, their mean's variance is the sum of
    w[i]² (x[i] - mean)². The bulk ESS is the variance over that, on the scale of the ranks.
    """
    values, counts = np.unique(draws, return_counts=True)
    if len(values) < 2:
        return 0.0, np.inf
    shares = counts / draws.size
    bulk, plain = ((x - (shares * x).sum()) ** 2 for x in (_rank_scores(counts), values))
    ess = (shares * bulk).sum() / (shares**2 * bulk).sum()
    # A point that holds most of the draws is near their mean, and the formula then overlooks it.
    return float(min(ess, _MOST_GAIN / (shares**2).sum())), float((shares**2 * plain).sum() ** 0.5)


def _rank_scores(ties: NDArray[np.intp]) -> Floats:
    """Return Blom's normal score of each rank, given how many values share it."""
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return _core.normal_quantile((ranks - 3 / 8) / (ties.sum() + 1 / 4))


def _normal_scores(values: Floats) -> Floats:
    """Replace each row's values by the normal quantiles of their ranks. Ties share a rank."""
    rows = values.reshape(len(values), -1)
    scores = np.empty(rows.shape)
    for row, own in zip(rows, scores, strict=True):
        _, places, ties = np.unique(row, return_inverse=True, return_counts=True)
        own[:] = _rank_scores(ties)[places]
    return scores.reshape(values.shape)


def _diagnose(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Take the shape (parameters, chains, draws)."""
    half = draws.shape[2] // 2
    if half < _SHORTEST_HALF:
        return np.zeros(len(draws)), np.full(len(draws), np.inf), np.full(len(draws), np.inf)
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    bulk = _normal_scores(halves)
    tails = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        ess, r_hat = _effective_size(bulk), np.fmax(_r_hat(bulk), _r_hat(tails))
        error = halves.std(axis=(1, 2)) / np.sqrt(_effective_size(halves))
    moved = np.ptp(halves, axis=(1, 2)) > 0
    error, r_hat = (np.where(moved & ~np.isnan(x), x, np.inf) for x in (error, r_hat))
    return np.where(moved, np.nan_to_num(ess), 0), error, r_hat


def _r_hat(chains: Floats) -> Floats:
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return np.asarray(np.sqrt(between / within + 1 - 1 / chains.shape[2]))


def _effective_size(chains: Floats) -> Floats:
    """Sum the autocorrelations in pairs, for as long as those are positive and falling."""
    length, total = chains.shape[2], chains[0].size
    means = chains.mean(axis=2, keepdims=True)
    spectra = np.abs(np.fft.rfft(chains - means, 2 * length)) ** 2
    covariances = np.fft.irfft(spectra.mean(axis=1))[:, :length] / length
    within = covariances[:, :1] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[:, :1] + means.var(axis=1, ddof=1))
    correlations[:, 0] = 1
    even, odd = correlations[:, : length - 2 : 2], correlations[:, 1 : length - 1 : 2]
    pairs = np.minimum.accumulate(even + odd, axis=1)
    pairs[:, -1] = 0
    last = even[np.arange(len(even)), (pairs <= 0).argmax(axis=1)]
    time = 2 * pairs.clip(0).sum(axis=1) - 1 + last.clip(0)
    return np.asarray(total / np.maximum(time, 1 / np.log10(total)))
