"""Choosing the quadrature of a square-root factor in continuous time."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from hestoncore import _core
from hestoncore._base.errors import ConvergenceWarning, InputError, warn
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import observed
from hestoncore._model.diffusion import Diffusion, native_diffusion
from hestoncore._model.params import Params, spec_of

#: A log-likelihood that still changes by this much on the finest nodes cannot be trusted.
UNSETTLED = 0.5
_STEPS = {"depth": (1.5, 150), "resolution": (1.3, 4)}


class Quadrature(NamedTuple):
    """Nodes per width of a step, and how far below the likeliest their log chances go."""

    resolution: float = 0.7
    depth: float = 10.0

    def settings(
        self, particles: int = 0, seed: int = 0, v0: float | None = None
    ) -> _core.FactorSettings:
        """Convert it for the core. Without particles, one or two factors are summed exactly."""
        return _core.FactorSettings(self.resolution, self.depth, particles, seed, v0)


def refined(
    start: Quadrature, height: Callable[[Quadrature], float], tolerance: float
) -> tuple[Quadrature, float]:
    """Refine until a log-likelihood settles. Also return any change left at the limits."""
    best, value, error = start, height(start), 0.0
    for name, (factor, most) in _STEPS.items():
        change = 0.0
        while getattr(best, name) < most:
            finer = best._replace(**{name: getattr(best, name) * factor})
            other = height(finer)
            change = abs(other - value) if math.isfinite(value) else math.inf
            if change < tolerance:
                change = 0.0
                break
            best, value = finer, other
        error = max(error, change)
    return best, error


def too_extreme(series: PriceSeries) -> str:
    """Say why the quadrature did not settle."""
    worst = series.place(int(abs(series.log_returns).argmax()))
    return f"the return {worst} is too extreme for this model to be integrated over"


def log_likelihood(
    series: PriceSeries, params: Params | Diffusion, v0: float | None = None
) -> float:
    """Refine the nodes until the log-likelihood settles, or warn that it did not."""
    model = native_diffusion(params, series.dt)
    if getattr(params, "model", "heston") != "heston" or isinstance(params.kappa, tuple):
        raise InputError("the likelihood is summed exactly only for one Heston factor")

    data = observed(series, spec_of(params).parts if isinstance(params, Params) else ()).native()

    def height(quadrature: Quadrature) -> float:
        return float(model.log_densities(data, quadrature.settings(v0=v0), 1, 1)[0, 0])

    # A known first variance is shared between two nodes, which must then lie close.
    quadrature, error = refined(Quadrature(1.3 if v0 is None else 2.5, 18), height, 0.02)
    if not math.isfinite(value := height(quadrature)):
        raise InputError(too_extreme(series))
    if error > UNSETTLED:
        warn(f"{too_extreme(series)}; the log-likelihood is rough", ConvergenceWarning)
    return value
