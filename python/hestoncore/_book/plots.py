"""Pictures of a book."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.figures import panels
from hestoncore._base.lazy import imported, pd
from hestoncore._base.words import printable
from hestoncore._market.series import PriceSeries
from hestoncore._risk.plots import breaches

_MOST_NAMED, _MOST_WRITTEN = 40, 12


def book_breaches(losses: pd.Series[float], limits: pd.DataFrame, figure: Any) -> None:
    """Show a book's losses against its value at risk at the highest level."""
    index, level = losses.index[:1].append(losses.index), max(limits.columns.astype(float))
    series = PriceSeries(np.ones(len(index)), 1, index)
    breaches(
        series, np.asarray(losses, float), limits[level].to_numpy(), level, figure, in_money=True
    )


def correlations(table: pd.DataFrame, figure: Any) -> None:
    """Show the correlations as colours, with like assets side by side."""
    (axes,) = panels(figure, 1, 1, 1)
    figure.set_size_inches(6.4, 5.4)
    count, order = len(table), np.arange(len(table))
    if count > 2:
        clusters = imported("scipy.cluster.hierarchy")
        distances = 1 - table.to_numpy()[np.triu_indices(count, 1)]
        order = clusters.leaves_list(clusters.linkage(distances, "average"))
    values = table.to_numpy()[np.ix_(order, order)]
    figure.colorbar(axes.imshow(values, cmap="RdBu", vmin=-1, vmax=1), shrink=0.7)
    shown = [printable(str(x))[:20] for x in table.index[order]] if count <= _MOST_NAMED else []
    style = {"parse_math": False, "fontsize": 10 if count <= _MOST_WRITTEN else 8}
    axes.set_xticks(range(len(shown)), shown, rotation=90, **style)
    axes.set_yticks(range(len(shown)), shown, **style)
    axes.spines[:].set_visible(False)
    for (i, j), x in np.ndenumerate(values) if count <= _MOST_WRITTEN else ():
        colour = "white" if abs(x) > 0.6 else "black"
        axes.text(j, i, f"{x:.2f}", ha="center", va="center", color=colour, fontsize=8)


def ladder(profits: pd.DataFrame, figure: Any) -> None:
    """Show profits by the change in volatility, in rows, and the underlyings' move, in columns."""
    (axes,) = panels(figure, 1, 1, 1)
    figure.set_size_inches(6.4, 3.2)
    values = profits.to_numpy()
    largest = np.abs(values).max() or 1
    axes.imshow(values, cmap="RdBu", vmin=-largest, vmax=largest, aspect="auto", origin="lower")
    axes.set_xticks(range(values.shape[1]), [f"{x:+.0%}" for x in profits.columns])
    axes.set_yticks(range(len(values)), [f"{100 * x:+.0f}" for x in profits.index])
    axes.set(xlabel="the underlyings' move", ylabel="points of volatility")
    axes.spines[:].set_visible(False)
    unit, suffix = (1e6, "M") if largest >= 1e7 else (1e3, "k") if largest >= 1e4 else (1, "")
    for (i, j), x in np.ndenumerate(values):
        text = f"{x / unit:z,.{int(largest < 100 * unit)}f}{suffix}"
        colour = "white" if abs(x) > 0.6 * largest else "black"
        axes.text(j, i, text, ha="center", va="center", color=colour, fontsize=10)
