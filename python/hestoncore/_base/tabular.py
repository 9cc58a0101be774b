"""Tables as JSON and as CSV."""

from __future__ import annotations

import json
from typing import Any

from hestoncore._base.lazy import pd
from hestoncore._base.words import printable


def plain_table(table: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    """Map rows to columns to values, with None for what is not finite."""
    text = json.dumps(table.to_dict(orient="index"))
    return dict(json.loads(text, parse_constant=lambda _: None))


def summary_csv(table: pd.DataFrame) -> str:
    """Write a table as CSV, in which a user's text stays text."""

    def as_text(cell: Any) -> Any:
        """Keep a spreadsheet from reading text as a formula."""
        if not isinstance(cell, str):
            return cell
        cell = printable(cell)
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    table = table.rename(index=str).reset_index()
    if "returns" in table:
        table = table.astype({"returns": "Int64"})
    # Quoting every text keeps it in one cell whichever separator the spreadsheet expects.
    return table.astype(object).map(as_text).to_csv(index=False, quoting=2)
