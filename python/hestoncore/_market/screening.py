"""Finding what in a price series would mislead a fit."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import spans
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.words import first_few
from hestoncore._market import calendar
from hestoncore._market.series import RETURNS_ADVICE, PriceSeries, prepare
from hestoncore._market.steps import unchanged_counts
from hestoncore._market.trading_hours import intraday_oddities, standstills
from hestoncore._market.units import absurd_volatility

FEWEST_PRICES = 30
MOST_PRICES = 1_000_001
#: The smallest log return that is taken for a split.
LEAST_SPLIT = math.log(1.4)
#: Nine moves in ten are within this many standard deviations.
USUAL_SDS = 1.645

#: A peg is this many steps whose mean move is below this share of the whole series' mean move.
_PEG_STEPS, _PEG_SHARE = 60, 0.06
#: Above these shares of unchanged prices, a fit is warned, and refused.
_MANY_ZEROS, _MOSTLY_ZEROS = 0.1, 0.5
#: A price has stopped once so many on end repeat it.
STOPPED = 3
#: Earlier in a series, such a run is reported if chance would give fewer than this many.
_RARE = 0.01
#: Within a day, a rare run of so many is an outage. It would drive the variance to zero.
_SHORTEST_OUTAGE = 20
#: Gross returns scatter by more than this. Less is a price that is pegged to one.
_LEAST_SCATTER = 0.002


def fittable(
    prices: Any,
    dt: float | None,
    *,
    skips_closures: bool = False,
    skips_unchanged: bool = False,
    columns: Collection[str] = (),
    optional: Collection[str] = (),
) -> tuple[PriceSeries, tuple[str, ...]]:
    """Refuse a series that no fit can use, and warn of its oddities, which are also returned.

    Gaps and quiet spells do no harm to a method that `skips_closures`, but noisy quotes do.
    """
    series = prepare(
        prices, dt, fewest=FEWEST_PRICES, most=MOST_PRICES, columns=columns, optional=optional
    )
    returns = series.log_returns
    if np.std(returns) < 1e-12:
        raise InputError(
            "the prices are constant, or grow at a constant rate: there is no variance to fit"
        )
    # Prices wander. Values that scatter around one by as much as they move are price ratios.
    levels = np.log(series.prices)
    if abs(np.median(levels)) < np.std(levels) < 0.85 * np.std(returns):
        if np.std(levels) < _LEAST_SCATTER:
            raise InputError(
                "the prices scatter closely around 1, as under a peg, and do not wander; no "
                "diffusion describes that"
            )
        raise InputError(
            f"the values scatter around 1 like gross returns; subtract 1, and {RETURNS_ADVICE}"
        )
    # A model that leaves unchanged prices out needs only enough of the others.
    minds_zeros = not skips_unchanged or np.count_nonzero(returns) < FEWEST_PRICES
    if minds_zeros and np.mean(returns == 0) > _MOSTLY_ZEROS:
        raise InputError(
            f"{_zero_returns(series)}. That is a peg, or a stale or coarsely rounded quote, and no "
            "diffusion describes it; use a period in which the price floats, or longer bars"
            + ', or model="auto" for a thinly traded stock'
            * (not skips_unchanged)
        )
    if skips_closures:
        found = [*splits(series), *_long_steps(series), *intraday_oddities(series)]
    else:
        gaps, (series, outages) = _gaps(series), _without_outages(series)
        found = [*splits(series), *pegs(series), *gaps, *outages]
        found += stops(series, skips_unchanged)
    found += [*many_zero_returns(series, skips_unchanged), *absurd_volatility(series)]
    for message in found:
        warn(message, DataWarning)
    if minds_zeros and not skips_closures:
        _refuse_standstill(series)
    return prepare(series, None, fewest=FEWEST_PRICES).copy(), tuple(found)


def screen_arrivals(series: PriceSeries, usual: float, reader: _core.StepReader) -> None:
    """Warn of oddities from the `reader`'s last price on. `usual` is an ordinary large move."""
    series, skips = series[~np.isnan(series.prices)], reader.skips_unchanged
    found = [*splits(series, usual), *stops(series, skips, reader.unchanged)]
    if len(series.prices) >= FEWEST_PRICES:
        found += many_zero_returns(series, skips) or [*pegs(series), *absurd_volatility(series)]
    for message in found:
        warn(message, DataWarning)


