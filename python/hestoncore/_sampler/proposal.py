"""The sampler's proposal: a mixture of Student-t laws, fitted to weighted points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._sampler.modes import Mode
from hestoncore._sampler.weights import moments, tempered

#: Tails a little heavier than a normal law's keep the weights' tail light.
_DEGREES = 10
#: One wide, heavy-tailed component bounds the weights where the others are too thin.
_GUARD_DEGREES, _GUARD_SHARE, _GUARD_WIDTH = 4, 0.1, 1.4
#: More components, or more rounds of fitting them, cost more than they gain.
_MOST_COMPONENTS, _ITERATIONS = 6, 5
#: A light mode has at least this share of the heaviest one's, since their masses are uncertain.
_LIGHTEST = 0.25
#: Per parameter: weights are tempered until they are worth _LEAST_POINTS, and a covariance is
#: shrunk toward the last one as if that had _OLD_POINTS. Both keep a few heavy points from
#: collapsing it.
_LEAST_POINTS, _OLD_POINTS = 8, 2
#: A component needs so many effective points for each mean and covariance, or it fits noise.
_POINTS_PER_MOMENT = 2.7
#: A point with less than this share of a typical one's weight costs time and moves nothing.
_NEGLIGIBLE = 0.01
#: The halves of a part lie this many of its standard deviations from its middle. Each then keeps
#: half the variance in that direction.
_APART = 0.7
#: A part's draws lie at a squared distance of about d, and rarely beyond _COVERED (d + _COVERED).
_COVERED = 3


@dataclass(frozen=True)
class Component:
    """A Student-t law, and its share of a mixture."""

    share: float
    mean: Floats
    scale: Floats
    degrees: float = _DEGREES

    @cached_property
    def normal(self) -> Mode:
        """The normal law with its mean and scale."""
        return Mode(self.mean, self.scale, 0)

    def log_density(self, points: Floats) -> Floats:
        """Evaluate the log of the share times the density."""
        d, nu = len(self.mean), self.degrees
        constant = math.lgamma((nu + d) / 2) - math.lgamma(nu / 2) - d / 2 * math.log(nu * math.pi)
        constant += math.log(self.share) - np.log(np.diag(self.normal.root)).sum()
        return np.asarray(constant - (nu + d) / 2 * np.log1p(self.normal.distance(points) / nu))


@dataclass(frozen=True)
class Mixture:
    """Components whose shares sum to one."""

    #: The fitted components; and those that are not: a wide one, and any that were asked for.
    parts: tuple[Component, ...]
    guards: tuple[Component, ...]
    #: A normal law with about the same mean and covariance.
    overall: Mode

    @classmethod
    def guarded(cls, parts: Sequence[Component], extras: Sequence[Component] = ()) -> Mixture:
        """Add `extras`, and a wide component over the parts, which share what is left."""
        shares = np.array([part.share for part in parts], dtype=float)
        shares /= shares.sum()
        mean, scale = moments(np.array([part.mean for part in parts]), shares)
        scale = scale + np.einsum("k,kij->ij", shares, [part.scale for part in parts])
        guard = Component(_GUARD_SHARE, mean, _GUARD_WIDTH**2 * scale, _GUARD_DEGREES)
        shares *= 1 - sum(x.share for x in (guard, *extras))
        own = tuple(replace(part, share=share) for share, part in zip(shares, parts, strict=True))
        return cls(own, (guard, *extras), Mode(mean, scale, 0))

    @classmethod
    def around(cls, modes: Sequence[Mode]) -> Mixture:
        """Cover modes."""
        shares = [max(math.exp(mode.log_mass - modes[0].log_mass), _LIGHTEST) for mode in modes]
        return cls.guarded(
            [Component(s, m.point, m.covariance) for s, m in zip(shares, modes, strict=True)]
        )

    @property
    def heaviest(self) -> Mode:
        """A normal law like the heaviest part."""
        return max(self.parts, key=lambda part: part.share).normal

    def share_near(self, peak: Mode) -> float:
        """Sum the shares of the fitted parts whose draws come near a peak."""
        reach = _COVERED * (len(peak.point) + _COVERED)
        return sum(x.share for x in self.parts if x.normal.distance(peak.point) < reach)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw points that each follow the mixture, and together cover it evenly."""
        components = *self.parts, *self.guards
        edges = np.cumsum([c.share for c in components])
        labels = np.searchsorted(edges[:-1], _latin(rng, count, 1)[:, 0] * edges[-1])
        points = np.empty((count, len(self.overall.point)))
        for label, c in enumerate(components):
            mine = labels == label
            cells = _latin(rng, mine.sum(), len(c.mean))
            normals = _core.normal_quantile(cells.ravel()).reshape(cells.shape)
            stretch = np.sqrt(c.degrees / rng.chisquare(c.degrees, len(cells)))
            points[mine] = (
                c.mean + np.einsum("ij,nj->ni", c.normal.root, normals) * stretch[:, None]
            )
        return points

    def log_density(self, points: Floats) -> Floats:
        """Evaluate the log density."""
        each = np.array([c.log_density(points) for c in (*self.parts, *self.guards)])
        peak = each.max(axis=0)
        return np.asarray(peak + np.log(np.exp(each - peak).sum(axis=0)))


