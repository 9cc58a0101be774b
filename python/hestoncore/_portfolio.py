"""The fits of many assets, in memory or in a folder."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hestoncore import _text
from hestoncore._files import replacing
from hestoncore._load import load
from hestoncore._result import Fit

if TYPE_CHECKING:
    import pandas as pd


def file_name(name: str) -> str:
    """Name an asset's file: safe, and distinct even where capitals are not."""
    if re.fullmatch(r"(?!(CON|PRN|AUX|NUL|COM\d|LPT\d)\b)[A-Z0-9][A-Z0-9._-]{0,59}", name):
        return f"{name}.fit"
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:12]
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}+{digest}.fit"


@dataclass(eq=False, repr=False)
class Portfolio(Mapping[Any, Fit]):
    """The result of `fit_many`: a mapping from each asset's name to its fit.

    With an output folder, a fit is loaded each time that it is asked for.

    Attributes
    ----------
    errors
        Why each of the other assets has no fit, by name.
    """

    _names: list[Any]
    _folder: Path | None
    errors: dict[Any, str] = field(default_factory=dict)
    _rows: dict[Any, dict[str, Any]] = field(default_factory=dict)
    _fits: dict[Any, Fit] = field(default_factory=dict)

    def _add(self, name: Any, fit: Fit, status: str, notes: list[str]) -> None:
        self._rows[name] = {
            "status": status,
            "converged": fit.converged,
            "returns": len(fit._series.prices) - 1,
            **fit._means,
            **{f"{k}_sd": float(draws.std()) for k, draws in fit.draws.items()},
            "message": "; ".join(dict.fromkeys([*fit.doubts, *fit.data_warnings, *notes])),
        }
        if self._folder is None:
            self._fits[name] = fit
        else:
            self._rows[name]["file"] = file_name(str(name))

    def __getitem__(self, name: Any) -> Fit:
        if name in self.errors:
            raise KeyError(f"{name!r} has no fit: {self.errors[name]}")
        if self._folder is None:
            return self._fits[name]
        fit: Fit = load(self._folder / self._rows[name]["file"])
        return fit

    def __contains__(self, name: object) -> bool:
        return name in self._rows

    def __iter__(self) -> Iterator[Any]:
        return (name for name in self._names if name in self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def summary(self) -> pd.DataFrame:
        """Tabulate every asset: its status, its parameters' means and spreads, and any message."""
        import pandas as pd

        failed = {name: {"status": "failed", "message": why} for name, why in self.errors.items()}
        rows = {**self._rows, **failed}
        names = [name for name in self._names if name in rows]
        index = pd.Index(names, name="name", tupleize_cols=False)
        first = next(iter(rows.values()), {})
        return pd.DataFrame([rows[name] for name in names], index, list(first))

    def _csv(self) -> str:
        def as_text(cell: Any) -> Any:
            """Keep a spreadsheet from reading text as a formula."""
            if not isinstance(cell, str):
                return cell
            cell = _text.printable(cell)
            return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell

        table = self.summary().rename(index=str).reset_index()
        if "returns" in table:
            table = table.astype({"returns": "Int64"})
        # Quoting every text keeps it in one cell whichever separator the spreadsheet expects.
        return table.astype(object).map(as_text).to_csv(index=False, quoting=2)

    def _write_summary(self) -> None:
        if self._folder is not None:
            with replacing(self._folder / "summary.csv") as file:
                file.write(self._csv().encode("utf-8-sig"))

    def __repr__(self) -> str:
        doubtful = sum(not row["converged"] for row in self._rows.values())
        reused = sum(row["status"] == "reused" for row in self._rows.values())
        return (
            f"{len(self):,} fit(s), of which {reused:,} were reused and {doubtful:,} did not "
            f"converge; {len(self.errors):,} asset(s) failed"
        )
