"""Finding a posterior's peaks and ridges, by many climbs at once.

A surface maps points to rows of log densities, one for each run of returns, which sum to the
log-likelihood. The prior is standard normal, so every distance here is in its standard deviations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import FitError

LogDensities: TypeAlias = Callable[[Floats], Floats]

#: Bounds on the work of a climb, and on the size of the first proposal.
_MOST_ITERATIONS, _MOST_MODES = 40, 6
#: A step moves no coordinate further than this, since the quadratic model fails far away. It is
#: tried at these multiples, because the Hessian is only estimated.
_LONGEST_STEP = 1.5
_STEP_LENGTHS = np.array([1, 2, 0.35])
#: A place is kept if the log of its mass is within this of the best one's: exp(-10) of the mass
#: moves no figure. A peak may be further below, since a surrogate can rank peaks wrongly.
LOG_MASS_RANGE, _PEAK_LOG_MASS_RANGE = 10, 40
#: Within this, a place holds enough of the mass that a quadrature or a sample must serve it too.
HEAVY = LOG_MASS_RANGE / 3
#: Further climbs start this far out along each axis, where the prior ends. They are held there for
#: a few iterations, so that the other coordinates can find a ridge before they slide back.
_FAR, _HELD_ITERATIONS = 4.0, 3
#: They are not tried where the first peak's curvature predicts a fall of more than this: the data
#: pin such an axis down, and the climb would be wasted.
_STEEP = 500
#: _STARTS climbs begin among _DRAWS points per parameter, drawn from the prior times _WIDER so
#: that some reach its tails. A draw costs one run of the surface, and a climb many.
_DRAWS, _WIDER, _STARTS = 12, 1.3, 3
#: Three peaks, of which one is _APART from the best, show a rugged surface, where one round often
#: misses the highest. Further rounds then have _LATER_STARTS each, up to _MOST_ROUNDS.
_APART, _LATER_STARTS, _MOST_ROUNDS = 0.7, 8, 8
#: A draw lies beyond a valley if the surface is lower at this share of the way to the peak.
_TOWARD = 0.15
#: A climb has arrived when a step's predicted or real gain is less than this. That is within 0.6
#: standard deviations of the peak, from where the proposal's training takes over.
_TOLERANCE = 0.2
#: A climb is given up once it could not matter even if it rose by several more such steps:
#: height + _NEWTON_GAINS (predicted gain) + _LAST_GAINS (last gain) < top - 2 LOG_MASS_RANGE.
_NEWTON_GAINS, _LAST_GAINS = 3, 8
#: Gradients take steps of this many standard deviations, which dwarf a surface's roughness. At
#: first a standard deviation is taken to be this.
_DIFFERENCE, _FIRST_SD = 0.1, 0.2
#: The trust region grows by _EXPAND after a step that rose. Otherwise it shrinks by _SHRINK, to
#: well below the shortest multiple that has just failed.
_EXPAND, _SHRINK = 3, 8
#: No direction has less than this share of the greatest curvature, so that solving is safe.
_CONDITION = 1e-12
#: A point is a further mode if its log density is this far above each higher mode's normal
#: approximation, taken with twice the variance. A proposal's heavy tails cover anything less.
_UNEXPLAINED = 3
#: A coordinate is held by adding this to its curvature, which dwarfs any that data give.
_STIFF = 1e9


@dataclass(frozen=True)
class Mode:
    """A peak or a point on a ridge, with a normal approximation around it."""

    point: Floats
    covariance: Floats
    log_density: float
    #: Whether a climb ended here.
    is_peak: bool = False

    @property
    def log_mass(self) -> float:
        """The log of the posterior mass nearby, up to a constant."""
        return self.log_density + float(np.linalg.slogdet(self.covariance)[1]) / 2

    @cached_property
    def root(self) -> Floats:
        """The covariance's Cholesky factor."""
        return np.asarray(np.linalg.cholesky(self.covariance), float)

    @cached_property
    def _whitener(self) -> Floats:
        return np.asarray(np.linalg.inv(self.root), float)

    def whitened(self, points: Floats) -> Floats:
        """Return the points in its standard units, with a row for each coordinate."""
        return np.asarray(np.einsum("ij,...j->i...", self._whitener, points - self.point))

    def distance(self, points: Floats) -> Any:
        """Return the squared Mahalanobis distance of each point."""
        return (self.whitened(points) ** 2).sum(axis=0)


def log_prior(points: Floats) -> Floats:
    """Evaluate the standard normal prior's log density at points."""
    return np.asarray(-0.5 * (points**2 + np.log(2 * np.pi)).sum(axis=-1))


class Search(NamedTuple):
    """What `search` found, with the heaviest first."""

    modes: list[Mode]
    #: False if even its last rounds found a higher peak, so that there may be one higher still.
    is_settled: bool


