"""Simulated price paths."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError, ModelWarning, warn
from hestoncore._base.lazy import pd
from hestoncore._io.dates.labels import as_dates
from hestoncore._market.series import PriceSeries, in_order, prepare
from hestoncore._market.steps import observed
from hestoncore._model.diffusion import Diffusion, native_diffusion
from hestoncore._model.gain_bound import BOUND
from hestoncore._model.informed import informed_by, plain_series
from hestoncore._model.known_parts import KIND_SUFFIXES
from hestoncore._model.params import Params, native_model, spec_of, values_of, warn_of_parameters
from hestoncore._model.reflection import inflation
from hestoncore._model.spec import Path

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
    dates, events
        As given, or as made for a model with events or a pattern. Otherwise None.
    dt, seed
        The years per step, and the seed used.
    """

    prices: Floats
    variance: Floats
    jumps: Floats
    instantaneous_variance: Floats | None
    dt: float
    seed: int
    dates: pd.DatetimeIndex | None = None
    events: Any = None
    _columns: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def bars(self) -> pd.DataFrame:
        """The prices as ``close``, with the columns that the model's parts observe."""
        return pd.DataFrame({"close": self.prices, **self._columns}, self.dates)


@runtime_checkable
class Estimated(Protocol):
    """What a simulation takes from a `Fit`."""

    @property
    def params(self) -> Params | Diffusion:
        """The mean of its draws."""

    @property
    def method(self) -> str:
        """How it was estimated."""

    @property
    def dt(self) -> float:
        """Years per step."""


def simulate(
    params: Params | Diffusion | Estimated,
    *,
    steps: int | None = None,
    dt: float | None = None,
    dates: Any = None,
    events: Any = None,
    scheme: str | None = None,
    v0: float | Sequence[float] | None = None,
    start: float = 100.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate the model.

    Parameters
    ----------
    params
        Annualised parameters. A `Fit` gives its mean ones, and the defaults for `dt` and `scheme`.
        The path is another history under them: `Fit.forecast` continues the fitted one.
    steps
        The number of returns: by default 2,520, or one fewer than the `dates`.
    dt
        Years per step. By default it comes from the dates, or is 1/252.
    dates
        One for each price. A model with events or a pattern otherwise gets plain ones from 2000.
    events
        As for `fit`. By default they are evenly spaced, as often as ``event_share`` says.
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
    if isinstance(params, Estimated):
        dt = params.dt if dt is None and dates is None else dt
        scheme = scheme or ("exact" if params.method in ("continuous", "fourier") else None)
        params = params.params
    seed = checks.seed(seed)
    start = checks.positive("start", start)
    frame, events = _timed(params, steps, dt, dates, events)
    steps, dt = len(frame.prices) - 1, frame.dt
    parts = spec_of(params).parts if isinstance(params, Params) else {}
    known = observed(frame, parts).known if frame.timetable else None
    if scheme is None:
        scheme = "exact" if isinstance(params, Diffusion) else "euler"
    schemes = ["exact"] if isinstance(params, Diffusion) else ["euler", "exact"]
    if checks.choice("scheme", scheme, schemes) == "euler":
        ends, path = None, _core.simulate(native_model(params, dt, v0), steps, seed, known)
    else:
        first = [] if v0 is None else [checks.positive("v0", x) for x in checks.several(v0)]
        path = native_diffusion(params, dt).simulate(first, steps, seed, known)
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
    columns: dict[str, Floats] = {"implied": path["implied"]} if "implied" in parts else {}
    if isinstance(params, Params) and scheme == "euler":
        spec, rng = spec_of(params), np.random.default_rng([seed, 1])
        if "feller_ratio" in spec.figures({k: np.array(x) for k, x in values_of(params).items()}):
            _warn_of_reflection(params, float(dt))
        for part in spec.parts.values():
            if part.draw is not None:
                drawn = part.draw(values_of(params), Path(prices, path["variance"] * dt), rng)
                columns |= {name: np.append(np.nan, x) for name, x in drawn.items()}
    return Simulation(
        prices=prices,
        variance=path["variance"],
        jumps=path["jumps"],
        instantaneous_variance=ends,
        dt=float(dt),
        seed=seed,
        dates=frame.dates,
        events=events,
        _columns=columns,
    )


def _timed(
    params: Params | Diffusion, steps: int | None, dt: float | None, dates: Any, events: Any
) -> tuple[PriceSeries, Any]:
    """Return level prices with the path's dates and timetable, and its events."""
    parts = spec_of(params).parts if isinstance(params, Params) else {}
    if dates is None:
        count = checks.integer("steps", 2520 if steps is None else steps, 1, _core.max_steps) + 1
        step = 1 / 252 if dt is None else checks.positive("dt", dt)
        if {"events", "seasonal"} & parts.keys():
            frame = plain_series(params, count, step)
        else:
            frame = PriceSeries(np.broadcast_to(1.0, count), step)
    else:
        index = as_dates(pd.Index(dates), "date")
        if index is None or not in_order(index) or steps not in (None, len(index) - 1):
            raise InputError("dates must rise, and be one more than the steps")
        frame = prepare(pd.Series(1.0, index), dt)
    if events is None and "events" in parts and frame.dates is not None:
        assert isinstance(params, Params)
        events = _even_events(params, frame.dates)
    return informed_by(frame, params, events, may_estimate=False), events


def _even_events(params: Params, dates: pd.DatetimeIndex) -> pd.DataFrame:
    values, tables = values_of(params), []
    for i, s in enumerate(x for x in KIND_SUFFIXES if f"event_scale{x}" in values):
        if not (share := values.get(f"event_share{s}")):
            raise InputError(f"to place the events, give `events` or event_share{s}")
        rows = np.arange((i + 1) / (len(KIND_SUFFIXES) + 1) / share + 1, len(dates), 1 / share)
        kind = (params.event_kinds or ())[i:][:1] or (f"kind{s}" if s else "earnings",)
        tables.append(pd.DataFrame({"date": dates[rows.astype(int)], "kind": kind[0]}))
    return pd.concat(tables).sort_values("date", ignore_index=True)


def _warn_of_reflection(params: Params, dt: float) -> None:
    if (share := inflation(params.kappa, params.theta, params.sigma, dt)) > _MOST_INFLATION:
        warn(
            "reflection at zero lifts the variance's mean to about "
            f"{params.theta * (1 + share):.2g}, "
            f'for a theta of {params.theta:.2g}; scheme="exact" simulates the model in continuous '
            "time",
            ModelWarning,
        )
