"""Stress tests and chains as they are asked for, in a flag's text or as Python's own values."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._morning.given import Scenario

_PERIOD = r"(\d{4}-\d\d-\d\d):(\d{4}-\d\d-\d\d)"


def period_in(given: Any) -> tuple[Any, Any]:
    """Take two dates, or a text with a colon between them."""
    if isinstance(given, tuple | list) and len(given) == 2:
        return given[0], given[1]
    if not (found := re.fullmatch(_PERIOD, str(given))):
        raise InputError(f"`replay` must be like 2020-02-19:2020-03-23, but is {given!r}")
    return found[1], found[2]


def moves_in(given: Any) -> dict[str, float]:
    """Take simple returns by name, or texts such as SPY=-10%."""
    if isinstance(given, Mapping):
        return {str(k): checks.number(f"the move of {k!r}", x) for k, x in given.items()}
    moves = {}
    for text in checks.several(given):
        if not (found := re.fullmatch(r"(.+)[=:]([-+]?\d*\.?\d+)(%?)", str(text).strip())):
            raise InputError(f"a `stress` must be like SPY=-10% or SPY=-0.1, but is {text!r}")
        moves[found[1]] = float(found[2]) / (100 if found[3] else 1)
    return moves


def scenarios_in(given: Any) -> dict[str, Scenario]:
    """Take moves or periods by name, or texts such as "crash:SPY=-10%,VIX=80%"."""
    is_named = isinstance(given, Mapping)
    pairs = (
        given.items() if is_named else (str(x).partition(":")[::2] for x in checks.several(given))
    )
    found: dict[str, Scenario] = {}
    for name, own in pairs:
        if not own or not str(name) or str(name) in found:
            raise InputError(
                "each `scenario` needs a name of its own, as in crash:SPY=-10%,VIX=80% or "
                f"covid:2020-02-19:2020-03-23, unlike {name!r}"
            )
        is_period = isinstance(own, tuple) or re.fullmatch(_PERIOD, str(own))
        moves = own.split(",") if isinstance(own, str) else own
        found[str(name)] = period_in(own) if is_period else moves_in(moves)
    return found


def chains_in(given: Any) -> dict[Any, Any]:
    """Take chains by asset, or texts such as SPX=spx.csv. One with no name has the key None."""
    if isinstance(given, Mapping):
        return dict(given)
    found: dict[Any, Any] = {}
    for own in given if isinstance(given, list | tuple) else [given]:
        is_named = isinstance(own, str) and "=" in own and not Path(own).exists()
        name, chain = own.rsplit("=", 1) if is_named else (None, own)
        if name in found:
            raise InputError("each `chain` must name an asset of its own, as in SPX=FILE")
        found[name] = chain
    return found
