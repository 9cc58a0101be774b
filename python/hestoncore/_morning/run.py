"""A whole morning run: read the files, bring the ledger up to date, review it and save it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from hestoncore._base import archive, checks
from hestoncore._base.errors import DataWarning, InputError, repeating, warn
from hestoncore._base.files import Place, alone_with
from hestoncore._base.memory import release_freed
from hestoncore._book.positions.held import NOT_IN_PRICES
from hestoncore._book.positions.known_names import require_known
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.vocabulary import ROLES
from hestoncore._fit.known_files import Known, columns_for
from hestoncore._io.roles import Stated, by_file
from hestoncore._market.prices.assets import assets_at, remembered
from hestoncore._market.prices.price_file import Reading
from hestoncore._model.catalogue import AUTO
from hestoncore._morning import questions
from hestoncore._morning.actual import read_actual
from hestoncore._morning.chains import smiles_of
from hestoncore._morning.fitting import KEPT, Fitter
from hestoncore._morning.given import Given, Wanted, read_held
from hestoncore._morning.ledger import Ledger
from hestoncore._morning.limits import read_limits
from hestoncore._morning.result import Morning
from hestoncore._morning.reviewing import reviewed
from hestoncore._morning.saved import load_ledger, save_ledger
from hestoncore._morning.testing import with_actual
from hestoncore._morning.updating import updated
from hestoncore._options.calibration.result import Calibration
from hestoncore._options.pricer import core_of
from hestoncore._options.saved import decode

_HOLDING = (
    *("name_column", "quantity_column", "amount_column", "positions_table"),
    *("positions_date_order", "positions_decimal", "positions_encoding"),
)
_FITTING = *KEPT, "priors", "progress"


def morning(
    prices: Any,
    positions: Any,
    *,
    state: Place | None = None,
    base: str | None = None,
    by: Any = (),
    horizon: Any = (1, 10),
    paths: int = 100_000,
    backtest: int = 250,
    chain: Any = (),
    limits: Any = None,
    actual: Any = None,
    what_if: Any = None,
    stress: Any = (),
    replay: Any = None,
    scenario: Any = (),
    events: Any = None,
    implied: Any = None,
    columns: Stated | None = None,
    scheduler: Any = None,
    threads: int | None = None,
    **options: Any,
) -> Morning:
    """Give the day's risk and yesterday's profit, as the command ``hestoncore book`` does.

    Parameters
    ----------
    prices, positions
        Files or tables. The prices may be a folder or a mapping by name, and the positions a
        mapping from names to money.
    state
        A file that keeps the book from one run to the next.
    base, by
        The currency of the figures, and the columns of the positions that split them.
    horizon, paths, backtest
        One or more numbers of steps ahead, the scenarios, and how many of the last steps to test.
    chain
        Today's option quotes or their `Calibration`, by asset if several have options.
    limits
        A file or table with the columns ``measure``, ``by``, ``name`` and ``limit``.
    actual
        The desk's own profit, for the backtest: the last step's, or a file or mapping by date.
    what_if, stress, replay, scenario
        Questions, which leave no trace in the state: other positions; simple returns by name; two
        dates; and a mapping from names to either of the last two.
    events, implied
        Announcements and implied volatilities for the fits, as files or tables.
    columns
        Headings by role. A role is the positions' or the prices', or names its file, as
        ``"events.date"`` does.
    scheduler, threads
        An executor for the fits or a Dask scheduler's address, and how many cores to use.
    **options
        The command's other flags: `model`, `dt`, `priors`, `seed` and `progress` for the fits,
        those of `read_prices`, and those for the positions, such as `positions_decimal`. With `end`
        or `to`, a day that the state has passed is run again, and nothing is written.
    """
    reading, holding, stated, known = _sorted(options, columns, events, implied)
    folder = None if state is None else Path(f"{os.fspath(state)}.fits").expanduser()
    lock = nullcontext() if state is None or folder is None else alone_with(state, folder)
    with repeating() as warnings, lock:
        wanted = Wanted(
            checks.several(horizon),
            paths,
            backtest,
            checks.several(by or ()),
            None if replay is None else questions.period_in(replay),
            questions.moves_in(stress or ()),
            questions.scenarios_in(scenario or ()),
            [] if limits is None else read_limits(limits, reading.get("decimal")),
            threads,
        )
        if actual is not None:
            actual = read_actual(actual, reading.get("date_order"), reading.get("decimal"))
        is_saved = state is not None and Path(state).expanduser().exists()
        ledger = load_ledger(state) if state is not None and is_saved else None
        settings: dict[str, Any] = dict(_settings(ledger, stated, known), threads=threads)
        assets = remembered(assets_at(prices, Reading(**reading), columns_for(settings["model"])))
        quotes = Quotes(assets, has_levels="returns" not in reading)
        require_known(wanted.stressed, quotes.names, NOT_IN_PRICES)
        held, instead = read_held(positions, quotes, base, reading, holding), None
        if what_if is not None:
            instead = read_held(what_if, quotes, held.base or None, reading, holding)
        listed = None if known.events is None else known.events.among(quotes.names)
        given = Given(known.joined(assets), quotes, held, instead, listed, wanted)
        smiles = smiles_of(_loaded(questions.chains_in(chain)), held, quotes)

        if ledger is not None and "end" in reading and (date := _past_date(ledger, given)):
            ledger, state, folder = ledger.as_of(date, given.threads), None, None
        if ledger is not None and ledger.events is not None:
            listed = ledger.events if listed is None else ledger.events.then(listed)
        fitter = Fitter(given, settings, listed, scheduler, folder)
        ledger, profit = (
            (fitter.first(), None) if ledger is None else updated(ledger, given, fitter)
        )
        ledger = _marked(ledger if actual is None else with_actual(ledger, actual), smiles)
        # The state that was loaded is as large as the scenarios that come next.
        release_freed()
        ledger, review = reviewed(ledger, given, fitter, profit)
        if state is not None:
            save_ledger(state, ledger)
    return Morning(review, ledger.book, warnings)


def _sorted(
    options: Mapping[str, Any], columns: Stated | None, events: Any, implied: Any
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any], Known]:
    """Share out the options: to the prices, the positions, the fits and the other files."""
    own = {{"to": "end"}.get(k, k): x for k, x in options.items() if x is not None}
    for_prices = [x.name for x in fields(Reading)]
    for key in own:
        checks.choice("an argument", key, [*for_prices, *_HOLDING, *_FITTING])
    reading, holding, stated = (
        {k: own[k] for k in keys if k in own} for keys in (for_prices, _HOLDING, _FITTING)
    )
    known = {k: x for k, x in {"events": events, "implied": implied}.items() if x is not None}
    places = {"prices": (reading, "columns"), "positions": (holding, "columns")}
    places |= {k: (known, f"{k}_columns") for k in known}
    for file, roles in by_file((columns or {}).items(), places, ROLES).items():
        places[file][0][places[file][1]] = roles
    return reading, holding, stated, Known(known, reading)


def _settings(saved: Ledger | None, stated: dict[str, Any], known: Known) -> dict[str, Any]:
    """Take any saved fits' settings, and refuse or report options that they did not have."""
    settings = stated | {"model": known.model(stated.get("model", AUTO))}
    if saved is None:
        return settings | {"seed": checks.seed(stated.get("seed"))}
    for name in stated.keys() & KEPT:
        if settings[name] != saved.settings.get(name):
            raise InputError(
                f"`{name}` does not apply to a saved book with another value; name another `state`"
            )
    state = saved.book.state
    readers = map(state.core.reader, range(len(state.names)))
    if "implied" in known.paths and not any("implied" in x.parts for x in readers):
        warn(
            "the saved fits read no implied volatility; to fit afresh, name another `state`",
            DataWarning,
        )
    others = {k: x for k, x in settings.items() if k not in KEPT}
    return others | {"model": AUTO, **saved.settings, "seed": state.seed}


def _loaded(chains: Mapping[Any, Any]) -> dict[Any, Any]:
    """Open those that are saved calibrations."""
    paths = {k: os.fspath(x) for k, x in chains.items() if isinstance(x, str | os.PathLike)}
    return {
        **chains,
        **{
            k: archive.read(x, {"calibration": _calibration})
            for k, x in paths.items()
            if archive.is_saved(x)
        },
    }


def _calibration(tree: archive.Tree) -> Calibration:
    return Calibration(decode(tree))


def _past_date(ledger: Ledger, given: Given) -> int | None:
    """Return the prices' last date, if the state has gone beyond it."""
    dates = given.panel(ledger.book).stamps
    return int(dates[-1]) if len(dates) and dates[-1] < ledger.book.state.stamp else None


def _marked(ledger: Ledger, smiles: Mapping[str, Any]) -> Ledger:
    state = ledger.book.state
    for name, smile in smiles.items():
        if name in map(str, state.names):
            state = state.marked(name, core_of(smile.pricer), smile.date)
        else:
            warn(f"the book has no asset {name!r}, so its chain is ignored", DataWarning)
    return replace(ledger, book=replace(ledger.book, state=state))
