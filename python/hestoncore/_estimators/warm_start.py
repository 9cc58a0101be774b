"""Carrying an earlier fit's draws over to a few more prices."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats
from hestoncore._data.series import PriceSeries
from hestoncore._filters import grid
from hestoncore._models.figures import filter_memory
from hestoncore._models.params import native_models, observations
from hestoncore._models.priors import LogNormal, Normal
from hestoncore._models.space import Space, discrete_space
from hestoncore._sampling.estimate import Estimate
from hestoncore._sampling.modes import MARGIN, Mode
from hestoncore._sampling.surface import Surface
from hestoncore._sampling.weights import MAX_TAIL_INDEX, Weighted, normalised, tail_index

_MOST_NEW, _MOST_DRAWS, _LEAST_WORTH = 100, 3000, 100


def earlier_points(earlier: Estimate, space: Space) -> tuple[Floats, Floats] | None:
    """Return the distinct draws in this fit's coordinates, and their counts, if they can serve."""
    points, counts = np.unique(
        space.points(earlier.draws).reshape(-1, len(space.axes)), axis=0, return_counts=True
    )
    usable = len(points) > _LEAST_WORTH and np.ptp(points, axis=0).min() > 0
    return (points, counts.astype(float)) if usable and np.abs(points).max() < 30 else None


def inherited(
    earlier: Estimate,
    before: PriceSeries,
    points: Floats,
    counts: Floats,
    surface: Surface,
    modes: Sequence[Mode],
) -> Weighted | None:
    """Reweight draws by the new returns' density, if they are a sample of all the rest."""
    series, space, known = surface.series, surface.space, len(before.prices)
    new = len(series.prices) - known
    # Only this sampler's draws are independent, apart from their copies.
    sound = earlier.evidence is not None and not earlier.doubts and "importance_ess" in earlier.info
    if not (
        sound
        and 0 <= new <= _MOST_NEW
        and len(points) <= _MOST_DRAWS
        and _same(series[:known], before)
    ):
        return None
    values = space.by_name(points)
    log_weights = _log_prior_ratio(
        space, discrete_space(space.spec.name, earlier.priors, before), values
    )
    if log_weights is None:
        return None
    if new:
        tail = series[max(known - 1 - filter_memory(values, series.dt), 0) :]
        data, models = observations(tail, space.spec), native_models(values, series.dt)
        densities = _core.grid_log_densities(
            data, models, _core.Grid(grid.COARSE, surface.depth), surface.threads
        )
        log_weights = log_weights + densities[:, -new:].sum(axis=1)
    # Counts are too coarse to show a tail, so the old weights' and the new factors' are read apart.
    index = max(
        earlier.info["tail_index"], tail_index(log_weights) if np.ptp(log_weights) > 2 else 0
    )
    log_weights = log_weights + np.log(counts / counts.sum())
    assert earlier.evidence is not None
    if not np.isfinite(log_weights).all():
        return None
    change = normalised(log_weights) - counts / counts.sum()
    evidence = (
        earlier.evidence[0] + float(np.logaddexp.reduce(log_weights)),
        math.hypot(earlier.evidence[1], *change),
    )
    sample = Weighted(points, log_weights, evidence, index)
    if sample.size < _LEAST_WORTH or sample.tail_index >= MAX_TAIL_INDEX:
        return None
    return (
        sample
        if all(
            _covers(sample, mode)
            for mode in modes
            if (mode.is_peak or mode is modes[0]) and mode.log_mass > modes[0].log_mass - MARGIN / 3
        )
        else None
    )


def _covers(sample: Weighted, mode: Mode) -> bool:
    # The rough likelihood's peak may be a few standard deviations from the true one.
    return bool(mode.distance(sample.points).min() < 2 * len(mode.point) + 6)


def _same(a: PriceSeries, b: PriceSeries) -> bool:
    pairs = [(a.log_returns, b.log_returns), (np.array(a.dt), np.array(b.dt))]
    pairs += [
        (x / a.prices ** (k != "rv"), b.columns[k] / b.prices ** (k != "rv"))
        for k, x in a.columns.items()
    ]
    return all(np.allclose(x, y, rtol=1e-9, atol=1e-12, equal_nan=True) for x, y in pairs)


def _log_prior_ratio(now: Space, before: Space, values: dict[str, Floats]) -> Floats | None:
    """Default priors follow the data's scale, and so move a little with each price."""
    if now.fixed != before.fixed:
        return None
    total = np.zeros(len(values["mu"]))
    for name, axis in now.axes.items():
        old = before.axes[name]
        if axis.prior != old.prior:
            ratio = axis.log_density(values[name]) - old.log_density(values[name])
            alike = type(axis.prior) is type(old.prior) and isinstance(
                old.prior, Normal | LogNormal
            )
            if not (alike and np.abs(ratio).max() < 0.5):
                return None
            total += ratio
    return total
