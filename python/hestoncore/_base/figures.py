"""The figures, colours and axes that all pictures share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import optional_import

BLUE, RED, GREY = "#1f5fa8", "#c8412b", "0.55"
WIDTH = 10


class _Given:
    """Stands for a figure, where a picture goes on the user's axes."""

    def __init__(self, ax: Any) -> None:
        self.axes = list(np.array(ax, object).flat)
        kind = optional_import("matplotlib.axes", "plotting", "plot").Axes
        if not self.axes or not all(isinstance(x, kind) for x in self.axes):
            raise InputError(f"ax must be matplotlib's axes, or several, but is {ax!r}")
        self._figure = self.axes[0].figure

    def set_size_inches(self, *size: float) -> None:
        """Leave the user's figure as it is."""

    def panels(self, count: int, rows: int, columns: int, **options: Any) -> list[Any]:
        """Return the axes, or divide the place of a lone one."""
        if len(self.axes) == count:
            return self.axes
        first = self.axes[0]
        if len(self.axes) > 1 or (place := first.get_subplotspec()) is None:
            raise InputError(
                f"this picture has {count} panels, so ax must be {count} axes, or one of a grid; "
                f"it is {len(self.axes)}"
            )
        first.remove()
        self._figure = self._figure.add_subfigure(place)
        self.axes = list(self._figure.subplots(rows, columns, squeeze=False, **options).flat)
        return self.axes

    def legend(self, *given: Any, **options: Any) -> None:
        """Put it in the first panel, since the space around is the user's."""
        self.axes[0].legend(*given, frameon=False, fontsize="small")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._figure, name)


def drawn(draw: Callable[..., None], *subjects: Any, managed: bool = True, ax: Any = None) -> Any:
    """Draw on `ax`, or on a new figure, which pyplot can show if it is `managed`."""
    if ax is not None:
        given = _Given(ax)
        figure = given.figure
        draw(*subjects, given)
        return figure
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
    if isinstance(figure, _Given):
        axes = figure.panels(count, rows, columns, **options)
    else:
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
