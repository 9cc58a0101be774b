"""A book as a tree for the archive."""

from __future__ import annotations

import numbers
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.archive import Tree
from hestoncore._base.lazy import pd
from hestoncore._book.followed_book import FitNote, FollowedBook
from hestoncore._book.state import BookState
from hestoncore._book.timeline import Timeline
from hestoncore._io.tables.bars import Quoting
from hestoncore._market.arrivals import Clock
from hestoncore._market.panel import Zones
from hestoncore._market.saved import decode_journal, encode_journal


def encode_book(book: FollowedBook) -> Tree:
    """Keep the whole state, and the journal."""
    now = _encode_state(book.state)
    journal = encode_journal(book.journal, lambda x: now if x is book.state else _encode_state(x))
    return now | {"journal": journal, "fits": [list(x) for x in book.fits]}


def decode_book(tree: Tree) -> FollowedBook:
    """Undo `encode_book`. Up to format 2, a book had no journal."""
    state = _decode_state(tree)
    if "journal" not in tree:
        date = None if state.fitted is None else pd.Timestamp(state.fitted).value // 1000
        return FollowedBook.resuming(state, (FitNote(date),) * len(state.names))
    journal = decode_journal(tree["journal"], _decode_state, len(state.names))
    fits = [FitNote(*x) for x, _ in zip(tree["fits"], state.names, strict=True)]
    return FollowedBook(state, journal, tuple(fits))


def _encode_state(book: BookState) -> Tree:
    return {
        "names": list(map(_plain, book.names)),
        "seed": book.seed,
        "dt": book.dt,
        "fitted": book.fitted,
        "timeline": _encode_timeline(book.timeline),
        "quoting": [[name, *x] for name, x in book.quoting.items()],
        "text": np.frombuffer(book.core.packed(), np.uint8),
    }


def _encode_timeline(own: Timeline) -> Tree:
    tree = {
        "clock": asdict(own.clock),
        "rests": own.rests,
        "priced": own.priced,
        "zones": own.zones,
    }
    return tree | ({} if own.week is None else {"week": np.frombuffer(own.week.write(), np.uint8)})


def _decode_state(tree: Tree) -> BookState:
    saved = tree["timeline"]
    week = _core.Timetable.read(saved["week"].tobytes()) if "week" in saved else None
    zones = Zones(*saved.get("zones", ()))
    timeline = Timeline(Clock(**saved["clock"]), saved["rests"], saved["priced"], zones, week)
    core = _core.Book.read(tree["text"].tobytes())
    if {len(tree["names"]), len(timeline.priced)} != {len(core.figures()["price"])}:
        raise ValueError("its parts disagree on the number of assets")
    found = BookState(
        tuple(tree["names"]), core, timeline, tree["seed"], tree["dt"], tree["fitted"]
    )
    return replace(found, quoting={name: Quoting(*x) for name, *x in tree.get("quoting", ())})


def _plain(name: Any) -> int | str:
    """Keep a whole number. Any other name becomes the text by which a book finds it."""
    return int(name) if isinstance(name, numbers.Integral) and str(name).isdigit() else str(name)
