"""Series and journals as trees for the archive."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.archive import Tree
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io.dates.zones import zone_name
from hestoncore._io.tables.bars import Quoting
from hestoncore._market.journal import Checkpoint, Journal
from hestoncore._market.panel import Panel
from hestoncore._market.series import PriceSeries, check_prices


@dataclass(frozen=True, eq=False)
class _Unread:
    """A checkpoint that is decoded only if it is needed. Calling it gives the state."""

    tree: Tree
    decode: Callable[[Tree], Any]

    def __call__(self) -> Any:
        return self.decode(self.tree)


def encode_journal(journal: Journal | None, encode: Callable[[Any], Tree]) -> Tree | None:
    """Keep the rows, and each checkpoint's state as `encode` gives it."""
    if journal is None:
        return None
    return {
        "dates": journal.rows.stamps,
        "close": journal.rows.close,
        "columns": dict(journal.rows.columns),
        "most": journal.most,
        "checkpoints": {
            str(date): state.tree if isinstance(state, _Unread) else encode(state)
            for date, state in journal.checkpoints
        },
    }


def decode_journal(tree: Tree | None, decode: Callable[[Tree], Any], assets: int) -> Journal | None:
    """Undo `encode_journal`."""
    if tree is None:
        return None
    rows = Panel.at(tree["dates"], tree["close"], tree["columns"])
    shapes = {x.shape for x in (rows.close, *rows.columns.values())}
    if shapes != {(len(rows.stamps), assets)} or not tree["checkpoints"]:
        raise ValueError("its journal's parts disagree")
    checkpoints = [Checkpoint(int(k), _Unread(x, decode)) for k, x in tree["checkpoints"].items()]
    return Journal(rows, tuple(checkpoints), tree["most"])


def encode_series(series: PriceSeries) -> Tree:
    """Keep the prices, the time step, the name, the labels, and any columns and timetable."""
    labels = None if series.index is None else _encode_index(series.index)
    tree = {"prices": series.prices, "dt": series.dt, "name": series.name, "labels": labels}
    if series.timetable is not None:
        tree["timetable"] = np.frombuffer(series.timetable.write(), np.uint8)
    if series.quoting != Quoting():
        tree["quoting"] = series.quoting._asdict()
    return tree | ({"columns": series.columns} if series.columns else {})


def decode_series(tree: Tree) -> PriceSeries:
    """Invert `encode_series`."""
    prices = checks.array("prices", tree["prices"])
    check_prices(prices, None)
    index = None if tree["labels"] is None else _decode_index(tree["labels"])
    columns = {name: checks.array(name, x) for name, x in tree.get("columns", {}).items()}
    if any(x is not None and len(x) != len(prices) for x in (index, *columns.values())):
        raise InputError("the prices and their labels or other columns differ in number")
    timetable = _core.Timetable.read(tree["timetable"].tobytes()) if "timetable" in tree else None
    dt = checks.positive("dt", tree["dt"])
    return PriceSeries(
        prices, dt, index, tree["name"], columns, timetable, Quoting(**tree.get("quoting", {}))
    )


def _encode_index(index: pd.Index[Any]) -> Tree:
    zone = None
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        zone, index = zone_name(index), index.tz_convert(None)
    values: Any = index.to_numpy()
    if values.dtype.kind not in "iufmM":
        values = np.array([str(label) for label in index])
    return {"values": values, "zone": zone, "name": None if index.name is None else str(index.name)}


def _decode_index(tree: Tree) -> pd.Index[Any]:
    index: Any = pd.Index(tree["values"], name=tree["name"])
    if tree["zone"] is not None:
        index = index.tz_localize("UTC").tz_convert(tree["zone"])
    return index  # type: ignore[no-any-return]
