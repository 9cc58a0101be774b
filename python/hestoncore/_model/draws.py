"""Small operations on draws of the parameters, by name."""

from __future__ import annotations

import numpy as np

from hestoncore._base.arrays import Floats, Values


def shape_of(draws: Values) -> tuple[int, ...]:
    """Return the shape that every parameter's draws have."""
    return next(iter(draws.values())).shape


def spaced(draws: Values, count: int) -> dict[str, Floats]:
    """Pick up to `count` evenly spaced draws."""
    total = int(np.prod(shape_of(draws)))
    picks = np.linspace(0, total - 1, min(count, total)).astype(int)
    return {name: values.ravel()[picks] for name, values in draws.items()}


def typical(draws: Values, count: int) -> dict[str, Floats]:
    """Pick a few draws whose means and variances are those of all. They are worth many more."""
    some = spaced(draws, 400)
    table = np.array([x for x in some.values() if np.ptp(x)]).reshape(-1, len(some["mu"]))
    if not len(table) or table.shape[1] <= count:
        return spaced(some, count if len(table) else 1)
    z = (table - table.mean(axis=1, keepdims=True)) / table.std(axis=1, keepdims=True)
    features = np.concatenate([z, (z**2 - 1) / 3])
    picks = np.arange(count) * table.shape[1] // count
    for i in 3 * list(range(count)):
        rest = features[:, picks].sum(axis=1) - features[:, picks[i]]
        picks[i] = ((rest[:, None] + features) ** 2).sum(axis=0).argmin()
    return {name: x[picks] for name, x in some.items()}


def mean_of(values: Floats) -> float:
    """Average, so that a fixed value comes back exactly."""
    return float(values.flat[0] + np.mean(values - values.flat[0]))
