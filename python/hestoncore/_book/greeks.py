"""Positions' sensitivities as tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import pd

GREEKS = "delta", "gamma", "vega", "decay"
#: The columns that split vega, each with the most days to an expiry in it.
VEGA_SPANS = {"vega_to_1m": 31, "vega_to_3m": 92, "vega_to_1y": 366, "vega_beyond_1y": np.inf}
#: As ``PositionGreeks::Source`` numbers them.
_SOURCES = "", "price", "volatility", "market smile", "index smile", "model smile"


def greeks_table(
    found: Mapping[str, Floats], lives: Sequence[float], labels: pd.Index[Any]
) -> pd.DataFrame:
    """Label the core's figures. `lives` are in years."""
    spans = np.searchsorted(list(VEGA_SPANS.values()), np.round(365 * np.array(lives), 6))
    sources = found["source"].astype(int)
    columns: dict[str, Any] = {
        **{name: found[name] for name in GREEKS},
        **{name: np.where(spans == k, found["vega"], 0) for k, name in enumerate(VEGA_SPANS)},
        "volatility": np.where(sources > 0, found["volatility"], np.nan),
        "source": [_SOURCES[k] for k in sources],
    }
    return pd.DataFrame(columns, labels)


def summed(table: pd.DataFrame, groups: Any) -> pd.DataFrame:
    """Add up the columns that are money."""
    return table[[*GREEKS, *VEGA_SPANS]].groupby(groups, sort=False, dropna=False).sum()
