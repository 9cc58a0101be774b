"""The result of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore import _checks, _core, _grid
from hestoncore._assessment import Checks, assess
from hestoncore._checks import Floats
from hestoncore._conjugate import Conjugate
from hestoncore._diagnostics import Diagnosis
from hestoncore._diffusion import Diffusion, diffusion_rows, parameters
from hestoncore._estimate import LEVELS, Estimate, Paths, smooth, spaced
from hestoncore._files import Place, replacing
from hestoncore._params import Params, native_model
from hestoncore._series import PerDate, PriceSeries
from hestoncore._space import Axis, Space
from hestoncore.priors import Prior

if TYPE_CHECKING:
    import pandas as pd

    from hestoncore._forecast import Forecast


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted model, as returned by `hestoncore.fit`. Print it for a summary.

    Series have one entry per return. They are pandas objects, labelled with the date on which each
    return ends, if the prices were, and NumPy arrays otherwise.

    Attributes
    ----------
    model, method, seed
        As used.
    settings
        The other arguments of `fit` that shaped the draws.
    seconds, version
        How long the fit took, and the version of hestoncore that made it.
    data_warnings
        What was odd about the prices.
    """

    model: str
    method: str
    seed: int
    settings: Mapping[str, Any]
    seconds: float
    version: str
    data_warnings: tuple[str, ...]
    _series: PriceSeries
    _estimate: Estimate

    @property
    def draws(self) -> Mapping[str, Floats]:
        """Each parameter's draws, of shape (chains, draws)."""
        return self._estimate.draws

    @property
    def params(self) -> Params | Diffusion:
        """The mean of the draws: `Params`, unless the model needs a `Diffusion`."""
        return parameters(self.model, self._means)

    @property
    def priors(self) -> Mapping[str, Prior | float] | Conjugate:
        """The priors and fixed values used, defaults included."""
        priors: Mapping[str, Prior | float] | Conjugate = self._estimate.priors
        return priors

    @property
    def dt(self) -> float:
        """Years per step."""
        return self._series.dt

    @property
    def log_returns(self) -> PerDate:
        """The data that were fitted."""
        return self._series.per_date(self._series.log_returns, "log_return")

    @property
    def variance(self) -> PerDate:
        """The mean annualised variance behind each return, given all the data."""
        return self._series.per_date(self._paths.variance, "variance")

    @property
    def variance_bands(self) -> pd.DataFrame:
        """The 5%, 25%, 50%, 75% and 95% quantiles of the variance, as columns."""
        return self._per_date(self._paths.bands, [f"{level:.0%}" for level in LEVELS])

    @property
    def instantaneous_variance(self) -> pd.DataFrame:
        """Each factor's mean annualised variance at each date, in columns numbered from one.

        Only "continuous" tells it from `variance`, which is an average over the step.
        """
        own = self._paths.instantaneous
        return self._per_date(self._paths.variance[None] if own is None else own)

    @property
    def integrated_variance(self) -> pd.DataFrame:
        """Each factor's mean integral over each step. They sum to `variance` times `dt`."""
        own = self._paths.integrated
        return self._per_date(self._paths.variance[None] * self.dt if own is None else own)

    @property
    def jump_probability(self) -> PerDate:
        """The chance that each return held a jump, given all the data."""
        return self._series.per_date(self._paths.jump_probability, "jump_probability")

    @property
    def jump_size(self) -> PerDate:
        """The mean log jump in each return, if it held one. Zero under the Heston model."""
        return self._series.per_date(self._paths.jump_size, "jump_size")

    @property
    def info(self) -> Mapping[str, float]:
        """How the estimator ran: its particles, filter runs and so on. The keys may change."""
        return self._estimate.info

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the draws are not a converged posterior sample, if they are not."""
        if not self.complete:
            return "the fit was interrupted, so its draws are incomplete", *self._estimate.doubts
        if self._estimate.doubts or self._diagnosis.converged:
            return self._estimate.doubts
        advice = "ask for more draws, or give the weakly identified parameters tighter priors"
        if self._estimate.cause:
            advice = self._estimate.cause
        elif self.data_warnings:
            advice = f"the likely cause is that {self.data_warnings[0]}"
        return (f"the chains have not converged: {self._diagnosis.shortfall()}; {advice}",)

    @property
    def complete(self) -> bool:
        """False if Ctrl-C cut the fit short."""
        return self._estimate.complete

    @property
    def log_evidence(self) -> float | None:
        """The log density of the log returns, averaged over the priors; None if not estimated."""
        return None if self._estimate.evidence is None else self._estimate.evidence[0]

    @property
    def log_evidence_error(self) -> float | None:
        """The Monte Carlo standard error of `log_evidence`."""
        return None if self._estimate.evidence is None else self._estimate.evidence[1]

    @cached_property
    def residuals(self) -> PerDate:
        """Each return's normal score under its one-step forecast.

        They are independent and standard normal if the model is right. For "fourier" they are the
        returns over the estimated volatility, and zero across a closed market.
        """
        if self._continuous and self._paths.residuals is not None:
            return self._series.per_date(self._paths.residuals, "residual")
        series, grid = self._series, _core.Grid(_grid.MEDIUM, self._estimate.depth)
        model = native_model(self.params, self.dt)
        scores = _core.residuals(series.log_returns, model, grid)
        return series.per_date(scores, "residual")

    def checks(self) -> Checks:
        """Test the residuals, and measure how far the data moved each parameter from its prior."""
        return assess(self)

    @property
    def converged(self) -> bool:
        """Whether the draws are a posterior sample with bulk ESS of 400 and R-hat under 1.01."""
        return not self.doubts

    def summary(self) -> pd.DataFrame:
        """Tabulate each parameter's mean, spread, quantiles and convergence.

        A fixed parameter has no ``ess_bulk`` or ``r_hat``.
        """
        import pandas as pd

        rows = {
            name: [
                _mean(draws),
                np.std(draws - draws.flat[0]),
                *np.quantile(draws, (0.05, 0.5, 0.95)),
                self._diagnosis.ess.get(name),
                self._diagnosis.r_hat.get(name),
            ]
            for name, draws in self.draws.items()
        }
        columns = ["mean", "sd", "5%", "50%", "95%", "ess_bulk", "r_hat"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)

    def forecast(
        self,
        horizon: int = 1,
        *,
        paths: int = 100_000,
        scenarios: int = 100,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Forecast:
        """Look ahead from the last price, as `Tracker.forecast` does, by default with this seed."""
        from hestoncore._forecast import Ensemble, Forecast
        from hestoncore._tracker import Tracker

        seed = self.seed if seed is None else _checks.seed(seed)
        if (states := self._estimate.last_states) is None:
            tracker = Tracker(self, seed=seed)
            return tracker.forecast(horizon, paths=paths, scenarios=scenarios, threads=threads)
        rows = diffusion_rows(spaced(self.draws, len(states)))
        start = Ensemble(self.model, rows, states, self.dt, float(self._series.prices[-1]))
        return Forecast(start, horizon, paths, scenarios, seed, _checks.threads(threads))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the prices, variance, bands, jumps and residuals, a row per return."""
        from hestoncore._export import dates_frame

        return dates_frame(self)

    def draws_frame(self) -> pd.DataFrame:
        """Tabulate the draws, a row per chain and draw."""
        from hestoncore._export import draws_frame

        return draws_frame(self)

    def to_datatree(self) -> Any:
        """Return an ``xarray.DataTree`` that ArviZ accepts. Needs the extra ``[xarray]``."""
        from hestoncore._export import datatree

        return datatree(self)

    def plot(self, kind: str = "volatility") -> Any:
        """Draw a picture, and return its matplotlib figure. Needs the extra ``[plot]``.

        Parameters
        ----------
        kind
            "volatility", "jumps", "priors", "residuals", "traces" or "pairs".
        """
        from hestoncore._plots import KINDS, new_figure

        draw = KINDS[_checks.choice("kind", kind, KINDS)][0]
        figure = new_figure(managed=True)
        draw(self, figure)
        return figure

    def report(self, path: Place, *, title: str | None = None) -> None:
        """Write the summary and the pictures as one HTML page. Needs the extra ``[plot]``."""
        from hestoncore._html import page

        with replacing(path) as file:
            file.write(page(self, title).encode())

    def save(self, path: Place) -> None:
        """Write the whole fit for `hestoncore.load`. A failure leaves any old file as it was."""
        from hestoncore import _archive, _saved_fit

        _archive.write(path, "fit", _saved_fit.encode_fit(self))

    @cached_property
    def _paths(self) -> Paths:
        return self._estimate.paths or smooth(self._series, self._estimate, 0)

    @property
    def _continuous(self) -> bool:
        return self._estimate.last_states is not None

    @property
    def _means(self) -> dict[str, float]:
        return {name: _mean(draws) for name, draws in self.draws.items()}

    @cached_property
    def _axes(self) -> dict[str, Axis]:
        priors = self.priors if isinstance(self.priors, Mapping) else {}
        return Space.over(self.model, self.method, priors, self._series).axes

    @cached_property
    def _free(self) -> list[str]:
        if not isinstance(self.priors, Mapping):
            return list(self.draws)
        # A factor's theta has no prior of its own.
        return [name for name, x in self.draws.items() if name in self._axes or np.ptp(x)]

    def _per_date(self, rows: Floats, columns: list[str] | None = None) -> pd.DataFrame:
        import pandas as pd

        index = None if self._series.index is None else self._series.index[1:]
        return pd.DataFrame(
            rows.T, index, columns or pd.RangeIndex(1, len(rows) + 1, name="factor")
        )

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        return Diagnosis.of({name: self.draws[name] for name in self._free})

    def _repr_html_(self) -> str:
        from hestoncore._html import summary

        return summary(self)

    def __repr__(self) -> str:
        from hestoncore._text import describe

        return describe(self)


def _mean(draws: Floats) -> float:
    """Average, so that a fixed value comes back exactly."""
    return float(draws.flat[0] + np.mean(draws - draws.flat[0]))
