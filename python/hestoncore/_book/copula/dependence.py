"""Estimating the copula of ``cpp/src/book/dependence.hpp`` from the assets' residuals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import imported, special
from hestoncore._base.words import first_few
from hestoncore._book.copula import correlation
from hestoncore._book.copula.correlation import FEWEST_SHARED

#: Only assets with so many steps, or half those of the second longest, shape what all share.
_SEASONED = 250
#: The dynamics are estimated on so many assets, spread over the book, and their latest steps.
_SAMPLED_ASSETS, _SAMPLED_STEPS = 16, 2520
#: Weak normal priors on the logits of `_dynamics`' shares, which settle a short history.
_CENTRE = np.array([-1.0, 0.0, 3.7, 3.0, -3.0, -3.5])
_PRIOR_SD = np.array([2.0, 2.0, 0.7, 0.7, 1.5, 1.5])
_FEWEST_DEGREES, _MOST_DEGREES = 3, 200
_GRID = np.linspace(-1, 1, 201) * _core.farthest_score


class LoneAssetsError(InputError):
    """Some assets cannot be tied to the others."""

    def __init__(self, names: list[Any]) -> None:
        super().__init__(names)
        self.names = names

    def __str__(self) -> str:
        return (
            f"{first_few(list(map(repr, self.names)))} shares fewer than {FEWEST_SHARED} dates "
            "with every other asset, so its correlations cannot be measured"
        )


def estimate(scores: Floats, names: Sequence[Any], cut: int) -> _core.Dependence:
    """Fit a table of normal scores, with NaN where there is none, and follow it to a row."""
    scores = scores.clip(-_core.farthest_score, _core.farthest_score)
    _require_shared(scores, names)
    long_run, latest = correlation.long_run(scores), scores[-_SAMPLED_STEPS:]
    counts = (~np.isnan(latest)).sum(axis=0)
    seasoned = np.flatnonzero(counts >= min(_SEASONED, np.sort(counts)[-2:][0] / 2))
    sampled = np.unique(np.linspace(0, len(seasoned) - 1, _SAMPLED_ASSETS).round().astype(int))
    chosen = seasoned[sampled]
    point = _best_point(latest[:, chosen], long_run[np.ix_(chosen, chosen)])
    market = np.zeros(len(names))
    market[seasoned] = _market(long_run[np.ix_(seasoned, seasoned)])
    lagged = correlation.lagged(scores, long_run, seasoned)
    return _core.Dependence(_dynamics(point), long_run, market, lagged).after(
        scores[:cut][-_SAMPLED_STEPS:]
    )


def _require_shared(scores: Floats, names: Sequence[Any]) -> None:
    known = (correlation.shared_steps(scores) >= FEWEST_SHARED) | np.eye(len(names), dtype=bool)
    if len(names) > 1 and (alone := np.flatnonzero(known.sum(axis=1) == 1)).size:
        # Of two that share too few, the longer history is not at fault.
        longest = np.isnan(scores).sum(axis=0).argmin() if len(alone) == len(names) else -1
        raise LoneAssetsError([names[j] for j in alone.tolist() if j != longest])
    if not known.all():
        pairs = [f"{names[i]!r} and {names[j]!r}" for i, j in np.argwhere(np.triu(~known))]
        warn(
            f"{first_few(pairs)} share fewer than {FEWEST_SHARED} dates, so their correlation is "
            "inferred from the other assets",
            DataWarning,
        )


def _market(table: Floats) -> Floats:
    weights = np.linalg.eigh(table)[1][:, -1]
    return np.asarray(weights * (1 if weights.sum() >= 0 else -1))


def _dynamics(point: Floats) -> dict[str, float]:
    tails, share, decay, memory, fall, rise = (0.999 * special.expit(point)).tolist()
    return {
        "degrees": 1 / (1 / _MOST_DEGREES + tails * (1 / _FEWEST_DEGREES - 1 / _MOST_DEGREES)),
        "share": share,
        "decay": decay,
        "memory": memory,
        "after_fall": memory * fall,
        "after_rise": memory * rise,
    }


def _best_point(scores: Floats, long_run: Floats) -> Floats:
    """Maximise the copula's likelihood summed over pairs.

    That is the estimator of Pakel, Shephard, Sheppard and Engle, "Fitting vast dimensional
    time-varying covariance models".
    """
    count = scores.shape[1]
    if count < 2:
        return _CENTRE
    first, second = np.triu_indices(count, 1)
    market, present = _market(long_run), ~np.isnan(scores)
    both, z = present[:, first] & present[:, second], np.nan_to_num(scores)

    def cost(point: Floats) -> float:
        dynamics = _dynamics(point)
        rho = _core.Dependence(dynamics, long_run, market, []).expected_correlations(scores)
        nu = dynamics["degrees"]
        x = np.interp(z, _GRID, special.stdtrit(nu, special.ndtr(_GRID)))
        a, b, alone = x[:, first], x[:, second], (nu + 1) / 2 * np.log1p(x**2 / nu)
        # Twins would have an infinite density, and say nothing of the rest.
        rho *= 0.999
        rest = 1 - rho**2
        constant = special.gammaln(np.array([nu + 2, nu, nu + 1]) / 2) @ [1, 1, -2]
        pairs = (
            constant
            - np.log(rest) / 2
            - (nu + 2) / 2 * np.log1p((a * a - 2 * rho * a * b + b * b) / (nu * rest))
            + alone[:, first]
            + alone[:, second]
        )
        # Each score is in count - 1 pairs.
        prior = (((point - _CENTRE) / _PRIOR_SD) ** 2).sum() / 2
        return float(prior - pairs[both].sum() / (count - 1))

    found = imported("scipy.optimize").minimize(
        cost, _CENTRE, method="L-BFGS-B", bounds=[(-9, 9)] * 6, options={"gtol": 0.1, "eps": 1e-5}
    )
    return np.asarray(found.x)
