"""Long statistical studies. Run one with ``make study NAME=calibration``."""

import os
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

import hestoncore as hc

_Case = TypeVar("_Case")
_Result = TypeVar("_Result")


def _quiet() -> None:
    for category in (hc.ConvergenceWarning, hc.DataWarning, hc.ModelWarning):
        warnings.simplefilter("ignore", category)


def for_each(run: Callable[[_Case], _Result], cases: Iterable[_Case]) -> list[_Result]:
    """Run the cases on all cores. A study counts the fits that did not converge itself."""
    with ProcessPoolExecutor(len(os.sched_getaffinity(0)), initializer=_quiet) as workers:
        return list(workers.map(run, cases))
