"""Two stages for high-frequency prices: the spot variance, and then the parameters given it.

The scheme is that of Merkle, Saporito and Targino, "Bayesian approach for parameter estimation of
continuous-time stochastic volatility models using Fourier transform methods".
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hestoncore._checks import Floats
from hestoncore._diffusion import diffusion_rows, parameters
from hestoncore._errors import InputError
from hestoncore._estimate import LEVELS, Estimate, Paths, Request, all_fixed, spaced
from hestoncore._intraday import open_steps
from hestoncore._sampler import tempered_sampler
from hestoncore._second_stage import BlockLikelihood, PublishedLikelihood
from hestoncore._series import PriceSeries
from hestoncore._space import Space, default_priors, given_priors, with_beta
from hestoncore._spot_variance import SpotVariance, smoothed
from hestoncore._target import Target
from hestoncore.priors import LogNormal, Normal, Prior, Uniform

LIKELIHOODS = "corrected", "published"
FEWEST_RETURNS = 2000
#: Their Table 3. Their log price has no drift in the variance.
PUBLISHED_PRIORS: dict[str, Prior | float] = {
    "mu": Uniform(-1, 1),
    "beta": 0.0,
    "kappa": Uniform(0, 100),
    "theta": Uniform(0, 1),
    "sigma": Uniform(0, 5),
    "rho": Uniform(-1, 1),
}


def _space(request: Request, returns: Floats) -> Space:
    series, model = request.series, request.model
    volatility = float(np.std(returns)) / math.sqrt(series.dt)
    # The step says nothing of how fast the variance reverts, so the window sets the scale.
    kappa = 10 / (len(returns) * series.dt)
    theta = {
        "heston": LogNormal(2 * math.log(volatility), 1),
        "exp_ou": Normal(math.log(volatility), 0.5),
        "inverse_gamma": LogNormal(math.log(volatility), 0.5),
    }
    sigma = math.sqrt(kappa) * (volatility if model == "heston" else 0.5)
    defaults = {
        "mu": Normal(0, 2 * volatility),
        "kappa": LogNormal(math.log(kappa), 2.5),
        "theta": theta[model],
        "sigma": LogNormal(math.log(sigma), 2),
        "rho": default_priors(series)["rho"],
    }
    given = PUBLISHED_PRIORS if request.priors == "published" else request.priors
    chosen = with_beta(defaults, given_priors(model, given, [*defaults, "beta"]))
    space = Space.over(model, "fourier", chosen, series)
    parameters(model, space.centre())  # Refuses an impossible fixed value.
    return space


def estimate(request: Request) -> Estimate:
    """Estimate the spot variance, and sample the posterior given it."""
    series, model = request.series, request.model
    is_open = open_steps(series)
    returns = series.log_returns[is_open]
    if len(returns) < FEWEST_RETURNS:
        raise InputError(
            f'method="fourier" needs at least {FEWEST_RETURNS:,} returns, but there are '
            f"{len(returns):,}; it is for intraday prices, and the default method for few"
        )
    space = _space(request, returns)
    request.report("Estimating the spot variance", None)
    spot = smoothed(returns.copy(), series.dt, "cosine", request.options["cutoff"])
    blocks = BlockLikelihood(model, returns, spot, request.threads)
    published = request.options["likelihood"] == "published"
    second = PublishedLikelihood(model, returns, spot) if published else blocks
    rng = np.random.default_rng(request.seed)

    def likelihood(points: Floats, particles: int, seed: int) -> Floats:
        return second.log_likelihoods(diffusion_rows(space.by_name(points)))

    def calibrate(point: Floats) -> None:
        blocks.allow_for_tails(diffusion_rows(space.by_name(point[None])))

    if space.axes:
        target = Target(likelihood, len(blocks.variance), rng)
        found = tempered_sampler(request, space, target, rng, calibrate).run()
    else:
        found = all_fixed(request, space)

    info: dict[str, float] = {"cutoff": spot.cutoff, "closed_steps": int((~is_open).sum())}
    if not published:
        info |= {"blocks": len(blocks.variance), "likelihood_weight": blocks.weight}
    entangled = published and model != "exp_ou" and {"mu", "theta"} <= space.axes.keys()
    rows = diffusion_rows(spaced(found.draws, 32))
    return replace(
        found,
        info=info,
        evidence=None,
        paths=_paths(series, model, is_open, spot, blocks.noise_per_return, rows),
        last_states=blocks.last_variances(rows, 32, rng)[..., None],
        unidentified=("mu", "theta") if entangled else (),
    )


def _paths(
    series: PriceSeries,
    model: str,
    is_open: NDArray[np.bool_],
    spot: SpotVariance,
    noise: float,
    rows: Floats,
) -> Paths:
    """Spread the spot variance over the returns, with bands from its error under the model."""
    from scipy.special import ndtri

    times = (np.cumsum(is_open) - is_open / 2) * series.dt
    variance = np.interp(times, spot.times, spot.variance)
    variance = np.maximum(variance, 1e-4 * variance.mean())
    kappa, sigma = np.median(rows[:, [3, 5]], axis=0)
    # Squared relative errors: the noise that the kernel lets through, and the moves that it blurs.
    sampling = noise * (2 * spot.cutoff / 3) / is_open.sum()
    blurred = 1 / (math.pi**2 * spot.cutoff / spot.times[-1] + 2 * kappa)
    rate = sigma**2 / variance if model == "heston" else 4 * sigma**2
    spread = np.sqrt(np.log1p(sampling + rate * blurred))
    residuals = series.log_returns / np.sqrt(variance * series.dt)
    return Paths(
        variance=variance,
        bands=variance * np.exp(spread * (ndtri(LEVELS)[:, None] - spread / 2)),
        jump_probability=np.zeros(len(times)),
        jump_size=np.zeros(len(times)),
        residuals=np.where(is_open, residuals, 0),
    )
