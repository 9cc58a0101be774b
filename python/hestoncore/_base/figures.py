"""The figures, colours and axes that all pictures share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from hestoncore._base.lazy import optional_import

BLUE, RED, GREY = "#1f5fa8", "#c8412b", "0.55"
WIDTH = 10


def drawn(draw: Callable[..., None], *subjects: Any, managed: bool = True) -> Any:
    """Draw on a new figure: one that pyplot can show, or one that leaves pyplot's state alone."""
    name = "matplotlib.pyplot" if managed else "matplotlib.figure"
    module = optional_import(name, "plotting", "plot")
    figure = (module.figure if managed else module.Figure)(layout="constrained")
    draw(*subjects, figure)
    return figure


def panels(figure: Any, count: int, columns: int, height: float, **options: Any) -> list[Any]:
    """Lay out `count` axes in rows of the given height."""
    columns = max(min(columns, count), 1)
    rows = max(math.ceil(count / columns), 1)
    figure.set_size_inches(WIDTH, rows * height)
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    for one in axes[count:]:
        one.set_axis_off()
    if not count:
        figure.text(0.5, 0.5, "Every parameter is fixed.", ha="center")
    return axes[:count]


def banded(axes: Any, x: Any, bands: Any) -> None:
    """Draw a median inside two bands, from the rows of five quantiles."""
    for low, high, alpha, label in ((0, 4, 0.18, "90% band"), (1, 3, 0.35, "50% band")):
        axes.fill_between(x, bands[low], bands[high], color=BLUE, alpha=alpha, lw=0, label=label)
    axes.plot(x, bands[2], color=BLUE, linewidth=0.8, label="median")
