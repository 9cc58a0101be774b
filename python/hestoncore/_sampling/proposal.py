"""The sampler's proposal: a mixture of Student-t laws, fitted to weighted points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hestoncore._base.types import Floats

_DEGREES = 12
#: One wide, heavy-tailed component keeps the chains from sticking where the others are too thin.
_GUARD_DEGREES, _GUARD_SHARE, _GUARD_WIDTH = 4, 0.1, 1.4
_MAX_COMPONENTS = 8


@dataclass(frozen=True)
class Component:
    """A Student-t law, and its share of a mixture."""

    share: float
    mean: Floats
    scale: Floats
    degrees: float = _DEGREES

    def log_density(self, points: Floats) -> Floats:
        """Evaluate the log of the share times the density."""
        d, nu = len(self.mean), self.degrees
        root = np.linalg.cholesky(self.scale)
        # einsum, unlike a matrix product, never wakes BLAS threads that would fight the filter's.
        white = np.einsum("ij,nj->ni", np.linalg.inv(root), points - self.mean)
        constant = math.lgamma((nu + d) / 2) - math.lgamma(nu / 2) - d / 2 * math.log(nu * math.pi)
        constant += math.log(self.share) - np.log(np.diag(root)).sum()
        return np.asarray(
            constant - (nu + d) / 2 * np.log1p(np.einsum("ni,ni->n", white, white) / nu)
        )


@dataclass(frozen=True)
class Mixture:
    """Components whose shares sum to one."""

    components: tuple[Component, ...]

    @classmethod
    def guarded(cls, parts: Sequence[Component]) -> Mixture:
        """Normalise the shares, and add a wide component that covers all the parts."""
        shares = np.array([part.share for part in parts], dtype=float)
        shares /= shares.sum()
        mean, scale = _moments(np.array([part.mean for part in parts]), shares)
        scale = scale + np.einsum("k,kij->ij", shares, [part.scale for part in parts])
        guard = Component(_GUARD_SHARE, mean, _GUARD_WIDTH**2 * scale, _GUARD_DEGREES)
        scaled = (
            Component(share * (1 - _GUARD_SHARE), part.mean, part.scale)
            for share, part in zip(shares, parts, strict=True)
        )
        return cls((*scaled, guard))

    @property
    def scale(self) -> Floats:
        """The scale matrix of the whole mixture."""
        return self.components[-1].scale / _GUARD_WIDTH**2

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw independent points."""
        labels = rng.choice(len(self.components), count, p=[c.share for c in self.components])
        points = rng.standard_normal((count, len(self.scale)))
        for label, c in enumerate(self.components):
            mine = labels == label
            stretch = np.sqrt(c.degrees / rng.chisquare(c.degrees, mine.sum()))
            root = np.linalg.cholesky(c.scale)
            points[mine] = c.mean + np.einsum("ij,nj,n->ni", root, points[mine], stretch)
        return points

    def log_density(self, points: Floats) -> Floats:
        """Evaluate the log density."""
        return np.asarray(np.logaddexp.reduce([c.log_density(points) for c in self.components]))


def effective_size(log_weights: Floats) -> float:
    """Count how many equally weighted points the weighted ones are worth."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum())


def refit(
    previous: Mixture, points: Floats, log_weights: Floats, rng: np.random.Generator
) -> Mixture:
    """Fit a mixture by weighted expectation-maximisation, as rich as the points can support."""
    d = points.shape[1]
    # Capping the few largest weights stops a lucky point from collapsing the fit.
    capped = max(d, int(math.sqrt(len(points)) / 4))
    log_weights = np.minimum(log_weights, np.sort(log_weights[np.isfinite(log_weights)])[-capped])
    size = effective_size(log_weights)
    weights = np.exp(log_weights - log_weights.max())
    points, weights = points[weights > 1e-4], weights[weights > 1e-4]
    weights /= weights.sum()

    def component(own: Floats, fallback: Floats) -> Component:
        mean, covariance = _moments(points, own / own.sum())
        trust = size * own.sum() / (size * own.sum() + 2 * d)
        return Component(own.sum(), mean, trust * covariance + (1 - trust) * fallback)

    whole = component(weights, previous.scale)
    count = int(np.clip(size / (2 * d * (d + 3)), 1, _MAX_COMPONENTS))
    if count == 1:
        return Mixture.guarded([whole])
    parts = [Component(1, mean, whole.scale) for mean in rng.choice(points, count, p=weights)]
    for _ in range(20):
        fits = np.array([part.log_density(points) for part in parts])
        claims = np.exp(fits - fits.max(axis=0))
        claims *= weights / claims.sum(axis=0)
        parts = [component(own, 0.7 * whole.scale) for own in claims if own.sum() > 1e-3]
    return Mixture.guarded(parts)


def _moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = np.einsum("n,ni->i", weights, points)
    centred = points - mean
    return mean, np.einsum("ni,nj->ij", centred * weights[:, None], centred)
