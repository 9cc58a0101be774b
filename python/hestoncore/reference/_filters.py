"""The particle filters in NumPy."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import special
from hestoncore._model.kernel_types import RESAMPLERS, Filtered, JumpProposal, MeanPath
from hestoncore._model.params import Params, base_params, native_model
from hestoncore.reference._jumps import JumpStep, log_normal
from hestoncore.reference._random import Random, independent, shock_lattice
from hestoncore.reference._resamplers import invert_connected, invert_steps


def particle_filter(
    log_returns: ArrayLike,
    params: Params,
    *,
    dt: float,
    seed: int,
    v0: float | None = None,
    particles: int = 1000,
    resampler: str = "connected",
    resample_below: float = 1.0,
    auxiliary: bool = False,
    threads: int | None = None,
) -> Filtered:
    """See `hestoncore.kernels.particle_filter`."""
    returns = checks.array("log_returns", log_returns)
    checks.each("log_returns", returns, np.isfinite(returns), "finite")
    checks.choice("resampler", resampler, RESAMPLERS)
    generator = _start(params, dt, v0, particles, seed)
    checks.probabilities("resample_below", [resample_below])
    p = params
    if v0 is None:
        level = p.long_run_variance
        shape = (
            2 * p.kappa * level / (p.sigma**2 + 2 * p.jump_rate * p.variance_jump_mean**2 / level)
        )
        points = (np.arange(particles) + generator.uniform(0)) / particles
        v = level * np.maximum(special.gammaincinv(shape, points) / shape, 1e-12)
    else:
        v = np.full(particles, float(v0))

    log_likelihood = 0.0
    variance, jump_probability, jump_size, ess = np.zeros((4, len(returns)))
    carried: Floats | float = 0.0
    for k, y in enumerate(returns):
        random = generator.split(k + 1)

        if p.jump_rate == 0:
            log_weights = carried + log_normal(y - (p.mu - v / 2) * dt, v * dt)
        else:
            step = JumpStep(y, v, p, dt)
            log_weights = carried + np.logaddexp(step.calm, step.jump)
        weights, log_mean = _normalised(log_weights)
        log_likelihood += log_mean
        variance[k], ess[k] = weights @ v, 1 / (weights @ weights)
        if p.jump_rate > 0:
            jump_weights, log_jump_mean = _normalised(carried + step.jump)
            jump_probability[k] = math.exp(log_jump_mean - log_mean)
            jump_size[k] = jump_weights @ step.mean_size()

        ahead = auxiliary and k + 1 < len(returns)
        log_first = log_mean
        if ahead:
            weights, log_first = _normalised(
                log_weights + _look_ahead(returns[k : k + 2], v, p, dt)
            )
        if resample_below >= 1 or 1 / (weights @ weights) < resample_below * particles:
            order = np.argsort(v)
            v = _resample(v[order], weights[order], resampler, random)
            carried = (
                log_first - log_mean - _look_ahead(returns[k : k + 2], v, p, dt) if ahead else 0.0
            )
        else:
            carried = log_weights - log_mean

        # The diffusive part of the return drives the leverage. A jump makes it uncertain.
        diffusion = y - (p.mu - v / 2) * dt
        noise = (1 - p.rho**2) * dt * v
        variance_jump: Floats | float = 0.0
        if p.jump_rate > 0:
            diffusion, uncertainty, variance_jump = JumpStep(y, v, p, dt).draw(random.bits(1) >> 32)
            noise = noise + p.rho**2 * uncertainty
        shock = special.ndtri(shock_lattice(random.bits(1), particles))
        v = _next_variance(
            v, p.rho * diffusion + np.sqrt(noise) * shock + variance_jump / p.sigma, p, dt
        )
    return Filtered(log_likelihood, variance, jump_probability, jump_size, ess)


def mean_path_filter(
    ratios: ArrayLike,
    params: Params,
    *,
    dt: float,
    seed: int,
    jumps: JumpProposal | None = None,
    particles: int = 1000,
    threads: int | None = None,
) -> MeanPath:
    """See `hestoncore.kernels.mean_path_filter`. Equation numbers are the paper's."""
    r = checks.array("ratios", ratios)
    checks.each("ratios", r, r > 0, "positive and finite")
    generator = _start(params, dt, None, particles, seed)
    p, n = params, len(r)
    growth = 1 + p.mu * dt
    path = MeanPath(np.empty(n + 1), np.zeros(n), np.zeros(n), r.copy())
    v = np.full(particles, p.theta)  # (60)
    for k, ratio in enumerate(r):
        random = generator.split(k + 1)
        if jumps is None or jumps.share == 0:
            log_weights = log_normal(ratio - growth, v * dt)  # (65)
            weights = np.exp(log_weights - log_weights.max())
        else:
            jumped = independent(random.bits(2), particles) < jumps.share  # (75)
            sizes = jumps.mean + jumps.sd * special.ndtri(
                independent(random.bits(3), particles)
            )  # (76)
            jump = jumped * sizes
            log_weights = log_normal(ratio * np.exp(-jump) - growth, v * dt) - jump  # (77)
            weights = np.exp(log_weights - log_weights.max())
            chance = weights @ jumped / weights.sum()  # (79)
            size = _connect(sizes, weights, random.split(4)).mean()  # (78), (81)
            path.jump_probability[k], path.jump_size[k] = chance, size
            path.neutral_ratios[k] *= 1 - chance * (1 - math.exp(-size))  # (84)

        v = _connect(v, weights, random)  # (68)-(73)
        path.variance[k] = v.mean()  # (74)

        own = np.sqrt((1 - p.rho**2) * dt * v) * special.ndtri(
            independent(random.bits(1), particles)
        )
        v = _next_variance(v, p.rho * (path.neutral_ratios[k] - growth) + own, p, dt)  # (61)-(64)
    path.variance[n] = path.variance[n - 1]
    return path


