"""A fit in ArviZ's groups."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import optional_import
from hestoncore._fit import filtered
from hestoncore._fit.posterior import Posterior
from hestoncore._model.catalogue import Form, factor_count
from hestoncore._model.diffusion import is_ordered, native_diffusions
from hestoncore._model.draws import shape_of
from hestoncore._model.factor_space import FactorSpace
from hestoncore._model.filters import grid
from hestoncore._model.filters.nodes import Quadrature
from hestoncore._model.filters.smoothing import LEVELS
from hestoncore._model.params import native_models, observations

#: Unless it is asked for, the log-likelihood is left out beyond so many draws times steps: 400 MB.
_MOST_ENTRIES = 5e7
#: The priors may put factors in order only once in so many draws.
_TRIES = 100
_DRAWS = "chain", "draw"


def datatree(fit: Posterior, log_likelihood: bool | None, threads: int) -> Any:
    """Arrange the draws, the data and what follows from them."""
    xarray = optional_import("xarray", "to_datatree", "xarray")
    chains, draws = shape_of(fit.draws)
    by_draw = {"chain": np.arange(chains), "draw": np.arange(draws)}
    dates = fit.series.dates
    if dates is not None and dates.tz is not None:
        dates = dates.tz_convert(None)
    by_time = {} if dates is None else {"time": dates[1:].to_numpy()}
    attributes = {
        "inference_library": "hestoncore",
        "inference_library_version": fit.version,
        "model": fit.name,
        "method": fit.method,
    }
    fixed = {name: x.flat[0] for name, x in fit.draws.items() if name not in fit.free}
    groups = {
        "posterior": xarray.Dataset(
            {k: (_DRAWS, fit.draws[k]) for k in fit.free}, by_draw, attributes
        ),
        "observed_data": xarray.Dataset({"log_return": ("time", fit.series.log_returns)}, by_time),
        "constant_data": xarray.Dataset({"dt": fit.series.dt, **fixed}),
    }
    if fit.axes:
        priors = {k: (_DRAWS, x.log_density(fit.draws[k])) for k, x in fit.axes.items()}
        groups["log_prior"] = xarray.Dataset(priors, by_draw)
        drawn = {k: (_DRAWS, x[None]) for k, x in _prior_draws(fit, chains * draws).items()}
        groups["prior"] = xarray.Dataset(drawn, {"chain": [0], "draw": np.arange(chains * draws)})
    if fit.estimate.complete:
        paths = filtered.paths(fit)
        latent = {
            "variance": ("time", paths.variance),
            "variance_quantiles": (("quantile", "time"), paths.bands),
            "jump_probability": ("time", paths.jump_probability),
        }
        groups["latent"] = xarray.Dataset(latent, by_time | {"quantile": list(LEVELS)})
    is_summed = fit.form is Form.STEPS or (
        fit.form is Form.FACTORS and factor_count(fit.draws) <= 2
    )
    if log_likelihood and not is_summed:
        raise InputError(
            'the log-likelihood of each return needs one or two factors, and no method="fourier"'
        )
    is_small = chains * draws * len(fit.is_fitted) <= _MOST_ENTRIES
    if is_summed and is_small if log_likelihood is None else log_likelihood:
        each = {"log_return": ((*_DRAWS, "time"), _step_log_densities(fit, threads))}
        groups["log_likelihood"] = xarray.Dataset(each, by_draw | by_time)
    return xarray.DataTree.from_dict(groups)


def _prior_draws(fit: Posterior, count: int) -> dict[str, Floats]:
    """Draw the varying parameters from their priors, within the model's limits."""
    space, rng = fit.space, np.random.default_rng([fit.seed, 2])
    assert space is not None
    if fit.form is Form.FACTORS and factor_count(fit.draws) > 1:
        points = rng.standard_normal((_TRIES * count, len(space.axes)))
        values = FactorSpace(space.spec, space.axes, space.fixed).by_name(points)
        ordered = is_ordered(values)
        return {name: np.resize(values[name][ordered], count) for name in fit.free}
    values = space.by_name(rng.standard_normal((count, len(space.axes))))
    return {name: values[name] for name in fit.free}


def _step_log_densities(fit: Posterior, threads: int) -> Floats:
    """Return each step's log density given the earlier ones, and zero for one that was left out."""
    table = np.column_stack([x.ravel() for x in fit.draws.values()])
    rows, copies = np.unique(table, axis=0, return_inverse=True)
    values = dict(zip(fit.draws, rows.T.copy(), strict=True))
    data, dt, depth = observations(fit.fitted, fit.spec), fit.series.dt, fit.estimate.depth
    steps = int(fit.is_fitted.sum())
    found = np.zeros((len(rows), len(fit.is_fitted)))
    if fit.form is Form.STEPS:
        resolution = max(fit.estimate.info.get("resolution", 0), grid.MEDIUM)
        found[:, fit.is_fitted] = _core.lattice_log_densities(
            data, native_models(values, dt), resolution, np.full(steps, depth), steps, threads
        )
    else:
        settings = Quadrature(fit.estimate.info["resolution"], depth).settings()
        models = native_diffusions(fit.model, values, dt)
        found[:, fit.is_fitted] = models.log_densities(data, settings, steps, threads)
    return found[copies.ravel()].reshape(*shape_of(fit.draws), -1)
