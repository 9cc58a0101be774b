"""A calibration in words."""

from __future__ import annotations

import numpy as np

from hestoncore._base.words import aligned, counted, figure, wrapped
from hestoncore._options.calibration.calibrated import Calibrated
from hestoncore._options.calibration.diagnosis import doubts, findings
from hestoncore._options.chains.screening import reasons

#: The summary shows the premium at about so many expiries.
_EXPIRIES = 4


def headline(found: Calibrated) -> str:
    """Say what was fitted to what."""
    q = found.quotes
    model = found.model.capitalize() + " with two factors" * (found.factors > 1)
    quotes = counted(int(q.is_used.sum()), "quote")
    expiries = counted(len(set(q.years[q.is_used])), "expiry", "expiries")
    when = f"on {found.date:%Y-%m-%d}, at a spot of {q.spot:,.6g}"
    return f"{model}, from {quotes} of {expiries} {when}."


def cells(found: Calibrated) -> list[list[str]]:
    """Write the table of parameters."""
    table = found.summary()
    rows = (
        [str(name), *("" if np.isnan(x) else figure(x) for x in row)]
        for name, row in table.iterrows()
    )
    return [["", *(x.removeprefix("history ") for x in table.columns)], *rows]


def expiry_cells(found: Calibrated) -> list[list[str]]:
    """Write the table of expiries, with variances as volatilities."""
    table = found.expiries()
    columns = {
        "expiry": [f"{x:%Y-%m-%d}" for x in table.index],
        "days": [f"{365 * x:.1f}" for x in table["years"]],
        "forward": [f"{x:,.6g}" for x in table["forward"]],
        "rate": [f"{x:.2%}" for x in table["rate"]],
        "quotes": [f"{x:,}" for x in table["quotes"]],
        "error, points": [f"{100 * x:.2f}".replace("nan", "") for x in table["error"]],
        "at the money": [f"{x:.1%}" for x in table["at_the_money"]],
        "variance swap": [f"{x**0.5:.1%}" for x in table["variance"]],
    }
    if found.history is not None:
        columns["history expects"] = [f"{x**0.5:.1%}" for x in table["history_variance"]]
        columns["variance premium"] = [f"{x:+.4f}" for x in table["variance_premium"]]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def sentences(found: Calibrated) -> list[str]:
    """Say how well it fits, what was set aside, and what the history adds."""
    said = findings(found)
    if aside := reasons(found.quotes):
        said.append(f"Set aside: {aside}.")
    if (history := found.history) is None:
        return said
    table = found.expiries()
    shown = table.iloc[np.unique(np.linspace(0, len(table) - 1, _EXPIRIES).round().astype(int))]
    terms = zip(shown["variance"], shown["history_variance"], shown["years"], strict=True)
    parts = (
        f"{x - y:+.4f} to {counted(365 * t, 'day')} ({x**0.5:.1%} against {y**0.5:.1%})"
        for x, y, t in terms
    )
    said.append(f"The market's variance less the history's, a year: {', '.join(parts)}.")
    if history.days_old is not None and history.days_old > 4:
        said.append(f"The history ends {history.days_old} days earlier, so its variance is dated.")
    elif history.days_old is not None and history.days_old < 0:
        said.append(
            f"The history ends {counted(-history.days_old, 'day')} later, and its variance is of "
            "then."
        )
    return said


def cautions(found: Calibrated) -> list[str]:
    """List what was warned of."""
    return [f"Warning: {x}." for x in doubts(found)]


def describe(found: Calibrated) -> str:
    """Write the summary."""
    lines = [*wrapped([headline(found)]), "", *aligned(cells(found)), ""]
    return "\n".join(lines + wrapped([*sentences(found), *cautions(found)]))
