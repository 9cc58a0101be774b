"""One day's best fit, and its draws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import FitError
from hestoncore._options.calibration import beliefs, misfit
from hestoncore._options.calibration.search import Found, Goal, Search
from hestoncore._options.calibration.space import Space, linked
from hestoncore._options.chains.quotes import Quotes

#: Against the priors, an expiry's quotes count as at most so many independent ones.
_PER_EXPIRY = 6
#: A few quotes are fitted to this share of the usual error, since most of that is common to them.
_FEW = 0.5
#: Residuals count less beyond this many of their typical size, and never before this many usual
#: errors. A stale quote then cannot pull the fit, and an honest misfit still does.
_CUTOFF, _LEAST_CUTOFF = 4.0, 5.0
#: Further starts, as normal scores: rare and large jumps, many small ones, and a wild fast factor.
_STARTS: tuple[dict[str, float], ...] = (
    {"jump_rate": -1.2, "jump_mean": -1.2, "jump_sd": 1},
    {"jump_rate": 1.2, "jump_mean": 0.3, "jump_sd": -1.2},
    {"kappa_1": 1, "kappa_2": 1.5, "sigma_2": 1.5, "v0_2": -1},
)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `calibrate`, checked."""

    model: str
    factors: int
    priors: Any
    draws: int
    seed: int
    threads: int


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Parameters are in the core's order."""

    values: Floats
    #: For each that is free: its linked value, and the standard deviation of that.
    beliefs: dict[str, list[float]]
    converged: bool
    #: A row for each draw.
    draws: Floats
    misfit: misfit.Misfit | None


