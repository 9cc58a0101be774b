"""How far a fit in discrete time is from the fit of the same prices in continuous time.

Shifts are in the discrete posterior's standard deviations, and both fits have its priors.
"""

from __future__ import annotations

import numpy as np

from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import FitError
from hestoncore._fit.likelihoods.continuous import NodeSurface
from hestoncore._fit.likelihoods.discrete import GridSurface
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import HESTON
from hestoncore._model.draws import spaced
from hestoncore._model.factor_space import FactorSpace
from hestoncore._model.filters.nodes import Quadrature
from hestoncore._model.space import Space
from hestoncore._sampler.modes import climb

#: A shift that the summary names, and one that warns.
NOTED, WARNED = 1.0, 2.0
#: Below this, the first-order shifts are better than a peak's distance from a mean.
_SMALL = 0.7
_DRAWS, _SHORT = 64, 2000
#: Fixed, so that a crash cannot make a summary slow.
_QUADRATURE = Quadrature(0.8, 15)
_ADVICE = 'For Heston\'s own parameters, as a pricer needs, use method="continuous"'


def first_order_shifts(series: PriceSeries, space: Space, draws: Values) -> dict[str, float]:
    """Estimate them in milliseconds, from the two surrogates.

    Let g be the continuous log-likelihood less the discrete one. To first order, a parameter's
    mean moves by its posterior covariance with g. Large shifts come out only as large.
    """
    if not space.axes:
        return {}
    some = space.points(spaced(draws, _DRAWS))
    with np.errstate(invalid="ignore"):
        gaps = (
            _twin(series, space).surrogate(some) - GridSurface(series, space, 1).surrogate(some)
        ).sum(1)
    some, gaps = some[np.isfinite(gaps)], gaps[np.isfinite(gaps)]
    if len(np.unique(some, axis=0)) < 3 * len(space.axes):
        return {}
    slopes = np.linalg.lstsq(some - some.mean(axis=0), gaps - gaps.mean(), rcond=None)[0]
    points = _points(space, draws)
    return _named(space, points, np.atleast_2d(np.cov(points.T)) @ slopes)


def quick_shifts(series: PriceSeries, space: Space, draws: Values) -> dict[str, float]:
    """Tell whether to warn. A short series, where first order overshoots, is cheap to climb."""
    approximate = first_order_shifts(series, space, draws)
    is_doubtful = _largest(approximate) >= WARNED and len(series.prices) <= _SHORT
    return shifts(series, space, draws) if is_doubtful else approximate


def shifts(series: PriceSeries, space: Space, draws: Values) -> dict[str, float]:
    """Measure those that are not small, by climbing to the continuous posterior's peak."""
    approximate = first_order_shifts(series, space, draws)
    if _largest(approximate) < _SMALL:
        return approximate
    points, surface = _points(space, draws), _twin(series, space)
    start = points.mean(axis=0)
    surface.resolution, surface.depth = _QUADRATURE
    try:
        return _named(space, points, climb(surface.log_densities, start[None])[0].point - start)
    except FitError:
        return approximate


def bias_note(found: dict[str, float]) -> str | None:
    """Say which parameters would move and how far, if any would by much."""
    if _largest(found) < NOTED:
        return None
    sizes = ", ".join(f"{name} by {found[name]:+.1f}" for name in _moved(found))
    return (
        f"steps in discrete time bias this fit: continuous time would move {sizes} standard "
        f"deviations. {_ADVICE}"
    )


def bias_warning(approximate: dict[str, float]) -> str | None:
    """Name the parameters that would move, if any would by very much."""
    if _largest(approximate) < WARNED:
        return None
    return (
        f"steps in discrete time bias {', '.join(_moved(approximate))}; the summary says how far. "
        f"{_ADVICE}"
    )


def _twin(series: PriceSeries, space: Space) -> NodeSurface:
    return NodeSurface(series, FactorSpace(**vars(space)), 1)


def _points(space: Space, draws: Values) -> Floats:
    return space.points(draws).reshape(-1, len(space.axes))


def _named(space: Space, points: Floats, moves: Floats) -> dict[str, float]:
    pairs = zip(space.axes, moves.tolist(), points.std(axis=0).tolist(), strict=True)
    return {name: move / sd for name, move, sd in pairs if name in HESTON.names and sd > 0}


def _largest(found: dict[str, float]) -> float:
    return max(map(abs, found.values()), default=0.0)


def _moved(found: dict[str, float]) -> list[str]:
    return [name for name, shift in found.items() if abs(shift) >= NOTED]
