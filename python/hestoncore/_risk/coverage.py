"""Tests of risk forecasts against the losses that followed."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import pd, special


def coverage_table(
    losses: Floats, tail_chances: Floats, limits: pd.DataFrame, shortfalls: pd.DataFrame
) -> pd.DataFrame:
    """Run every test at each level, for which the last two tables have a column."""
    rows = [
        {
            **coverage(losses, limits[x].to_numpy(), x),
            "shortfall_p": shortfall_p(tail_chances, x),
            "fz0_loss": fz0_losses(
                losses, limits[x].to_numpy(), shortfalls[x].to_numpy(), x
            ).mean(),
        }
        for x in limits.columns.astype(float)
    ]
    return pd.DataFrame(rows, pd.Index(limits.columns, name="level"))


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


def fz0_losses(losses: Floats, limits: Floats, shortfalls: Floats, level: float) -> Floats:
    """Score a value at risk and an expected shortfall together. Lower is better.

    This is the loss of Patton, Ziegel and Chen, "Dynamic semiparametric models for expected
    shortfall". It is infinite where the shortfall is no loss.
    """
    size = np.where(shortfalls > 0, shortfalls, 1)
    scores = (np.maximum(losses - limits, 0) / (1 - level) + limits) / size + np.log(size) - 1
    return np.where(shortfalls > 0, scores, np.inf)


def shortfall_p(tail_chances: Floats, level: float) -> float:
    """Test how far the losses went into the tail, from each one's forecast chance of being passed.

    This is the unconditional test of Du and Escanciano, "Backtesting expected shortfall".
    """
    tail = 1 - level
    depths = np.maximum(1 - tail_chances / tail, 0)
    z = (depths.mean() - tail / 2) / math.sqrt(tail * (1 / 3 - tail / 4) / len(depths))
    return float(2 * special.ndtr(-abs(z)))


def traffic_light(tail_chances: Floats) -> str:
    """Give the Basel Committee's zone for the breaches at 99% in the last 250 forecasts."""
    latest = tail_chances[-250:]
    chance = special.bdtr(int((latest < 0.01).sum()), len(latest), 0.01)
    return (
        "green"
        if chance < 0.95 or not (latest < 0.01).any()
        else "yellow"
        if chance < 0.9999
        else "red"
    )


def mean_and_error(gaps: Floats) -> tuple[float, float]:
    """Return the mean of serially correlated gaps, and Newey and West's standard error for it."""
    count, centred = len(gaps), gaps - gaps.mean()
    lags = min(int(4 * (count / 100) ** (2 / 9)), count - 1)
    # Bartlett's weights are those of the squared moving sums.
    sums = np.convolve(centred, np.ones(lags + 1))
    return float(gaps.mean()), math.sqrt((sums**2).sum() / (lags + 1)) / count


def diebold_mariano_p(gaps: Floats) -> float:
    """Test whether gaps between two forecasts' scores have a mean of zero."""
    mean, error = mean_and_error(gaps)
    return float(2 * special.ndtr(-abs(mean) / error)) if error > 0 else float(mean == 0)
