"""A European option's price, by Lewis's integral and SciPy's adaptive quadrature."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.lazy import imported


def log_moment(p: Any, z: complex, years: float) -> complex:
    """Return log E exp(z X), where X is the log of the price at the expiry over its forward."""
    psi = z * (z - 1)
    v0, kappa, theta, sigma, rho = map(np.atleast_1d, (p.v0, p.kappa, p.theta, p.sigma, p.rho))
    beta = kappa - rho * sigma * z
    d = np.sqrt(beta**2 - sigma**2 * psi)
    g, decay = (beta - d) / (beta + d), np.exp(-d * years)
    slope = (beta - d) / sigma**2 * (1 - decay) / (1 - g * decay)
    integral = ((beta - d) * years - 2 * np.log((1 - g * decay) / (1 - g))) / sigma**2

    def gain(power: complex) -> Any:
        return np.expm1(p.jump_mean * power + (p.jump_sd * power) ** 2 / 2)

    jumps = p.jump_rate * years * (gain(z) - z * gain(1))
    events = sum(variance for time, variance in p.events if time <= years)
    return complex((v0 * slope + kappa * theta * integral).sum() + jumps + events * psi / 2)


def european_price(pricer: Any, strike: float, years: float, kind: str = "call") -> float:
    """Return what `Pricer.price` does for one option, far more slowly.

    The textbook formulas lose digits as sigma nears zero, where the pricer's do not.
    """
    forward = pricer.forward(years)
    k = np.log(strike / forward)

    def integrand(u: float) -> float:
        z = 0.5 + 1j * u
        return float((np.exp(log_moment(pricer, z, years) + (1 - z) * k) / (z * (z - 1))).real)

    quad = imported("scipy.integrate").quad
    integral = quad(integrand, 0, np.inf, epsabs=1e-11, epsrel=0, limit=2000)[0]
    most = {"call": forward, "put": strike}[kind]
    return float(pricer.discount(years) * (most + forward * integral / np.pi))
