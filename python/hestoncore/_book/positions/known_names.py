"""Finding what users name among a book's assets. Names match as text."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.words import first_few


def by_place(given: Any, names: Sequence[Any], noun: str, fault: str) -> list[tuple[int, float]]:
    """Find the assets of a mapping or a Series of numbers."""
    if not isinstance(given, Mapping) and not (hasattr(given, "items") and np.ndim(given) == 1):
        raise InputError(
            f"{noun}s must map names of assets to numbers, but are a {type(given).__name__}"
        )
    items = list(given.items())
    if not items:
        raise InputError(f"there are no {noun}s")
    require_known([name for name, _ in items], names, fault)
    places = {str(name): j for j, name in enumerate(names)}
    return [(places[str(k)], checks.number(f"the {noun} of {k!r}", x)) for k, x in items]


def require_known(wanted: Sequence[Any], names: Sequence[Any], fault: str) -> None:
    """Name whatever is wanted and not there, with the nearest name that is."""
    known = set(map(str, names))
    if unknown := [name for name in dict.fromkeys(wanted) if str(name) not in known]:
        lower = {name.lower(): name for name in sorted(known)}
        near = difflib.get_close_matches(str(unknown[0]).lower(), lower, n=1)
        hint = f"; did you mean {lower[near[0]]!r}?" if near else ""
        raise InputError(f"{fault} {first_few(list(map(repr, unknown)))}{hint}")
