"""One table of a statement, as positions."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._book.positions import repeats
from hestoncore._book.positions.dividends import read_dividends
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.reconciling import prove_shares, reconcile
from hestoncore._book.positions.row import TERMS, is_blank
from hestoncore._book.positions.sheet import Sheet, starts_as_number
from hestoncore._book.positions.sizes import find_sizes
from hestoncore._book.positions.terms import OPTIONS, Cells, add_terms, asset_in, settle_multipliers
from hestoncore._book.positions.units import add_units
from hestoncore._book.positions.vocabulary import (
    FLAGS,
    HEADINGS,
    SECTION,
    SIDES,
    SIZE_ROLES,
    kind_of,
    side_of,
)
from hestoncore._io.contracts import option_readings, right_of
from hestoncore._io.currencies import currency_in, currency_of, pair_in
from hestoncore._io.dates.column import is_date, read_dates
from hestoncore._io.headings import plain
from hestoncore._io.roles import heading_of
from hestoncore._io.tables.table import Table

#: The columns that `read_positions` always gives.
COLUMNS = "asset", "quantity", "multiplier", "amount", "currency", "kind", "strike", "expiry"
#: These are kept only for options.
_WORDS = "exercise", "settlement", "cash_dividend", "ex_date"


class Statement(Sheet):
    """Finds the rows that are positions, and reads each by its columns' roles."""

    def __init__(self, table: Table, quotes: Quotes, date_order: str | None) -> None:
        super().__init__(table, quotes)
        self._quotes, self._date_order = quotes, date_order
        self._names, self._sections = self.text("asset"), _under_titles(self.typed)
        self._names = self.typed[self.roles["asset"]].where(
            lambda x: x.isin(quotes.names), self._names
        )
        self._assets = self._names.map(lambda text: quotes.name_of(text) or text)
        self._kinds = self._stated_kinds()
        self._find_sizes()
        self.is_headed = any(HEADINGS.knows(table.fields[j]) for j in self._size_columns)
        self.lists_trades = bool(HEADINGS.find("trade", table.fields))

    def _stated_kinds(self) -> pd.Series[Any]:
        """Take each row's from its cell, right or section. An unknown one stays as typed."""
        texts = self.text("kind")
        kinds = texts.map(lambda x: x.lower() if kind_of(x) in (None, "other") else kind_of(x))
        kinds = kinds.mask(kinds == "", self._sections["kind"])
        rights = self.text("right").map(right_of)
        return rights.astype(object).where(rights.notna(), kinds)

    def _find_sizes(self) -> None:
        is_plain = ~self._kinds.isin(["option", "future", *OPTIONS])
        rows = self.lines[is_plain & ~self._assets.duplicated(keep="last")]
        market = np.array([self._quotes[name].price for name in self._assets[rows]])
        figures = {
            j: x.where(np.isfinite(x))[rows].to_numpy()
            for j, x in self.figures.items()
            if j in self.roles.values()
            or not HEADINGS.knows(self.table.fields[j], "group", "lot_date")
        }
        multiplier = figures.get(self.roles.get("multiplier", -1), np.ones(len(rows)))
        is_option = self._assets[rows].map(lambda x: bool(option_readings(x))).to_numpy(bool)
        multiplier = np.where(is_option & ~(multiplier > 1), 100, multiplier)
        self.sizes = find_sizes(
            self.table, self.roles, figures, np.nan_to_num(multiplier, nan=1), market
        )
        self._is_in_base = self.sizes.amount is not None and self.sizes.amount == self.roles.get(
            "base_amount"
        )
        self.roles = {k: j for k, j in self.roles.items() if k not in SIZE_ROLES}
        sizes = zip(("quantity", "amount"), self.sizes[:2], strict=True)
        self.roles |= {role: j for role, j in sizes if isinstance(j, int)}
        self._size_columns = [j for j in self.sizes[:2] if j is not None]

    def _kept(self) -> pd.Series[bool]:
        """Leave out notes, earlier snapshots and totals. A ticker with no size is no note."""
        figures = {j: self.figures.get(j, np.nan) for j in self._size_columns}
        sizes = pd.DataFrame(figures, self.lines)
        is_known = self._names.map(lambda x: bool(asset_in(x, self._quotes))).astype(bool)
        is_ticker = is_known if self._quotes else self._names.str.fullmatch(r"[A-Z\d.-]{1,6}")
        is_ticker &= is_known | self._names.map(currency_of).isna()
        has_size = (self.texts[list(figures)] != "").any(axis=1)
        is_sparse = (self.typed != "").sum(axis=1) <= max(len(self.table.columns) / 3, 1)
        kept = has_size & (~is_sparse | sizes.notna().any(axis=1))
        kept |= is_ticker & ~self._sections["is_title"]

        words = self._words()
        contracts = self._assets + self.text("expiry") + self.text("strike")
        if (column := self._snapshots()) is not None and not contracts[kept].is_unique:
            stamps = self.texts[column][kept].loc[lambda x: x != ""]
            dates = read_dates(
                list(stamps), lambda i: f"on line {stamps.index[i]}", self._date_order
            )
            days = (
                pd.Series(dates.tz_localize(None), stamps.index)
                .reindex(self.lines[kept])
                .ffill()
                .bfill()
            )
            until = max(filter(None, (self._quotes[x].date for x in self._assets)), default=None)
            is_traded = bool(words.isin(["buy", "sell"]).any(axis=None))
            kept &= repeats.latest_snapshot(days, contracts[kept], until, is_traded)

        texts = words.assign(name=self._names.map(plain))[kept]
        is_total = texts.apply(lambda x: x.str.contains("total")).any(axis=1)
        is_held = is_known[kept] | (self._is_called_cash()[kept] & ~is_total)
        return kept & ~repeats.totals(texts, texts["name"], sizes[kept], is_held)

    def _words(self) -> pd.DataFrame:
        own = self.texts.drop(columns=[*{*self.figures, self.roles["asset"]}])
        return own.map(plain).astype(object)

    def _snapshots(self) -> int | None:
        """Find the column that dates the rows, if it has several dates."""
        unknown = [j for j, x in self.table.fields.items() if not HEADINGS.knows(x)]
        for j in [self.roles["as_of"]] if "as_of" in self.roles else unknown:
            cells = set(self.texts[j]) - {""}
            if len(cells) > 1 and all(is_date(x, bare=j not in unknown) for x in cells):
                return j
        return None

    def _is_called_cash(self) -> pd.Series[bool]:
        cells = self._names, self.text("description")
        is_called = np.any([x.map(kind_of) == "cash" for x in cells], axis=0)
        is_named: pd.Series[bool] = self._names.map(currency_of).notna() | is_called
        return is_named | (self._kinds == "cash")

    def contracts(self) -> set[tuple[str, str]]:
        """Return the names and kinds that it holds, apart from cash and totals."""
        kept = self._kept() & ~self._is_called_cash()
        is_option = self._names.map(
            lambda x: asset_in(x, self._quotes) not in (None, self._quotes.name_of(x))
        )
        kinds = self._kinds.mask(
            self._kinds.isna(), is_option.map({True: "option", False: "stock"})
        )
        return set(zip(self._assets[kept], kinds[kept], strict=True))

    def positions(self) -> pd.DataFrame:
        """Keep the rows that are positions, once each, with their sizes signed."""
        if not (kept := self._kept()).any():
            raise InputError("it needs a column of names and a column of amounts")
        table = self._with_cash(self._signed(self._cells(kept), kept), kept)
        keys = table.reindex(columns=["kind", "strike", "expiry", "description"])
        keys = keys.assign(asset=table["asset"].mask(table["asset"] == "").ffill(), description="")
        sizes = table["quantity"].fillna(table["amount"])
        table = table[~repeats.lots(self._words()[kept], self.texts != "", keys, sizes)]
        for line in table.index[(table["asset"] == "") & (table["description"] == "")][:1]:
            raise InputError(f"line {line} names no asset")
        rows: list[Cells] = [
            {str(k): x for k, x in row.items() if not is_blank(x)}
            for row in table.to_dict("records")
        ]
        names = [row.get("description", "") for row in rows]
        add_terms(rows, self._quotes, self._date_order)
        for row, name in zip(rows, names, strict=True):
            row.setdefault("asset", name)
        add_units(dict(zip(table.index, rows, strict=True)), self, self._quotes, self._is_in_base)
        options = [row for row in rows if row.get("kind") in OPTIONS]
        read_dividends(options, self.table.mark() or ".", self._date_order)
        settle_multipliers(rows, self._quotes)
        prove_shares(rows, self._quotes)
        reconcile(rows, self._quotes)
        return self._tabulated(rows, table.index)

    def _cells(self, kept: pd.Series[bool]) -> pd.DataFrame:
        """Read the columns that have roles. The terms of options are read only where filled."""
        texts = {k: self.text(k) for k in ("description", "underlying", "expiry", *_WORDS)}
        table = pd.DataFrame({"asset": self._names, "kind": self._kinds, **texts})[kept]
        table = table.assign(quantity=np.nan, amount=np.nan)
        table["expiry"] = table["expiry"].where(table["expiry"].str.contains("[1-9]"), "")
        notional = [
            j for j, x in self.table.fields.items() if heading_of(x).key.startswith("notional")
        ]
        columns = self.roles | dict(zip(["notional"], self.figures.keys() & notional, strict=False))
        for role in columns.keys() & {
            "quantity",
            "amount",
            "multiplier",
            "strike",
            "price",
            "notional",
        }:
            is_size = role in ("quantity", "amount")
            rows = kept if is_size else kept & self.texts[columns[role]].map(starts_as_number)
            table[role] = self.numbers(columns[role], rows, role)
            table[role] = table[role] if is_size else table[role].replace(0, np.nan)
        table["currency"] = self.text("currency").map(
            lambda x: currency_of(x, is_announced=True) or currency_in(x) or x.upper()
        )
        return table

    def _signed(self, table: pd.DataFrame, kept: pd.Series[bool]) -> pd.DataFrame:
        """Take the sign from whichever column has one. A future's value may be its gain."""
        sides = self.text("side").map(lambda x: side_of(x) or {"1": 1, "+1": 1, "-1": -1}.get(x))
        is_unread = sides.isna() & ~self.text("side").str.lower().isin(["", "cash", "margin"])
        for role, sign in (("is_short", -1), ("is_long", 1)):
            flags: Any = self.text(role).map(plain).map(FLAGS)
            sides = sides.astype(float).fillna(sign * flags)
        sides, quantity, amount = (
            sides.fillna(self._sections["side"])[kept],
            table["quantity"],
            table["amount"],
        )
        is_short = (quantity < 0) | ((amount < 0) & ((table["kind"] != "future") | quantity.isna()))
        faults = {
            "has no size": quantity.isna() & amount.isna() | np.isinf(quantity) | np.isinf(amount),
            "has a side that is neither long nor short": is_unread[kept],
            "is long by its side, but has a minus sign": is_short & (sides > 0),
        }
        for fault, is_faulty in faults.items():
            for line in table.index[is_faulty][:1]:
                raise InputError(f"the position on line {line}, {table['asset'][line]!r}, {fault}")
        for j in HEADINGS.find("group", self.table.fields) if not is_short.any() else ():
            if {side_of(x) for x in self.texts[j][kept]} == {1, -1} and sides.isna().all():
                advice = (
                    f"if {self.table.names([j])} gives the sides, {self.table.stating('side', [j])}"
                )
                warn(f"took every position to be long; {advice}", DataWarning)
        signs = np.where(is_short | (sides < 0), -1, 1)
        amount = amount.mask(quantity.notna() & self.sizes.is_unheaded)
        return table.assign(quantity=signs * quantity.abs(), amount=signs * amount.abs())

    def _with_cash(self, table: pd.DataFrame, kept: pd.Series[bool]) -> pd.DataFrame:
        """Cash is worth its quantity, and has no price that moves."""
        quantity, amount, assets = table["quantity"], table["amount"], self._assets[kept]
        quotes = pd.DataFrame([self._quotes[name] for name in assets], table.index)
        at_par = (amount != 0) & np.isclose(quantity.abs(), amount.abs(), rtol=1e-3)
        is_stated, is_blank = table["kind"] == "cash", assets == ""
        is_money = self._is_called_cash()[kept] & (
            at_par | quantity.isna() | amount.isna() | is_stated
        )
        is_priced = assets.isin(self._quotes.names) | assets.map(pair_in).notna()
        is_plain = table["kind"].isin(["stock", "cash"]) | table["kind"].isna() | quantity.isna()
        is_cash = is_plain & (
            quotes["is_constant"] | ((is_money | (at_par & is_blank)) & ~is_priced)
        )
        return table.assign(
            kind=table["kind"].mask(is_stated, "stock").mask(is_cash, "cash"),
            asset=table["asset"].mask(is_cash & is_blank, "cash"),
            amount=amount.mask(is_cash & amount.isna(), quantity * quotes["price"].fillna(1)),
        )

    def _tabulated(self, rows: list[Cells], lines: pd.Index[Any]) -> pd.DataFrame:
        for row in rows:
            row["currency"] = row["currency"] or None
            if row.get("amount_currency") == row["currency"]:
                row.pop("amount_currency", None)
            for key in ("price", *_WORDS) if row.get("kind") not in OPTIONS else ():
                row.pop(key, None)
            if row.get("kind") == "future" and "quantity" in row and "multiplier" in row:
                row.pop("amount", None)
        own = [k for k in TERMS if k not in COLUMNS and any(k in row for row in rows)]
        usual = {"multiplier": 1.0, "kind": "stock", "expiry": pd.NaT}
        found = pd.DataFrame([usual | row for row in rows], columns=[*COLUMNS, *own])
        found = found.astype(dict.fromkeys(["quantity", "multiplier", "amount", "strike"], float))
        told = {j for k, j in self.roles.items() if k not in ("group", "description", "kind")}
        for j, column in self.table.columns.items():
            is_group = j == self.roles.get("group") or HEADINGS.knows(column.field, "group")
            is_text = j not in self.figures and (self.texts[j][lines] != "").any()
            if j not in told and column.name.lower() not in TERMS and (is_group or is_text):
                found[column.name.lower()] = (self.typed if is_group else self.texts)[j][
                    lines
                ].to_numpy()
        found.attrs.update(**self.table.account(self.roles))
        return found


def _under_titles(texts: pd.DataFrame) -> pd.DataFrame:
    """Give rows the side and the kind from titles such as "Short positions" and "Options"."""
    is_alone = (texts != "").sum(axis=1) == 1
    found = texts.sum(axis=1).where(is_alone, "").str.lower().str.extract(SECTION)
    is_title, side = found.notna().any(axis=1), found[0].map(SIDES).ffill()
    kind = found[1].astype("string").groupby(is_alone.cumsum()).ffill().astype(object)
    return pd.DataFrame(
        {"is_title": is_title, "side": side, "kind": kind.where(kind.notna(), None)}
    )
