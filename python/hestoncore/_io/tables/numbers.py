"""Reading a column of numbers, with one decimal mark for all of it."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._io.currencies import currency_of

#: Text, or a number that a workbook stores as one.
Cell: TypeAlias = str | float

_MISSING = re.compile(
    r"[-–—.?*]*|#.*|<?n[./]?[ad]\.?>?|nan|nat|null|nil|none|missing|\\n|k\.a\.", re.IGNORECASE
)
_SIGN = r"(?:[A-Z]{0,3}[$¢-¥\u20a0-\u20c0元円원]|[A-Z]{3}|GBp|kr\.?|Fr\.?|Rs\.?|zł|Kč|Ft|руб\.?)"
_NUMBER = re.compile(
    rf"(\()?([-+])? ?(?:{_SIGN} ?)?(\()?([-+])?([.,]?\d(?:[\d.,]|[ '’](?=\d{{3}}\b))*)"
    rf"([eE][-+]?\d+)?(?: ?{_SIGN})?(-)?\)?"
)
#: The digits that each decimal mark allows. Groups of two are the Indian style.
_FORMS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}]\d{{2,3}})*[{group}]\d{{3}})([{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_SUFFIXES = {"%": 0.01, "K": 1e3, "M": 1e6, "MM": 1e6, "B": 1e9, "BN": 1e9}
_SUFFIX = re.compile(rf"(?i)(?<=\d) ?({'|'.join(_SUFFIXES)})(\)?)$")
_SHAPE = str.maketrans("0123456789\1", "1" * 10 + "0")
_PLAIN = re.compile(r"-?[01][01.,]*([eE][-+]?[01]+)?")


def as_cell(value: object) -> Cell:
    """Keep a stored number, and write anything else as text."""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return "" if value != value else float(value)
    return "" if value is None else str(value)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a usual mark for no value."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under some decimal mark."""
    return not is_missing(cell) and bool(readings(cell))


def readings(cell: Cell) -> dict[str, float]:
    """Return the cell's value under each decimal mark that fits it."""
    if isinstance(cell, float) or is_missing(cell):
        return dict.fromkeys(_FORMS, cell if isinstance(cell, float) else math.nan)
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    found = _NUMBER.fullmatch(text.lstrip("'=").strip('"'))
    # Three capitals before the digits must be a currency: CLH24 is a future.
    is_name = re.match(r"[A-Z]{3}\d", text) and not currency_of(text[:3], is_announced=True)
    if found is None or is_name or text.count("(") != text.count(")"):
        return {}
    digits, exponent = re.sub("[ '’]", "", found[5]), found[6] or ""
    sign = "-" if {"(", "-"} & set(found.group(1, 2, 3, 4, 7)) else ""
    return {
        mark: float(sign + digits.replace(group, "").replace(mark, ".") + exponent)
        for mark, group in (".,", ",.")
        if _FORMS[mark].fullmatch(digits)
    }


def hinted_mark(cells: Iterable[Cell]) -> str | None:
    """Return the decimal mark that cells such as "8,73M" or "-0.11%" prove, if they agree."""
    found = (readings(cell.rstrip("%KMBkmb ")) for cell in cells if isinstance(cell, str))
    marks = {mark for one in found if len(one) == 1 for mark in one}
    return marks.pop() if len(marks) == 1 else None


def read_numbers(
    cells: Sequence[Cell],
    what: Callable[[int], str],
    decimal: str | None,
    hint: Callable[[], str | None],
    *,
    is_series: bool,
) -> Floats:
    """Read a column. `what` names a row's cell, and `hint` gives a mark if both would do."""
    if not cells:
        return np.zeros(0)
    texts: Any = (
        cells
        if set(map(type, cells)) == {str}
        else [x if isinstance(x, str) else "" for x in cells]
    )
    joined = "\0" + "\0".join(texts)
    # Plain numbers of one shape allow the same marks. A leading zero starts no group of thousands.
    shapes = joined.replace("\x000", "\0\1").replace("-0", "-\1").translate(_SHAPE).split("\0")[1:]
    distinct = set(shapes)
    plain = {shape: readings(shape) for shape in distinct if _PLAIN.fullmatch(shape)}
    odd = [i for i, x in enumerate(shapes) if x not in plain] if distinct - plain.keys() else []
    known = {cell: readings(cell) for cell in {cells[i] for i in odd}}
    marks = [
        m for m in decimal or _FORMS if all(m in one for one in (*plain.values(), *known.values()))
    ]
    if not marks or len(shapes) != len(cells):
        known = {cell: readings(cell) for cell in set(cells)}
        usual = decimal or max(_FORMS, key=lambda mark: sum(mark in r for r in known.values()))
        i = next(i for i, cell in enumerate(cells) if usual not in known[cell])
        fault = (
            f"does not have the decimal mark {usual!r}" if known[cells[i]] else "is not a number"
        )
        raise InputError(f"{what(i)} {fault}")

    def read(mark: str) -> Floats:
        numbers: list[Any] = (
            joined[1:].replace(".,".replace(mark, ""), "").replace(mark, ".").split("\0")
        )
        for i in odd:
            numbers[i] = known[cells[i]][mark]
        return np.fromiter(map(float, numbers), float, len(numbers))

    values = {mark: read(mark) for mark in marks}
    if len(marks) == 1 or np.array_equal(values["."], values[","], equal_nan=True):
        return values[marks[0]]
    # The wrong mark makes a series of prices leap a thousandfold between "999" and "1.001".
    smooth = [m for m, x in values.items() if np.all(np.abs(np.diff(np.log(x[x > 0]))) < 5)]
    if mark := smooth[0] if is_series and len(smooth) == 1 else hint():
        return values[mark]
    i = int(np.argmax(np.abs(values["."] - values[","]) > 0))
    choices = " or ".join(f"{x[i]:g}" for x in values.values())
    raise InputError(f"{what(i)} may be {choices}; set `decimal` to '.' or ','")


def without_suffix(cell: Any) -> Any:
    """Drop a size's own unit, as in 5% or 1.5M."""
    return _SUFFIX.sub(r"\2", cell) if isinstance(cell, str) else cell


def scale_of(cell: Any, usual: float = 1) -> float:
    """Return that unit."""
    found = _SUFFIX.search(cell) if isinstance(cell, str) else None
    return _SUFFIXES[found[1].upper()] if found else usual
