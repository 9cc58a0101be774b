"""The risk of a book's positions as a page that needs no other file."""

from __future__ import annotations

from collections.abc import Sequence

from hestoncore._base import markup
from hestoncore._base.figures import drawn
from hestoncore._base.words import span
from hestoncore._book.plots import book_breaches, correlations, ladder
from hestoncore._morning import tables
from hestoncore._morning.review import Review
from hestoncore._morning.text import (
    limits_passed,
    review_cautions,
    review_headline,
    review_profit,
    review_stresses,
    review_verdict,
)
from hestoncore._risk.text import COVERAGE_KEY, coverage_cells


def book_page(review: Review, title: str, warnings: Sequence[str]) -> str:
    """Write any limit that is passed, the verdict, and then each subject that has figures."""
    horizon = span(next(iter(review.risks)), review.book.horizon_dt)
    cautions = *review_cautions(review), *(f"Warning: {text}." for text in warnings)
    sections = [
        markup.cautions(limits_passed(review)),
        markup.paragraph(review_headline(review)),
        markup.verdict(review_verdict(review), cautions),
        *_section("Limits", [], [tables.limits(review)]),
        *_section(
            "The risk", [], [tables.risk(review, x) for x in ("loss", "what-if", "historical")]
        ),
        *_profit(review),
        *_section(
            "Who contributes it",
            [
                f"Each position's part of the 97.5% expected shortfall over {horizon}. The parts "
                "sum to the whole, and a hedge's is negative. Alone is its shortfall with nothing "
                "else held, and a group's 99% value at risk is likewise its own."
            ],
            [
                *(tables.positions(review, by) for by in (*review.groups, None)),
                tables.exposure(review),
            ],
        ),
        *_options(review),
        *_section("Under stress", review_stresses(review), tables.scenarios(review)),
        *_pictures(review),
    ]
    return markup.page(title, [*sections, markup.bullets(review.notes)])


def _section(heading: str, sentences: Sequence[str], cells: Sequence[tables.Cells]) -> list[str]:
    body = [*map(markup.paragraph, sentences), *(markup.table(x) for x in cells if x)]
    return body and [f"<h2>{heading}</h2>", *body]


def _profit(review: Review) -> list[str]:
    if review.profit is None:
        return []
    cells = [tables.profit(review, by) for by in (*review.profit.groups, None)]
    return _section("The profit since the last run", review_profit(review), cells)


def _options(review: Review) -> list[str]:
    if not review.held.has_options:
        return []
    key = (
        "Delta is the money in the underlying that gains as much, and gamma its change as the "
        "price rises by 1%. Vega is the gain from one point of volatility, and decay that from one "
        "day. The first row counts every position."
    )
    cells = [*(tables.greeks(review, by) for by in (*review.groups, None)), tables.vega(review)]
    found = _section("The options", [key], cells)
    if review.ladder is not None:
        caption = (
            "The profit of all that is held in the options' underlyings, if those move together "
            "at once and every option's volatility changes"
        )
        figure = drawn(ladder, -review.ladder, managed=False)
        found += [markup.paragraph(f"{caption}:"), markup.image(figure, caption)]
    return found


def _pictures(review: Review) -> list[str]:
    degrees, sections = review.book.core.figures()["degrees"], []
    if len(review.correlation) > 1:
        figure = drawn(correlations, review.correlation, managed=False)
        sections += [
            "<h2>The correlations now</h2>",
            markup.paragraph(
                f"They belong to a Student copula with {degrees:.0f} degrees of freedom. With "
                "fewer degrees, extremes come together more often."
            ),
            markup.image(figure, "The assets' correlations"),
        ]
    if review.backtest is not None:
        summary, losses, limits, *_ = review.backtest
        figure = drawn(book_breaches, losses, limits, managed=False)
        sections += [
            "<h2>The backtest</h2>",
            markup.paragraph(f"Each forecast used only the prices before it. {COVERAGE_KEY}"),
            markup.table(coverage_cells(summary)),
            markup.image(figure, "Losses against the value at risk"),
        ]
    return sections
