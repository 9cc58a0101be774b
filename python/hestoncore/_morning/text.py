"""A book and its risk in words and figures."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.words import aligned, counted, first_few, printable, span, wrapped
from hestoncore._book.text import as_of, first_rows
from hestoncore._morning.review import SHORTFALL_LEVEL, TEN_DAYS, VAR_LEVEL, YEAR, Review, Tested
from hestoncore._risk.text import coverage_cells

#: A normal score beyond this is rare enough to be a misprint.
_WILD = 4
#: A backtest's test fails below the first p-value, which is strict since there are several. Below
#: the second it is in doubt.
_FAILED, _DOUBTED = 0.01, 0.05
_FAULTS = {
    "kupiec_p": "the count of breaches is off",
    "independence_p": "breaches come in clusters",
    "shortfall_p": "the losses in the tail are not the size forecast",
}


def _money(review: Review, value: float) -> str:
    """Write whole units, with decimals only where the positions are small."""
    gross = max(review.positions["amount"].abs().sum(), 1e-9)
    return f"{value:z,.{int(np.clip(5 - math.floor(math.log10(gross)), 0, 9))}f}"


def review_headline(review: Review) -> str:
    """Say what is held."""
    held = review.positions["amount"]
    long, short = (_money(review, abs(held[side].sum())) for side in (held > 0, held < 0))
    count = counted(len(held), "position")
    unit = f", in {printable(review.base)}" if review.base else ""
    return f"{count}{as_of(review.book)}: {long} long and {short} short{unit}."


def _in_base(review: Review, value: float) -> str:
    return f"{_money(review, value)} {printable(review.base)}".strip()


def review_verdict(review: Review) -> list[str]:
    """Say what can be lost, how that has changed, and where it comes from."""
    (horizon, risk), parts = next(iter(review.risks.items())), review.positions
    limit, shortfall = risk["value_at_risk"][VAR_LEVEL], risk["expected_shortfall"][SHORTFALL_LEVEL]
    sentences = [
        f"Over {span(horizon, review.book.horizon_dt)}, there is one chance in a hundred of losing "
        f"more than {_in_base(review, limit)}. The worst 2.5% of outcomes lose "
        f"{_in_base(review, shortfall)} on average."
    ]
    if (change := review.change) is not None:
        market, trades = (
            f"{'took off' if x < 0 else 'added'} {_money(review, abs(x))}"
            for x in (change.market, change.trades)
        )
        trades = f"trades {trades}" if change.trades else "there were no trades"
        sentences.append(
            f"On {change.since} that value at risk was {_money(review, change.before)}. Since "
            f"then the market {market}, and {trades}."
        )
    if len(parts) > 1 and shortfall > 0:
        sentences.append(
            f"{printable(parts.index[0])} contributes the most, "
            f"{parts['contribution'].iloc[0] / shortfall:.0%}. Held apart, the positions' "
            f"shortfalls would sum to {_money(review, parts['alone'].sum())}."
        )
    if (past := review.backtest) is not None and not _doubts_of(past, _FAILED):
        doubts = "; ".join(_doubts_of(past, _DOUBTED))
        tests = f"there is a hint that {doubts}" if doubts else "it passes every test"
        sentences.append(f"{_breaches(past)} The traffic light is green, and {tests}.")
    return sentences


def review_cautions(review: Review) -> list[str]:
    """Say what is missing, stale or failing."""
    assets, found = review.assets, []
    for cause in dict.fromkeys(review.left_out.values()):
        names = first_few([printable(k) for k, x in review.left_out.items() if x == cause])
        found.append(f"These figures leave out {names}, since {cause}.")
    if stale := [
        f"{printable(str(k))} ({x['price_date']})" for k, x in assets.iterrows() if x["is_stale"]
    ]:
        found.append(f"The last price is from an earlier day for {first_few(stale)}.")
    if wild := [printable(str(k)) for k, x in assets["surprise"].items() if abs(x) > _WILD]:
        found.append(
            f"Check the last price of {first_few(wild)}: its move had a chance below one in 30,000."
        )
    if doubtful := [printable(str(k)) for k, x in assets["converged"].items() if x is False]:
        found.append(f"The fit of {first_few(doubtful)} has not converged.")
    if (past := review.backtest) is not None and (doubts := _doubts_of(past, _FAILED)):
        found.append(f"{_breaches(past)} Treat these figures with care: {'; '.join(doubts)}.")
    return found


def _untested(past: Tested) -> str:
    if not past.untested:
        return ""
    return (
        f" It leaves out {counted(len(past.untested), 'loss', 'losses')}, most recently that of "
        f"{past.untested[-1]}, since a held asset had no price at the step's start or end."
    )


def _breaches(past: Tested) -> str:
    found, expected = past.summary["breaches"][VAR_LEVEL], past.summary["expected"][VAR_LEVEL]
    return (
        f"In a backtest of {len(past.losses):,} forecasts, the 99% value at risk was passed "
        f"{'once' if found == 1 else f'{found:.0f} times'}, where {expected:.1f} were expected."
        f"{_untested(past)}"
    )


def _doubts_of(past: Tested, limit: float) -> list[str]:
    found = [f"the Basel traffic light is {past.traffic_light}"] * (past.traffic_light != "green")
    for test, fault in _FAULTS.items():
        if levels := [f"{100 * k:g}%" for k in past.summary.index[past.summary[test] < limit]]:
            found.append(f"{fault} at {' and '.join(levels)}")
    return found


def review_stresses(review: Review) -> list[str]:
    """Say what today's positions would lose under past moves, and under given ones."""
    ten_days, year = (span(x, review.book.horizon_dt) for x in (TEN_DAYS, YEAR))
    phrases = {
        "replay": "Under the moves from {} to {}, these positions {}.",
        "worst_ten_days": f"In their worst {ten_days}, from {{}} to {{}}, these positions {{}}.",
        "worst_year": f"In their worst {year}, from {{}} to {{}}, the worst 2.5% {{}} on average.",
    }
    sentences = []
    for key, phrase in phrases.items():
        if (past := review.history.get(key)) is not None:
            words = phrase.format(past.start, past.end, _loses(review, past.loss))
            pairs = [f"{printable(k)} follows {printable(x)}" for k, x in past.stand_ins.items()]
            sentences.append(words + f" For want of prices then, {', '.join(pairs)}." * bool(pairs))
    if (stress := review.stress) is not None:
        moves = " and ".join(f"{printable(k)} moves by {x:+.1%}" for k, x in stress.moves.items())
        sentences.append(
            f"If {moves} in {span(next(iter(review.risks)), review.book.horizon_dt)}, they "
            f"{_loses(review, stress.mean)} on average. Nine times in ten, the loss is between "
            f"{_money(review, stress.low)} and {_money(review, stress.high)}."
        )
    return sentences


