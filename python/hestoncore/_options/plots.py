"""Pictures of a calibration."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.errors import collecting
from hestoncore._base.figures import BLUE, GREY, RED, panels
from hestoncore._options.calibration.beliefs import at_the_money
from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.chains.screening import FAULTS
from hestoncore._options.pricer import draws_of, mean_variance

_MOST_SMILES = 9


def _curve(axes: Any, found: Calibrated, x: Any, strikes: Any, years: Any, label: str) -> None:
    with collecting():
        axes.plot(
            x, found.pricer.volatility(strikes, years), color=BLUE, linewidth=1.2, label=label
        )
        if draws_of(found.pricer):
            band = found.pricer.band(strikes, years)
            axes.fill_between(x, *band, color=BLUE, alpha=0.18, linewidth=0, label="90% band")
    axes.yaxis.set_major_formatter(lambda y, _: f"{100 * y:.4g}%")


def _legend(figure: Any, grid: list[Any]) -> None:
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in grid)
    entries = {label: handle for own in pairs for handle, label in own}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False)


def smiles(found: Calibrated, figure: Any) -> None:
    """Show some expiries' quotes, from bid to ask, and the model."""
    q = found.quotes
    lives = np.unique(q.years[q.is_used])
    lives = lives[np.unique(np.linspace(0, len(lives) - 1, _MOST_SMILES).round().astype(int))]
    grid = panels(figure, len(lives), 3, 2.7 if len(lives) > 3 else 3.6)
    is_faulty = np.isin(q.reason, FAULTS)
    for years, axes in zip(lives, grid, strict=True):
        rows = np.flatnonzero(q.is_used & (q.years == years))
        # A few quotes are shown in the smile around them.
        reach = q.forward[rows[0]] * np.exp(
            np.array([-1.5, 1.5]) * q.volatility[rows].min() * np.sqrt(years)
        )
        strikes = np.linspace(
            min(reach[0], q.strike[rows].min()), max(reach[1], q.strike[rows].max()), 60
        )
        _curve(axes, found, strikes, strikes, years, "model")
        label = "quote, bid to ask" if q.spread.any() else "quote"
        size = 2 if len(rows) > 10 else 5
        axes.errorbar(
            q.strike[rows],
            q.volatility[rows],
            q.spread[rows],
            fmt="o",
            color="0.15",
            ms=size,
            lw=0.7,
            label=label,
        )
        if (faulty := is_faulty & (q.years == years)).any():
            axes.plot(
                q.strike[faulty],
                q.volatility[faulty],
                "x",
                color=RED,
                label="set aside",
                scalex=False,
                scaley=False,
            )
        axes.axvline(q.forward[rows[0]], color=GREY, linewidth=0.6, label="forward")
        expiry = found.chain["expiry"].iloc[rows[0]]
        axes.set_title(f"{expiry:%Y-%m-%d}, {365 * years:,.4g} days", fontsize=10)
        axes.set_xlabel("strike")
    _legend(figure, grid)


def term_structure(found: Calibrated, figure: Any) -> None:
    """Show the volatility at the money by expiry, and the variance that is expected up to each."""
    q, grid = found.quotes, panels(figure, 2, 2, 3.6, sharey=True)
    rows = np.flatnonzero(q.is_used)
    rows = rows[np.lexsort((q.strike[rows], q.years[rows]))]
    lives, levels = at_the_money((q.strike / q.forward)[rows], q.years[rows], q.volatility[rows])
    years = np.geomspace(min(lives[0], 7 / 365), max(lives[-1], 1), 80)
    _curve(grid[0], found, 365 * years, found.pricer.forward(years), years, "model")
    grid[0].plot(365 * lives, levels, "o", color="0.15", ms=4, label="quotes")
    grid[1].plot(
        365 * years, np.sqrt(mean_variance(found.pricer, years)), color=BLUE, linewidth=1.2
    )
    if found.history is not None:
        expected = np.sqrt(mean_variance(found.history.pricer, years))
        grid[1].plot(365 * years, expected, color=RED, linewidth=1.2, label="price history")
    grid[0].set(title="At the money", xlabel="days to expiry")
    grid[1].set(title="Root of the expected variance", xlabel="days to expiry")
    _legend(figure, grid)


def residuals(found: Calibrated, figure: Any) -> None:
    """Show the model less each quote, by strike and by expiry."""
    q, [across, along] = found.quotes, panels(figure, 2, 2, 3.6, sharey=True)
    errors, years = 100 * (found.fitted - q.volatility)[q.is_used], q.years[q.is_used]
    distance = np.log(q.strike / q.forward)[q.is_used] / (q.volatility[q.is_used] * np.sqrt(years))
    for axes, x in ((across, distance), (along, 365 * years)):
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.scatter(x, errors, 8, np.log(years), cmap="viridis")
    across.set(xlabel="standard deviations from the forward", ylabel="model less quote, in points")
    along.set(xlabel="days to expiry", xscale="log")
    along.xaxis.get_major_locator().set_params(subs=(1, 2, 5))
    along.xaxis.set_major_formatter("{x:g}")
    along.xaxis.set_minor_formatter("")


KINDS = {
    "smiles": (smiles, "The smiles"),
    "term_structure": (term_structure, "The term structure"),
    "residuals": (residuals, "The residuals"),
}
