"""A learner as plain data."""

from __future__ import annotations

import numpy as np

from hestoncore._base.archive import Tree
from hestoncore._learn.interface import Setting, Steps
from hestoncore._learn.learning import ENGINES, Learning
from hestoncore._market.saved import decode_series, encode_series
from hestoncore._model.saved import decode_priors, encode_priors
from hestoncore._model.space import Space, discrete_space

#: The format's first columns of means and standard deviations, whatever the model.
_COLUMNS = (
    *("mu", "kappa", "theta", "sigma", "rho"),
    *("jump_rate", "jump_mean", "jump_sd", "variance_jump_mean", "jump_slope"),
)


def _columns(space: Space) -> list[str]:
    return list(dict.fromkeys([*_COLUMNS, *space.names]))


def encode_learner(learning: Learning) -> Tree:
    """Keep all that it needs to continue with the same bits."""
    setting, history = learning.setting, Steps.join(learning.steps)._asdict()
    for key in ("mean", "sd"):
        columns = [
            history[key].get(name, np.zeros(learning.count)) for name in _columns(setting.space)
        ]
        history[key] = np.column_stack(columns)
    return {
        "model": setting.space.spec.name,
        "method": setting.method,
        "seed": setting.seed,
        "data_warnings": learning.data_warnings,
        "particles": setting.particles,
        "known": learning.known,
        "priors": encode_priors(setting.space.priors),
        "series": encode_series(learning.series),
        "history": history,
        "state": learning.engine.state(),
    }


def decode_learner(tree: Tree) -> Learning:
    """Invert `encode_learner`."""
    series, history = decode_series(tree["series"]), dict(tree["history"])
    space = discrete_space(tree["model"], decode_priors(tree["priors"]), series)
    for key in ("mean", "sd"):
        columns = dict(zip(_columns(space), history[key].T, strict=True))
        history[key] = {name: columns[name] for name in space.names}
    setting = Setting(tree["method"], space, series.dt, tree["particles"], tree["seed"])
    engine = ENGINES[setting.method].resume(setting, tree["state"], series)
    return Learning(engine, series, [Steps(**history)], tree["known"], tuple(tree["data_warnings"]))
