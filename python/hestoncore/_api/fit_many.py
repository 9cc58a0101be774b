"""Fitting many assets, on this machine's cores or on any executor."""

from __future__ import annotations

import hashlib
import inspect
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hestoncore._api.fit import fit
from hestoncore._api.ledger import Ledger, file_name
from hestoncore._api.load import load
from hestoncore._api.portfolio import Portfolio
from hestoncore._api.result import Fit, posterior_of
from hestoncore._base import checks
from hestoncore._base.build import build_info
from hestoncore._base.errors import ConvergenceWarning, FitError, InputError, collecting, warn
from hestoncore._base.files import Place, check_writable
from hestoncore._base.progress import progress_bar
from hestoncore._data.reading.prices import read_prices
from hestoncore._data.series import PriceSeries, prepare
from hestoncore._estimators.registry import choose_method, columns_of

#: The most assets that wait on a caller's executor at once, which bounds memory.
_MOST_PENDING = 1024


def fit_many(
    prices: Any,
    *,
    executor: Executor | None = None,
    output: Place | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Portfolio:
    """Fit each asset on its own. One that fails is reported, and spoils no other.

    Parameters
    ----------
    prices
        A table with a column per asset, or a mapping from names to prices or to their files.
    executor
        Any ``concurrent.futures`` executor, or a Dask client. Each task uses one thread. By
        default, a process for each of `threads`.
    output
        A folder in which to save each fit as it finishes, and ``summary.csv``. A fit that is
        already there is reused if its prices, settings and seed are the same.
    seed
        An asset's draws depend on this and on its name alone.
    threads
        How many cores to use without an executor. By default all, or ``OMP_NUM_THREADS``.
    progress
        Whether to show a progress bar. By default, only on a terminal.
    **settings
        Other arguments of `fit`, such as `model` and `priors`.
    """
    names = _names(prices)
    known = [k for k in inspect.signature(fit).parameters if k not in ("prices", "warm_start")]
    for key in settings:
        checks.choice("an argument", key, known)
    choose_method(settings.get("model", "heston"), settings.get("method", "pmmh"))
    root, columns = checks.seed(seed), columns_of(settings.get("model", "heston"))
    workers = min(checks.threads(threads) or build_info().threads, len(names))
    ledger = Ledger(names, None if output is None else _folder(output))
    pending: dict[Future[Fit], tuple[Any, str, list[str]]] = {}

    def collect(down_to: int) -> None:
        while len(pending) > down_to:
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                _finish(ledger, future, *pending.pop(future))
            done = len(ledger.rows) + len(ledger.errors)
            report(f"{done:,} of {len(names):,} assets", done / len(names))

    with progress_bar(progress) as report, _executor(executor, workers) as pool:
        try:
            for name in names:
                try:
                    with collecting() as notes:
                        series = _series(prices[name], settings.get("dt"), columns)
                except InputError as error:
                    ledger.errors[name] = str(error)
                    continue
                request = _digest(str(name), seed and root, settings, series).hex()
                if not _reuse(ledger, name, request, notes):
                    own = {**settings, "seed": int.from_bytes(_digest(str(name), root)[:6])}
                    task = pool.submit(_fit_one, replace(series, name=str(name)), own)
                    pending[task] = name, request, notes
                    collect(2 * workers if executor is None else _MOST_PENDING)
            collect(0)
        finally:
            for task in pending:
                task.cancel()
    ledger.write_summary()
    result = Portfolio(ledger)
    if ledger.errors or not all(row["converged"] for row in ledger.rows.values()):
        first = "".join(f", such as {k!r}: {v}" for k, v in list(ledger.errors.items())[:1])
        warn(f"{result!r}{first}", ConvergenceWarning)
    return result


def _names(prices: Any) -> list[Any]:
    if not isinstance(prices, Mapping) and not hasattr(prices, "columns"):
        raise InputError("prices must be a table with a column per asset, or a mapping by name")
    names = list(prices if isinstance(prices, Mapping) else prices.columns)
    if not names:
        raise InputError("there are no assets to fit")
    text, count = Counter(map(str, names)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} assets are named {text!r}; give each its own name")
    return names


def _folder(output: Place) -> Path:
    folder = Path(output).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {str(folder)!r}: {error.strerror}") from None
    check_writable(folder / "summary.csv")
    return folder.resolve()


def _series(prices: Any, dt: float | None, columns: tuple[str, ...]) -> PriceSeries:
    given = read_prices(prices) if isinstance(prices, str | os.PathLike) else prices
    return prepare(given, dt, columns=columns)


def _digest(*parts: Any) -> bytes:
    def plain(value: Any) -> Any:
        if isinstance(value, PriceSeries):
            dates = np.zeros(0) if value.dates is None else value.dates.as_unit("us").asi8
            arrays = value.prices, dates, *value.columns.values()
            return hashlib.sha256(b"".join(x.tobytes() for x in arrays)).hexdigest(), value.dt
        return repr(value)

    return hashlib.sha256(json.dumps(parts, default=plain, sort_keys=True).encode()).digest()


def _reuse(ledger: Ledger, name: Any, request: str, notes: list[str]) -> bool:
    if ledger.folder is not None:
        with suppress(InputError):
            saved = load(ledger.folder / file_name(str(name)))
            if isinstance(saved, Fit) and saved.settings.get("request") == request:
                ledger.add(name, saved, "reused", notes)
                return True
    return False


def _fit_one(series: Any, settings: dict[str, Any]) -> Fit:
    with collecting():
        found = fit(series, **settings, threads=1, progress=False)
    if not found.complete:
        raise FitError("the fit was interrupted")
    return found


def _finish(ledger: Ledger, future: Future[Fit], name: Any, request: str, notes: list[str]) -> None:
    try:
        found = future.result()
    except Exception as error:  # A lost worker, too, costs only its own asset.
        ours = isinstance(error, InputError | FitError)
        ledger.errors[name] = str(error) if ours else f"{type(error).__name__}: {error}"
        return
    found = Fit(replace(posterior_of(found), settings={**found.settings, "request": request}))
    if ledger.folder is not None:
        found.save(ledger.folder / file_name(str(name)))
    ledger.add(name, found, "fitted", notes)


class _Inline(Executor):
    """Runs each task as it is submitted."""

    def submit(self, function: Any, /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*arguments, **options))
        except (InputError, FitError) as error:
            if "interrupted" in str(error):
                raise KeyboardInterrupt from None
            future.set_exception(error)
        return future


@contextmanager
def _executor(given: Any, workers: int) -> Iterator[Executor]:
    if hasattr(given, "get_executor"):
        yield given.get_executor(pure=False)
    elif given is not None:
        if not hasattr(given, "submit"):
            raise InputError(f"executor must have a submit method, but is {given!r}")
        yield given
    elif workers == 1:
        yield _Inline()
    else:
        # Unlike the standard pool, loky needs no guard around the caller's script.
        from loky import ProcessPoolExecutor

        limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        pool = ProcessPoolExecutor(workers, env=limits, initializer=_ignore_ctrl_c)
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _ignore_ctrl_c() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
