"""What `learn` hands to a method, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hestoncore._checks import Floats
from hestoncore._space import Space


@dataclass(frozen=True)
class Setting:
    """What stays the same for a learner's whole life."""

    method: str
    space: Space
    dt: float
    particles: int | None
    seed: int


@dataclass(frozen=True)
class Lesson:
    """New returns, with any states that are known."""

    steps_before: int
    returns: Floats
    variance: Floats | None
    jumps: Floats | None
    #: Gives every price so far, up to the end of that many of the new returns.
    prices_to: Callable[[int], Floats]
    threads: int


class Steps(NamedTuple):
    """One entry per return. The first two have a column for each of the core's parameters."""

    mean: Floats
    sd: Floats
    variance: Floats
    jump_probability: Floats
    log_evidence: Floats
    #: How many independent draws of the parameters the particles are worth.
    ess: Floats

    @classmethod
    def join(cls, parts: Sequence[Steps]) -> Steps:
        """Put runs of steps end to end."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))
