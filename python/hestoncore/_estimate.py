"""What `fit` hands to an estimator, and what it gets back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hestoncore import _core, _grid
from hestoncore._checks import Floats
from hestoncore._params import NAMES
from hestoncore._progress import Report
from hestoncore._series import PriceSeries

#: The probabilities of the variance's bands.
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
#: Jump probabilities vary more between draws than the variance does.
_SMOOTHED_DRAWS = {"heston": 16, "bates": 32}


@dataclass(frozen=True)
class Request:
    """Checked data and settings. None leaves a choice to the estimator."""

    series: PriceSeries
    model: str
    priors: Any
    draws: int | None
    chains: int
    particles: int | None
    filter_share: float
    backend: str
    seed: int
    threads: int
    report: Report


@dataclass(frozen=True, eq=False)
class Paths:
    """One entry per return. `bands` has a row for each of `LEVELS`."""

    variance: Floats
    bands: Floats
    jump_probability: Floats
    jump_size: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """Draws of shape (chains, draws) by name, and what goes with them."""

    draws: dict[str, Floats]
    priors: Any
    paths: Paths
    info: dict[str, float] = field(default_factory=dict)
    #: Why the draws cannot be trusted as a converged posterior sample, if they cannot.
    doubts: tuple[str, ...] = ()


def smooth(request: Request, draws: dict[str, Floats], depth: float) -> Paths:
    """Average backward smoothing over evenly spaced parameter draws."""
    request.report("Smoothing the variance", None)
    chosen = spaced_rows(draws, _SMOOTHED_DRAWS[request.model])
    series = request.series
    variance, bands, probability, size = _core.smooth(
        series.log_returns,
        chosen,
        series.dt,
        LEVELS,
        _core.Grid(_grid.COARSE, depth),
        request.threads,
    )
    return Paths(variance, bands.reshape(len(LEVELS), -1), probability, size)


def spaced_rows(draws: dict[str, Floats], count: int) -> Floats:
    """Pick up to `count` evenly spaced draws, as rows of all the core's parameters."""
    total = draws["mu"].size
    picks = np.linspace(0, total - 1, min(count, total)).astype(int)
    absent = np.zeros(len(picks))
    return np.column_stack([draws[n].ravel()[picks] if n in draws else absent for n in NAMES])
