"""Pieces of an HTML page, in which a user's text stays text."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from hestoncore._base.build import __version__
from hestoncore._base.words import printable

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62em;
  margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 2em }
img { max-width: 100% }
.verdict { background: #f2f6fb; border-left: 4px solid #1f5fa8; padding: .1em 1em }
table { border-collapse: collapse; margin: 1em 0; display: block; overflow-x: auto;
  font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th:first-child { text-align: left; position: sticky; left: 0; background: #fff }
tr:first-child th { white-space: normal; vertical-align: bottom }
footer { color: #666; margin-top: 3em }
@media (max-width: 32em) {
  table { font-size: 12px } th, td { padding: .2em .35em }
  th:first-child { white-space: normal; min-width: 8.5em } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, sections: Iterable[str], version: str = __version__) -> str:
    """Wrap sections of markup."""
    body = "\n".join(sections)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{safe(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        f"<h1>{safe(title)}</h1>\n{body}\n"
        f"<footer>Fitted by hestoncore {safe(version)}.</footer></body></html>\n"
    )


def safe(text: str) -> str:
    """Escape text."""
    return escape(printable(text))


def paragraph(text: str) -> str:
    """Write text."""
    return f"<p>{safe(text)}</p>"


def cautions(warnings: Iterable[str]) -> str:
    """Write text in red."""
    return "".join(f'<p style="color:#b3300f">{safe(text)}</p>' for text in warnings)


def verdict(sentences: Iterable[str], warnings: Iterable[str]) -> str:
    """Write what a reader must see first."""
    return f'<div class="verdict">{"".join(map(paragraph, sentences))}{cautions(warnings)}</div>'


def bullets(sentences: Iterable[str]) -> str:
    """Write a list."""
    return "<ul>" + "".join(f"<li>{safe(text)}</li>" for text in sentences) + "</ul>"


def table(rows: Sequence[Sequence[str]]) -> str:
    """Write cells, of which the first row and column are headings."""
    lines = (
        "".join(
            f"<td>{safe(cell)}</td>" if i and j else f"<th>{safe(cell)}</th>"
            for j, cell in enumerate(row)
        )
        for i, row in enumerate(rows)
    )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def image(figure: Any, caption: str) -> str:
    """Embed a figure."""
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=110)
    encoded = base64.b64encode(data.getvalue()).decode()
    return f'<img alt="{safe(caption)}" src="data:image/png;base64,{encoded}">'
