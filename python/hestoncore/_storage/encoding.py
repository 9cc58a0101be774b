"""Priors and price series as plain data, for saved files and configuration files alike."""

from __future__ import annotations

import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import asdict, fields
from datetime import timedelta, timezone
from itertools import chain
from typing import Any

import numpy as np

from hestoncore import priors
from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._data.series import PriceSeries, check_prices
from hestoncore._models.kernel_types import (
    DriftBelief,
    JumpProposal,
    LeverageBelief,
    VarianceBelief,
)
from hestoncore._models.params import Params, values_of
from hestoncore._storage.archive import Tree

_FAMILIES = {
    name: getattr(priors, name) for name in priors.__all__ if name not in ("Prior", "Conjugate")
}
_CONJUGATE_PARTS = {
    "drift": DriftBelief,
    "variance": VarianceBelief,
    "leverage": LeverageBelief,
    "jumps": JumpProposal,
    "start": Params,
}


def encode_priors(given: Any) -> Tree:
    """Write each prior as its family's name and arguments."""
    if isinstance(given, priors.Conjugate):
        parts = {name: getattr(given, name) for name in _CONJUGATE_PARTS}
        return {
            name: values_of(part)
            if isinstance(part, Params)
            else {key: np.asarray(value).tolist() for key, value in part._asdict().items()}
            for name, part in parts.items()
            if part is not None
        }
    return {
        name: {"distribution": type(prior).__name__, **asdict(prior)}
        if isinstance(prior, priors.Prior)
        else prior
        for name, prior in given.items()
    }


def decode_priors(tree: Mapping[str, Any]) -> Any:
    """Invert `encode_priors`, naming any mistake."""
    if "drift" in tree:
        parts = {
            name: _built(
                name, _CONJUGATE_PARTS[checks.choice("a prior", name, _CONJUGATE_PARTS)], x
            )
            for name, x in tree.items()
        }
        return _built("the priors", priors.Conjugate, parts)
    return {name: _prior(name, entry) for name, entry in tree.items()}


def _prior(name: str, entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        return checks.number(f"the prior of {name}, unless it is a table,", entry)
    arguments = dict(entry)
    family = checks.choice(f"{name}'s distribution", arguments.pop("distribution", None), _FAMILIES)
    return _built(f"{name}'s {family}", _FAMILIES[family], arguments)


def _built(name: str, kind: Any, arguments: Any) -> Any:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    known = getattr(kind, "_fields", None) or [field.name for field in fields(kind)]
    try:
        for key in arguments.keys():  # noqa: SIM118
            checks.choice(f"a key of {name}", key, known)
        return kind(**{key: frozen(value) for key, value in arguments.items()})
    except (TypeError, AttributeError):
        raise InputError(f"{name} needs a table of {', '.join(known)}") from None


def encode_series(series: PriceSeries) -> Tree:
    """Keep the prices, the time step, the name, the labels and any other columns."""
    labels = None if series.index is None else _encode_index(series.index)
    tree = {"prices": series.prices, "dt": series.dt, "name": series.name, "labels": labels}
    return tree | ({"columns": series.columns} if series.columns else {})


def decode_series(tree: Tree) -> PriceSeries:
    """Invert `encode_series`."""
    prices = checks.array("prices", tree["prices"])
    check_prices(prices, None)
    index = None if tree["labels"] is None else _decode_index(tree["labels"])
    columns = {name: checks.array(name, x) for name, x in tree.get("columns", {}).items()}
    if any(x is not None and len(x) != len(prices) for x in (index, *columns.values())):
        raise InputError("the prices and their labels or other columns differ in number")
    return PriceSeries(prices, checks.positive("dt", tree["dt"]), index, tree["name"], columns)


def _encode_index(index: pd.Index[Any]) -> Tree:
    zone = None
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        zone, index = _zone_name(index), index.tz_convert(None)
    values: Any = index.to_numpy()
    if values.dtype.kind not in "iufmM":
        values = np.array([str(label) for label in index])
    return {"values": values, "zone": zone, "name": None if index.name is None else str(index.name)}


def _zone_name(dates: pd.DatetimeIndex) -> str:
    """Find a standard name that gives the same local times. If none does, the instants are kept."""

    def fits(name: str, some: pd.DatetimeIndex) -> bool:
        try:
            return some.tz_convert(name).tz_localize(None).equals(some.tz_localize(None))
        except (ValueError, LookupError, OSError):
            return False

    own = re.findall(r"zoneinfo/([\w/+-]+)|tzfile\('(\w[\w/+-]*)", repr(dates.tz))
    offset = str(timezone(dates[0].utcoffset() or timedelta()))
    names = chain(
        [str(dates.tz), *map("".join, own), offset], sorted(zoneinfo.available_timezones())
    )
    return next(
        (x for x in names if fits(x, dates[:: len(dates) // 50 + 1]) and fits(x, dates)), "UTC"
    )


def _decode_index(tree: Tree) -> pd.Index[Any]:
    index: Any = pd.Index(tree["values"], name=tree["name"])
    if tree["zone"] is not None:
        index = index.tz_localize("UTC").tz_convert(tree["zone"])
    return index  # type: ignore[no-any-return]
