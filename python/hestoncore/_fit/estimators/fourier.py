"""Two stages for high-frequency prices: the spot variance, and then the parameters given it.

The scheme is that of Merkle, Saporito and Targino, "Bayesian approach for parameter estimation of
continuous-time stochastic volatility models using Fourier transform methods".
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import special
from hestoncore._fit.estimators.estimate import Estimate, Request, all_fixed, finished
from hestoncore._fit.estimators.running import run
from hestoncore._fit.likelihoods.fourier import BlockLikelihood, PublishedLikelihood
from hestoncore._market.series import PriceSeries
from hestoncore._market.trading_hours import open_steps
from hestoncore._model.catalogue import FAMILIES
from hestoncore._model.diffusion import parameters
from hestoncore._model.draws import spaced
from hestoncore._model.filters.smoothing import LEVELS, Paths
from hestoncore._model.filters.spot_variance import smoothed
from hestoncore._model.priors import Prior, Uniform
from hestoncore._model.space import Space
from hestoncore._model.spec import Scale
from hestoncore._sampler.modes import Mode
from hestoncore._sampler.proposal import Mixture
from hestoncore._sampler.sampler import Sampler
from hestoncore._sampler.target import Plain, Target

LIKELIHOODS = "corrected", "published"
FEWEST_RETURNS = 2000
#: So many effective draws place the posterior well enough to measure the residuals' tails there.
_LOCATING = 50
#: Their Table 3. Their log price has no drift in the variance.
PUBLISHED_PRIORS: dict[str, Prior | float] = {
    "mu": Uniform(-1, 1),
    "beta": 0.0,
    "kappa": Uniform(0, 100),
    "theta": Uniform(0, 1),
    "sigma": Uniform(0, 5),
    "rho": Uniform(-1, 1),
}


class _FirstStage:
    """The returns within sessions, and what they say of the variance with no model."""

    def __init__(self, series: PriceSeries, model: str, cutoff: int | None, threads: int) -> None:
        self.series, self.model, self.is_open = series, model, open_steps(series)
        self.returns = series.log_returns[self.is_open]
        if len(self.returns) < FEWEST_RETURNS:
            raise InputError(
                f'method="fourier" needs at least {FEWEST_RETURNS:,} returns, but there are '
                f"{len(self.returns):,}; it is for intraday prices, and the default method for few"
            )
        self.spot = smoothed(self.returns.copy(), series.dt, "cosine", cutoff)
        self.blocks = BlockLikelihood(model, self.returns, self.spot, threads)

    def with_paths(self, found: Estimate, seed: int) -> Estimate:
        values, rng = spaced(found.draws, 32), np.random.default_rng([seed, 1])
        states = self.blocks.last_variances(values, 32, rng)[..., None]
        return replace(found, paths=self._paths(values), last_states=states)

    def _paths(self, values: Values) -> Paths:
        """Interpolate the spot variance, with bands from its error under the model."""
        series, spot, is_open = self.series, self.spot, self.is_open
        times = (np.cumsum(is_open) - is_open / 2) * series.dt
        variance = np.interp(times, spot.times, spot.variance)
        variance = np.maximum(variance, 1e-4 * variance.mean())
        kappa, sigma = np.median(values["kappa"]), np.median(values["sigma"])
        # Squared relative errors: the noise that the kernel lets through, and the moves it blurs.
        sampling = self.blocks.noise_per_return * (2 * spot.cutoff / 3) / is_open.sum()
        blurred = 1 / (math.pi**2 * spot.cutoff / spot.times[-1] + 2 * kappa)
        rate = sigma**2 / variance if self.model == "heston" else 4 * sigma**2
        log_sd = np.sqrt(np.log1p(sampling + rate * blurred))
        residuals = series.log_returns / np.sqrt(variance * series.dt)
        return Paths(
            variance=variance,
            bands=variance * np.exp(log_sd * (special.ndtri(LEVELS)[:, None] - log_sd / 2)),
            jump_probability=np.zeros(len(times)),
            jump_size=np.zeros(len(times)),
            residuals=np.where(is_open, residuals, 0),
        )


def estimate(request: Request) -> Estimate:
    """Estimate the spot variance, and sample the posterior given it."""
    series, model = request.series, request.model
    request.report("Estimating the spot variance", None)
    first = _FirstStage(series, model, request.options["cutoff"], request.threads)
    given = PUBLISHED_PRIORS if request.priors == "published" else request.priors
    space = Space.build(FAMILIES[model], given, Scale.of(first.returns, series.dt))
    parameters(model, space.centre())  # Refuses an impossible fixed value.
    blocks, published = first.blocks, request.options["likelihood"] == "published"
    second = PublishedLikelihood(model, first.returns, first.spot) if published else blocks
    rng = np.random.default_rng(request.seed)

    def likelihood(points: Floats) -> Floats:
        return second.log_likelihoods(space.by_name(points))

    def sampler_from(proposal: Mixture) -> Sampler:
        target = Target(Plain(likelihood), len(blocks.variance), rng)
        return Sampler(target, proposal, rng, request.report)

    if size := len(space.axes):
        # These likelihoods give no scores to climb by, so the proposal is trained from the prior.
        scout = sampler_from(Mixture.around([Mode(np.zeros(size), np.eye(size), 0)]))
        scout.sample_until(_LOCATING)
        blocks.allow_for_tails(space.by_name(scout.proposal.overall.point[None]))
        found = run(sampler_from(scout.proposal), request, space)
    else:
        found = all_fixed(request, space)

    closed = int((~first.is_open).sum())
    info = {**found.info, "cutoff": first.spot.cutoff, "closed_steps": closed}
    if not published:
        info |= {"blocks": len(blocks.variance), "likelihood_weight": blocks.weight}
    entangled = published and model != "exp_ou" and {"mu", "theta"} <= space.axes.keys()
    unidentified = ("mu", "theta") if entangled else ()
    found = replace(found, info=info, evidence=None, unidentified=unidentified)
    # Adding the paths here spares `smooth` a second first stage.
    return finished(request, found, lambda: first.with_paths(found, request.seed))


def smooth(series: PriceSeries, model: str, found: Estimate, seed: int, threads: int) -> Estimate:
    """Add the variance's path, and its last states."""
    return _FirstStage(series, model, int(found.info["cutoff"]), threads).with_paths(found, seed)
