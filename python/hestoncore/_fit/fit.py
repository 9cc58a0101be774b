"""The entry point: check the request, run an estimator, and wrap what it returns."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from hestoncore._base import checks
from hestoncore._base.build import __version__
from hestoncore._base.errors import (
    ConvergenceWarning,
    DataWarning,
    FitError,
    InputError,
    ModelWarning,
    warn,
)
from hestoncore._base.progress import progress_bar
from hestoncore._fit import filtered
from hestoncore._fit.auto import fit_pool, fits_in, models_to_fit
from hestoncore._fit.departure import bias_warning
from hestoncore._fit.estimators.estimate import Request, finished
from hestoncore._fit.estimators.preparing import series_to_fit
from hestoncore._fit.estimators.registry import (
    METHODS,
    checked_options,
    choose_method,
    usual_name,
)
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.result import Fit, posterior_of
from hestoncore._market.steps import kept_rows
from hestoncore._model.catalogue import AUTO, Form, discrete_spec
from hestoncore._model.conjugate import Conjugate
from hestoncore._model.informed import Informed, with_part
from hestoncore._model.priors import Prior

MOST_CHAINS = 64
MOST_DRAWS = 10_000_000


def fit(
    prices: ArrayLike,
    *,
    model: str = "heston",
    method: str = "pmmh",
    dt: float | None = None,
    events: Any = None,
    priors: Mapping[str, Prior | float] | Conjugate | str | None = None,
    draws: int | None = None,
    chains: int = 4,
    particles: int | None = None,
    warm_start: Fit | None = None,
    factors: int = 1,
    nu: float | None = None,
    likelihood: str = "corrected",
    cutoff: int | None = None,
    filter_share: float = 1.0,
    backend: str = "native",
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Estimate the model behind a price history.

    Most fits need only `prices`, `model` and `method`. The settings of single methods come last.

    Parameters
    ----------
    prices
        Prices, oldest first; a pandas Series with dates; or a table, as from `read_bars`.
    model
        "heston"; "bates" for jumps in the price; or "svcj" for jumps in the variance with them.
        Add any of "+cev", "+tails", "+range", "+realized", "+events", "+seasonal" and "+implied",
        which `Params` describes, or take "auto" for the pool of such models that forecasts best.
        It takes what the data allow, and leaves out unchanged closes.
        "fourier" also fits "exp_ou" and "inverse_gamma", which `Diffusion` describes.
    method
        "pmmh" needs no tuning. Despite its name it runs no Markov chain: it is importance sampling,
        on a likelihood that is summed over the variance by quadrature. Particle filters estimate
        that likelihood only if `particles` is given, or if variance jumps make the sum too costly.
        "continuous" does the same in continuous time, which gives Heston's own parameters, as a
        pricer needs. "fourier" is for intraday prices.
        "gibbs" checks "pmmh" by another route. "mean_path" is the recipe of Gruszka and Szwabiński
        as published, which does not sample the posterior.
    dt
        Years per step. By default it comes from the dates, or is 1/252.
    events
        The dates of announcements, past and coming, which give any model the part "events": a list;
        a table with ``date``, and optionally ``timing``, ``kind`` and a ticker; what yfinance or
        Alpha Vantage gives; or its file. The timing "amc", or a time after the close, moves the
        next step. A ``kind`` of "holiday" says that the market will be closed.
    priors
        Replacements for the default priors, by parameter name: one from `hestoncore.priors`, or a
        number that fixes the parameter. A "pattern", as in `Params`, replaces the estimated one.
        "mean_path" takes a `priors.Conjugate` instead. "published"
        gives "continuous", "fourier" and "mean_path" those of their papers.
    seed
        By default one is drawn, and recorded on the result.
    threads
        By default all cores, or ``OMP_NUM_THREADS``. The result does not depend on it.
    progress
        Whether to show a progress bar. By default, only on a terminal.

    Other Parameters
    ----------------
    draws, chains, particles
        For any sampler, though none needs tuning. By default it runs until every parameter has a
        bulk ESS of 400, and the other check of `Fit.converged` passes; "mean_path" makes 100
        sweeps. `draws` fixes each chain's length. Where "pmmh" and "continuous" need `particles`,
        they choose them from the likelihood's noise. "gibbs" uses 16 and "mean_path" 500.
    warm_start
        For "pmmh" and "continuous": an earlier fit of the same model to much the same prices, whose
        draws are reused if they can be. It is not a prior, and does not change the posterior.
    factors, nu
        For "continuous". `factors` independent factors, from slow to fast, sum to the variance.
        `nu` keeps the variance path in the chain, centred (0), non-centred (1) or in between. By
        default the path is integrated out, which is faster. The posterior is the same.
    likelihood, cutoff
        For "fourier". The "corrected" likelihood allows for the spot variance's error, and the
        "published" one does not. `cutoff` is as in `spot_variance`.
    filter_share, backend
        For "mean_path". `filter_share` is the share of the sweeps, from the first, that run the
        filter. `backend` is "native" for C++, or "numpy" for `hestoncore.reference`.

    Raises
    ------
    InputError
        If the prices or a setting cannot be used.
    FitError
        If the estimator breaks down.

    Warns
    -----
    ConvergenceWarning
        If the draws are not a converged posterior sample.
    DataWarning
        If the prices hold a split, a peg, many zero returns or gaps, or have stopped.
    ModelWarning
        If "continuous" would move a parameter by more than about two standard deviations.

    Notes
    -----
    Ctrl-C returns the draws so far, marked as incomplete. Before the first draws, it raises
    KeyboardInterrupt as usual.
    """
    started = time.perf_counter()
    model = with_part(model, "events", events)
    form = choose_method(model, method, priors).form
    model = usual_name(model)
    options = checked_options(
        method,
        particles=particles,
        warm_start=warm_start is not None,
        factors=factors,
        nu=nu,
        likelihood=likelihood,
        cutoff=cutoff,
        filter_share=filter_share,
        backend=backend,
    )
    draws, chains = _checked_lengths(draws, chains)
    earlier = _earlier_fits(warm_start, model, form)
    seed, threads = checks.seed(seed), checks.threads(threads)

    data = series_to_fit(prices, dt, model, events, priors, skips_closures=form is Form.INTRADAY)

    with progress_bar(progress) as report:
        request = Request(data.series, model, priors, draws, chains, options, seed, threads, report)
        posterior = _with_paths(_sampled(request, method, data, earlier), request)

    return Fit(_judged(replace(posterior, seconds=time.perf_counter() - started)))


