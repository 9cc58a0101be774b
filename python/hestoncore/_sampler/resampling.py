"""From weighted points to equally weighted draws, laid out as chains."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._sampler.weights import Weighted, normalised


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> Any:
    """Choose indices by weight, systematically."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])


def as_chains(sample: Weighted, chains: int, draws: int, rng: np.random.Generator) -> Floats:
    """Resample into the shape (chains, draws, parameters).

    The points are shuffled once, and cut into parts of nearly equal weight. Each chain comes from a
    part of its own, so the chains differ as independent runs would. A point's copies stay together,
    so the autocorrelation shows what the weights are worth.
    """
    order = rng.permutation(len(sample.points))
    weights = normalised(sample.log_weights)[order]
    middles = np.cumsum(weights) - weights / 2
    cuts = np.searchsorted(middles, np.arange(1, chains) / chains)
    parts = np.split(np.arange(len(order)), cuts)
    if all(map(len, parts)):
        chosen = np.array([part[resampled(weights[part], draws, rng)] for part in parts])
    else:
        # One point outweighs a whole chain, and has to fill several.
        chosen = resampled(weights, chains * draws, rng).reshape(chains, draws)
    return np.asarray(sample.points[order[chosen]])
