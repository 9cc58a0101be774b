"""Pictures of a learner."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore._base.figures import BLUE, RED, panels
from hestoncore._learn import posterior as results
from hestoncore._learn.learning import Learning
from hestoncore._market.plots import time_axis

_TICKS = 5


def curves(learning: Learning, figure: Any) -> None:
    """Show each parameter's mean and band after every return, and the particles' worth."""
    history, series = results.history(learning), learning.series
    if series.dates is not None and series.dates.hasnans:
        series = replace(series, index=None)
    free = learning.setting.space.axes
    names = list(free)
    *grid, worth = panels(figure, len(names) + 1, 3, 2.1)
    for name, axes in zip(names, grid, strict=True):
        x, mean = time_axis(series, axes, _TICKS), history[name].to_numpy()
        reach = 2 * history[f"{name}_sd"].to_numpy()
        axes.fill_between(
            x, mean - reach, mean + reach, color=BLUE, alpha=0.2, lw=0, label="± 2 sd"
        )
        axes.plot(x, mean, color=BLUE, linewidth=0.9, label="mean")
        axes.plot(x, np.where(np.isnan(reach), mean, np.nan), color=RED, lw=0.9, label="collapsed")
        # The priors' width would flatten the rest of the curve.
        later = np.nan_to_num(reach) * [[-1], [1]] + mean
        low, high = np.quantile(later[:, len(mean) // 10 :], (0, 1))
        margin = 0.15 * (high - low) or 0.1 * abs(high) or 1
        limits = np.clip([low - margin, high + margin], free[name].low, free[name].high)
        axes.set(title=name, ylim=limits)
    worth.plot(
        time_axis(series, worth, _TICKS), history["ess"].to_numpy(), color="0.3", linewidth=0.7
    )
    worth.set(title="independent draws", yscale="symlog", ylim=(0, None))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
