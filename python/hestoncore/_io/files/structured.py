"""The table inside a JSON or Parquet file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import optional_import, pd
from hestoncore._base.words import listed
from hestoncore._io import headings
from hestoncore._io.dates.column import is_date
from hestoncore._io.files.rows import Rows, check_size
from hestoncore._io.files.workbook import blaming
from hestoncore._io.tables.numbers import as_cell

_HEADING_KEYS = "columns", "column_names", "fields", "headers"


class _Table(NamedTuple):
    key: str
    names: list[str]
    records: Sequence[Sequence[Any]]

    def rows(self) -> Rows:
        """Count the records as lines from one."""
        return Rows.of(enumerate(map(as_cell, x) for x in (self.names, *self.records)))


def parquet(source: IO[bytes]) -> pd.DataFrame:
    """Read the columns in their own types, and text as categories, so that few objects are made."""
    arrow = optional_import("pyarrow", "reading Parquet", "parquet")
    reader = optional_import("pyarrow.parquet", "reading Parquet", "parquet")
    with blaming("the Parquet file"):
        about = reader.read_metadata(source)
        check_size(about.num_rows * about.num_columns)
        texts = [x.path for x in about.schema if x.physical_type == "BYTE_ARRAY"]
        file = reader.ParquetFile(source, metadata=about, read_dictionary=texts)
        table = file.read(use_threads=False)
        for j, field in enumerate(table.schema):
            if arrow.types.is_decimal(field.type):
                table = table.set_column(j, field.name, table[j].cast("float64"))
        frame: pd.DataFrame = table.to_pandas(
            date_as_object=False, split_blocks=True, self_destruct=True, use_threads=False
        )
    return frame


def is_json(text: str) -> bool:
    """Whether text starts as JSON does, and not as a title or a heading in brackets."""
    start = "".join(text[:1000].split())
    return start.startswith(('{"', "[{", "[[", "{}", "[]")) or (
        start[:1] == "[" and text.rstrip()[-1] == "]" and start[1:2] in '-"0123456789'
    )


def from_json(text: str) -> Rows:
    """Find the longest table in a document, or in a document per line."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = json.loads("[" + ",".join(filter(str.strip, text.split("\n"))) + "]")
        tables = [table for table in _tables(document, "") if table.records]
        tables = tables or list(_lone_record(document))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is damaged: {error}") from None
    dated = [x for x in tables if x._replace(records=x.records[:5]).rows().regularity()] or tables
    if not dated:
        raise InputError(f"its JSON holds no table; it begins {' '.join(text[:80].split())!r}")
    longest = max(dated, key=lambda table: len(table.records))
    # Tables of one form are assets by their keys, unless a key announces prices.
    alike = [
        x for x in dated if (x.names, len(x.records[0])) == (longest.names, len(longest.records[0]))
    ]
    alike = [x for x in alike if headings.rank(x.key) > 0] or alike
    if len(alike) == 1:
        return alike[0].rows()
    if len({x.key for x in alike}) < len(alike):
        raise InputError(f"its JSON holds several tables, under {listed(x.key for x in alike[:8])}")
    records = [[*record, x.key] for x in alike for record in x.records]
    return _Table("", longest.names and [*longest.names, "ticker"], records).rows()


def _lone_record(document: Any) -> Iterator[_Table]:
    """Take a list of one record, or names with a number each."""
    if isinstance(document, list) and document and isinstance(document[0], dict):
        yield _from_records("", document)
    elif isinstance(document, dict) and {int, float} >= set(map(type, document.values())) != set():
        yield _Table("", [], list(document.items()))


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield what is not a mapping, under its path. A list of one mapping is that mapping."""
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
        value = value[0]
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _from_records(key: str, records: Sequence[Any]) -> _Table:
    flat = [dict(_leaves(record)) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    check_size(len(names) * len(flat))
    return _Table(key, names, [[record.get(name) for name in names] for record in flat])


def _is_keyed_by_row(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and bool(value)
        and all(k.isdecimal() or is_date(k, bare=True) for k in list(value)[:20])
    )


def _is_column(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) > 1
        and not any(isinstance(x, list | dict) for x in value)
    )


def _tables(value: Any, key: str) -> Iterator[_Table]:
    if _is_column(value):
        yield _Table(key, [key] if key else [], [[x] for x in value])
    elif isinstance(value, list) and value and all(isinstance(x, list) for x in value):
        yield _Table(key, [], value)
    elif isinstance(value, list) and len(value) == 1:
        yield from _tables(value[0], key)
    elif isinstance(value, list) and all(isinstance(x, dict) for x in value):
        if any(
            isinstance(x, list) and len(x) > len(value)
            for record in value[:1]
            for x in record.values()
        ):
            for record in value:
                name = next((str(x) for k, x in record.items() if headings.is_ticker(k)), key)
                yield from (table._replace(key=name) for table in _tables(record, key))
        else:
            yield _from_records(key, value)
    elif isinstance(value, dict):
        yield from _tables_of_mapping(value, key)


def _in_split_layout(value: dict[str, Any], key: str) -> _Table:
    """Take a frame or a series as pandas writes it. An index that only counts rows is dropped."""
    names = [
        tuple(x) if isinstance(x, list) else x for x in value.get("columns", [value.get("name")])
    ]
    index = [] if value["index"] == list(range(len(value["data"]))) else value["index"]
    labels = [checks.several(x) for x in index] or [[]] * len(value["data"])
    records = [[*k, *checks.several(x)] for k, x in zip(labels, value["data"], strict=True)]
    width = len(labels[0]) if labels else 0
    return _Table(key, [""] * width + ["" if x is None else str(x) for x in names], records)


def _tables_of_mapping(value: dict[str, Any], key: str) -> Iterator[_Table]:
    if {"index", "data"} <= value.keys() <= {"index", "data", "name", "columns"}:
        yield _in_split_layout(value, key)
        return
    if value and all(map(_is_keyed_by_row, value.values())):
        keys = dict.fromkeys(k for column in value.values() for k in column)
        yield _Table(
            key, ["", *value], [[k, *(column.get(k) for column in value.values())] for k in keys]
        )
        return
    if _is_keyed_by_row(value) and not any(isinstance(x, list) for x in value.values()):
        yield _from_records(
            key,
            [
                {"": k, **(x if isinstance(x, dict) else {key or "value": x})}
                for k, x in value.items()
            ],
        )
        return
    names: list[Any] = next((value[k] for k in _HEADING_KEYS if isinstance(value.get(k), list)), [])
    names = [str(x.get("name")) if isinstance(x, dict) else str(x) for x in names]
    leaves = {k: x for k, x in _leaves(value) if _is_column(x) and k not in _HEADING_KEYS}
    count = max(map(len, leaves.values()), default=0)
    columns = {k.rpartition(".")[2]: x for k, x in leaves.items() if len(x) == count}
    if len(columns) > 1 and any(_is_column(x) and len(x) == count for x in value.values()):
        yield _Table(key, list(columns), list(zip(*columns.values(), strict=True)))
        return
    for name, item in value.items():
        for table in _tables(item, name) if name not in _HEADING_KEYS else ():
            yield table if table.names or not names else _Table(key, names, table.records)
