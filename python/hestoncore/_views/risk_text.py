"""Forecasts and backtests in words and figures."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from hestoncore._base.layout import aligned, wrapped
from hestoncore._results.prediction import RISK_LEVELS, SIDES, Prediction


def risk_headline(ahead: Prediction) -> str:
    """Say what volatility to expect."""
    tables = ahead.tables()
    mean, (low, *_, high) = tables["volatility"][-1], tables["volatility_bands"][-1]
    steps = "step" if ahead.horizon == 1 else f"{ahead.horizon:,} steps"
    return (
        f"Over the next {steps}, from a price of {ahead.price:.6g}, expect a volatility of "
        f"{mean:.1%} a year (90% band: {low:.1%} to {high:.1%})."
    )


def risk_cells(ahead: Prediction, levels: Iterable[float]) -> list[list[str]]:
    """Tabulate the risk as text, headings first."""

    def shown(value: float, error: float) -> str:
        digits = int(np.clip(-math.floor(math.log10(100 * error + 1e-9)), 1, 5))
        return f"{value:.{digits}%} ± {error:.{digits}%}"

    rows = [["loss ± Monte Carlo error", "value at risk", "expected shortfall"]]
    for side in SIDES:
        for level in levels:
            risk = ahead.risk(level, side)
            at_risk = shown(risk.value_at_risk, risk.value_at_risk_error)
            shortfall = shown(risk.expected_shortfall, risk.expected_shortfall_error)
            rows.append([f"{side}, {100 * level:g}%", at_risk, shortfall])
    return rows


def describe_risk(ahead: Prediction, levels: Iterable[float] | None = None) -> str:
    """Write the whole summary: by default at the usual levels, as far as the paths allow."""
    if levels is None:
        levels = [x for x in RISK_LEVELS if ahead.exact or (1 - x) * ahead.paths >= 10]
    return "\n".join([*wrapped([risk_headline(ahead)]), "", *aligned(risk_cells(ahead, levels))])
