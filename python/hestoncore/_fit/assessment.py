"""Whether the model describes the data, and whether the data pin the model down."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd, special, stats
from hestoncore._fit import filtered
from hestoncore._fit.departure import bias_note
from hestoncore._fit.posterior import Posterior
from hestoncore._model.catalogue import Form
from hestoncore._model.params import Params

#: A posterior that keeps this much of its prior's width has learnt little.
_UNIDENTIFIED = 0.7
#: A posterior this many prior standard deviations from the prior's median is in conflict with it.
_CONFLICT = 3.5
#: Residual tests are reported below this p-value.
_SIGNIFICANT = 0.001
_LAGS, _FEWEST_FOR_SHAPE = 20, 20
_NOT_NORMAL = 20
#: At this kappa dt, a step in discrete time understates kappa by a tenth.
_LARGE_PULL = 0.2
#: A second stage that is weakened to below this weight is reported.
_SPIKY = 0.5
_USE_POOL = 'For forecasts, use model="auto".'


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Checks:
    """The result of `Fit.checks`. Print it for a summary.

    Attributes
    ----------
    parameters
        A row per free parameter, on the scale on which its prior is standard normal: the
        posterior's mean (``shift``), its standard deviation (``width``), and whether that is
        narrow enough to call it ``identified``.
    derived
        The 5%, 50% and 95% quantiles of the Feller ratio, and of the variance's half-life in years.
    residuals
        Statistics of `Fit.residuals`, each with the value that a right model expects and a p-value.
    notes
        What stands out, in words.
    """

    parameters: pd.DataFrame
    derived: pd.DataFrame
    residuals: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        tables = (self.parameters, self.derived, self.residuals)
        shown = [table.to_string(float_format="{:.3g}".format) for table in tables if len(table)]
        return "\n\n".join([*shown, "\n".join(self.notes) or "Nothing stands out."])


def assess(fit: Posterior) -> Checks:
    """Run every check."""
    derived = fit.spec.figures(fit.draws)
    quantiles = {name: np.quantile(x, (0.05, 0.5, 0.95)) for name, x in derived.items()}
    residuals = filtered.residuals(fit)
    tests = _residual_tests(residuals)
    notes = parameter_notes(fit)
    if any(np.mean(x < 1) > 0.95 for name, x in derived.items() if "feller" in name):
        reflected = "" if fit.continuous_time else ", and is reflected"
        notes.append(f"The Feller condition fails: the variance can touch zero{reflected}.")
    entangled = fit.estimate.unidentified
    return Checks(
        parameters=pd.DataFrame(
            [(*x, x[1] < _UNIDENTIFIED and k not in entangled) for k, x in _movement(fit).items()],
            index=list(_movement(fit)),
            columns=["shift", "width", "identified"],
        ),
        derived=pd.DataFrame(quantiles, index=["5%", "50%", "95%"]).T,
        residuals=pd.DataFrame(tests, index=["value", "expected", "p"]).T,
        notes=(*notes, *_residual_notes(fit, residuals, tests)),
    )


def next_steps(fit: Posterior, checks: Checks) -> list[str]:
    """Say whether the model suits the data, and which other to try if it does not."""
    faults = _residual_notes(fit, filtered.residuals(fit), _residual_tests(filtered.residuals(fit)))
    for_forecasts = [_USE_POOL if faults else text for text in forecast_advice(fit)]
    advice = [" ".join([*faults, *for_forecasts])] if faults or for_forecasts else []
    advice += [note for note in checks.notes if 'method="continuous"' in note]
    if fit.doubts:
        return ["Do not rely on these figures until the warning below is dealt with.", *advice]
    return advice or [
        "The residuals pass every check, so the model describes these returns. To test its "
        "forecasts on prices that it has not seen, run a backtest."
    ]


def parameter_notes(fit: Posterior) -> list[str]:
    """Name the parameters that the data hardly moved, or moved out of their priors."""
    notes = []
    if entangled := fit.estimate.unidentified:
        names = " and ".join(entangled)
        notes.append(f"The data do not identify {names}: this likelihood sees only a mix of them.")
    for name, (shift, width) in _movement(fit).items():
        if name in entangled:
            continue
        limit = fit.axes[name].high
        if name.startswith("sigma_") and np.quantile(fit.draws[name], 0.95) > 0.85 * limit:
            notes.append(
                f"{name} reaches its limit of {limit:.3g}, which cuts its interval short: that "
                "factor's spikes come and go between two prices, as jumps do."
            )
        elif width >= _UNIDENTIFIED:
            notes.append(f"The data do not identify {name}: its interval is mostly its prior's.")
        elif abs(shift) > _CONFLICT:
            notes.append(
                f"The data pull {name} {abs(shift):.1f} standard deviations from its prior, "
                "which may be holding it back."
            )
    p = fit.params
    if (weight := fit.estimate.info.get("likelihood_weight", 1)) < _SPIKY:
        other = "" if fit.model == "exp_ou" else ' model="exp_ou" allows larger spikes.'
        notes.append(
            "The variance spikes more than this model allows, so the intervals are made "
            f"{weight**-0.5:.1f} times as wide.{other}"
        )
    pull = float(np.median(fit.draws.get("kappa", 0))) * fit.series.dt
    if moved := bias_note(filtered.shifts(fit)):
        notes.append(f"{moved[0].upper()}{moved[1:]}.")
    elif pull > _LARGE_PULL and not fit.continuous_time and not fit.spec.parts:
        notes.append(
            f"kappa dt is {pull:.2f}, so steps in discrete time bias kappa and sigma downward; "
            'method="continuous" has no such bias.'
        )
    if (
        isinstance(p, Params)
        and fit.model.startswith("bates")
        and p.jump_rate * fit.series.dt > 0.05
        and math.hypot(p.jump_mean, p.jump_sd) < 1.5 * math.sqrt(p.theta * fit.series.dt)
    ):
        notes.append(
            "The jumps are frequent and small: they describe the shape of ordinary returns, not "
            "crashes, and mu offsets their mean."
        )
    return notes


def forecast_advice(fit: Posterior) -> list[str]:
    """Point a default fit whose residuals are clearly not normal to the pool."""
    if (fit.model, fit.method) != ("heston", "pmmh") or not fit.estimate.complete:
        return []
    try:
        z = (filtered.residuals(fit) - filtered.residuals(fit).mean()) / max(
            filtered.residuals(fit).std(), 1e-300
        )
    except InputError:
        return []
    # The Jarque-Bera statistic, whose tail is heavier than chi-squared's in short series.
    if len(z) * (np.mean(z**3) ** 2 / 6 + (np.mean(z**4) - 3) ** 2 / 24) < _NOT_NORMAL:
        return []
    return [
        "Returns are more skewed or fat-tailed than this model allows, so it understates the risk "
        f"of large moves. {_USE_POOL}"
    ]


def _movement(fit: Posterior) -> dict[str, tuple[float, float]]:
    scores = {name: axis.normal_score(fit.draws[name].ravel()) for name, axis in fit.axes.items()}
    return {name: (float(z.mean()), float(z.std())) for name, z in scores.items()}


def autocorrelations(values: Floats, lags: int = _LAGS) -> Floats:
    """Return them from lag one."""
    x = values - values.mean()
    products = [np.sum(x[lag:] * x[:-lag]) for lag in range(1, min(lags, len(x) // 4) + 1)]
    return np.asarray(products / np.maximum(np.sum(x * x), 1e-300))


def _residual_tests(residuals: Floats) -> dict[str, tuple[float, float, float]]:
    n, sd = len(residuals), residuals.std()
    z = (residuals - residuals.mean()) / max(sd, 1e-300)
    varies = sd > 0 and n >= _FEWEST_FOR_SHAPE
    tests = {
        "mean": (
            float(residuals.mean()),
            0.0,
            float(2 * special.ndtr(-abs(residuals.mean()) * n**0.5)),
        ),
        "sd": (float(sd), 1.0, float(2 * special.ndtr(-abs(sd - 1) * (2 * n) ** 0.5))),
        "skewness": (float(np.mean(z**3)), 0.0, float(stats.skewtest(z).pvalue) if varies else 1.0),
        "kurtosis": (
            float(np.mean(z**4)),
            3.0,
            float(stats.kurtosistest(z).pvalue) if varies else 1.0,
        ),
    }
    for name, values in (("ljung_box", z), ("ljung_box_squares", z**2)):
        r = autocorrelations(values)
        q = float(n * (n + 2) * np.sum(r**2 / (n - 1 - np.arange(len(r)))))
        tests[name] = q, len(r), float(special.chdtrc(len(r), q))
    return tests


def _residual_notes(
    fit: Posterior, residuals: Floats, tests: dict[str, tuple[float, float, float]]
) -> list[str]:
    failed = {name for name, (_, _, p) in tests.items() if p < _SIGNIFICANT}
    notes = []
    if "kurtosis" in failed and tests["kurtosis"][0] > 3:
        worst = int(np.abs(residuals).argmax())
        place = fit.series.place(int(np.flatnonzero(fit.is_scored)[worst]))
        notes.append(
            f"Returns have heavier tails than the model: the one {place} is "
            f"{abs(residuals[worst]):.1f} standard deviations out."
            + (
                " Try the Bates model."
                if fit.model == "heston" and fit.form is not Form.INTRADAY
                else ""
            )
        )
    if "skewness" in failed:
        notes.append("Returns are more skewed than the model allows.")
    if failed & {"mean", "sd"}:
        notes.append("The model's forecasts are off in level or in width.")
    if "ljung_box" in failed:
        notes.append("Returns are serially correlated, which the model leaves out.")
    if "ljung_box_squares" in failed:
        notes.append("Some clustering of volatility is left that the model does not capture.")
    return notes
