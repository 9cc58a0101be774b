"""A simulation as one table."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.lazy import pd
from hestoncore._market.calendar import is_daily
from hestoncore._market.known.hours import plain_dates
from hestoncore._model.simulate import Simulation


def simulation_table(path: Simulation) -> pd.DataFrame:
    """Tabulate the prices by date, with the variance, the jump and any event behind each."""
    count = len(path.prices)
    dates = plain_dates(count, path.dt) if is_daily(path.dt) else path.dates
    index: pd.Index[Any] = pd.RangeIndex(count, name="step") if dates is None else dates
    hidden = {"variance": np.append(np.nan, path.variance), "jump": np.append(np.nan, path.jumps)}
    table = path.bars.assign(**hidden).set_axis(index)
    if path.events is not None:
        table["event"] = index.isin(path.events["date"]).astype(int)
    return table
