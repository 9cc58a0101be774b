"""The sampler's proposal: a mixture of Student-t laws, fitted to weighted points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats
from hestoncore._sampling.bend import Bend, bent, fit_bends, straightened
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.weights import moments, tempered

#: Tails a little heavier than a normal law's keep the weights' tail light.
_DEGREES = 10
#: One wide, heavy-tailed component bounds the weights where the others are too thin.
_GUARD_DEGREES, _GUARD_SHARE, _GUARD_WIDTH = 4, 0.1, 1.4
#: More components, or more rounds of fitting them, cost more than they gain.
_MOST_COMPONENTS, _ITERATIONS = 4, 5
#: A light mode has at least this share of the heaviest one's, since their masses are rough.
_LIGHTEST = 0.25
#: A part with this share of the heaviest one's holds much of the mass.
_HEAVY = 1 / 6
#: Per parameter: weights are tempered until they are worth _LEAST_POINTS, and a covariance is
#: shrunk toward the last one as if that had _OLD_POINTS.
_LEAST_POINTS, _OLD_POINTS = 8, 2
#: A component needs so many effective points for each of its means and covariances.
_POINTS_PER_MOMENT = 2.7
#: A point with less than this share of a typical one's weight is left out of the fit.
_NEGLIGIBLE = 0.01
#: The halves of a part lie this many of its standard deviations from its middle.
_APART = 0.7
#: In standard deviations, for a derivative.
_NUDGE = 1e-3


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

    #: The fitted components and one wide one, in the coordinates without the bends.
    parts: tuple[Component, ...]
    guard: Component
    bends: tuple[Bend, ...]
    #: Further components, in the usual coordinates.
    extras: tuple[Component, ...]
    #: A normal law with about the same mean and covariance.
    outline: Mode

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
        return cls(own, guard, (), tuple(extras), Mode(mean, scale, 0))

    @classmethod
    def around(cls, modes: Sequence[Mode]) -> Mixture:
        """Cover modes."""
        shares = [max(math.exp(mode.log_mass - modes[0].log_mass), _LIGHTEST) for mode in modes]
        return cls.guarded(
            [Component(s, m.point, m.covariance) for s, m in zip(shares, modes, strict=True)]
        )

    def core(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw from the middle of the heaviest part."""
        place = self.places()[0]
        return rng.multivariate_normal(place.point, place.covariance / 4, count, method="cholesky")

    def place_of(self, part: Component, point: Floats | None = None) -> Mode:
        """Bend a part's scale as it would be at its mean, or at a point."""
        centre = part.mean if point is None else straightened(self.bends, point[None])[0]
        ends = bent(self.bends, np.vstack([centre, centre + _NUDGE * part.normal.root.T]))
        root = (ends[1:] - ends[0]).T / _NUDGE
        return Mode(ends[0], root @ root.T, 0)

    def around_point(self, point: Floats) -> Mode:
        """Give a point the shape of the nearest part."""
        straight = straightened(self.bends, point[None])
        return self.place_of(max(self.parts, key=lambda part: part.log_density(straight)[0]), point)

    def places(self) -> list[Mode]:
        """List the parts that hold much of the mass, the heaviest first."""
        parts = sorted(self.parts, key=lambda part: -part.share)
        return [self.place_of(x) for x in parts if x.share > _HEAVY * parts[0].share]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw points that each follow the mixture, and together cover it evenly."""
        components = *self.parts, self.guard, *self.extras
        edges = np.cumsum([c.share for c in components])
        labels = np.searchsorted(edges[:-1], _latin(rng, count, 1)[:, 0] * edges[-1])
        points = np.empty((count, len(self.outline.point)))
        for label, c in enumerate(components):
            mine = labels == label
            cells = _latin(rng, mine.sum(), len(c.mean))
            normals = _core.normal_quantile(cells.ravel()).reshape(cells.shape)
            stretch = np.sqrt(c.degrees / rng.chisquare(c.degrees, len(cells)))
            points[mine] = (
                c.mean + np.einsum("ij,nj->ni", c.normal.root, normals) * stretch[:, None]
            )
        return np.where((labels <= len(self.parts))[:, None], bent(self.bends, points), points)

    def log_density(self, points: Floats) -> Floats:
        """Evaluate the log density."""
        straight = straightened(self.bends, points)
        each = np.array(
            [c.log_density(straight) for c in (*self.parts, self.guard)]
            + [c.log_density(points) for c in self.extras]
        )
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
    bends, (mean, covariance) = fit_bends(points, weights), moments(points, weights)
    trust = size / (size + _OLD_POINTS * d)
    outline = Mode(mean, trust * covariance + (1 - trust) * previous.outline.covariance, 0)
    points = straightened(bends, points)
    centres = straightened(bends, bent(previous.bends, np.array([x.mean for x in previous.parts])))
    parts = [replace(part, mean=x) for part, x in zip(previous.parts, centres, strict=True)]
    for _ in range(
        min(int(size / (_POINTS_PER_MOMENT * d * (d + 3) / 2)), _MOST_COMPONENTS) - len(parts)
    ):
        parts = _split(parts)
    start = parts
    for _ in range(_ITERATIONS if len(parts) > 1 else 1):
        fits = np.array([part.log_density(points) for part in parts])
        claims = np.exp(fits - fits.max(axis=0))
        claims *= weights / claims.sum(axis=0)
        shares = claims.sum(axis=1)
        kept = np.flatnonzero(shares >= min(1 / size, shares.max()))
        # Each part leans on the scale that it started with, as if that were worth some points.
        start = [start[k] for k in kept]
        parts = []
        for k, old in zip(kept, start, strict=True):
            mean, covariance = moments(points, claims[k] / shares[k])
            trust = size * shares[k] / (size * shares[k] + _OLD_POINTS * d)
            parts.append(Component(shares[k], mean, trust * covariance + (1 - trust) * old.scale))
    return replace(Mixture.guarded(parts, extras), bends=bends, outline=outline)


def _split(parts: list[Component]) -> list[Component]:
    """Halve a part along the direction that the data pin down least, where ridges bend."""
    *rest, part = sorted(parts, key=lambda part: part.share * np.trace(part.scale))
    variances, axes = np.linalg.eigh(part.scale)
    step = _APART * math.sqrt(variances[-1]) * axes[:, -1]
    scale = part.scale - np.outer(step, step)
    return [*rest, *(Component(part.share / 2, part.mean + side * step, scale) for side in (-1, 1))]
