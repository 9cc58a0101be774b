"""Connecting to a Dask scheduler."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import optional_import

_CONNECT_SECONDS = 10


def client_of(scheduler: Any) -> AbstractContextManager[Any]:
    """Connect to an address. Anything else is an executor, or None, and is left open."""
    if not isinstance(scheduler, str):
        return nullcontext(scheduler)
    distributed = optional_import("distributed", "`scheduler`", "dask")
    try:
        client: AbstractContextManager[Any] = distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS
        )
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler {scheduler!r}: {error}") from None
    return client
