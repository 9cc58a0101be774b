"""Comparing models of the same data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import ConvergenceWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._fit import filtered
from hestoncore._fit.backtest import Backtest
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.result import Fit, posterior_of
from hestoncore._market.steps import observed
from hestoncore._risk.coverage import diebold_mariano_p, mean_and_error


def compare(
    fits: Mapping[str, Fit] | Iterable[Fit] | Mapping[str, Backtest] | Iterable[Backtest],
    *,
    by: str | None = None,
    interval: float = 0.9,
) -> pd.DataFrame:
    """Rank fits or backtests of the same returns, the best first, or set parameters side by side.

    Parameters
    ----------
    fits
        Two or more. A mapping's keys name the rows; otherwise the models do.
    by
        "evidence", the default for fits, needs them to observe the same things. "score" is the mean
        log density of the returns under the one-step forecasts, and compares any. For fits it is in
        sample, and so favours more parameters a little. "parameters" takes fits of any data.
    interval
        For "parameters", the probability of each central interval.

    Returns
    -------
    pandas.DataFrame
        By evidence: each fit's ``log_evidence`` and its Monte Carlo ``error``; the ``difference``
        from the best, a log Bayes factor; and the ``probability`` of each if all were equally
        likely beforehand. Evidence depends on the priors: a vaguer prior lowers it.

        By score: the ``log_score``, its ``difference`` from the best with a standard ``error``, and
        the Diebold-Mariano ``p`` value. Backtests add the same for the FZ0 loss, at their common
        level nearest 97.5%, where a positive difference is worse.

        By parameters: a row for each, and under each fit's name its ``mean``, ``sd`` and the
        interval's two quantiles. They are NaN where its model has no such parameter.
    """
    listed = fits.values() if isinstance(fits, Mapping) else fits
    given: list[Any] = list(listed) if isinstance(listed, Iterable) else []
    if len(given) < 2 or {type(x) for x in given} not in ({Fit}, {Backtest}):
        raise InputError("compare takes a list or a mapping of two or more fits, or of backtests")
    names = list(fits) if isinstance(fits, Mapping) else [fit.model for fit in given]
    if len(set(names)) < len(names):
        names = [f"{name} {i + 1}" for i, name in enumerate(names)]
    named = dict(zip(names, given, strict=True))
    if isinstance(given[0], Backtest):
        checks.choice("for backtests, by", by or "score", ["score"])
        return _of_backtests(named)
    by = checks.choice("by", by or "evidence", ["evidence", "score", "parameters"])
    if by != "parameters":
        returns = {k: np.asarray(x.log_returns) for k, x in named.items()}
        _require_same(returns, "were fitted to different returns")
    for name, fit in named.items():
        if not fit.converged:
            warn(
                f"{name!r} has not converged, so its {by} may be off",
                ConvergenceWarning,
            )
    if by == "parameters":
        return _side_by_side(named, checks.number("interval", interval))
    if by == "score":
        return _by_score(_common_scores({name: posterior_of(x) for name, x in named.items()}))
    return _by_evidence(named)


def _side_by_side(fits: Mapping[str, Fit], interval: float) -> pd.DataFrame:
    if not 0 < interval < 1:
        raise InputError(f"interval must be a probability such as 0.9, but is {interval:g}")
    levels, tables = [(1 - interval) / 2, (1 + interval) / 2], {}
    for name, fit in fits.items():
        ends = fit.draws_frame().quantile(levels).T
        ends.columns = [f"{100 * level:.6g}%" for level in levels]
        tables[name] = fit.summary()[["mean", "sd"]].join(ends)
    return pd.concat(tables, axis=1, sort=False)


def _common_scores(fits: Mapping[str, Posterior]) -> dict[str, Floats]:
    """Score the returns that no fit left out."""
    common = np.all([x.is_scored for x in fits.values()], axis=0)
    return {name: filtered.scores(x)[common[x.is_scored]] for name, x in fits.items()}


def _require_same(values: Mapping[str, Floats], fault: str) -> None:
    (first, usual), *rest = values.items()
    for name, own in rest:
        if own.shape != usual.shape or not np.allclose(
            own, usual, rtol=0, atol=1e-9, equal_nan=True
        ):
            raise InputError(f"{name!r} and {first!r} {fault}")


def _by_evidence(fits: Mapping[str, Fit]) -> pd.DataFrame:
    seen = {}
    for name, fit in fits.items():
        posterior = posterior_of(fit)
        if len(fit.members) > 1:
            raise InputError(f'{name!r} is a pool, which has no evidence; pass by="score"')
        steps = observed(posterior.fitted, posterior.spec.parts)
        seen[name] = np.array([steps.log_returns, *steps.measured.values()])
        if fit.log_evidence is None:
            raise InputError(
                f"{name!r} has no evidence, which needs a complete fit by "
                "'pmmh', 'gibbs' or 'continuous'"
            )
    _require_same(
        seen,
        "were fitted to different observations, so their evidence does not compare; pass "
        'by="score" '
        "to compare how they predict the returns",
    )
    rows = [(fit.log_evidence, fit.log_evidence_error) for fit in fits.values()]
    table = pd.DataFrame(rows, index=list(fits), columns=["log_evidence", "error"])
    table["difference"] = table["log_evidence"] - table["log_evidence"].max()
    table["probability"] = np.exp(table["difference"]) / np.exp(table["difference"]).sum()
    return table.sort_values("log_evidence", ascending=False)


def _against(scores: Mapping[str, Floats], best: str) -> dict[str, list[float]]:
    return {
        name: [x.mean(), *mean_and_error(x - scores[best]), diebold_mariano_p(x - scores[best])]
        for name, x in scores.items()
    }


def _by_score(scores: Mapping[str, Floats]) -> pd.DataFrame:
    rows = _against(scores, max(scores, key=lambda name: scores[name].mean()))
    table = pd.DataFrame.from_dict(rows, "index", columns=["log_score", "difference", "error", "p"])
    return table.sort_values("log_score", ascending=False)


def _of_backtests(tests: Mapping[str, Backtest]) -> pd.DataFrame:
    losses = {name: x.forecasts["loss"].to_numpy() for name, x in tests.items()}
    _require_same(losses, "forecast different returns, or different sides")
    table = _by_score({name: x.forecasts["log_density"].to_numpy() for name, x in tests.items()})
    if levels := set.intersection(*(set(x.levels) for x in tests.values())):
        level = min(levels, key=lambda x: abs(x - 0.975))
        fz0 = {name: np.asarray(x.fz0_losses(level), float) for name, x in tests.items()}
        if np.isfinite(list(fz0.values())).all():
            names = ["fz0_loss", "fz0_difference", "fz0_error", "fz0_p"]
            table = table.join(
                pd.DataFrame.from_dict(_against(fz0, table.index[0]), "index", columns=names)
            )
    return table
