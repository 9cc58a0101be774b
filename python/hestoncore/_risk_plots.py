"""Pictures of forecasts and backtests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore._plots import BLUE, GREY, RED, banded, panels, time_axis

if TYPE_CHECKING:
    from hestoncore._backtest import Backtest
    from hestoncore._forecast import Forecast


def fan(forecast: Forecast, figure: Any) -> None:
    """Show the price and the volatility's term structure, with their bands."""
    price, volatility = panels(figure, 2, 2, 3.4)
    steps = np.arange(forecast.horizon + 1)
    bands, paths = (
        np.insert(x, 0, forecast.price, axis=1)
        for x in (forecast.price_bands.to_numpy().T, forecast.scenario_prices[::10][:10])
    )
    price.plot(steps, paths.T, color=GREY, linewidth=0.5)
    banded(price, steps, bands)
    price.set(title="price, with some scenarios", xlabel="steps ahead")
    # Until the first step ends, the average is the first step's volatility.
    terms = 100 * forecast.volatility.to_numpy()[np.maximum(steps - 1, 0), 1:].T
    banded(volatility, steps, terms)
    volatility.set(title="average volatility so far, % a year", xlabel="steps ahead")
    for axes in (price, volatility):
        axes.locator_params("x", integer=True)
    figure.legend(*price.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def breaches(backtest: Backtest, figure: Any) -> None:
    """Show the losses against the value at risk of the highest level."""
    (axes,) = panels(figure, 1, 1, 3.6)
    level = max(backtest.levels)
    x = time_axis(backtest._series, axes)[-len(backtest.forecasts) :]
    loss = 100 * backtest.forecasts["loss"].to_numpy()
    limit = 100 * backtest.value_at_risk[level].to_numpy()
    axes.plot(x, loss, color=GREY, linewidth=0.4, label="loss")
    axes.plot(x, limit, color=BLUE, linewidth=0.9, label=f"{100 * level:g}% value at risk")
    axes.plot(x[loss > limit], loss[loss > limit], "o", color=RED, markersize=3.5, label="breach")
    axes.set_ylabel("% of value")
    axes.legend(frameon=False, ncols=3)
