"""The entry point: check the request, run an estimator, and wrap what it returns."""

from __future__ import annotations

import time
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _checks, _core, _mean_path, _pmmh
from hestoncore._conjugate import Conjugate
from hestoncore._errors import ConvergenceWarning, InputError, warn
from hestoncore._estimate import Request
from hestoncore._filtering import BACKENDS
from hestoncore._params import MODELS
from hestoncore._progress import progress_bar
from hestoncore._result import Fit
from hestoncore._series import PriceSeries, prepare
from hestoncore.priors import Prior

METHODS = {"pmmh": _pmmh.estimate, "mean_path": _mean_path.estimate}

FEWEST_PRICES = 30
MOST_PRICES = 1_000_001
MOST_CHAINS = 64
MOST_DRAWS = 10_000_000


def fit(
    prices: ArrayLike,
    *,
    model: str = "heston",
    method: str = "pmmh",
    dt: float | None = None,
    priors: Mapping[str, Prior | float] | Conjugate | None = None,
    draws: int | None = None,
    chains: int = 4,
    particles: int | None = None,
    filter_share: float = 1.0,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    backend: str = "native",
) -> Fit:
    """Estimate the model behind a price history.

    Parameters
    ----------
    prices
        Prices, oldest first, or a pandas Series with dates.
    model
        "heston", or "bates" for jumps in the price.
    method
        "pmmh" samples the posterior and needs no tuning. "mean_path" is the recipe of Gruszka and
        Szwabiński as published, which does not sample the posterior.
    dt
        Years per step. By default it comes from the dates, or is 1/252.
    priors
        Replacements for the default priors, by parameter name: one from `hestoncore.priors`, or a
        number that fixes the parameter. "mean_path" takes a `priors.Conjugate` instead.
    draws
        Draws per chain. By default "pmmh" runs until bulk ESS is at least 400 and R-hat is under
        1.01 for every parameter, and "mean_path" makes 100 sweeps.
    chains
        The number of chains.
    particles
        By default "pmmh" chooses from the likelihood's measured noise, and "mean_path" uses 500.
    filter_share
        For "mean_path": the share of the sweeps, from the first, that run the filter.
    seed
        By default one is drawn, and recorded on the result.
    threads
        By default all cores, or ``OMP_NUM_THREADS``. The result does not depend on it.
    progress
        Whether to show a progress bar. By default, only on a terminal.
    backend
        For "mean_path": "native" for C++, or "numpy" for `hestoncore.reference`.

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
    """
    started = time.perf_counter()
    _checks.choice("model", model, MODELS)
    _checks.choice("method", method, METHODS)
    _checks.choice("backend", backend, BACKENDS)
    chains = _checks.integer("chains", chains, 1, MOST_CHAINS)
    if draws is not None:
        draws = _checks.integer("draws", draws, 2, MOST_DRAWS // chains)
    if particles is not None:
        particles = _checks.integer("particles", particles, 2, _core.max_particles)
    if not 0 < _checks.number("filter_share", filter_share) <= 1:
        raise InputError(f"filter_share must be above 0 and at most 1, but is {filter_share}")
    if method != "mean_path" and (filter_share != 1 or backend != "native"):
        raise InputError('filter_share and backend apply only to method="mean_path"')
    seed, thread_count = _checks.seed(seed), _checks.threads(threads)
    series = _fittable(prepare(prices, dt, fewest=FEWEST_PRICES))

    with progress_bar(progress) as report:
        estimate = METHODS[method](
            Request(
                series=series,
                model=model,
                priors=priors,
                draws=draws,
                chains=chains,
                particles=particles,
                filter_share=filter_share,
                backend=backend,
                seed=seed,
                threads=thread_count,
                report=report,
            )
        )
    result = Fit(
        model=model,
        method=method,
        seed=seed,
        seconds=time.perf_counter() - started,
        _series=series,
        _estimate=estimate,
    )
    for doubt in result.doubts:
        warn(doubt, ConvergenceWarning)
    return result


def _fittable(series: PriceSeries) -> PriceSeries:
    if len(series.prices) > MOST_PRICES:
        raise InputError(
            f"too many prices: got {len(series.prices):,}, and a fit takes at most "
            f"{MOST_PRICES:,}; use a shorter period or longer bars"
        )
    if np.std(series.log_returns) < 1e-12:
        raise InputError(
            "the prices are constant, or grow at a constant rate: there is no variance to fit"
        )
    # The result keeps the prices, so it must not share memory that the caller may change.
    return PriceSeries(series.prices.copy(), series.dt, series.index, series.name)
