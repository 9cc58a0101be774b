"""A morning run's state: a book that `hestoncore.load` opens, with the ledger beside it."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from hestoncore._base import archive
from hestoncore._base.files import Place
from hestoncore._base.lazy import pd
from hestoncore._book.positions.held import NOT_IN_BOOK, Held
from hestoncore._book.positions.row import Position, When
from hestoncore._book.record import BookRecord
from hestoncore._book.saved import decode_book, encode_book
from hestoncore._market.known.events import Events
from hestoncore._morning.ledger import Day, Ledger, NextStep, Rescaling


def save_ledger(path: Place, ledger: Ledger) -> None:
    """Write it whole or not at all."""
    events = ledger.events and json.loads(ledger.events.table.to_json(orient="records"))
    daily = {
        "days": {str(x.date): _encode_day(x) for x in ledger.days},
        "rescalings": [list(x) for x in ledger.rescalings],
        "events": _as_bytes(events) if events else None,
        "actual": list(ledger.actual.items()),
        "record": asdict(ledger.record),
        "restated": sorted(ledger.restated),
        "settings": ledger.settings,
    }
    archive.write(path, "book", encode_book(ledger.book) | {"daily": daily})


def load_ledger(path: Place) -> Ledger:
    """Open what `save_ledger` or `Book.save` wrote, in any format."""
    return archive.read(path, {"book": _decode_ledger})


def _decode_ledger(tree: archive.Tree) -> Ledger:
    book = decode_book(tree)
    if (daily := tree.get("daily")) is None:
        return Ledger(book, {})
    days = [_decode_day(int(date), x) for date, x in daily.get("days", {}).items()]
    # Format 3 kept the positions, and the value at risk that was reported.
    days += [Day(x["date"], _decode_held(x), dict(x["risk"])) for x in daily.get("holdings", ())]
    if "held" in daily and book.journal is not None:
        # Up to format 2, only the last positions were kept, as money by name.
        held = Held.of_amounts(dict(daily["held"]), "", book.state.names, NOT_IN_BOOK)
        days = [Day(book.state.stamp, held, {})]
    events = None
    if daily.get("events") is not None:
        table = pd.DataFrame(json.loads(daily["events"].tobytes()), dtype=object)
        events = Events(table.astype({"time": float, "offset": float}))
    return Ledger(
        book,
        daily["settings"],
        tuple(days),
        tuple(Rescaling(*x) for x in daily.get("rescalings", ())),
        events,
        dict(daily.get("actual", ())),
        BookRecord(**daily["record"]),
        frozenset(daily.get("restated", ())),
    )


def _as_bytes(value: Any) -> np.ndarray[Any, Any]:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def _encode_day(day: Day) -> archive.Tree:
    held = day.held
    given = {
        "positions": list(map(_encode_position, held.rows)),
        "base": held.base,
        "factors": {name: float(x) for name, x in held.factors.items() if x != 1},
        "groups": {} if held.table is None else held.table.to_dict("list"),
        "spots": day.spots,
        "volatilities": day.volatilities,
        "smiles": day.smiles.decode(),
    }
    return {
        "given": _as_bytes(given),
        "reported": list(day.reported.items()),
        "restated": day.restated,
        "paths": day.paths,
        "next_step": day.next_step and day.next_step._asdict(),
    }


def _decode_day(date: int, tree: archive.Tree) -> Day:
    given = json.loads(tree["given"].tobytes())
    return Day(
        date,
        _decode_held(given),
        dict(tree["reported"]),
        given["spots"],
        given["volatilities"],
        given["smiles"].encode(),
        tree["paths"],
        tree["next_step"] and NextStep(**tree["next_step"]),
        tree["restated"],
    )


def _encode_position(row: Position) -> dict[str, Any]:
    """Keep the fields that are not the usual ones."""
    fields = row._asdict() | {"expiry": None if row.expiry is None else row.expiry.isoformat()}
    fields["cash_dividends"] = tuple((when.isoformat(), x) for when, x in row.cash_dividends)
    return {k: x for (k, x), usual in zip(fields.items(), Position(""), strict=True) if x != usual}


def _decode_held(tree: archive.Tree) -> Held:
    rows = []
    for fields in tree["positions"]:
        paid = tuple((_when(text), x) for text, x in fields.get("cash_dividends", ()))
        expiry = fields.get("expiry") and _when(fields["expiry"])
        rows.append(Position(**fields | {"expiry": expiry, "cash_dividends": paid}))
    table = pd.DataFrame(tree["groups"]) if tree.get("groups") else None
    return Held(rows, [x.label for x in rows], tree["base"], table, tree["factors"])


def _when(text: str) -> When:
    return pd.Timedelta(text) if text.startswith("P") else pd.Timestamp(text)
