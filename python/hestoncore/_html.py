"""A fit as HTML: a fragment for notebooks, and a page that needs no other file."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from hestoncore import _plots, _risk_plots, _text
from hestoncore._tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd

    from hestoncore._result import Fit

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


def summary(fit: Fit) -> str:
    """Write what printing the fit shows."""
    state, *warnings = _text.verdict(fit)
    cautions = "".join(f'<p style="color:#b3300f">{_safe(text)}</p>' for text in warnings)
    return (
        f"<div><p>{'<br>'.join(map(_safe, _text.headline(fit)))}</p>{_table(_text.cells(fit))}"
        f"{_list(_text.meanings(fit))}<p>{_safe(state)}</p>{cautions}</div>"
    )


def page(fit: Fit, title: str | None) -> str:
    """Write the summary, the checks and every picture."""
    heading = _safe(title or fit._series.name or "Prices")
    checks = fit.checks()
    sections = [f"<h1>{heading}</h1>", summary(fit)]
    for kind, (draw, caption) in _plots.KINDS.items():
        if kind == "jumps" and "jump_rate" not in fit.draws:
            continue
        figure = _plots.new_figure(managed=False)
        draw(fit, figure)
        sections.append(f"<h2>{caption}</h2>{_image(figure, caption)}")
        if kind == "volatility":
            sections.append(_outlook(fit))
        if kind == "residuals":
            notes = [note for note in checks.notes if note not in _text.meanings(fit)]
            sections += [_frame(checks.residuals), _list(notes)]
    body = "\n".join(sections)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{heading}</title><style>{_STYLE}</style></head>\n<body>\n{body}\n"
        f"<footer>Fitted by hestoncore {_safe(fit.version)}.</footer></body></html>\n"
    )


def _outlook(fit: Fit) -> str:
    source = fit if fit._continuous else Tracker(fit, seed=fit.seed)
    parts = ["<h2>The risk ahead</h2>"]
    for horizon in (1, 10):
        forecast = source.forecast(horizon)
        parts += [f"<p>{_safe(forecast._headline())}</p>", _table(forecast._cells((0.975, 0.99)))]
    figure = _plots.new_figure(managed=False)
    _risk_plots.fan(source.forecast(60), figure)
    return "".join([*parts, _image(figure, "Fan charts of the price and the volatility")])


def _safe(text: str) -> str:
    return escape(_text.printable(text))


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
