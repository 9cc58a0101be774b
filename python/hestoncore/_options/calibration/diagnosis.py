"""Where a calibrated model misses the quotes, and what to try."""

from __future__ import annotations

import numpy as np

from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.calibration.misfit import USUAL_ERROR

NOT_CONVERGED = (
    "the search for the best fit has not converged; fix a parameter, or give tighter priors"
)
#: The edges of the parts of the surface, in days and in standard deviations from the money.
_LIVES = {"within 45 days": 45, "from 45 days to six months": 183, "beyond six months": np.inf}
_WINGS = {"low strikes": -1.0, "strikes near the money": 1.0, "high strikes": np.inf}
#: An error of this many usual ones is no fit at all.
_GROSS = 8


def _level(found: Calibrated) -> float:
    return float(np.median(found.quotes.volatility[found.quotes.is_used]))


def gross_misfit(found: Calibrated) -> list[str]:
    """Say so if the model does not describe the quotes."""
    if found.error < _GROSS * USUAL_ERROR * _level(found):
        return []
    return [
        f"the model misses the quotes by {100 * found.error:.1f} points of volatility; check "
        "their dates and units, and any fixed values"
    ]


def doubts(found: Calibrated) -> list[str]:
    """List all that it was warned of."""
    unsettled = [NOT_CONVERGED] * (not found.estimate.converged)
    return [*found.data_warnings, *unsettled, *gross_misfit(found)]


def findings(found: Calibrated) -> list[str]:
    """Describe the fit in sentences."""
    q = found.quotes
    rows = np.flatnonzero(q.is_used & ~np.isnan(found.fitted))
    is_liquid = q.are_liquid(rows)
    far = (found.fitted - q.volatility)[rows[~is_liquid]]
    rows = rows[is_liquid]
    errors, years, spread = (found.fitted - q.volatility)[rows], q.years[rows], q.spread[rows]
    said = [f"The error in volatility is {100 * found.error:.2f} points."]
    if spread.any():
        said[0] = (
            f"{said[0][:-1]}, and {np.mean(abs(errors) <= spread):.0%} of the quotes are within "
            "their spreads."
        )
    if far.size:
        said.append(
            f"Beyond a delta of 5% it is {100 * np.sqrt(np.mean(far**2)):.1f} points, and counts "
            "for less."
        )
    free = len(found.estimate.beliefs)
    if len(rows) < 2 * free:
        source = "the price history" if found.history else "weak priors, for want of `history`"
        return [*said, f"With so few quotes, the smile's shape comes largely from {source}."]
    if len(set(years)) == 1:
        said.append("One expiry cannot tell v0, kappa and theta apart, so the priors do.")

    distance = np.log(q.strike / q.forward)[rows] / (q.volatility[rows] * np.sqrt(years))
    life, wing = (
        np.digitize(365 * years, [*_LIVES.values()]),
        np.digitize(distance, [*_WINGS.values()]),
    )
    parts = {(i, j): (life == i) & (wing == j) for i in set(life) for j in set(wing)}
    # A part matters if it is off by more than its spreads, and than a small share of the level.
    least = USUAL_ERROR * _level(found) / 2
    misses = {
        key: errors[own].mean()
        for key, own in parts.items()
        if own.sum() > 2
        and abs(errors[own].mean())
        > max(least, np.median(spread[own]), 3 * errors[own].std() / np.sqrt(own.sum()))
    }
    worst = sorted(misses, key=lambda key: -abs(misses[key]))[:2]
    for i, j in worst:
        side = "high" if misses[i, j] > 0 else "low"
        said.append(
            f"For {[*_WINGS][j]} {[*_LIVES][i]}, it is {100 * abs(misses[i, j]):.1f} points too "
            f"{side}."
        )
    if not worst:
        return [*said, "No part of the surface is clearly off."]
    return said + _advice(found, is_wing=worst[0][1] != 1)


def _advice(found: Calibrated, is_wing: bool) -> list[str]:
    years = found.quotes.years[found.quotes.is_used]
    if is_wing and found.model == "heston":
        return ['Jumps would steepen the wings: try model="bates".']
    if found.factors == 1 and years.max() > 3 * years.min():
        return ["A second factor would free the near expiries from the far ones: try factors=2."]
    if found.model == "heston":
        return ['Try model="bates".']
    if found.history is not None and found.history.pricer.events:
        return []
    return ["If an announcement falls between two expiries, give a `history` that has its events."]
