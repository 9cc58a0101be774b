"""A method's particles, with all the prices and steps that led to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.progress import Report
from hestoncore._learn import swarms
from hestoncore._learn.ibis import Ibis
from hestoncore._learn.interface import Batch, Engine, Setting, Steps
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import read

ENGINES: dict[str, type[Engine]] = {"ibis": Ibis, **dict.fromkeys(swarms.METHODS, swarms.Swarms)}


class Learning:
    """The state behind a `Learner`.

    `runs` and `steps` are lists, so that an update costs the same however long the history is.
    """

    def __init__(
        self,
        engine: Engine,
        series: PriceSeries,
        steps: list[Steps],
        known: list[str],
        data_warnings: tuple[str, ...],
    ) -> None:
        self.engine, self.runs, self.steps = engine, [series], steps
        self.known, self.data_warnings = known, data_warnings
        start = _core.StepReader(list(self.setting.space.spec.parts), timetable=series.timetable)
        self.reader = read(start, series)[0]
        self.count = len(series.prices) - 1
        self.last_date = None if series.dates is None else series.dates.max()

    @property
    def setting(self) -> Setting:
        """What stays the same."""
        return self.engine.setting

    @property
    def series(self) -> PriceSeries:
        """Every price so far. In a dated history, one that came without a date has NaT."""
        first, *rest = self.runs
        labels = [run.index for run in rest if run.index is not None]
        index = None
        if first.index is not None and len(labels) == len(rest):
            zone = None if first.dates is None else first.dates.tz
            index = first.index.append([x if zone is None else x.tz_convert(zone) for x in labels])  # type: ignore[attr-defined]
        elif first.dates is not None:
            blank = first.dates[:1].where([False])
            dated = (blank.repeat(len(r.prices)) if r.dates is None else r.dates for r in rest)
            index = first.dates.append(list(dated))
        return replace(self._end_to_end(self.runs), index=index, name=first.name)

    def take(
        self, new: PriceSeries, variance: Any, jumps: Any, threads: int, report: Report
    ) -> None:
        """Go through later prices, with any known states. If it raises, nothing has changed."""
        count = len(new.prices)
        states = self._state("variance", variance, count), self._state("jumps", jumps, count)
        reader, observed = read(self.reader, new)

        def history_to(before: int, steps: int) -> PriceSeries:
            return self._end_to_end([*self.runs, new[: before + steps]])

        engine, steps, done = self.engine, [], 0
        while done < count:
            report(f"Learning: {done:,} returns", done / count)
            variance, jumps = (None if x is None else x[done:] for x in states)
            so_far = partial(history_to, done)
            batch = Batch(self.count + done, observed[done:], variance, jumps, so_far, threads)
            engine, taken = engine.advance(batch)
            steps.append(taken)
            done += len(taken.ess)
        self.engine, self.reader, self.count = engine, reader, self.count + done
        self.steps.append(Steps.join(steps))
        self.runs.append(new)
        if new.dates is not None:
            self.last_date = new.dates[-1]

    def _state(self, name: str, given: Any, count: int) -> Floats | None:
        if (given is not None) != (name in self.known):
            raise InputError(
                f"{name} must be given at every update if `learn` had it, and else never"
            )
        if given is None:
            return None
        values = checks.array(name, np.atleast_1d(given))
        if len(values) != count:
            raise InputError(
                f"{name} needs one value for each of {count:,} returns, not {len(values):,}"
            )
        if name == "variance":
            return checks.each(name, values, values > 0, "positive")
        if self.setting.space.priors.get("jump_rate", 0) == 0:
            return checks.each(name, values, values == 0, "zero, in a model without jumps")
        return checks.each(name, values, np.isfinite(values), "finite")

    def _end_to_end(self, runs: Sequence[PriceSeries]) -> PriceSeries:
        """Join series, without their labels."""
        prices = np.concatenate([run.prices for run in runs])
        columns = {k: np.concatenate([run.columns[k] for run in runs]) for k in runs[0].columns}
        return PriceSeries(prices, runs[0].dt, columns=columns, timetable=self.reader.timetable)
