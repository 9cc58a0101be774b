"""Calibrating to a chain of one day, or of many."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.build import __version__
from hestoncore._base.errors import (
    ConvergenceWarning,
    DataWarning,
    FitError,
    InputError,
    ModelWarning,
    collecting,
    warn,
)
from hestoncore._base.lazy import pd
from hestoncore._base.progress import progress_bar
from hestoncore._base.words import first_few
from hestoncore._options.calibration.beliefs import real_world
from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.calibration.diagnosis import NOT_CONVERGED, doubts, gross_misfit
from hestoncore._options.calibration.estimate import Problem, Request
from hestoncore._options.calibration.result import Calibration, calibrated_of
from hestoncore._options.chains.quotes import Columns, as_chain
from hestoncore._options.chains.screening import screened

MODELS = "heston", "bates"
_DRAWS = 200


def calibrate(
    chain: Any,
    *,
    model: str = "heston",
    factors: int = 1,
    history: Any = None,
    previous: Calibration | None = None,
    priors: Any = None,
    draws: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Fit the model to option quotes. It needs no starting values, and one quote is enough.

    It minimises the errors in implied volatility, with weak priors, and a loss that a stale quote
    cannot pull.

    Parameters
    ----------
    chain
        A table from `read_chain`, or anything that it reads.
    model, factors
        "heston" or "bates", with one factor of variance or two. The first factor is the slow one.
    history
        A `Fit` or a `Tracker` of the asset's prices. It gives loose priors for theta and rho, and
        the variance of any scheduled events.
    previous
        An earlier day's calibration of the same model. The parameters other than v0 stay near its,
        as far as the quotes allow.
    priors
        As for `fit`: priors or fixed values by name, such as ``{"kappa": 3}``. With two factors the
        names end in ``_1`` and ``_2``.
    draws
        How many draws give the intervals: by default 200, or none for many days. With zero there is
        only the best fit.
    seed
        For the draws. By default one is drawn, and recorded on the result.
    threads
        By default all cores. The result does not depend on it.
    progress
        Whether to show a bar for many days. By default, on a terminal.

    Returns
    -------
    Calibration or pandas.DataFrame
        For a chain of many days, a table with a row for each. Each day has the last as its
        `previous`. One that cannot be calibrated has NaN, and its cause under ``note``.

    Raises
    ------
    InputError
        If too few quotes can be used. The message counts the others by their reason.
    """
    request = Request(
        model=checks.choice("model", model, MODELS),
        factors=checks.integer("factors", factors, 1, 2),
        priors=priors,
        draws=_DRAWS if draws is None else checks.integer("draws", draws, 0, 100_000),
        seed=checks.seed(seed),
        threads=checks.threads(threads),
    )
    if 0 < request.draws < 20:
        raise InputError(f"draws must be zero, or at least 20 for an interval, but is {draws}")
    earlier = None if previous is None else _checked_previous(previous, request)
    table, columns = as_chain(chain)
    days = columns["date"].astype("datetime64[D]")
    if (days != days[0]).any():
        request = replace(request, draws=0) if draws is None else request
        return _many_days(table, columns, request, history, earlier, progress)
    found = _one_day(table, columns, request, history, earlier)
    for message in found.data_warnings:
        warn(message, DataWarning)
    if not found.estimate.converged:
        warn(NOT_CONVERGED, ConvergenceWarning)
    for message in gross_misfit(found):
        warn(message, ModelWarning)
    return Calibration(found)


def _checked_previous(previous: Any, request: Request) -> Calibrated:
    if not isinstance(previous, Calibration):
        raise InputError(f"previous must be a Calibration, but is a {type(previous).__name__}")
    earlier = calibrated_of(previous)
    if (earlier.model, earlier.factors) != (request.model, request.factors):
        raise InputError(
            f"previous is of the model {earlier.model!r} with {earlier.factors} factor(s); "
            "calibrate the same, or leave it out"
        )
    return earlier


def _one_day(
    chain: pd.DataFrame,
    columns: Columns,
    request: Request,
    history: Any,
    earlier: Calibrated | None,
) -> Calibrated:
    started = time.perf_counter()
    with collecting() as notes:
        quotes = screened(columns)
        real = None if history is None else real_world(history, quotes.date, quotes.spot)
    days = 0 if earlier is None else (quotes.date - earlier.quotes.date) / np.timedelta64(1, "D")
    problem = Problem(
        quotes, request, real, {} if earlier is None else earlier.estimate.beliefs, days
    )
    estimate, fitted = problem.solve()
    return Calibrated(
        model=request.model,
        factors=request.factors,
        seed=request.seed,
        seconds=time.perf_counter() - started,
        version=__version__,
        data_warnings=tuple(notes),
        chain=chain.copy(),
        quotes=quotes,
        estimate=estimate,
        error=float(
            np.sqrt(np.mean((fitted - problem.market)[quotes.are_liquid(problem.rows)] ** 2))
        ),
        history=real,
    )


def _many_days(
    chain: pd.DataFrame,
    columns: Columns,
    request: Request,
    history: Any,
    earlier: Calibrated | None,
    progress: bool | None,
) -> pd.DataFrame:
    rows: dict[Any, dict[str, Any]] = {}
    groups, fault = chain.groupby(columns["date"].astype("datetime64[D]")).indices, None
    with progress_bar(progress) as report:
        for key, places in groups.items():
            day, own = pd.Timestamp(str(key)), {k: x[places] for k, x in columns.items()}
            report(f"Calibrating {day:%Y-%m-%d}", len(rows) / len(groups))
            try:
                found = _one_day(chain.iloc[places], own, request, history, earlier)
            except (InputError, FitError) as error:
                rows[day], fault = (
                    {"quotes": 0, "converged": False, "note": str(error)},
                    fault or error,
                )
                continue
            rows[day] = _row(found)
            earlier = found if found.estimate.converged and not gross_misfit(found) else earlier
    if fault is not None and not any(x["quotes"] for x in rows.values()):
        raise fault
    if noted := [day for day, x in rows.items() if x["note"]]:
        dates = first_few([f"{x:%Y-%m-%d}" for x in noted])
        warn(
            f"see the column note for {dates}; the first is: {rows[noted[0]]['note']}", DataWarning
        )
    names = max(map(list, rows.values()), key=len)
    return pd.DataFrame(list(rows.values()), pd.DatetimeIndex(list(rows), name="date"), names)


def _row(found: Calibrated) -> dict[str, Any]:
    estimate = found.estimate
    row: dict[str, Any] = dict(zip(found.names, estimate.values.tolist(), strict=False))
    if len(estimate.draws):
        row |= {f"{name}_sd": x for name, x in found.summary()["sd"][found.names].items()}
    return row | {
        "spot": found.quotes.spot,
        "error": found.error,
        "quotes": int(found.quotes.is_used.sum()),
        "converged": estimate.converged,
        "note": "; ".join(doubts(found)),
    }
