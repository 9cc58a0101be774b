"""Comparing models of the same data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from hestoncore._api.result import Fit
from hestoncore._base.errors import ConvergenceWarning, InputError, warn
from hestoncore._base.lazy import pd


def compare(fits: Mapping[str, Fit] | Iterable[Fit]) -> pd.DataFrame:
    """Rank fits of the same returns by their evidence, the best first.

    Parameters
    ----------
    fits
        Two or more. A mapping's keys name the rows; otherwise the models do.

    Returns
    -------
    pandas.DataFrame
        Each fit's ``log_evidence`` and its Monte Carlo ``error``; the ``difference`` from the best,
        a log Bayes factor; and the ``probability`` of each if all were equally likely beforehand.
        Evidence depends on the priors: a vaguer prior lowers it.
    """
    listed = fits.values() if isinstance(fits, Mapping) else fits
    given = list(listed) if isinstance(listed, Iterable) else []
    if len(given) < 2 or not all(isinstance(fit, Fit) for fit in given):
        raise InputError("compare takes a list or a mapping of two or more fits")
    names = list(fits) if isinstance(fits, Mapping) else [fit.model for fit in given]
    if len(set(names)) < len(names):
        names = [f"{name} {i + 1}" for i, name in enumerate(names)]
    first = np.asarray(given[0].log_returns)
    rows = []
    for name, fit in zip(names, given, strict=True):
        returns = np.asarray(fit.log_returns)
        if returns.shape != first.shape or not np.allclose(returns, first, rtol=0, atol=1e-9):
            raise InputError(f"{name!r} and {names[0]!r} were fitted to different returns")
        if fit.log_evidence is None:
            raise InputError(
                f"{name!r} has no evidence, which needs a complete fit by "
                "'pmmh', 'gibbs' or 'continuous'"
            )
        if not fit.converged:
            warn(f"{name!r} has not converged, so its evidence may be off", ConvergenceWarning)
        rows.append((fit.log_evidence, fit.log_evidence_error))
    table = pd.DataFrame(rows, index=names, columns=["log_evidence", "error"])
    table["difference"] = table["log_evidence"] - table["log_evidence"].max()
    table["probability"] = np.exp(table["difference"]) / np.exp(table["difference"]).sum()
    return table.sort_values("log_evidence", ascending=False)
