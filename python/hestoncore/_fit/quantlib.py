"""A fit as a process that QuantLib can price with."""

from __future__ import annotations

from typing import Any

from hestoncore._base.errors import InputError
from hestoncore._fit import pricing
from hestoncore._fit.posterior import Posterior
from hestoncore._model.catalogue import factor_count, has_continuous_form
from hestoncore._options import quantlib


def process(fit: Posterior, rate: Any, dividend: Any, variance_premium: Any, draw: Any) -> Any:
    """Build it. `Fit.to_quantlib` describes the arguments."""
    if not has_continuous_form(fit.model) or factor_count(fit.draws) > 1:
        factors = f" with {factor_count(fit.draws)} factors" * (factor_count(fit.draws) > 1)
        raise InputError(
            f"QuantLib has no process for the model {fit.name!r}{factors}; fit 'heston' or "
            "'bates', with one factor, or use fit.pricer()"
        )
    pricer = pricing.pricer(fit, rate, dividend, variance_premium, (), draw, has_dates=False)
    return quantlib.process(pricer)
