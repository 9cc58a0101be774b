"""The table of estimators: what each one fits, and which options it takes."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.words import listed
from hestoncore._fit.estimators import continuous, fourier, gibbs, mean_path, pmmh
from hestoncore._fit.estimators.estimate import Estimate, Request, all_fixed
from hestoncore._io.tables.bars import PART_COLUMNS
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import (
    AUTO,
    AUTO_BASE,
    BASES,
    FACTOR_MODELS,
    FACTOR_PARTS,
    FAMILIES,
    Form,
    discrete_spec,
    split_name,
)
from hestoncore._model.filters import grid
from hestoncore._model.filters.filtering import BACKENDS
from hestoncore._model.filters.smoothing import smooth_on_grid
from hestoncore._model.params import Params, native_model, observations
from hestoncore._model.parts import PARTS
from hestoncore._model.space import Space, discrete_space

_MOST_PARTICLES = 1_000_000


def _smooth_on_grid(
    series: PriceSeries, model: str, found: Estimate, seed: int, threads: int
) -> Estimate:
    return replace(found, paths=smooth_on_grid(series, found.draws, found.depth, threads))


class Columns(TypedDict):
    """Arguments of `prepare`."""

    columns: tuple[str, ...]
    optional: tuple[str, ...]


class Method(NamedTuple):
    """An estimator, and what it accepts."""

    estimate: Callable[[Request], Estimate]
    #: The models that it fits, before any parts.
    models: tuple[str, ...]
    options: tuple[str, ...]
    #: The parts that it takes.
    parts: Collection[str] = ()
    #: Whether it knows ``priors="published"``.
    published: bool = False
    form: Form = Form.STEPS
    #: Adds the paths to its estimate, given the series, the model, a seed and the threads.
    smooth: Callable[[PriceSeries, str, Estimate, int, int], Estimate] = _smooth_on_grid


def _discrete(sample: Callable[[Request, Space], Estimate]) -> Callable[[Request], Estimate]:
    """Give a sampler its coordinates, and skip it when every parameter is fixed."""

    def estimate(request: Request) -> Estimate:
        series = request.series
        space = discrete_space(request.model, request.priors, series)
        if space.axes:
            return sample(request, space)
        params = Params(**space.fixed)
        depth = _core.choose_depth(
            observations(series, space.spec), native_model(params, series.dt)
        )
        evidence = grid.log_likelihood(series, params), 0
        return all_fixed(request, space, depth=depth, evidence=evidence)

    return estimate


METHODS = {
    "pmmh": Method(
        _discrete(pmmh.estimate), tuple(BASES), ("particles", "warm_start"), parts=PARTS
    ),
    "gibbs": Method(_discrete(gibbs.estimate), ("heston", "bates"), ("particles",)),
    "mean_path": Method(
        mean_path.estimate,
        ("heston", "bates"),
        ("particles", "filter_share", "backend"),
        published=True,
    ),
    "continuous": Method(
        continuous.estimate,
        FACTOR_MODELS,
        ("particles", "factors", "nu", "warm_start"),
        parts=FACTOR_PARTS,
        published=True,
        form=Form.FACTORS,
        smooth=continuous.smooth,
    ),
    "fourier": Method(
        fourier.estimate,
        tuple(FAMILIES),
        ("likelihood", "cutoff"),
        published=True,
        form=Form.INTRADAY,
        smooth=fourier.smooth,
    ),
}
ALL_MODELS = tuple(dict.fromkeys(model for method in METHODS.values() for model in method.models))


def _share(name: str, value: Any, least: float) -> float:
    if not least <= checks.number(name, value) <= 1:
        low = "above 0" if least else "at least 0"
        raise InputError(f"{name} must be {low} and at most 1, but is {value}")
    return float(value)


#: Each option's default, and its check.
_OPTIONS: dict[str, tuple[Any, Callable[[str, Any], Any]]] = {
    "particles": (None, lambda name, x: checks.integer(name, x, 2, _MOST_PARTICLES)),
    "warm_start": (False, lambda _, x: x),
    "factors": (1, lambda name, x: checks.integer(name, x, 1, _core.max_factors)),
    "nu": (None, lambda name, x: _share(name, x, 0)),
    "likelihood": ("corrected", lambda name, x: checks.choice(name, x, fourier.LIKELIHOODS)),
    "cutoff": (None, lambda name, x: checks.integer(name, x, 4, _core.max_steps)),
    "filter_share": (1.0, lambda name, x: _share(name, x, 1e-300)),
    "backend": ("native", lambda name, x: checks.choice(name, x, BACKENDS)),
}


def choose_method(model: str, method: str, priors: Any = None) -> Method:
    """Accept a supported pair, or list them all."""
    base, parts = split_name(AUTO_BASE if model == AUTO else model, ALL_MODELS)
    chosen = METHODS[checks.choice("method", method, METHODS)]
    if base not in chosen.models:
        pairs = "; ".join(f"{name!r} fits {listed(m.models)}" for name, m in METHODS.items())
        raise InputError(f"method {method!r} cannot fit model {model!r}. Supported: {pairs}")
    for part in (x for x in parts if x not in chosen.parts):
        others = listed(name for name, m in METHODS.items() if part in m.parts)
        raise InputError(f"method {method!r} takes no part such as {part!r}; use {others}")
    if isinstance(priors, str):
        checks.choice("priors, as a name,", priors, ["published"])
        if not chosen.published:
            others = listed(name for name, m in METHODS.items() if m.published)
            raise InputError(f"{method!r} has no published priors; these do: {others}")
    return chosen


def columns_of(model: str) -> Columns:
    """Name the columns that a model needs beside the prices, and those that it can use."""
    if model == AUTO:
        return {"columns": (), "optional": tuple(PART_COLUMNS)}
    return {"columns": () if model in ALL_MODELS else discrete_spec(model).columns, "optional": ()}


def usual_name(model: str) -> str:
    """Put a model's parts in their usual order."""
    return model if model in (*ALL_MODELS, AUTO) else discrete_spec(model).name


def checked_options(method: str, **given: Any) -> dict[str, Any]:
    """Return the method's own options, and refuse any other that is not at its default."""
    own = {}
    for name, value in given.items():
        default, check = _OPTIONS[name]
        checked = None if value is None and default is None else check(name, value)
        if name in METHODS[method].options:
            own[name] = checked
        elif checked != default:
            takers = listed(other for other, m in METHODS.items() if name in m.options)
            raise InputError(f"{name} applies only to method {takers}")
    return own
