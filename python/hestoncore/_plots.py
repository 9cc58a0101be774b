"""Pictures of a fit. Each function draws on an empty matplotlib figure."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore._assessment import autocorrelations
from hestoncore._errors import optional_import

if TYPE_CHECKING:
    from hestoncore._result import Fit
    from hestoncore._series import PriceSeries

BLUE, RED, GREY = "#1f5fa8", "#c8412b", "0.55"
WIDTH = 10


def new_figure(*, managed: bool) -> Any:
    """Make a figure: one that pyplot can show, or one that leaves pyplot's state alone."""
    module = optional_import(
        "matplotlib." + ("pyplot" if managed else "figure"), "plotting", "plot"
    )
    return (module.figure if managed else module.Figure)(layout="constrained")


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


def time_axis(series: PriceSeries, axes: Any, ticks: int = 10) -> Any:
    """Return where each return ends, and format the axis to match."""
    dates = optional_import("matplotlib.dates", "plotting", "plot")
    if series.dates is None:
        axes.set_xlabel("step")
        return np.arange(1, len(series.prices))
    locator = dates.AutoDateLocator(minticks=2, maxticks=ticks)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    return series.dates.tz_localize(None)[1:].to_numpy()


def banded(axes: Any, x: Any, bands: Any) -> None:
    """Draw a median inside two bands, from the rows of five quantiles."""
    for low, high, alpha, label in ((0, 4, 0.18, "90% band"), (1, 3, 0.35, "50% band")):
        axes.fill_between(x, bands[low], bands[high], color=BLUE, alpha=alpha, lw=0, label=label)
    axes.plot(x, bands[2], color=BLUE, linewidth=0.8, label="median")


