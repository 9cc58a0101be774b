"""The roles of columns: those that the user states, and those that whole headings give."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._io.currencies import currency_in
from hestoncore._io.headings import plain

#: By role: a heading, or a position from zero.
Stated: TypeAlias = Mapping[str, str | int]
_SCALES = {"000": 1e3, "000s": 1e3, "thousands": 1e3, "tsd": 1e3}
_SCALES |= dict.fromkeys(["million", "millions", "mm", "mn", "mio"], 1e6)
_PERCENT = {"percent", "pct"}


def checked_roles(columns: Any, roles: Collection[str]) -> dict[str, str | int]:
    """Accept `columns`, whose keys must be among the roles."""
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError(f"columns must map roles to headings, but is {columns!r}")
    return {checks.choice("a column's role", k, roles): x for k, x in (columns or {}).items()}


def by_file(
    columns: Iterable[tuple[str, str | int]],
    files: Collection[str],
    positions: Collection[str] = (),
) -> dict[str, dict[str, str | int]]:
    """Sort roles such as "events.date". A bare one is the prices', unless `positions` has it."""
    found: dict[str, dict[str, str | int]] = {}
    for key, heading in columns:
        file, _, role = key.rpartition(".")
        file = checks.choice(
            "a column's file", file or ("positions" if role in positions else "prices"), files
        )
        found.setdefault(file, {})[role] = heading
    return found


def stating(role: str, headings: Iterable[str]) -> str:
    """Write the mapping that would settle a doubt, with the first heading, and name any others."""
    first, *rest = [*(x[:60] for x in headings)][:30] or ["HEADING"]
    others = f" (or {', '.join(map(repr, rest))})" * bool(rest)
    return f"set columns={{{role!r}: {first!r}}}{others}"


class Heading(NamedTuple):
    """A heading without its units, as in "Market Value (USD 000s)"."""

    key: str
    scale: float
    is_percent: bool
    #: What else stands in brackets.
    note: str


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    """Set a heading's units apart. Case, spaces and punctuation do not count."""
    outer, _, inner = text.replace("[", "(").partition("(")

    def own(part: str) -> str:
        # The key has no code of a currency, which `currency_in` finds.
        words = plain(re.sub(r"[A-Za-z]+", lambda x: x[0] * (not currency_in(x[0])), part)).split()
        return "".join(x for x in words if x not in {*_SCALES, *_PERCENT, "in"})

    words = plain(text).split()
    scale = max(_SCALES.get(x, 1) for x in ["", *words])
    return Heading(own(outer), scale, bool(_PERCENT & {*words}), own(inner))


class Vocabulary:
    """For each role, the whole headings that give it, the best first. An underscore is a space."""

    def __init__(self, **headings: str) -> None:
        self.headings = {role: text.split() for role, text in headings.items()}
        self._keys = {k: [heading_of(x).key for x in own] for k, own in self.headings.items()}

    def find(self, role: str, fields: Mapping[int, str], *, any_note: bool = False) -> list[int]:
        """List the columns so headed, the best first. A note in brackets must be such a heading."""
        keys, own = self._keys[role], {j: heading_of(x) for j, x in fields.items()}
        found = [j for j, x in own.items() if x.key in keys and (any_note or x.note in ["", *keys])]
        return sorted(found, key=lambda j: keys.index(own[j].key))

    def knows(self, heading: str, *roles: str) -> bool:
        """Whether a heading gives one of these roles, or by default any."""
        return any(self.find(role, {0: heading}) for role in roles or self._keys)
