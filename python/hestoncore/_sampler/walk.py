"""A self-tuning random walk that tries many candidates at once.

The candidates are scattered around a random centre, of which the current point is one more such
scatter (Tjelmeland, "Using all Metropolis-Hastings proposals to estimate mean values"). All are
then exchangeable, so choosing one in proportion to its density leaves that density unchanged.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._sampler.target import LANES

#: Offers scatter with this share of the accepted moves' covariance, which shrinks them while few
#: are taken. That is a running mean in which each chain's move has the weight _PER_MOVE, and a
#: sweep's at most _PER_SWEEP, so that it forgets its start within the warm-up and is not noisy.
_SCATTER, _PER_MOVE, _PER_SWEEP = 0.9, 0.008, 0.05


def choose(log_densities: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """Draw one column for each row, in proportion to its density. NaN counts as impossible."""
    heights = log_densities + rng.gumbel(size=log_densities.shape)
    return np.asarray(np.where(np.isnan(heights), -np.inf, heights).argmax(axis=1))


class Walk:
    """Moves some of the coordinates of several chains."""

    def __init__(self, axes: list[int], covariance: Floats, candidates: int = LANES) -> None:
        self.axes, self._candidates = axes, candidates
        self._covariance = covariance[np.ix_(axes, axes)]

    def offer(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Return candidates of shape (chains, candidates, coordinates); the first is the point."""
        noise = rng.standard_normal((len(points), self._candidates, len(self.axes)))
        root = np.linalg.cholesky(self._covariance)
        cloud = np.repeat(points[:, None], self._candidates, axis=1)
        cloud[..., self.axes] += np.einsum("ij,cnj->cni", root, noise - noise[:, :1])
        return cloud

    def take(self, cloud: Floats, chosen: NDArray[np.intp], adapt: bool) -> Floats:
        """Return the chosen points. Adapting makes later offers resemble the moves just made."""
        points = cloud[np.arange(len(cloud)), chosen]
        if adapt:
            moves = (points - cloud[:, 0])[:, self.axes]
            recent = _SCATTER * np.einsum("ci,cj->ij", moves, moves) / len(moves)
            self._covariance += min(_PER_MOVE * len(moves), _PER_SWEEP) * (
                recent - self._covariance
            )
        return points
