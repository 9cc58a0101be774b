"""Fitting many assets, on this machine's cores or on any executor."""

from __future__ import annotations

import hashlib
import inspect
import json
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.build import __version__, build_info, code_digest
from hestoncore._base.errors import ConvergenceWarning, FitError, InputError, collecting, warn
from hestoncore._base.files import Place, check_writable, replacing
from hestoncore._base.progress import progress_bar
from hestoncore._base.tabular import summary_csv
from hestoncore._fit.estimators.registry import Columns, choose_method, columns_of
from hestoncore._fit.fit import fit
from hestoncore._fit.many.fits import Fits
from hestoncore._fit.many.register import Register, file_name
from hestoncore._fit.many.workers import may_start_processes, outcomes
from hestoncore._fit.result import Fit, load_fit, posterior_of
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.prices.assets import assets_in
from hestoncore._market.prices.read import read_bars, read_prices
from hestoncore._market.series import PriceSeries, prepare


def fit_many(
    prices: Any,
    *,
    executor: Executor | None = None,
    output: Place | None = None,
    warm_start: Mapping[Any, Fit] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Fits:
    """Fit each asset on its own. One that fails is reported, and spoils no other.

    Parameters
    ----------
    prices
        A table with a column per asset or a column of tickers, or a mapping from names to prices
        or to their files.
    executor
        Any ``concurrent.futures`` executor, or a Dask client. Each task uses one thread. By
        default, a process for each of `threads`, or inside a daemonic process, one fit at a time.
    output
        A folder in which to save each fit as it finishes, and ``summary.csv``. A fit that is
        already there is reused if its prices, settings, seed and version are the same.
    warm_start
        Earlier fits by name, each of which serves as in `fit` if it is of the same model.
    seed
        An asset's draws depend on this and on its name alone.
    threads
        How many cores to use without an executor. By default all, or ``OMP_NUM_THREADS``.
    progress
        Whether to show a progress bar. By default, only on a terminal.
    **settings
        Other arguments of `fit`, such as `model` and `priors`. Each asset gets the `events` that
        have its ticker, and those that have none.
    """
    assets = assets_in(prices)
    names = list(assets)
    known = [k for k in inspect.signature(fit).parameters if k not in ("prices", "warm_start")]
    for key in settings:
        checks.choice("an argument", key, known)
    choose_method(settings.get("model", "heston"), settings.get("method", "pmmh"))
    root, columns = checks.seed(seed), columns_of(settings.get("model", "heston"))
    given = settings.get("events")
    events = None if given is None else events_from(given).of_any(names, names)
    cores = checks.threads(threads) or build_info().threads
    # Where no process may be started, the fits take turns with all the cores.
    takes_turns = executor is None and not may_start_processes()
    workers, threads_each = (1, cores) if takes_turns else (min(cores, len(names)), 1)
    register = Register(names, None if output is None else _folder(output))

    def tasks() -> Iterator[tuple[tuple[Any, str, list[str]], Callable[[], Fit]]]:
        for name in names:
            try:
                with collecting() as notes:
                    series = series_of(assets[name], settings.get("dt"), columns)
            except Exception as error:
                register.errors[name] = _message(error)
                continue
            if series.is_constant:
                register.fixed[name] = float(series.prices[-1])
            own = {k: x for k, x in settings.items() if k != "events"}
            if events is not None and (listed := events.of(name)).kinds:
                own["events"] = listed
            request = _digest(str(name), seed and root, own, series, code_digest()).hex()
            if not _reuse(register, name, request, notes):
                own["seed"] = int.from_bytes(_digest(str(name), root)[:6])
                earlier = None if warm_start is None else warm_start.get(name)
                if isinstance(earlier, Fit) and earlier.model == own.get("model", "heston"):
                    own["warm_start"] = earlier
                yield (
                    (name, request, notes),
                    partial(_fit_one, replace(series, name=str(name)), own, threads_each),
                )

    with progress_bar(progress) as report, closing(outcomes(tasks(), executor, workers)) as ended:
        for task, result in ended:
            _finish(register, result, *task)
            done = len(register.rows) + len(register.errors)
            report(f"{done:,} of {len(names):,} assets", done / len(names))
    if register.folder is not None:
        with replacing(register.folder / "summary.csv") as file:
            file.write(summary_csv(register.summary()).encode("utf-8-sig"))
    result = Fits(register)
    if register.errors or not all(row["converged"] for row in register.rows.values()):
        first = "".join(f", such as {k!r}: {v}" for k, v in list(register.errors.items())[:1])
        warn(f"{result!r}{first}", ConvergenceWarning)
    return result


def _folder(output: Place) -> Path:
    folder = Path(output).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {str(folder)!r}: {error.strerror}") from None
    check_writable(folder / "summary.csv")
    return folder.resolve()


def series_of(prices: Any, dt: float | None, columns: Columns) -> PriceSeries:
    """Prepare one asset's prices, or its file."""
    read = read_bars if any(columns.values()) else read_prices
    given = read(prices) if isinstance(prices, str | os.PathLike) else prices
    return prepare(given, dt, **columns)


def _digest(*parts: Any) -> bytes:
    def plain(value: Any) -> Any:
        if isinstance(value, PriceSeries):
            dates = np.zeros(0) if value.dates is None else value.dates.as_unit("us").asi8
            arrays = value.prices, dates, *value.columns.values()
            return hashlib.sha256(b"".join(x.tobytes() for x in arrays)).hexdigest(), value.dt
        return repr(value)

    return hashlib.sha256(json.dumps(parts, default=plain, sort_keys=True).encode()).digest()


def _reuse(register: Register, name: Any, request: str, notes: list[str]) -> bool:
    if register.folder is not None:
        with suppress(InputError):
            saved = load_fit(register.folder / file_name(str(name)))
            if (saved.version, saved.settings.get("request")) == (__version__, request):
                register.add(name, saved, "reused", notes)
                return True
    return False


def _fit_one(series: Any, settings: dict[str, Any], threads: int) -> Fit:
    with collecting():
        found = fit(series, **settings, threads=threads, progress=False)
    if not found.complete:
        raise KeyboardInterrupt
    return found


def _message(error: Exception) -> str:
    if isinstance(error, BrokenExecutor):
        return "its worker died, as when memory runs out"
    return (
        str(error)
        if isinstance(error, InputError | FitError)
        else f"{type(error).__name__}: {error}"
    )


def _finish(
    register: Register, found: Fit | Exception, name: Any, request: str, notes: list[str]
) -> None:
    if isinstance(found, Exception):
        register.errors[name] = _message(found)
        return
    found = Fit(replace(posterior_of(found), settings={**found.settings, "request": request}))
    if register.folder is not None:
        found.save(register.folder / file_name(str(name)))
    register.add(name, found, "fitted", notes)
