"""Pictures of forecasts and backtests."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.figures import BLUE, GREY, RED, banded, panels
from hestoncore._base.words import span
from hestoncore._market.plots import time_axis
from hestoncore._market.series import PriceSeries
from hestoncore._risk.prediction import Prediction


def fan(forecast: Prediction, figure: Any) -> None:
    """Show the price and the volatility's term structure, with their bands."""
    price, volatility = panels(figure, 2, 2, 3.4)
    steps, tables = np.arange(forecast.horizon + 1), forecast.tables()
    bands, paths = (
        forecast.price * np.exp(np.insert(x, 0, 0, axis=1))
        for x in (tables["return_bands"].T, tables["scenario_returns"][::10][:10])
    )
    count, unit = span(1, forecast.dt).split(" ", 1)
    label = f"{unit.split(' (')[0]}s ahead" if count == "1" else f"steps of {count} {unit} ahead"
    price.plot(steps, paths.T, color=GREY, linewidth=0.5)
    banded(price, steps, bands)
    price.set(title="price, with some scenarios", xlabel=label)
    # Until the first step ends, the average is the first step's volatility.
    calm = tables["volatility_bands"][np.maximum(steps - 1, 0)].T
    terms = 100 * np.sqrt(calm**2 + forecast.jump_variance)
    banded(volatility, steps, terms)
    volatility.set(title="average volatility so far, % a year", xlabel=label)
    for axes in (price, volatility):
        axes.locator_params("x", integer=True)
    figure.legend(*price.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def breaches(
    series: PriceSeries,
    losses: Floats,
    limits: Floats,
    level: float,
    figure: Any,
    *,
    in_money: bool = False,
) -> None:
    """Show the last losses of a series against their value at risk."""
    (axes,) = panels(figure, 1, 1, 3.6)
    unit = 1 if in_money else 100
    x, loss, limit = time_axis(series, axes)[-len(losses) :], unit * losses, unit * limits
    axes.plot(x, loss, color=GREY, linewidth=0.4, label="loss")
    axes.plot(x, limit, color=BLUE, linewidth=0.9, label=f"{100 * level:g}% value at risk")
    axes.plot(x[loss > limit], loss[loss > limit], "o", color=RED, markersize=3.5, label="breach")
    axes.set_ylabel("loss" if in_money else "% of value")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