def _start(params: Params, dt: float, v0: float | None, particles: int, seed: int) -> Random:
    native_model(base_params(params, "the NumPy twin"), dt, v0)
    checks.integer("particles", particles, 2, _core.max_particles)
    return Random(checks.seed(seed))


def _normalised(log_weights: Floats) -> tuple[Floats, float]:
    """Return weights that sum to one, and the log of their former mean."""
    peak = float(log_weights.max())
    weights = np.exp(log_weights - peak)
    total = weights.sum()
    return weights / total, peak + math.log(total / len(weights))


def _look_ahead(pair: Floats, v: Floats, p: Params, dt: float) -> Floats:
    """Guess the second return's log density, at a variance one standard deviation high."""
    guess = _next_variance(v, p.rho * (pair[0] - (p.mu - v / 2) * dt), p, dt)
    guess = guess + p.sigma * np.sqrt((1 - p.rho**2) * dt * v)
    if p.jump_rate == 0:
        return log_normal(pair[1] - (p.mu - guess / 2) * dt, guess * dt)
    step = JumpStep(pair[1], guess, replace(p, variance_jump_mean=0), dt)
    return np.logaddexp(step.calm, step.jump)


def _next_variance(v: Floats, shock: Floats, p: Params, dt: float) -> Floats:
    return np.maximum(np.abs(v + p.kappa * dt * (p.theta - v) + p.sigma * shock), 1e-12 * p.theta)


def _resample(ascending: Floats, weights: Floats, scheme: str, random: Random) -> Floats:
    count = len(ascending)
    if scheme == "multinomial":
        points = np.sort(independent(random.bits(0), count))
    else:
        shift = independent(random.bits(0), count) if scheme == "stratified" else random.uniform(0)
        points = (np.arange(count) + shift) / count
    if scheme == "connected":
        return invert_connected(ascending, weights, points)
    return ascending[invert_steps(weights, points)]


def _connect(values: Floats, weights: Floats, random: Random) -> Floats:
    order = np.argsort(values)
    return _resample(values[order], weights[order], "connected", random)
