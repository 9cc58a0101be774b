"""The result of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hestoncore._base import archive, checks
from hestoncore._base.arrays import Floats
from hestoncore._base.figures import drawn
from hestoncore._base.files import Place, replacing
from hestoncore._base.lazy import pd
from hestoncore._fit import arviz, filtered, page, pricing, quantlib, tables
from hestoncore._fit.assessment import Checks, assess
from hestoncore._fit.filtered import end_of
from hestoncore._fit.plots.posterior import KINDS
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.saved import decode_fit, encode_fit
from hestoncore._fit.text import describe
from hestoncore._market.series import PerDate
from hestoncore._model.conjugate import Conjugate
from hestoncore._model.diffusion import Diffusion
from hestoncore._model.params import Params
from hestoncore._model.priors import Prior
from hestoncore._options.pricer import Pricer
from hestoncore._options.terms import Schedule
from hestoncore._risk.fitted import Fitted
from hestoncore._risk.forecast import Forecast
from hestoncore._risk.prediction import Prediction


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """A fitted model, as returned by `hestoncore.fit`. Print it for a summary.

    Series have one entry per return. They are pandas objects, labelled with the date on which each
    return ends, if the prices were, and NumPy arrays otherwise.
    """

    _posterior: Posterior

    @property
    def model(self) -> str:
        """As used."""
        return self._posterior.name

    @property
    def members(self) -> Mapping[str, Fit]:
        """For "auto": each pooled fit by its model, the heaviest first. Otherwise empty.

        Forecasts, trackers and residuals use them all. The draws and the variance are the first's.
        """
        return {x.model: Fit(x) for _, x in self._posterior.members}

    @property
    def weights(self) -> Mapping[str, float]:
        """Those of the `members`."""
        return {x.model: weight for weight, x in self._posterior.members}

    @property
    def method(self) -> str:
        """As used."""
        return self._posterior.method

    @property
    def seed(self) -> int:
        """As used, or as drawn."""
        return self._posterior.seed

    @property
    def settings(self) -> Mapping[str, Any]:
        """The other arguments of `fit` that shaped the draws."""
        return dict(self._posterior.settings)

    @property
    def seconds(self) -> float:
        """How long the fit took."""
        return self._posterior.seconds

    @property
    def version(self) -> str:
        """The version of hestoncore that made it."""
        return self._posterior.version

    @property
    def data_warnings(self) -> tuple[str, ...]:
        """What was odd about the prices."""
        return self._posterior.data_warnings

    @property
    def draws(self) -> Mapping[str, Floats]:
        """Each parameter's draws, of shape (chains, draws)."""
        return {name: x.copy() for name, x in self._posterior.draws.items()}

    @property
    def params(self) -> Params | Diffusion:
        """The mean of the draws: `Params`, unless the model needs a `Diffusion`."""
        return self._posterior.params

    @property
    def priors(self) -> Mapping[str, Prior | float] | Conjugate:
        """The priors and fixed values used, defaults included."""
        priors: Mapping[str, Prior | float] | Conjugate = self._posterior.estimate.priors
        return dict(priors) if isinstance(priors, Mapping) else priors

    @property
    def dt(self) -> float:
        """Years per step."""
        return self._posterior.series.dt

    @property
    def log_returns(self) -> PerDate:
        """The data that were fitted."""
        return self._posterior.series.per_date(self._posterior.series.log_returns, "log_return")

    @property
    def variance(self) -> PerDate:
        """The mean annualised variance behind each return, given all the data.

        It includes any known scale, such as an earnings day's.
        """
        return self._posterior.series.per_date(filtered.paths(self._posterior).variance, "variance")

    @property
    def variance_bands(self) -> pd.DataFrame:
        """The 5%, 25%, 50%, 75% and 95% quantiles of the variance, as columns."""
        return tables.bands_frame(self._posterior).copy()

    @property
    def instantaneous_variance(self) -> pd.DataFrame:
        """Each factor's mean annualised variance at each date, in columns numbered from one.

        Only "continuous" tells it from `variance`, which is an average over the step.
        """
        return tables.factors_frame(self._posterior, integrated=False).copy()

    @property
    def integrated_variance(self) -> pd.DataFrame:
        """Each factor's mean integral over each step. They sum to `variance` times `dt`."""
        return tables.factors_frame(self._posterior, integrated=True).copy()

    @property
    def jump_probability(self) -> PerDate:
        """The chance that each return held a jump, given all the data."""
        return self._posterior.series.per_date(
            filtered.paths(self._posterior).jump_probability, "jump_probability"
        )

    @property
    def jump_size(self) -> PerDate:
        """The mean log jump in each return, if it held one. Zero under the Heston model."""
        return self._posterior.series.per_date(
            filtered.paths(self._posterior).jump_size, "jump_size"
        )

    @property
    def info(self) -> Mapping[str, float]:
        """How the estimator ran: its particles, filter runs and so on. The keys may change."""
        return dict(self._posterior.estimate.info)

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the draws are not a converged posterior sample, if they are not."""
        return self._posterior.doubts

    @property
    def complete(self) -> bool:
        """False if Ctrl-C cut the fit short."""
        return self._posterior.estimate.complete

    @property
    def log_evidence(self) -> float | None:
        """The log density of the log returns, averaged over the priors; None if not estimated."""
        return (self._posterior.estimate.evidence or (None, None))[0]

    @property
    def log_evidence_error(self) -> float | None:
        """The Monte Carlo standard error of `log_evidence`."""
        return (self._posterior.estimate.evidence or (None, None))[1]

    @property
    def residuals(self) -> PerDate:
        """Each return's normal score under its one-step forecast.

        They are independent and standard normal if the model is right. For "fourier" they are the
        returns over the estimated volatility, and zero across a closed market. For "auto" they are
        those of the pool's mixture, and zero for an unchanged close.
        """
        scores = self._posterior.for_every_return(filtered.residuals(self._posterior), 0.0)
        return self._posterior.series.per_date(scores, "residual")

    def checks(self) -> Checks:
        """Test the residuals, and measure how far the data moved each parameter from its prior."""
        return assess(self._posterior)

    @property
    def converged(self) -> bool:
        """Whether the draws are a posterior sample, with a bulk ESS of 400 for every parameter.

        The default method weighs independent points, so the other check is their weights' tail
        index, ``info["tail_index"]``. It must be under ``info["tail_limit"]``, which rises to 0.7
        with the sample's size. Markov chains, from "gibbs" or `nu`, need an R-hat under 1.01.
        """
        return not self.doubts

    def summary(self) -> pd.DataFrame:
        """Tabulate each parameter's mean, standard deviation, quantiles and convergence.

        ``ess_bulk`` is the effective sample size, and ``mcse_mean`` the mean's Monte Carlo error.
        ``r_hat`` decides only for Markov chains. Otherwise it compares independent parts of one
        sample, and is about 1.01 to 1.03 by chance. A fixed parameter has none of the three.
        """
        return self._posterior.summary()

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
        seed = self.seed if seed is None else checks.seed(seed)
        start = end_of(self._posterior, seed)
        return Forecast(Prediction(start, horizon, paths, scenarios, seed, checks.threads(threads)))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the prices, variance, bands, jumps and residuals, a row per return."""
        return tables.dates_frame(self._posterior).copy()

    def draws_frame(self) -> pd.DataFrame:
        """Tabulate the draws, a row per chain and draw."""
        return tables.draws_frame(self._posterior).copy()

    def to_datatree(self, *, log_likelihood: bool | None = None, threads: int | None = None) -> Any:
        """Return an ``xarray.DataTree`` that ArviZ accepts. Needs the extra ``[xarray]``.

        It has the groups ``posterior``, ``prior``, ``log_prior``, ``log_likelihood``,
        ``observed_data`` and ``constant_data``. ``latent`` has the variance's mean path, its
        quantiles and the jump probabilities.

        Parameters
        ----------
        log_likelihood
            Whether to give each step's log density, given the earlier steps, at each draw. That
            takes a filter run for each. By default it does if that needs under 400 MB, except for
            "fourier" and three or more factors, which have none.
        threads
            As for `fit`.
        """
        return arviz.datatree(self._posterior, log_likelihood, checks.threads(threads))

    def pricer(
        self,
        rate: float | Schedule,
        *,
        dividend: float | Schedule = 0.0,
        variance_premium: float = 0.0,
        cash_dividends: Schedule = (),
        draw: int | None = None,
    ) -> Pricer:
        """Price options from the last price and the variance then, with bands.

        Prices alone reveal no risk premium, so the variance's is yours to give, and the jumps keep
        their real-world law. Scheduled events add their variance, and go on at their usual interval
        where the schedule ends.

        Parameters
        ----------
        rate, dividend, cash_dividends
            As for `Pricer`.
        variance_premium
            Heston's lambda. Pricing uses kappa + lambda, with kappa theta unchanged, so a negative
            one makes options dearer.
        draw
            A row of `draws_frame`, by position. By default, the posterior mean.

        Warns
        -----
        ModelWarning
            If the model has parts that the Bates model lacks. Also if the fit is in discrete time,
            and its summary says that this biases its parameters.
        """
        return pricing.pricer(
            self._posterior, rate, dividend, variance_premium, cash_dividends, draw
        )

    def to_quantlib(
        self,
        rate: float,
        *,
        dividend: float = 0.0,
        variance_premium: float = 0.0,
        draw: int | None = None,
    ) -> Any:
        """Return `pricer` as QuantLib's Heston or Bates process. Needs the extra ``[quantlib]``.

        It starts on QuantLib's evaluation date, and spreads any events' variance evenly over time.
        """
        return quantlib.process(self._posterior, rate, dividend, variance_premium, draw)

    def plot(self, kind: str = "volatility", *, ax: Any = None) -> Any:
        """Draw a picture, and return its matplotlib figure. Needs the extra ``[plot]``.

        Parameters
        ----------
        kind
            "volatility", "pattern", "jumps", "priors", "residuals", "traces" or "pairs".
        ax
            Matplotlib axes to draw on: one for each of the picture's panels, or a single one whose
            place they all take.
        """
        return drawn(KINDS[checks.choice("kind", kind, KINDS)][0], self._posterior, ax=ax)

    def report(self, path: Place, *, title: str | None = None) -> None:
        """Write the summary and the pictures as one HTML page. Needs the extra ``[plot]``."""
        with replacing(path) as file:
            file.write(page.page(self._posterior, title).encode())

    def save(self, path: Place) -> None:
        """Write the whole fit for `hestoncore.load`. A failure leaves any old file as it was."""
        archive.write(path, "fit", encode_fit(self._posterior))

    def _repr_html_(self) -> str:
        return page.summary(self._posterior)

    def __repr__(self) -> str:
        return describe(self._posterior)


def load_fit(path: Place) -> Fit:
    """Open what `Fit.save` wrote, and nothing else."""
    return archive.read(path, {"fit": lambda tree: Fit(decode_fit(tree))})


def posterior_of(fit: Fit) -> Posterior:
    """Return the data behind a fit, for the package's own use."""
    return fit._posterior
