"""A second opinion on the continuous fit of the file that ``PRICES`` names.

The variance is replaced by a birth-and-death chain, whose return has a characteristic function that
is a matrix exponential (Cui, Kirkby and Nguyen, "A general framework for discretely sampled
realized variance derivatives in stochastic volatility models with jumps"). It shares nothing with
the package.
"""

import os
from functools import partial

import numpy as np
from scipy.linalg import expm, null_space

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

DT, STATES, HIGHEST = 1 / 252, 130, 0.95
#: The spacing of the frequencies, which sets the returns' period, and their number.
SPACING, FREQUENCIES = 18, 260


def chain_log_likelihood(returns: np.ndarray, values: np.ndarray) -> float:
    mu, kappa, theta, sigma, rho = values
    v = (HIGHEST * np.sinh(2 * (np.arange(STATES) + 0.5) / STATES) / np.sinh(2)) ** 2
    drift, noise, gaps = kappa * (theta - v), sigma**2 * v, np.diff(v)
    below, above = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
    down = np.maximum(noise - drift * above, 0) / (below * (below + above))
    down[0] = 0
    up = np.maximum(drift + down * below, 0) / above
    rates = np.diag(up[:-1], 1) + np.diag(down[1:], -1)
    leaving = np.diag(rates.sum(axis=1))
    # The log price is rho / sigma times the variance's martingale, plus an independent part.
    moves, slope = rho / sigma * (v[None] - v[:, None]), mu - v / 2 - rho / sigma * drift
    u = SPACING * (np.arange(FREQUENCIES) + 0.5)
    kernels = np.array(
        [
            expm(
                DT * (rates * np.exp(1j * x * moves) - leaving)
                + DT * np.diag(1j * x * slope - x**2 * (1 - rho**2) * v / 2)
            ).ravel()
            for x in u
        ]
    )
    parts = np.concatenate([kernels.real, kernels.imag]) * SPACING / np.pi
    mass, total = np.abs(null_space((rates - leaving).T, rcond=1e-13)[:, -1]), 0.0
    mass /= mass.sum()
    for some in np.array_split(returns, 20):
        angles = np.outer(some, u)
        for kernel in np.hstack([np.cos(angles), np.sin(angles)]) @ parts:
            mass = np.maximum(mass @ kernel.reshape(STATES, STATES), 0)
            total += np.log(mass.sum())
            mass /= mass.sum()
    return total


def main() -> None:
    prices = hc.read_prices(os.environ["PRICES"])
    fit, peak = (
        hc.fit(prices, method="continuous", seed=1),
        hc.maximum_likelihood(prices, method="continuous"),
    )
    names, draws = list(fit.draws), fit.draws_frame()
    centre, sds = np.array([getattr(peak.params, name) for name in names]), draws.std().to_numpy()
    # A Newton step: the slope along each parameter's column of the covariance is its shift.
    steps = draws.cov().to_numpy() / sds[:, None] / 2
    points = [centre, *(centre + steps), *(centre - steps)]
    heights = np.array(for_each(partial(chain_log_likelihood, np.diff(np.log(prices))), points))
    other = centre + sds * (heights[1:6] - heights[6:])
    rows = [
        [name, f"{draws[name].mean():.3g} ± {sd:.2g}", f"{own:.3g}", f"{second:.3g}"]
        for name, sd, own, second in zip(names, sds, centre, other, strict=True)
    ]
    rows.append(["log-likelihood", "", f"{peak.log_likelihood:.1f}", f"{heights[0]:.1f}"])
    header = "", "posterior", "maximum likelihood", "the chain's maximum"
    publish("continuous-studies.md", "markov_chain", table(header, rows))


if __name__ == "__main__":
    main()
