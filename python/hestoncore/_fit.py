"""The entry point: check the request, run an estimator, and wrap what it returns."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _checks, _core, _gibbs, _grid, _mean_path, _pmmh
from hestoncore._build import __version__
from hestoncore._conjugate import Conjugate
from hestoncore._errors import ConvergenceWarning, FitError, InputError, warn
from hestoncore._estimate import Estimate, Request, smooth
from hestoncore._filtering import BACKENDS
from hestoncore._params import MODELS, native_model
from hestoncore._progress import progress_bar
from hestoncore._result import Fit
from hestoncore._screening import fittable
from hestoncore._space import Space
from hestoncore.priors import Prior

MOST_CHAINS = 64
MOST_DRAWS = 10_000_000
MOST_PARTICLES = 1_000_000


def _sampler(sample: Callable[[Request, Space], Estimate]) -> Callable[[Request], Estimate]:
    """Give a sampler its coordinates, and skip it when every parameter is fixed."""

    def estimate(request: Request) -> Estimate:
        series, priors = request.series, request.priors
        space = Space.build(request.model, {} if priors is None else priors, series)
        if space.axes:
            return sample(request, space)
        model = native_model(space.params(np.zeros(0)), series.dt)
        draws = space.by_name(np.empty((request.chains, request.draws or 1, 0)))
        depth = _core.choose_depth(series.log_returns, model)
        return Estimate(draws, space.priors, {}, depth, (_grid.log_likelihood(series, model), 0))

    return estimate


METHODS = {
    "pmmh": _sampler(_pmmh.estimate),
    "gibbs": _sampler(_gibbs.estimate),
    "mean_path": _mean_path.estimate,
}
#: The priors of each method's paper, for a model.
PUBLISHED: dict[str, Callable[[str], Any]] = {"mean_path": lambda _: Conjugate.table1()}


def fit(
    prices: ArrayLike,
    *,
    model: str = "heston",
    method: str = "pmmh",
    dt: float | None = None,
    priors: Mapping[str, Prior | float] | Conjugate | str | None = None,
    draws: int | None = None,
    chains: int = 4,
    particles: int | None = None,
    filter_share: float = 1.0,
    warm_start: Fit | None = None,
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
        "heston"; "bates" for jumps in the price; or "svcj" for jumps in the variance with them.
    method
        "pmmh" samples the posterior and needs no tuning. "gibbs" samples the same posterior by
        another route, more slowly. "mean_path" is the recipe of Gruszka and Szwabiński as
        published, which does not sample the posterior.
    dt
        Years per step. By default it comes from the dates, or is 1/252.
    priors
        Replacements for the default priors, by parameter name: one from `hestoncore.priors`, or a
        number that fixes the parameter. "mean_path" takes a `priors.Conjugate` instead, or
        "published" for those of its paper.
    draws
        Draws per chain. By default a sampler runs until bulk ESS is at least 400 and R-hat is under
        1.01 for every parameter, and "mean_path" makes 100 sweeps.
    chains
        The number of chains.
    particles
        By default "pmmh" chooses from the likelihood's measured noise, "gibbs" uses 16 and
        "mean_path" 500.
    filter_share
        For "mean_path": the share of the sweeps, from the first, that run the filter.
    warm_start
        For "pmmh": an earlier fit of the same model to much the same prices, which spares the
        search and the warm-up. It is not a prior: the posterior is the same with or without it.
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
    DataWarning
        If the prices hold a split, a peg, many zero returns or gaps.

    Notes
    -----
    Ctrl-C returns the draws so far, marked as incomplete. Before the first draws, it raises
    KeyboardInterrupt as usual.
    """
    started = time.perf_counter()
    _checks.choice("model", model, MODELS)
    _checks.choice("method", method, METHODS)
    if model == "svcj" and method != "pmmh":
        raise InputError(f"{method!r} fits 'heston' and 'bates'; for 'svcj', use 'pmmh'")
    _checks.choice("backend", backend, BACKENDS)
    chains = _checks.integer("chains", chains, 1, MOST_CHAINS)
    if draws is not None:
        draws = _checks.integer("draws", draws, 2, MOST_DRAWS // chains)
    if particles is not None:
        particles = _checks.integer("particles", particles, 2, MOST_PARTICLES)
    if not 0 < _checks.number("filter_share", filter_share) <= 1:
        raise InputError(f"filter_share must be above 0 and at most 1, but is {filter_share}")
    if method != "mean_path" and (filter_share != 1 or backend != "native"):
        raise InputError('filter_share and backend apply only to method="mean_path"')
    if warm_start is not None and not (
        isinstance(warm_start, Fit) and warm_start.model == model and method == "pmmh"
    ):
        raise InputError(f'warm_start must be a Fit of the {model} model, and needs method="pmmh"')
    if isinstance(priors, str):
        _checks.choice("priors, as a name,", priors, ["published"])
        if method not in PUBLISHED:
            raise InputError(f"{method!r} has no published priors; these do: {list(PUBLISHED)}")
        priors = PUBLISHED[method](model)
    seed, thread_count = _checks.seed(seed), _checks.threads(threads)
    series, oddities = fittable(prices, dt)

    with progress_bar(progress) as report:
        request = Request(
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
            earlier=None if warm_start is None else warm_start._estimate,
        )
        try:
            estimate = _with_paths(request, METHODS[method](request))
        except FitError as error:
            if not oddities:
                raise
            raise FitError(f"{error}. The likely cause is that {oddities[0]}") from None
    result = Fit(
        model=model,
        method=method,
        seed=seed,
        settings={
            "draws": draws,
            "chains": chains,
            "particles": particles,
            "filter_share": float(filter_share),
            "backend": backend,
            "warm_start": warm_start is not None,
        },
        version=__version__,
        seconds=time.perf_counter() - started,
        data_warnings=oddities,
        _series=series,
        _estimate=estimate,
    )
    for doubt in result.doubts:
        warn(doubt, ConvergenceWarning)
    return result


def _with_paths(request: Request, estimate: Estimate) -> Estimate:
    if estimate.paths is not None or not estimate.complete:
        return estimate
    request.report("Smoothing the variance", None)
    try:
        return replace(estimate, paths=smooth(request.series, estimate, request.threads))
    except KeyboardInterrupt:
        return replace(estimate, complete=False)
    except InputError as error:
        raise FitError(str(error)) from None
