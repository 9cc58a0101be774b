"""The result of a calibration."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from hestoncore._base import archive, checks
from hestoncore._base.errors import ModelWarning, warn
from hestoncore._base.figures import drawn
from hestoncore._base.files import Place, replacing
from hestoncore._base.lazy import pd
from hestoncore._options import page, quantlib, saved, text
from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.plots import KINDS
from hestoncore._options.pricer import Pricer


class Calibration:
    """A model fitted to option quotes, as returned by `calibrate`. Print it for a summary."""

    def __init__(self, calibrated: Calibrated) -> None:
        self._calibrated = calibrated

    @property
    def pricer(self) -> Pricer:
        """The best fit, with the chain's own forwards and discounts, interpolated."""
        return self._calibrated.pricer

    @property
    def model(self) -> str:
        """As used."""
        return self._calibrated.model

    @property
    def date(self) -> pd.Timestamp:
        """When the quotes were taken."""
        return self._calibrated.date

    @property
    def seed(self) -> int:
        """As used, or as drawn."""
        return self._calibrated.seed

    @property
    def error(self) -> float:
        """The root mean square of the errors in volatility, from a delta of 5% to 95%."""
        return self._calibrated.error

    @property
    def converged(self) -> bool:
        """Whether the search ended at a best fit."""
        return self._calibrated.estimate.converged

    @property
    def quotes(self) -> pd.DataFrame:
        """The chain, with ``years``, ``forward``, ``discount``, ``volatility`` and ``fitted``.

        ``used`` marks the rows that were fitted, and ``reason`` says why each other was not.
        """
        return self._calibrated.table.copy()

    def summary(self) -> pd.DataFrame:
        """Tabulate each parameter's best fit and 90% interval, beside any from the `history`."""
        return self._calibrated.summary()

    def expiries(self) -> pd.DataFrame:
        """Tabulate each expiry's forward, rate, error, and the model's volatility at the money.

        ``variance`` is what the market expects up to the expiry, a year, with jumps and events.
        With a `history`, ``variance_premium`` is what that exceeds ``history_variance`` by.
        """
        return self._calibrated.expiries()

    def band(
        self,
        strike: ArrayLike,
        years: ArrayLike,
        level: float = 0.9,
        *,
        of: str = "volatility",
        threads: int | None = None,
    ) -> tuple[Any, Any]:
        """Return the ends of an interval for any option's quote, as `Pricer.band` does.

        It spans the doubt about the parameters, and the model's own error.
        """
        return self.pricer.band(strike, years, level, of=of, threads=threads)

    def plot(self, kind: str = "smiles", *, ax: Any = None) -> Any:
        """Draw "smiles", "term_structure" or "residuals". Needs the extra ``[plot]``.

        `ax` is as for `Fit.plot`.
        """
        return drawn(KINDS[checks.choice("kind", kind, KINDS)][0], self._calibrated, ax=ax)

    def report(self, path: Place, *, title: str | None = None) -> None:
        """Write the summary and the pictures as one HTML page. Needs the extra ``[plot]``."""
        with replacing(path) as file:
            file.write(page.page(self._calibrated, title).encode())

    def save(self, path: Place) -> None:
        """Write the whole calibration for `hestoncore.load`."""
        archive.write(path, "calibration", self.__getstate__())

    def export(self, path: Place) -> None:
        """Write the `pricer` as text, for ``hestoncore::Pricer::read`` in C++."""
        self.pricer.export(path)

    def to_quantlib(self) -> Any:
        """Return QuantLib's Heston or Bates process. Needs the extra ``[quantlib]``.

        It starts on QuantLib's evaluation date, which should be this `date`.
        """
        if self.pricer.events:
            warn("QuantLib's process leaves out the events' variance", ModelWarning)
        return quantlib.process(self.pricer)

    def __getstate__(self) -> archive.Tree:
        return saved.encode(self._calibrated)

    def __setstate__(self, tree: archive.Tree) -> None:
        self._calibrated = saved.decode(tree)

    def _repr_html_(self) -> str:
        return page.summary(self._calibrated)

    def __repr__(self) -> str:
        return text.describe(self._calibrated)


def calibrated_of(calibration: Calibration) -> Calibrated:
    """Return the data behind a calibration, for the package's own use."""
    return calibration._calibrated
