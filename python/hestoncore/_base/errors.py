"""The package's exceptions and warnings."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the place and the cause."""


class NoPricesError(InputError):
    """An asset's column is there, and empty."""


class FitError(RuntimeError):
    """The input was valid, but the estimator broke down on it."""


class DataWarning(UserWarning):
    """Something in the prices may make the result misleading."""


class ConvergenceWarning(UserWarning):
    """A result is less precise than the package aims for."""


class ModelWarning(UserWarning):
    """A result depends on how the model is approximated: by discrete steps, or by bounded gains."""


for _type in (InputError, FitError, DataWarning, ConvergenceWarning, ModelWarning):
    _type.__module__ = "hestoncore"


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather this thread's warnings from the package in a list, instead of issuing them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def repeating() -> Iterator[list[str]]:
    """Gather them, and at the end issue each one once, as a `DataWarning`."""
    messages: list[str] = []
    try:
        with collecting() as messages:
            yield messages
    finally:
        messages[:] = dict.fromkeys(messages)
        for message in messages:
            warn(message, DataWarning)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside this package."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "hestoncore":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
