"""A pricer as one of QuantLib's processes."""

from __future__ import annotations

import math
from typing import Any

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import optional_import
from hestoncore._options.pricer import Pricer

#: How far a curve's last zero rate is held.
_LAST_YEAR = 100


def process(p: Pricer) -> Any:
    """Return the Heston or Bates process, which starts on QuantLib's evaluation date.

    It has no events and no cash dividends.
    """
    if isinstance(p.v0, tuple):
        raise InputError(f"QuantLib has no process with {len(p.v0)} factors")
    ql = optional_import("QuantLib", "to_quantlib", "quantlib")
    spot = ql.QuoteHandle(ql.SimpleQuote(p.spot))
    heston = (
        _curve(ql, p.rate),
        _curve(ql, p.dividend),
        spot,
        p.v0,
        p.kappa,
        p.theta,
        p.sigma,
        p.rho,
    )
    if not p.jump_rate:
        return ql.HestonProcess(*heston)
    # QuantLib's nu and delta are those of the log jump too, and it compensates the drift itself.
    # Its model takes no delta of zero.
    return ql.BatesProcess(*heston, p.jump_rate, p.jump_mean, max(p.jump_sd, 1e-8))


def _curve(ql: Any, given: Any) -> Any:
    if not isinstance(given, tuple):
        curve = ql.FlatForward(0, ql.NullCalendar(), given, ql.Actual365Fixed())
        return ql.YieldTermStructureHandle(curve)
    # QuantLib's nodes are whole days. Each keeps its discount factor.
    later = range(int(given[-1][0]) + 1, _LAST_YEAR)
    nodes = {
        max(round(365 * t), 1): t * x for t, x in (*given, *((t, given[-1][1]) for t in later))
    }
    today = ql.Settings.instance().evaluationDate
    dates, discounts = (
        [today + n for n in (0, *nodes)],
        [math.exp(-x) for x in (0, *nodes.values())],
    )
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, discounts, ql.Actual365Fixed()))
