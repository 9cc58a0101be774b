"""Priors and price series as plain data, for saved files and configuration files alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from hestoncore import _core, priors
from hestoncore._base import checks
from hestoncore._base.archive import Tree
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io.dates.zones import zone_name
from hestoncore._market.series import PriceSeries, check_prices
from hestoncore._model.kernel_types import (
    DriftBelief,
    JumpProposal,
    LeverageBelief,
    VarianceBelief,
)
from hestoncore._model.params import Params, values_of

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
    """Keep the prices, the time step, the name, the labels, and any columns and timetable."""
    labels = None if series.index is None else _encode_index(series.index)
    tree = {"prices": series.prices, "dt": series.dt, "name": series.name, "labels": labels}
    if series.timetable is not None:
        tree["timetable"] = np.frombuffer(series.timetable.write(), np.uint8)
    return tree | ({"columns": series.columns} if series.columns else {})


def decode_series(tree: Tree) -> PriceSeries:
    """Invert `encode_series`."""
    prices = checks.array("prices", tree["prices"])
    check_prices(prices, None)
    index = None if tree["labels"] is None else _decode_index(tree["labels"])
    columns = {name: checks.array(name, x) for name, x in tree.get("columns", {}).items()}
    if any(x is not None and len(x) != len(prices) for x in (index, *columns.values())):
        raise InputError("the prices and their labels or other columns differ in number")
    timetable = _core.Timetable.read(tree["timetable"].tobytes()) if "timetable" in tree else None
    dt = checks.positive("dt", tree["dt"])
    return PriceSeries(prices, dt, index, tree["name"], columns, timetable)


def _encode_index(index: pd.Index[Any]) -> Tree:
    zone = None
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        zone, index = zone_name(index), index.tz_convert(None)
    values: Any = index.to_numpy()
    if values.dtype.kind not in "iufmM":
        values = np.array([str(label) for label in index])
    return {"values": values, "zone": zone, "name": None if index.name is None else str(index.name)}


def _decode_index(tree: Tree) -> pd.Index[Any]:
    index: Any = pd.Index(tree["values"], name=tree["name"])
    if tree["zone"] is not None:
        index = index.tz_localize("UTC").tz_convert(tree["zone"])
    return index  # type: ignore[no-any-return]
