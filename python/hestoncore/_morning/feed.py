"""A morning's figures as plain values for JSON. ``docs/morning.md`` lists the keys."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hestoncore._base.build import __version__
from hestoncore._base.tabular import plain_table
from hestoncore._market import calendar
from hestoncore._morning.review import Review, Tested


def book_feed(review: Review, warnings: Sequence[str]) -> dict[str, Any]:
    """Name every figure."""
    return {
        "version": __version__,
        "date": review.book.timeline.clock.date,
        "seed": review.book.seed,
        "base": review.base or None,
        "risk": {horizon: plain_table(x) for horizon, x in review.risks.items()},
        "change": review.change and review.change._asdict(),
        "what_if": {horizon: plain_table(x) for horizon, x in review.what_if.items()},
        "positions": plain_table(review.positions),
        "groups": {by: plain_table(parts) for by, parts in review.groups.items()},
        "left_out": list(review.left_out),
        "why_left_out": review.left_out,
        "assets": plain_table(review.assets),
        "correlation": plain_table(review.correlation),
        "history": {name: x._asdict() for name, x in review.history.items()},
        "stress": review.stress and review.stress._asdict(),
        "backtest": review.backtest and _backtest(review.backtest),
        "notes": review.notes,
        "warnings": list(warnings),
    }


def _backtest(past: Tested) -> dict[str, Any]:
    limits, shortfalls = (
        x.to_dict("records") for x in (past.value_at_risk, past.expected_shortfall)
    )
    daily = [
        {
            "date": calendar.describe(date),
            "loss": loss,
            "value_at_risk": limit,
            "expected_shortfall": shortfall,
            "breach": {level: loss > x for level, x in limit.items()},
        }
        for (date, loss), limit, shortfall in zip(
            past.losses.items(), limits, shortfalls, strict=True
        )
    ]
    return {
        "traffic_light": past.traffic_light,
        "levels": plain_table(past.summary),
        "daily": daily,
        "untested": past.untested,
    }
