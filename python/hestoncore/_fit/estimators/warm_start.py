"""Carrying an earlier fit's draws over to a few more prices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._fit.estimators.estimate import Estimate, Request
from hestoncore._fit.likelihoods.surface import Surface
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import observed
from hestoncore._model.figures import filter_memory
from hestoncore._model.priors import LogNormal, Normal
from hestoncore._model.space import Space
from hestoncore._model.spec import ModelSpec, Scale
from hestoncore._sampler.modes import HEAVY, Mode
from hestoncore._sampler.weights import Weighted, moments, normalised, tail_index

#: Draws are reweighted by at most so many new returns, if there are at most so many distinct ones,
#: and if they are then worth so many. Beyond those limits, fresh draws cost less.
_MOST_NEW, _MOST_DRAWS, _LEAST_WORTH = 100, 3000, 100
#: The peaks are searched for again once the returns have grown by this share.
_UNSEARCHED = 0.05
#: A draw so many prior standard deviations out is at the edge of what the new priors allow.
_EDGE = 30
#: A sample covers a peak if it comes within a squared distance of twice the parameters, plus this.
#: The surrogate's peak may be a few standard deviations from the true one.
_NEAR = 6
#: A prior whose log density moves by more at some draw is another prior, and not a rescaled one.
_SAME_PRIOR = 0.5


class Start(NamedTuple):
    """A posterior's modes, a sample of it if an earlier fit gives one, and figures on both."""

    modes: list[Mode]
    inherited: Weighted | None
    info: dict[str, float]


def search(
    request: Request, surface: Surface, rng: np.random.Generator, *, inherits: bool = True
) -> Start:
    """Find the modes, unless the request's earlier fit has searched nearly all the same returns."""
    request.report("Finding the posterior's peaks", None)
    earlier, before = request.earlier or (None, None)
    draws = None if earlier is None else _earlier_points(earlier, surface.space)
    guess = inherited = None
    if earlier is not None and before is not None and draws is not None:
        guess = moments(draws[0], draws[1] / draws[1].sum())[0][None]
        if inherits:
            surface.prepare(guess[0])
            inherited = _inherited(earlier, before, *draws, surface)
    info = {**earlier.info, "started_warm": True} if earlier and inherited else {}
    if inherited and len(surface.returns) <= (1 + _UNSEARCHED) * info.get("searched_returns", 0):
        overall = moments(inherited.points, normalised(inherited.log_weights))
        return Start([Mode(*overall, 0)], inherited, info)
    modes = surface.find_modes(rng, guess)
    if not (inherited and _covers(inherited, modes)):
        inherited, info = None, {"started_warm": False}
    return Start(
        modes, inherited, info | {"modes": len(modes), "searched_returns": len(surface.returns)}
    )


def _earlier_points(earlier: Estimate, space: Space) -> tuple[Floats, Floats] | None:
    """Return the distinct draws in this fit's coordinates, and their counts, if they can serve."""
    if not space.axes.keys() <= earlier.draws.keys():
        return None
    points, counts = np.unique(
        space.points(earlier.draws).reshape(-1, len(space.axes)), axis=0, return_counts=True
    )
    usable = len(points) > _LEAST_WORTH and np.ptp(points, axis=0).min() > 0
    return (points, counts.astype(float)) if usable and np.abs(points).max() < _EDGE else None


def _inherited(
    earlier: Estimate,
    before: PriceSeries,
    points: Floats,
    counts: Floats,
    surface: Surface,
) -> Weighted | None:
    """Reweight draws by the new returns' density, if they are a sample of all the rest."""
    series, space, known = surface.series, surface.space, len(before.prices)
    new = len(series.prices) - known
    # Only this sampler's draws are independent, apart from their copies.
    sound = earlier.evidence is not None and not earlier.doubts and earlier.tail is not None
    if not (
        sound
        and 0 <= new <= _MOST_NEW
        and len(points) <= _MOST_DRAWS
        and _same(series[:known], before, space.spec)
    ):
        return None
    values = space.by_name(points)
    scale = Scale.of(before.log_returns, before.dt)
    log_weights = _log_prior_ratio(space, Space.build(space.spec, earlier.priors, scale), values)
    if log_weights is None:
        return None
    if new:
        tail = np.s_[max(known - 1 - filter_memory(values, series.dt), 0) :]
        densities = surface.step_log_densities(tail, values, surface.resolution)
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
    return sample if sample.size >= _LEAST_WORTH and sample.has_light_tail else None


def _covers(sample: Weighted, modes: Sequence[Mode]) -> bool:
    return all(
        mode.distance(sample.points).min() < 2 * len(mode.point) + _NEAR
        for mode in modes
        if (mode.is_peak or mode is modes[0]) and mode.log_mass > modes[0].log_mass - HEAVY
    )


def _same(a: PriceSeries, b: PriceSeries, spec: ModelSpec) -> bool:
    """Whether the model observes the same in both, as it does after a split."""
    now, then = (observed(x, spec.parts) for x in (a, b))
    pairs = [(now.log_returns, then.log_returns), (np.array(a.dt), np.array(b.dt))]
    pairs += [(x, then.measured[name]) for name, x in now.measured.items()]
    return np.array_equal(now.known, then.known) and all(
        np.allclose(x, y, rtol=1e-9, atol=1e-12, equal_nan=True) for x, y in pairs
    )


def _log_prior_ratio(now: Space, before: Space, values: dict[str, Floats]) -> Floats | None:
    """Default priors follow the data's scale, and so move a little with each price."""
    if now.fixed != before.fixed or now.axes.keys() != before.axes.keys():
        return None
    total = np.zeros(len(values["mu"]))
    for name, axis in now.axes.items():
        old = before.axes[name]
        if axis.prior != old.prior:
            ratio = axis.log_density(values[name]) - old.log_density(values[name])
            alike = type(axis.prior) is type(old.prior) and isinstance(
                old.prior, Normal | LogNormal
            )
            if not (alike and np.abs(ratio).max() < _SAME_PRIOR):
                return None
            total += ratio
    return total
