"""A fit as a pricer of options."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import ConvergenceWarning, InputError, ModelWarning, warn
from hestoncore._fit import filtered
from hestoncore._fit.departure import bias_note
from hestoncore._fit.posterior import Posterior
from hestoncore._model.diffusion import family_of
from hestoncore._model.draws import spaced
from hestoncore._options.historical import BAND_DRAWS, History
from hestoncore._options.pricer import Pricer
from hestoncore._risk import tracking
from hestoncore._risk.fitted import tracker_at_end

#: One draw's filter has this many times the usual particles, since no others average out its noise.
_LONE_PARTICLES = 8


def pricer(
    fit: Posterior,
    rate: Any,
    dividend: Any,
    variance_premium: Any,
    cash_dividends: Any,
    draw: Any,
    has_dates: bool = True,
) -> Pricer:
    """Build it. `Fit.pricer` describes the arguments."""
    history = history_of(fit, draw)
    history = history if has_dates else replace(history, reader=None)
    found = history.pricer(rate, dividend, variance_premium, cash_dividends)
    if moved := bias_note(filtered.shifts(fit)):
        warn(moved, ModelWarning)
    return found


def history_of(fit: Posterior, draw: Any = None) -> History:
    """Return what a fit, or one of its draws, says as of its last price."""
    if family_of(fit.model) != "heston":
        raise InputError(f"the model {fit.name!r} has no option prices; fit 'heston' or 'bates'")
    count = fit.draws["mu"].size
    values = fit.some_draws(count)
    if draw is not None:
        row = checks.integer("draw", draw, -count, count - 1)
        values = {name: x.ravel()[[row]] for name, x in fit.draws.items()}
    for doubt in fit.doubts:
        warn(doubt, ConvergenceWarning)
    if not fit.can_be_tracked:
        states = filtered.smoothed(fit).last_states
        assert states is not None
        each = min(-(-BAND_DRAWS // len(states)), states.shape[1])
        some = states[:, (2 * np.arange(each) + 1) * states.shape[1] // (2 * each)]
        owners = spaced(fit.draws, len(states)) if draw is None else values
        joint = {k: np.repeat(x, len(states) * each // len(x)) for k, x in owners.items()}
        spot, variances = float(fit.series.prices[-1]), some.reshape(-1, states.shape[2])
        return History(spot, fit.series.dt, values, states.mean(axis=(0, 1)), (joint, variances))
    if draw is None:
        tracker = tracker_at_end(fit, tracking.DRAWS, tracking.PARTICLES, fit.seed)
    else:
        tracker = tracking.following(
            values,
            fit.series,
            _LONE_PARTICLES * tracking.PARTICLES,
            fit.seed,
            continuous=fit.continuous_time,
            skips_unchanged=fit.tracks_changes_only,
        )
    return History.of_tracker(tracker, values)
