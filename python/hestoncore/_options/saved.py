"""A calibration as a tree for the archive."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from hestoncore._base.archive import Tree
from hestoncore._base.errors import collecting
from hestoncore._base.lazy import pd
from hestoncore._options.calibration.beliefs import RealWorld
from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.calibration.estimate import Estimate
from hestoncore._options.calibration.misfit import Misfit
from hestoncore._options.chains.quotes import Quotes
from hestoncore._options.pricer import Pricer

_PLAIN = "model", "factors", "seed", "seconds", "error"


def encode(found: Calibrated) -> Tree:
    """Write a calibration."""
    q, chain, history = found.quotes, found.chain, found.history
    return {
        **{name: getattr(found, name) for name in _PLAIN},
        "made_by": found.version,
        "data_warnings": list(found.data_warnings),
        "chain": {name: _array(chain[name]) for name in chain.columns},
        "labels": _array(chain.index.to_flat_index()),
        "quotes": vars(q) | {"date": str(q.date), "reason": q.reason.astype(str)},
        "estimate": asdict(found.estimate),
        "history": history and asdict(history),
    }


def _array(column: Any) -> Any:
    values = column.to_numpy()
    return (
        np.array(["" if x is None or x is pd.NA or x != x else str(x) for x in values])
        if values.dtype == object
        else values
    )


def decode(tree: Tree) -> Calibrated:
    """Invert `encode`."""
    q, estimate, history = tree["quotes"], tree["estimate"], tree["history"]
    with collecting():
        real = history and RealWorld(**history | {"pricer": Pricer(**history["pricer"])})
    return Calibrated(
        **{name: tree[name] for name in _PLAIN},
        version=tree["made_by"],
        data_warnings=tuple(tree["data_warnings"]),
        chain=pd.DataFrame(tree["chain"], tree["labels"]),
        quotes=Quotes(
            **q | {"date": np.datetime64(q["date"]), "reason": q["reason"].astype(object)}
        ),
        estimate=Estimate(
            **estimate | {"misfit": estimate["misfit"] and Misfit(**estimate["misfit"])}
        ),
        history=real,
    )
