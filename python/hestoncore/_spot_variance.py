"""The Fourier estimator of the spot variance, for high-frequency prices.

It is that of Cuchiero and Teichmann, as in eqs. 2.4-2.6 of Merkle, Saporito and Targino, "Bayesian
approach for parameter estimation of continuous-time stochastic volatility models using Fourier
transform methods". Their sum is periodic, which leaks each end of the window into the other. Here
the window is mirrored at its ends, which makes the transform a cosine one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _calendar, _checks
from hestoncore._checks import Floats
from hestoncore._errors import DataWarning, InputError, warn
from hestoncore._series import PriceSeries, prepare

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_RETURNS = 100
#: A first autocorrelation below this, and beyond chance, is read as noise in the quotes.
_NOISY = -0.05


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
    from scipy import fft

    _checks.choice("h", h, ("cosine", "square"))
    series = prepare(prices, dt, fewest=_FEWEST_RETURNS + 1)
    returns, ends = _open_returns(series)
    count = len(returns)
    if cutoff is not None:
        cutoff = _checks.integer("cutoff", cutoff, 1, count // 2)
    scale = _scale(returns)
    returns /= scale
    _warn_of_noise(returns)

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
        times=steps * series.dt,
        variance=smooth[: len(steps)] * scale**2 / series.dt,
        dates=None if ends is None else ends[np.rint(steps).astype(int)],
        cutoff=cutoff,
        dt=series.dt,
    )


def _open_returns(series: PriceSeries) -> tuple[Floats, pd.DatetimeIndex | None]:
    """Return the returns within sessions, and the dates before the first and after each."""
    returns, dates = series.log_returns, series.dates
    if dates is None:
        return returns, None
    days = _calendar.step_days(dates)
    usual = float(np.median(days))
    within = days < (2.5 * usual if usual < 0.75 else max(10, 4 * usual))
    if within.mean() < 0.8 or within.sum() < _FEWEST_RETURNS:
        raise InputError(
            f"{1 - within.mean():.0%} of the steps are far longer than the usual one; resample "
            "the prices to even bars"
        )
    return returns[within], dates[np.append(True, within)]


def _scale(returns: Floats) -> float:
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


def _warn_of_noise(returns: Floats) -> None:
    products = returns[1:] * returns[:-1]
    total, chance = products.sum(), math.sqrt(np.einsum("i,i", products, products))
    correlation = total / np.einsum("i,i", returns, returns)
    if correlation < _NOISY and total < -4 * chance:
        warn(
            f"consecutive returns have a correlation of {correlation:.2f}, so noise in the quotes "
            f"makes up about {min(-2 * correlation, 1):.0%} of the estimate; use longer bars",
            DataWarning,
        )


def _best_cutoff(coefficients: Floats) -> int:
    """Minimise Mallows' estimate of the squared error. The upper half of the spectrum is noise."""
    upper = coefficients[len(coefficients) // 2 :]
    noise = np.einsum("i,i", upper, upper) / len(upper)
    squares = coefficients[1 : len(coefficients) // 16] ** 2
    k = np.arange(1.0, len(squares) + 1)
    # The sum over frequencies below k + 1, with weights w, of (w² - 2 w) square + 2 w noise.
    errors = np.cumsum(k**2 * squares) / (k + 1) ** 2 - np.cumsum(squares) + k * noise
    return int(errors[::2].argmin()) + 1
