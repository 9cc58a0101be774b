"""Which quotes can be used, and their volatilities."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._options.chains.parity import add_forwards
from hestoncore._options.chains.quotes import Columns, Quotes

#: These reasons say that a quote is wrong, and not that it is idle.
FAULTS = CROSSED, BOUNDS, ARBITRAGE, STALE = "crossed", "outside its bounds", "arbitrage", "stale"
#: Beyond so many standard deviations, a delta of 0.1%, a quote is mostly the least tick.
_FARTHEST = 3.1
#: A lone price, with no spread, is taken to be good to this share of its volatility.
_PRICE_ERROR = 0.05


def screened(chain: Columns) -> Quotes:
    """Take one day of a chain. Refuse it if too little is left."""
    q = Quotes.of(chain)
    _check_each(q, chain)
    if q.is_used.any():
        add_forwards(q, "exercise" in chain)
        _add_volatilities(q, "kind" in chain)
        _check_neighbours(q)
    faults, used = int(np.isin(q.reason[~q.is_used], FAULTS).sum()), int(q.is_used.sum())
    if not used or faults > 2 * used:
        raise InputError(f"too few quotes can be used: {reasons(q)}{_advice(q)}")
    if 4 * faults > used:
        warn(f"many quotes are faulty, and were set aside: {reasons(q)}", DataWarning)
    return q


def reasons(q: Quotes) -> str:
    """Count the rows that were set aside, by their reason."""
    return ", ".join(f"{n:,} {x}" for x, n in Counter(q.reason[~q.is_used]).most_common())


def _advice(q: Quotes) -> str:
    advice = {
        "without a bid": "for a closed market, use last prices, as in columns={'last': 'Last'}",
        "expired": "check `date`",
        CROSSED: "the bids and the asks may be swapped",
        BOUNDS: "check the prices' unit, and the forwards",
    }
    usual = Counter(q.reason[~q.is_used]).most_common(1)[0][0]
    return f"; {advice[usual]}" if usual in advice else ""


def _check_each(q: Quotes, chain: Columns) -> None:
    q.set_aside(q.years <= 0, "expired")
    if "root" in chain:
        roots = {x for x in pd.unique(chain["root"]) if isinstance(x, str)}
        adjusted = [x for x in roots if x[-1:].isdigit() and x[:-1] in roots]
        q.set_aside(np.isin(chain["root"].astype(str), adjusted), "with adjusted terms")
    is_two_sided = ~np.isnan(q.bid) | ~np.isnan(q.ask)
    q.set_aside(is_two_sided & ~(q.bid > 0), "without a bid")
    q.set_aside(is_two_sided & ~(q.ask > 0), "without an ask")
    q.set_aside(q.bid > q.ask, CROSSED)
    figure = np.where(np.isnan(q.price), q.volatility, q.price)
    q.set_aside(~((figure > 0) & np.isfinite(figure)), "without a price")
    if "traded" in chain:
        is_old = chain["traded"] < q.date.astype("datetime64[D]")
        q.set_aside(is_old & ~is_two_sided, "not traded that day")
    # Of two rows for one option, the later stands, and then the tighter.
    rows = np.flatnonzero(q.is_used)
    terms = q.sign[rows], q.strike[rows], q.years[rows]
    order = np.lexsort(((q.bid - q.ask)[rows], chain["date"][rows], *terms))
    q.set_aside(rows[order[:-1]][np.all([np.diff(x[order]) == 0 for x in terms], 0)], "repeated")


def _add_volatilities(q: Quotes, has_kinds: bool) -> None:
    q.set_aside(np.isnan(q.forward), "without a forward")
    if not has_kinds:
        q.sign = np.where(q.strike < q.forward, -1.0, 1.0)
    rows = np.flatnonzero(q.is_used & ~np.isnan(q.price))
    q.volatility[rows] = q.implied(rows, q.price[rows])
    is_inside = q.sign * (q.forward - q.strike) > 0
    if is_inside.any():
        # An option in the money says the same as its twin, less sharply. Even a twin with no bid
        # shows that there is no more to learn.
        keys = q.years + 1j * q.strike
        q.set_aside(is_inside & np.isin(keys, keys[~is_inside]), "in the money")
    q.set_aside(np.isnan(q.volatility), BOUNDS)
    rows = np.flatnonzero(q.is_used & ~np.isnan(q.bid))
    if rows.size:
        low, high = np.nan_to_num(q.implied(rows, q.bid[rows])), q.implied(rows, q.ask[rows])
        q.spread[rows] = np.where(np.isnan(high), q.volatility[rows], (high - low) / 2)
    rows = np.flatnonzero(q.is_used)
    if not (is_far := q.depths(rows) > _FARTHEST).all():
        q.set_aside(rows[is_far], "too far from the money")


def _check_neighbours(q: Quotes) -> None:
    """Set aside each quote that its neighbours contradict, the worst in a place first."""
    for _ in range(20):
        rows = np.flatnonzero(q.is_used)
        rows = rows[np.lexsort((q.strike[rows], q.years[rows]))]
        is_joined = (np.diff(q.years[rows]) == 0) & (np.diff(q.strike[rows]) > 0)
        distance, is_stale = _distances(q, rows, is_joined)
        # A quote that is too low shows at its neighbours.
        is_broken = _beside(_breaks_arbitrage(q, rows, is_joined), is_joined, False).any(0)
        suspects = np.where(is_broken | is_stale, distance, -1)
        around = _beside(suspects, is_joined, -1)
        near = np.maximum(_beside(around[0], is_joined, -1), _beside(around[2], is_joined, -1))
        is_worst = (suspects >= near.max(0)) & (suspects > around[0]) & (suspects >= 0)
        if not is_worst.any():
            return
        q.set_aside(rows[is_worst & is_broken], ARBITRAGE)
        q.set_aside(rows[is_worst], STALE)


def _beside(values: Any, is_joined: NDArray[np.bool_], filler: Any) -> Any:
    """Return rows of each value's lower neighbour, itself, and its higher one."""
    found = np.full((3, len(values)), filler, values.dtype)
    found[1] = values
    found[0, 1:][is_joined], found[2, :-1][is_joined] = (
        values[:-1][is_joined],
        values[1:][is_joined],
    )
    return found


