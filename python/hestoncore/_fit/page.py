"""A fit as HTML: a fragment for notebooks, and a page that needs no other file."""

from __future__ import annotations

from hestoncore._base import markup
from hestoncore._base.figures import drawn
from hestoncore._base.lazy import pd
from hestoncore._fit.assessment import assess, forecast_advice, next_steps
from hestoncore._fit.filtered import end_of
from hestoncore._fit.plots.posterior import KINDS
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.text import cells, headline, meanings, verdict
from hestoncore._risk.plots import fan
from hestoncore._risk.prediction import Prediction
from hestoncore._risk.text import known_notes, risk_cells, risk_headline, risk_notes

#: The pictures that only some models have, by a parameter of those.
_NEEDS = {"jumps": "jump_rate", "pattern": "pattern_power"}


def summary(fit: Posterior) -> str:
    """Write what printing the fit shows."""
    state, *warnings = verdict(fit)
    return (
        f"<div>{_headline(fit)}{markup.table(cells(fit))}{markup.bullets(meanings(fit))}"
        f"{markup.paragraph(state)}{markup.cautions(warnings)}</div>"
    )


def page(fit: Posterior, title: str | None) -> str:
    """Write the verdict and what to do next, and then the summary, the checks and every picture."""
    checks, (state, *warnings), said = assess(fit), verdict(fit), meanings(fit)
    advice = next_steps(fit, checks)
    in_verdict = {*advice, *forecast_advice(fit)}
    sections = [
        _headline(fit),
        markup.verdict([state, *advice], warnings),
        "<h2>The parameters</h2>",
        markup.table(cells(fit)),
        markup.bullets(text for text in said if text not in in_verdict),
    ]
    for kind, (draw, caption) in KINDS.items():
        if kind in _NEEDS and _NEEDS[kind] not in fit.draws:
            continue
        figure = drawn(draw, fit, managed=False)
        sections.append(f"<h2>{caption}</h2>{markup.image(figure, caption)}")
        if kind == "volatility":
            sections.append(_risk_ahead(fit))
        if kind == "residuals":
            notes = [note for note in checks.notes if note not in (*said, *advice)]
            sections += [_frame(checks.residuals), markup.bullets(notes)]
    return markup.page(title or fit.series.name or "Prices", sections, fit.version)


def _headline(fit: Posterior) -> str:
    return f"<p>{'<br>'.join(map(markup.safe, headline(fit)))}</p>"


def _risk_ahead(fit: Posterior) -> str:
    start, parts = end_of(fit, fit.seed), ["<h2>The risk ahead</h2>"]
    for horizon in (1, 10):
        ahead = Prediction(start, horizon, seed=fit.seed)
        parts += [
            markup.paragraph(" ".join([risk_headline(ahead), *known_notes(ahead)])),
            markup.table(risk_cells(ahead, (0.975, 0.99))),
            *map(markup.paragraph, risk_notes(ahead, (0.975, 0.99))),
        ]
    figure = drawn(fan, Prediction(start, 60, seed=fit.seed), managed=False)
    return "".join([*parts, markup.image(figure, "Fan charts of the price and the volatility")])


def _frame(table: pd.DataFrame) -> str:
    rows = [[str(name), *(f"{x:.3g}" for x in row)] for name, row in table.iterrows()]
    return markup.table([["", *table.columns], *rows])
