"""Reading chains of option quotes, as exchanges and vendors export them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._io.contracts import UNDERLYINGS, option_readings, right_of
from hestoncore._io.dates.labels import text_of
from hestoncore._io.files.cells import Source, opened
from hestoncore._io.roles import Stated, checked_roles, heading_of
from hestoncore._io.tables.frames import undated
from hestoncore._io.tables.numbers import is_missing, readings, scale_of, without_suffix
from hestoncore._io.tables.table import Table
from hestoncore._options.chains import layout, times
from hestoncore._options.chains.quotes import COLUMNS, EXERCISES, UNITS, settlement_hours

_QUOTES = (
    ("bid", "ask"),
    ("price",),
    ("last",),
    ("volatility",),
    ("bid_volatility", "ask_volatility"),
)
_TIMES = "date", "expiry", "traded"
_FIGURES = "strike", "days", "spot", "forward", "discount", "rate"
_WORDS = "kind", "symbol", "root", "asset", "exercise", "settlement", "am_settlement"


def read_chain(
    path: Source,
    *,
    date: Any = None,
    spot: float | None = None,
    expiry: Any = None,
    rate: float | None = None,
    exercise: str | None = None,
    ticker: str | None = None,
    columns: Stated | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read option quotes of one day or many, with a row for each or with calls beside puts.

    A column's role is stated, given by its whole heading, or proven by its cells.

    Parameters
    ----------
    path, date_order, decimal, encoding, sheet
        As for `read_prices`. `path` may be a table.
    date, spot, expiry
        When the quotes were taken, the underlying's price then, and the one expiry, for a file that
        lacks them. A date with no time stands for the close.
    rate
        The interest rate, compounded continuously. By default it comes from put-call parity, which
        American quotes do not follow.
    exercise
        "european" or "american". By default quotes are taken as European, with a warning from
        `calibrate` if they do not look it.
    ticker
        The underlying to take, from a table with several.
    columns
        Headings, or positions from zero, by role, such as ``{"price": "Mark"}``. The roles are the
        result's columns, and ``days``, ``symbol``, ``asset``, ``last`` and ``volume``. Where calls
        stand beside puts, there are also ``call_bid``, ``put_bid`` and so on.

    Returns
    -------
    pandas.DataFrame
        A row per quote: its ``date``, ``expiry``, ``strike`` and ``kind``, and then its ``bid`` and
        ``ask``, or else its ``price``, or else its ``volatility``. Where they are known, it has the
        ``spot``, ``forward``, ``discount``, ``rate``, ``root``, ``exercise`` and ``settlement``,
        and for a last price, when it was ``traded``. ``attrs`` names the file's ``columns`` that
        were taken, and those ``ignored``.
    """
    stated = checked_roles(columns, layout.ROLES)
    given: dict[str, Any] = {
        k: text_of(x) for k, x in (("date", date), ("expiry", expiry)) if x is not None
    }
    given |= {} if spot is None else {"spot": checks.positive("spot", spot)}
    given |= {} if rate is None else {"rate": checks.number("rate", rate)}
    given |= (
        {} if exercise is None else {"exercise": checks.choice("exercise", exercise, EXERCISES)}
    )
    if abs(given.get("rate", 0)) >= 1:
        raise InputError(f"`rate` is {given['rate']:.0%} a year; 4% is written 0.04")
    with opened(path, date_order, decimal, encoding, sheet) as found:
        table, facts = _table(found, stated, decimal)
        halves = [_quotes(side, x) for side, x in layout.sides_of(table, stated)]
        chain = _joined([x for x, _ in halves], table)
        chain = _with_terms(_with_given(chain, facts, given), table)
        chain = _with_times(_of_one_asset(chain, ticker), table, date_order)
    used = {
        f"{x['kind'].iloc[0]}_{k}" if halves[1:] and k in layout.SIDED else k: j
        for x, roles in halves
        for k, j in roles.items()
    }
    chain = chain[[x for x in COLUMNS if x in chain]].reset_index(drop=True)
    chain.attrs = {**table.account(used)}  # type: ignore[dict-item]
    return chain


def _table(found: Any, stated: Stated, decimal: str | None) -> tuple[Table, dict[str, Any]]:
    if not isinstance(found, dict):
        is_named = any(found.index.names)
        return replace(undated(found.reset_index(drop=not is_named)), decimal=decimal), {}
    if len(filled := [k for k, rows in found.items() if len(rows)]) > 1:
        raise InputError(f"several sheets may hold the quotes; set `sheet` to one of {filled}")
    if not filled:
        raise InputError("it is empty")
    table, above = layout.table_in(found[filled[0]], stated, decimal)
    facts: dict[str, Any] = layout.labelled_facts(above)
    if "spot" in facts:
        figures = readings(facts["spot"])
        facts["spot"] = figures.get(table.mark() or ".", next(iter(figures.values())))
    return table, facts


