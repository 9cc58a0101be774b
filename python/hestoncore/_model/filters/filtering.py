"""The likelihood and the hidden variance at known parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _core, kernels, reference
from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._market.known import implied
from hestoncore._market.series import PerDate, PriceSeries, prepare
from hestoncore._market.steps import observed
from hestoncore._market.units import absurd_volatility
from hestoncore._model.diffusion import Diffusion, in_continuous_time, native_diffusion
from hestoncore._model.filters import grid, nodes
from hestoncore._model.informed import informed_by
from hestoncore._model.kernel_types import filter_settings
from hestoncore._model.params import (
    Params,
    native_model,
    observations,
    spec_of,
    warn_of_parameters,
)

BACKENDS = {"native": kernels, "numpy": reference}


@dataclass(frozen=True, eq=False)
class FilterRun:
    """The result of `particle_filter`.

    Attributes
    ----------
    log_likelihood
        The estimated log density of the log returns.
    variance, jump_probability
        For each return, the mean annualised variance behind it and the chance that it held a jump,
        given the returns up to and including it.
    jump_size, ess
        For each return, the mean log jump if it held one, and the weights' effective sample size.
        None for the guided filter.
    dt, seed
        The years per step, and the seed used.
    """

    log_likelihood: float
    variance: PerDate
    jump_probability: PerDate
    jump_size: PerDate | None
    ess: PerDate | None
    dt: float
    seed: int


def log_likelihood(
    prices: ArrayLike,
    params: Params | Diffusion,
    *,
    dt: float | None = None,
    v0: float | None = None,
    method: str | None = None,
    events: Any = None,
) -> float:
    """Compute the log density of the log returns by quadrature, to about 0.05.

    Parameters
    ----------
    prices
        Prices, oldest first, or a pandas Series with dates.
    params
        Annualised parameters.
    dt
        Years per step. By default it comes from the dates, or is 1/252.
    v0
        The variance behind the first return. By default it follows the stationary law.
    method
        "continuous" for the model in continuous time, with one factor. That is the default for a
        `Diffusion`, and "discrete" for `Params`.
    events
        As for `fit`, if the parameters have them.
    """
    if in_continuous_time(method, params):
        start = None if v0 is None else checks.positive("v0", v0)
        native_diffusion(params, 1e-9)
        return nodes.log_likelihood(_in_sound_units(prices, params, dt, (), events), params, start)
    columns = spec_of(params).columns
    assert isinstance(params, Params)
    return grid.log_likelihood(_in_sound_units(prices, params, dt, columns, events), params, v0)


def particle_filter(
    prices: ArrayLike,
    params: Params,
    *,
    dt: float | None = None,
    v0: float | None = None,
    events: Any = None,
    particles: int = 1000,
    guided: bool = False,
    resampler: str = "connected",
    resample_below: float = 1.0,
    auxiliary: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    backend: str = "native",
) -> FilterRun:
    """Filter the hidden variance and the jumps, and estimate the log-likelihood.

    Parameters
    ----------
    prices, params, dt, v0, events
        As for `log_likelihood`.
    particles
        The number of particles.
    guided
        Steer the particles by later returns, which makes the log-likelihood far more precise,
        above all through crashes. The filtered series then come from the grid, so they still use
        no later return.
    resampler
        "connected", "systematic", "stratified" or "multinomial". The last three make the
        likelihood unbiased.
    resample_below
        Resample when the effective sample size falls below this share of the particles: 1 for
        every step, and 0 for sequential importance sampling, which never does.
    auxiliary
        Resample by how well each particle is likely to explain the next return, and then move.
    seed
        By default one is drawn, and recorded on the result.
    threads
        By default all cores, or ``OMP_NUM_THREADS``. The result does not depend on it.
    backend
        "native" for C++, or "numpy" for `hestoncore.reference`.
    """
    spec = spec_of(params)
    series, seed = _in_sound_units(prices, params, dt, spec.columns, events), checks.seed(seed)
    twin = BACKENDS[checks.choice("backend", backend, BACKENDS)] is reference
    model, data = native_model(params, series.dt, v0), observations(series, spec)
    settings = filter_settings(particles, resampler, seed, resample_below, auxiliary)
    if guided and twin:
        raise InputError('the guided filter has no NumPy twin; use backend="native"')
    if guided:
        paths = _guided_run(data, model, settings, checks.threads(threads))
    elif twin:
        paths = reference.particle_filter(
            series.log_returns,
            params,
            dt=series.dt,
            v0=v0,
            particles=particles,
            resampler=resampler,
            resample_below=resample_below,
            auxiliary=auxiliary,
            seed=seed,
        )._asdict()
    else:
        paths = _core.particle_filter(data, model, settings, checks.threads(threads))
    value = float(paths.pop("log_likelihood"))
    dated = {name: series.per_date(path, name) for name, path in paths.items()}
    return FilterRun(
        value,
        dated["variance"],
        dated["jump_probability"],
        dated.get("jump_size"),
        dated.get("ess"),
        series.dt,
        seed,
    )


def _in_sound_units(
    prices: ArrayLike,
    params: Params | Diffusion,
    dt: float | None,
    columns: tuple[str, ...],
    events: Any,
) -> PriceSeries:
    series = prepare(prices, dt, columns=columns)
    warn_of_parameters(params)
    for message in absurd_volatility(series):
        warn(message, DataWarning)
    if "implied" in columns:
        if not np.isfinite(series.columns["implied"]).any():
            raise InputError("the implied volatility has no positive value on the prices' dates")
        for message in implied.oddities(series):
            warn(message, DataWarning)
    series = informed_by(series, params, events)
    if events is not None and not observed(series, ["events"]).known["events"].any():
        warn("no event falls among the prices", DataWarning)
    return series


def _guided_run(
    data: _core.Observations, model: _core.Models, settings: _core.FilterSettings, threads: int
) -> dict[str, Any]:
    depth = _core.choose_depth(data, model)
    guide = _core.make_guide(data, model, grid.guide_grid(depth))
    filtered = _core.grid_filter(data, model, _core.Grid(grid.MEDIUM, depth))
    return {
        "log_likelihood": _core.guided_log_likelihood(data, model, guide, settings, threads),
        "variance": filtered["variance"],
        "jump_probability": filtered["jump_probability"],
    }
