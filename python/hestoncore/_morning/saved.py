"""A morning run's state: a book that `hestoncore.load` opens, with the rest beside it."""

from __future__ import annotations

from dataclasses import asdict

from hestoncore._base import archive
from hestoncore._base.lazy import pd
from hestoncore._book.positions.held import NOT_IN_BOOK, Held
from hestoncore._book.positions.row import Position
from hestoncore._book.record import BookRecord
from hestoncore._book.saved import decode_book, encode_book
from hestoncore._morning.daily_run import DailyRun, Holding


def save_run(path: str, run: DailyRun) -> None:
    """Write it whole or not at all."""
    daily = {
        "holdings": list(map(_encode_holding, run.holdings)),
        "record": asdict(run.record),
        "settings": run.settings,
    }
    archive.write(path, "book", encode_book(run.book) | {"daily": daily})


def load_run(path: str) -> DailyRun:
    """Open what `save_run` or `Book.save` wrote."""
    return archive.read(path, {"book": _decode_run})


def _decode_run(tree: archive.Tree) -> DailyRun:
    book = decode_book(tree)
    if (daily := tree.get("daily")) is None:
        return DailyRun(book, (), BookRecord.empty(), {})
    holdings = list(map(_decode_holding, daily.get("holdings", [])))
    if "held" in daily and book.journal is not None:
        # Up to format 2, only the last positions were kept, as money by name.
        held = Held.of_amounts(dict(daily["held"]), "", book.state.names, NOT_IN_BOOK)
        holdings = [Holding(book.state.stamp, held, {})]
    return DailyRun(book, tuple(holdings), BookRecord(**daily["record"]), daily["settings"])


def _encode_holding(holding: Holding) -> archive.Tree:
    held = holding.held
    return {
        "date": holding.date,
        "positions": [
            x._asdict() | {"expiry": x.expiry and x.expiry.isoformat()} for x in held.rows
        ],
        "base": held.base,
        "factors": {name: float(x) for name, x in held.factors.items()},
        "risk": list(holding.risk.items()),
    }


def _decode_holding(tree: archive.Tree) -> Holding:
    rows = [
        Position(**x | {"expiry": x["expiry"] and pd.Timestamp(x["expiry"])})
        for x in tree["positions"]
    ]
    held = Held(rows, [x.label for x in rows], tree["base"], None, tree["factors"])
    return Holding(tree["date"], held, dict(tree["risk"]))
