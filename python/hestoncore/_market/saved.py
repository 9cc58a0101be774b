"""A journal as a tree for the archive. A checkpoint is read only if it is needed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hestoncore._base.archive import Tree
from hestoncore._market.journal import Checkpoint, Journal
from hestoncore._market.panel import Panel


@dataclass(frozen=True, eq=False)
class _Unread:
    """Calling it gives the state."""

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