def _is_rare(runs: NDArray[np.intp], lengths: Any, steps: int) -> NDArray[np.bool_]:
    """Judge each run of unchanged prices, at some length, by how often they occur elsewhere."""
    chances = (runs.sum() - runs + 1) / (steps - runs + 2)
    return np.asarray(steps * chances**lengths < _RARE)


def stops(series: PriceSeries, skips_unchanged: bool, earlier: int = 0) -> list[str]:
    """Describe where the price stands still: at the end, or for longer than chance explains.

    The first price had been repeated `earlier` times before the series began.
    """
    counts = unchanged_counts(series.prices)
    if counts.max(initial=0) + earlier < STOPPED:
        return []
    runs = spans(counts[1:] > 0)
    own, steps = np.diff(runs).ravel(), len(series.prices) - 1
    lengths = own + earlier * (runs[:, 0] == 0)
    is_stop = (lengths >= STOPPED) & ((runs[:, 1] == steps) | _is_rare(own, lengths, steps))
    if not is_stop.any():
        return []
    places = [
        f"{length:,} steps up to {series.label(last)}"
        for length, (_, last) in zip(lengths[is_stop][::-1], runs[is_stop][::-1], strict=True)
    ]
    verb = "has stopped" if runs[is_stop][-1, 1] == steps else "stopped for a while"
    return [
        f"the price {verb}: it is unchanged for {first_few(places)}, as when a feed is stale or "
        f"days are filled in; {effect_of_unchanged(skips_unchanged)}"
    ]


def effect_of_unchanged(skips_unchanged: bool) -> str:
    """Say what a model makes of unchanged prices."""
    if skips_unchanged:
        return "those with no trade are left out, so the next move counts as one step's"
    return (
        "the model reads them as a variance near zero, which understates the risk, so drop "
        'filled-in days, or use model="auto"'
    )


def _without_outages(series: PriceSeries) -> tuple[PriceSeries, list[str]]:
    """Drop the repeats of an intraday price that stands still."""
    if calendar.is_daily(series.dt):
        return series, []
    returns = series.log_returns
    runs = spans(returns == 0)
    lengths = np.diff(runs).ravel()
    # Unchanged prices gather in quiet hours, so only every second one of a run counts as evidence.
    is_out = (lengths >= _SHORTEST_OUTAGE) & _is_rare(lengths, lengths / 2, len(returns))
    runs = runs[is_out | np.isin(runs[:, 0], standstills(returns)[:, 0])]
    if not len(runs):
        return series, []
    kept = np.ones(len(series.prices), dtype=bool)
    for first, last in runs:
        kept[first + 1 : last + 1] = False
    periods = first_few([f"{series.label(first)} to {series.label(last)}" for first, last in runs])
    return series[kept], [
        f"the price stands still, as in an outage, from {periods}; those {(~kept).sum():,} steps "
        "are left out, and the return across each outage counts as one step"
    ]


def _refuse_standstill(series: PriceSeries) -> None:
    """Refuse a long run of zero returns, whose likelihood grows without bound as variance falls."""
    for first, last in sorted(standstills(series.log_returns), key=np.ptp)[-1:]:
        raise InputError(
            f"the price is unchanged for {last - first:,} steps, from {series.label(first)} to "
            f"{series.label(last)}. That is a peg or a stale quote, and no diffusion describes it; "
            "drop those prices, or use a period in which it floats"
        )


