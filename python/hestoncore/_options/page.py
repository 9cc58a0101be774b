"""A calibration as HTML: a fragment for notebooks, and a page that needs no other file."""

from __future__ import annotations

from hestoncore._base import markup
from hestoncore._base.figures import drawn
from hestoncore._options import text
from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.plots import KINDS


def summary(found: Calibrated) -> str:
    """Write what printing it shows."""
    return (
        f"<div>{markup.paragraph(text.headline(found))}{markup.table(text.cells(found))}"
        f"{markup.bullets(text.sentences(found))}{markup.cautions(text.cautions(found))}</div>"
    )


def page(found: Calibrated, title: str | None) -> str:
    """Write the verdict, the tables and every picture."""
    sections = [
        markup.paragraph(text.headline(found)),
        markup.verdict(text.sentences(found), text.cautions(found)),
        f"<h2>The parameters</h2>{markup.table(text.cells(found))}",
    ]
    for draw, caption in KINDS.values():
        sections.append(
            f"<h2>{caption}</h2>{markup.image(drawn(draw, found, managed=False), caption)}"
        )
    sections.append(f"<h2>The expiries</h2>{markup.table(text.expiry_cells(found))}")
    return markup.page(title or "Option quotes", sections, found.version)
