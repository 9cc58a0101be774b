"""The terms of many options, from numbers, arrays or pandas objects, and their labels."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd

#: Values by their time in years from now, as a mapping, a Series or pairs.
Schedule: TypeAlias = Any
Pairs: TypeAlias = tuple[tuple[float, float], ...]

#: Each argument that is one of two words. The core takes whether it is the second.
_WORDS = {"kind": ("call", "put"), "exercise": ("european", "american")}
_FLAGS = {(name, word): np.array(bool(i)) for name in _WORDS for i, word in enumerate(_WORDS[name])}
_FLOAT = np.dtype(float)


class Terms:
    """Arguments broadcast together. Each of the `arrays` has one entry, or `count`."""

    __slots__ = "arrays", "axes", "count", "shape"

    def __init__(self, **given: Any) -> None:
        self.arrays: list[NDArray[Any]] = []
        self.axes: list[Any] = []
        self.shape: tuple[int, ...] = ()
        are_alike = True
        for name, value in given.items():
            if type(value) is str and (name, value) in _FLAGS:
                self.arrays.append(_FLAGS[name, value])
                continue
            if type(value) is not np.ndarray or value.dtype is not _FLOAT or name in _WORDS:
                self._keep_labels(name, value)
                array = _flags(name, value) if name in _WORDS else _numbers(name, value)
            else:
                array = value
            if array.ndim:
                are_alike = are_alike and self.shape in ((), array.shape)
                self.shape = array.shape
            self.arrays.append(array)
        if not are_alike:
            self._broadcast(given)
        self.count = math.prod(self.shape)

    def _keep_labels(self, name: str, value: Any) -> None:
        if "pandas" not in sys.modules or not isinstance(value, pd.Series | pd.DataFrame):
            return
        # As in NumPy, a Series lies along a frame's columns.
        if not all(x.equals(y) for x, y in zip(value.axes[::-1], self.axes[::-1], strict=False)):
            raise InputError(f"{name} has other labels than the arguments before it; align them")
        self.axes = max(self.axes, value.axes, key=len)

    def _broadcast(self, given: Mapping[str, Any]) -> None:
        try:
            self.shape = np.broadcast_shapes(*(x.shape for x in self.arrays))
        except ValueError:
            shapes = (f"{k} {x.shape}" for k, x in zip(given, self.arrays, strict=True) if x.ndim)
            raise InputError(
                f"the shapes do not broadcast: {', '.join(shapes)}; for a table, give one of them "
                "as a column, as in years[:, None]"
            ) from None
        self.arrays = [x if x.size == 1 else np.broadcast_to(x, self.shape) for x in self.arrays]

    def shaped(self, values: Floats, name: str) -> Any:
        """Give a value for each option the arguments' shape and labels."""
        if not self.shape:
            return float(values[0])
        if len(self.shape) > 1:
            values = values.reshape(self.shape)
        if not self.axes or len(self.shape) > 2:
            return values
        if len(self.shape) == 1:
            return pd.Series(values, self._labels()[0], name=name)
        return pd.DataFrame(values, *self._labels())

    def index(self) -> Any:
        """Return a label for each option in turn, or None for its position."""
        if len(self.shape) > 1:
            return pd.MultiIndex.from_product([x.to_flat_index() for x in self._labels()])
        return self._labels()[0] if self.axes else None

    def place(self, position: int) -> str:
        """Say which option has this position."""
        index = self.index()
        return f"position {position:,}" if index is None else repr(index[[position]].tolist()[0])

    def _labels(self) -> list[Any]:
        own = [()] * (len(self.shape) - len(self.axes)) + self.axes
        pairs = zip(own, self.shape, strict=True)
        return [
            x if isinstance(x, pd.Index) and len(x) == n else pd.RangeIndex(n) for x, n in pairs
        ]


def _numbers(name: str, value: Any) -> Floats:
    if type(value) is float:
        return np.array(value)
    try:
        if hasattr(value, "to_numpy") and np.asarray(value).dtype.kind == "O":
            value = value.astype("Float64").to_numpy(float, na_value=np.nan)
        found = np.asanyarray(value)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    if found.dtype.kind == "O" and any(isinstance(x, str) for x in found.flat):
        raise InputError(f"{name} must be real numbers, and not text")
    return checks.array(name, found.ravel()).reshape(found.shape)


def _flags(name: str, value: Any) -> NDArray[np.bool_]:
    words, found = _WORDS[name], np.asarray(value)
    if found.dtype.kind != "U":
        found = found.astype(str)
    second = np.asarray(found == words[1])
    if not (is_known := second | (found == words[0])).all():
        spelled = {k: word for word in words for k in (word, word[0])}
        for text in map(str, np.unique(found[~is_known])):
            word = checks.choice(name, spelled.get(text.strip().lower(), text), words)
            second = second | ((found == text) & (word == words[1]))
    return second


def pairs_of(name: str, given: Schedule) -> Pairs:
    """Accept values by their time in years, and put them in order."""
    try:
        items = [(years, x) for years, x in (given.items() if hasattr(given, "items") else given)]
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must give values by their time in years, such as {{0.5: 0.03, 2: 0.04}}, but "
            f"is {given!r}"
        ) from None
    times = f"each time of {name}, in years from now,"
    return tuple(sorted((checks.number(times, t), checks.number(name, x)) for t, x in items))
