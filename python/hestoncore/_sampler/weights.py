"""What importance weights are worth, and whether their tail can be trusted."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._sampler.modes import Mode

#: From this tail index on, a weighted mean converges too slowly to be trusted at any size.
MAX_TAIL_INDEX = 0.7
#: A point with this share of all the weight marks a region that the proposal has missed.
OUTSIZE = 0.03
#: Tails move the means most, so a point z standard deviations out is measured and trained on as if
#: its weight were (1 + min(z², _FURTHEST)) ** _EMPHASIS times larger.
_EMPHASIS, _FURTHEST = 1.2, 50
#: A sample with less than this share of a joined one is too short to show a tail.
_NOTICED = 0.3
#: If the largest weights mostly tie, to within _TIED, no Pareto law fits them. The tail then counts
#: as light if the very largest exceeds the others by less than _HARMLESS times their size.
_TIED, _HARMLESS = 1e-9, 9
#: Tempering lowers the power by this factor, at most so many times: down to a millionth in all.
_COOLING, _COOLINGS = 0.8, 60
_TINY = np.finfo(float).tiny


def normalised(log_weights: Floats) -> Floats:
    """Return weights that sum to one."""
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def effective_size(log_weights: Floats) -> float:
    """Count how many equally weighted points the weighted ones are worth."""
    return (
        float(1 / (normalised(log_weights) ** 2).sum()) if np.isfinite(log_weights).any() else 0.0
    )


def tempered(log_weights: Floats, size: float) -> Floats:
    """Return the weights, to the highest power at which they are worth `size` points."""
    for _ in range(_COOLINGS):
        if effective_size(log_weights) >= size:
            break
        log_weights = _COOLING * log_weights
    return normalised(log_weights)


def moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and covariance under weights that sum to one."""
    # einsum, unlike a matrix product, never wakes BLAS threads that would fight the filter's.
    mean = np.einsum("n,ni->i", weights, points)
    centred = np.ascontiguousarray((points - mean).T)
    return mean, np.einsum("in,jn->ij", centred * weights, centred)


def emphasis(points: Floats, overall: Mode) -> Floats:
    """Return the log of how much more than its weight a point matters to the coordinates' means."""
    squares = (points - overall.point) ** 2 / np.diag(overall.covariance)
    return np.asarray(np.log1p(np.minimum(squares.max(axis=1), _FURTHEST)) * _EMPHASIS)


def tail_index(log_weights: Floats) -> float:
    """Estimate the shape of a generalised Pareto law for the largest weights.

    The check is that of Vehtari, Simpson, Gelman, Yao and Gabry, "Pareto smoothed importance
    sampling", and the estimator that of Zhang and Stephens, "A new and efficient estimation method
    for the generalized Pareto distribution".
    """
    return _pareto_fit(np.sort(normalised(log_weights[np.isfinite(log_weights)])))[0]


def tail_limit(count: int) -> float:
    """Return the tail index from which so many weights are too few, by the same authors' rule."""
    return min(1 - 1 / math.log10(max(count, 10)), MAX_TAIL_INDEX)


def _pareto_fit(weights: Floats) -> tuple[float, Floats]:
    """Return the shape, and the fitted quantiles that replace the largest of sorted weights.

    The tail's length, the grid of rates and the prior on the shape are those of the two papers.
    """
    count = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    if count < 5:
        return math.inf, weights[:0]
    threshold = weights[-count - 1]
    excess = weights[-count:] - threshold
    quartile = excess[int(count / 4 + 0.5) - 1]
    if quartile < _TIED * weights[-1]:
        return 0.0 if excess[-1] < _HARMLESS * threshold else math.inf, weights[:0]
    size = 30 + math.isqrt(count)
    rates = 1 / excess[-1] + (1 - np.sqrt(size / (np.arange(size) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = (rates * normalised(count * (np.log(-rates / shapes) - shapes - 1))).sum()
    raw = np.log1p(-rate * excess).mean()
    shape = float((count * raw + 5) / (count + 10))
    quantiles = np.expm1(-shape * np.log1p(-(np.arange(count) + 0.5) / count)) * (
        -raw / rate / shape
    )
    return shape, np.minimum(threshold + quantiles, weights[-1])


class Weighted(NamedTuple):
    """Points with positive weights, and the log evidence with its standard error."""

    points: Floats
    log_weights: Floats
    evidence: tuple[float, float]
    tail_index: float

    @classmethod
    def of(cls, points: Floats, log_weights: Floats) -> Weighted:
        """Take independent draws, whose mean weight is the evidence, and smooth the largest."""
        kept, count = np.isfinite(log_weights), len(log_weights)
        if not kept.any():
            return cls(points[kept], log_weights[kept], (-math.inf, math.inf), math.inf)
        weights = normalised(log_weights[kept])
        error = math.sqrt(max((weights**2).sum() - 1 / count, 0))
        evidence = float(np.logaddexp.reduce(log_weights[kept])) - math.log(count), error
        order = np.argsort(weights)
        index, largest = _pareto_fit(weights[order])
        # Smoothing would hide a weight that marks a missed region, so such a one stays.
        if weights.max() < OUTSIZE:
            weights[order[len(order) - len(largest) :]] = largest
        return cls(points[kept], np.log(weights + _TINY), evidence, index)

    def joined(self, other: Weighted) -> Weighted:
        """Join a later sample, each in proportion to its effective size.

        If this one missed some of the mass, its evidence is lower, and it counts that much less.
        """
        if not (len(self.points) and len(other.points)):
            return max(self, other, key=lambda x: len(x.points))
        both = self, other
        sizes = [x.size + 1 for x in both]
        (values, errors) = np.transpose([x.evidence for x in both])
        shares = normalised(np.log(sizes) + np.minimum(values - values[1], 0))
        parts = [
            np.log(normalised(x.log_weights) * s + _TINY) for x, s in zip(both, shares, strict=True)
        ]
        return Weighted(
            np.concatenate([self.points, other.points]),
            np.concatenate(parts),
            (float(shares @ values), math.hypot(*(shares * errors))),
            max(x.tail_index for x, s in zip(both, shares, strict=True) if s > _NOTICED),
        )

    @property
    def tail_limit(self) -> float:
        """The tail index that a sample of this length must stay under."""
        return tail_limit(len(self.points))

    @property
    def has_light_tail(self) -> bool:
        """Whether it does."""
        return self.tail_index < self.tail_limit

    @property
    def size(self) -> float:
        """The effective sample size: of the weights, or of a coordinate's mean if that is less."""
        if len(self.points) < 2:
            return 0.0
        weights = normalised(self.log_weights)
        squares = (self.points - np.einsum("n,ni->i", weights, self.points)) ** 2
        spread, error = (np.einsum("n,ni->i", w, squares) for w in (weights, weights**2))
        return float(np.min(spread / (error + _TINY), initial=1 / (weights**2).sum()))
