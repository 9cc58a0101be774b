"""Where a chain's table is in a file, and which of its columns are the calls' and the puts'."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._io.contracts import TERM_HEADINGS, option_readings, right_of
from hestoncore._io.dates.column import is_date
from hestoncore._io.dates.labels import text_of
from hestoncore._io.dates.spelling import unspoken
from hestoncore._io.files.layout import require_width
from hestoncore._io.files.rows import Row, Rows
from hestoncore._io.headings import plain
from hestoncore._io.roles import Stated, Vocabulary, stating
from hestoncore._io.tables.numbers import is_number, without_suffix
from hestoncore._io.tables.table import Column, Table

CHAIN_HEADINGS = Vocabulary(
    date="quote_datetime quote_readtime quote_time quote_date data_date as_of as_of_date date "
    "trade_date trad_dt timestamp",
    expiry=TERM_HEADINGS["expiry"],
    days="days dte days_to_expiry days_to_expiration days_to_maturity",
    strike=TERM_HEADINGS["strike"] + " strike_pr",
    kind=TERM_HEADINGS["right"] + " option_typ kind type",
    bid="bid bid_price best_bid bid_eod bid_1545",
    ask="ask ask_price best_ask offer best_offer ask_eod ask_1545",
    price="price option_price mid mid_price mark mark_price settle settle_price settle_pr "
    "settlement_price sttlm_pric premium",
    last="last last_price last_sale ltp close cls_pric",
    volatility="volatility iv implied_volatility implied_vol impl_volatility impl_vol "
    "mark_iv mid_iv",
    bid_volatility="bid_iv bid_volatility",
    ask_volatility="ask_iv ask_volatility",
    traded="traded last_trade_date last_trade_time last_date",
    volume="volume vol ttl_tradg_vol",
    spot="spot spot_price underlying_price underlying_last underlying_value underlying_close "
    "stock_price active_underlying_price active_underlying_price_1545 undrlyg_pric",
    forward="forward forward_price fwd",
    discount="discount discount_factor",
    rate="rate interest interest_rate risk_free risk_free_rate",
    symbol="contract_symbol option_symbol contract_name contract option_root option "
    "instrument_name calls puts symbol",
    root="root",
    asset="asset underlying underlying_symbol ticker tckr_symb act_symbol",
    exercise="exercise exercise_style style",
    settlement="settlement settlement_time",
    am_settlement="am_settlement",
)
#: The roles that a call and a put each have, where they share a row.
SIDED = "bid", "ask", "price", "last", "volatility", "traded", "volume", "symbol"
SIDES = "call", "put"
ROLES = (*CHAIN_HEADINGS.headings, *(f"{side}_{role}" for side in SIDES for role in SIDED))
_TOP_ROWS = 30


def table_in(rows: Rows, stated: Stated, decimal: str | None) -> tuple[Table, list[Row]]:
    """Return the table, and the rows above its headings."""
    top, wanted = rows.first(_TOP_ROWS), {str(x).casefold() for x in stated.values()}

    def merit(row: Row) -> int:
        texts = {x for x in row.texts if x and not is_number(x)}
        return sum(x.casefold() in wanted or CHAIN_HEADINGS.knows(_unsided(x)[1]) for x in texts)

    if not top:
        raise InputError("it is empty")
    figures = (
        i for i, x in enumerate(top) if sum(is_number(without_suffix(c)) for c in x.cells) > 1
    )
    if (first := next(figures, None)) is None:
        raise InputError(f"it holds no table of quotes; it begins {' '.join(top[0].texts)[:60]!r}")
    place = max(range(first), key=lambda i: (merit(top[i]), i), default=None)
    head = Row(0, []) if place is None else top[place]
    body = rows.take(slice(0 if place is None else place + 1, None))
    width = len(head.cells) or int(body.lengths.max())
    require_width(body, width)
    # Titles of sections, repeated headings, totals and notes are no quotes.
    repeats = np.all([body.column(j) == head.at(j) for j in range(width)], axis=0)
    is_total = np.isin(body.column(0), ["Total", "TOTAL", "Totals"])
    body = body.take(~repeats & ~is_total & (body.lengths > 1))
    names = [text_of(head.at(j)) for j in range(width)]
    counts = Counter(names)
    columns = {
        j: Column(body.column(j), (x,), x if x and counts[x] == 1 else f"{x} {j}".strip(), x, x)
        for j, x in enumerate(names)
    }
    is_short = len(body) > 1 and body.lengths[-1] < body.lengths[:-1].min()
    cut = (int(body.lengths[-1]) - 1, int(body.lines[-1])) if is_short else None
    return Table(columns, None, body.lines, "", decimal, cut_short=cut), top[: place or 0]


def labelled_facts(above: list[Row]) -> dict[str, str]:
    """Read "Date: ..." and "Last: ..." from the rows above a table."""
    found = {}
    for text in (x for row in above for x in row.texts):
        label, _, value = (x.strip() for x in text.partition(":"))
        if CHAIN_HEADINGS.knows(label, "date") and is_date(unspoken(value)):
            found["date"] = value
        elif CHAIN_HEADINGS.knows(label, "spot", "last") and is_number(value):
            found["spot"] = value
    return found


def _unsided(heading: str) -> tuple[str | None, str]:
    """Split a heading such as "Call Bid" or "[P_ASK]" into its side and the rest."""
    # pandas numbers the headings that repeat.
    heading = re.sub(r"\.1$", "", heading.strip("[] "))
    words = plain(heading).split()
    if len(words) > 1 and not CHAIN_HEADINGS.knows(heading):
        for side, rest in ((words[0], words[1:]), (words[-1], words[:-1])):
            if right := right_of(side):
                return right, " ".join(rest)
    return None, heading


def sides_of(table: Table, stated: Stated) -> list[tuple[str | None, Table]]:
    """Return the table with its roles stated, or its two halves if calls stand beside puts.

    A half's side is None if its headings do not say.
    """
    split = {j: _unsided(" ".join(filter(None, x.labels))) for j, x in table.columns.items()}
    fields = {j: rest for j, (_, rest) in split.items()}
    sides = {j: side for j, (side, _) in split.items() if side}
    for key, label in stated.items():
        side, _, role = key.partition("_")
        if side in SIDES:
            [j] = table.with_roles({key: label}).stated.values()
            sides[j], fields[j] = side, role
    shared = {k: x for k, x in stated.items() if k.partition("_")[0] not in SIDES}
    names: tuple[str | None, ...] = SIDES
    if {*sides.values()} != {*SIDES}:
        sides, names = _twins(fields, shared), (None, None)
    if not sides:
        return [(None, table.only(fields).with_roles(shared))]
    halves = ({j: x for j, x in fields.items() if sides.get(j, side) == side} for side in SIDES)
    return [(name, table.only(x).with_roles(shared)) for name, x in zip(names, halves, strict=True)]


def _twins(fields: Mapping[int, str], stated: Stated) -> dict[int, str]:
    """Mark the two columns of each heading that repeats, if those of the prices do."""
    places: dict[str, list[int]] = {}
    for j, field in fields.items():
        places.setdefault("calls" if plain(field) == "puts" else plain(field), []).append(j)
    twins = {k: x for k, x in places.items() if len(x) == 2}
    wanted = {plain(str(x)) for x in stated.values()}
    if not any(k in wanted or CHAIN_HEADINGS.knows(k, *SIDED[:5]) for k in twins):
        return {}
    return {j: side for pair in twins.values() for j, side in zip(pair, SIDES, strict=True)}


def roles_in(table: Table) -> dict[str, int]:
    """Go by what is stated, then by whole headings, and then by what the cells prove."""
    roles = dict(table.stated)
    cells = {j: [text_of(x) for x in table.kinds(j) if x != ""] for j in table.columns}

    def free() -> dict[int, str]:
        return {j: x for j, x in table.fields.items() if j not in roles.values() and cells[j]}

    def proves(role: str, j: int) -> bool:
        holds = right_of if role == "kind" else option_readings
        return 2 * sum(bool(holds(x)) for x in cells[j]) > len(cells[j])

    # A stated price outranks a bid and an ask that are only listed.
    passed = {"bid", "ask"} if roles.keys() & {"price", "last", "volatility"} else set()
    passed |= {"price", "last"} if "volatility" in roles else set()
    for role in (k for k in CHAIN_HEADINGS.headings if k not in (*roles, *passed)):
        found = CHAIN_HEADINGS.find(role, free())
        if role in ("kind", "symbol"):
            found = [j for j in (*found, *free()) if proves(role, j)]
        elif found[1:] and table.fields[found[0]] == table.fields[found[1]]:
            raise InputError(f"several columns have one heading; {table.stating(role, found)}")
        if found:
            roles[role] = found[0]
    # What is headed as a symbol, and is no contract's, is the underlying's.
    for j in (j for j, x in free().items() if plain(x) == "symbol"):
        roles.setdefault("asset", j)
    if not roles.keys() & {"strike", "symbol"}:
        raise InputError(f"no column gives the strikes; {table.stating('strike', free())}")
    return roles


def no_quotes(table: Table, roles: Mapping[str, int]) -> InputError:
    """Say how to name the column of prices."""
    free = [x.name for j, x in table.columns.items() if j not in roles.values()]
    lacking = next((k for k, x in (("ask", "bid"), ("bid", "ask")) if x in roles), "price")
    return InputError(
        f"it needs a bid and an ask, a price or a volatility; {stating(lacking, free)}"
    )
