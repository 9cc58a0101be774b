"""The coordinates in which samplers move.

Each free parameter is replaced by its normal score under its own prior. The prior is then exactly
standard normal, whatever its family, scale and limits, and a parameter that the data say little
about has a nearly normal posterior.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hestoncore._base import checks
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import InputError
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import HESTON, discrete_spec, is_parameter, says_nothing
from hestoncore._model.params import NOT_NUMBERS, Params, native_model
from hestoncore._model.priors import Axis, Prior, median
from hestoncore._model.spec import ModelSpec, Scale


@dataclass(frozen=True)
class Space:
    """A model's parameters, split into the free and the fixed."""

    spec: ModelSpec
    axes: dict[str, Axis]
    fixed: dict[str, float]

    @classmethod
    def build(cls, spec: ModelSpec, given: Any, scale: Scale) -> Self:
        """Combine the user's priors with the defaults."""
        chosen, axes, fixed = _priors_of(spec, given), {}, {}
        scale = replace(
            scale, given={k: median(x) if isinstance(x, Prior) else x for k, x in chosen.items()}
        )
        for p in spec.parameters:
            if p.default is None and chosen.get(p.name, p.neutral) == p.neutral:
                continue
            prior = chosen[p.name] if p.name in chosen or not p.default else p.default(scale)
            if isinstance(prior, Prior):
                axes[p.name] = Axis.of(p.name, prior, *p.limits(scale))
            elif prior is not None:
                fixed[p.name] = prior
        return cls(spec, axes, fixed)

    @property
    def names(self) -> list[str]:
        """The parameters, in the model's order."""
        return [name for name in self.spec.names if name in self.axes or name in self.fixed]

    @property
    def priors(self) -> dict[str, Prior | float]:
        """Each parameter's prior or fixed value."""
        return {n: self.fixed[n] if n in self.fixed else self.axes[n].prior for n in self.names}

    def by_name(self, points: Floats) -> dict[str, Floats]:
        """Map points, along the last axis, to each of the model's parameters."""
        values = {name: np.full(points.shape[:-1], value) for name, value in self.fixed.items()}
        for i, (name, axis) in enumerate(self.axes.items()):
            values[name] = axis.value(points[..., i].copy())
        return {name: values[name] for name in self.names}

    def at(self, point: Floats) -> dict[str, float]:
        """Map one point to each of the model's parameters."""
        return {name: x.item() for name, x in self.by_name(point[None]).items()}

    def centre(self) -> dict[str, float]:
        """Return each prior's median, or fixed value."""
        return self.at(np.zeros(len(self.axes)))

    def params(self, point: Floats) -> Params:
        """Map one point to parameters, for a model that `Params` can hold."""
        return Params(**self.at(point))

    def points(self, values: Mapping[str, Any]) -> Floats:
        """Map parameters to points, along a last axis. The inverse of `by_name`."""
        return np.stack(
            [
                axis.normal_score(np.asarray(values[name], float))
                for name, axis in self.axes.items()
            ],
            axis=-1,
        )

    def varying(self, draws: Values) -> dict[str, Floats]:
        """Pick the draws that must converge: the free parameters', and any derived from them."""
        return {name: x for name, x in draws.items() if name in self.axes or np.ptp(x)}


def discrete_space(model: str, given: Any, series: PriceSeries) -> Space:
    """Build the space of a model in discrete time, and refuse an impossible fixed value."""
    spec = discrete_spec(model)
    space = Space.build(spec, given, spec.scale(series))
    native_model(Params(**space.centre()), series.dt)
    return space


def _priors_of(spec: ModelSpec, given: Any) -> dict[str, Prior | float]:
    if isinstance(given, Mapping):
        is_idle = {
            k: k in NOT_NUMBERS or (x is None and k in spec.optional) for k, x in given.items()
        }
        given = {k: x for k, x in given.items() if not is_idle[k]}
    return checked_priors(spec.name, spec.names, given)


def _is_extra(name: str) -> bool:
    """Whether only a larger model has it. A factor's parameter with no number is a slip."""
    return is_parameter(name) and name not in HESTON.names


def checked_priors(model: str, names: Collection[str], given: Any) -> dict[str, Prior | float]:
    """Accept priors or fixed values by name, and drop other models' priors and neutral values.

    Any other value of theirs is refused, since it would have changed the model.
    """
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"priors must map parameter names to priors, but is a {type(given).__name__}"
        )
    checked: dict[str, Prior | float] = {}
    for name, prior in (given or {}).items():
        is_number = isinstance(prior, int | float | np.number)
        if name not in names and (is_number or prior is None) and says_nothing(name, prior):
            continue
        if name not in names and isinstance(prior, Prior) and _is_extra(name):
            continue
        checks.choice(f"a parameter of the {model} model", name, names)
        if not is_number and not isinstance(prior, Prior):
            raise InputError(
                f"the prior of {name} must come from hestoncore.priors, or be a number that "
                f"fixes it, but is {prior!r}"
            )
        checked[name] = checks.number(name, prior) if is_number else prior
    return checked
