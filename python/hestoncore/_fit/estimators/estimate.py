"""What `fit` hands to an estimator, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import FitError, InputError
from hestoncore._base.progress import Report
from hestoncore._market.series import PriceSeries
from hestoncore._model.filters.smoothing import Paths
from hestoncore._model.space import Space
from hestoncore._sampler.convergence import Diagnosis
from hestoncore._sampler.weights import MAX_TAIL_INDEX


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
    #: A fit of much the same data to start from, and its data.
    earlier: tuple[Estimate, PriceSeries] | None = None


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
    #: None leaves them to the method's `smooth`.
    paths: Paths | None = None
    #: Why the draws cannot be trusted as a converged posterior sample, whatever they look like.
    doubts: tuple[str, ...] = ()
    complete: bool = True
    #: What stopped the run, to be told if its draws have not converged.
    cause: str | None = None
    #: Where a tracker cannot follow the model, each factor's variance at the last price. The shape
    #: is (draws, states, factors), for evenly spaced draws.
    last_states: Floats | None = None
    #: Parameters that the likelihood cannot tell apart, however many the data.
    unidentified: tuple[str, ...] = ()

    @property
    def tail(self) -> tuple[float, float] | None:
        """If the draws are resampled points: their weights' tail index, and its limit."""
        if "tail_index" not in self.info:
            return None
        return self.info["tail_index"], self.info.get("tail_limit", MAX_TAIL_INDEX)

    def diagnose(self, names: Iterable[str]) -> Diagnosis:
        """Measure what some parameters' draws are worth."""
        draws = {name: self.draws[name] for name in names}
        # Resampled points that were saved without their limit keep the verdict that they had.
        return Diagnosis.of_copies(draws) if "tail_limit" in self.info else Diagnosis.of(draws)


def all_fixed(request: Request, space: Space, **fields: Any) -> Estimate:
    """Repeat the fixed values, where there is nothing to sample."""
    draws = space.by_name(np.empty((request.chains, request.draws or 1, 0)))
    return Estimate(draws, space.priors, {}, **fields)


def finished(request: Request, found: Estimate, with_paths: Callable[[], Estimate]) -> Estimate:
    """Add the paths to a complete run that lacks them. Ctrl-C then costs the paths alone."""
    if found.paths is not None or not found.complete:
        return found
    try:
        request.report("Smoothing the variance", None)
        return with_paths()
    except KeyboardInterrupt:
        return replace(found, complete=False)
    except InputError as error:
        raise FitError(str(error)) from None
