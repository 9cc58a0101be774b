"""Small operations on draws of the parameters, by name."""

from __future__ import annotations

import numpy as np

from hestoncore._base.types import Floats, Values


def shape_of(draws: Values) -> tuple[int, ...]:
    """Return the shape that every parameter's draws have."""
    return next(iter(draws.values())).shape


def spaced(draws: Values, count: int) -> dict[str, Floats]:
    """Pick up to `count` evenly spaced draws."""
    total = int(np.prod(shape_of(draws)))
    picks = np.linspace(0, total - 1, min(count, total)).astype(int)
    return {name: values.ravel()[picks] for name, values in draws.items()}


def mean_of(values: Floats) -> float:
    """Average, so that a fixed value comes back exactly."""
    return float(values.flat[0] + np.mean(values - values.flat[0]))
