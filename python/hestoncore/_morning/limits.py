"""A desk's limits, and how much of each is used."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._book.greeks import GREEKS, VEGA_SPANS
from hestoncore._io.dates.labels import text_of
from hestoncore._io.files.cells import opened
from hestoncore._io.headings import plain
from hestoncore._io.roles import Vocabulary, heading_of
from hestoncore._io.tables.headed import headed
from hestoncore._io.tables.numbers import scale_of, without_suffix

MEASURES = "value_at_risk", "expected_shortfall", "exposure", *GREEKS, *VEGA_SPANS
LIMIT_HEADINGS = Vocabulary(measure="measure", by="by", name="name", limit="limit", note="note")
_SHORT = {"var": "value_at_risk", "es": "expected_shortfall"}


class Limit(NamedTuple):
    """On the whole book, or with `by` on the group of that `name`, or with no name on each."""

    measure: str
    by: str
    name: str
    limit: float


class Use(NamedTuple):
    """A figure beside its limit. Exposures and Greeks count either way."""

    measure: str
    by: str
    name: str
    limit: float
    value: float
    is_passed: bool


def read_limits(source: Any, decimal: str | None) -> list[Limit]:
    """Take a file, a table, or a list of its rows as mappings."""
    given = pd.DataFrame(source) if isinstance(source, list | tuple) else source
    with opened(given, None, None, None) as found:
        table, roles = headed(found, LIMIT_HEADINGS, ("measure", "limit"), decimal)
        cells = table.cells(roles["limit"])
        if "%" in f"{cells} {table.fields[roles['limit']]}":
            raise InputError("a limit is money, and not a percentage")
        scale = heading_of(table.fields[roles["limit"]]).scale
        sizes = table.numbers(roles["limit"], list(map(without_suffix, cells)), "limit")
        texts = [
            [text_of(x).strip() for x in table.cells(roles[k])] if k in roles else [""] * len(table)
            for k in Limit._fields[:3]
        ]
        limits = []
        for row, (measure, by, name) in enumerate(zip(*texts, strict=True)):
            where, size = table.where(row), float(sizes[row] * scale * scale_of(cells[row]))
            key = plain(measure.lower()).replace(" ", "_")
            key = checks.choice(f"the measure {where}", _SHORT.get(key, key), MEASURES)
            if not 0 <= size < math.inf:
                raise InputError(f"the limit {where} must be an amount of zero or more")
            if name and not by:
                raise InputError(f"the limit {where} needs in 'by' the column that has {name!r}")
            limits.append(Limit(key, by.lower(), name, size))
    return limits


def uses_of(limits: Sequence[Limit], figures: Mapping[str, pd.DataFrame]) -> list[Use]:
    """Take a table of the measures for each `by`, and for the whole under the empty one."""
    found, named = [], {x[:3] for x in limits if x.name}
    for measure, by, name, limit in limits:
        values = figures[by][measure].dropna()
        if name and name not in values.index:
            warn(f"no position has the {by} {name!r}, so its limit is on nothing", DataWarning)
        # A group's own limit stands in place of the one for each.
        for group in [name] if name else [x for x in values.index if (measure, by, x) not in named]:
            value = float(values.get(group, 0))
            size = value if measure in MEASURES[:2] else abs(value)
            found.append(Use(measure, by, group, limit, value, size > limit))
    return found
