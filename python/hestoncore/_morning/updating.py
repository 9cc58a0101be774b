"""From yesterday's ledger and today's prices to today's book, and the profit on the way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.state import BookState
from hestoncore._market import calendar
from hestoncore._market.revision import NEVER, Revision, revised
from hestoncore._morning.fitting import Fitter
from hestoncore._morning.given import Given
from hestoncore._morning.ledger import Ledger
from hestoncore._morning.profit import Profit, explained, summed
from hestoncore._morning.recording import Recorder


def updated(ledger: Ledger, given: Given, fitter: Fitter) -> tuple[Ledger, Profit | None]:
    """Take the prices and the events, and then renew whichever fits need it."""
    _require_same_base(ledger, given.held.base)
    ledger, revision = _revised(ledger, given, fitter)
    corrected = _corrected_fits(ledger.book, revision)
    recorder = Recorder(ledger, revision, given, revision.earliest)
    ledger = recorder.taken(ledger.book)
    ledger, profit = _with_profit(ledger, recorder.last_run, given)
    if (book := fitter.renewed(ledger, corrected)) is None:
        return ledger, profit
    assert book.journal is not None
    with collecting():
        revision = revised(book.journal.rows, given.panel(book))
        since = min(corrected.values(), default=NEVER)
        # Earlier positions may have needed a price that the book only now follows rightly.
        first = min(since, ledger.days[0].date + 1 if _newly_valued(ledger, book) else NEVER)
        if first == NEVER:
            return replace(ledger, book=book.taking(revision, given.threads)), profit
        recorder = Recorder(ledger, revision, given, since, first)
        ledger, again = _with_profit(recorder.taken(book), recorder.last_run, given)
    return ledger, again or profit


def _newly_valued(ledger: Ledger, book: FollowedBook) -> bool:
    old, new = (
        {*map(str, x.state.names), *x.state.core.fixed.items()} for x in (ledger.book, book)
    )
    return bool({x if isinstance(x, str) else x[0] for x in new - old} & ledger.needs(book))


def _require_same_base(ledger: Ledger, base: str) -> None:
    before = ledger.days[-1].held.base if ledger.days else ""
    if before and base and before.upper() != base.upper():
        raise InputError(
            f"the state's backtest is in {before}, and these figures would be in {base}; set "
            f"`base` to {before!r}, or name another `state`"
        )


def _revised(ledger: Ledger, given: Given, fitter: Fitter) -> tuple[Ledger, Revision]:
    book, prices = ledger.book, given.panel(ledger.book)
    assert book.journal is not None
    state, oldest = book.state, book.journal.checkpoints[0].date
    revision = revised(book.journal.rows, prices)

    def effect(asset: int | None, date: int) -> str:
        is_seen = asset is not None and date <= book.settled(asset)
        return "its fit is renewed, and " * is_seen + "the last steps are taken again"

    revision.report(state.names, effect)
    if len(prices) and prices.stamps[-1] < revision.rows.stamps[-1]:
        ends = (calendar.of_stamp(x.stamps[-1]) for x in (prices, revision.rows))
        warn(
            f"the prices end on {next(ends)}, but the figures are as of the state's last date, "
            f"{next(ends)}; if that date is a mistake, name another `state`",
            DataWarning,
        )
    if given.events is not None:
        state, moved = state.scheduled(given.events, oldest)
        if ledger.events is not None and fitter.events is not None:
            dates = ledger.events.first_differences(fitter.events, state.names)
            moved |= {j: date for j, date in dates.items() if date <= oldest}
        # An event also changes the forecast that was made a step before it.
        stamps = revision.rows.stamps
        earlier = {j: stamps[max(int(stamps.searchsorted(x)) - 1, 0)] for j, x in moved.items()}
        revision = revision.with_changes(
            {j: int(x) for j, x in earlier.items() if x <= state.stamp}
        )
    ledger = replace(ledger.following(revision), events=fitter.events)
    return replace(ledger, book=replace(book, state=state)), revision


def _corrected_fits(book: FollowedBook, revision: Revision) -> dict[str, int]:
    """Name the assets whose changes no replay can undo, each with its first."""
    changes = enumerate(revision.first_changes.tolist())
    return {str(book.state.names[j]): date for j, date in changes if date <= book.settled(j)}


def _with_profit(
    ledger: Ledger, before: BookState | None, given: Given
) -> tuple[Ledger, Profit | None]:
    """Explain it, and let today's marks into the backtest's last loss."""
    book, after = ledger.book, ledger.book.state
    if (day := ledger.day_up_to(after.stamp - 1)) is None:
        return ledger, None
    if before is None or before.stamp != day.date:
        earlier = book.as_of(day.date, given.threads)
        if earlier is None or earlier.state.stamp != day.date:
            return ledger, None
        before = earlier.state.with_smiles(day.smiles)
    assert book.journal is not None
    held = ledger.held_in(day, before, book.journal.rows)
    with collecting():
        marks = given.held.open_in(after.core.quotes(), after.timeline)
    parts = explained(before, after, held, marks, given.unfixed(after))
    record = ledger.record
    is_one_step = np.array_equal(record.ends[record.ends > day.date], [after.stamp])
    limit = day.reported.get(1) if is_one_step else None
    profit = summed(parts, held, calendar.of_stamp(day.date), given.groups, limit)
    if day.next_step is not None and is_one_step:
        record = record[:-1].then(day.next_step.tested(after.stamp, -profit.total))
    return replace(ledger, record=record), profit
