"""What `learn` hands to a method, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from hestoncore._base.arrays import Floats, Values
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import Observed
from hestoncore._model.space import Space


@dataclass(frozen=True)
class Setting:
    """What stays the same for a learner's whole life."""

    method: str
    space: Space
    dt: float
    particles: int | None
    seed: int


@dataclass(frozen=True)
class Batch:
    """New steps, with any states that are known."""

    steps_before: int
    observed: Observed
    variance: Floats | None
    jumps: Floats | None
    #: Gives the whole history, up to the end of that many of the new steps.
    history_to: Callable[[int], PriceSeries]
    threads: int


class Steps(NamedTuple):
    """One entry per return. The first two have an array for each parameter."""

    mean: Values
    sd: Values
    variance: Floats
    jump_probability: Floats
    log_evidence: Floats
    #: How many independent draws of the parameters the particles are worth.
    ess: Floats

    @classmethod
    def join(cls, runs: Sequence[Steps]) -> Steps:
        """Put runs of steps end to end."""
        return cls(*(_joined(column) for column in zip(*runs, strict=True)))

    def first(self, count: int) -> Steps:
        """Keep the first few."""
        mean, sd = ({name: x[:count] for name, x in own.items()} for own in (self.mean, self.sd))
        return Steps(mean, sd, *(column[:count] for column in self[2:]))


def _joined(runs: Sequence[Any]) -> Any:
    if isinstance(runs[0], np.ndarray):
        return np.concatenate(runs)
    return {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}


class Engine(Protocol):
    """A method's particles. They never change: taking a step gives new ones."""

    @property
    def setting(self) -> Setting:
        """What they were started with."""

    @classmethod
    def start(cls, setting: Setting) -> Engine:
        """Draw from the priors."""

    def state(self) -> dict[str, Any]:
        """Return what `resume` needs."""

    @classmethod
    def resume(cls, setting: Setting, state: dict[str, Any], series: PriceSeries) -> Engine:
        """Invert `state`."""

    def draws(self) -> tuple[Values, Floats]:
        """Return the particles' parameters, and their weights."""

    def advance(self, batch: Batch) -> tuple[Engine, Steps]:
        """Take at least the first of the new steps."""
