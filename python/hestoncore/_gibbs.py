"""The published scheme made valid: regress on a drawn variance path, not on an averaged one.

A sweep redraws each chain's path and jumps, draws the parameters given the path, and then draws
them again given the path's shocks. Every step leaves the posterior unchanged.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hestoncore import _checks, _core, _grid
from hestoncore._checks import Floats
from hestoncore._estimate import Estimate, Request
from hestoncore._mode import Surface, find_modes
from hestoncore._params import MODELS, NAMES
from hestoncore._pmmh import evidence_from_draws
from hestoncore._space import Space, log_prior
from hestoncore._walk import Walk, choose, sweep_until_converged

_DIFFUSION = MODELS["heston"]
_PARTICLES, _MOST_PARTICLES = 16, 256
#: Draws from the regression that compete with the current parameters in each sweep.
_OFFERS = 7
#: An automatic run gives up after this many sweeps, or this many steps over all chains and sweeps.
_MOST_SWEEPS, _MOST_WORK = 40_000, 5e8


class Statistics(NamedTuple):
    """All that a path says about the parameters, as arrays of shape (chains, 1, ...).

    The first five fields are those of the core's `JointRegression`.
    """

    coefficients: Floats
    precision: Floats
    squares: Floats
    drift: Floats
    drift_precision: Floats
    first_variance: Floats
    jumps: Floats
    jump_sum: Floats
    jump_squares: Floats
    steps: Floats

    @classmethod
    def unpack(cls, table: Floats, chains: int) -> Statistics:
        """Name the core's columns."""
        rows = table.reshape(chains, 1, -1)
        matrix = rows[..., 3:12].reshape(chains, 1, 3, 3)
        return cls(rows[..., :3], matrix, *np.moveaxis(rows[..., 12:], -1, 0))

    def draw_diffusion(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw mu to rho from the regression's posterior, flat in all but the log of omega."""
        shape = len(self.squares), count
        omega = self.squares / rng.chisquare(self.steps - 3, shape)
        root = np.linalg.cholesky(np.linalg.inv(self.precision[:, 0]))
        noise = np.einsum("cij,cnj,cn->cni", root, rng.normal(size=(*shape, 3)), np.sqrt(omega))
        level, kappa, psi = np.moveaxis(self.coefficients + noise, -1, 0)
        mu = rng.normal(self.drift, self.drift_precision**-0.5, shape)
        sigma = np.sqrt(psi**2 + omega)
        return np.stack([mu, kappa, (level + psi * mu) / kappa, sigma, psi / sigma], axis=-1)

    def log_correction(self, rows: Floats) -> Floats:
        """Return the likelihood over the density of `draw_diffusion`, Jacobian included."""
        return self._log_start(rows) + np.log((1 - rows[..., 4] ** 2) / rows[..., 1])

    def log_diffusion(self, rows: Floats) -> Floats:
        """Return the log-likelihood of mu to rho."""
        mu, kappa, theta, sigma, rho = np.moveaxis(rows[..., :5], -1, 0)
        psi, omega = sigma * rho, sigma**2 * (1 - rho**2)
        gap = np.stack([kappa * theta - psi * mu, kappa, psi], axis=-1) - self.coefficients
        squares = self.squares + np.einsum("cni,cij,cnj->cn", gap, self.precision[:, 0], gap)
        misfit = squares / omega + self.drift_precision * (mu - self.drift) ** 2
        return np.asarray(self._log_start(rows) - (self.steps * np.log(omega) + misfit) / 2)

    def log_jumps(self, rows: Floats, dt: float) -> Floats:
        """Return the log-likelihood of the jump parameters."""
        from scipy.special import xlogy

        rate, mean, sd = np.moveaxis(rows[..., 5:8], -1, 0)
        squares = self.jump_squares - 2 * mean * self.jump_sum + self.jumps * mean**2
        times = xlogy(self.jumps, rate) + (self.steps - self.jumps) * np.log1p(-rate * dt)
        # Jumps of one fixed size say nothing more.
        sizes = np.where(sd > 0, -xlogy(self.jumps, sd) - squares / (2 * sd**2), 0)
        return np.asarray(times + sizes)

    def _log_start(self, rows: Floats) -> Floats:
        from scipy.special import gammaln

        rate = 2 * rows[..., 1] / rows[..., 3] ** 2
        shape, x = rate * rows[..., 2], rate * self.first_variance
        return np.asarray(shape * np.log(x) - x - gammaln(shape))


class Sweeper:
    """The parameters of several chains, and the steps that move them."""

    def __init__(
        self, space: Space, dt: float, points: Floats, covariance: Floats, rng: np.random.Generator
    ) -> None:
        self.space, self.dt, self.points, self.rng = space, dt, points, rng
        free = list(space.axes)
        diffusion = [i for i, name in enumerate(free) if name in _DIFFUSION]
        jumps = [i for i, name in enumerate(free) if name not in _DIFFUSION]
        self.centred, self.non_centred = Walk(diffusion, covariance), Walk(diffusion, covariance)
        self.jumps = Walk(jumps, covariance)
        self.conjugate = len(diffusion) == len(_DIFFUSION)
        self._acceptance = 1.0
        self._rows = space.rows(points)

    def sweep(self, paths: _core.HiddenPaths, threads: int, *, adapt: bool = False) -> Floats:
        """Update the paths and the parameters, and return the chains' points."""
        space, rng = self.space, self.rng
        table = paths.redraw(self._rows, int(rng.integers(2**63)), threads)
        seen = Statistics.unpack(table, len(self.points))
        # Impossible candidates give NaN, and are never chosen.
        with np.errstate(all="ignore"):
            if self.conjugate:
                accepted = self._regress(seen)
                self._acceptance += adapt * (accepted - self._acceptance) / 50
            # Fixed values break the conjugate form, and tight priors make its draws useless.
            if self.centred.axes and (not self.conjugate or self._acceptance < 0.4):
                cloud = self.centred.offer(self.points, rng)
                heights = log_prior(cloud) + seen.log_diffusion(space.rows(cloud))
                self.points = self.centred.take(cloud, choose(heights, rng), adapt)
            if self.jumps.axes:
                cloud = self.jumps.offer(self.points, rng)
                heights = log_prior(cloud) + seen.log_jumps(space.rows(cloud), self.dt)
                self.points = self.jumps.take(cloud, choose(heights, rng), adapt)
        if self.non_centred.axes:
            cloud = self.non_centred.offer(self.points, rng)
            bonus = log_prior(cloud) + rng.gumbel(size=cloud.shape[:2])
            rows = space.rows(cloud)
            chosen = np.array(paths.move(rows.reshape(-1, len(NAMES)), bonus.ravel(), threads))
            self.points = self.non_centred.take(cloud, chosen, adapt)
            self._rows = rows[np.arange(len(rows)), chosen]
        else:
            self._rows = space.rows(self.points)
        return self.points

    def _regress(self, seen: Statistics) -> float:
        """Choose among regression draws and the current value, by the priors' correction."""
        current = self._rows[:, None, :5]
        rows = np.concatenate([current, seen.draw_diffusion(self.rng, _OFFERS)], axis=1)
        axes = [self.space.axes[name] for name in _DIFFUSION]
        priors = sum(axis.log_density(rows[..., i]) for i, axis in enumerate(axes))
        chosen = choose(priors + seen.log_correction(rows), self.rng)
        values = rows[np.arange(len(rows)), chosen]
        scores = np.column_stack([axis.score(values[:, i]) for i, axis in enumerate(axes)])
        self.points = np.column_stack([scores, self.points[:, 5:]])
        return float(np.mean(chosen > 0))


def estimate(request: Request, space: Space) -> Estimate:
    """Sweep until the convergence targets are met, or the budget is spent."""
    series, chains = request.series, request.chains
    particles = request.options["particles"] or _PARTICLES
    _checks.integer("particles", particles, 2, _MOST_PARTICLES)
    rng = np.random.default_rng(request.seed)
    request.report("Finding the posterior's mode", None)
    surface = Surface(series, space, request.threads)
    modes = find_modes(surface)
    grid = _grid.guide_grid(surface.depth)
    guide = _core.make_guide(surface.returns, surface.model(modes[0].point), grid)
    paths = _core.HiddenPaths(surface.returns, series.dt, guide, chains, particles)
    starts = [
        rng.multivariate_normal(mode.point, mode.covariance, method="cholesky")
        for mode in (modes * chains)[:chains]
    ]
    sweeper = Sweeper(space, series.dt, np.array(starts), modes[0].covariance / 10, rng)
    found = sweep_until_converged(
        request,
        space,
        lambda adapt: sweeper.sweep(paths, request.threads, adapt=adapt),
        lambda points: evidence_from_draws(surface, modes[0], points, rng),
        min(_MOST_SWEEPS, int(_MOST_WORK / (chains * len(surface.returns)))),
    )
    info = {"particles": particles, "filter_runs": found.draws["mu"].size}
    return replace(found, info=info, depth=surface.depth)