def _loses(review: Review, loss: float) -> str:
    return f"{'gain' if loss < 0 else 'lose'} {_in_base(review, abs(loss))}"


def money_cells(review: Review, *, changes: bool = False) -> list[list[str]]:
    """Tabulate the risk, or a what-if's change in it, as text with the headings first."""
    noun = "what-if: change" if changes else "loss"
    rows = [[f"{noun} ± Monte Carlo error", "value at risk", "expected shortfall"]]
    for horizon, risk in (review.what_if if changes else review.risks).items():
        for level, figures in zip(risk.index, risk.to_numpy(), strict=True):
            a, b, c, d = (_money(review, x) for x in figures)
            label = f"{span(horizon, review.book.horizon_dt)}, {100 * level:g}%"
            rows.append([label, f"{a} ± {b}", f"{c} ± {d}"])
    return rows


def position_cells(review: Review, by: str | None = None) -> list[list[str]]:
    """Tabulate the positions, or their groups, as text with the headings first."""
    parts = review.positions if by is None else review.groups[by]
    whole, volatility = parts["contribution"].sum(), ["volatility"] * (by is None)
    return [[printable(by or ""), "contribution", "share", "alone", "amount", *volatility]] + [
        [
            printable(str(name)),
            _money(review, row["contribution"]),
            f"{row['contribution'] / whole:z.0%}" if whole else "",
            *(_money(review, row[key]) for key in ("alone", "amount")),
            *("" if math.isnan(row[key]) else f"{row[key]:.1%}" for key in volatility),
        ]
        for name, row in parts.iterrows()
    ]


def describe_review(review: Review) -> str:
    """Write the whole summary."""
    blocks = [
        wrapped([review_headline(review), *review_verdict(review), *review_cautions(review)]),
        aligned(money_cells(review)),
        aligned(money_cells(review, changes=True)) if review.what_if else [],
        *(first_rows(position_cells(review, by)) for by in (*review.groups, None)),
        wrapped(review_stresses(review)),
        aligned(coverage_cells(review.backtest.summary)) if review.backtest else [],
        wrapped(review.notes),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)
