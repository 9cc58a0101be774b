"""Forecasting a history one step at a time, from the past alone."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import (
    ConvergenceWarning,
    DataWarning,
    FitError,
    InputError,
    ModelWarning,
    collecting,
    warn,
)
from hestoncore._base.figures import drawn
from hestoncore._base.lazy import pd
from hestoncore._base.progress import progress_bar
from hestoncore._base.words import aligned, counted, span, wrapped
from hestoncore._fit.estimators.registry import choose_method, columns_of, usual_name
from hestoncore._fit.fit import fit
from hestoncore._fit.result import Fit, posterior_of
from hestoncore._market import calendar
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.known.timetable import placed
from hestoncore._market.screening import FEWEST_PRICES, MOST_PRICES, stops
from hestoncore._market.series import PriceSeries, prepare
from hestoncore._market.units import warn_of_levels
from hestoncore._model.catalogue import AUTO, discrete_spec
from hestoncore._model.gain_bound import bound_note
from hestoncore._model.informed import with_part
from hestoncore._model.priors import Prior
from hestoncore._risk import tracking
from hestoncore._risk.coverage import coverage_table, fz0_losses, traffic_light
from hestoncore._risk.fitted import tracker_at_end
from hestoncore._risk.plots import breaches
from hestoncore._risk.prediction import RISK_LEVELS, SIDES
from hestoncore._risk.text import coverage_cells

_TRAINING = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest:
    """The result of `backtest`. Print it for a summary.

    Attributes
    ----------
    forecasts
        A row per forecast return: the ``loss`` that came, the ``volatility`` expected without
        jumps, and the forecast's ``log_density`` and ``probability_below`` at the log return.
    value_at_risk, expected_shortfall
        The same rows, and a column per level.
    refits
        A row per fit, labelled with its last price: the mean parameters, and if it ``converged``.
    warnings
        Those of the fits and the forecasts.
    model, method, side, levels, seed
        As used.
    """

    forecasts: pd.DataFrame
    value_at_risk: pd.DataFrame
    expected_shortfall: pd.DataFrame
    refits: pd.DataFrame
    warnings: tuple[str, ...]
    model: str
    side: str
    levels: tuple[float, ...]
    seed: int
    method: str = "pmmh"
    _series: PriceSeries

    @property
    def log_score(self) -> float:
        """The mean log density of the log returns under their forecasts. Higher is better."""
        return float(self.forecasts["log_density"].mean())

    @property
    def traffic_light(self) -> str:
        """The Basel zone of the last 250 forecasts at 99%: "green", "yellow" or "red"."""
        return traffic_light(self._tail_chances)

    def fz0_losses(self, level: float) -> pd.Series[float]:
        """Score each value at risk and expected shortfall at one of the levels. Lower is better."""
        if level not in self.levels:
            raise InputError(f"level must be one of {self.levels}, but is {level!r}")
        columns = self.forecasts["loss"], self.value_at_risk[level], self.expected_shortfall[level]
        losses, limits, shortfalls = (x.to_numpy() for x in columns)
        return pd.Series(fz0_losses(losses, limits, shortfalls, level), self.forecasts.index)

    def summary(self) -> pd.DataFrame:
        """Tabulate by level: the breaches and their tests, the shortfall's test, and two losses."""
        losses = self.forecasts["loss"].to_numpy()
        return coverage_table(
            losses, self._tail_chances, self.value_at_risk, self.expected_shortfall
        )

    @property
    def _tail_chances(self) -> Floats:
        below = self.forecasts["probability_below"].to_numpy()
        return below if self.side == "long" else 1 - below

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the losses against the value at risk, and return the matplotlib figure.

        `ax` is as for `Fit.plot`.
        """
        level, losses = max(self.levels), self.forecasts["loss"].to_numpy()
        return drawn(
            breaches, self._series, losses, self.value_at_risk[level].to_numpy(), level, ax=ax
        )

    def __repr__(self) -> str:
        series, count = self._series, len(self.forecasts)
        kind = " in continuous time" * (self.method == "continuous")
        title = (
            "Automatic pool" if self.model == AUTO else f"{discrete_spec(self.model).title} model"
        )
        head = (
            f"{title}{kind}, {self.side} position: "
            f"{count:,} forecasts over {span(1, series.dt)} "
            f"from {series.label(len(series.prices) - count)}, with "
            f"{counted(len(self.refits), 'fit')}, dt = 1/{1 / series.dt:,.6g} year "
            f"and seed {self.seed}"
        )
        notes = (
            f"The log score is {self.log_score:.4f}, and the Basel traffic light is "
            f"{self.traffic_light}.",
            *(f"Warning: {w}." for w in self.warnings),
        )
        table = aligned(coverage_cells(self.summary()))
        return "\n".join([*wrapped([head]), "", *table, "", *wrapped(notes)])


def backtest(
    prices: ArrayLike,
    *,
    model: str = "heston",
    method: str = "pmmh",
    start: int | str | datetime.date | None = None,
    refit_every: int = 252,
    window: int | None = None,
    levels: Iterable[float] = RISK_LEVELS,
    side: str = "long",
    dt: float | None = None,
    events: Any = None,
    priors: Mapping[str, Prior | float] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast each return from the prices before it, and test the forecasts.

    Parameters
    ----------
    prices, model, dt, events, priors, seed, threads, progress
        As for `fit`. The time step and the default priors come from earlier prices only.
        The dates of events and of closed markets count as known in advance.
    method
        "pmmh", or "continuous" for the model in continuous time.
    start
        The first price to forecast: an ISO date, or a position. By default the 1,000th, or the
        middle one of a shorter series.
    refit_every
        Steps between fits. A `Tracker` follows the variance in between.
    window
        The most returns that a fit uses. By default, all the earlier ones.
    levels
        Of the value at risk.
    side
        "long" or "short".
    """
    model = with_part(model, "events", events)
    choose_method(model, checks.choice("method", method, ("pmmh", "continuous")))
    model = usual_name(model)
    series = prepare(
        prices, dt, fewest=2 * FEWEST_PRICES, most=MOST_PRICES, **columns_of(model)
    ).copy()
    count, first = len(series.prices), first_forecast(series, start)
    step = checks.integer("refit_every", refit_every, 1, 2**62)
    length = count if window is None else checks.integer("window", window, FEWEST_PRICES, 2**62) + 1
    levels, is_long = checks.levels(levels), checks.choice("side", side, SIDES) == "long"
    seed = checks.seed(seed)
    warn_of_levels(levels)
    if dt is None and series.dates is not None:
        series = replace(series, dt=calendar.time_step(series.dates[:first]).dt)
    labels = pd.RangeIndex(count) if series.index is None else series.index
    options: dict[str, Any] = {"model": model, "method": method, "priors": priors, "seed": seed}
    options["events"] = None if events is None else events_from(events).of_only(series.name)

    latest: Fit | None = None
    records, refits, notes, blind = [], {}, [], []
    with progress_bar(progress) as report:
        for end in range(first, count, step):
            report(f"Fitting up to {series.label(end - 1)}", (end - first) / (count - first))
            past: Any = series[max(end - length, 0) : end]
            try:
                with collecting():
                    latest = fit(
                        past, warm_start=latest, threads=threads, progress=False, **options
                    )
            except (InputError, FitError) as error:
                if latest is None:
                    raise
                notes.append(f"the fit to {series.label(end - 1)} failed and was skipped: {error}")
            else:
                if not latest.complete:
                    raise KeyboardInterrupt
                refits[labels[end - 1]] = {
                    **posterior_of(latest).means,
                    **{f"weight of {name}": x for name, x in latest.weights.items()},
                    "converged": latest.converged,
                }
                notes += [
                    f"the fit to {series.label(end - 1)} is in doubt: {d}" for d in latest.doubts
                ]
                posterior = posterior_of(latest)
                timetable = posterior.series.timetable
                posterior = replace(posterior, series=placed(past, timetable))
                tracker = tracker_at_end(posterior, tracking.DRAWS, tracking.PARTICLES, seed)
            ahead, before = placed(series[end : end + step], timetable), tracker.reader
            records.append(tracker.track_record(ahead.prices, ahead.columns, levels, is_long))
            tracker = records[-1].pop("tracker")
            blind += tracking.missed_events(before, tracker.reader)
    assert latest is not None
    if notes:
        warn(f"{len(notes)} fit(s) failed or did not converge; {notes[0]}", ConvergenceWarning)

    index = labels[first:]
    columns = {name: np.concatenate([record[name] for record in records]) for name in records[0]}
    bounded = bound_note(columns.pop("share_at_bound").max())
    cautions = {
        **dict.fromkeys([f"in some forecasts, {bounded}"] if bounded else [], ModelWarning),
        **dict.fromkeys(blind[:1], DataWarning),
        **dict.fromkeys(stops(series[first - 1 :], model == AUTO), DataWarning),
    }
    for message, category in cautions.items():
        warn(message, category)
    at_risk, shortfall = (
        pd.DataFrame(columns.pop(name), index, levels)
        for name in ("value_at_risk", "expected_shortfall")
    )
    loss = np.expm1(series.log_returns[first - 1 :]) * (-1 if is_long else 1)
    return Backtest(
        forecasts=pd.DataFrame({"loss": loss, **columns}, index),
        value_at_risk=at_risk,
        expected_shortfall=shortfall,
        refits=pd.DataFrame.from_dict(refits, orient="index"),
        warnings=(*notes, *latest.data_warnings, *cautions),
        model=model,
        method=method,
        side=side,
        levels=levels,
        seed=seed,
        _series=series,
    )


def first_forecast(series: PriceSeries, start: Any) -> int:
    """Find the position of the first price to forecast."""
    count = len(series.prices)
    if start is None:
        return min(_TRAINING, count // 2)
    if isinstance(start, str | datetime.date | np.datetime64):
        if series.dates is None:
            raise InputError("the prices have no dates, so start must be a position")
        try:
            date = pd.to_datetime(str(start), format="ISO8601")
            start = int((series.dates.tz_localize(None) < date.tz_localize(None)).sum())
        except ValueError:
            raise InputError(f"start must be an ISO date or a position, not {start!r}") from None
    return checks.integer("the number of prices before start", start, FEWEST_PRICES, count - 1)
