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
