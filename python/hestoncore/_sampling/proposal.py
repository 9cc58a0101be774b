"""The sampler's proposal: a mixture of Student-t laws, fitted to weighted points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hestoncore._base.types import Floats
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.weights import effective_size, moments, normalised

_DEGREES = 10
#: One wide, heavy-tailed component bounds the weights where the others are too thin.
_GUARD_DEGREES, _GUARD_SHARE, _GUARD_WIDTH = 4, 0.1, 1.4
_MOST_COMPONENTS, _ITERATIONS = 6, 6
#: A point that holds this share of all the weight gets a component of twice that share.
_OUTSIZE = 0.03


@dataclass(frozen=True)
class Component:
    """A Student-t law, and its share of a mixture."""

    share: float
    mean: Floats
    scale: Floats
    degrees: float = _DEGREES

    @cached_property
    def root(self) -> Floats:
        """The scale's Cholesky factor."""
        return np.asarray(np.linalg.cholesky(self.scale), dtype=float)

    def log_density(self, points: Floats) -> Floats:
        """Evaluate the log of the share times the density."""
        d, nu = len(self.mean), self.degrees
        white = np.einsum(
            "ij,jn->in", np.linalg.inv(self.root), np.ascontiguousarray((points - self.mean).T)
        )
        constant = math.lgamma((nu + d) / 2) - math.lgamma(nu / 2) - d / 2 * math.log(nu * math.pi)
        constant += math.log(self.share) - np.log(np.diag(self.root)).sum()
        return np.asarray(
            constant - (nu + d) / 2 * np.log1p(np.einsum("in,in->n", white, white) / nu)
        )


@dataclass(frozen=True)
class Mixture:
    """Components whose shares sum to one."""

    components: tuple[Component, ...]
    #: The components that were fitted, and a normal law with their mean and scale.
    parts: tuple[Component, ...]
    outline: Mode

    @classmethod
    def guarded(cls, parts: Sequence[Component], extras: Sequence[Component] = ()) -> Mixture:
        """Add `extras`, and a wide component over the parts, which share what is left."""
        shares = np.array([part.share for part in parts], dtype=float)
        shares /= shares.sum()
        mean, scale = moments(np.array([part.mean for part in parts]), shares)
        scale = scale + np.einsum("k,kij->ij", shares, [part.scale for part in parts])
        others = (*extras, Component(_GUARD_SHARE, mean, _GUARD_WIDTH**2 * scale, _GUARD_DEGREES))
        shares *= 1 - sum(x.share for x in others)
        own = tuple(replace(part, share=share) for share, part in zip(shares, parts, strict=True))
        return cls(own + others, own, Mode(mean, scale, 0))

    @classmethod
    def around(cls, modes: Sequence[Mode]) -> Mixture:
        """Cover modes, and favour the light ones, whose masses are rough."""
        shares = [max(math.exp(mode.log_mass - modes[0].log_mass), 0.25) for mode in modes]
        return cls.guarded(
            [Component(s, m.point, m.covariance) for s, m in zip(shares, modes, strict=True)]
        )

    def core(self) -> Mixture:
        """Return the middle of its heaviest part."""
        part = max(self.parts, key=lambda part: part.share)
        alone = (Component(1, part.mean, part.scale / 4, 100),)
        return Mixture(alone, alone, self.outline)

    def places(self) -> list[Mode]:
        """List the parts that hold much of the mass, the heaviest first."""
        parts = sorted(self.parts, key=lambda part: -part.share)
        return [Mode(x.mean, x.scale, 0) for x in parts if x.share > parts[0].share / 6]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw independent points."""
        labels = rng.choice(len(self.components), count, p=[c.share for c in self.components])
        points = rng.standard_normal((count, len(self.outline.point)))
        for label, c in enumerate(self.components):
            mine = labels == label
            stretch = np.sqrt(c.degrees / rng.chisquare(c.degrees, mine.sum()))
            points[mine] = c.mean + np.einsum("ij,nj->ni", c.root, points[mine]) * stretch[:, None]
        return points

    def log_density(self, points: Floats) -> Floats:
        """Evaluate the log density."""
        each = np.array([c.log_density(points) for c in self.components])
        peak = each.max(axis=0)
        return np.asarray(peak + np.log(np.exp(each - peak).sum(axis=0)))


def refit(
    previous: Mixture, points: Floats, log_weights: Floats, extras: Sequence[Component] = ()
) -> Mixture:
    """Move a mixture by weighted expectation-maximisation, and enrich it as the points allow."""
    d, finite = points.shape[1], np.isfinite(log_weights)
    points, log_weights = points[finite], log_weights[finite]
    if normalised(log_weights).max() > _OUTSIZE and len(points) > 3 / _OUTSIZE:
        top = points[log_weights.argmax()]
        nearest = max(previous.parts, key=lambda part: part.log_density(top[None])[0])
        extras = [*extras, Component(2 * _OUTSIZE, top, nearest.scale)]
    # Capping the few largest weights stops a lucky point from collapsing the fit.
    capped = min(max(d // 2, math.isqrt(len(points)) // 6, 2), len(points))
    log_weights = np.minimum(log_weights, np.sort(log_weights)[-capped])
    for _ in range(40):
        if (size := effective_size(log_weights)) >= min(3 * d, len(points) / 3):
            break
        log_weights = 0.8 * log_weights
    weights = normalised(log_weights)
    points, weights = points[weights > 0.01 / size], weights[weights > 0.01 / size]

    parts = list(previous.parts)
    for _ in range(min(int(size / (d * (d + 3) / 1.5)), _MOST_COMPONENTS) - len(parts)):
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
            trust = size * shares[k] / (size * shares[k] + 2 * d)
            parts.append(Component(shares[k], mean, trust * covariance + (1 - trust) * old.scale))
    return Mixture.guarded(parts, extras)


def _split(parts: list[Component]) -> list[Component]:
    """Halve a part along the direction that the data pin down least, where ridges bend."""
    *rest, part = sorted(parts, key=lambda part: part.share * np.trace(part.scale))
    variances, axes = np.linalg.eigh(part.scale)
    step = 0.7 * math.sqrt(variances[-1]) * axes[:, -1]
    scale = part.scale - np.outer(step, step)
    return [*rest, *(Component(part.share / 2, part.mean + side * step, scale) for side in (-1, 1))]
