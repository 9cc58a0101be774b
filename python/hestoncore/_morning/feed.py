"""A morning's figures as plain values for JSON. ``docs/morning.schema.json`` describes them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from hestoncore._base.build import __version__
from hestoncore._base.lazy import pd
from hestoncore._base.tabular import plain_table
from hestoncore._market import calendar
from hestoncore._morning.profit import Profit
from hestoncore._morning.review import Review, Stress, Tested


def book_feed(review: Review, warnings: Sequence[str]) -> dict[str, Any]:
    """Name every figure, with texts for keys, as JSON has them."""
    found = {
        "version": __version__,
        "date": review.book.date_text or None,
        "seed": review.book.seed,
        "base": review.base or None,
        "risk": {horizon: plain_table(x) for horizon, x in review.risks.items()},
        "change": review.change and review.change._asdict(),
        "profit": review.profit and _profit(review.profit),
        "limits": [x._asdict() for x in review.limits],
        "what_if": {horizon: plain_table(x) for horizon, x in review.what_if.items()},
        "positions": plain_table(review.positions),
        "groups": {by: plain_table(parts) for by, parts in review.groups.items()},
        "exposure": review.exposure.to_dict(),
        "greeks": {
            "total": review.greeks.total.to_dict(),
            "positions": plain_table(review.greeks.positions),
            "groups": {by: plain_table(x) for by, x in review.greeks.groups.items()},
        },
        "ladder": None if review.ladder is None else _ladder(review.ladder),
        "left_out": list(review.held.left_out),
        "why_left_out": dict(review.held.left_out),
        "assets": plain_table(review.assets),
        "correlation": plain_table(review.correlation),
        "history": {name: x._asdict() for name, x in review.history.items()},
        "historical": {days: plain_table(x) for days, x in review.historical.items()},
        "stress": review.stress and _stress(review.stress),
        "scenarios": {name: _stress(x) for name, x in review.scenarios.items()},
        "backtest": review.backtest and _backtest(review.backtest),
        "notes": review.notes,
        "warnings": list(warnings),
    }
    return dict(json.loads(json.dumps(found), parse_constant=lambda _: None))


def _profit(profit: Profit) -> dict[str, Any]:
    def nested(table: pd.DataFrame) -> dict[str, Any]:
        return {k: {"total": x.pop("total"), "parts": x} for k, x in plain_table(table).items()}

    groups = {by: nested(x) for by, x in profit.groups.items()}
    return vars(profit) | {"positions": nested(profit.positions), "groups": groups}


def _ladder(table: pd.DataFrame) -> dict[str, Any]:
    return {
        "moves": table.columns.tolist(),
        "volatility": table.index.tolist(),
        "loss": table.to_numpy().tolist(),
    }


def _stress(stress: Stress) -> dict[str, Any]:
    return stress._asdict() | {"period": stress.period and stress.period._asdict()}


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
            "restated": is_restated,
            "actual_loss": actual,
        }
        for (date, loss), limit, shortfall, is_restated, actual in zip(
            past.losses.items(),
            limits,
            shortfalls,
            past.is_restated,
            past.actual_losses,
            strict=True,
        )
    ]
    return {
        "traffic_light": past.traffic_light,
        "levels": plain_table(past.summary),
        "daily": daily,
        "untested": past.untested,
        "actual": past.actual and past.actual._asdict(),
    }
