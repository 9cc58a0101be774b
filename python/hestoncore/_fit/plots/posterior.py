"""Pictures of a fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hestoncore._base.figures import BLUE, GREY, RED, banded, panels
from hestoncore._base.lazy import special
from hestoncore._fit import filtered
from hestoncore._fit.assessment import autocorrelations
from hestoncore._fit.plots.known import mark_events, pattern, seasons
from hestoncore._fit.posterior import Posterior
from hestoncore._market.plots import time_axis


def volatility(fit: Posterior, figure: Any) -> None:
    """Show the price with its jumps and events, and the volatility with its bands."""
    top, bottom = panels(figure, 2, 1, 2.6, sharex=True)
    x, prices = time_axis(fit.series, bottom), fit.series.prices[1:]
    top.plot(x, prices, color="0.2", linewidth=0.8)
    top.set_ylabel("price")
    if prices.max() > 20 * prices.min():
        top.set_yscale("log")
    jumped = filtered.paths(fit).jump_probability > 0.5
    if jumped.any():
        top.plot(x[jumped], prices[jumped], "o", color=RED, markersize=4, label="probable jump")
    mark_events(fit, top, x)
    if len(top.lines) > 1:
        top.legend(frameon=False)
    # Smooth bands lose nothing by thinning, and half a million points are slow to fill.
    every = slice(None, None, 1 + len(x) // 50_000)
    bands = filtered.paths(fit).bands[:, every] / seasons(fit)[every]
    banded(bottom, x[every], 100 * np.sqrt(bands))
    if "pattern_power" in fit.draws:
        bottom.set_title("with the pattern taken out", loc="left", fontsize="medium")
    parts = filtered.paths(fit).integrated
    for i, part in enumerate(() if parts is None or len(parts) == 1 else parts):
        own = 100 * np.sqrt(part / fit.series.dt)
        bottom.plot(x, own, color=f"C{i + 1}", linewidth=0.7, label=f"factor {i + 1} alone")
    bottom.set(ylabel="volatility, % a year", ylim=(0, None))
    bottom.legend(frameon=False, ncols=7)


def priors(fit: Posterior, figure: Any) -> None:
    """Show each prior against its posterior."""
    for i, axes in enumerate(panels(figure, len(fit.free), _columns(fit), 2.2)):
        name = fit.free[i]
        draws = fit.draws[name].ravel()
        low, high = np.quantile(draws, (0.002, 0.998))
        if low == high:
            low, high = low - 0.5, high + 0.5
        axes.hist(
            draws, 30, range=(low, high), density=True, color=BLUE, alpha=0.6, label="posterior"
        )
        if axis := fit.axes.get(name):
            margin = (high - low) / 2
            x = np.linspace(max(low - margin, axis.low), min(high + margin, axis.high), 300)[1:-1]
            axes.plot(x, np.exp(axis.log_density(x)), color=RED, label="prior")
        axes.set(title=name, yticks=[])
        axes.locator_params("x", nbins=4)
        if i == 0:
            figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _columns(fit: Posterior) -> int:
    return math.ceil(len(fit.free) / math.ceil(max(len(fit.free), 1) / 5))


def traces(fit: Posterior, figure: Any) -> None:
    """Show each chain in turn."""
    for name, axes in zip(fit.free, panels(figure, len(fit.free), 2, 1.6), strict=True):
        draws = fit.draws[name]
        x = np.arange(draws.shape[1])[:: max(1, draws.shape[1] // 2000)]
        axes.plot(x, draws[:, x].T, linewidth=0.5, alpha=0.7)
        axes.set_ylabel(name)
    figure.supxlabel("draw", fontsize="medium")


def pairs(fit: Posterior, figure: Any) -> None:
    """Show the draws of each pair of parameters."""
    names = [name for name in fit.free if name in fit.axes or not fit.axes]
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
        # A long name fits a small panel only in two lines, and its numbers only if they slant.
        axes.set_xlabel(names[column].replace("_", "\n", 1), fontsize="small")
        axes.set_ylabel(names[row + 1].replace("_", "\n", 1), fontsize="small")
        axes.locator_params(nbins=3, prune="both")
        axes.tick_params(labelsize="small")
        axes.tick_params("x", labelrotation=60)
        axes.label_outer()
    figure.align_labels()


def residuals(fit: Posterior, figure: Any) -> None:
    """Show whether the residuals are independent and normal."""
    z = filtered.residuals(fit)
    series, quantiles, plain, squared = panels(figure, 4, 2, 2.6)
    series.plot(time_axis(fit.series, series, 7)[fit.is_scored], z, ".", color=BLUE, markersize=2)
    series.set_title("residuals")
    normal = special.ndtri((np.arange(len(z)) + 0.5) / len(z))
    quantiles.plot(normal, np.sort(z), ".", color=BLUE, markersize=3)
    quantiles.axline((0, 0), slope=1, color=GREY, linewidth=1)
    quantiles.set(title="against the normal law", xlabel="normal quantile")
    for axes, values, title in ((plain, z, "residuals"), (squared, z**2, "their squares")):
        r = autocorrelations(values)
        axes.axhspan(*np.array([-1.96, 1.96]) / math.sqrt(len(z)), color="0.9")
        axes.bar(np.arange(1, len(r) + 1), r, color=BLUE)
        axes.set(title=f"autocorrelation of {title}, with a 95% band", xlabel="lag")
        axes.locator_params("x", integer=True)


def jumps(fit: Posterior, figure: Any) -> None:
    """Show returns before and after jumps are removed."""
    before, after = panels(figure, 2, 1, 2.3, sharex=True, sharey=True)
    x, returns = time_axis(fit.series, after), 100 * fit.series.log_returns
    probability = filtered.paths(fit).jump_probability
    before.plot(x, returns, color=GREY, linewidth=0.5)
    if (jumped := probability > 0.5).any():
        before.plot(x[jumped], returns[jumped], "o", color=RED, ms=4, label="probable jump")
        before.legend(frameon=False)
    after.plot(x, returns - 100 * probability * filtered.paths(fit).jump_size, color=BLUE, lw=0.5)
    before.set(title="observed", ylabel="log return, %")
    note = "" if probability.any() else " (this model has none)"
    after.set(title=f"less the expected jump{note}", ylabel="log return, %")


#: Each picture's function and caption.
KINDS: dict[str, tuple[Callable[[Posterior, Any], None], str]] = {
    "volatility": (volatility, "Price and volatility"),
    "pattern": (pattern, "The pattern over the day and the week"),
    "jumps": (jumps, "Returns before and after jumps are removed"),
    "priors": (priors, "Prior against posterior"),
    "residuals": (residuals, "Residual checks"),
    "traces": (traces, "Traces of the chains"),
    "pairs": (pairs, "Pairs of parameters"),
}
