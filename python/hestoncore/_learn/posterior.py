"""What a learner's state says about the posterior."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.lazy import pd
from hestoncore._learn.interface import Steps
from hestoncore._learn.learning import Learning

#: Particles that are worth fewer independent draws than this have collapsed.
_FEWEST_DRAWS = 10


def doubts(learning: Learning) -> tuple[str, ...]:
    """Say that the particles have collapsed, if they have."""
    if not learning.steps or not (worth := learning.steps[-1].ess[-1]) < _FEWEST_DRAWS:
        return ()
    other = "" if learning.setting.method == "ibis" else ', or method="ibis"'
    return (
        f"the particles have collapsed to about {worth:.0f} independent draw(s), so the means are "
        f"unreliable and no interval is given; use more particles{other}",
    )


def history(learning: Learning) -> pd.DataFrame:
    """Tabulate the posterior after each return."""
    steps, index = Steps.join(learning.steps)._asdict(), learning.series.index
    mean, sd, collapsed = steps.pop("mean"), steps.pop("sd"), steps["ess"] < _FEWEST_DRAWS
    sds = {f"{name}_sd": np.where(collapsed, np.nan, x) for name, x in sd.items()}
    rows = pd.RangeIndex(1, learning.count + 1) if index is None else index[1:]
    return pd.DataFrame({**mean, **sds, **steps}, rows)


def summary(learning: Learning) -> pd.DataFrame:
    """Tabulate each parameter's mean, standard deviation and quantiles."""
    (values, weights), last = learning.engine.draws(), learning.steps[-1]
    rows = {
        name: [
            last.mean[name][-1],
            last.sd[name][-1],
            *np.quantile(x, (0.05, 0.5, 0.95), weights=weights, method="inverted_cdf"),
        ]
        for name, x in values.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "sd", "5%", "50%", "95%"])
    if doubts(learning):
        table.iloc[:, 1:] = math.nan
    return table