def _quotes(side: str | None, table: Table) -> tuple[pd.DataFrame, dict[str, int]]:
    """Read the columns that matter, and return them with their places."""
    roles = layout.roles_in(table)
    if (quoted := next((x for x in _QUOTES if roles.keys() >= {*x}), None)) is None:
        raise layout.no_quotes(table, roles)
    # Only a last price can be stale by its trade.
    figures = [*_FIGURES, *quoted, *["volume"] * (quoted == ("last",))]
    words = [*_TIMES[: 2 + (quoted == ("last",))], *_WORDS]
    roles = {k: j for k, j in roles.items() if k in (*figures, *words)}
    own = {k: _numbers(table, j, k) if k in figures else _texts(table, j) for k, j in roles.items()}
    if "last" in own:
        own["price"] = np.where(own.pop("volume", 1) == 0, np.nan, own.pop("last"))
    if "bid_volatility" in own:
        bid, ask = own.pop("bid_volatility"), own.pop("ask_volatility")
        own["volatility"] = np.where((bid > 0) & (ask >= bid), (bid + ask) / 2, np.nan)
    frame = pd.DataFrame(own)
    return frame if side is None else frame.assign(kind=side), roles


def _texts(table: Table, column: int) -> Any:
    codes, found = table.distinct(column)
    texts = ["" if is_missing(x) else x for x in map(text_of, found)]
    return pd.Series(np.array(texts, object)[codes], dtype=object)


def _numbers(table: Table, column: int, role: str) -> Floats:
    heading, unit = heading_of(table.fields[column]), role.rpartition("_")[2]
    if table.columns[column].values.dtype.kind in "iuf":
        values, is_marked = table.numbers(column), False
    else:
        cells = table.cells(column)
        is_marked = unit in UNITS and any(scale_of(x) != 1 for x in set(cells))
        if is_marked or role == "volume":
            bare = table.numbers(column, list(map(without_suffix, cells)), role)
            values = bare * [scale_of(x, 0.01 if is_marked else 1) for x in cells]
        else:
            values = table.numbers(column, cells, role)
    if unit not in UNITS or is_marked or not (sizes := abs(values[abs(values) > 0])).size:
        return values * heading.scale
    (low, high), usual = UNITS[unit], np.median(sizes)
    is_percent = heading.is_percent or usual > (low + high) / 2
    if not heading.is_percent and low < usual < high:
        warn(
            f"{table.names([column])} has no unit, and is about {usual:.3g}; took that for "
            f"{usual / (100 if is_percent else 1):.1%}, and a % sign in its cells would settle it",
            DataWarning,
        )
    return values / 100 if is_percent else values


def _joined(halves: list[pd.DataFrame], table: Table) -> pd.DataFrame:
    """Stack calls and puts. If nothing says which half is which, their prices prove it."""
    for half in (x for x in halves if halves[1:] and "symbol" in x and "kind" not in x):
        half["kind"] = next(x[0].kind for x in map(option_readings, half["symbol"]) if x)
    if halves[1:] and "kind" not in halves[0]:
        slopes = [
            x.get("ask", x.get("price", x["strike"] * np.nan)).corr(x["strike"]) for x in halves
        ]
        if not slopes[0] * slopes[1] < 0:
            free = [
                j for j, x in table.fields.items() if layout.CHAIN_HEADINGS.knows(x, *layout.SIDED)
            ]
            role = next(x for x in layout.SIDED if x in halves[0])
            raise InputError(
                "calls stand beside puts, and nothing shows which are which; "
                f"{table.stating(f'call_{role}', free)}, and likewise for the puts"
            )
        for half, slope in zip(halves, slopes, strict=True):
            half["kind"] = "call" if slope < 0 else "put"
    return pd.concat(halves).sort_index(kind="stable")


def _with_given(
    chain: pd.DataFrame, facts: Mapping[str, Any], given: Mapping[str, Any]
) -> pd.DataFrame:
    """Let the user's values stand for the file's, unless it has several."""
    for role in given.keys() & {"date", "expiry", "spot"} & {*chain}:
        if len(set(chain[role].dropna()) - {""}) > 1:
            raise InputError(f"`{role}` is for a file that lacks it, and this one has several")
    return chain.assign(**{k: x for k, x in facts.items() if k not in chain} | {**given})


