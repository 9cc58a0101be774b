"""The time axis that pictures of a series share."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.lazy import optional_import
from hestoncore._market.series import PriceSeries


def time_axis(series: PriceSeries, axes: Any, ticks: int = 10) -> Any:
    """Return where each return ends, and format the axis to match."""
    dates = optional_import("matplotlib.dates", "plotting", "plot")
    if series.dates is None:
        axes.set_xlabel("number of the price")
        return np.arange(1, len(series.prices))
    locator = dates.AutoDateLocator(minticks=2, maxticks=ticks)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    return series.dates.tz_localize(None)[1:].to_numpy()
