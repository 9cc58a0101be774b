"""The published scheme made valid: regress on a drawn variance path, not on an averaged one.

A sweep redraws each chain's path and jumps, draws the parameters given the path, and then draws
them again given the path's shocks. Every step leaves the posterior unchanged.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.lazy import special
from hestoncore._fit.estimators.estimate import Estimate, Request
from hestoncore._fit.estimators.pmmh import sampler_for
from hestoncore._fit.estimators.sweeping import sweep_until_converged
from hestoncore._fit.likelihoods.lattice import surface_for
from hestoncore._model.catalogue import HESTON
from hestoncore._model.draws import shape_of
from hestoncore._model.params import native_models
from hestoncore._model.space import Space
from hestoncore._sampler.modes import HEAVY, log_prior
from hestoncore._sampler.walk import Walk, choose

_DIFFUSION, _JUMP_SIZES = HESTON.names, ("jump_mean", "jump_sd")
_PARTICLES, _MOST_PARTICLES = 16, 256
#: The regression offers parameters whose normal scores are correlated with the present ones'. The
#: warm-up lowers that correlation within _CORRELATIONS, by _TUNING times the share accepted beyond
#: a half. Landing on the far side of the peak nearly halves the sweeps that sigma needs (Adler,
#: "Over-relaxation method for the Monte Carlo evaluation of the partition function").
_CORRELATIONS, _TUNING = (-0.9, 0.9), 0.1
#: Where less than this share is accepted, the priors matter, and a random walk helps out.
_WELL_ACCEPTED = 0.6
#: Scores are kept this far within the range where a chi-squared law can be inverted.
_MOST_SCORE = 7
#: An automatic run gives up after this many sweeps, or this many steps over all chains and sweeps.
_MOST_SWEEPS, _MOST_WORK = 40_000, 5e8


class Statistics(NamedTuple):
    """All that a path says about the parameters. Each array has a row per chain.

    The first five fields are those of the core's `JointRegression`. The methods take and give
    parameters of shape (chains, candidates).
    """

    coefficients: Floats
    precision: Floats
    squares: Floats
    drift: Floats
    drift_precision: Floats
    first_variance: Floats
    jump_count: Floats
    jump_sum: Floats
    jump_squares: Floats
    steps: float

    def offer_diffusion(
        self, p: Values, correlation: float, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Move mu to rho, reversibly under the regression's posterior.

        That is flat in all but the log of omega. The result is NaN for a start far in its tail.
        """

        def moved(scores: Floats) -> Floats:
            noise = math.sqrt(1 - correlation**2) * rng.standard_normal(scores.shape)
            return np.asarray(correlation * scores + noise)

        def within(scores: NDArray[np.floating]) -> Floats:
            return np.where(np.abs(scores) < _MOST_SCORE, scores, np.nan)

        (gap, omega), degrees = self._regressed(p), self.steps - 3
        root = np.linalg.cholesky(self.precision)
        scores = np.einsum("cij,cni->cjn", root, gap) / np.sqrt(omega)[:, None]
        score = within(special.ndtri(special.chdtrc(degrees, self.squares / omega)))
        omega = self.squares / special.chdtri(degrees, special.ndtr(within(moved(score))))
        gap = np.linalg.solve(root.swapaxes(1, 2), moved(scores)) * np.sqrt(omega)[:, None]
        level, kappa, psi = (self.coefficients[..., None] + gap).swapaxes(0, 1)
        drift_sd = self.drift_precision**-0.5
        mu = self.drift + drift_sd * moved((p["mu"] - self.drift) / drift_sd)
        sigma = np.sqrt(psi**2 + omega)
        theta = (level + psi * mu) / kappa
        return {"mu": mu, "kappa": kappa, "theta": theta, "sigma": sigma, "rho": psi / sigma}

    def _regressed(self, p: Values) -> tuple[Floats, Floats]:
        """Return the coefficients less their estimates, along a last axis, and omega."""
        psi, omega = p["sigma"] * p["rho"], p["sigma"] ** 2 * (1 - p["rho"] ** 2)
        level = p["kappa"] * p["theta"] - psi * p["mu"]
        return np.stack([level, p["kappa"], psi], axis=-1) - self.coefficients[:, None], omega

    def log_correction(self, p: Values) -> Floats:
        """Return the likelihood over the regression's posterior, Jacobian included."""
        return self.log_start(p) + np.log((1 - p["rho"] ** 2) / p["kappa"])

    def log_diffusion(self, p: Values) -> Floats:
        """Return the log-likelihood of mu to rho."""
        gap, omega = self._regressed(p)
        squares = self.squares + np.einsum("cni,cij,cnj->cn", gap, self.precision, gap)
        misfit = squares / omega + self.drift_precision * (p["mu"] - self.drift) ** 2
        return np.asarray(self.log_start(p) - (self.steps * np.log(omega) + misfit) / 2)

    def log_jumps(self, p: Values, dt: float) -> Floats:
        """Return the log-likelihood of the jump parameters.

        Jumps of one fixed size have no density, so jump_mean must then be held.
        """
        count, rate, mean, sd = self.jump_count, p["jump_rate"], p["jump_mean"], p["jump_sd"]
        squares = self.jump_squares - 2 * mean * self.jump_sum + count * mean**2
        times = special.xlogy(count, rate) + (self.steps - count) * np.log1p(-rate * dt)
        sizes = np.where(sd > 0, -special.xlogy(count, sd) - squares / (2 * sd**2), 0)
        return np.asarray(times + sizes)

    def log_start(self, p: Values) -> Floats:
        """Return the first variance's log density, up to a constant."""
        rate = 2 * p["kappa"] / p["sigma"] ** 2
        shape, x = rate * p["theta"], rate * self.first_variance
        return np.asarray(shape * np.log(x) - x - special.gammaln(shape))


