"""Simulated price paths."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hestoncore import _checks, _core
from hestoncore._checks import Floats
from hestoncore._errors import InputError
from hestoncore._params import Params, native_model


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated path.

    Attributes
    ----------
    prices
        The start and one price per step.
    variance
        The annualised variance behind each return.
    jumps
        The log jump in each return, or zero.
    dt, seed
        The years per step, and the seed used.
    """

    prices: Floats
    variance: Floats
    jumps: Floats
    dt: float
    seed: int


def simulate(
    params: Params,
    *,
    steps: int = 2520,
    dt: float = 1 / 252,
    v0: float | None = None,
    start: float = 100.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate the model.

    Parameters
    ----------
    params
        Annualised parameters.
    steps
        The number of returns.
    dt
        Years per step.
    v0
        The first variance. By default it is drawn from the stationary law.
    start
        The first price.
    seed
        By default one is drawn, and recorded on the result.
    """
    seed = _checks.seed(seed)
    start = _checks.positive("start", start)
    steps = _checks.integer("steps", steps, 1, _core.max_steps)
    log_returns, variance, jumps = _core.simulate(native_model(params, dt, v0), steps, seed)
    with np.errstate(over="ignore", under="ignore"):
        prices = start * np.exp(np.concatenate(([0.0], np.cumsum(log_returns))))
    lost = ~np.isfinite(prices) | (prices < np.finfo(float).tiny)
    if lost.any():
        raise InputError(
            f"the price leaves the floating-point range at step {int(lost.argmax()):,}; "
            "simulate fewer steps, or set mu nearer theta / 2"
        )
    return Simulation(prices, variance, jumps, float(dt), seed)
