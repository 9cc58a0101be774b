"""An option's cash dividends, from the columns ``cash_dividend`` and ``ex_date``.

A cell may hold several, as a list or with semicolons between them. One amount serves every date.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._io.dates.column import read_dates
from hestoncore._io.tables.numbers import readings


def paired(cells: Mapping[str, Any]) -> list[tuple[Any, float]]:
    """Return each ex-date, as it was given, with its amount for one share."""
    if "cash_dividend" not in cells:
        return []
    dates, amounts = (_several(cells.get(k, ())) for k in ("ex_date", "cash_dividend"))
    if not any(amounts):
        return []
    if not dates or len(amounts) not in (1, len(dates)):
        raise InputError("it needs an ex_date for each cash_dividend")
    amounts = [checks.number("its cash_dividend", x) for x in amounts]
    return list(zip(dates, amounts * (len(dates) // len(amounts)), strict=True))


def read_dividends(rows: list[dict[str, Any]], mark: str, date_order: str | None) -> None:
    """Turn the texts into dates and numbers. An amount that is none stays, and is refused later."""
    texts = [x for row in rows for x in _several(row.get("ex_date", ())) if isinstance(x, str)]
    dates = read_dates(texts, lambda _: "among the ex-dates", date_order) if texts else ()
    known = dict(zip(texts, dates, strict=True))
    for row in rows:
        for key in row.keys() & {"ex_date", "cash_dividend"}:
            own = [
                x if not isinstance(x, str) else known[x] if key == "ex_date" else _amount(x, mark)
                for x in _several(row[key])
            ]
            row[key] = own[0] if len(own) == 1 else tuple(own)


def _amount(text: str, mark: str) -> Any:
    found = {} if text.endswith("%") else readings(text)
    return found.get(mark, next(iter(found.values()), text))


def _several(cell: Any) -> list[Any]:
    if isinstance(cell, str):
        return [x.strip() for x in cell.split(";") if x.strip()]
    return checks.several(cell)
