"""A morning's figures as cells of text, with the headings first. With nothing to show, none."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from hestoncore._base.lazy import pd
from hestoncore._base.words import printable, span
from hestoncore._book.greeks import GREEKS, VEGA_SPANS
from hestoncore._morning.limits import Use
from hestoncore._morning.review import Review

Cells: TypeAlias = list[list[str]]


def money(review: Review, value: float) -> str:
    """Write whole units, with decimals only where the positions are small."""
    gross = np.abs(review.positions["amount"].to_numpy()).sum() or 1e5
    return f"{value:z,.{min(max(5 - math.floor(math.log10(gross)), 0), 9)}f}"


def _row(review: Review, name: Any, values: Iterable[float]) -> list[str]:
    return [printable(str(name)), *(money(review, x) for x in values)]


def _in_money(review: Review, corner: str, table: pd.DataFrame) -> Cells:
    head = [printable(corner), *(printable(str(x)) for x in table.columns)]
    rows = zip(table.index, table.to_numpy(float).tolist(), strict=True)
    return [head, *(_row(review, name, values) for name, values in rows)]


def limit_name(use: Use) -> str:
    """Say what a limit is on."""
    group = f" of the {use.by} {use.name}" * bool(use.by)
    return printable(use.measure.replace("_", " ") + group)


def limits(review: Review) -> Cells:
    """Put the most used first."""
    shares = [
        abs(x.value) / x.limit if x.limit else math.inf if x.value else 0 for x in review.limits
    ]
    rows = [
        [*_row(review, limit_name(x), (x.value, x.limit)), f"{share:.0%}" if x.limit else ""]
        for share, x in sorted(zip(shares, review.limits, strict=True), reverse=True)
    ]
    return rows and [["limits", "now", "limit", "used"], *rows]


def risk(review: Review, kind: str = "loss") -> Cells:
    """Tabulate the risk, a "what-if"'s change in it, or the "historical" one."""
    corner, risks = {
        "loss": ("loss ± Monte Carlo error", review.risks),
        "what-if": ("what-if: change ± Monte Carlo error", review.what_if),
        "historical": ("one step's loss, on the last", review.historical),
    }[kind]
    rows = []
    for steps, table in risks.items():
        for level, figures in zip(table.index, table.to_numpy(), strict=True):
            a, b, c, d = (money(review, x) for x in figures)
            own = [a, c] if kind == "historical" else [f"{a} ± {b}", f"{c} ± {d}"]
            rows.append([f"{span(steps, review.book.horizon_dt)}, {100 * level:g}%", *own])
    return rows and [[corner, "value at risk", "expected shortfall"], *rows]


def positions(review: Review, by: str | None = None) -> Cells:
    """Tabulate the positions, or their groups."""
    parts = review.positions if by is None else review.groups[by]
    whole, last = parts["contribution"].sum(), "volatility" if by is None else "value at risk"
    rows = [
        [
            *_row(review, name, [x["contribution"]]),
            f"{x['contribution'] / whole:z.0%}" if whole else "",
            *(money(review, x[key]) for key in ("alone", "amount")),
            _percent(x["volatility"]) if by is None else money(review, x["value_at_risk"]),
        ]
        for name, x in parts.to_dict("index").items()
    ]
    return rows and [[printable(by or ""), "contribution", "share", "alone", "amount", last], *rows]


def _percent(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1%}"


def profit(review: Review, by: str | None = None) -> Cells:
    """Tabulate the parts that are not all zero, by position or by group, after the whole."""
    if (found := review.profit) is None:
        return []
    table = found.positions if by is None else found.groups[by]
    table = table[[k for k in table if k == "total" or found.positions[k].any()]]
    head, *rows = _in_money(review, "profit" + f" by {by}" * bool(by), table)
    return [head, _row(review, "all", table.sum()), *rows]


def exposure(review: Review) -> Cells:
    """Tabulate what is owned in each currency, if there are several."""
    table = review.exposure.to_frame("exposure")
    return _in_money(review, "currency", table) if len(table) > 1 else []


def greeks(review: Review, by: str | None = None) -> Cells:
    """Tabulate them by group, or for each option with its volatility, after the whole's."""
    own, names = review.greeks, list(GREEKS)
    whole = _row(review, "all", own.total[names])
    if by is not None:
        head, *rows = _in_money(review, f"Greeks by {by}", own.groups[by][names])
        return [head, whole, *rows]
    table = own.positions[own.positions["source"] != ""]
    table = table.sort_values("vega", key=abs, ascending=False)
    head, *rows = _in_money(review, "Greeks", table[names])
    terms = zip(rows, table["volatility"], table["source"], strict=True)
    rows = [[*row, _percent(volatility), source] for row, volatility, source in terms]
    return [[*head, "volatility", "from"], [*whole, "", ""], *rows]


def vega(review: Review) -> Cells:
    """Tabulate it by expiry, for the whole and for each group."""
    spans, own = list(VEGA_SPANS), review.greeks
    table = pd.concat([own.total.to_frame("all").T, *own.groups.values()])[spans]
    names = [x.removeprefix("vega_").replace("_", " ") for x in spans]
    return _in_money(review, "vega by expiry", table.set_axis(names, axis=1))


def scenarios(review: Review) -> list[Cells]:
    """Tabulate each stress test's mean loss by group, with a table for each column."""
    tests = ({"stress": review.stress} if review.stress else {}) | review.scenarios
    return [
        _in_money(
            review, f"loss by {by}", pd.DataFrame({k: x.groups[by] for k, x in tests.items()})
        )
        for by in (review.groups if tests else ())
    ]
