"""From the user's prices and events to the series that an estimator sees."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hestoncore._base.errors import DataWarning, warn
from hestoncore._fit.estimators.registry import columns_of
from hestoncore._market.screening import closed_markets, fittable
from hestoncore._model.catalogue import AUTO
from hestoncore._model.informed import Informed, informed


def series_to_fit(
    prices: Any,
    dt: float | None,
    model: str,
    events: Any,
    priors: Any,
    *,
    skips_closures: bool = False,
) -> Informed:
    """Screen the prices, and add what is known before each step. The messages are warned of."""
    series, oddities = fittable(
        prices,
        dt,
        skips_closures=skips_closures,
        skips_unchanged=model == AUTO,
        **columns_of(model),
    )
    series, parts, messages = informed(
        series, model, events, priors.get("pattern") if isinstance(priors, Mapping) else None
    )
    if not skips_closures and "seasonal" not in parts:
        messages += closed_markets(series)
    for message in messages:
        warn(message, DataWarning)
    return Informed(series, parts, [*oddities, *messages])
