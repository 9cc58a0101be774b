"""What the rest of the package knows about a model. `catalogue` lists the models."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats, Values
from hestoncore._data.series import PriceSeries
from hestoncore._data.steps import observed
from hestoncore._models.priors import Prior, median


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

    @classmethod
    def of(cls, log_returns: Floats, dt: float) -> Scale:
        """Measure returns that are `dt` years apart."""
        return cls(float(np.std(log_returns)), dt, len(log_returns))

    @property
    def volatility(self) -> float:
        """The returns' annualised standard deviation."""
        return self.return_sd / math.sqrt(self.dt)


DefaultPrior: TypeAlias = Callable[[Scale], Prior]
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
    #: Says in a sentence what the parameters' means imply.
    meaning: Callable[[Mapping[str, float]], str]
    neutral: Mapping[str, float] = field(default_factory=dict)
    #: For a measurement: how to simulate the columns that it reads, given the parameters.
    draw: Callable[[Mapping[str, float], Path, np.random.Generator], dict[str, Floats]] | None = (
        None
    )


def columns_read(part: str) -> tuple[str, ...]:
    """Name the user's columns that a part observes."""
    return tuple(described(part)["columns"])


@cache
def described(part: str) -> dict[str, Any]:
    """Return the core's account of a part: its `role`, `limits` and `columns`."""
    return dict(_core.parts()[part])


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
    def columns(self) -> tuple[str, ...]:
        """The user's columns that it needs beside the prices."""
        return tuple(dict.fromkeys(name for part in self.parts for name in columns_read(part)))

    def scale(self, series: PriceSeries) -> Scale:
        """Measure a series for this model's priors."""
        return replace(Scale.of(series.log_returns, series.dt), measured=self.measures(series))

    def measures(self, series: PriceSeries) -> dict[str, Floats]:
        """Compute what each part observes with each return, if the series has its columns."""
        given = [k for k in self.parts if series.columns.keys() >= set(columns_read(k))]
        return dict(observed(series, given).measured) if self.columns else {}

    def typical_values(self, scale: Scale) -> dict[str, float]:
        """Guess the parameters from the data's scale alone: the default priors' medians."""
        return {p.name: median(p.default(scale)) for p in self.parameters if p.default}
