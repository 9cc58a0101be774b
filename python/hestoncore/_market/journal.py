"""The rows that a filter has taken, and its states some weeks back, from which it can go again.

So a state is a cache. It depends on the latest version of each price, and not on how they arrived.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.errors import collecting
from hestoncore._market.panel import Panel

#: Two checkpoints are kept, so many rows apart. So at least as many of the last can be replayed.
SPACING = 15
_State = TypeVar("_State")


class Checkpoint(NamedTuple):
    """The state after all rows up to a date, in microseconds. It may still be in its saved form."""

    date: int
    state: Any


@dataclass(frozen=True, eq=False)
class Journal:
    """Dated rows, and checkpoints among them with the oldest first."""

    rows: Panel
    checkpoints: tuple[Checkpoint, ...]
    #: How many rows it keeps.
    most: int

    def up_to(self, date: int) -> Journal:
        """Forget all that is later."""
        checkpoints = tuple(x for x in self.checkpoints if x.date <= date)
        return replace(self, rows=self.rows[self.rows.stamps <= date], checkpoints=checkpoints)

    def replayed(
        self,
        current: Checkpoint,
        changed: NDArray[np.int64],
        restore: Callable[[Checkpoint], _State],
        step: Callable[[_State, Panel, bool], _State],
        may_cut: NDArray[np.bool_] | None = None,
    ) -> tuple[Journal, _State]:
        """Bring a state to the end of the rows, from before the first date that has changed.

        `step` takes some rows, and is told whether they are news. Its warnings count only then. If
        `may_cut` marks rows, a step ends only after one of those, and news comes a cut at a time.
        """
        stamps = self.rows.stamps
        is_reached = (changed > self.checkpoints[0].date) & (
            changed <= stamps.max(initial=current.date)
        )
        changed = np.append(changed[is_reached], stamps[stamps > current.date])
        if not len(changed):
            return replace(self, rows=self.rows[-self.most :]), restore(current)

        def rows_in(checkpoint: Checkpoint) -> int:
            return int(np.searchsorted(stamps, checkpoint.date, "right"))

        cuts = 1 + (np.arange(len(stamps)) if may_cut is None else np.flatnonzero(may_cut))
        unchanged = cuts[cuts <= np.searchsorted(stamps, changed.min())]
        news = unchanged.max(initial=rows_in(self.checkpoints[0]))
        *kept, now = (
            x if x.date < changed.min() and rows_in(x) <= news else None
            for x in (*self.checkpoints, current)
        )
        checkpoints = [x for x in kept if x is not None]
        start, marks = now or checkpoints[-1], [rows_in(checkpoints[-1])]
        while (k := np.searchsorted(cuts, marks[-1] + SPACING)) < len(cuts):
            marks.append(cuts[k])
        ends = {news, len(stamps), *marks[-2:], *([] if may_cut is None else cuts[cuts > news])}
        state, done = restore(start), rows_in(start)
        for end in sorted(x for x in ends if x > done):
            with nullcontext() if end > news else collecting():
                state, done = step(state, self.rows[done:end], bool(end > news)), end
            if end in marks[-2:]:
                checkpoints.append(Checkpoint(int(stamps[end - 1]), state))
        return Journal(self.rows[-self.most :], tuple(checkpoints[-2:]), self.most), state
