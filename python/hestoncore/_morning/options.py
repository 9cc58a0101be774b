"""What a morning says of options: their Greeks, and a ladder of price against volatility."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hestoncore._base import checks
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._book.greeks import GREEKS, VEGA_SPANS, summed
from hestoncore._book.positions.held import Held
from hestoncore._book.positions.terms import OPTIONS
from hestoncore._book.scenarios import shifted
from hestoncore._book.state import BookState

#: The ladder's simple returns, and the changes in volatility.
_MOVES, _RISES = (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2), (-0.05, 0.0, 0.05, 0.1, 0.2)


class Greeks(NamedTuple):
    """As `Scenarios.greeks` gives them. Positions with one name are summed."""

    total: pd.Series[float]
    positions: pd.DataFrame
    #: By column.
    groups: dict[str, pd.DataFrame]


def greeks_of(state: BookState, held: Held, groups: Sequence[str], threads: int | None) -> Greeks:
    """Work them out once, and sum them."""
    each = shifted(state, None, 0, 0, threads).greeks(held)
    names = list(map(str, held.labels))
    terms = each[["volatility", "source"]].groupby(names, sort=False).first()
    return Greeks(
        each[[*GREEKS, *VEGA_SPANS]].sum(),
        summed(each, names).join(terms),
        {by: summed(each, held.keys(by)) for by in groups},
    )


def ladder_of(state: BookState, held: Held, threads: int | None) -> pd.DataFrame | None:
    """Tabulate the loss as the options' underlyings move together, a row for each volatility."""
    moving = {x.asset for x in held.rows if x.kind in OPTIONS} & set(map(str, state.names))
    if not moving:
        return None
    own = held[[i for i, x in enumerate(held.rows) if x.asset in moving]]
    exposures = own.marked(state.core.quotes(), state.timeline).exposures(state.core.quotes())
    places = [j for j, name in enumerate(state.names) if str(name) in moving]

    def loss(move: float, rise: float) -> float:
        then = state.core.shift(dict.fromkeys(places, move), 0, rise)
        return float(then.revalue(exposures, checks.threads(threads)).losses()[0])

    return pd.DataFrame([[loss(x, rise) for x in _MOVES] for rise in _RISES], _RISES, _MOVES)


def notes_on_options(held: Held, smiles: Sequence[str]) -> list[str]:
    """Say what the valuation had to assume."""
    options = [x for x in held.rows if x.kind in OPTIONS]
    notes = []
    if options and not (held.table is not None and "exercise" in held.table):
        notes.append("Options are taken as European. A column 'exercise' can say 'american'.")
    if own := dict.fromkeys(repr(x.asset) for x in options if x.asset not in smiles):
        notes.append(
            f"Options on {first_few(list(own))} move with a usual smile, and not the market's."
        )
    if own := dict.fromkeys(repr(x.asset) for x in options if not x.implied):
        notes.append(
            f"The volatility of options on {first_few(list(own))} follows the model's variance. "
            "If the prices have an index of implied volatility, name it in a column 'implied'."
        )
    return notes
