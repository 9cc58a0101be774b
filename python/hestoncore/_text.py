"""A fit in words and figures, for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore._assessment import parameter_notes
from hestoncore._diffusion import Diffusion, factor_count, variance_of
from hestoncore._estimate import spaced_rows
from hestoncore._params import NAMES, Params

if TYPE_CHECKING:
    from hestoncore._result import Fit

_WIDTH = 88


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Line up cells: names to the left, and figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def wrapped(sentences: Iterable[str]) -> list[str]:
    """Break sentences into lines."""
    options: dict[str, Any] = {"subsequent_indent": "  ", "break_on_hyphens": False}
    return [line for s in sentences for line in textwrap.wrap(printable(s), _WIDTH, **options)]


def model_name(model: str) -> str:
    """Spell a model's name for a reader."""
    special = {"svcj": "SVCJ", "exp_ou": "Exponential Ornstein-Uhlenbeck"}
    return special.get(model, model.replace("_", "-").capitalize())


def describe(fit: Fit) -> str:
    """Write the whole summary."""
    sentences = *meanings(fit), *verdict(fit)
    return "\n".join([*wrapped(headline(fit)), "", *aligned(cells(fit)), "", *wrapped(sentences)])


def headline(fit: Fit) -> list[str]:
    """Name the model, the data and the time step."""
    series = fit._series
    name = "" if series.name is None else f" of {series.name!r}"
    period = "" if series.dates is None else f" from {series.label(0)} to {series.label(-1)}"
    factors = factor_count(fit.draws)
    kind = " in continuous time" * fit._continuous + f" with {factors} factors" * (factors > 1)
    return [
        f"{model_name(fit.model)} model{name}{kind}, in annualised parameters",
        f"{len(series.prices) - 1:,} returns{period}, dt = 1/{1 / series.dt:,.6g} year",
    ]


def meanings(fit: Fit) -> list[str]:
    """Say what the mean parameters imply, and which ones the data do not settle."""
    p = fit.params
    if isinstance(p, Diffusion):
        return [*_diffusion_meanings(p, fit.dt), *parameter_notes(fit)]
    # Drift and jumps offset each other draw by draw, which their means alone do not show.
    rows = spaced_rows(fit._estimate.draws, 1000)
    growth = np.mean([Params(**dict(zip(NAMES, row, strict=True))).expected_return for row in rows])
    sentences = [
        f"Long-run volatility is {math.sqrt(p.long_run_variance):.1%} a year, and a shock to the "
        f"variance halves in {_steps(p.half_life / fit.dt)}.",
        f"The expected return is {growth:.1%} a year"
        + (", jumps included." if p.jump_rate else "."),
    ]
    if p.jump_rate:
        push = p.jump_slope * p.variance_jump_mean
        mean, sd = p.jump_mean + push, math.hypot(p.jump_sd, push)
        sentences.append(f"There are {p.jump_rate:,.1f} jumps a year, of {mean:+.2%} ± {sd:.2%}.")
    if p.jump_rate and p.variance_jump_mean:
        after = math.sqrt(p.long_run_variance + p.variance_jump_mean)
        sentences.append(
            f"An average one lifts the long-run volatility to {after:.1%} for a while."
        )
    return [*sentences, *parameter_notes(fit)]


def _steps(count: float) -> str:
    return f"{count:,.{int(count < 100)}f} steps"


def _diffusion_meanings(p: Diffusion, dt: float) -> list[str]:
    theta, steps = np.atleast_1d(p.theta), math.log(2) / (np.atleast_1d(p.kappa) * dt)
    volatility = math.sqrt(variance_of(p.model, theta).sum())
    if len(theta) == 1:
        memory = f", and a shock to it halves in {_steps(steps[0])}."
    else:
        memory = "." + "".join(
            f" Factor {i + 1} holds {share:.0%} of the variance, and its shocks halve in "
            f"{_steps(steps[i])}."
            for i, share in enumerate(theta / theta.sum())
        )
    return [
        f"Long-run volatility is {volatility:.1%} a year{memory}",
        f"The expected return is {p.mu + (p.beta + 0.5) * volatility**2:.1%} a year.",
    ]


def verdict(fit: Fit) -> list[str]:
    """Say how the fit ran, and whether it can be trusted."""
    chains, draws = fit.draws["mu"].shape
    run = f"{fit.method}, {chains} x {draws:,} draws, seed {fit.seed}, {fit.seconds:.1f} s"
    state = "Converged" if fit.converged else "Not a converged posterior"
    cautions = [w for w in fit.data_warnings if not any(w in doubt for doubt in fit.doubts)]
    return [f"{state} ({run}).", *(f"Warning: {text}." for text in (*fit.doubts, *cautions))]


def cells(fit: Fit) -> list[list[str]]:
    """Tabulate the parameters as text, headings first."""
    rows = [["", "mean", "sd", "5%", "95%", "ESS", "R-hat"]]
    for name, row in fit.summary().iterrows():
        if math.isnan(row["ess_bulk"]):
            rows.append([str(name), f"{row['mean']:.4g}", "fixed", "", "", "", ""])
        else:
            figures = (f"{row[column]:#.4g}".rstrip(".") for column in rows[0][1:5])
            rows.append([str(name), *figures, f"{row['ess_bulk']:.0f}", f"{row['r_hat']:.3f}"])
    return rows
