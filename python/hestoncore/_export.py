"""A fit in other libraries' forms."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore import _text
from hestoncore._encoding import encode_priors
from hestoncore._errors import optional_import

if TYPE_CHECKING:
    import pandas as pd

    from hestoncore._result import Fit


def draws_frame(fit: Fit) -> pd.DataFrame:
    """Tabulate the draws, by chain and draw."""
    import pandas as pd

    shape = fit.draws["mu"].shape
    index = pd.MultiIndex.from_product([range(n) for n in shape], names=["chain", "draw"])
    return pd.DataFrame({name: x.ravel() for name, x in fit.draws.items()}, index)


def dates_frame(fit: Fit) -> pd.DataFrame:
    """Tabulate everything that has one entry per return."""
    table = fit.variance_bands.add_prefix("variance_")
    table.insert(0, "variance", np.asarray(fit.variance))
    table.insert(0, "log_return", fit._series.log_returns)
    table.insert(0, "price", fit._series.prices[1:])
    table["jump_probability"] = np.asarray(fit.jump_probability)
    table["jump_size"] = np.asarray(fit.jump_size)
    table["residual"] = np.asarray(fit.residuals)
    if fit.method == "continuous":
        for name in ("instantaneous_variance", "integrated_variance"):
            for factor, values in getattr(fit, name).items():
                table[f"{name}_{factor}"] = values.to_numpy()
    return table


def datatree(fit: Fit) -> Any:
    """Arrange the draws and the data in ArviZ's groups."""
    xarray = optional_import("xarray", "to_datatree", "xarray")
    chains, draws = fit.draws["mu"].shape
    attributes = {
        "inference_library": "hestoncore",
        "inference_library_version": fit.version,
        "model": fit.model,
        "method": fit.method,
    }
    posterior = xarray.Dataset(
        {name: (("chain", "draw"), fit.draws[name]) for name in fit._free},
        coords={"chain": np.arange(chains), "draw": np.arange(draws)},
        attrs=attributes,
    )
    dates = fit._series.dates
    if dates is not None and dates.tz is not None:
        dates = dates.tz_convert(None)
    observed = xarray.Dataset(
        {"log_return": ("time", fit._series.log_returns)},
        coords={} if dates is None else {"time": dates[1:].to_numpy()},
    )
    fixed = {name: x.flat[0] for name, x in fit.draws.items() if name not in fit._free}
    constant = xarray.Dataset({"dt": fit.dt, **fixed})
    groups = {"posterior": posterior, "observed_data": observed, "constant_data": constant}
    return xarray.DataTree.from_dict(groups)


def record(fit: Fit) -> dict[str, Any]:
    """Summarise a fit in what JSON can hold."""
    series = fit._series
    dated = series.dates is not None
    return {
        "model": fit.model,
        "method": fit.method,
        "column": series.name,
        "returns": len(series.prices) - 1,
        "first": series.label(0) if dated else None,
        "last": series.label(-1) if dated else None,
        "dt": fit.dt,
        "seed": fit.seed,
        "seconds": fit.seconds,
        "version": fit.version,
        "converged": fit.converged,
        "complete": fit.complete,
        "parameters": plain_table(fit.summary()),
        "priors": encode_priors(fit.priors),
        "log_evidence": fit.log_evidence,
        "log_evidence_error": fit.log_evidence_error,
        "notes": _text.meanings(fit),
        "warnings": [*fit.doubts, *fit.data_warnings],
    }


def plain_table(table: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    """Map rows to columns to values, with None for what is not finite."""
    text = json.dumps(table.to_dict(orient="index"))
    return dict(json.loads(text, parse_constant=lambda _: None))
