"""The Heston posterior by NumPyro's NUTS, with the default priors of hestoncore."""

import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from arviz_stats.base import array_stats
from numpyro.infer import NUTS, init_to_value

import hestoncore as hc
from bench.speed.problem import DT, PRICES, RETURNS

NAMES = ("mu", "kappa", "theta", "sigma", "rho")
WARM_UP, TARGET = 500, 0.95


def _parameters(priors: dict) -> list[jax.Array]:
    mu = numpyro.sample("mu", dist.Normal(priors["mu"].mean, priors["mu"].sd))
    positive = [
        numpyro.sample(name, dist.LogNormal(priors[name].log_mean, priors[name].log_sd))
        for name in NAMES[1:4]
    ]
    rho = numpyro.deterministic("rho", 2 * numpyro.sample("half", dist.Beta(2, 2)) - 1)
    return [mu, *positive, rho]


def _transition(v: jax.Array, y: jax.Array, p: list[jax.Array]) -> tuple[jax.Array, jax.Array]:
    mu, kappa, theta, sigma, rho = p
    mean = v + kappa * (theta - v) * DT + sigma * rho * (y - (mu - v / 2) * DT)
    return mean, sigma * jnp.sqrt(v * DT * (1 - rho**2))


def _stationary(p: list[jax.Array]) -> dist.Distribution:
    rate = 2 * p[1] / p[3] ** 2
    return dist.Gamma(rate * p[2], rate)


def _observe(v: jax.Array, mu: jax.Array) -> None:
    numpyro.sample("y", dist.Normal((mu - v / 2) * DT, jnp.sqrt(v * DT)), obs=RETURNS)


def centred(priors: dict) -> None:
    """Sample the variances themselves."""
    p = _parameters(priors)
    v = numpyro.sample("v", dist.ImproperUniform(dist.constraints.positive, (), RETURNS.shape))
    step = dist.FoldedDistribution(dist.Normal(*_transition(v[:-1], RETURNS[:-1], p)))
    numpyro.factor("path", _stationary(p).log_prob(v[0]) + step.log_prob(v[1:]).sum())
    _observe(v, p[0])


def non_centred(priors: dict) -> None:
    """Sample the variance's shocks."""
    p = _parameters(priors)
    first = numpyro.sample("first", _stationary(p))
    shocks = numpyro.sample("shocks", dist.Normal().expand(RETURNS.shape))

    def step(v: jax.Array, inputs: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        mean, sd = _transition(v, inputs[0], p)
        return jnp.abs(mean + sd * inputs[1]) + 1e-9, v

    _observe(jax.lax.scan(step, first, (jnp.asarray(RETURNS), shocks))[1], p[0])


def effective_draws(form: str, budget: float) -> dict[str, float]:
    """Run one chain for `budget` seconds after compiling. It starts at the posterior mean."""
    fit = hc.fit(PRICES, seed=1)
    p, v = [getattr(fit.params, name) for name in NAMES], fit.variance
    mean, sd = _transition(v[:-1], RETURNS[:-1], p)
    start = {**dict(zip(NAMES, p, strict=True)), "half": (p[4] + 1) / 2, "v": v, "first": v[0]}
    start["shocks"] = np.append((v[1:] - mean) / sd, 0)
    model = {"centred": centred, "non-centred": non_centred}[form]
    kernel = NUTS(
        lambda: model(fit.priors),
        target_accept_prob=TARGET,
        init_strategy=init_to_value(values=start),
    )
    state = kernel.init(jax.random.PRNGKey(1), WARM_UP, None, (), {})
    advance = jax.jit(lambda state: kernel.sample(state, (), {}))
    jax.block_until_ready(advance(advance(state)))

    started, draws = time.perf_counter(), []
    while time.perf_counter() - started < budget:
        state = advance(state)
        draws.append([float(state.z[name]) for name in (*NAMES[:4], "half")])
    elapsed = time.perf_counter() - started
    kept = np.array(draws[WARM_UP:]).T
    # Bulk ESS works on ranks, so the unconstrained values serve.
    ess = min(float(array_stats.ess(x[None])) for x in kept) if kept.size > 40 else 0.0
    return {"ess": ess, "seconds": elapsed, "draws": max(len(draws) - WARM_UP, 0)}
