"""Priors as plain data, for saved files and configuration files alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from hestoncore import priors
from hestoncore._base import checks
from hestoncore._base.archive import Tree
from hestoncore._base.errors import InputError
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