def _with_terms(chain: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Complete each row's terms from its symbol, and drop rows that quote nothing."""
    if "symbol" in chain:
        chain = _from_symbols(chain)
    quoted = (
        chain[[x for x in ("bid", "ask", "price", "volatility") if x in chain]].notna().any(axis=1)
    )
    for row in chain.index[quoted & ~(chain["strike"] > 0)][:1]:
        raise InputError(f"the quote {table.where(row)} has no strike")
    chain = chain[chain["strike"] > 0]
    if chain.empty:
        raise InputError("it holds no quotes")
    if "kind" in chain:
        chain = _mapped(chain, "kind", right_of, table, "a call or a put")
    elif "volatility" not in chain:
        raise InputError(f"no column says call or put; {table.stating('kind', table.columns)}")
    if "exercise" in chain:
        styles = {k: x for x in EXERCISES for k in (x, x[0], x[:2])}
        chain = _mapped(
            chain, "exercise", lambda x: styles.get(x.lower()), table, "american or european"
        )
    return chain


def _mapped(chain: pd.DataFrame, role: str, read: Any, table: Table, wanted: str) -> pd.DataFrame:
    found = chain[role].map({x: read(x) for x in set(chain[role])})
    for row, text in chain[role][found.isna()].head(1).items():
        raise InputError(f"the {role} {table.where(row)}, {text[:40]!r}, is not {wanted}")  # type: ignore[arg-type]
    return chain.assign(**{role: found})


def _from_symbols(chain: pd.DataFrame) -> pd.DataFrame:
    readings = {x: option_readings(x) for x in set(chain["symbol"])}
    blank = "", "", np.nan, "", None
    terms = [(readings[x] or [blank])[0] for x in chain["symbol"]]
    root, kind, strike, expiry, multiplier = map(np.array, zip(*terms, strict=True))
    own = {"root": root, "kind": kind, "expiry": expiry, "strike": strike}
    if (
        "strike" in chain and (chain["strike"] / strike).median() == 1000
    ):  # As OptionMetrics has them.
        chain = chain.assign(strike=chain["strike"] / 1000)
    if "kind" in chain:
        said = chain["kind"].map({x: right_of(x) or "" for x in set(chain["kind"])}).to_numpy()
        for text in chain["symbol"][(said != kind) & (said != "") & (kind != "")][:1]:
            raise InputError(f"{text[:40]!r} stands among the other kind of option")
    lacking = {
        k: x for k, x in own.items() if k not in chain and (k != "expiry" or "days" not in chain)
    }
    return chain.assign(**lacking, is_listed=multiplier == 100)


def _of_one_asset(chain: pd.DataFrame, ticker: str | None) -> pd.DataFrame:
    role = next((x for x in ("asset", "root") if x in chain), None)
    if role is None:
        if ticker is not None:
            raise InputError("`ticker` was given, but no column names the underlying")
        return chain
    # A root that ends in a digit was adjusted for a split or a merger.
    plain = {
        x: x.upper().lstrip("^$_").rstrip("0123456789" * (role == "root")) for x in set(chain[role])
    }
    names = chain[role].map({k: UNDERLYINGS.get(x, x) for k, x in plain.items()})
    found = sorted(set(names) - {""})
    if ticker is None and len(found) < 2:
        return chain
    if (wanted := str(ticker).upper().lstrip("^$_")) not in found:
        raise InputError(f"it has options on {first_few([*map(repr, found)])}; set `ticker` to one")
    return chain[names == wanted]


def _with_times(chain: pd.DataFrame, table: Table, order: str | None) -> pd.DataFrame:
    for role in ("date", *["expiry"] * ("days" not in chain)):
        if role not in chain:
            raise InputError(
                f"it has no {role}; give `{role}`, or {table.stating(role, table.columns)}"
            )
    coded = {k: pd.factorize(chain[k].replace("", None)) for k in _TIMES if k in chain}
    for role in coded.keys() & {"date", "expiry"}:
        for row in chain.index[coded[role][0] < 0][:1]:
            raise InputError(f"the quote {table.where(row)} has no {role}")
    read = times.read_times({k: list(x) for k, (_, x) in coded.items() if len(x)}, order)
    is_listed = "is_listed" in chain and chain["is_listed"].any()
    zone = "America/New_York" if is_listed else read.get("expiry", read["date"]).tz
    for role, own in read.items():
        # A vendor's midnight in UTC is a date.
        if own.tz is not None and zone is not None and (own != own.normalize()).any():
            own = own.tz_convert(zone)
        chain[role] = np.append(
            own.tz_localize(None).to_numpy("datetime64[us]"), np.datetime64("NaT", "us")
        )[coded[role][0]]
    if "expiry" not in chain:
        chain["expiry"] = chain["date"].dt.normalize() + pd.to_timedelta(chain["days"].round(), "D")
    chain = _with_settlement(chain)
    is_timed = [(chain[k] != chain[k].dt.normalize()).any() for k in ("date", "expiry")]
    if (
        is_timed == [True, False]
        and str(read["date"].tz) == "UTC"
        and not (is_listed or "settlement" in chain)
    ):
        warn(
            "the quotes' times are in UTC, so options were taken to settle at 16:00 UTC; give "
            "their time in a column settlement",
            DataWarning,
        )
    return chain


def _with_settlement(chain: pd.DataFrame) -> pd.DataFrame:
    if "settlement" in chain:
        for text in set(chain["settlement"]):
            settlement_hours(text)
        return chain
    if "am_settlement" in chain:
        is_early = chain["am_settlement"].isin(["1", "True", "true", "Y"])
    elif "root" in chain:
        is_early = chain["root"].isin(times.MORNING_ROOTS) & chain["expiry"].dt.day.between(14, 22)
    else:
        return chain
    return chain.assign(settlement=np.where(is_early, "am", "pm")) if is_early.any() else chain