def _latin(rng: np.random.Generator, count: int, size: int) -> Floats:
    """Draw a Latin hypercube: in each coordinate, one point to each of `count` equal cells."""
    cells = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    return np.asarray((cells + rng.random((count, size))) / max(count, 1)).clip(1e-16, 1 - 1e-16)


def refit(
    previous: Mixture, points: Floats, log_weights: Floats, extras: Sequence[Component] = ()
) -> Mixture:
    """Move a mixture by weighted expectation-maximisation, and enrich it as the points allow."""
    d, finite = points.shape[1], np.isfinite(log_weights)
    if not finite.any():
        return previous
    points, log_weights = points[finite], log_weights[finite]
    weights = tempered(log_weights, min(_LEAST_POINTS * d, len(points) / 2))
    size = 1 / (weights**2).sum()
    points, weights = (x[weights > _NEGLIGIBLE / size] for x in (points, weights))

    weights /= weights.sum()
    parts = list(previous.parts)
    afforded = int(size / (_POINTS_PER_MOMENT * d * (d + 3) / 2))
    while len(parts) < min(afforded, _MOST_COMPONENTS):
        parts = _split(parts)
    start = parts
    for _ in range(_ITERATIONS if len(parts) > 1 else 1):
        fits = np.array([part.log_density(points) for part in parts])
        responsibilities = np.exp(fits - fits.max(axis=0))
        responsibilities *= weights / responsibilities.sum(axis=0)
        shares = responsibilities.sum(axis=1)
        kept = np.flatnonzero(shares >= min(1 / size, shares.max()))
        # Each part leans on the scale that it started with, as if that were worth some points.
        start = [start[k] for k in kept]
        parts = []
        for k, old in zip(kept, start, strict=True):
            mean, covariance = moments(points, responsibilities[k] / shares[k])
            trust = size * shares[k] / (size * shares[k] + _OLD_POINTS * d)
            parts.append(Component(shares[k], mean, trust * covariance + (1 - trust) * old.scale))
    return Mixture.guarded(parts, extras)


def _split(parts: list[Component]) -> list[Component]:
    """Halve a part along the direction that the data pin down least, where ridges bend."""
    *rest, part = sorted(parts, key=lambda part: part.share * np.trace(part.scale))
    variances, axes = np.linalg.eigh(part.scale)
    step = _APART * math.sqrt(variances[-1]) * axes[:, -1]
    scale = part.scale - np.outer(step, step)
    return [*rest, *(Component(part.share / 2, part.mean + side * step, scale) for side in (-1, 1))]
