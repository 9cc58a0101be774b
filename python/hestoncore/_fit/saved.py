"""A fit as plain data."""

from __future__ import annotations

import numpy as np

from hestoncore._base import checks
from hestoncore._base.archive import Tree
from hestoncore._base.errors import InputError
from hestoncore._fit import filtered
from hestoncore._fit.estimators.estimate import Estimate
from hestoncore._fit.estimators.registry import choose_method
from hestoncore._fit.posterior import Posterior
from hestoncore._market.saved import decode_series, encode_series
from hestoncore._model.draws import shape_of
from hestoncore._model.filters.smoothing import Paths
from hestoncore._model.saved import decode_priors, encode_priors


def encode_fit(fit: Posterior) -> Tree:
    """Keep everything that a fit shows, so that loading it computes nothing."""
    # In continuous time the format always holds the paths.
    estimate = filtered.smoothed(fit) if fit.continuous_time else fit.estimate
    return {
        "model": fit.model,
        "method": fit.method,
        "seed": fit.seed,
        "seconds": fit.seconds,
        "fitted_by": fit.version,
        "settings": fit.settings,
        "data_warnings": fit.data_warnings,
        "doubts": estimate.doubts,
        "cause": estimate.cause,
        "complete": estimate.complete,
        "depth": estimate.depth,
        "evidence": None if estimate.evidence is None else np.array(estimate.evidence),
        "priors": encode_priors(estimate.priors),
        "series": encode_series(fit.series),
        "skips_unchanged": fit.skips_unchanged,
        "draws": estimate.draws,
        "info": {name: np.array(value) for name, value in estimate.info.items()},
        "paths": None if estimate.paths is None else vars(estimate.paths),
        "last_states": estimate.last_states,
        "unidentified": estimate.unidentified,
        "members": {x.model: {"weight": weight, **encode_fit(x)} for weight, x in fit.members},
    }


def decode_fit(tree: Tree) -> Posterior:
    """Invert `encode_fit`."""
    series, draws = decode_series(tree["series"]), tree["draws"]
    method = choose_method(tree["model"], tree["method"])
    if len({x.shape for x in draws.values()}) != 1 or len(shape_of(draws)) != 2:
        raise InputError("the draws differ in shape")
    paths = None if tree["paths"] is None else Paths(**tree["paths"])
    arrays = [x for x in (tree["paths"] or {}).values() if x is not None]
    if any(x.shape[-1] != len(series.prices) - 1 for x in arrays):
        raise InputError("the paths and the prices differ in length")
    estimate = Estimate(
        draws=draws,
        priors=decode_priors(tree["priors"]),
        info={name: value.item() for name, value in tree["info"].items()},
        depth=tree["depth"],
        evidence=None if tree["evidence"] is None else tuple(tree["evidence"].tolist()),
        paths=paths,
        doubts=tuple(tree["doubts"]),
        complete=tree["complete"],
        cause=tree["cause"],
        last_states=tree.get("last_states"),
        unidentified=tuple(tree.get("unidentified", ())),
    )
    return Posterior(
        model=tree["model"],
        form=method.form,
        method=tree["method"],
        seed=tree["seed"],
        seconds=tree["seconds"],
        version=tree["fitted_by"],
        settings=tree["settings"],
        data_warnings=tuple(tree["data_warnings"]),
        series=series,
        estimate=estimate,
        skips_unchanged=tree.get("skips_unchanged", False),
        members=tuple(
            (checks.positive("a weight", x["weight"]), decode_fit(x))
            for x in tree.get("members", {}).values()
        ),
    )
