"""The fits of many assets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from hestoncore._base.lazy import pd
from hestoncore._fit.many.register import Ledger
from hestoncore._fit.result import Fit
from hestoncore._load import load


class Portfolio(Mapping[Any, Fit]):
    """The result of `fit_many`: a mapping from each asset's name to its fit.

    With an output folder, a fit is loaded each time that it is asked for.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    @property
    def errors(self) -> dict[Any, str]:
        """Why each of the other assets has no fit, by name."""
        return dict(self._ledger.errors)

    @property
    def _fixed_prices(self) -> dict[Any, float]:
        """Of the assets that have no fit because they never move. A book takes those too."""
        return dict(self._ledger.fixed)

    def __getitem__(self, name: Any) -> Fit:
        if name in self._ledger.errors:
            raise KeyError(f"{name!r} has no fit: {self.errors[name]}")
        if self._ledger.folder is None:
            return self._ledger.fits[name]
        fit: Fit = load(self._ledger.folder / self._ledger.rows[name]["file"])
        return fit

    def __contains__(self, name: object) -> bool:
        return name in self._ledger.rows

    def __iter__(self) -> Iterator[Any]:
        return (name for name in self._ledger.names if name in self._ledger.rows)

    def __len__(self) -> int:
        return len(self._ledger.rows)

    def summary(self) -> pd.DataFrame:
        """Tabulate every asset: its status, its parameters' means and sds, and any message."""
        return self._ledger.summary()

    def __repr__(self) -> str:
        doubtful = sum(not row["converged"] for row in self._ledger.rows.values())
        reused = sum(row["status"] == "reused" for row in self._ledger.rows.values())
        return (
            f"{len(self):,} fit(s), of which {reused:,} were reused and {doubtful:,} did not "
            f"converge; {len(self.errors):,} asset(s) failed"
        )