def volatility(fit: Fit, figure: Any) -> None:
    """Show the price with its jumps, and the volatility with its bands."""
    top, bottom = panels(figure, 2, 1, 2.6, sharex=True)
    x, prices = time_axis(fit._series, bottom), fit._series.prices[1:]
    top.plot(x, prices, color="0.2", linewidth=0.8)
    top.set_ylabel("price")
    if prices.max() > 20 * prices.min():
        top.set_yscale("log")
    jumped = np.asarray(fit.jump_probability) > 0.5
    if jumped.any():
        top.plot(x[jumped], prices[jumped], "o", color=RED, markersize=4, label="probable jump")
        top.legend(frameon=False)
    # Smooth bands lose nothing by thinning, and half a million points are slow to fill.
    every = slice(None, None, 1 + len(x) // 50_000)
    banded(bottom, x[every], 100 * np.sqrt(fit._paths.bands[:, every]))
    parts = fit._paths.integrated
    for i, part in enumerate(() if parts is None or len(parts) == 1 else parts):
        own = 100 * np.sqrt(part / fit.dt)
        bottom.plot(x, own, color=f"C{i + 1}", linewidth=0.7, label=f"factor {i + 1} alone")
    bottom.set(ylabel="volatility, % a year", ylim=(0, None))
    bottom.legend(frameon=False, ncols=7)


def priors(fit: Fit, figure: Any) -> None:
    """Show each prior against its posterior."""
    for i, axes in enumerate(panels(figure, len(fit._free), _columns(fit), 2.2)):
        name = fit._free[i]
        draws = fit.draws[name].ravel()
        low, high = np.quantile(draws, (0.002, 0.998))
        if low == high:
            low, high = low - 0.5, high + 0.5
        axes.hist(
            draws, 30, range=(low, high), density=True, color=BLUE, alpha=0.6, label="posterior"
        )
        if axis := fit._axes.get(name):
            margin = (high - low) / 2
            x = np.linspace(max(low - margin, axis.low), min(high + margin, axis.high), 300)[1:-1]
            axes.plot(x, np.exp(axis.log_density(x)), color=RED, label="prior")
        axes.set(title=name, yticks=[])
        axes.locator_params("x", nbins=4)
        if i == 0:
            figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _columns(fit: Fit) -> int:
    return math.ceil(len(fit._free) / math.ceil(max(len(fit._free), 1) / 5))


def traces(fit: Fit, figure: Any) -> None:
    """Show each chain in turn."""
    for name, axes in zip(fit._free, panels(figure, len(fit._free), 2, 1.6), strict=True):
        draws = fit.draws[name]
        x = np.arange(draws.shape[1])[:: max(1, draws.shape[1] // 2000)]
        axes.plot(x, draws[:, x].T, linewidth=0.5, alpha=0.7)
        axes.set_ylabel(name)
    figure.supxlabel("draw", fontsize="medium")


def pairs(fit: Fit, figure: Any) -> None:
    """Show the draws of each pair of parameters."""
    names = [name for name in fit._free if name in fit._axes or not fit._axes]
    if len(names) < 2:
        priors(fit, figure)
        return
    n = len(names) - 1
    draws = [x[:: max(1, len(x) // 1500)] for x in (fit.draws[k].ravel() for k in names)]
    grid = panels(figure, n * n, n, max(7 / n, 1.2), sharex="col", sharey="row")
    for (row, column), axes in zip(np.ndindex(n, n), grid, strict=True):
        if column > row:
            axes.set_axis_off()
            continue
        axes.plot(draws[column], draws[row + 1], ".", color=BLUE, markersize=2, alpha=0.3)
        axes.set(xlabel=names[column], ylabel=names[row + 1])
        axes.locator_params(nbins=3)
        axes.tick_params(labelsize="small")
        axes.label_outer()


def residuals(fit: Fit, figure: Any) -> None:
    """Show whether the residuals are independent and normal."""
    from scipy.special import ndtri

    z = np.asarray(fit.residuals)
    series, quantiles, plain, squared = panels(figure, 4, 2, 2.6)
    series.plot(time_axis(fit._series, series, 7), z, ".", color=BLUE, markersize=2)
    series.set_title("residuals" if fit.method == "fourier" else "one-step residuals")
    normal = ndtri((np.arange(len(z)) + 0.5) / len(z))
    quantiles.plot(normal, np.sort(z), ".", color=BLUE, markersize=3)
    quantiles.axline((0, 0), slope=1, color=GREY, linewidth=1)
    quantiles.set(title="against the normal law", xlabel="normal quantile")
    for axes, values, title in ((plain, z, "residuals"), (squared, z**2, "their squares")):
        r = autocorrelations(values)
        axes.axhspan(*np.array([-1.96, 1.96]) / math.sqrt(len(z)), color="0.9")
        axes.bar(np.arange(1, len(r) + 1), r, color=BLUE)
        axes.set(title=f"autocorrelation of {title}, with a 95% band", xlabel="lag")
        axes.locator_params("x", integer=True)


def jumps(fit: Fit, figure: Any) -> None:
    """Show returns before and after jumps are removed."""
    before, after = panels(figure, 2, 1, 2.3, sharex=True, sharey=True)
    x, returns = time_axis(fit._series, after), 100 * fit._series.log_returns
    probability = np.asarray(fit.jump_probability)
    before.plot(x, returns, color=GREY, linewidth=0.5)
    if (jumped := probability > 0.5).any():
        before.plot(x[jumped], returns[jumped], "o", color=RED, ms=4, label="probable jump")
        before.legend(frameon=False)
    after.plot(x, returns - 100 * probability * np.asarray(fit.jump_size), color=BLUE, lw=0.5)
    before.set(title="observed", ylabel="log return, %")
    note = "" if probability.any() else " (this model has none)"
    after.set(title=f"less the expected jump{note}", ylabel="log return, %")


#: Each picture's function and caption.
KINDS: dict[str, tuple[Callable[[Fit, Any], None], str]] = {
    "volatility": (volatility, "Price and volatility"),
    "jumps": (jumps, "Returns before and after jumps are removed"),
    "priors": (priors, "Prior against posterior"),
    "residuals": (residuals, "Residual checks"),
    "traces": (traces, "Traces of the chains"),
    "pairs": (pairs, "Pairs of parameters"),
}
