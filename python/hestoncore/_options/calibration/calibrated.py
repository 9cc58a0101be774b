"""A calibration as plain data, for the views and the storage to take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import collecting
from hestoncore._base.lazy import pd
from hestoncore._options.calibration.beliefs import RealWorld
from hestoncore._options.calibration.estimate import Estimate
from hestoncore._options.calibration.space import names_of
from hestoncore._options.chains.quotes import Quotes
from hestoncore._options.pricer import FACTOR, JUMPS, Doubt, Pricer, mean_variance, with_doubt

#: Where the curves' last points stand, in years past the last expiry.
_BEYOND = 50


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated:
    """`Calibration` describes the fields."""

    model: str
    factors: int
    seed: int
    seconds: float
    version: str
    data_warnings: tuple[str, ...]
    chain: pd.DataFrame
    quotes: Quotes
    estimate: Estimate
    error: float
    history: RealWorld | None

    @property
    def date(self) -> pd.Timestamp:
        """When the quotes were taken."""
        return pd.Timestamp(self.quotes.date)

    @property
    def names(self) -> list[str]:
        """The model's parameters."""
        return names_of(self.factors, self.model == "bates")

    @cached_property
    def pricer(self) -> Pricer:
        """With the chain's own forwards and discounts."""
        market, found = self._market(), self.estimate
        # A yield that joins the spot to a forward a day away may look like a percentage.
        with collecting():
            best, *draws = (_pricer(x, market) for x in (found.values, *found.draws))
        return with_doubt(best, Doubt(draws, found.misfit) if draws else None)

    def _market(self) -> dict[str, Any]:
        q = self.quotes
        rows = np.flatnonzero(q.is_used)
        times, first = np.unique(q.years[rows], return_index=True)
        discounts, forwards = q.discount[rows[first]], q.forward[rows[first]]
        rates, yields = -np.log(discounts) / times, -np.log(forwards * discounts / q.spot) / times
        dividend = [*zip(times, yields, strict=True)]
        if times[-1] > 2 * times[0]:
            # The spot may be of another moment, so the forwards alone give the yield beyond them.
            later = (yields[-1] * times[-1] - yields[0] * times[0]) / (times[-1] - times[0])
            end = times[-1] + _BEYOND
            dividend.append((end, (yields[-1] * times[-1] + later * _BEYOND) / end))
        events = () if self.history is None else self.history.pricer.events
        market = {"rate": [*zip(times, rates, strict=True)], "dividend": dividend}
        return {"spot": q.spot, "events": events, **market}

    @cached_property
    def fitted(self) -> Floats:
        """The model's volatility for each row that has a forward."""
        q, found = self.quotes, np.full(len(self.chain), np.nan)
        rows = (q.years > 0) & ~np.isnan(q.forward)
        with collecting():
            strikes = (q.strike / q.forward)[rows] * self.pricer.forward(q.years[rows])
            found[rows] = self.pricer.volatility(strikes, q.years[rows])
        return found

    @cached_property
    def table(self) -> pd.DataFrame:
        """The chain, with what was found for each row."""
        q = self.quotes
        found = {k: getattr(q, k) for k in ("years", "forward", "discount", "volatility")}
        kinds = np.where(q.sign > 0, "call", "put")
        return self.chain.assign(
            kind=kinds, **found, fitted=self.fitted, used=q.is_used, reason=q.reason.astype(str)
        )

    def summary(self) -> pd.DataFrame:
        """Tabulate the parameters, with their intervals and the history's if there are any."""
        count, found = len(self.names), self.estimate
        table = pd.DataFrame({"estimate": found.values[:count]}, self.names)
        if len(draws := found.draws[:, :count]):
            table["sd"] = (draws - draws[0]).std(axis=0)
            table["5%"], table["95%"] = np.quantile(draws, [0.05, 0.95], axis=0)
        if self.history is None:
            return table
        columns = ["history", "history 5%", "history 95%"]
        real = pd.DataFrame.from_dict(self.history.figures, orient="index", columns=columns)
        return table.join(real, how="left") if self.factors == 1 else pd.concat([table, real])

    def expiries(self) -> pd.DataFrame:
        """Tabulate each expiry's forward, volatility, error and variance premium."""
        used = self.table[self.quotes.is_used]
        errors = (used["fitted"] - used["volatility"]).where(
            self.quotes.are_liquid(self.quotes.is_used)
        )
        groups = used.assign(square=errors**2).groupby("years")
        table = groups[["expiry", "forward"]].first()
        years = table.index.to_numpy()
        table["rate"] = -np.log(groups["discount"].first()) / years
        table["quotes"], table["error"] = groups.size(), np.sqrt(groups["square"].mean())
        table["at_the_money"] = self.pricer.volatility(table["forward"].to_numpy(), years)
        table["variance"] = mean_variance(self.pricer, years)
        if self.history is not None:
            table["history_variance"] = mean_variance(self.history.pricer, years)
            table["variance_premium"] = table["variance"] - table["history_variance"]
        return table.reset_index().set_index("expiry")


def _pricer(values: Floats, market: dict[str, Any]) -> Pricer:
    factors: dict[str, Any] = dict(
        zip(FACTOR, values[:-3].reshape(-1, len(FACTOR)).T.tolist(), strict=True)
    )
    return Pricer(**factors, **dict(zip(JUMPS, values[-3:].tolist(), strict=True)), **market)
