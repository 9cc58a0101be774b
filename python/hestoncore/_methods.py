"""The table of estimators: what each one fits, and which options it takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _checks, _continuous, _core, _fourier, _gibbs, _grid, _mean_path, _pmmh
from hestoncore._diffusion import FAMILIES
from hestoncore._errors import InputError
from hestoncore._estimate import Estimate, Request, all_fixed
from hestoncore._filtering import BACKENDS
from hestoncore._params import MODELS, native_model
from hestoncore._space import Space

_MOST_PARTICLES = 1_000_000


class Method(NamedTuple):
    """An estimator, and what it accepts."""

    estimate: Callable[[Request], Estimate]
    models: tuple[str, ...]
    options: tuple[str, ...]
    #: Whether it knows ``priors="published"``.
    published: bool = False


def _discrete(sample: Callable[[Request, Space], Estimate]) -> Callable[[Request], Estimate]:
    """Give a sampler its coordinates, and skip it when every parameter is fixed."""

    def estimate(request: Request) -> Estimate:
        series = request.series
        space = Space.build(request.model, request.priors, series)
        if space.axes:
            return sample(request, space)
        model = native_model(space.params(np.zeros(0)), series.dt)
        depth = _core.choose_depth(series.log_returns, model)
        return all_fixed(
            request, space, depth=depth, evidence=(_grid.log_likelihood(series, model), 0)
        )

    return estimate


METHODS = {
    "pmmh": Method(_discrete(_pmmh.estimate), tuple(MODELS), ("particles", "warm_start")),
    "gibbs": Method(_discrete(_gibbs.estimate), ("heston", "bates"), ("particles",)),
    "mean_path": Method(
        _mean_path.estimate, ("heston", "bates"), ("particles", "filter_share", "backend"), True
    ),
    "continuous": Method(_continuous.estimate, ("heston",), ("particles", "factors", "nu"), True),
    "fourier": Method(_fourier.estimate, FAMILIES, ("likelihood", "cutoff"), True),
}
ALL_MODELS = tuple(dict.fromkeys(model for method in METHODS.values() for model in method.models))


def _share(name: str, value: Any, least: float) -> float:
    if not least <= _checks.number(name, value) <= 1:
        low = "above 0" if least else "at least 0"
        raise InputError(f"{name} must be {low} and at most 1, but is {value}")
    return float(value)


#: Each option's default, and its check.
_OPTIONS: dict[str, tuple[Any, Callable[[str, Any], Any]]] = {
    "particles": (None, lambda name, x: _checks.integer(name, x, 2, _MOST_PARTICLES)),
    "warm_start": (False, lambda _, x: x),
    "factors": (1, lambda name, x: _checks.integer(name, x, 1, _core.max_factors)),
    "nu": (None, lambda name, x: _share(name, x, 0)),
    "likelihood": ("corrected", lambda name, x: _checks.choice(name, x, _fourier.LIKELIHOODS)),
    "cutoff": (None, lambda name, x: _checks.integer(name, x, 4, _core.max_steps)),
    "filter_share": (1.0, lambda name, x: _share(name, x, 1e-300)),
    "backend": ("native", lambda name, x: _checks.choice(name, x, BACKENDS)),
}


def _listed(names: Any) -> str:
    return ", ".join(map(repr, names))


def choose_method(model: str, method: str, priors: Any = None) -> Method:
    """Accept a supported pair, or list them all."""
    _checks.choice("model", model, ALL_MODELS)
    chosen = METHODS[_checks.choice("method", method, METHODS)]
    if model not in chosen.models:
        pairs = "; ".join(f"{name!r} fits {_listed(m.models)}" for name, m in METHODS.items())
        raise InputError(f"method {method!r} cannot fit model {model!r}. Supported: {pairs}")
    if isinstance(priors, str):
        _checks.choice("priors, as a name,", priors, ["published"])
        if not chosen.published:
            others = _listed(name for name, m in METHODS.items() if m.published)
            raise InputError(f"{method!r} has no published priors; these do: {others}")
    return chosen


def checked_options(method: str, **given: Any) -> dict[str, Any]:
    """Return the method's own options, and refuse any other that is not at its default."""
    own = {}
    for name, value in given.items():
        default, check = _OPTIONS[name]
        checked = None if value is None and default is None else check(name, value)
        if name in METHODS[method].options:
            own[name] = checked
        elif checked != default:
            takers = _listed(other for other, m in METHODS.items() if name in m.options)
            raise InputError(f"{name} applies only to method {takers}")
    return own
