"""One table of a statement, as positions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._book.positions import repeats, terms
from hestoncore._book.positions.names import find_names
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.row import OPTIONS, TERMS
from hestoncore._book.positions.sizes import Sizes, find_sizes, role_of, unit_of
from hestoncore._io import headings
from hestoncore._io.dates.column import is_date, read_dates
from hestoncore._io.dates.labels import text_of
from hestoncore._io.tables.numbers import is_missing, readings
from hestoncore._io.tables.table import Table

#: The columns that `read_positions` always gives.
COLUMNS = "asset", "quantity", "multiplier", "amount", "currency", "kind", "strike", "expiry"
_PLAIN = "stock", "cash"
_EXPIRY = "expir|matur|verfall"
#: Dates under these headings are a lot's or a trade's, and not a snapshot's.
_OF_A_LOT = "trade|open|purchas|acqui|settle|entry|transact|bought|buy|divid|kauf|" + _EXPIRY


class Statement:
    """Finds the columns' roles. Rows go by their line, and columns by their position."""

    def __init__(
        self, table: Table, quotes: Quotes, named: Mapping[str, Any], date_order: str | None
    ) -> None:
        self.table, self._quotes, self._date_order = table, quotes, date_order
        lines = pd.Index(np.arange(len(table)) + 1 if table.lines is None else table.lines)
        # Sheets may repeat a line's number.
        self._lines = lines if lines.is_unique else pd.RangeIndex(1, len(table) + 1)
        cells = pd.DataFrame({j: table.cells(j) for j in table.columns}, self._lines, dtype=object)
        self._texts, self._fields = cells.map(text_of).astype(object), table.fields
        self._is_filled, mark = ~cells.map(is_missing).astype(bool), table.mark() or "."

        def figure(cell: Any) -> float:
            found = readings(_without_percent(cell))
            return found.get(mark, next(iter(found.values()), np.nan))

        figures = cells.map(figure).astype(float)
        # A size that cannot be read is an error, and no reason to take another column.
        is_size = [role_of(x) in ("quantity", "amount") for x in self._fields.values()]
        counts = (figures.notna() | self._texts.map(_starts_as_number) & is_size).sum()
        is_number = (2 * counts >= self._is_filled.sum()) & (counts > 0)
        names, quantity, amount = (self._column(*option) for option in named.items())
        self.names = find_names(table, self._texts, is_number, quotes) if names is None else names
        numbers = [j for j in table.columns if is_number[j] and j != self.names]
        self._figures = {j: figures[j] * unit_of(self._fields[j]) for j in numbers}
        self._others = self._texts.where(self._is_filled, "").drop(columns=[*numbers, self.names])
        self._words = self._others.map(headings.plain).astype(object)
        self._sections = terms.under_headings(self._texts)
        self._rows = self._terms()
        self._shorts = self._net_long_and_short()
        self.sizes = self._sizes() if quantity is amount is None else Sizes(quantity, amount)
        given = zip(("quantity", "amount"), self.sizes[:2], strict=True)
        #: The columns of the quantity, the amount, or both.
        self.used = {noun: j for noun, j in given if isinstance(j, int)}
        self._dated = [j for j in table.columns if self._is_dated(j)]
        self.is_headed = any(role_of(self._fields[j]) for j in self.used.values())
        self.lists_trades = bool(
            self._dated and self._headed("trade|transact|proceeds|commis|order", table.columns)
        )

    def positions(self) -> pd.DataFrame:
        """Keep the rows that are positions, once each, with their sizes signed."""
        kept = self._kept()
        if not kept.any():
            raise InputError("it needs a column of names and a column of amounts")

        rows, words = self._rows[kept].assign(quantity=np.nan, amount=np.nan), self._words[kept]
        for noun, j in self.used.items():
            rows[noun] = self._numbers(j, kept, noun)
        unused = self._texts[kept].drop(columns=[self.names, *self.used.values()])
        signs, side_column = terms.sides(unused.where(self._is_filled, ""), self._fields)
        rows = self._signed(self._with_cash(rows), signs.fillna(self._sections["side"]))
        self._doubt_prices(rows)
        money = self.used.get("amount", -1)
        rows["currency"], currency_column = terms.currencies(
            self._others[kept], self._fields, self._texts[kept].get(money), self._fields.get(money)
        )
        for j in self._headed(_EXPIRY, self._dated)[:1]:
            rows["expiry"] = rows["expiry"].fillna(self._dates(j, kept))
        contracts = rows[["kind", "strike", "expiry"]].assign(
            asset=rows["asset"].mask(rows["asset"] == "").ffill()
        )
        sizes = rows["quantity"].fillna(rows["amount"])
        rows = rows[~repeats.lots(words, self._is_filled, contracts, sizes)]
        for line in rows.index[rows["asset"] == ""][:1]:
            raise InputError(f"line {line} names no asset")

        told = {*side_column, *currency_column, *self._dated}
        told |= {*self._headed(terms.OPTION_TERMS["implied"], self._others)}
        groups = {
            column.name.lower(): self._others[j][rows.index]
            for j, column in self.table.columns.items()
            if j in self._others and j not in told and self._is_filled[j][rows.index].any()
        }
        groups = {name: cells for name, cells in groups.items() if name not in TERMS}
        found = rows[list(COLUMNS)].assign(**self._option_terms(rows), **groups)
        return found.reset_index(drop=True)

    def _option_terms(self, rows: pd.DataFrame) -> dict[str, pd.Series[Any]]:
        """Return the columns that fix the options' volatility and forward price."""
        is_option = pd.Series(self._lines.isin(rows.index[rows["kind"].isin(OPTIONS)]), self._lines)
        found: dict[str, pd.Series[Any]] = {}
        if not is_option.any():
            return found
        plain = {j: headings.plain(x) for j, x in self._fields.items() if j != self.names}
        for noun, pattern in terms.OPTION_TERMS.items():
            for j in [j for j, x in plain.items() if re.search(pattern, x)][:1]:
                texts = self._texts[j][is_option & self._is_filled[j]]
                names = texts[~texts.map(_starts_as_number).astype(bool) & (noun == "implied")]
                numbers = self._numbers(j, is_option & ~self._lines.isin(names.index), noun)
                names = names.map(lambda text: self._quotes.name_of(text) or text)
                found[noun] = pd.concat([numbers.astype(object), names]) if len(names) else numbers
        prices = [j for j, x in plain.items() if role_of(x) == "price" and "under" not in x]
        for j in [j for j in prices if j in self._figures][:1]:
            found["price"] = self._numbers(j, is_option, "price")
        return found

    def _kept(self) -> pd.Series[bool]:
        """Leave out notes, earlier snapshots and totals. A ticker with no size is no note."""
        assets, names = self._rows["asset"], self._texts[self.names]
        figures = {j: self._figures.get(j, np.nan) for j in self.used.values()}
        sizes, is_known = pd.DataFrame(figures, self._lines), self._is_known(assets)
        is_ticker = is_known if self._quotes else names.str.fullmatch(r"[A-Z\d.-]{1,6}")
        is_ticker &= is_known | names.map(headings.currency_of).isna()
        has_size = self._is_filled[list(figures)].any(axis=1)
        is_sparse = (self._texts != "").sum(axis=1) <= max(len(self._fields) / 3, 1)
        kept = has_size & (~is_sparse | sizes.notna().any(axis=1))
        kept |= is_ticker & ~self._sections["is_heading"]

        dated = [j for j in self._dated if not self._headed(_OF_A_LOT, [j])]
        stamps = self._texts.get(next(iter(dated), -1), names.str[:0])[kept]
        if stamps.nunique() > 1 and not assets[kept & (stamps != "")].is_unique:
            days = self._dates(dated[0], kept).ffill().bfill()
            until = max(filter(None, (self._quotes[x].date for x in set(assets))), default=None)
            is_traded = bool(self._words.isin(["buy", "sell"]).any(axis=None))
            kept &= repeats.latest_snapshot(days, assets[kept], until, is_traded)

        texts = self._words.assign(name=names.map(headings.plain))[kept]
        is_total = texts.apply(lambda x: x.str.contains("total")).any(axis=1)
        is_held = is_known[kept] | ((self._rows["kind"][kept] == "cash") & ~is_total)
        return kept & ~repeats.totals(texts, texts["name"], sizes[kept], is_held)

    def contracts(self) -> set[tuple[str, str]]:
        """Return the assets and kinds that it names, apart from cash and totals."""
        rows = self._rows[self._kept()]
        return {(x, kind) for x, kind in rows[["asset", "kind"]].to_numpy() if kind != "cash"}

    def _column(self, option: str, label: str | int | None) -> int | None:
        found = [None] if label is None else self.table.labelled(label)
        if len(found) != 1:
            choices = self.table.names(self.table.columns)
            raise InputError(f"it has no one column {label!r}; set `{option}` to one of {choices}")
        return found[0]

    def _headed(self, pattern: str, among: Any) -> list[int]:
        return [j for j in among if re.search(pattern, self._fields[j].lower())]

    def _stated(self, role: str, but: Any = ()) -> list[pd.Series[float]]:
        """Return the columns of figures that are headed so, without zeros, and then a blank one."""
        found = [
            x for j, x in self._figures.items() if role_of(self._fields[j]) == role and j not in but
        ]
        return [*(x.replace(0, np.nan) for x in found), pd.Series(np.nan, self._lines)]

    def _is_known(self, assets: pd.Series[Any]) -> pd.Series[bool]:
        return assets.map(self._quotes.name_of).notna()

    def _terms(self) -> pd.DataFrame:
        names = self._texts[self.names].where(~self._texts[self.names].str.fullmatch("-+"), "")
        rows = terms.option_symbols(names.mask(self._is_known(names), ""))
        assets = rows["asset"].astype(object).fillna(names)
        kinds = terms.filled(rows["kind"], terms.kinds(self._words, self._fields, names))
        kinds = terms.filled(kinds, self._sections["kind"])
        strikes = rows["strike"].fillna(self._stated("strike")[0])
        multiplier = self._stated("multiplier")[0]
        return rows.assign(
            asset=assets.map(lambda text: self._quotes.name_of(text) or text),
            kind=kinds.mask(kinds.isna() & strikes.notna(), "option").fillna("stock"),
            strike=strikes,
            multiplier=multiplier.mask(
                multiplier.isna() & rows["kind"].notna(), terms.SHARES_IN_AN_OPTION
            ),
        )

    def _net_long_and_short(self) -> dict[int, int]:
        """Join two columns such as Long Quantity and Short Quantity into the first."""
        plain = {headings.plain(self._fields[j]): j for j in self._figures}
        twins = {j: words.replace("long", "short") for words, j in plain.items() if "long" in words}
        shorts = {j: plain[twin] for j, twin in twins.items() if twin in plain}
        for j, short in shorts.items():
            self._figures[j] = self._figures[j].sub(self._figures.pop(short).abs(), fill_value=0)
        return shorts

    def _sizes(self) -> Sizes:
        is_last = ~self._rows["asset"].duplicated(keep="last")
        rows = self._rows[self._rows["kind"].isin(_PLAIN) & is_last]
        market = np.array([self._quotes[name].price for name in rows["asset"]])
        own = {j: x.where(np.isfinite(x))[rows.index].to_numpy() for j, x in self._figures.items()}
        return find_sizes(self.table, own, rows["multiplier"].fillna(1).to_numpy(), market)

    def _is_dated(self, column: int) -> bool:
        field, filled = self._fields[column], self._texts[column][self._is_filled[column]]
        is_headed = headings.is_date(field) or bool(self._headed("date|" + _EXPIRY, [column]))
        found = [is_date(x, bare=is_headed) for x in filled.iloc[:: len(filled) // 50 + 1]]
        return column not in (self.names, *self.used.values()) and 2 * sum(found) > len(found)

    def _dates(self, column: int, rows: pd.Series[bool]) -> pd.Series[Any]:
        texts = self._texts[column][rows]
        given = texts[texts.str.contains(r"[1-9]")]
        found = pd.Series(pd.NaT, texts.index, dtype="datetime64[us]")
        if len(given):
            dates = read_dates(list(given), lambda i: f"on line {given.index[i]}", self._date_order)
            found[given.index] = dates.times
        return found

    def _numbers(self, column: int, rows: pd.Series[bool], noun: str) -> pd.Series[float]:
        own = replace(self.table.take(rows.to_numpy()), usual_mark=self.table.mark())
        values = own.numbers(column, list(map(_without_percent, own.cells(column))), noun)
        units = np.where(self._texts[column][rows].str.endswith("%"), 0.01, 1)
        found = pd.Series(values * units * unit_of(self._fields[column]), self._lines[rows])
        if column in self._shorts:
            return found.sub(self._numbers(self._shorts[column], rows, noun).abs(), fill_value=0)
        return found

    def _with_cash(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Cash is worth its quantity, and has no price that moves."""
        quantity, amount, assets = rows["quantity"], rows["amount"], rows["asset"]
        quotes = pd.DataFrame([self._quotes[name] for name in assets], rows.index)
        at_par = (amount != 0) & np.isclose(quantity.abs(), amount.abs(), rtol=1e-3)
        is_called = (rows["kind"] == "cash") | assets.map(headings.currency_of).notna()
        is_money = (is_called & (at_par | quantity.isna() | amount.isna())) | (
            at_par & (assets == "")
        )
        is_plain = rows["kind"].isin(_PLAIN)
        is_cash = is_plain & (quotes["is_constant"] | (is_money & ~self._is_known(assets)))
        return rows.assign(
            kind=rows["kind"].mask(is_plain, "stock").mask(is_cash, "cash"),
            asset=assets.mask(is_cash & (assets == ""), "cash"),
            amount=amount.mask(is_cash & amount.isna(), quantity * quotes["price"].fillna(1)),
        )

    def _doubt_prices(self, rows: pd.DataFrame) -> None:
        """Warn of a share whose own price is far from the market's, as an option's would be."""
        rows = rows[rows["kind"] == "stock"]
        implied = rows["amount"] / (rows["quantity"] * rows["multiplier"]).replace(0, np.nan)
        market = np.array([self._quotes[name].price for name in rows["asset"]])
        owns = [x[rows.index] for x in self._stated("price", self.used.values())]
        ratios = pd.concat([implied, *owns, *(x / 100 for x in owns)], axis=1).div(market, axis=0)
        is_far = ratios.notna().any(axis=1) & ~((ratios > 0.5) & (ratios < 2)).any(axis=1)
        for line in rows.index[is_far][:1]:
            fact = f"the price on line {line} is far from that of {rows['asset'][line]!r}"
            warn(f"{fact}; took it for stock, in the prices' currency and unit", DataWarning)

    def _signed(self, rows: pd.DataFrame, sides: pd.Series[Any]) -> pd.DataFrame:
        """Take the sign from whichever column has one. A contract goes by its quantity."""
        quantity, is_contract = rows["quantity"], ~rows["kind"].isin(_PLAIN)
        amount = rows["amount"].mask(is_contract & quantity.notna())
        is_short = (quantity < 0) | (amount < 0)
        faults = {
            "has no size": quantity.isna() & amount.isna() | np.isinf(quantity) | np.isinf(amount),
            "is long by its side, but has a minus sign": is_short & (sides[rows.index] > 0),
            "is an option, but says neither call nor put": rows["kind"] == "option",
        }
        for fault, is_faulty in faults.items():
            for line in rows.index[is_faulty][:1]:
                raise InputError(f"the position on line {line}, {rows['asset'][line]!r}, {fault}")

        # A contract's value or notional is a whole multiple of its quantity times its price.
        multiplier = rows["multiplier"]
        for values in (rows["amount"], *self._stated("amount")):
            implied = (values / (quantity * self._stated("price")[0])).abs()[rows.index]
            is_whole = is_contract & (implied >= 0.99) & np.isclose(implied, implied.round(), 0.01)
            multiplier = multiplier.fillna(implied.round().where(is_whole))
        is_bare = is_contract & multiplier.isna() & amount.isna()
        for name, kind in rows.loc[is_bare, ["asset", "kind"]].to_numpy()[:1]:
            warn(f"the {kind} {name!r} has no multiplier; took 1, or add that column", DataWarning)
        signs = np.where(is_short | (sides[rows.index] < 0), -1, 1)
        quantity, amount = signs * quantity.abs(), signs * amount.abs()
        return rows.assign(quantity=quantity, amount=amount, multiplier=multiplier.fillna(1))


def _starts_as_number(text: str) -> bool:
    return bool(re.match(r"\W*\d", text))


def _without_percent(cell: Any) -> Any:
    return cell.rstrip("% ") if isinstance(cell, str) else cell
