"""Convergence checks on chains of draws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hestoncore._base.lazy import imported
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
        found = {name: _diagnose(chains) for name, chains in draws.items()}
        return cls({k: v[0] for k, v in found.items()}, {k: v[1] for k, v in found.items()})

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


def _diagnose(chains: Floats) -> tuple[float, float]:
    array_stats = imported("arviz_stats.base").array_stats
    if chains.shape[1] < 8 or np.ptp(chains) == 0:
        return 0.0, np.inf
    # A lone chain is compared with itself, half against half.
    half = chains.shape[1] // 2
    several = chains if len(chains) > 1 else chains[0, : 2 * half].reshape(2, half)
    with np.errstate(divide="ignore", invalid="ignore"):
        ess, r_hat = float(array_stats.ess(chains)), float(array_stats.rhat(several))
    return (0.0 if np.isnan(ess) else ess), (np.inf if np.isnan(r_hat) else r_hat)
