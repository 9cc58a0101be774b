"""Figures that follow from the parameters, for one set of them or for arrays of draws."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hestoncore._base.arrays import Values


def feller_ratio(kappa: Any, theta: Any, sigma: Any) -> Any:
    """Return 2 kappa theta / sigma². Below one, the variance can reach zero."""
    with np.errstate(over="ignore", divide="ignore"):
        return 2 * kappa * theta / sigma / sigma


def half_life(kappa: Any) -> Any:
    """Return the years in which a shock is expected to halve."""
    return math.log(2) / kappa


def jump_push(values: Mapping[str, Any]) -> Any:
    """Return what an average variance jump adds to the jump in the log price."""
    return values.get("jump_slope", 0) * values.get("variance_jump_mean", 0)


def expected_return(values: Mapping[str, Any]) -> Any:
    """Return the price's expected growth rate per year, jumps included."""
    log_growth = values.get("jump_mean", 0) + values.get("jump_sd", 0) ** 2 / 2
    log_growth = log_growth - np.log1p(-jump_push(values))
    return values["mu"] + values.get("jump_rate", 0) * np.expm1(log_growth)


def jump_variance(values: Mapping[str, Any], dt: float) -> Any:
    """Return what jumps add to the returns' variance in a year. In continuous time `dt` is zero."""
    rate, push = values.get("jump_rate", 0), jump_push(values)
    mean = values.get("jump_mean", 0) + push
    # A step of discrete time holds at most one jump, so their count varies less than Poisson's.
    return rate * (values.get("jump_sd", 0) ** 2 + push**2 + (1 - rate * dt) * mean**2)


def long_run_variance(values: Mapping[str, Any]) -> Any:
    """Return the variance's stationary mean: theta, plus what its jumps add."""
    inflow = values.get("jump_rate", 0) * values.get("variance_jump_mean", 0)
    return values["theta"] + inflow / values["kappa"]


def filter_memory(values: Values, dt: float) -> int:
    """Return the steps in which a filter forgets its start, from a steady Kalman filter's gain."""
    kappa, theta, sigma, rho = (values[name] for name in ("kappa", "theta", "sigma", "rho"))
    sigma = sigma * theta ** (np.asarray(values.get("gamma", 0.5)) - 0.5)
    rate = np.hypot(kappa * dt, sigma * np.sqrt((1 - rho**2) * dt / (4 * theta)))
    return int(np.clip(math.ceil(6 / np.quantile(rate, 0.1)), 40, 1000))
