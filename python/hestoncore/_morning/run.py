"""A whole morning run: read the files, bring the state up to date, review it and save it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.files import alone_with
from hestoncore._base.memory import release_freed
from hestoncore._book.positions.held import NOT_IN_PRICES, Held
from hestoncore._book.positions.known_names import require_known
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.vocabulary import ROLES as POSITION_ROLES
from hestoncore._fit.known_files import Known, columns_for
from hestoncore._market.prices.assets import assets_at
from hestoncore._market.prices.price_file import Reading
from hestoncore._model.catalogue import AUTO
from hestoncore._morning.daily_run import DailyRun
from hestoncore._morning.holdings import read_held
from hestoncore._morning.morning import KEPT, Morning
from hestoncore._morning.review import Review
from hestoncore._morning.reviewing import Wanted, reviewed
from hestoncore._morning.saved import load_run, save_run

__all__ = ["POSITION_ROLES", "Files", "Wanted", "run_morning"]

#: Unless others are asked for, the risk is split by those of these columns that the positions have.
_USUAL_GROUPS = "desk", "strategy", "sector", "portfolio"


class Files(NamedTuple):
    """The paths of a run, and the options for reading its prices and its positions."""

    prices: str
    #: The positions held, and then any to compare with them.
    positions: Sequence[str]
    #: Of "events" and "implied".
    known: Mapping[str, Any]
    state: str | None
    reading: Mapping[str, Any]
    holding: Mapping[str, Any]


def run_morning(
    files: Files,
    base: str | None,
    wanted: Wanted,
    settings: dict[str, Any],
    stated: Collection[str],
    executor: Callable[[], AbstractContextManager[Any]],
) -> Review:
    """Give the day's figures. `stated` names the `settings` that are not mere defaults."""
    state, reading, known = files.state, files.reading, Known(files.known, files.reading)
    settings = settings | {"model": known.model(settings["model"])}
    with nullcontext() if state is None else alone_with(state):
        run = load_run(state) if state and Path(state).expanduser().exists() else None
        if run is not None:
            settings = _settings_of(run, settings, stated, has_implied="implied" in files.known)
        assets = assets_at(files.prices, Reading(**reading), columns_for(settings["model"]))
        quotes = Quotes(assets, has_levels="returns" not in reading)
        require_known(list(wanted.moves), quotes.names, NOT_IN_PRICES)
        held: list[Held] = []
        for path in files.positions:
            held.append(read_held(path, quotes, base, reading, files.holding))
            base = held[0].base or None
        folder = None if state is None else Path(f"{state}.fits").expanduser()
        prices, stressed = known.joined(assets), list(wanted.moves)
        morning = Morning(prices, quotes, held, stressed, known.events, settings, executor, folder)
        wanted = _with_groups(wanted, held[0])
        date = morning.past_date(run) if run is not None and "end" in reading else None
        if run is not None and date is not None:
            # A past day is only a question, and writes nothing.
            morning, state = replace(morning, folder=None), None
            run = run.as_of(date, morning.threads)
        run = morning.first(wanted.tested) if run is None else morning.after(run)
        # The state that was loaded is as large as the scenarios that come next.
        release_freed()
        run, review = reviewed(run, morning, wanted)
        if state is not None:
            save_run(state, run)
    return review


def _with_groups(wanted: Wanted, held: Held) -> Wanted:
    """Choose the groups if none were asked for, and refuse unknown ones before any fit."""
    assert held.table is not None
    groups = wanted.groups or [x for x in _USUAL_GROUPS if x in held.table]
    for by in groups:
        held.groups(by)
    return replace(wanted, groups=groups)


def _settings_of(
    saved: DailyRun, settings: dict[str, Any], stated: Collection[str], *, has_implied: bool
) -> dict[str, Any]:
    """Take the saved fits' settings, and refuse or report options that they did not have."""
    for name in KEPT:
        if name in stated and settings.get(name) != saved.settings.get(name):
            raise InputError(
                f"`{name}` does not apply to a saved book with another value; name another `state`"
            )
    state = saved.book.state
    readers = map(state.core.reader, range(len(state.names)))
    if has_implied and not any("implied" in x.parts for x in readers):
        warn(
            "the saved fits read no implied volatility; to fit afresh, name another `state`",
            DataWarning,
        )
    others = {k: x for k, x in settings.items() if k not in KEPT}
    return others | {"model": AUTO, **saved.settings, "seed": state.seed}
