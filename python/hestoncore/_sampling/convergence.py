"""Convergence checks on chains of draws.

They are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization". ArviZ gives the same figures, but takes longer to import than most fits take to run.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats

MIN_ESS = 400
MAX_R_HAT = 1.01


@dataclass(frozen=True)
class Diagnosis:
    """Rank-normalised bulk effective sample size and split R-hat, by parameter."""

    ess: dict[str, float]
    r_hat: dict[str, float]

    @classmethod
    def of(cls, draws: Mapping[str, Floats]) -> Diagnosis:
        """Diagnose arrays of shape (chains, draws)."""
        if not draws:
            return cls({}, {})
        ess, r_hat = _diagnose(np.array(list(draws.values())))
        return cls(*(dict(zip(draws, x.tolist(), strict=True)) for x in (ess, r_hat)))

    @property
    def least_ess(self) -> float:
        """The worst parameter's effective sample size."""
        return min(self.ess.values(), default=np.inf)

    @property
    def worst_r_hat(self) -> float:
        """The worst parameter's R-hat."""
        return max(self.r_hat.values(), default=1.0)

    @property
    def converged(self) -> bool:
        """Whether every parameter meets both targets."""
        return self.least_ess >= MIN_ESS and self.worst_r_hat < MAX_R_HAT

    def longer(self, length: int) -> int:
        """Choose the next length to try for chains that have not converged."""
        # R-hat's excess over one falls in proportion to the length, as the ESS rises.
        factor = max(MIN_ESS / max(self.least_ess, 1), (self.worst_r_hat - 1) / (MAX_R_HAT - 1))
        return int(length * np.clip(1.1 * factor, 1.2, 1.6))

    def shortfall(self) -> str:
        """Name the worst parameter on each target that was missed."""
        parts = []
        if self.least_ess < MIN_ESS:
            name = min(self.ess, key=self.ess.__getitem__)
            parts.append(f"bulk ESS is {self.least_ess:.0f} for {name} (the target is {MIN_ESS})")
        if self.worst_r_hat >= MAX_R_HAT:
            name = max(self.r_hat, key=self.r_hat.__getitem__)
            parts.append(f"R-hat is {self.worst_r_hat:.3f} for {name} (the limit is {MAX_R_HAT})")
        return " and ".join(parts)


def normal_scores(values: Floats) -> Floats:
    """Replace each row's values by the normal quantiles of their ranks. Ties share a rank."""
    rows, count = values.reshape(len(values), -1), values[0].size
    scores = np.empty(rows.shape)
    for row, own in zip(rows, scores, strict=True):
        _, places, ties = np.unique(row, return_inverse=True, return_counts=True)
        own[:] = _core.normal_quantile(
            (np.cumsum(ties) - (ties - 1) / 2 - 3 / 8) / (count + 1 / 4)
        )[places]
    return scores.reshape(values.shape)


def _diagnose(draws: Floats) -> tuple[Floats, Floats]:
    """Take the shape (parameters, chains, draws)."""
    half = draws.shape[2] // 2
    if half < 4:
        return np.zeros(len(draws)), np.full(len(draws), np.inf)
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    bulk = normal_scores(halves)
    tails = normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        ess, r_hat = _effective_size(bulk), np.fmax(_r_hat(bulk), _r_hat(tails))
    moved = np.ptp(halves, axis=(1, 2)) > 0
    return np.where(moved, np.nan_to_num(ess), 0), np.where(moved & ~np.isnan(r_hat), r_hat, np.inf)


def _r_hat(chains: Floats) -> Floats:
    within, between = (
        chains.var(axis=2, ddof=1).mean(axis=1),
        chains.mean(axis=2).var(axis=1, ddof=1),
    )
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
