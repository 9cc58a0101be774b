"""The fits of many assets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from hestoncore._base.lazy import pd
from hestoncore._fit.many.register import Register
from hestoncore._fit.result import Fit, load_fit


class Fits(Mapping[Any, Fit]):
    """The result of `fit_many`: a mapping from each asset's name to its fit.

    With an output folder, a fit is loaded each time that it is asked for.
    """

    def __init__(self, register: Register) -> None:
        self._register = register

    @property
    def errors(self) -> dict[Any, str]:
        """Why each of the other assets has no fit, by name."""
        return dict(self._register.errors)

    @property
    def _fixed_prices(self) -> dict[Any, float]:
        """Of the assets that have no fit because they never move. A book takes those too."""
        return dict(self._register.fixed)

    def __getitem__(self, name: Any) -> Fit:
        if name in self._register.errors:
            raise KeyError(f"{name!r} has no fit: {self.errors[name]}")
        if self._register.folder is None:
            return self._register.fits[name]
        return load_fit(self._register.folder / self._register.rows[name]["file"])

    def __contains__(self, name: object) -> bool:
        return name in self._register.rows

    def __iter__(self) -> Iterator[Any]:
        return (name for name in self._register.names if name in self._register.rows)

    def __len__(self) -> int:
        return len(self._register.rows)

    def summary(self) -> pd.DataFrame:
        """Tabulate every asset: its status, its parameters' means and sds, and any message."""
        return self._register.summary()

    def __repr__(self) -> str:
        doubtful = sum(not row["converged"] for row in self._register.rows.values())
        reused = sum(row["status"] == "reused" for row in self._register.rows.values())
        return (
            f"{len(self):,} fit(s), of which {reused:,} were reused and {doubtful:,} did not "
            f"converge; {len(self.errors):,} asset(s) failed"
        )


#: Its name in earlier releases.
Portfolio = Fits
