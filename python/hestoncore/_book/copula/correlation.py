"""Long-run correlations of normal scores, and what lagged ones add to them over several steps.

A table of scores has a column per asset, and NaN where there is none.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import imported

#: A correlation is measured from at least this many steps that both assets have.
FEWEST_SHARED = 25
#: Histories are alike if they share this much of the longer one.
_ALIKE = 2 / 3
#: No sample gives unrelated assets a higher correlation than this, so it is left unshrunk.
_CLOSE = 0.9
_FOLDS = 10
#: Of a spread between exact twins, and of any principal component.
_LEAST_VARIANCE = 1e-10
#: Lags are sought among min(steps / _STEPS_PER_LAGGED, _MOST_LAGGED) leading principal components.
#: With more, their noise would exceed the lags that closing hours cause.
_STEPS_PER_LAGGED, _MOST_LAGGED = 50, 20


def shared_steps(table: Floats) -> Floats:
    """Count the rows that each pair of columns has."""
    present = (~np.isnan(table)).astype(float)
    return np.asarray(present.T @ present)


def pairwise(table: Floats) -> tuple[Floats, Floats]:
    """Return each pair's correlation about zero on its shared rows, and the ratio of its sizes."""
    z = np.nan_to_num(table)
    sizes = np.sqrt(np.maximum((z**2).T @ ~np.isnan(table), 1e-150))
    is_known = shared_steps(table) >= FEWEST_SHARED
    return is_known * (z.T @ z) / (sizes * sizes.T), sizes / sizes.T


def long_run(scores: Floats) -> Floats:
    """Estimate the correlations. A short history never moves those of the longer ones."""
    order = np.argsort(np.isnan(scores).sum(axis=0), kind="stable")
    spreads, mixing = _spreads(_standardised(scores[:, order])[0])
    table = mixing @ _longest_first(spreads) @ mixing.T
    sds, places = np.sqrt(np.diag(table)), np.argsort(order)
    return np.asarray(((table + table.T) / (2 * np.outer(sds, sds)))[np.ix_(places, places)])


def _standardised(table: Floats) -> tuple[Floats, Floats]:
    counts = np.maximum((~np.isnan(table)).sum(axis=0), 1)
    sds = np.sqrt(np.maximum(np.nansum(table**2, axis=0) / counts, _LEAST_VARIANCE))
    return table / sds, sds


def _spreads(z: Floats) -> tuple[Floats, Floats]:
    """Replace each asset that is close to an earlier one by its standardised spread over that.

    Return those columns, and the matrix that makes the assets of them.
    """
    (rho, ratios), shared = pairwise(z), shared_steps(z)
    rho = np.tril(rho * (shared >= _ALIKE * np.diag(shared)[:, None]), -1)
    spreads, mixing = z.copy(), np.eye(len(rho))
    for i in np.flatnonzero(np.abs(rho).max(axis=1) > _CLOSE):
        j = np.abs(rho[i]).argmax()
        slope = rho[i, j] * ratios[i, j]
        spreads[:, i], sd = _standardised(z[:, i] - slope * z[:, j])
        mixing[i] = sd * mixing[i] + slope * mixing[j]
    return spreads, mixing


def _longest_first(z: Floats) -> Floats:
    """Add groups of like histories in turn, each by its regression on those before it.

    That is the method of Stambaugh, "Analyzing investments whose histories differ in length".
    """
    present, shared = ~np.isnan(z), shared_steps(z)
    table, done = np.zeros_like(shared), np.zeros(len(shared), bool)
    while not done.all():
        longest = np.where(done, -1, np.diag(shared)).argmax()
        group = ~done & (shared[longest] >= _ALIKE * shared[longest, longest])
        rows = present[:, group].any(axis=1)
        known = done & (present[rows].sum(axis=0) >= FEWEST_SHARED)
        count = known.sum()
        own = _shrunk(np.hstack([z[rows][:, known], z[rows][:, group]]))
        slopes = np.linalg.solve(own[:count, :count], own[:count, count:])
        across = table[:, known] @ slopes
        table[:, group], table[group] = across, across.T
        unexplained = own[count:, count:] - own[count:, :count] @ slopes
        table[np.ix_(group, group)] = unexplained + slopes.T @ across[known]
        done |= group
    return table


def _shrunk(table: Floats) -> Floats:
    """Give each principal component the variance that such a one has on rows that it never saw.

    That is the estimator of Bartz, "Cross-validation based nonlinear shrinkage".
    """
    z, counts = np.nan_to_num(table), np.maximum(shared_steps(table), 1)
    whole, variances = z.T @ z / counts, np.zeros(z.shape[1])
    for fold in range(_FOLDS):
        left_out = z[fold::_FOLDS].T @ z[fold::_FOLDS] / counts
        axes = np.linalg.eigh(whole - left_out)[1]
        variances += (axes * (left_out @ axes)).sum(axis=0)
    # Gaps can make one a little negative, and its size then says how well it is known.
    variances = imported("scipy.optimize").isotonic_regression(np.abs(variances)).x
    axes = np.linalg.eigh(whole)[1]
    return np.asarray((axes * np.maximum(variances, _LEAST_VARIANCE)) @ axes.T)


def lagged(
    scores: Floats, correlation: Floats, used: NDArray[np.intp]
) -> list[tuple[float, Floats, Floats]]:
    """Find the core's `Lagged` combinations of some of the assets.

    They are the axes of a lagged correlation table plus its transpose. Noise alone gives that table
    eigenvalues up to an edge, and those well beyond it are kept, as in Gavish and Donoho, "The
    optimal hard threshold for singular values is 4/sqrt(3)".
    """
    steps = int(np.median((~np.isnan(scores[:, used])).sum(axis=0)))
    count = min(len(used), steps // _STEPS_PER_LAGGED, _MOST_LAGGED)
    if count < 2:
        return []
    axes = np.linalg.eigh(correlation[np.ix_(used, used)])[1][:, -count:]
    own, is_missing = np.nan_to_num(scores[:, used]), np.isnan(scores[:, used])
    y, products = own @ axes, np.zeros((count, count))
    for lag in range(1, _core.most_missing_paired + 2):
        products += (own[lag:] @ axes).T @ y[:-lag]
        # Only a return that spans a holiday reaches further back.
        own[lag:] *= is_missing[:-lag]
    whitener = np.linalg.inv(np.linalg.cholesky(y.T @ y + _LEAST_VARIANCE * steps * np.eye(count)))
    table = whitener @ products @ whitener.T
    lags, turns = np.linalg.eigh(table + table.T)
    edge, found = math.sqrt(8 * count / steps), []
    for k in np.flatnonzero(np.abs(lags) > 2 / math.sqrt(3) * edge):
        weights = np.zeros(len(correlation))
        weights[used] = axes @ whitener.T @ turns[:, k]
        loads = correlation @ weights
        found.append((float(np.clip(lags[k], -1, 2)), weights, loads / (weights @ loads)))
    return found