def _checked_lengths(draws: int | None, chains: int) -> tuple[int | None, int]:
    chains = checks.integer("chains", chains, 1, MOST_CHAINS)
    most = MOST_DRAWS // chains
    return None if draws is None else checks.integer("draws", draws, 2, most), chains


def _earlier_fits(warm_start: object, model: str, form: Form) -> dict[str, Posterior]:
    """Return the fits to start from, by model."""
    if warm_start is None:
        return {}
    earlier = posterior_of(warm_start) if isinstance(warm_start, Fit) else None
    if earlier is None or earlier.name != model or earlier.form is not form:
        time_kind = "discrete" if form is Form.STEPS else "continuous"
        raise InputError(f"warm_start must be a Fit of the {model} model in {time_kind} time")
    return {x.model: x for x in fits_in(earlier)}


def _sampled(
    request: Request, method: str, data: Informed, earlier: Mapping[str, Posterior]
) -> Posterior:
    """Fit the one model that the request names, or the pool of "auto"."""
    (series, known, oddities), is_pool = data, request.model == AUTO
    models, unusable = models_to_fit(request.model, series, known)
    for message in unusable:
        warn(message, DataWarning)

    def run(own: Request) -> Posterior:
        if is_pool:
            own = replace(own, series=series[kept_rows(series, discrete_spec(own.model).parts)])
        found = _posterior(own, method, (*oddities, *unusable), earlier.get(own.model))
        return replace(found, series=series, skips_unchanged=is_pool)

    return fit_pool(request, models, run) if is_pool else run(request)


def _judged(fit: Posterior) -> Posterior:
    """Warn if the draws have not converged, or if discrete time biases them."""
    bias = None
    try:
        if fit.estimate.complete:
            bias = bias_warning(filtered.quick_shifts(fit))
    except KeyboardInterrupt:
        fit = replace(fit, estimate=replace(fit.estimate, complete=False))
    for doubt in fit.doubts:
        warn(doubt, ConvergenceWarning)
    if bias:
        warn(bias, ModelWarning)
    return fit


def _with_paths(fit: Posterior, request: Request) -> Posterior:
    """Smooth the variance. A pool's lighter members wait until they are asked."""
    estimate = finished(request, fit.estimate, lambda: filtered.with_paths(fit, request.threads))
    members = tuple(
        (weight, x if i else replace(x, estimate=replace(x.estimate, paths=estimate.paths)))
        for i, (weight, x) in enumerate(fit.members)
    )
    return replace(fit, estimate=estimate, members=members)


def _posterior(
    request: Request, method: str, oddities: tuple[str, ...], earlier: Posterior | None
) -> Posterior:
    started, estimator, series = time.perf_counter(), METHODS[method], request.series
    if earlier is not None:
        request = replace(request, earlier=(earlier.estimate, earlier.fitted))
    try:
        estimate = estimator.estimate(request)
    except FitError as error:
        if not oddities:
            raise
        raise FitError(f"{error}. The likely cause is that {oddities[0]}") from None
    return Posterior(
        model=request.model,
        form=estimator.form,
        method=method,
        seed=request.seed,
        settings={"draws": request.draws, "chains": request.chains, **request.options},
        version=__version__,
        seconds=time.perf_counter() - started,
        data_warnings=oddities,
        series=series,
        estimate=estimate,
    )