def search(
    surface: LogDensities, guesses: Floats, rng: np.random.Generator, patience: int = 3
) -> Search:
    """Climb in rounds. Among several peaks, go on until `patience` in a row find none higher."""
    visited = _round(surface, guesses, _STARTS, rng)
    first, *others = _unexplained(visited)
    rivals = [math.dist(x.point, first.point) for x in others if x.is_peak]
    left = patience * (len(rivals) > 1 and max(rivals) > _APART)
    for _ in range(_MOST_ROUNDS):
        if not left:
            break
        best = max(visited, key=lambda mode: mode.log_density)
        found = _round(surface, guesses[:0], _LATER_STARTS, rng, best)
        is_higher = max(x.log_density for x in found) > best.log_density + _UNEXPLAINED
        visited, left = visited + found, patience if is_higher else left - 1
    return Search(_unexplained(visited), is_settled=not left)


def _round(
    surface: LogDensities,
    guesses: Floats,
    count: int,
    rng: np.random.Generator,
    known: Mode | None = None,
) -> list[Mode]:
    """Climb from guesses and draws of the prior, and then from places far from the best found."""
    size = guesses.shape[1]
    draws = _WIDER * rng.standard_normal((_DRAWS * (size + 2), size))
    heights = _heights(surface, draws)
    order = np.argsort(-heights)
    draws, heights = draws[order], heights[order]
    # A good draw that is far from every better one is likely on a slope of its own.
    good = draws[: len(draws) // 2]
    distances = ((good[:, None] - good) ** 2).sum(axis=2)
    apart = np.where(np.tri(len(good), k=-1, dtype=bool), distances, np.inf).min(axis=1)
    chosen = np.argsort(-apart)[:count]
    visited = climb(surface, np.concatenate([guesses, draws[chosen]]), known=known)
    tops = [*visited[:1], *filter(None, [known])]
    best = max(tops, key=lambda mode: mode.log_density)
    starts, held = _far_ends(surface, tops[0])
    rest = np.setdiff1d(np.flatnonzero(np.isfinite(heights)), chosen)
    beyond = _beyond_valleys(surface, draws[rest], heights[rest], best)
    if len(starts) or len(beyond):
        held = np.concatenate([held, np.zeros_like(beyond)])
        visited += climb(surface, np.concatenate([starts, beyond]), held=held, known=best)
    return [*visited, *filter(None, [known])]


def _far_ends(surface: LogDensities, peak: Mode) -> tuple[Floats, Floats]:
    """Return starts at the prior's ends, and for each a row with a one at its axis."""
    size = len(peak.point)
    axes, far = np.repeat(np.arange(size), 2), np.tile([-_FAR, _FAR], size)
    gaps, variances = far - peak.point[axes], np.diag(peak.covariance)[axes]
    tried = (np.abs(gaps) > 1) & (gaps**2 / (2 * variances) < _STEEP)
    held = np.eye(size)[axes]
    if not tried.any():
        return held[:0], held[:0]
    # The other coordinates either stay, or follow the ridge as far as it is straight.
    moves = np.array([held, peak.covariance[axes] / variances[:, None]])
    starts = (peak.point + moves * gaps[:, None])[:, tried]
    heights = _heights(surface, starts.reshape(-1, size)).reshape(2, -1)
    return starts[heights.argmax(axis=0), np.arange(tried.sum())], held[tried]


def _beyond_valleys(surface: LogDensities, draws: Floats, heights: Floats, peak: Mode) -> Floats:
    """Return the first few draws from which the way to a peak leads down."""
    if not len(draws):
        return draws
    return draws[_heights(surface, draws + _TOWARD * (peak.point - draws)) < heights][:_STARTS]


def modes_from(
    surface: LogDensities,
    starts: Floats,
    others: Sequence[Mode] = (),
    tolerance: float = _TOLERANCE,
) -> list[Mode]:
    """Climb from these points alone. `others` are places from a like surface."""
    heights = _heights(surface, np.array([x.point for x in others])).tolist() if others else []
    others = [replace(x, log_density=y) for x, y in zip(others, heights, strict=True)]
    return _unexplained([*climb(surface, starts, tolerance=tolerance), *others])


def _heights(surface: LogDensities, points: Floats) -> Floats:
    return np.asarray(surface(points).sum(axis=1) + log_prior(points))


def _unexplained(visited: list[Mode]) -> list[Mode]:
    """Keep the places that are much higher than the curvature of those above them predicts."""
    kept: list[Mode] = []
    for mode in sorted(visited, key=lambda mode: -mode.log_density):
        if kept and mode.log_mass < kept[0].log_mass - (
            _PEAK_LOG_MASS_RANGE if mode.is_peak else LOG_MASS_RANGE
        ):
            continue
        if all(
            mode.log_density > x.log_density - x.distance(mode.point) / 4 + _UNEXPLAINED
            for x in kept
        ):
            kept.append(mode)
        if len(kept) == _MOST_MODES:
            break
    return sorted(kept, key=lambda mode: -mode.log_mass)


def climb(
    surface: LogDensities,
    starts: Floats,
    *,
    held: Floats | None = None,
    known: Mode | None = None,
    prior_power: float = 1,
    tolerance: float = _TOLERANCE,
) -> list[Mode]:
    """Maximise the log-likelihood plus a power of the log prior. Return the trail, highest first.

    The steps are Newton's, with the outer product of the runs' gradients for the Hessian (Berndt,
    Hall, Hall and Hausman). A climb ends when it meets a higher one, or cannot hope to matter.
    `held` has a row for each start, with a one at any axis on which it waits at first.
    """
    size = starts.shape[1]
    identity = np.eye(size)

    def measure(points: Floats) -> tuple[Floats, Floats]:
        rows = surface(points.reshape(-1, size)).reshape(*points.shape[:-1], -1)
        return rows, rows.sum(axis=-1) + prior_power * log_prior(points)

    points, (rows, heights) = starts, measure(starts)
    going = np.isfinite(heights)
    if known is None and not going.any():
        raise FitError(
            "the returns are impossible wherever the search began; check that the priors and "
            "fixed values are annualised"
        )
    stiffness = np.zeros_like(starts) if held is None else _STIFF * held
    curvature, reach = np.full(starts.shape, _FIRST_SD**-2), np.full(len(starts), _LONGEST_STEP)
    trail: list[Mode] = []
    top = known
    for iteration in range(_MOST_ITERATIONS):
        state = points, rows, heights, stiffness, curvature, reach
        points, rows, heights, stiffness, curvature, reach = (x[going] for x in state)
        if not len(points):
            break
        waiting = held is not None and iteration < _HELD_ITERATIONS
        sizes = _DIFFERENCE / np.sqrt(np.maximum(curvature, 1))
        nudged = measure(points[:, None] + sizes[..., None] * identity)[0]
        slopes = (nudged - rows[:, None]) / sizes[..., None]
        slopes[~np.isfinite(slopes).all(axis=2)] = 0
        centred = slopes - slopes.mean(axis=2, keepdims=True)
        information = np.einsum("kib,kjb->kij", centred, centred)
        curvature = np.einsum("kii->ki", information) + prior_power
        gradient = slopes.sum(axis=2) + sizes * (curvature - prior_power) / 2 - prior_power * points
        information += (prior_power + _CONDITION * curvature.max(axis=1))[:, None, None] * identity
        step = np.linalg.solve(
            information + waiting * stiffness[..., None] * identity, gradient[..., None]
        )[..., 0]
        predicted = np.einsum("ki,ki->k", gradient, step) / 2
        longest = np.abs(step).max(axis=1)
        step *= np.minimum(1, reach / np.maximum(longest, 1e-300))[:, None]
        trials = points[:, None] + _STEP_LENGTHS[:, None] * step[:, None]
        trial_rows, trial_heights = measure(trials)
        best = np.arange(len(points)), trial_heights.argmax(axis=1)
        gain = trial_heights[best] - heights
        rose = gain > 0
        points = np.where(rose[:, None], trials[best], points)
        rows = np.where(rose[:, None], trial_rows[best], rows)
        heights = np.where(rose, trial_heights[best], heights)
        was_free, length = longest <= reach, np.minimum(longest, reach)
        reach = np.where(rose, np.minimum(_EXPAND * reach, _LONGEST_STEP), length / _SHRINK)

        # Rounding can leave a direction with no curvature, or less.
        curvatures, axes = np.linalg.eigh(information)
        curvatures = np.maximum(curvatures, _CONDITION * curvatures[:, -1:])
        covariances = np.einsum("kil,kl,kjl->kij", axes, 1 / curvatures, axes)
        here = list(map(Mode, points, covariances, heights.tolist()))
        top = max([*here, *filter(None, [top])], key=lambda mode: mode.log_density)
        may_matter = (
            heights + _NEWTON_GAINS * predicted + _LAST_GAINS * np.maximum(gain, 0)
            > top.log_density - 2 * LOG_MASS_RANGE
        )
        arrived = (
            (predicted < tolerance)
            | (rose & was_free & (gain < tolerance))
            | (reach < sizes.min(axis=1))
        )
        met = (heights < top.log_density) & (top.distance(points) < 2 * size)
        going = (may_matter | (iteration == 0)) & ~met & (waiting | ~arrived)
        ended = (arrived & ~met & (not waiting)).tolist()
        trail = [replace(x, is_peak=end) for x, end in zip(here, ended, strict=True)] + trail
    return sorted(trail, key=lambda mode: -mode.log_density)
