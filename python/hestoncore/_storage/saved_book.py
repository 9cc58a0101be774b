"""A book as a tree for the archive."""

from __future__ import annotations

import numbers
from dataclasses import asdict
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._data.arrivals import Clock
from hestoncore._data.timeline import Timeline
from hestoncore._results.book import BookState
from hestoncore._storage.archive import Tree


def encode_book(book: BookState) -> Tree:
    """Keep the whole state."""
    return {
        "names": list(map(_plain, book.names)),
        "seed": book.seed,
        "dt": book.dt,
        "fitted": book.fitted,
        "timeline": asdict(book.timeline),
        "text": np.frombuffer(book.core.write(), np.uint8),
    }


def decode_book(tree: Tree) -> BookState:
    """Undo `encode_book`."""
    saved = tree["timeline"]
    timeline = Timeline(Clock(**saved["clock"]), saved["rests"], saved["priced"])
    core = _core.Book.read(tree["text"].tobytes())
    if {len(tree["names"]), len(timeline.priced)} != {len(core.figures()["price"])}:
        raise ValueError("its parts disagree on the number of assets")
    return BookState(tuple(tree["names"]), core, timeline, tree["seed"], tree["dt"], tree["fitted"])


def _plain(name: Any) -> int | str:
    """Keep a whole number. Any other name becomes the text by which a book finds it."""
    return int(name) if isinstance(name, numbers.Integral) and str(name).isdigit() else str(name)
