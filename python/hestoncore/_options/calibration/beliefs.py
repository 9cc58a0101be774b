"""The default priors: from the quotes' level alone, from a price history, or from an earlier day.

Prices and options agree on rho, and nearly on theta. They disagree on kappa and sigma, by more than
one premium can explain, so those priors are the same for every asset.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import suffixes
from hestoncore._options.calibration.space import Belief, linked, stem
from hestoncore._options.pricer import FACTOR, JUMPS, Pricer, draws_of, mean_variance

# A book's smile has the same centre. See ``pricing/usual.hpp``.
_PREMIUM, _KAPPA, _NOISE = _core.usual_smile()
#: The kappa of one factor, and of a slow and a fast one.
_KAPPAS = {1: (_KAPPA,), 2: (1.0, 12.0)}
#: How far a parameter's linked value drifts in a day.
_DAILY_DRIFT = 0.05
_LONG_RUN = np.array([30.0])


@dataclass(frozen=True)
class RealWorld:
    """What the price history says, as of the chain's date."""

    pricer: Pricer
    #: By parameter of one factor: its mean, and the ends of its 90% interval.
    figures: dict[str, list[float]]
    #: The days from its last price to the chain's date. None if it has no dates.
    days_old: int | None

    @property
    def long_run(self) -> float:
        """The variance a year, with jumps but without events."""
        return float(mean_variance(replace(self.pricer, events=()), _LONG_RUN)[0])


_of_fits: WeakKeyDictionary[Any, tuple[Pricer, list[str]]] = WeakKeyDictionary()


def real_world(history: Any, date: np.datetime64, spot: float) -> RealWorld:
    """Take a `Fit` or a `Tracker`."""
    if not callable(getattr(history, "pricer", None)):
        raise InputError(
            f"history must be a Fit or a Tracker, but is a {type(history).__name__}; fit the "
            'prices first, with method="continuous"'
        )
    is_fit = hasattr(history, "log_returns")
    if history not in _of_fits or not is_fit:
        # A loose prior is not misled by what makes a pricer approximate.
        with collecting():
            _of_fits[history] = history.pricer(0.0), [*getattr(history, "doubts", ())]
    pricer, doubts = _of_fits[history]
    for doubt in doubts:
        warn(f"in the history, {doubt}", DataWarning)
    last = getattr(history.log_returns, "index", [None])[-1] if is_fit else history.date
    days = None
    if isinstance(last, pd.Timestamp):
        days = (pd.Timestamp(date).normalize() - last.tz_localize(None).normalize()).days
    # Even a wild stock seldom moves by more than this.
    if days is not None and abs(math.log(spot / pricer.spot)) > 0.3 + 0.1 * math.sqrt(abs(days)):
        warn(
            f"the history ends at {pricer.spot:,.6g}, and the chain's spot is {spot:,.6g}; check "
            "that they are of one asset",
            DataWarning,
        )
    return RealWorld(_aged(pricer, max(days or 0, 0) / 365), _figures(pricer), days)


def _aged(pricer: Pricer, years: float) -> Pricer:
    v0, kappa, theta = map(np.atleast_1d, (pricer.v0, pricer.kappa, pricer.theta))
    events = [(t - years, x) for t, x in pricer.events if t - years > 1e-9]
    later: Any = (theta + (v0 - theta) * np.exp(-kappa * years)).tolist()
    return replace(pricer, v0=later, events=tuple(events))


def _figures(pricer: Pricer) -> dict[str, list[float]]:
    shared = ["v0", "theta", "rho"] if isinstance(pricer.v0, tuple) else FACTOR
    found = {}
    for name in (*shared, *JUMPS * bool(pricer.jump_rate)):
        total = np.mean if name == "rho" else np.sum
        draws = [total(getattr(x, name)) for x in draws_of(pricer)]
        found[name] = [
            float(total(getattr(pricer, name))),
            *np.quantile(draws, [0.05, 0.95]).tolist(),
        ]
    return found


def usual_beliefs(
    factors: int, has_jumps: bool, near: float, far: float, history: RealWorld | None
) -> dict[str, Belief]:
    """Return them, given the variance at the money of the nearest and the farthest expiry."""
    theta, rho = Belief(math.log(far), 0.7), Belief(-0.4, 0.6)
    if history is not None:
        theta = Belief(math.log(_PREMIUM * history.long_run), 0.35)
        mean, low, high = (linked("rho", x) for x in history.figures["rho"])
        # Several factors from prices have no leverage, by their definition.
        if not isinstance(history.pricer.v0, tuple):
            rho = Belief(mean, math.hypot(0.25, (high - low) / 3.3))
    long_run, wider = math.exp(theta.mean), math.sqrt(factors)
    share = math.log((0.8 if has_jumps else 1) / factors)
    found: dict[str, Belief] = {}
    for suffix, kappa in zip(suffixes(factors), _KAPPAS[factors], strict=True):
        own = {
            "v0": Belief(math.log(near) + share, 1),
            "kappa": Belief(math.log(kappa), 0.7),
            "theta": Belief(theta.mean + share, theta.sd),
            "sigma": Belief(math.log(_NOISE * math.sqrt(kappa * long_run / factors)), 0.4),
            "rho": rho,
        }
        found |= {k + suffix: Belief(x.mean, x.sd * wider) for k, x in own.items()}
    volatility = math.sqrt(long_run)
    return found | {
        "jump_rate": Belief(math.log(0.3), 1.5),
        "jump_mean": Belief(-0.4 * volatility, 0.8 * volatility),
        "jump_sd": Belief(math.log(0.5 * volatility), 0.8),
    }


def after(
    usual: Mapping[str, Belief], earlier: Mapping[str, Any], days: float
) -> dict[str, Belief]:
    """Carry an earlier day's beliefs forward. They fade to the usual ones, and v0's at once."""
    found = dict(usual)
    for name, (mean, sd) in ((k, x) for k, x in earlier.items() if stem(k) != "v0"):
        prior = usual[name]
        kept = math.exp(-max(abs(days), 1) * (_DAILY_DRIFT / prior.sd) ** 2 / 2)
        if name == "jump_mean":  # It has no log, so its drift is in its own prior's units.
            kept = math.exp(-max(abs(days), 1) * _DAILY_DRIFT**2 / 2)
        variance = (kept * sd) ** 2 + (1 - kept**2) * prior.sd**2
        found[name] = Belief(prior.mean + kept * (mean - prior.mean), math.sqrt(variance))
    return found


def at_the_money(ratios: Floats, years: Floats, volatility: Floats) -> tuple[Floats, Floats]:
    """Return each expiry, and its volatility at the forward. The quotes are in order."""
    times, starts = np.unique(years, return_index=True)
    smiles = pairwise([*starts.tolist(), len(years)])
    return times, np.array([np.interp(1, ratios[a:b], volatility[a:b]) for a, b in smiles])
