"""The Fourier estimator of the spot variance, for high-frequency prices.

It is that of Cuchiero and Teichmann, as in eqs. 2.4-2.6 of Merkle, Saporito and Targino, "Bayesian
approach for parameter estimation of continuous-time stochastic volatility models using Fourier
transform methods". Their sum is periodic, which leaks each end of the window into the other. Here
the window is mirrored at its ends, which makes the transform a cosine one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import fft, pd
from hestoncore._market.series import prepare
from hestoncore._market.trading_hours import intraday_oddities, open_steps

_FEWEST_RETURNS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class SpotVariance:
    """The result of `spot_variance`.

    Attributes
    ----------
    times
        Years from the first price. Closed markets take no time.
    variance
        The annualised variance at those times.
    dates
        The nearest date to each time, if the prices had dates.
    cutoff, dt
        The highest frequency in cycles per window, and the years per step.
    """

    times: Floats
    variance: Floats
    dates: pd.DatetimeIndex | None
    cutoff: int
    dt: float


def spot_variance(
    prices: ArrayLike, *, dt: float | None = None, h: str = "cosine", cutoff: int | None = None
) -> SpotVariance:
    """Estimate the variance through time from high-frequency prices, with no model.

    Parameters
    ----------
    prices
        Evenly spaced prices, oldest first, or a pandas Series with dates. Returns across a
        closed market are left out.
    dt
        Years per step. By default it comes from the dates, or is 1/252.
    h
        The function of each return that is smoothed: "cosine" resists jumps, and "square" counts
        them as variance.
    cutoff
        The highest frequency, in cycles per window. By default, the one with the least estimated
        squared error.

    Warns
    -----
    DataWarning
        If the returns show microstructure noise, which inflates the estimate.
    """
    checks.choice("h", h, ("cosine", "square"))
    series = prepare(prices, dt, fewest=_FEWEST_RETURNS + 1)
    is_open = open_steps(series)
    returns = series.log_returns if is_open.all() else series.log_returns[is_open]
    if len(returns) < _FEWEST_RETURNS:
        raise InputError(
            f"the prices are constant, or the market closed, in all but {len(returns)} steps: "
            f"at least {_FEWEST_RETURNS} are needed"
        )
    oddities = intraday_oddities(series, returns)
    spot = smoothed(returns, series.dt, h, cutoff)
    for message in oddities:
        warn(message, DataWarning)
    if series.dates is None:
        return spot
    ends = series.dates[np.append(True, is_open)]
    return replace(spot, dates=ends[np.rint(spot.times / spot.dt).astype(int)])


def smoothed(returns: Floats, dt: float, h: str, cutoff: int | None) -> SpotVariance:
    """Estimate from the returns within sessions, which it overwrites."""
    count = len(returns)
    if cutoff is not None:
        cutoff = checks.integer("cutoff", cutoff, 1, count // 2)
    scale = cosine_scale(returns)
    returns /= scale

    # Mirroring a few returns gives a length that the FFT is quick on. Then in place: 1 - cos, or
    # the square.
    length = fft.next_fast_len(count, real=True)
    values = returns = np.pad(returns, (0, length - count), mode="symmetric")
    if h == "cosine":
        np.subtract(1, np.cos(values, out=values), out=values)
    else:
        np.square(values, out=values)
    coefficients = fft.dct(values, overwrite_x=True)  # (2.6)
    cutoff = cutoff or _best_cutoff(coefficients)

    terms = 2 * cutoff
    fejer = np.append(coefficients[:terms] * (1 - np.arange(terms) / terms), [0, 0])
    smooth = np.maximum(fft.dct(fejer, type=1) / (2 * length), 0)  # (2.5)
    if h == "cosine":
        # The mean cosine is exp(-variance / 2), and noise must not take it below zero.
        smooth = -2 * np.log1p(-np.minimum(smooth, 1 - math.sqrt(terms / count) / 4))  # (2.4)

    steps = np.arange(terms + 2) * length / (terms + 1)
    steps = np.minimum(steps[: np.searchsorted(steps, count) + 1], count)
    return SpotVariance(
        times=steps * dt,
        variance=smooth[: len(steps)] * scale**2 / dt,
        dates=None,
        cutoff=cutoff,
        dt=dt,
    )


def cosine_scale(returns: Floats) -> float:
    """Return the size of a usual return where they are largest.

    In that unit the cosine is nearly as precise as the square, and no jump counts for more than a
    return of two.
    """
    size = max(math.isqrt(len(returns)), 50)
    starts = np.arange(len(returns) // size) * size
    means = np.add.reduceat(np.abs(returns), starts) / np.diff(starts, append=len(returns))
    if means.max() < 1e-14:
        raise InputError("the prices are constant: there is no variance to estimate")
    return float(means.max()) * math.sqrt(math.pi / 2)


def _best_cutoff(coefficients: Floats) -> int:
    """Minimise Mallows' estimate of the squared error. The upper half of the spectrum is noise."""
    upper = coefficients[len(coefficients) // 2 :]
    noise = np.einsum("i,i", upper, upper) / len(upper)
    squares = coefficients[1 : len(coefficients) // 16] ** 2
    k = np.arange(1.0, len(squares) + 1)
    # The sum over frequencies below k + 1, with weights w, of (w² - 2 w) square + 2 w noise.
    errors = np.cumsum(k**2 * squares) / (k + 1) ** 2 - np.cumsum(squares) + k * noise
    return int(errors[::2].argmin()) + 1
