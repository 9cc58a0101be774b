"""Dependencies that load when they are first used, since they take longer than many fits."""

from __future__ import annotations

import importlib
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

__all__ = ["fft", "imported", "optional_import", "pd", "special", "stats"]


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or not callable(
        signal.getsignal(signal.SIGINT)
    ):
        yield
        return
    pressed: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def imported(module: str) -> Any:
    """Import a module. Ctrl-C waits for the end, since a package cut short stays broken."""
    if module in sys.modules:
        return importlib.import_module(module)
    with _ctrl_c_deferred():
        return importlib.import_module(module)


def optional_import(module: str, purpose: str, extra: str) -> Any:
    """Import a dependency that only an extra installs, or say how to get it."""
    try:
        return imported(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}, which hestoncore's extra [{extra}] installs: "
            f'in a clone, run pip install ".[{extra}]"'
        ) from error


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        value = getattr(imported(self._module), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import pandas as pd
    from scipy import fft, special, stats
else:
    pd, fft, special, stats = map(_Lazy, ("pandas", "scipy.fft", "scipy.special", "scipy.stats"))
