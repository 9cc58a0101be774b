"""Options as tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._base.tabular import plain_table
from hestoncore._options import text
from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.calibration.diagnosis import doubts
from hestoncore._options.pricer import Pricer, draws_of

#: The usual strikes, as shares of the spot.
_SHARES = 0.8, 0.9, 1.0, 1.1, 1.2
_TRADERS_GREEKS = ["delta", "gamma", "vega", "minimum_variance_delta", "decay"]


def price_table(
    pricer: Pricer,
    strikes: Sequence[float],
    days: Sequence[float],
    exercise: str,
    greeks: str | None,
) -> pd.DataFrame:
    """Price a call and a put at each strike and expiry, or give the Greeks of one kind."""
    strikes = strikes or [float(f"{pricer.spot * x:.3g}") for x in _SHARES]
    table = pd.MultiIndex.from_product([days, strikes]).to_frame(False, name=["days", "strike"])
    if min(days) <= 0:
        raise InputError(f"`days` must be positive, but is {min(days):g}")
    terms = table["strike"], table["days"] / 365
    table["forward"], table["volatility"] = pricer.forward(terms[1]), pricer.volatility(*terms)
    if draws_of(pricer):
        table["low"], table["high"] = pricer.band(*terms)
    if greeks is None:
        return table.assign(**{k: pricer.price(*terms, k, exercise) for k in ("call", "put")})
    if exercise != "european":
        raise InputError("the Greeks are those of European options")
    found = pricer.greeks(*terms, greeks)
    return table.join(found[["price", *_TRADERS_GREEKS]].rename(columns={"price": greeks}))


def price_text(table: pd.DataFrame) -> str:
    """Write that table, with money to about a hundred-thousandth of the forward."""
    digits = int(np.clip(4 - np.floor(np.log10(table["forward"].max())), 0, 12))
    money = dict.fromkeys(("forward", "call", "put", "vega", "decay"), f"{{:,.{digits + 1}f}}")
    shares = dict.fromkeys(("volatility", "low", "high"), "{:.2%}")
    deltas = dict.fromkeys(("delta", "minimum_variance_delta"), "{:.3f}")
    formats = {"days": "{:g}", "strike": "{:,g}", "gamma": "{:.3g}"} | money | shares | deltas
    lines = table.to_string(index=False, formatters={k: x.format for k, x in formats.items()})
    return lines + "\nlow and high are the volatility's 90% band." * ("low" in table)


def record(found: Calibrated) -> dict[str, Any]:
    """Describe a calibration in what JSON can hold."""
    q, expiries = found.quotes, found.expiries().reset_index()
    expiries["expiry"] = expiries["expiry"].dt.strftime("%F")
    return {
        "model": found.model,
        "factors": found.factors,
        "date": found.date.isoformat(),
        "spot": q.spot,
        "seed": found.seed,
        "converged": found.estimate.converged,
        "error": found.error,
        "quotes": int(q.is_used.sum()),
        "set_aside": dict(Counter(q.reason[~q.is_used].tolist())),
        "parameters": plain_table(found.summary()),
        "expiries": list(plain_table(expiries).values()),
        "notes": text.sentences(found),
        "warnings": doubts(found),
    }
