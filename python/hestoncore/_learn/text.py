"""A learner in words and figures."""

from __future__ import annotations

import math

from hestoncore._base.words import aligned, figure, wrapped
from hestoncore._learn.learning import Learning
from hestoncore._learn.posterior import doubts, summary


def describe_learning(learning: Learning) -> str:
    """Write the whole summary."""
    setting, last, table = learning.setting, learning.steps[-1], summary(learning)
    how = setting.method + " (reweighting, with full refits)" * (setting.method == "ibis")
    head = (
        f"{setting.space.spec.title} model after {learning.count:,} returns, dt = "
        f"1/{1 / setting.dt:,.6g} year, learnt by {how} with seed {setting.seed}"
    )
    rows = [
        [str(name), *("" if math.isnan(x) else figure(x) for x in row)]
        for name, row in table.iterrows()
    ]
    notes = [
        f"The volatility is now {math.sqrt(last.variance[-1]):.1%} a year. The log evidence is "
        f"{last.log_evidence[-1]:,.2f}.",
        *(f"Warning: {text}." for text in (*doubts(learning), *learning.data_warnings)),
    ]
    return "\n".join(
        [*wrapped([head]), "", *aligned([["", *table.columns], *rows]), "", *wrapped(notes)]
    )
