"""What `fit` hands to an estimator, and what it gets back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hestoncore import _core, _grid
from hestoncore._checks import Floats
from hestoncore._params import NAMES
from hestoncore._progress import Report
from hestoncore._series import PriceSeries
from hestoncore._space import Space

#: The probabilities of the variance's bands.
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Request:
    """Checked data and settings. None leaves a choice to the estimator."""

    series: PriceSeries
    model: str
    priors: Any
    draws: int | None
    chains: int
    #: The arguments of `fit` that only some methods take.
    options: Mapping[str, Any]
    seed: int
    threads: int
    report: Report
    #: A fit of much the same data, to start from.
    earlier: Estimate | None = None


@dataclass(frozen=True, eq=False)
class Paths:
    """One entry per return. `bands` has a row for each of `LEVELS`."""

    variance: Floats
    bands: Floats
    jump_probability: Floats
    jump_size: Floats
    #: None leaves them to the grid.
    residuals: Floats | None = None
    #: In continuous time, a row per factor.
    instantaneous: Floats | None = None
    integrated: Floats | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """Draws of shape (chains, draws) by name, and what goes with them."""

    draws: dict[str, Floats]
    priors: Any
    info: dict[str, float]
    #: How deep the grid must go for these returns.
    depth: float = 0.0
    #: The log evidence and its Monte Carlo error.
    evidence: tuple[float, float] | None = None
    #: None leaves them to `smooth`.
    paths: Paths | None = None
    #: Why the draws cannot be trusted as a converged posterior sample, whatever they look like.
    doubts: tuple[str, ...] = ()
    complete: bool = True
    #: What stopped the run, to be told if its draws have not converged.
    cause: str | None = None
    #: In continuous time, each factor's variance at the last price. The shape is (draws, states,
    #: factors), for evenly spaced draws.
    last_states: Floats | None = None
    #: Parameters that the likelihood cannot tell apart, however many the data.
    unidentified: tuple[str, ...] = ()


def all_fixed(request: Request, space: Space, **fields: Any) -> Estimate:
    """Repeat the fixed values, where there is nothing to sample."""
    draws = space.by_name(np.empty((request.chains, request.draws or 1, 0)))
    return Estimate(draws, space.priors, {}, **fields)


def smooth(series: PriceSeries, estimate: Estimate, threads: int) -> Paths:
    """Average backward smoothing over evenly spaced parameter draws."""
    # Jump probabilities vary more between draws than the variance does.
    rows = spaced_rows(estimate.draws, 32 if "jump_rate" in estimate.draws else 16)
    grid = _core.Grid(_grid.COARSE, estimate.depth)
    variance, bands, probability, size = _core.smooth(
        series.log_returns, rows, series.dt, LEVELS, grid, threads
    )
    return Paths(variance, bands.reshape(len(LEVELS), -1), probability, size)


def spaced(draws: Mapping[str, Floats], count: int) -> dict[str, Floats]:
    """Pick up to `count` evenly spaced draws."""
    total = draws["mu"].size
    picks = np.linspace(0, total - 1, min(count, total)).astype(int)
    return {name: values.ravel()[picks] for name, values in draws.items()}


def spaced_rows(draws: Mapping[str, Floats], count: int) -> Floats:
    """Do the same, as rows of all the core's parameters."""
    picked = spaced(draws, count)
    return np.column_stack([picked.get(name, np.zeros_like(picked["mu"])) for name in NAMES])
