"""Simulated price paths."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import InputError, ModelWarning, warn
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._models.diffusion import Diffusion, native_diffusion
from hestoncore._models.gain_bound import BOUND
from hestoncore._models.params import Params, native_model, spec_of, values_of, warn_of_parameters
from hestoncore._models.reflection import inflation
from hestoncore._models.spec import Path

_MOST_INFLATION = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """A simulated path.

    Attributes
    ----------
    prices
        The start and one price per step.
    variance
        The annualised variance behind each return.
    jumps
        The sum of the log jumps in each return, or zero.
    instantaneous_variance
        For the exact scheme, a column per factor: its variance where each return ends.
    dt, seed
        The years per step, and the seed used.
    """

    prices: Floats
    variance: Floats
    jumps: Floats
    instantaneous_variance: Floats | None
    dt: float
    seed: int
    _columns: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def bars(self) -> pd.DataFrame:
        """The prices as ``close``, with the columns that the model's parts observe."""
        others = {name: np.append(np.nan, x) for name, x in self._columns.items()}
        return pd.DataFrame({"close": self.prices, **others})


def simulate(
    params: Params | Diffusion,
    *,
    steps: int = 2520,
    dt: float = 1 / 252,
    scheme: str | None = None,
    v0: float | Sequence[float] | None = None,
    start: float = 100.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate the model.

    Parameters
    ----------
    params
        Annualised parameters.
    steps
        The number of returns.
    dt
        Years per step.
    scheme
        "euler", the default for `Params`, is the model in discrete time that most methods fit.
        "exact", the only one for a `Diffusion`, is continuous time.
    v0
        The first variance, or each factor's. By default it is drawn from the stationary law.
    start
        The first price.
    seed
        By default one is drawn, and recorded on the result.
    """
    seed = checks.seed(seed)
    start = checks.positive("start", start)
    steps = checks.integer("steps", steps, 1, _core.max_steps)
    if scheme is None:
        scheme = "exact" if isinstance(params, Diffusion) else "euler"
    schemes = ["exact"] if isinstance(params, Diffusion) else ["euler", "exact"]
    if checks.choice("scheme", scheme, schemes) == "euler":
        ends, path = None, _core.simulate(native_model(params, dt, v0), steps, seed)
    else:
        first = [] if v0 is None else [checks.positive("v0", x) for x in checks.several(v0)]
        path = native_diffusion(params, dt).simulate(first, steps, seed)
        ends = path["states"][1:]
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        prices = start * np.exp(np.concatenate(([0.0], np.cumsum(path["log_returns"]))))
    lost = ~np.isfinite(prices) | (prices < np.finfo(float).tiny)
    if lost.any():
        raise InputError(
            f"the price leaves the floating-point range at step {int(lost.argmax()):,}; "
            "simulate fewer steps, or set mu nearer theta / 2"
        )
    warn_of_parameters(params)
    if held := int((path["log_returns"] >= math.log(_core.max_step_growth)).sum()):
        warn(f"on {held:,} step(s), the gain was held at {BOUND}", ModelWarning)
    columns: dict[str, Floats] = {}
    if isinstance(params, Params) and scheme == "euler":
        spec, rng = spec_of(params), np.random.default_rng([seed, 1])
        if "feller_ratio" in spec.figures({k: np.array(x) for k, x in values_of(params).items()}):
            _warn_of_reflection(params, float(dt))
        for part in spec.parts.values():
            if part.draw is not None:
                columns |= part.draw(values_of(params), Path(prices, path["variance"] * dt), rng)
    return Simulation(
        prices=prices,
        variance=path["variance"],
        jumps=path["jumps"],
        instantaneous_variance=ends,
        dt=float(dt),
        seed=seed,
        _columns=columns,
    )


def _warn_of_reflection(params: Params, dt: float) -> None:
    if (share := inflation(params.kappa, params.theta, params.sigma, dt)) > _MOST_INFLATION:
        warn(
            "reflection at zero lifts the variance's mean to about "
            f"{params.theta * (1 + share):.2g}, "
            f'for a theta of {params.theta:.2g}; scheme="exact" simulates the model in continuous '
            "time",
            ModelWarning,
        )
