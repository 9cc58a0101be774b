"""The risk of a book's positions as a page that needs no other file."""

from __future__ import annotations

from collections.abc import Sequence

from hestoncore._base import markup
from hestoncore._base.figures import drawn
from hestoncore._base.words import span
from hestoncore._book.plots import book_breaches, correlations
from hestoncore._morning.review import Review
from hestoncore._morning.text import (
    money_cells,
    position_cells,
    review_cautions,
    review_headline,
    review_stresses,
    review_verdict,
)
from hestoncore._risk.text import COVERAGE_KEY, coverage_cells


def book_page(review: Review, title: str, warnings: Sequence[str]) -> str:
    """Write the verdict, the risk, who contributes it, the correlations and the backtest."""
    horizon = span(next(iter(review.risks)), review.book.horizon_dt)
    degrees = review.book.core.figures()["degrees"]
    sections = [
        markup.paragraph(review_headline(review)),
        markup.verdict(
            review_verdict(review),
            [*review_cautions(review), *(f"Warning: {text}." for text in warnings)],
        ),
        "<h2>The risk</h2>",
        markup.table(money_cells(review)),
        *[markup.table(money_cells(review, changes=True))] * bool(review.what_if),
        "<h2>Who contributes it</h2>",
        markup.paragraph(
            f"Each position's part of the 97.5% expected shortfall over {horizon}. The parts sum "
            "to the whole, and a hedge's is negative. Alone is its shortfall with nothing else "
            "held."
        ),
        *(markup.table(position_cells(review, by)) for by in (*review.groups, None)),
    ]
    if stresses := review_stresses(review):
        sections += ["<h2>Under stress</h2>", *map(markup.paragraph, stresses)]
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
    return markup.page(title, [*sections, markup.bullets(review.notes)])
