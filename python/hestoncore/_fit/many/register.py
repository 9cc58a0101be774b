"""The record that `fit_many` keeps of its assets, in memory or in a folder."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hestoncore._base.lazy import pd
from hestoncore._fit import filtered
from hestoncore._fit.departure import bias_warning
from hestoncore._fit.result import Fit, posterior_of


def file_name(name: str) -> str:
    """Name an asset's file: safe, and distinct even where capitals are not."""
    if re.fullmatch(r"(?!(CON|PRN|AUX|NUL|COM\d|LPT\d)\b)[A-Z0-9][A-Z0-9._-]{0,59}", name):
        return f"{name}.fit"
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:12]
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}+{digest}.fit"


@dataclass(eq=False)
class Register:
    """A row for each asset that has a fit, and an error for each that has none."""

    names: list[Any]
    folder: Path | None
    errors: dict[Any, str] = field(default_factory=dict)
    rows: dict[Any, dict[str, Any]] = field(default_factory=dict)
    #: Of those with an error, the prices that never move.
    fixed: dict[Any, float] = field(default_factory=dict)
    #: Empty if they are in the folder.
    fits: dict[Any, Fit] = field(default_factory=dict)

    def add(self, name: Any, fit: Fit, status: str, notes: list[str]) -> None:
        """Record a fit."""
        bias = bias_warning(filtered.quick_shifts(posterior_of(fit)))
        self.rows[name] = {
            "status": status,
            "converged": fit.converged,
            "returns": len(posterior_of(fit).series.prices) - 1,
            **posterior_of(fit).means,
            **{f"{k}_sd": float(draws.std()) for k, draws in fit.draws.items()},
            "message": "; ".join(
                dict.fromkeys([*fit.doubts, *fit.data_warnings, *notes, *filter(None, [bias])])
            ),
        }
        if self.folder is None:
            self.fits[name] = fit
        else:
            self.rows[name]["file"] = file_name(str(name))

    def summary(self) -> pd.DataFrame:
        """Tabulate every asset: its status, its parameters' means and sds, and any message."""
        failed = {name: {"status": "failed", "message": why} for name, why in self.errors.items()}
        rows = {**self.rows, **failed}
        names = [name for name in self.names if name in rows]
        index = pd.Index(names, name="name", tupleize_cols=False)
        first = next(iter(rows.values()), {})
        return pd.DataFrame([rows[name] for name in names], index, list(first))
