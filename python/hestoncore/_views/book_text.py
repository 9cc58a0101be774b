"""A book and its risk in words and figures."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hestoncore._base.layout import aligned, printable, span, wrapped
from hestoncore._base.lazy import pd
from hestoncore._data import calendar
from hestoncore._results.book import BookState
from hestoncore._views.risk_text import coverage_cells

#: Regulators ask for the value at risk at the one, and the expected shortfall at the other.
VAR_LEVEL, SHORTFALL_LEVEL = 0.99, 0.975
_LISTED = 15


@dataclass(frozen=True, eq=False)
class Review:
    """The risk of some positions, as tables."""

    book: BookState
    #: The currency of the figures, or empty.
    base: str
    #: `Scenarios.risk` and any `Scenarios.what_if`, by horizon.
    risks: dict[int, pd.DataFrame]
    changes: dict[int, pd.DataFrame]
    #: A row per position, riskiest first: its ``amount``, ``volatility`` and ``contribution`` to
    #: the first horizon's expected shortfall, and the shortfall that it would have ``alone``.
    positions: pd.DataFrame
    #: By column: the like table of its groups, without the volatility.
    groups: dict[str, pd.DataFrame]
    correlation: pd.DataFrame
    #: The backtest's summary, losses, value at risk and traffic light, if there is one.
    backtest: tuple[pd.DataFrame, pd.Series[float], pd.DataFrame, str] | None
    notes: tuple[str, ...]


def _as_of(book: BookState) -> str:
    return "" if book.date is None else f" on {calendar.describe(book.date)}"


def describe_book(book: BookState) -> str:
    """Say what a book holds."""
    figures, count = book.core.figures(), len(book.names)
    head = f"A book of {count:,} asset{'s' * (count > 1)}{_as_of(book)}."
    if count > 1:
        pairs = book.core.correlation()[np.triu_indices(count, 1)]
        head += (
            f" Correlations run from {pairs.min():.2f} to {pairs.max():.2f}, in a Student copula "
            f"with {figures['degrees']:.0f} degrees of freedom."
        )
    rows = [
        [printable(str(name)), f"{price:.6g}", f"{math.sqrt(variance):.1%}"]
        for name, price, variance in zip(
            book.names, figures["price"], figures["variance"], strict=True
        )
    ]
    return "\n".join([*wrapped([head]), "", *_first_rows([["", "price", "volatility"], *rows])])


def _first_rows(rows: list[list[str]]) -> list[str]:
    more = len(rows) - 1 - _LISTED
    return aligned(rows[: _LISTED + 1]) + [f"and {more:,} more"] * (more > 0)


def _money(review: Review, value: float) -> str:
    """Write whole units, with decimals only where the positions are small."""
    gross = max(review.positions["amount"].abs().sum(), 1e-9)
    return f"{value:z,.{int(np.clip(5 - math.floor(math.log10(gross)), 0, 9))}f}"


def review_headline(review: Review) -> str:
    """Say what is held."""
    held = review.positions["amount"]
    long, short = (_money(review, abs(held[side].sum())) for side in (held > 0, held < 0))
    count = f"{len(held):,} position{'s' * (len(held) > 1)}"
    unit = f", in {printable(review.base)}" if review.base else ""
    return f"{count}{_as_of(review.book)}: {long} long and {short} short{unit}."


def review_verdict(review: Review) -> list[str]:
    """Say what can be lost, where that comes from, and whether the forecasts have held."""
    (horizon, risk), parts = next(iter(review.risks.items())), review.positions
    limit = _money(review, float(risk["value_at_risk"][VAR_LEVEL]))
    shortfall = float(risk["expected_shortfall"][SHORTFALL_LEVEL])
    sentences = [
        f"Over {span(horizon, review.book.horizon_dt)}, there is one chance in a hundred of losing "
        f"more than {limit}. The worst 2.5% of outcomes lose {_money(review, shortfall)} on "
        "average."
    ]
    if len(parts) > 1 and shortfall > 0:
        sentences.append(
            f"{printable(parts.index[0])} contributes the most, "
            f"{parts['contribution'].iloc[0] / shortfall:.0%}. Held apart, the positions' "
            f"shortfalls would sum to {_money(review, parts['alone'].sum())}."
        )
    if review.backtest is not None:
        summary, losses, _, light = review.backtest
        found, expected = summary["breaches"][VAR_LEVEL], summary["expected"][VAR_LEVEL]
        advice = "" if light == "green" else " Treat these figures as too low, and fit afresh."
        sentences.append(
            f"In a backtest of {len(losses):,} forecasts, the 99% value at risk was passed "
            f"{'once' if found == 1 else f'{found:.0f} times'}, where {expected:.1f} were "
            f"expected. The Basel traffic light is {light}.{advice}"
        )
    return sentences


def money_cells(review: Review, *, changes: bool = False) -> list[list[str]]:
    """Tabulate the risk, or a what-if's change in it, as text with the headings first."""
    noun = "what-if: change" if changes else "loss"
    rows = [[f"{noun} ± Monte Carlo error", "value at risk", "expected shortfall"]]
    for horizon, risk in (review.changes if changes else review.risks).items():
        for level, figures in zip(risk.index, risk.to_numpy(), strict=True):
            a, b, c, d = (_money(review, x) for x in figures)
            label = f"{span(horizon, review.book.horizon_dt)}, {100 * level:g}%"
            rows.append([label, f"{a} ± {b}", f"{c} ± {d}"])
    return rows


def position_cells(review: Review, by: str | None = None) -> list[list[str]]:
    """Tabulate the positions, or their groups, as text with the headings first."""
    parts = review.positions if by is None else review.groups[by]
    whole, volatility = parts["contribution"].sum(), ["volatility"] * (by is None)
    return [[printable(by or ""), "contribution", "share", "alone", "amount", *volatility]] + [
        [
            printable(str(name)),
            _money(review, row["contribution"]),
            f"{row['contribution'] / whole:z.0%}" if whole else "",
            *(_money(review, row[key]) for key in ("alone", "amount")),
            *("" if math.isnan(row[key]) else f"{row[key]:.1%}" for key in volatility),
        ]
        for name, row in parts.iterrows()
    ]


def describe_review(review: Review) -> str:
    """Write the whole summary."""
    blocks = [
        wrapped([review_headline(review), *review_verdict(review)]),
        aligned(money_cells(review)),
        aligned(money_cells(review, changes=True)) if review.changes else [],
        *(_first_rows(position_cells(review, by)) for by in (*review.groups, None)),
        aligned(coverage_cells(review.backtest[0])) if review.backtest else [],
        wrapped(review.notes),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)
