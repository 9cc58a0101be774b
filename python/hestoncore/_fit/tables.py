"""A fit as tables, and as a record."""

from __future__ import annotations

from typing import Any

from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import pd
from hestoncore._base.tabular import plain_table
from hestoncore._fit import filtered
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.text import meanings
from hestoncore._model.catalogue import Form
from hestoncore._model.draws import shape_of
from hestoncore._model.filters.smoothing import LEVELS
from hestoncore._model.saved import encode_priors


def draws_frame(fit: Posterior) -> pd.DataFrame:
    """Tabulate the draws, by chain and draw."""
    shape = shape_of(fit.draws)
    index = pd.MultiIndex.from_product([range(n) for n in shape], names=["chain", "draw"])
    return pd.DataFrame({name: x.ravel() for name, x in fit.draws.items()}, index)


def _per_date(fit: Posterior, rows: Floats, columns: Any) -> pd.DataFrame:
    return pd.DataFrame(rows.T, None if fit.series.index is None else fit.series.index[1:], columns)


def bands_frame(fit: Posterior) -> pd.DataFrame:
    """Tabulate the variance's quantiles."""
    return _per_date(fit, filtered.paths(fit).bands, [f"{level:.0%}" for level in LEVELS])


def factors_frame(fit: Posterior, *, integrated: bool) -> pd.DataFrame:
    """Tabulate each factor's variance at each date, or its integral over each step."""
    rows = filtered.paths(fit).integrated if integrated else filtered.paths(fit).instantaneous
    if rows is None:
        rows = filtered.paths(fit).variance[None] * (fit.series.dt if integrated else 1)
    return _per_date(fit, rows, pd.RangeIndex(1, len(rows) + 1, name="factor"))


def dates_frame(fit: Posterior) -> pd.DataFrame:
    """Tabulate everything that has one entry per return."""
    table = bands_frame(fit).add_prefix("variance_")
    table.insert(0, "variance", filtered.paths(fit).variance)
    table.insert(0, "log_return", fit.series.log_returns)
    table.insert(0, "price", fit.series.prices[1:])
    table["jump_probability"] = filtered.paths(fit).jump_probability
    table["jump_size"] = filtered.paths(fit).jump_size
    table["residual"] = fit.for_every_return(filtered.residuals(fit), 0.0)
    if fit.form is Form.FACTORS:
        for name, integrated in (("instantaneous_variance", False), ("integrated_variance", True)):
            for factor, values in factors_frame(fit, integrated=integrated).items():
                table[f"{name}_{factor}"] = values.to_numpy()
    return table


def record(fit: Posterior) -> dict[str, Any]:
    """Summarise a fit in what JSON can hold."""
    series = fit.series
    dated, (evidence, error) = series.dates is not None, fit.estimate.evidence or (None, None)
    return {
        "model": fit.name,
        "method": fit.method,
        "members": {x.model: weight for weight, x in fit.members},
        "column": series.name,
        "returns": len(series.prices) - 1,
        "first": series.label(0) if dated else None,
        "last": series.label(-1) if dated else None,
        "dt": fit.series.dt,
        "seed": fit.seed,
        "seconds": fit.seconds,
        "version": fit.version,
        "converged": not fit.doubts,
        "complete": fit.estimate.complete,
        "parameters": plain_table(fit.summary()),
        "tail_index": fit.estimate.tail and fit.estimate.tail[0],
        "tail_limit": fit.estimate.tail and fit.estimate.tail[1],
        "priors": encode_priors(fit.estimate.priors),
        "log_evidence": evidence,
        "log_evidence_error": error,
        "shifts_in_continuous_time": filtered.shifts(fit),
        "notes": meanings(fit),
        "warnings": [*fit.doubts, *fit.data_warnings],
    }
