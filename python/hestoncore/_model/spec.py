"""What the rest of the package knows about a model. `catalogue` lists the models."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import Observed, observed
from hestoncore._model.priors import Prior, median


@dataclass(frozen=True)
class Scale:
    """What default priors and limits follow, so that no kind of asset or bar needs a setting."""

    return_sd: float
    dt: float
    steps: int
    #: The fixed values, or priors' medians, that the user has given.
    given: Mapping[str, float] = field(default_factory=dict)
    #: For each part that has observed something, what it did with each return.
    measured: Mapping[str, Floats] = field(default_factory=dict)
    #: The parameters that the parts have read straight from the data.
    estimated: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, log_returns: Floats, dt: float) -> Scale:
        """Measure returns that are `dt` years apart."""
        return cls(float(np.std(log_returns)), dt, len(log_returns))

    @property
    def volatility(self) -> float:
        """The returns' annualised standard deviation."""
        return self.return_sd / math.sqrt(self.dt)


#: A number fixes the parameter, and None leaves it out.
DefaultPrior: TypeAlias = Callable[[Scale], Prior | float | None]
Limits: TypeAlias = Callable[[Scale], tuple[float, float]]


def between(low: float, high: float) -> Limits:
    """Make limits that do not depend on the data."""
    return lambda _: (low, high)


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model."""

    name: str
    limits: Limits
    #: None leaves the parameter out, unless the user gives it a prior or another value.
    default: DefaultPrior | None
    #: The value at which it changes nothing, if there is one.
    neutral: float | None = None


class Path(NamedTuple):
    """Simulated prices, and the variance times dt behind each return."""

    prices: Floats
    integrals: Floats


@dataclass(frozen=True)
class Part:
    """The Python side of a file in ``cpp/src/model/parts``, which holds all the names."""

    #: For its own parameters, and for any of the base's whose meaning it changes.
    priors: Mapping[str, DefaultPrior]
    #: Says in a sentence what the parameters' means imply. It also gets any timetable's `pattern`,
    #: `event_kinds` and `is_daily`.
    meaning: Callable[[Mapping[str, Any]], str]
    neutral: Mapping[str, float] = field(default_factory=dict)
    #: For a scale: the parameters that describe what is known, given the steps and dt.
    estimate: Callable[[Observed, float], dict[str, float]] | None = None
    #: For a measurement: how to simulate the columns that it reads, given the parameters.
    draw: Callable[[Mapping[str, float], Path, np.random.Generator], dict[str, Floats]] | None = (
        None
    )


def columns_read(part: str) -> tuple[str, ...]:
    """Name the user's columns that a part observes."""
    return tuple(described(part)["columns"])


@cache
def described(part: str) -> dict[str, Any]:
    """Return the core's account of a part: its `role`, `limits`, `optional` and `columns`."""
    return dict(_core.parts()[part])


def in_role(role: str, parts: Iterable[str]) -> list[str]:
    """Pick those that are a "shock", a "noise", a "measurement" or a "scale"."""
    return [name for name in parts if described(name)["role"] == role]


@dataclass(frozen=True)
class ModelSpec:
    """A model: its name, its parameters and the figures that follow from them."""

    name: str
    #: The name for a reader.
    title: str
    parameters: tuple[Parameter, ...]
    #: Maps draws of the parameters to draws of derived figures.
    figures: Callable[[Values], dict[str, Floats]]
    parts: Mapping[str, Part] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the parameters."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def optional(self) -> set[str]:
        """The parameters that may be left out, such as those of further kinds of event."""
        return {name for part in self.parts for name in described(part)["optional"]}

    @property
    def columns(self) -> tuple[str, ...]:
        """The user's columns that it needs beside the prices."""
        return tuple(dict.fromkeys(name for part in self.parts for name in columns_read(part)))

    def scale(self, series: PriceSeries) -> Scale:
        """Measure a series for this model's priors."""
        estimators = [part.estimate for part in self.parts.values() if part.estimate]
        steps = observed(series, self.parts) if estimators else None
        estimated = {k: x for own in estimators if steps for k, x in own(steps, series.dt).items()}
        scale = Scale.of(series.log_returns, series.dt)
        return replace(scale, measured=self.measures(series), estimated=estimated)

    def measures(self, series: PriceSeries) -> dict[str, Floats]:
        """Compute what each part observes with each return, if the series has its columns."""
        parts = in_role("measurement", self.parts)
        given = [k for k in parts if series.columns.keys() >= set(columns_read(k))]
        return dict(observed(replace(series, timetable=None), given).measured) if given else {}

    def typical_values(self, scale: Scale) -> dict[str, float]:
        """Guess the parameters from the data's scale alone: the default priors' medians."""
        defaults = {p.name: p.default(scale) for p in self.parameters if p.default}
        return {name: median(x) for name, x in defaults.items() if isinstance(x, Prior)}
