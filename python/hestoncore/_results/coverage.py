"""Tests of a value at risk against the losses that followed."""

from __future__ import annotations

import numpy as np

from hestoncore._base.lazy import special
from hestoncore._base.types import Floats


def coverage(losses: Floats, limits: Floats, level: float) -> dict[str, float]:
    """Count the breaches, test their rate and their clustering, and score the quantile.

    The tests are those of Kupiec, "Techniques for verifying the accuracy of risk measurement
    models", and Christoffersen, "Evaluating interval forecasts".
    """

    def best(counts: Floats) -> float:
        """Return the highest log-likelihood of counts of two outcomes."""
        return float(special.xlogy(counts, counts / max(counts.sum(), 1)).sum())

    breached = losses > limits
    counts = np.bincount(breached, minlength=2).astype(float)
    rate = 2 * (best(counts) - special.xlogy(counts, [level, 1 - level]).sum())
    pairs = np.bincount(2 * breached[:-1] + breached[1:], minlength=4).reshape(2, 2).astype(float)
    clustering = 2 * (best(pairs[0]) + best(pairs[1]) - best(pairs.sum(axis=0)))
    return {
        "breaches": int(counts[1]),
        "expected": len(losses) * (1 - level),
        "kupiec_p": float(special.chdtrc(1, max(rate, 0))),
        "independence_p": float(special.chdtrc(1, max(clustering, 0))),
        "christoffersen_p": float(special.chdtrc(2, max(rate + clustering, 0))),
        "quantile_loss": float(np.mean((losses - limits) * (breached - (1 - level)))),
    }
