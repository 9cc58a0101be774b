"""A fit as HTML: a fragment for notebooks, and a page that needs no other file."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from hestoncore._base.layout import printable
from hestoncore._base.lazy import pd
from hestoncore._results.assessment import assess
from hestoncore._results.posterior import Posterior
from hestoncore._results.prediction import Prediction, end_of
from hestoncore._views.plots.layout import drawn
from hestoncore._views.plots.posterior import KINDS
from hestoncore._views.plots.risk import fan
from hestoncore._views.risk_text import risk_cells, risk_headline
from hestoncore._views.text import cells, headline, meanings, verdict

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62em;
  margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 2em }
img { max-width: 100% }
table { border-collapse: collapse; margin: 1em 0; display: block; overflow-x: auto;
  font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th:first-child { text-align: left }
footer { color: #666; margin-top: 3em }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def summary(fit: Posterior) -> str:
    """Write what printing the fit shows."""
    state, *warnings = verdict(fit)
    cautions = "".join(f'<p style="color:#b3300f">{_safe(text)}</p>' for text in warnings)
    return (
        f"<div><p>{'<br>'.join(map(_safe, headline(fit)))}</p>{_table(cells(fit))}"
        f"{_list(meanings(fit))}<p>{_safe(state)}</p>{cautions}</div>"
    )


def page(fit: Posterior, title: str | None) -> str:
    """Write the summary, the checks and every picture."""
    heading = _safe(title or fit.series.name or "Prices")
    checks = assess(fit)
    sections = [f"<h1>{heading}</h1>", summary(fit)]
    for kind, (draw, caption) in KINDS.items():
        if kind == "jumps" and "jump_rate" not in fit.draws:
            continue
        figure = drawn(draw, fit, managed=False)
        sections.append(f"<h2>{caption}</h2>{_image(figure, caption)}")
        if kind == "volatility":
            sections.append(_risk_ahead(fit))
        if kind == "residuals":
            notes = [note for note in checks.notes if note not in meanings(fit)]
            sections += [_frame(checks.residuals), _list(notes)]
    body = "\n".join(sections)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{heading}</title><style>{_STYLE}</style></head>\n<body>\n{body}\n"
        f"<footer>Fitted by hestoncore {_safe(fit.version)}.</footer></body></html>\n"
    )


def _risk_ahead(fit: Posterior) -> str:
    start, parts = end_of(fit, fit.seed), ["<h2>The risk ahead</h2>"]
    for horizon in (1, 10):
        ahead = Prediction(start, horizon, seed=fit.seed)
        parts += [f"<p>{_safe(risk_headline(ahead))}</p>", _table(risk_cells(ahead, (0.975, 0.99)))]
    figure = drawn(fan, Prediction(start, 60, seed=fit.seed), managed=False)
    return "".join([*parts, _image(figure, "Fan charts of the price and the volatility")])


def _safe(text: str) -> str:
    return escape(printable(text))


def _list(sentences: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{_safe(text)}</li>" for text in sentences) + "</ul>"


def _table(rows: Sequence[Sequence[str]]) -> str:
    lines = (
        "".join(
            f"<td>{_safe(cell)}</td>" if i and j else f"<th>{_safe(cell)}</th>"
            for j, cell in enumerate(row)
        )
        for i, row in enumerate(rows)
    )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _frame(table: pd.DataFrame) -> str:
    rows = [[str(name), *(f"{x:.3g}" for x in row)] for name, row in table.iterrows()]
    return _table([["", *table.columns], *rows])


def _image(figure: Any, caption: str) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=110)
    encoded = base64.b64encode(data.getvalue()).decode()
    return f'<img alt="{caption}" src="data:image/png;base64,{encoded}">'