class Sweeper:
    """The parameters of several chains, and the steps that move them."""

    def __init__(
        self, space: Space, dt: float, points: Floats, covariance: Floats, rng: np.random.Generator
    ) -> None:
        self.space, self.dt, self.points, self.rng = space, dt, points, rng

        def walk(names: Collection[str]) -> Walk:
            return Walk([i for i, name in enumerate(space.axes) if name in names], covariance)

        self.centred, self.non_centred = walk(_DIFFUSION), [walk(_DIFFUSION)]
        self.conjugate = len(self.centred.axes) == len(_DIFFUSION)
        # The drawn sizes of nearly equal jumps pin their mean far more tightly than the returns do,
        # and those of equal jumps pin it exactly. Then the sizes must move with their parameters.
        start = space.at(points[0])
        if start.get("jump_sd", math.inf) ** 2 < start["theta"] * dt:
            self.non_centred.append(walk(_JUMP_SIZES))
        self.jumps = walk(["jump_rate", *(_JUMP_SIZES if start.get("jump_sd") else ())])
        self._acceptance, self._correlation = 1.0, _CORRELATIONS[1]
        self._values = space.by_name(points)

    def sweep(self, paths: _core.HiddenPaths, threads: int, *, adapt: bool = False) -> Floats:
        """Update the paths and the parameters, and return the chains' points."""
        space, rng = self.space, self.rng
        models = native_models(self._values, self.dt)
        seen = Statistics(**paths.redraw(models, int(rng.integers(2**63)), threads))
        # Impossible candidates give NaN, and are never chosen.
        with np.errstate(all="ignore"):
            if self.conjugate:
                accepted = self._regress(seen)
                self._acceptance += adapt * (accepted - self._acceptance) / 50
                tuned = self._correlation - adapt * _TUNING * (accepted - 0.5)
                self._correlation = min(max(tuned, _CORRELATIONS[0]), _CORRELATIONS[1])
            # Fixed values break the conjugate form, and tight priors make its draws useless.
            if self.centred.axes and (not self.conjugate or self._acceptance < _WELL_ACCEPTED):
                cloud = self.centred.offer(self.points, rng)
                heights = log_prior(cloud) + seen.log_diffusion(space.by_name(cloud))
                self.points = self.centred.take(cloud, choose(heights, rng), adapt)
            if self.jumps.axes:
                cloud = self.jumps.offer(self.points, rng)
                heights = log_prior(cloud) + seen.log_jumps(space.by_name(cloud), self.dt)
                self.points = self.jumps.take(cloud, choose(heights, rng), adapt)
        values = None
        for walk in self.non_centred:
            if walk.axes:
                cloud = walk.offer(self.points, rng)
                bonus = log_prior(cloud) + rng.gumbel(size=cloud.shape[:2])
                offers = space.by_name(cloud)
                chosen = np.array(
                    paths.move(native_models(offers, self.dt), bonus.ravel(), threads)
                )
                self.points, values = walk.take(cloud, chosen, adapt), _picked(offers, chosen)
        self._values = values or space.by_name(self.points)
        return self.points

    def _regress(self, seen: Statistics) -> float:
        """Accept the regression's offer or not, by the priors' correction."""
        axes, now = self.space.axes, {name: self._values[name][:, None] for name in _DIFFUSION}
        drawn = seen.offer_diffusion(now, self._correlation, self.rng)
        offers = {name: np.concatenate([now[name], x], axis=1) for name, x in drawn.items()}
        heights = sum(axes[k].log_density(x) for k, x in offers.items()) + seen.log_correction(
            offers
        )
        gain = heights[:, 1] - heights[:, 0]
        chosen = (gain > -self.rng.standard_exponential(len(gain))).astype(np.intp)
        values = _picked(offers, chosen)
        self.points = np.column_stack(
            [
                axis.normal_score(values[name]) if name in values else current
                for (name, axis), current in zip(axes.items(), self.points.T, strict=True)
            ]
        )
        return float(np.mean(chosen > 0))


def _picked(offers: Values, chosen: NDArray[np.intp]) -> dict[str, Floats]:
    chains = np.arange(len(chosen))
    return {name: x[chains, chosen] for name, x in offers.items()}


def estimate(request: Request, space: Space) -> Estimate:
    """Sweep until the convergence targets are met, or the budget is spent."""
    series, chains = request.series, request.chains
    particles = request.options["particles"] or _PARTICLES
    checks.integer("particles", particles, 2, _MOST_PARTICLES)
    rng = np.random.default_rng(request.seed)
    request.report("Finding the posterior's mode", None)
    surface = surface_for(series, space, request.threads)
    modes = surface.find_modes(rng)
    paths = _core.HiddenPaths(surface.returns, surface.guide(modes[0].point), chains, particles)
    starts = [
        rng.multivariate_normal(mode.point, mode.covariance, method="cholesky")
        for mode in ([x for x in modes if x.log_mass > modes[0].log_mass - HEAVY] * chains)[:chains]
    ]
    sweeper = Sweeper(space, series.dt, np.array(starts), modes[0].covariance / 10, rng)
    found = sweep_until_converged(
        request,
        space,
        lambda adapt: sweeper.sweep(paths, request.threads, adapt=adapt),
        sampler_for(surface, modes, rng).evidence,
        min(_MOST_SWEEPS, int(_MOST_WORK / (chains * len(surface.returns)))),
    )
    info = {"particles": particles, "filter_runs": math.prod(shape_of(found.draws))}
    return replace(found, info=info, depth=surface.depth, doubts=surface.search_doubts)
