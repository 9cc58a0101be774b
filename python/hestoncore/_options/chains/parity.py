"""Forwards and discounts, from put-call parity: C - P = discount (forward - strike)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._options.chains.quotes import Quotes

#: How far one expiry's rate may be from the others', and any market's from zero.
_CURVE_SPREAD, _RATE_SPREAD = 0.003, 0.05
#: So many strikes nearest the money give an expiry's forward.
_NEAREST = 7
#: An error of this share of a forward moves a volatility by about a tenth of a point.
_MATTERS = 0.002
#: Rounds of finding American quotes' premiums, and the forwards without them.
_ROUNDS = 12


class Pairs(NamedTuple):
    """The rows of a call and of a put at each strike of one expiry."""

    years: float
    calls: NDArray[np.intp]
    puts: NDArray[np.intp]


class Line(NamedTuple):
    """The slope of C - P in the strike, and its standard error."""

    slope: float
    error: float


def add_forwards(q: Quotes, is_declared: bool) -> None:
    """Complete the forwards, the discounts and the spot. `is_declared` speaks of the exercise."""
    live = q.years > 0
    q.discount = np.where(q.discount > 0, q.discount, np.exp(-q.rate * q.years))
    q.forward = np.where(q.forward > 0, q.forward, np.nan)
    has_discount, has_forward = ~np.isnan(q.discount), ~np.isnan(q.forward)
    if (has_discount & has_forward)[live].all():
        _settle_spot(q)
        return
    given, pairs, prices = (q.discount, q.forward), _pairs(q), q.price.copy()
    if (q.is_american & q.is_used).any():
        if not has_discount[q.is_used].all():
            raise InputError("parity fails for American options, and shows no rate; give `rate`")
        pairs = [_nearest(x, prices) for x in pairs]
    doubt = _solve(q, pairs, prices, *given)
    _settle_spot(q)
    paired = np.concatenate([np.zeros(0, int), *(x for pair in pairs for x in pair[1:])])
    early = paired[q.is_american[paired]]
    for _ in range(_ROUNDS if early.size else 0):
        before = q.forward
        prices[early] = q.discount[early] * q.european(early, q.implied(early, q.price[early]))
        doubt = _solve(q, pairs, prices, *given)
        if not (abs(q.forward / before - 1) > _MATTERS / 1000).any():
            break
    for message in doubt:
        warn(message, DataWarning)
    if not is_declared and _looks_american(q, pairs):
        warn(
            "the quotes look American: calls and puts in the money are dearer than parity allows, "
            "so forwards and volatilities are off; set `exercise` to 'american', or to 'european'",
            DataWarning,
        )


def _pairs(q: Quotes) -> list[Pairs]:
    rows = np.flatnonzero(q.is_used & ~np.isnan(q.price))
    rows = rows[np.lexsort((-q.sign[rows], q.strike[rows], q.years[rows]))]
    is_first = (np.diff(q.years[rows]) == 0) & (np.diff(q.strike[rows]) == 0)
    calls, puts = rows[:-1][is_first], rows[1:][is_first]
    lives = q.years[calls]
    return [Pairs(t, calls[lives == t], puts[lives == t]) for t in np.unique(lives)]


def _nearest(pair: Pairs, prices: Floats) -> Pairs:
    near = np.sort(np.argsort(abs(prices[pair.calls] - prices[pair.puts]))[:_NEAREST])
    return Pairs(pair.years, pair.calls[near], pair.puts[near])


def _gaps(q: Quotes, pair: Pairs, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the strikes, C - P, and weights that favour tight quotes."""
    gaps = prices[pair.calls] - prices[pair.puts]
    spreads = np.hypot(*(q.ask[x] - q.bid[x] for x in pair[1:]))
    if np.isnan(spreads).any():  # Without spreads, the dearer option is the less sure.
        spreads = prices[pair.calls] + prices[pair.puts]
    known = ~np.isnan(gaps)
    spreads = spreads[known] + 1e-6 * q.strike[pair.calls[0]]
    return q.strike[pair.calls][known], gaps[known], 1 / spreads**2


def _line(x: Floats, y: Floats, weights: Floats) -> Line:
    """Regress by Tukey's biweight, from a start that stale quotes cannot move."""
    if (count := len(x)) < 4:
        return Line(-1, np.inf)
    half = count // 2
    slope = float(np.median((y[-half:] - y[:half]) / (x[-half:] - x[:half])))
    level = np.median(y - slope * x)
    for _ in range(4):
        scaled = (y - level - slope * x) * np.sqrt(weights)
        scale = 1.48 * np.median(abs(scaled)) + 1e-9 * np.median(x * np.sqrt(weights))
        own = weights * np.maximum(1 - (scaled / (6 * scale)) ** 2, 0) ** 2
        centred = x - own @ x / own.sum()
        slope = own @ (centred * y) / (own @ centred**2)
        level = own @ (y - slope * x) / own.sum()
    return Line(slope, float(scale * np.sqrt(count / (count - 3) / (own @ centred**2))))


