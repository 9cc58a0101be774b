"""Two likelihoods of the parameters, given a first-stage estimate of the variance."""

from __future__ import annotations

import numpy as np

from hestoncore._base.arrays import Floats, Values
from hestoncore._model.diffusion import by_factor, native_diffusions, variance_of
from hestoncore._model.filters.spot_variance import SpotVariance, cosine_scale

_FEWEST_BLOCKS, _SHORTEST_BLOCK = 40, 24
#: Estimates are held above this share of their mean, so that their logs are finite.
_FLOOR = 1e-4


class BlockLikelihood:
    """The likelihood that allows for the first stage's error.

    The Fourier estimate's errors overlap from one time to the next. The same function of the
    returns, averaged over separate blocks, has independent errors of a known size, and a Kalman
    filter then tells them from the variance's own moves.
    """

    def __init__(self, model: str, returns: Floats, spot: SpotVariance, threads: int) -> None:
        size = max(len(returns) // max(4 * spot.cutoff, _FEWEST_BLOCKS), _SHORTEST_BLOCK)
        scale = cosine_scale(returns)
        scaled = returns[len(returns) % size :].reshape(-1, size) / scale
        values = 1 - np.cos(scaled)
        means = values.mean(axis=1)
        means = np.clip(means, _FLOOR * means.mean(), 1 - 0.25 / size**0.5)
        # The scatter within blocks gives the error. It is 2 for normal returns, and more for heavy
        # tails or rounded prices.
        variance = -2 * np.log1p(-means)  # (2.4)
        scatter = 2 * np.mean(np.diff(values) ** 2, axis=1) / ((1 - means) * variance) ** 2
        self.noise_per_return = float(scatter.mean()) * (size + 2) / size
        self.variance = variance * scale**2 / spot.dt
        self._returns = scale * np.clip(scaled, -5, 5).sum(axis=1)
        self._model, self._threads = model, threads
        self._years, self._noise = size * spot.dt, self.noise_per_return / size
        self.weight = 1.0

    def _run(self, values: Values) -> dict[str, Floats]:
        models = native_diffusions(self._model, values, self._years)
        return models.filter_blocks(self.variance, self._returns, self._noise, self._threads)

    def log_likelihoods(self, values: Values) -> Floats:
        """Evaluate it for each set of parameters."""
        return self.weight * self._run(values)["log_likelihood"]

    def allow_for_tails(self, values: Values) -> None:
        """Weaken the likelihood by as much as heavy tails inflate the variance of its gradient."""
        self.weight = 2 / (max(self._run(values)["kurtosis"].item(), 3) - 1)

    def last_variances(self, values: Values, count: int, rng: np.random.Generator) -> Floats:
        """Draw the variance at the last price, `count` times for each set of parameters."""
        run = {name: x[:, None] for name, x in self._run(values).items()}
        sd = np.sqrt(np.maximum(run["variance"], 0))
        levels = rng.normal(run["mean"], sd, (len(sd), count))
        # The published likelihood's draws may be too wild to filter with.
        with np.errstate(over="ignore"):
            drawn = variance_of(self._model, levels)
        last = self.variance[-1]
        return np.where(
            np.isfinite(run["log_likelihood"]), np.clip(drawn, last / 100, last * 100), last
        )


class PublishedLikelihood:
    """Their eq. 3.3, which takes the estimated path as exact. It is a weighted regression."""

    def __init__(self, model: str, returns: Floats, spot: SpotVariance) -> None:
        steps, kept = np.unique(np.rint(spot.times / spot.dt).astype(int), return_index=True)
        variance = np.maximum(spot.variance[kept], _FLOOR * spot.variance.mean())
        volatility = np.sqrt(variance)
        level = {"heston": variance, "exp_ou": np.log(volatility)}.get(model, volatility)
        ratio = volatility[:-1] if model == "exp_ou" else np.ones(len(steps) - 1)  # f / g
        years = np.diff(steps) * spot.dt
        columns = np.array(
            [
                np.add.reduceat(returns[: steps[-1]], steps[:-1]),
                years,
                variance[:-1] * years,
                ratio * years,
                ratio * level[:-1] * years,
                ratio * np.diff(level),
            ]
        )
        self._gram = np.einsum("ik,jk->ij", columns / (variance[:-1] * years), columns)
        self._count = len(years)

    def log_likelihoods(self, values: Values) -> Floats:
        """Evaluate it for each set of parameters, up to a constant."""
        named = by_factor(values)
        mu, beta, rho = (named[name] for name in ("mu", "beta", "rho"))
        kappa, theta, sigma = (named[name][:, 0] for name in ("kappa", "theta", "sigma"))
        with np.errstate(all="ignore"):
            slope = rho / sigma
            terms = (
                -np.ones_like(mu),
                mu,
                beta,
                -slope * kappa * theta,
                slope * kappa,
                slope,
            )  # (2.2)
            squares = np.einsum("in,ij,jn->n", terms, self._gram, terms)
            # The paper squares this 1 - rho² by mistake.
            heights = -(self._count * np.log1p(-(rho**2)) + squares / (1 - rho**2)) / 2
        return np.where(np.isfinite(heights), heights, -np.inf)
