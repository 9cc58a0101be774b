"""The particle filters in NumPy."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _checks, _core
from hestoncore._checks import Floats
from hestoncore._kernel_types import RESAMPLERS, Filtered, JumpProposal, MeanPath
from hestoncore._params import Params, native_model
from hestoncore.reference._random import GOLDEN_STEP, SILVER_STEP, Random, independent, lattice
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
    threads: int | None = None,
) -> Filtered:
    """See `hestoncore.kernels.particle_filter`."""
    from scipy.special import gammaincinv, ndtri

    returns = _checks.array("log_returns", log_returns)
    _checks.each("log_returns", returns, np.isfinite(returns), "finite")
    _checks.choice("resampler", resampler, RESAMPLERS)
    generator = _start(params, dt, v0, particles, seed)
    p = params
    if v0 is None:
        points = (np.arange(particles) + generator.uniform(0)) / particles
        v = p.theta * np.maximum(gammaincinv(p.feller_ratio, points) / p.feller_ratio, 1e-12)
    else:
        v = np.full(particles, float(v0))

    log_likelihood = 0.0
    variance, jump_probability = np.empty(len(returns)), np.zeros(len(returns))
    for k, y in enumerate(returns):
        random = generator.split(k + 1)

        v = np.sort(v)
        weights, jump_weights, shift = _return_density(y, v, p, dt)
        total = weights.sum()
        log_likelihood += shift + math.log(total / particles)
        variance[k] = weights @ v / total

        v = _resample(v, weights, resampler, random)

        # The diffusive part of the return drives the leverage. A jump makes it uncertain.
        diffusion = y - (p.mu - v / 2) * dt
        noise = (1 - p.rho**2) * dt * v
        if jump_weights is not None:
            jump_probability[k] = jump_weights.sum() / total
            calm, jump = _log_densities(y, v, p, dt)
            uniform = lattice(random.bits(1) >> 32, SILVER_STEP, particles)
            jumped = np.log(uniform / (1 - uniform)) < jump - calm
            share = v * dt / (v * dt + p.jump_sd**2)
            diffusion = np.where(jumped, share * (diffusion - p.jump_mean), diffusion)
            noise = noise + jumped * share * (p.rho * p.jump_sd) ** 2
        shock = ndtri(lattice(random.bits(1), GOLDEN_STEP, particles))
        v = _next_variance(v, p.rho * diffusion + np.sqrt(noise) * shock, p, dt)
    return Filtered(log_likelihood, variance, jump_probability)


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
    from scipy.special import ndtri

    r = _checks.array("ratios", ratios)
    _checks.each("ratios", r, r > 0, "positive and finite")
    generator = _start(params, dt, None, particles, seed)
    p, n = params, len(r)
    growth = 1 + p.mu * dt
    path = MeanPath(np.empty(n + 1), np.zeros(n), np.zeros(n), r.copy())
    v = np.full(particles, p.theta)  # (60)
    for k, ratio in enumerate(r):
        random = generator.split(k + 1)
        if jumps is None or jumps.share == 0:
            log_weights = _log_normal(ratio - growth, v * dt)  # (65)
            weights = np.exp(log_weights - log_weights.max())
        else:
            jumped = independent(random.bits(2), particles) < jumps.share  # (75)
            sizes = jumps.mean + jumps.sd * ndtri(independent(random.bits(3), particles))  # (76)
            jump = jumped * sizes
            log_weights = _log_normal(ratio * np.exp(-jump) - growth, v * dt) - jump  # (77)
            weights = np.exp(log_weights - log_weights.max())
            chance = weights @ jumped / weights.sum()  # (79)
            size = _connect(sizes, weights, random.split(4)).mean()  # (78), (81)
            path.jump_probability[k], path.jump_size[k] = chance, size
            path.neutral_ratios[k] *= 1 - chance * (1 - math.exp(-size))  # (84)

        v = _connect(v, weights, random)  # (68)-(73)
        path.variance[k] = v.mean()  # (74)

        own = np.sqrt((1 - p.rho**2) * dt * v) * ndtri(independent(random.bits(1), particles))
        v = _next_variance(v, p.rho * (path.neutral_ratios[k] - growth) + own, p, dt)  # (61)-(64)
    path.variance[n] = path.variance[n - 1]
    return path


def _start(params: Params, dt: float, v0: float | None, particles: int, seed: int) -> Random:
    native_model(params, dt, v0)
    _checks.integer("particles", particles, 2, _core.max_particles)
    return Random(_checks.seed(seed))


def _log_normal(deviation: Floats | float, variance: Floats) -> Floats:
    return -0.5 * (deviation**2 / variance + np.log(2 * np.pi * variance))


def _log_densities(y: float, v: Floats, p: Params, dt: float) -> tuple[Floats, Floats]:
    """Return the joint log density of the return and no jump, and of the return and a jump."""
    surprise, chance = y - (p.mu - v / 2) * dt, p.jump_rate * dt
    return (
        math.log1p(-chance) + _log_normal(surprise, v * dt),
        math.log(chance) + _log_normal(surprise - p.jump_mean, v * dt + p.jump_sd**2),
    )


def _return_density(
    y: float, v: Floats, p: Params, dt: float
) -> tuple[Floats, Floats | None, float]:
    """Return the density and its jump part, both over exp(shift), and the shift."""
    if p.jump_rate == 0:
        calm = _log_normal(y - (p.mu - v / 2) * dt, v * dt)
        shift = float(calm.max())
        return np.exp(calm - shift), None, shift
    calm, jump = _log_densities(y, v, p, dt)
    shift = float(max(calm.max(), jump.max()))
    jump_weights = np.exp(jump - shift)
    return np.exp(calm - shift) + jump_weights, jump_weights, shift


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
