"""A fit in words and figures, for a terminal."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

from hestoncore._assessment import parameter_notes

if TYPE_CHECKING:
    from hestoncore._result import Fit

_WIDTH = 88


def describe(fit: Fit) -> str:
    """Write the whole summary."""
    lines = [headline(fit), "", *_table(fit), ""]
    for sentence in (*meanings(fit), *parameter_notes(fit), *verdict(fit)):
        lines += textwrap.wrap(sentence, _WIDTH, subsequent_indent="  ")
    return "\n".join(lines)


def headline(fit: Fit) -> str:
    """Name the model, the data and the time step."""
    series = fit._series
    period = ""
    if series.dates is not None:
        period = f", {series.label(0)} to {series.label(-1)}"
    return (
        f"{fit.model.capitalize()} model for {len(series.prices) - 1:,} returns{period}, "
        f"dt = 1/{1 / series.dt:,.6g} year"
    )


def meanings(fit: Fit) -> list[str]:
    """Say what the mean parameters imply."""
    p = fit.params
    sentences = [
        f"Long-run volatility is {math.sqrt(p.theta):.1%} a year, and a shock to the variance "
        f"halves in {p.half_life / fit.dt:,.1f} steps.",
        f"The expected return is {p.expected_return:.1%} a year"
        + (", jumps included." if p.jump_rate else "."),
    ]
    if p.jump_rate:
        sentences.append(
            f"There are {p.jump_rate:,.1f} jumps a year, of {p.jump_mean:+.2%} ± {p.jump_sd:.2%}."
        )
    return sentences


def verdict(fit: Fit) -> list[str]:
    """Say how the fit ran, and whether it can be trusted."""
    chains, draws = fit.draws["mu"].shape
    run = f"{fit.method}, {chains} x {draws:,} draws, seed {fit.seed}, {fit.seconds:.1f} s"
    state = "Converged" if fit.converged else "Not a converged posterior"
    cautions = [w for w in fit.data_warnings if not any(w in doubt for doubt in fit.doubts)]
    return [f"{state} ({run}).", *(f"Warning: {text}." for text in (*fit.doubts, *cautions))]


def _table(fit: Fit) -> list[str]:
    lines = [f"{'':10}{'mean':>11}{'sd':>11}{'5%':>11}{'95%':>11}{'ESS':>8}{'R-hat':>8}"]
    for name, row in fit.summary().iterrows():
        if math.isnan(row["ess_bulk"]):
            lines.append(f"{name:10}{row['mean']:>11.4g}{'fixed':>11}")
        else:
            figures = "".join(f"{row[column]:>#11.4g}" for column in ("mean", "sd", "5%", "95%"))
            lines.append(f"{name:10}{figures}{row['ess_bulk']:>8.0f}{row['r_hat']:>8.3f}")
    return lines