class Problem:
    """The quotes that are used, in order of expiry and strike."""

    def __init__(
        self,
        q: Quotes,
        request: Request,
        history: beliefs.RealWorld | None,
        earlier: Mapping[str, Any],
        days: float,
    ) -> None:
        rows = np.flatnonzero(q.is_used)
        self.rows: NDArray[np.intp] = rows[np.lexsort((q.strike[rows], q.years[rows]))]
        self.ratios, self.years = (q.strike / q.forward)[self.rows], q.years[self.rows]
        self.market, self.request = q.volatility[self.rows], request
        times, levels = beliefs.at_the_money(self.ratios, self.years, self.market)
        self.level = float(np.median(levels))
        self.shape = misfit.error_shape(self.ratios, self.years, self.level)
        self.usual = misfit.USUAL_ERROR * self.level
        #: Each quote's error, over the usual one. The truth lies anywhere within a spread.
        self.scales = np.hypot(self.shape, q.spread[self.rows] / (np.sqrt(3) * self.usual))
        self.crowding = max(len(rows) / (_PER_EXPIRY * len(times)), 1)
        usual = beliefs.usual_beliefs(
            request.factors, request.model == "bates", levels[0] ** 2, levels[-1] ** 2, history
        )
        space = Space(
            request.model, request.factors, beliefs.after(usual, earlier, days), request.priors
        )
        events = () if history is None else history.pricer.events
        surface = _core.Surface(self.ratios, self.years, events, request.factors)
        self.search = Search(surface, space, request.threads)

    def solve(self) -> tuple[Estimate, Floats]:
        """Return the estimate, and the fitted volatility of each of the `rows`."""
        best, goal = self._best()
        space = self.search.space
        values, scales = space.values(best.points)
        weights = goal.terms(np.zeros(1, int), best.points, best.fitted)[2][0]
        curvature = best.slopes[0].T * weights @ best.slopes[0] + np.eye(len(space.free))
        spreads = np.sqrt(np.diag(np.linalg.inv(curvature))) * scales[0]
        known = {
            name: [linked(name, x), (linked(name, x + sd / 100) - linked(name, x - sd / 100)) * 50]
            for name, x, sd in zip(space.free, values[0, space.places], spreads, strict=True)
        }
        draws, errors = (
            self._draws(best, goal, weights) if self.request.draws else (values[:0], None)
        )
        found = Estimate(
            values=values[0],
            beliefs=known,
            converged=bool(best.is_done[0]),
            draws=draws,
            misfit=errors,
        )
        return found, best.fitted[0]

    def _goal(self, error: float, cutoff: float) -> Goal:
        """Weigh the quotes for a typical error, with a cutoff, both in usual errors."""
        unit = error * np.sqrt(self.crowding)
        centre = np.zeros((1, len(self.search.space.free)))
        return Goal(1 / (unit * self.usual * self.scales), self.market[None], centre, cutoff / unit)

    def _best(self) -> tuple[Found, Goal]:
        space, search = self.search.space, self.search
        starts = np.array([[x.get(k, 0) for k in space.free] for x in ({}, *_STARTS)], float)
        found = search.start(np.unique(starts.clip(space.lowest, space.highest), axis=0))
        error, cutoff = 1.0, _LEAST_CUTOFF
        goal = self._goal(error, 2 * cutoff)
        found = search.minimise(found, goal, 0.1, 25)
        found = found.take([int(found.losses.argmin())])
        if np.isinf(found.losses[0]):
            raise FitError("the model has no volatility for some quotes; check the fixed values")
        # The residuals show their own size once there are a few quotes for each parameter.
        spare = len(self.market) - len(space.free)
        trust = np.clip(spare / (2 * len(space.free)), 0, 1)
        for _ in range(12):
            residuals = abs(found.fitted[0] - self.market) / (self.usual * self.scales)
            before = error, cutoff
            cutoff = max(_CUTOFF * 1.48 * float(np.median(residuals)), _LEAST_CUTOFF)
            shown = np.sqrt((np.minimum(residuals, cutoff) ** 2).sum() / max(spare, 1))
            error = max(shown, 1e-4) ** trust * _FEW ** (1 - trust)
            goal = self._goal(error, cutoff)
            found = search.minimise(found, goal, 0.005, 100)
            if error > 0.7 * before[0] and abs(cutoff / before[1] - 1) < 0.08:
                break
        return found, goal

    def _draws(self, best: Found, goal: Goal, weights: Floats) -> tuple[Floats, misfit.Misfit]:
        """Fit again and again, to quotes less a draw of their errors, with the priors shifted.

        Were the model linear and the errors independent, these would be the posterior's draws
        (Oliver, He and Reynolds, "Conditioning permeability fields to pressure data").
        """
        count, rng = self.request.draws, np.random.default_rng(self.request.seed)
        half, unit = (count + 1) // 2, self.usual * self.scales
        smooth = (
            misfit.bumps(self.ratios, self.years, self.level) * (self.shape / self.scales)[:, None]
        )
        slopes = best.slopes[0] / unit[:, None]
        residuals = (self.market - best.fitted[0]) * weights / goal.weights**2 / unit
        sizes, noises = misfit.error_sizes(
            residuals + slopes @ best.points[0], slopes, smooth, half, rng
        )

        def normals(sd: Any, width: int) -> Floats:
            """Draw in opposite pairs."""
            found = np.reshape(sd, (-1, 1)) * rng.standard_normal((half, width))
            return np.concatenate([found, -found])[:count]

        surfaces, centres = normals(sizes, smooth.shape[1]), normals(1, slopes.shape[1])
        targets = self.market - unit * (surfaces @ smooth.T + normals(noises, len(unit)))
        goal, points = replace(goal, weights=np.sqrt(weights), cutoff=np.inf), []
        for rows in np.split(
            np.arange(count), range(0, count, self.search.batch_size(len(unit)))[1:]
        ):
            own = replace(goal, targets=targets[rows], centres=centres[rows])
            points.append(self.search.minimise(best.take(0 * rows), own, 0.005, 15).points)
        errors = misfit.Misfit(
            self.level, self.usual * surfaces, self.usual * normals(noises, 1)[:, 0]
        )
        return self.search.space.values(np.concatenate(points))[0], errors
