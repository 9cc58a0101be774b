"""Algorithms 1 and 2 of Gruszka and Szwabiński. Equation numbers are theirs.

Each sweep filters the variance, averages the particles, and regresses on that average. The average
is smoother than any real path and moves in step with the returns, so sweeps shrink sigma and push
rho outward: the draws are not a posterior sample.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NoReturn

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import FitError, InputError
from hestoncore._fit.estimators.estimate import Estimate, Request
from hestoncore._model.catalogue import BASES, BATES
from hestoncore._model.conjugate import Conjugate, first_params
from hestoncore._model.filters.filtering import BACKENDS
from hestoncore._model.filters.smoothing import LEVELS, Paths
from hestoncore._model.kernel_types import MeanPath, VarianceBelief
from hestoncore._model.params import Params, native_model
from hestoncore._model.spec import Scale

CAVEAT = (
    'method="mean_path" is not a posterior sampler: it regresses on an averaged variance path, so '
    "its estimates lean on the priors and its intervals are too narrow; the default method gives "
    "the posterior"
)
_SWEEPS, _PARTICLES = 100, 500
#: Sweeps have degenerated once sigma or theta is this many times above or below where it began.
_RUNAWAY = {"sigma": 10.0, "theta": 1000.0}
_LARGEST_RHO = 0.999
#: The bands come from at most this many sweeps' paths.
_KEPT_PATHS = 100


class Recipe:
    """The sweeps of one fit, and running summaries of their paths."""

    def __init__(self, request: Request, priors: Conjugate) -> None:
        self.request, self.priors = request, priors
        self.backend = BACKENDS[request.options["backend"]]
        self.dt = request.series.dt
        self.ratios = np.exp(request.series.log_returns)  # (12)
        self.rng = np.random.default_rng(request.seed)
        self.start = first_params(priors, self.dt)
        native_model(self.start, self.dt)
        self.sweeps = request.draws or _SWEEPS
        self.filtered_sweeps = math.ceil(request.options["filter_share"] * self.sweeps)
        self._filterings = 0
        self._sums = np.zeros((3, len(self.ratios)))
        self._kept: list[Floats] = []

    def extend(self, draws: list[Params], number: int) -> None:
        """Run the sweeps of one chain. After the filtered share, the last path is reused."""
        params = self.start
        for sweep in range(self.sweeps):
            done = (number + sweep / self.sweeps) / self.request.chains
            self.request.report(f"Chain {number + 1}, sweep {sweep + 1}", done)
            try:
                if sweep < self.filtered_sweeps:
                    path = self._filter(params)
                params = self._regress(path, params.sigma, sweep)
            except InputError as error:
                if sweep == 0:
                    raise
                _degenerate(sweep, str(error))
            self._check(params, sweep)
            draws.append(params)

    def paths(self) -> Paths:
        """Average the filtered paths."""
        variance, probability, jumps = self._sums / self._filterings
        size = np.divide(jumps, probability, out=np.zeros_like(jumps), where=probability > 0)
        return Paths(variance, np.quantile(self._kept, LEVELS, axis=0), probability, size)

    def _filter(self, params: Params) -> MeanPath:
        request = self.request
        path: MeanPath = self.backend.mean_path_filter(
            self.ratios,
            replace(params, jump_rate=0),
            dt=self.dt,
            seed=int(self.rng.integers(2**63)),
            jumps=self.priors.jumps if request.model == "bates" else None,
            particles=request.options["particles"] or _PARTICLES,
            threads=request.threads or None,
        )
        variance = path.variance[:-1]
        self._sums += variance, path.jump_probability, path.jump_probability * path.jump_size
        if self._filterings % math.ceil(request.chains * self.filtered_sweeps / _KEPT_PATHS) == 0:
            self._kept.append(variance)
        self._filterings += 1
        return path

    def _regress(self, path: MeanPath, last_sigma: float, sweep: int) -> Params:
        kernels, priors, rng, dt = self.backend, self.priors, self.rng, self.dt
        ratios, variance = path.neutral_ratios, path.variance
        mu = kernels.update_drift(priors.drift, ratios, variance, dt=dt).draw(rng, dt)
        belief = kernels.update_variance(priors.variance, variance[1:], dt=dt)  # (30) omits v(0)
        kappa, theta = self._draw_reversion(belief, last_sigma, sweep)
        leverage = kernels.update_leverage(
            priors.leverage, ratios, variance, dt=dt, mu=mu, kappa=kappa, theta=theta
        )
        return Params(
            mu=mu,
            kappa=kappa,
            theta=theta,
            sigma=belief.draw_sigma(rng),
            rho=leverage.draw(rng),
            **_jump_estimates(path, dt),
        )

    def _draw_reversion(
        self, belief: VarianceBelief, sigma: float, sweep: int
    ) -> tuple[float, float]:
        """Draw (39) again until the variance reverts to a positive level."""
        for _ in range(1000):
            kappa, theta = belief.draw_reversion(self.rng, self.dt, sigma)
            if 0 < kappa * self.dt < 1 and theta > 0:
                return kappa, theta
        _degenerate(sweep, f"kappa is {kappa:.3g} and theta is {theta:.3g}")

    def _check(self, params: Params, sweep: int) -> None:
        if abs(params.rho) > _LARGEST_RHO:
            _degenerate(sweep, f"rho reached {params.rho:.4f}")
        for name, limit in _RUNAWAY.items():
            first, now = getattr(self.start, name), getattr(params, name)
            if not 1 / limit < now / first < limit:
                _degenerate(sweep, f"{name} went from {first:.3g} to {now:.3g}")


def _jump_estimates(path: MeanPath, dt: float) -> dict[str, float]:
    chance, size, n = path.jump_probability, path.jump_size, len(path.jump_size)
    if not size.any() or not chance.any():
        return {}
    mean = np.average(size, weights=chance)  # (82)
    variance = np.average((size - mean) ** 2, weights=chance) * n / (n - 1)  # (83)
    rate = chance.sum() / (n * dt)  # (80)
    return {"jump_rate": rate, "jump_mean": float(mean), "jump_sd": math.sqrt(variance)}


def _degenerate(sweep: int, cause: str) -> NoReturn:
    raise FitError(
        f'method="mean_path" degenerated at sweep {sweep + 1}: {cause}. The recipe is not a '
        'posterior sampler and does this on many series; use the default, method="pmmh"'
    ) from None


def estimate(request: Request) -> Estimate:
    """Run the published recipe."""
    priors = Conjugate.table1() if request.priors == "published" else request.priors
    if priors is None:
        scale = Scale.of(request.series.log_returns, request.series.dt)
        guess = Params(**BATES.typical_values(scale))
        priors = Conjugate.from_guess(guess, dt=request.series.dt)
    if not isinstance(priors, Conjugate):
        raise InputError(
            'method="mean_path" takes conjugate priors: use priors.Conjugate.from_guess(params, '
            "dt=...) or priors.Conjugate.table1()"
        )
    if request.model == "bates" and priors.jumps is None:
        raise InputError("the Bates model needs priors with `jumps`, or a guess with a jump_rate")
    recipe = Recipe(request, priors)
    chains: list[list[Params]] = []
    complete = True
    try:
        for number in range(request.chains):
            chains.append([])
            recipe.extend(chains[-1], number)
    except KeyboardInterrupt:
        chains, complete = [chain for chain in chains if len(chain) == len(chains[0])], False
        if not chains or len(chains[0]) < 2:
            raise
    draws = {
        name: np.array([[getattr(params, name) for params in chain] for chain in chains])
        for name in BASES[request.model].names
    }
    info: dict[str, float] = {
        "particles": request.options["particles"] or _PARTICLES,
        "filter_runs": request.chains * recipe.filtered_sweeps,
    }
    return Estimate(
        draws, priors, info, 40.0, paths=recipe.paths(), doubts=(CAVEAT,), complete=complete
    )
