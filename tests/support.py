"""Shared parameters, and independent answers to test against."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import hestoncore as hc

SAMPLES = Path(__file__).parent / "samples"
DT = 1 / 252
HESTON = hc.Params(mu=0.05, kappa=6, theta=0.04, sigma=0.5, rho=-0.7)
BATES = replace(HESTON, jump_rate=6, jump_mean=-0.04, jump_sd=0.03)
SVCJ = replace(BATES, variance_jump_mean=0.08, jump_slope=-0.4)


def log_returns(params, steps, seed=0):
    return np.diff(np.log(hc.simulate(params, steps=steps, seed=seed).prices))


def prices_from(returns):
    return 100 * np.exp(np.concatenate([[0], np.cumsum(returns)]))


def brute_force(returns, p, paths=400_000, v0=None, seed=0):
    """Importance-sample whole paths from the model's definition, with no resampling.

    Jumps and their sizes are drawn, not integrated out, so no algebra is shared with the package.
    Returns the weights, and each path's variances and jumps.
    """
    rng = np.random.default_rng(seed)
    mean = p.theta + p.jump_rate * p.variance_jump_mean / p.kappa
    variance = (p.sigma**2 * mean + 2 * p.jump_rate * p.variance_jump_mean**2) / (2 * p.kappa)
    stationary = rng.gamma(mean**2 / variance, variance / mean, paths)
    v = stationary if v0 is None else np.full(paths, v0)
    weights, variances, jumps = np.ones(paths), [], []
    chance = p.jump_rate * DT
    for y in returns:
        proposed = max(chance, 0.4) if chance and abs(y) > 0.03 else chance
        jumped = rng.random(paths) < proposed
        if chance:
            weights = weights * np.where(jumped, chance / proposed, (1 - chance) / (1 - proposed))
        rise = jumped * rng.exponential(p.variance_jump_mean, paths)
        jump = jumped * rng.normal(p.jump_mean + p.jump_slope * rise, p.jump_sd)
        sd = np.sqrt(v * DT)
        e = (y - (p.mu - v / 2) * DT - jump) / sd
        weights = weights * stats.norm.pdf(e) / sd
        variances.append(v)
        jumps.append(jump)
        mixed = p.rho * e + np.sqrt(1 - p.rho**2) * rng.standard_normal(paths)
        v = np.abs(v + p.kappa * (p.theta - v) * DT + p.sigma * sd * mixed + rise)
    return weights, np.array(variances), np.array(jumps)


def weighted_mean(values, weights):
    """The importance-sampling mean of each row, and its standard error."""
    w = weights / weights.sum()
    mean = values @ w
    return mean, np.sqrt((values - mean[..., None]) ** 2 @ w**2)


def exact_heston(p, steps, seed, parts=8):
    """Prices in continuous time from NumPy's non-central chi-squared law, on fine steps."""
    rng, h = np.random.default_rng(seed), DT / parts
    scale = -(p.sigma**2) * np.expm1(-p.kappa * h) / (4 * p.kappa)
    degrees, kept = 4 * p.kappa * p.theta / p.sigma**2, np.exp(-p.kappa * h)
    v = [rng.gamma(degrees / 2, 2 * p.theta / degrees)]
    for _ in range(steps * parts):
        v.append(scale * rng.noncentral_chisquare(degrees, v[-1] * kept / scale))
    area = np.convolve(v, [h / 2, h / 2], "valid")
    y = p.mu * h - area / 2 + p.rho / p.sigma * (np.diff(v) - p.kappa * (p.theta * h - area))
    counts = rng.poisson(p.jump_rate * h, len(y))
    y += rng.normal(counts * p.jump_mean, np.sqrt((1 - p.rho**2) * area + counts * p.jump_sd**2))
    return prices_from(y.reshape(steps, parts).sum(axis=1))


def garch_closes(correlation, steps, seed, degrees=6):
    """Dated prices with GARCH variances and multivariate Student shocks, from 2015 on.

    `correlation` is one table, or a table for each step.
    """
    rng, count = np.random.default_rng(seed), np.shape(correlation)[-1]
    shocks = (np.linalg.cholesky(correlation) @ rng.standard_normal((steps, count, 1)))[..., 0]
    shocks *= np.sqrt((degrees - 2) / rng.chisquare(degrees, (steps, 1)))
    variance, returns = np.ones(count), [np.zeros(count)]
    for shock in shocks:
        returns.append(0.01 * np.sqrt(variance) * shock)
        variance = 0.03 + (0.92 + 0.05 * shock**2) * variance
    dates = pd.bdate_range("2015-01-01", periods=steps + 1)
    return pd.DataFrame(100 * np.exp(np.cumsum(returns, axis=0)), dates, list("ABCDEFGH"[:count]))


TIED = np.array([[1, 0.7, -0.4], [0.7, 1, -0.2], [-0.4, -0.2, 1]])
