"""Least squares in volatility, by Levenberg and Marquardt's steps, for many problems at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._options.calibration.space import Space

#: The slopes that are held at once.
_MOST_CELLS = 4_000_000
#: A step moves no normal score by more than this.
_LONGEST_STEP = 2.0


class Found(NamedTuple):
    """A row for each problem."""

    points: Floats
    #: The model's volatilities, and their slopes in the point.
    fitted: Floats
    slopes: Floats
    losses: Floats
    is_done: NDArray[np.bool_]

    def take(self, rows: list[int] | NDArray[np.intp]) -> Found:
        """Select problems."""
        arrays: list[Any] = [*self]
        return Found(*(x[rows] for x in arrays))


@dataclass(frozen=True)
class Goal:
    """The loss: half of ``|weights (fitted - targets)|² + |point - centre|²``.

    With a finite `cutoff`, residuals beyond it count less and less, as under Cauchy's law.
    """

    weights: Floats
    #: These have a row for each problem, or one for all.
    targets: Floats
    centres: Floats
    cutoff: float = np.inf

    def terms(
        self, rows: NDArray[np.intp], points: Floats, fitted: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the losses, the residuals, the weights for the next step, and the prior's pull."""
        residuals = fitted - self.targets[rows % len(self.targets)]
        squares, pull = (
            (self.weights * residuals) ** 2,
            points - self.centres[rows % len(self.centres)],
        )
        weights = self.weights**2 / (1 + squares / self.cutoff**2)
        if self.cutoff < np.inf:
            squares = self.cutoff**2 * np.log1p(squares / self.cutoff**2)
        losses = (squares.sum(axis=1) + (pull**2).sum(axis=1)) / 2
        return np.where(np.isfinite(losses), losses, np.inf), residuals, weights, pull


@dataclass(frozen=True)
class Search:
    """The quotes' terms, and the parameters' coordinates."""

    surface: _core.Surface
    space: Space
    threads: int

    def start(self, points: Floats) -> Found:
        """Evaluate the model at some points."""
        values, scales = self.space.values(points)
        fitted, slopes = self.surface.evaluate(values, self.threads)
        slopes = slopes[:, :, self.space.places] * scales[:, None]
        fitted[~np.isfinite(slopes.sum(axis=(1, 2)))] = np.nan
        return Found(points, fitted, slopes, np.zeros(len(points)), np.zeros(len(points), bool))

    def minimise(self, start: Found, goal: Goal, tolerance: float, most_steps: int) -> Found:
        """Step until a full step would lower each loss by less than the tolerance."""
        points, fitted, slopes, _, is_done = start.take(np.arange(len(start.points)))
        every, damping = np.arange(len(points)), np.full(len(points), 1e-6)
        losses, *state = goal.terms(every, points, fitted)
        rows, eye = every[np.isfinite(losses)], np.eye(points.shape[1])
        is_done[:] = False
        for _ in range(most_steps):
            residuals, weights, pull = (x[rows] for x in state)
            weighted = slopes[rows].swapaxes(1, 2) * weights[:, None]
            gradient = (weighted @ residuals[..., None])[..., 0] + pull
            # A parameter that is pressed against its limit stays there.
            here = points[rows]
            is_free = ~np.where(gradient > 0, here <= self.space.lowest, here >= self.space.highest)
            curvature = (weighted @ slopes[rows]) * (is_free[:, None] & is_free[..., None]) + eye
            size = np.trace(curvature, axis1=1, axis2=2) / len(eye)
            damped = curvature + (damping[rows] * size)[:, None, None] * eye
            gradient = (gradient * is_free)[..., None]
            full, step = np.linalg.solve(np.stack([curvature, damped]), gradient)
            is_done[rows] = (full * gradient).sum(axis=(1, 2)) / 2 < tolerance
            is_open = ~is_done[rows] & (damping[rows] < 1e6)
            rows, step = rows[is_open], step[is_open, :, 0]
            if not rows.size:
                break
            step /= np.maximum(abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            trial = self.start((points[rows] - step).clip(self.space.lowest, self.space.highest))
            tried, *tried_state = goal.terms(rows, trial.points, trial.fitted)
            is_better = tried < losses[rows]
            damping[rows] *= np.where(is_better, 0.2, 8)
            olds, news = (points, fitted, slopes, losses, *state), (*trial[:3], tried, *tried_state)
            for old, new in zip(olds, news, strict=True):
                old[rows[is_better]] = new[is_better]
        return Found(points, fitted, slopes, losses, is_done)

    def batch_size(self, quotes: int) -> int:
        """Say how many problems to take at once."""
        return max(_MOST_CELLS // (quotes * len(self.space.names)), 1)
