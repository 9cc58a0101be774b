"""What a model observes in each step, as the core's `StepReader` finds it in a series' rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._market.series import PriceSeries


@dataclass(frozen=True, eq=False)
class Observed:
    """A log return for each step, and a value by part. NaN is a value that the part skips.

    A step's values may depend on earlier rows, so slice this, and not the series behind it.
    """

    log_returns: Floats
    measured: Mapping[str, Floats]
    #: Records with the fields of the core's `Known`. Empty unless a part scales the variance.
    known: NDArray[np.void]

    def __getitem__(self, steps: slice) -> Observed:
        measured = {k: x[steps] for k, x in self.measured.items()}
        return Observed(self.log_returns[steps], measured, self.known[steps])

    def native(self) -> _core.Observations:
        """Convert it for the core's filters."""
        return _core.Observations(self.log_returns, self.measured, self.known)


def read(reader: _core.StepReader, rows: PriceSeries) -> tuple[_core.StepReader, Observed]:
    """Return the reader after further rows, and the steps that they make."""
    found = reader.read(rows.prices, rows.columns)
    return found["reader"], Observed(found["log_returns"], found["measured"], found["known"])


def observed(series: PriceSeries, parts: Iterable[str]) -> Observed:
    """Read a whole series."""
    return read(_core.StepReader(list(parts), timetable=series.timetable), series)[1]


def unchanged_counts(prices: Floats) -> NDArray[np.int64]:
    """For each price, count those on end up to it that repeat an earlier one."""
    return np.asarray(_core.StepReader([], skips_unchanged=True).read(prices, {})["unchanged"])


def kept_rows(series: PriceSeries, parts: Iterable[str]) -> NDArray[np.bool_]:
    """Mark the rows that a model with these parts keeps, if it skips unchanged closes."""
    reader = _core.StepReader(list(parts), skips_unchanged=True)
    return np.append(True, reader.read(series.prices, series.columns)["is_step"][1:] != 0)
