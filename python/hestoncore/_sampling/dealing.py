"""From weighted points to equally weighted draws, laid out as chains."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hestoncore._base.types import Floats
from hestoncore._sampling.convergence import normal_scores
from hestoncore._sampling.weights import Weighted, normalised

_ORDERS, _ATTEMPTS = 24, 12


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> Any:
    """Choose indices by weight, systematically."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])


def dealt(
    sample: Weighted,
    chains: int,
    draws: int,
    rng: np.random.Generator,
    passes: Callable[[Floats], bool],
) -> Floats:
    """Resample into the shape (chains, draws, parameters).

    A point's copies stay together, so the autocorrelation shows what the weights are worth. The
    order of the points means nothing, and one is chosen in which the chains' halves look alike.
    """
    chosen = resampled(normalised(sample.log_weights), chains * draws, rng)
    rows, firsts, counts = np.unique(chosen, return_index=True, return_counts=True)
    values = sample.points[chosen].T
    folded = np.abs(values - np.median(values, axis=1, keepdims=True))
    sums = normal_scores(np.concatenate([values, folded]))[:, firsts].T * counts[:, None]
    edges = np.arange(2 * chains) * draws // 2

    def imbalance(order: Any) -> float:
        cuts = np.searchsorted(np.cumsum(counts[order]), edges, side="right")
        return float((np.add.reduceat(sums[order], cuts) ** 2).sum(axis=0).max())

    for _ in range(_ATTEMPTS):
        order = min(
            (rng.permutation(len(rows)) for _ in range(_ORDERS if len(rows) < 5000 else 1)),
            key=imbalance,
        )
        points: Floats = sample.points[np.repeat(rows[order], counts[order])].reshape(
            chains, draws, -1
        )
        if passes(points):
            break
    return points
