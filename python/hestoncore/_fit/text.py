"""A fit in words and figures, for a terminal."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.words import aligned, figure, span, wrapped
from hestoncore._fit.assessment import forecast_advice, parameter_notes
from hestoncore._fit.posterior import Posterior
from hestoncore._market import calendar
from hestoncore._model.catalogue import Form, factor_count
from hestoncore._model.diffusion import Diffusion, variance_of
from hestoncore._model.draws import shape_of
from hestoncore._model.figures import expected_return, half_life, jump_push, jump_variance
from hestoncore._model.informed import described_by
from hestoncore._model.params import Params
from hestoncore._sampler.convergence import MAX_R_HAT, MIN_ESS


def describe(fit: Posterior) -> str:
    """Write the whole summary."""
    sentences = *meanings(fit), *verdict(fit)
    return "\n".join([*wrapped(headline(fit)), "", *aligned(cells(fit)), "", *wrapped(sentences)])


def headline(fit: Posterior) -> list[str]:
    """Name the model, the data and the time step."""
    series = fit.series
    name = "" if series.name is None else f" of {series.name!r}"
    period = "" if series.dates is None else f" from {series.label(0)} to {series.label(-1)}"
    factors = factor_count(fit.draws)
    kind = " in continuous time" * fit.continuous_time + f" with {factors} factors" * (factors > 1)
    return [
        f"{'Automatic pool: ' * bool(fit.members)}{fit.spec.title} model{name}{kind}, in "
        "annualised parameters",
        f"{len(series.prices) - 1:,} returns{period}, dt = 1/{1 / series.dt:,.6g} year",
    ]


def meanings(fit: Posterior) -> list[str]:
    """Say what the mean parameters imply, and which ones the data do not settle."""
    p = fit.params
    if isinstance(p, Diffusion):
        volatility = math.sqrt(variance_of(p.model, np.atleast_1d(p.theta)).sum())
        memory, growth = _factors_memory(p, fit.series.dt), (p.beta + 0.5) * volatility**2
    else:
        volatility, growth = math.sqrt(p.long_run_variance), 0.0
        halving = span(p.half_life / fit.series.dt, fit.series.dt)
        memory = f", and a shock to the variance halves in {halving}."
    # Drift and jumps offset each other draw by draw, which their means alone do not show.
    growth += np.mean(expected_return(fit.draws))
    jumps = np.mean(jump_variance(fit.draws, 0 if fit.continuous_time else fit.series.dt))
    calm = f" ({volatility:.1%} without jumps)" if jumps else ""
    sentences = [
        f"Long-run volatility is {math.sqrt(volatility**2 + jumps):.1%} a year{calm}{memory}",
        f"The expected return is {growth:.1%} a year"
        + (", jumps included." if p.jump_rate else "."),
    ]
    if p.jump_rate:
        push = jump_push(fit.means)
        mean, sd = p.jump_mean + push, math.hypot(p.jump_sd, push)
        sentences.append(f"There are {p.jump_rate:,.1f} jumps a year, of {mean:+.2%} ± {sd:.2%}.")
    if isinstance(p, Params) and p.jump_rate and p.variance_jump_mean:
        after = math.sqrt(p.long_run_variance + p.variance_jump_mean + jumps)
        sentences.append(
            f"An average one raises the long-run volatility to {after:.1%} for a while."
        )
    timetable = fit.series.timetable
    found = fit.means | described_by(timetable) | {"is_daily": calendar.is_daily(fit.series.dt)}
    sentences += [part.meaning(found) for part in fit.spec.parts.values()]
    if left_out := int((~fit.is_fitted).sum()):
        sentences.append(f"{left_out:,} step(s) with an unchanged close are left out.")
    return [*_pooling(fit), *sentences, *parameter_notes(fit), *forecast_advice(fit)]


def _pooling(fit: Posterior) -> list[str]:
    if len(fit.members) < 2:
        return ["With no usable high, low or rv, the pool has this one model."] * len(fit.members)
    shares = " and ".join(f"{x.model} at {weight:.0%}" for weight, x in fit.members)
    return [
        f"Forecasts pool {shares}, by how well each predicted the returns. The figures here are "
        "the first one's."
    ]


def _factors_memory(p: Diffusion, dt: float) -> str:
    theta, steps = np.atleast_1d(p.theta), half_life(np.atleast_1d(p.kappa)) / dt
    if len(theta) == 1:
        return f", and a shock to it halves in {span(steps[0], dt)}."
    return "." + "".join(
        f" Factor {i + 1} holds {share:.0%} of the variance, and its shocks halve in "
        f"{span(steps[i], dt)}."
        for i, share in enumerate(theta / theta.sum())
    )


def verdict(fit: Posterior) -> list[str]:
    """Say how the fit ran, and whether it can be trusted."""
    chains, draws = shape_of(fit.draws)
    sample = f"{chains} x {draws:,} draws, seed {fit.seed}, {fit.seconds:.1f} s"
    run = f"{fit.method}{_algorithm(fit)}, {sample}"
    state = "Not a converged posterior" if fit.doubts else "Converged"
    cautions = [w for w in fit.data_warnings if not any(w in doubt for doubt in fit.doubts)]
    return [
        f"{state} ({run}).{_evidence_for(fit)}",
        *(f"Warning: {text}." for text in (*fit.doubts, *cautions)),
    ]


def _algorithm(fit: Posterior) -> str:
    """Say what ran, where the method's name does not."""
    if fit.estimate.tail is None or fit.form is Form.INTRADAY:
        return ""
    is_noisy = fit.estimate.info.get("likelihood_noise", 0) > 0
    return f": importance sampling on a {'particle' if is_noisy else 'quadrature'} likelihood"


def _evidence_for(fit: Posterior) -> str:
    """Give the figures that decide the verdict, for a pool from its worst member."""
    fits = [x for _, x in fit.members if x.free] or [fit]
    if not fit.free:
        return ""
    ess = min(x.diagnosis.least_ess for x in fits)
    if tails := [x.estimate.tail for x in fits if x.estimate.tail]:
        index, limit = max(tails, key=lambda tail: tail[0] - tail[1])
        other = f"the weights' tail index is {index:z.2f} (it must be under {limit:.2f})"
    else:
        other = f"the worst R-hat is {fit.diagnosis.worst_r_hat:.3f} (it must be under {MAX_R_HAT})"
    return f" The least ESS is {math.floor(ess):,} (it must reach {MIN_ESS}), and {other}."


def cells(fit: Posterior) -> list[list[str]]:
    """Tabulate the parameters as text, headings first. Only Markov chains are shown with R-hat."""
    rows = [["", "mean", "sd", "5%", "95%", "MC error", "ESS", "R-hat"]]
    for name, row in fit.summary().iterrows():
        if math.isnan(row["ess_bulk"]):
            rows.append([str(name), f"{row['mean']:.4g}", "fixed", "", "", "", "", ""])
        else:
            figures = (figure(row[column]) for column in rows[0][1:5])
            worth = f"{row['mcse_mean']:.2g}", f"{row['ess_bulk']:.0f}", f"{row['r_hat']:.3f}"
            rows.append([str(name), *figures, *worth])
    return [row[:-1] for row in rows] if fit.estimate.tail else rows