def splits(series: PriceSeries, usual: float | None = None) -> list[str]:
    """Describe the moves that are far beyond the `usual` large one, by default the series' own."""
    returns = series.log_returns
    usual = float(np.quantile(np.abs(returns), 0.9)) if usual is None else usual
    steps = np.flatnonzero(np.abs(returns) > max(LEAST_SPLIT, 5 * usual))
    if not steps.size:
        return []
    moves = [f"{math.expm1(returns[k]):+.0%} {series.place(k)}" for k in steps.tolist()]
    return [
        f"the price moves like a split, a devaluation or a misprint: {first_few(moves)}; use "
        'adjusted prices, or if the moves are real, model="bates"'
    ]


def pegs(series: PriceSeries) -> list[str]:
    """Describe the periods in which the price hardly moves."""
    moves = np.abs(series.log_returns)
    totals = np.concatenate([[0], np.cumsum(moves)])
    quiet = totals[_PEG_STEPS:] - totals[:-_PEG_STEPS] < _PEG_SHARE * _PEG_STEPS * moves.mean()
    if not quiet.any():
        return []
    covered = np.convolve(quiet, np.ones(_PEG_STEPS)) > 0
    periods = []
    for first, last in spans(covered):
        # A quiet window may hold a few ordinary moves at either end: keep its quietest stretch.
        calm = np.cumsum(np.append(0, 2 * _PEG_SHARE * moves.mean() - moves[first:last]))
        end = int(calm.argmax())
        start = int(calm[: end + 1].argmin())
        periods.append(f"{series.label(first + start)} to {series.label(first + end)}")
    return [
        f"the price hardly moves, as under a peg, from {first_few(periods)}; the model assumes one "
        "regime, so fit a period in which it floats"
    ]


def _zero_returns(series: PriceSeries) -> str:
    unchanged = series.log_returns == 0
    steps = np.flatnonzero(unchanged)
    return (
        f"{unchanged.mean():.0%} of the returns are exactly zero, from "
        f"{series.label(steps[0] + 1)} to {series.label(steps[-1] + 1)}"
    )


def many_zero_returns(series: PriceSeries, skips_unchanged: bool) -> list[str]:
    """Say so if the price is often unchanged."""
    if np.mean(series.log_returns == 0) <= _MANY_ZEROS:
        return []
    return [f"{_zero_returns(series)}; {effect_of_unchanged(skips_unchanged)}"]


def _long_steps(series: PriceSeries) -> list[str]:
    if not calendar.is_daily(series.dt):
        return []
    return [
        'a step is a day or more, and method="fourier" needs many steps in which the variance '
        "hardly moves; pass the bars' dt, or use the default method"
    ]


def _gaps(series: PriceSeries) -> list[str]:
    dates = series.dates
    if dates is None:
        return []
    days = calendar.step_days(dates)
    long = calendar.long_gaps(days)

    def periods(where: NDArray[np.bool_]) -> str:
        steps = np.flatnonzero(where).tolist()
        return first_few([f"{series.label(k)} to {series.label(k + 1)}" for k in steps])

    messages = []
    if long.any():
        messages.append(
            f"there is a long gap from {periods(long)}; the return across it counts as one step"
        )
    if missing := calendar.time_step(dates).missing:
        messages.append(
            f"about {missing:.0%} of the steps are missing, in many short gaps; the return across "
            "each counts as one step of the average length, which makes the tails look heavier "
            "than they are"
        )
    return messages


def closed_markets(series: PriceSeries) -> list[str]:
    """Describe the nights and weekends among intraday prices, for a model that has no pattern."""
    if (
        series.dates is None
        or not (closed := calendar.closures(calendar.step_days(series.dates))).any()
    ):
        return []
    first = int(closed.argmax())
    return [
        f"there are {closed.sum():,} overnight or weekend gaps, the first from "
        f"{series.label(first)} to {series.label(first + 1)}; the return across each counts as "
        'one step, and may be read as a jump; the part "seasonal" gives them their own variance'
    ]