def _distances(
    q: Quotes, rows: NDArray[np.intp], is_joined: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each volatility's distance from the smile of the others, and whether it is stale.

    Of the lines through the two below, the two above, and one on each side, the nearest counts. So
    a sound quote is not blamed for its neighbour.
    """

    def five(values: Floats) -> list[Floats]:
        low, own, high = _beside(values, is_joined, np.nan)
        return [
            _beside(low, is_joined, np.nan)[0],
            low,
            own,
            high,
            _beside(high, is_joined, np.nan)[2],
        ]

    x, y = five(np.log(q.strike[rows])), five(q.volatility[rows])
    lines = [
        y[a] + (y[b] - y[a]) * (x[2] - x[a]) / (x[b] - x[a]) for a, b in ((0, 1), (1, 3), (3, 4))
    ]
    distance = np.nan_to_num(np.fmin.reduce(abs(y[2] - lines)))
    # A smile bends, by no more than its own steps. At its ends nothing says how it goes on.
    steps = np.fmax(abs(y[1] - y[0]), abs(y[4] - y[3]))
    return distance, distance > 2 * steps + q.spread[rows] + 2 * _PRICE_ERROR * np.minimum(
        y[1], y[3]
    )


def _breaks_arbitrage(
    q: Quotes, rows: NDArray[np.intp], is_joined: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether a quote could be sold, and its neighbours bought, for a sure profit."""
    own, forward = q.volatility[rows], q.forward[rows]
    spread = np.where(np.isnan(q.bid[rows]), _PRICE_ERROR * own, q.spread[rows])
    # As calls on a forward of one. A spread is not even in volatility, so its ends are widened.
    bids, asks = (
        q.european(rows, np.maximum(own + x * spread, 0), 1.0) / forward for x in (-1.2, 1.2)
    )
    x, y = _beside(q.strike[rows] / forward, is_joined, 0), _beside(asks, is_joined, 1)
    # Below the first strike stands the forward itself, and beyond the last, no call is dearer.
    is_last = np.append(~is_joined, True)
    share = np.where(is_last, 0, (x[1] - x[0]) / np.where(is_last, 1, x[2] - x[0]))
    return np.asarray(bids > y[0] + share * (y[2] - y[0]) + 1e-9)
