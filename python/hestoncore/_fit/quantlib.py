"""A fit as a process that QuantLib can price with."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import ConvergenceWarning, DataWarning, InputError, ModelWarning, warn
from hestoncore._base.lazy import optional_import
from hestoncore._fit import filtered
from hestoncore._fit.departure import bias_note
from hestoncore._fit.posterior import Posterior
from hestoncore._model.catalogue import factor_count, has_continuous_form
from hestoncore._risk import tracking


def process(fit: Posterior, rate: Any, dividend: Any, variance_premium: Any, draw: Any) -> Any:
    """Build it. `Fit.to_quantlib` describes the arguments."""
    if not has_continuous_form(fit.model) or factor_count(fit.draws) > 1:
        factors = f" with {factor_count(fit.draws)} factors" * (factor_count(fit.draws) > 1)
        raise InputError(
            f"QuantLib has no process for the model {fit.name!r}{factors}; fit 'heston' or "
            "'bates', with one factor"
        )
    yields = [_yield("rate", rate), _yield("dividend", dividend)]
    premium = checks.number("variance_premium", variance_premium)
    if draw is None:
        p, picks = fit.means, np.linspace(0, fit.draws["mu"].size - 1, tracking.DRAWS)
    else:
        count = fit.draws["mu"].size
        picks = np.array([checks.integer("draw", draw, -count, count - 1) % count])
        p = {name: float(x.flat[picks[0]]) for name, x in fit.draws.items()}
    kappa = p["kappa"] + premium
    if kappa <= 0:
        raise InputError(
            f"variance_premium must be above -kappa = {-p['kappa']:.4g}, or the variance would "
            "not revert"
        )
    ql = optional_import("QuantLib", "to_quantlib", "quantlib")
    for doubt in fit.doubts:
        warn(doubt, ConvergenceWarning)
    if moved := bias_note(filtered.shifts(fit)):
        warn(moved, ModelWarning)
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), x, ql.Actual365Fixed()))
        for x in yields
    ]
    spot = ql.QuoteHandle(ql.SimpleQuote(float(fit.series.prices[-1])))
    variance = _last_variance(fit, picks.astype(int))
    heston = *curves, spot, variance, kappa, p["kappa"] * p["theta"] / kappa, p["sigma"], p["rho"]
    if not p.get("jump_rate"):
        return ql.HestonProcess(*heston)
    # QuantLib's nu and delta are those of the log jump too, and it compensates the drift itself.
    # Its model takes no delta of zero.
    return ql.BatesProcess(*heston, p["jump_rate"], p["jump_mean"], max(p["jump_sd"], 1e-8))


def _yield(name: str, given: Any) -> float:
    value = checks.number(name, given)
    if abs(value) >= 1:
        warn(f"{name} is {value:.0%} a year; 4% is written 0.04", DataWarning)
    return value


def _last_variance(fit: Posterior, picks: Any) -> float:
    """Return the mean variance at the last price, under these draws."""
    if not fit.can_be_tracked:
        states = filtered.smoothed(fit).last_states
        assert states is not None
        return float(states.mean())
    values = {name: x.ravel()[picks] for name, x in fit.draws.items()}
    particles = tracking.PARTICLES * 8 // min(len(picks), 8)
    return tracking.following(
        values, fit.series, particles, fit.seed, continuous=fit.continuous_time
    ).current_variance
