"""From a model of prices to a pricer. Fits, trackers and the hand-over to QuantLib all come here.

Prices reveal no risk premium. The variance's is the user's to give, and the jumps keep their law.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import InputError, ModelWarning, collecting, warn
from hestoncore._base.words import suffixes
from hestoncore._model.catalogue import PER_FACTOR, factor_count
from hestoncore._model.known_parts import KIND_SUFFIXES
from hestoncore._options.pricer import JUMPS, Doubt, Pricer, with_doubt

#: How many pricers a band is made from.
BAND_DRAWS = 256
#: Events go on at their usual interval for so many years after the schedule ends.
_YEARS_OF_EVENTS = 15
_DAY, _YEAR = 86_400, 365 * 86_400
#: A parameter of each part that the Bates model lacks, and what becomes of it.
_APPROXIMATED = {
    "gamma": "cev's noise is taken at the long-run variance",
    "tail": "the shocks' fat tails are left out",
    "variance_jump_mean": "jumps in the variance only add to its mean and its noise",
    "implied_power": "the implied volatility only scales today's variance",
    "pattern_power": "the pattern over the day and the week is left out",
}


@dataclass(frozen=True)
class History:
    """What prices say of an asset, as of the last one."""

    spot: float
    dt: float
    #: Draws of the parameters, with NaN for a part that one lacks.
    values: Values
    #: Each factor's mean variance now.
    variance: Floats
    #: Fewer draws, with a row of the factors' variances for each.
    joint: tuple[Values, Floats]
    reader: _core.StepReader | None = None

    @classmethod
    def of_tracker(
        cls, tracker: _core.Tracker, values: Values | None = None, draw: Any = None
    ) -> History:
        """Take a tracker's state, or one draw's. `values` are all the draws, if it follows some."""
        if tracker.price is None:
            raise InputError("the tracker has had no price yet, so there is no spot to price at")
        followed = tracker.values()
        count = len(followed["kappa"])
        variances = tracker.variance_draws(-(-BAND_DRAWS // count) if draw is None else BAND_DRAWS)
        if draw is not None:
            row = [checks.integer("draw", draw, -count, count - 1)]
            followed, variances = {k: x[row] for k, x in followed.items()}, variances[row]
        # The tracker's own mean is not scaled by the implied volatility, as these draws are.
        is_whole = draw is None and "implied" not in tracker.reader.parts
        mean = tracker.current_variance if is_whole else variances.mean()
        joint = {k: np.repeat(x, variances.shape[1]) for k, x in followed.items()}
        return cls(
            tracker.price,
            tracker.dt,
            followed if values is None else values,
            np.array([mean]),
            (joint, variances.reshape(-1, 1)),
            tracker.reader,
        )

    def pricer(
        self, rate: Any, dividend: Any, variance_premium: Any, cash_dividends: Any
    ) -> Pricer:
        """Price at the mean parameters and variance, with bands."""
        premium = checks.number("variance_premium", variance_premium)
        if notes := [x for k, x in _APPROXIMATED.items() if _column(self.values, k, 0).any()]:
            warn(
                f"options are priced with the nearest Bates model: {'; '.join(notes)}", ModelWarning
            )
        is_dated = self.reader is not None and not np.isnan(self.reader.time)
        if not is_dated and (_column(self.values, "event_scale", 1) != 1).any():
            warn(
                "the events' variance is spread evenly over time, which misprices an option that "
                "expires soon; fit.pricer() places it, if the prices have dates",
                ModelWarning,
            )
        nearest = _nearest(self.values, is_dated)
        has_jumps = nearest["jump_rate"] > 0
        # The sizes of jumps that never come mean nothing.
        nearest |= {k: nearest[k][has_jumps] for k in JUMPS[1:] if has_jumps.any()}
        mean = {k: x.mean(axis=0, keepdims=True) for k, x in nearest.items()}
        if premium <= -(slowest := mean["kappa"].min()):
            raise InputError(
                f"variance_premium must be above -kappa = {-slowest:.4g}, or the variance would "
                "not revert"
            )
        market = {"rate": rate, "dividend": dividend, "cash_dividends": cash_dividends}
        [pricer] = self._pricers(mean, self.variance[None], premium, market)
        market = {name: getattr(pricer, name) for name in market}
        with collecting():
            draws = self._pricers(_nearest(self.joint[0], is_dated), self.joint[1], premium, market)
        return with_doubt(pricer, Doubt(draws))

    def _pricers(
        self, p: Values, variances: Floats, premium: float, market: dict[str, Any]
    ) -> list[Pricer]:
        # A draw that the premium would stop from reverting only just reverts.
        kappa = np.maximum(p["kappa"] + premium, 1e-3 * p["kappa"])
        theta, v0 = p["kappa"] * p["theta"] / kappa, variances * p["scale"][:, None]
        times, kinds = _event_times(self.reader)
        kept = np.exp(-kappa[:, None] * times[:, None])
        expected = (theta[:, None] + (v0 - theta)[:, None] * kept).sum(axis=2)
        added = np.maximum(p["event_steps"] @ kinds.T * self.dt * expected, 0)
        factors = {"v0": v0, "kappa": kappa, "theta": theta, "sigma": p["sigma"]}
        columns = {k: x.tolist() for k, x in (factors | {k: p[k] for k in ("rho", *JUMPS)}).items()}
        return [
            Pricer(
                spot=self.spot,
                events=tuple(zip(times.tolist(), row, strict=True)),
                **{k: x[i] for k, x in columns.items()},
                **market,
            )
            for i, row in enumerate(added.tolist())
        ]


def _column(values: Values, name: str, usual: float) -> Floats:
    count = np.size(values["mu"])
    found = np.resize(values.get(name, usual), count)
    return np.where(np.isnan(found), usual, found)


def _nearest(values: Values, is_dated: bool) -> dict[str, Floats]:
    """Return each draw's nearest Bates model. If events have dates, it is for the other days."""
    own = suffixes(factor_count(values))
    kappa, theta, sigma = (
        np.column_stack([np.ravel(values[k + s]) for s in own]) for k in PER_FACTOR
    )
    found = {name: _column(values, name, 0) for name in ("rho", *JUMPS)}

    # An exponential jump in the variance has a second moment of twice its squared mean.
    lift, slope = _column(values, "variance_jump_mean", 0), _column(values, "jump_slope", 0)
    inflow = (found["jump_rate"] * lift)[:, None]
    theta = theta + inflow / kappa
    diffusive = sigma * theta ** (_column(values, "gamma", 0.5)[:, None] - 0.5)
    sigma = np.sqrt(diffusive**2 + 2 * inflow * lift[:, None] / theta)
    found["rho"] = found["rho"] * (diffusive / sigma)[:, 0] if inflow.any() else found["rho"]
    found["jump_mean"] = found["jump_mean"] + slope * lift
    found["jump_sd"] = np.hypot(found["jump_sd"], slope * lift)

    # An event multiplies the variance of two steps, and the scale averages one over all steps.
    names = ("event_scale", 1), ("event_after", 1), ("event_share", 0)
    first, second, share = (
        np.column_stack([_column(values, k + s, usual) for s in KIND_SUFFIXES])
        for k, usual in names
    )
    scale = 1 / ((1 + share * (first - 1)) * (1 + share * (second - 1))).prod(axis=1) ** is_dated
    return found | {
        "kappa": kappa,
        "theta": theta * scale[:, None],
        "sigma": sigma * np.sqrt(scale[:, None]),
        "scale": scale,
        "event_steps": np.column_stack([first - 1, second - 1]),
    }


def _event_times(reader: _core.StepReader | None) -> tuple[Floats, Floats]:
    """Return the years to each step that an event scales, and which of its factors do."""
    width = 2 * len(KIND_SUFFIXES)
    if reader is None or reader.timetable is None or np.isnan(reader.time):
        return np.empty(0), np.empty((0, width))
    timetable, now = reader.timetable, reader.time
    steps: dict[float, Floats] = {}
    for kind, times in enumerate(timetable.events.values()):
        gaps = np.diff(times)
        usual = np.median(gaps) if len(gaps) > 1 else np.inf
        later = times[-1:] + usual * np.arange(1, 1 + _YEARS_OF_EVENTS * _YEAR // usual)
        for time in [*times[times > now - 7 * _DAY], *later[later > now]]:
            first = np.ceil(time / _DAY) * _DAY if timetable.is_daily else time
            for lag, row in enumerate((first, timetable.after(first, 1))):
                if now < row < now + _YEARS_OF_EVENTS * _YEAR:
                    steps.setdefault(row, np.zeros(width))[lag * len(KIND_SUFFIXES) + kind] = 1
    rows = sorted(steps)
    return (np.array(rows) - now) / _YEAR, np.reshape([steps[x] for x in rows], (-1, width))
