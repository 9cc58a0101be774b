"""A simulated chain, to try calibration on."""

from __future__ import annotations

import numpy as np

from hestoncore._base.lazy import pd
from hestoncore._options.pricer import Pricer

_DAYS = 14, 35, 63, 91, 182, 364
_TICK = 0.01


def demo_chain() -> pd.DataFrame:
    """Return a simulated chain of European options on an index. No market quoted it.

    Its prices come from the Bates model with two factors, and have spreads and ticks. Its ``root``
    is "SIMULATED".
    """
    pricer = Pricer(
        spot=500,
        v0=(0.012, 0.008),
        kappa=(1.2, 14),
        theta=(0.028, 0.012),
        sigma=(0.4, 1.1),
        rho=(-0.8, -0.6),
        jump_rate=0.15,
        jump_mean=-0.14,
        jump_sd=0.12,
        rate=0.04,
        dividend=0.015,
    )
    terms = pd.MultiIndex.from_product([_DAYS, range(350, 601, 5), ["call", "put"]])
    days, strike, kind = (terms.get_level_values(k).to_numpy() for k in range(3))
    price = pricer.price(strike, days / 365, kind)
    spread = _TICK + 0.02 * np.sqrt(price)
    # The middle wanders within the spread, in a way that is the same on every machine.
    middle = price + 0.5 * spread * np.sin(np.arange(len(price)) ** 2.0)
    date = pd.Timestamp("2025-01-03")
    columns = {
        "date": date,
        "expiry": date + pd.to_timedelta(days, "D"),
        "strike": strike.astype(float),
        "kind": kind,
    }
    quotes = {"bid": np.maximum(middle - spread, 0).round(2), "ask": (middle + spread).round(2)}
    return pd.DataFrame(columns | quotes | {"spot": 500.0, "root": "SIMULATED"})
