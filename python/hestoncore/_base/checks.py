"""Checks on arguments. Each returns the value in the form that the core takes."""

from __future__ import annotations

import difflib
import math
import numbers
import secrets
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError

MAX_THREADS = 1024


def integer(name: str, value: object, least: int, most: int) -> int:
    """Accept a whole number within bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, but is {value!r}")
    if not least <= int(value) <= most:
        raise InputError(f"{name} must be between {least:,} and {most:,}, but is {int(value):,}")
    return int(value)


def number(name: str, value: object) -> float:
    """Accept a finite real number."""
    try:
        if not isinstance(value, bool) and isinstance(value, numbers.Real) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"{name} must be a finite number, but is {value!r}")


def positive(name: str, value: object) -> float:
    """Accept a finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, but is {value!r}")
    return result


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Accept one of `choices`, or list them and suggest the nearest."""
    if isinstance(value, str) and value in choices:
        return value
    near = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f"; did you mean {near[0]!r}?" if near else ""
    listed = ", ".join(map(repr, choices))
    raise InputError(f"{name} must be one of {listed}, but is {value!r}{hint}")


def levels(values: Any) -> tuple[float, ...]:
    """Accept one or more probabilities, and drop repeats."""
    found = array("levels", list(values) if isinstance(values, Iterable) else [values])
    each("levels", found, (found > 0) & (found < 1), "a probability such as 0.99")
    return tuple(dict.fromkeys(found.tolist()))


def seed(value: object) -> int:
    """Accept a seed, or draw one for None."""
    return secrets.randbits(32) if value is None else integer("seed", value, 0, 2**64 - 1)


def threads(value: object) -> int:
    """Accept a thread count. None becomes zero, for which the core uses its default."""
    return 0 if value is None else integer("threads", value, 1, MAX_THREADS)


def array(name: str, values: ArrayLike) -> Floats:
    """Accept real numbers in one dimension. Contiguous float64 is not copied; masked is NaN."""
    try:
        found: Any = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        if found.dtype.kind not in "iufO":
            raise TypeError(f"their type is {found.dtype}")
        if found.size > _core.max_steps:
            raise ValueError(f"there may be at most {_core.max_steps:,}, not {found.size:,}")
        with np.errstate(invalid="ignore", over="ignore"):
            result = np.ma.filled(found.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if result.ndim != 1:
        raise InputError(f"{name} must have one dimension, but the shape is {result.shape}")
    return np.require(result, requirements=["C", "A"])


def each(name: str, values: Floats, holds: NDArray[np.bool_], rule: str) -> Floats:
    """Accept a non-empty array whose entries are all finite and follow a rule."""
    if not len(values):
        raise InputError(f"{name} must not be empty")
    good = holds & np.isfinite(values)
    if not good.all():
        i = int(good.argmin())
        raise InputError(f"{name}[{i}] must be {rule}, but is {values[i]:g}")
    return values


def probabilities(name: str, values: ArrayLike) -> Floats:
    """Accept an array of numbers from 0 to 1."""
    found = array(name, values)
    return each(name, found, (found >= 0) & (found <= 1), "between 0 and 1")


def several(value: Any) -> list[Any]:
    """Accept one value, or a list, tuple or array of them."""
    return list(value) if isinstance(value, list | tuple) or np.ndim(value) else [value]