def _solve(
    q: Quotes, pairs: list[Pairs], prices: Floats, discount: Floats, forward: Floats
) -> list[str]:
    """Fill in what was not given, and return any doubts."""
    gaps, doubts = {x.years: _gaps(q, x, prices) for x in pairs}, []
    lives = np.maximum(q.years, 0)
    if np.isnan(discount[lives > 0]).any():
        times, rates, error = _rates(gaps)
        found = np.exp(-np.interp(lives, times, rates) * lives)
        discount = np.where(np.isnan(discount), found, discount)
        if error * lives[q.is_used].max(initial=0) > _MATTERS and error > 0.01:
            doubts.append(
                f"the quotes hardly show the interest rate, so took {rates.mean():.2%}; give `rate`"
            )
    q.discount, q.forward = discount, forward.copy()
    for years, (strikes, gap, weights) in gaps.items():
        rows, near = (q.years == years) & np.isnan(q.forward), np.argsort(abs(gap))[:_NEAREST]
        if rows.any() and near.size:
            each = strikes[near] + gap[near] / discount[rows][0]
            order = np.argsort(each)
            shares = np.cumsum(weights[near][order]) - weights[near][order] / 2
            q.forward[rows] = np.interp(weights[near].sum() / 2, shares, each[order])
    q.forward[q.forward <= 0] = np.nan
    return doubts + _spread_forwards(q)


def _rates(gaps: dict[float, tuple[Floats, Floats, Floats]]) -> tuple[Floats, Floats, float]:
    """Return each expiry's rate, drawn toward the pooled one, and that one's standard error."""
    lines = {t: line for t, x in gaps.items() if (line := _line(*x)).error < np.inf}
    if not lines:
        return np.ones(1), np.zeros(1), _RATE_SPREAD
    times, (slopes, errors) = np.array([*lines]), np.array([*lines.values()]).T
    # No rate makes a discount so far from one.
    is_odd = (-slopes < np.exp(-0.05 - times)) | (-slopes > np.exp(0.05 + 0.1 * times))
    if 2 * (is_odd & (abs(slopes + 1) > 5 * errors)).sum() > len(times):
        raise InputError(
            f"a call less a put should fall by about 1 for each unit of strike, but falls by "
            f"{-np.median(slopes):.3g}; the prices may be in other units than the strikes, such as "
            "cents, coins or a contract's value, or calls and puts may be swapped"
        )
    rates = np.where(is_odd, 0, -np.log(abs(slopes)) / times)
    errors = np.where(is_odd, np.inf, errors / times)
    weights = 1 / (errors**2 + _CURVE_SPREAD**2)
    precision = weights.sum() + 1 / _RATE_SPREAD**2
    pooled = weights @ rates / precision
    return times, pooled + (rates - pooled) * weights * _CURVE_SPREAD**2, float(precision**-0.5)


def _spread_forwards(q: Quotes) -> list[str]:
    """Give the expiries that have no pair a forward from the others, or else from the spot."""
    lacking = np.isnan(q.forward) & q.is_used
    if not lacking.any():
        return []
    rows = np.flatnonzero(~np.isnan(q.forward) & (q.years > 0))
    times, first = np.unique(q.years[rows], return_index=True)
    # What the underlying is worth without its dividends changes only by those.
    logs = np.log(q.forward * q.discount)[rows[first]]
    if not np.isnan(q.spot):
        times, logs = np.append(0, times), np.append(np.log(q.spot), logs)
    if not times.size:
        raise InputError("no strike has both a call and a put, so there is no forward; give `spot`")
    yearly = (logs[-1] - logs[0]) / (times[-1] - times[0]) if times[1:].size else 0
    lives = q.years[lacking]
    found = np.interp(lives, times, logs) + yearly * (lives - lives.clip(times[0], times[-1]))
    q.forward[lacking] = np.exp(found) / q.discount[lacking]
    doubt = "no call and put show the dividends, so the forwards have none; give a column forward"
    return [doubt] * (times.size == 1)


def _settle_spot(q: Quotes) -> None:
    """Infer the spot from the nearest forward, if it is lacking or cannot be this asset's."""
    rows = np.flatnonzero(~np.isnan(q.forward) & (q.years > 0))
    if not rows.size:
        return
    first = rows[q.years[rows].argmin()]
    inferred = float(q.forward[first] * q.discount[first])
    # Quotes and the spot may be hours apart, and a stock that is hard to borrow yields much.
    if abs(np.log(q.spot / inferred)) > 0.05 + 0.5 * q.years[first]:
        warn(
            f"the spot is {q.spot:,.6g}, but the quotes imply {inferred:,.6g}; took that",
            DataWarning,
        )
        q.spot = inferred
    if np.isnan(q.spot):
        q.spot = inferred
        if q.is_american.any():
            warn(
                f"early exercise depends on the spot, so took {inferred:,.6g}; give `spot`",
                DataWarning,
            )


def _looks_american(q: Quotes, pairs: list[Pairs]) -> bool:
    """Whether C - P bends. Early exercise adds to each option as it goes into the money."""
    scores = []
    for pair in pairs:
        x, y, weights = _gaps(q, pair, q.price)
        side = x < q.forward[pair.calls[0]]
        low, high = (_line(x[own], y[own], weights[own]) for own in (side, ~side))
        # Errors at neighbouring strikes are alike, so a bend must matter as well as show.
        scores.append(
            (low.slope - high.slope) / np.hypot(np.hypot(low.error, high.error), _MATTERS)
        )
    return bool(scores) and float(np.max(np.abs(scores))) > 4
