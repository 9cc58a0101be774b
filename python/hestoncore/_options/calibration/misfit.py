"""How the market's volatilities differ from any that the model can give.

The errors are the model's more than the quotes', and so are alike at neighbouring strikes and
expiries. Each is a smooth random surface plus a noise of its own, and the residuals show the size
of the two. The fit itself ignores this correlation, for it would chase the residuals' shape at the
cost of their level. The intervals do not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hestoncore._base.arrays import Floats

#: A model usually misses by this share of the volatility at the money.
USUAL_ERROR = 0.03
#: The surface is a sum of bumps, at these standard deviations from the money and these log years.
_DISTANCES, _LOG_YEARS = np.arange(-6, 4.6, 1.5), np.arange(-5.5, 1.6, 0.5)
#: Errors grow beyond this many standard deviations, about a delta of 5%, and within a week.
_WING, _WEEK = 3.0, 7 / 365
#: The share of the surface's variance from which its size is judged.
_STRONG = 0.9
#: The model may be exact, as it is for simulated quotes. So many quotes can show that, and only
#: then does it get even odds.
_ENOUGH = 50


def _distance(ratios: Floats, years: Floats, level: float) -> Floats:
    return np.asarray(np.log(ratios) / (level * np.sqrt(years)))


def error_shape(ratios: Floats, years: Floats, level: float) -> Floats:
    """Say how much larger than usual the model's error is at each option."""
    wing = np.maximum(abs(_distance(ratios, years, level)) / _WING, 1) ** 2
    return np.asarray(wing * np.sqrt(np.maximum(_WEEK / years, 1)))


def bumps(ratios: Floats, years: Floats, level: float) -> Floats:
    """Return a row for each option. With standard normal weights, it has a variance of one."""

    def near(x: Floats, centres: Floats) -> Floats:
        found = np.exp(
            -(((x.clip(centres[0], centres[-1])[:, None] - centres) / np.diff(centres)[0]) ** 2)
        )
        return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))

    across, along = (
        near(_WING * np.arcsinh(_distance(ratios, years, level) / _WING), _DISTANCES),
        near(np.log(years), _LOG_YEARS),
    )
    return (across[:, :, None] * along[:, None, :]).reshape(
        len(years), _DISTANCES.size * _LOG_YEARS.size
    )


@dataclass(frozen=True)
class Misfit:
    """Draws of the errors, in volatility."""

    level: float
    #: For each draw: the bumps' weights, and one option's own noise.
    weights: Floats
    noise: Floats

    def __call__(self, ratios: Floats, years: Floats) -> Floats:
        smooth = self.weights @ bumps(ratios, years, self.level).T
        return (smooth + self.noise[:, None]) * error_shape(ratios, years, self.level)


def error_sizes(
    residuals: Floats, slopes: Floats, smooth: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw the sizes of the surface and of the noise, in usual errors, from their posterior.

    To first order the residuals at the priors' middle are ``slopes z + size smooth w + noise e``,
    for standard normal z, w and e.
    """
    sizes, noises = np.append(0, np.geomspace(1 / 16, 16, 17)), np.geomspace(1e-4, 30, 120)
    # The surface's faint directions count as noise. Any wiggle in them would imply a vast size.
    axes, strengths, _ = np.linalg.svd(smooth, full_matrices=False)
    kept = 1 + np.searchsorted(np.cumsum(strengths**2) / (strengths @ strengths), _STRONG)
    smooth = (axes * strengths)[:, :kept]
    basis, spanned = np.linalg.qr(np.column_stack([slopes, smooth]))
    inside = basis.T @ residuals
    outside, spare = max(residuals @ residuals - inside @ inside, 0), len(residuals) - len(inside)
    fixed, scaled = (x @ x.T for x in np.split(spanned, [slopes.shape[1]], axis=1))
    spreads, axes = np.linalg.eigh(fixed + sizes[:, None, None] ** 2 * scaled)
    variances = np.maximum(spreads, 0)[:, None] + noises[:, None] ** 2
    log_chance = -0.5 * ((inside @ axes)[:, None] ** 2 / variances + np.log(variances)).sum(axis=2)
    log_chance -= spare * np.log(noises) + outside / (2 * noises**2)
    # The surface is within a factor of two of usual. The noise is smaller, and may be far smaller.
    usual = np.exp(-0.5 * (np.log(sizes[1:]) / 0.6) ** 2)
    log_chance += np.log(np.append(min(len(residuals) / _ENOUGH, 1) ** 2, usual / usual.sum()))[
        :, None
    ]
    log_chance -= 2 * np.log1p(np.log(noises / 0.3) ** 2 / 3)
    chances = np.exp(log_chance - log_chance.max()).ravel()
    picks = rng.choice(chances.size, count, p=chances / chances.sum())
    return sizes[picks // len(noises)], noises[picks % len(noises)]
