"""A book and its risk in words and figures."""

from __future__ import annotations

from hestoncore._base.words import aligned, counted, first_few, printable, span, wrapped
from hestoncore._book.text import as_of, first_rows
from hestoncore._morning import tables
from hestoncore._morning.review import (
    FEWEST_FOR_LIGHT,
    SHORTFALL_LEVEL,
    TEN_DAYS,
    VAR_LEVEL,
    YEAR,
    Episode,
    Review,
    Tested,
)
from hestoncore._morning.tables import money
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


def limits_passed(review: Review) -> list[str]:
    """Name each one."""
    return [
        f"Limit passed: the {tables.limit_name(x)} is {_in_base(review, x.value)}, against "
        f"{money(review, x.limit)}."
        for x in review.limits
        if x.is_passed
    ]


def review_headline(review: Review) -> str:
    """Say what is held."""
    held = review.positions["amount"]
    long, short = (money(review, abs(held[side].sum())) for side in (held > 0, held < 0))
    count = counted(len(held), "position")
    unit = f", in {printable(review.base)}" if review.base else ""
    return f"{count}{as_of(review.book)}: {long} long and {short} short{unit}."


def _in_base(review: Review, value: float) -> str:
    return f"{money(review, value)} {printable(review.base)}".strip()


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
            f"{'took off' if x < 0 else 'added'} {money(review, abs(x))}"
            for x in (change.market, change.trades)
        )
        trades = f"trades {trades}" if change.trades else "there were no trades"
        restated = f", which corrections make {money(review, change.before + change.corrections)}"
        sentences.append(
            f"On {change.since} that value at risk was {money(review, change.before)}"
            f"{restated * bool(change.corrections)}. Since then the market {market}, and {trades}."
        )
    sentences += review_profit(review)
    if len(parts) > 1 and shortfall > 0:
        sentences.append(
            f"{printable(parts.index[0])} contributes the most, "
            f"{parts['contribution'].iloc[0] / shortfall:.0%}. Held apart, the positions' "
            f"shortfalls would sum to {money(review, parts['alone'].sum())}."
        )
    if (past := review.backtest) is not None and not _doubts_of(past, _FAILED):
        doubts = "; ".join(_doubts_of(past, _DOUBTED))
        tests = f"there is a hint that {doubts}" if doubts else "it passes every test"
        light = "The traffic light is green, and"
        if past.traffic_light is None:
            light = f"A traffic light needs {FEWEST_FOR_LIGHT} of them. So far,"
        sentences.append(f"{_breaches(past)} {light} {tests}.")
    if past is not None and (actual := past.actual) is not None:
        light = f", which is {actual.traffic_light}" * bool(actual.traffic_light)
        sentences.append(
            f"The desk's own loss passed the 99% value at risk on {actual.breaches[VAR_LEVEL]} of "
            f"{counted(actual.days, 'day')}{light}."
        )
    return sentences


def review_profit(review: Review) -> list[str]:
    """Set what the last run's positions made beside what they were forecast to risk."""
    if (profit := review.profit) is None:
        return []
    made = f"{'lost' if profit.total < 0 else 'made'} {_in_base(review, abs(profit.total))}"
    if (limit := profit.value_at_risk) is not None:
        side = "beyond" if -profit.total > limit else "within" if profit.total < 0 else "beside"
        made += f", {side} one step's value at risk of {money(review, limit)}"
    lacking = f" That leaves out {first_few(profit.left_out)}." * bool(profit.left_out)
    return [f"The positions of {profit.since} have since {made}.{lacking}"]


def review_cautions(review: Review) -> list[str]:
    """Say what is missing, stale or failing."""
    assets, found = review.assets, []
    for cause in dict.fromkeys(review.held.left_out.values()):
        names = first_few([printable(k) for k, x in review.held.left_out.items() if x == cause])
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


def _breaches(past: Tested) -> str:
    found, expected = past.summary["breaches"][VAR_LEVEL], past.summary["expected"][VAR_LEVEL]
    count, restated = len(past.losses) - len(past.untested), sum(past.is_restated)
    return (
        f"In a backtest of {counted(count, 'forecast')}, the 99% value at risk was passed "
        f"{'once' if found == 1 else f'{found:.0f} times'}, where {expected:.1f} were expected."
        + f" It leaves out {counted(len(past.untested), 'day')} without risk." * bool(past.untested)
        + f" Corrections have restated {restated}." * bool(restated)
    )


def _doubts_of(past: Tested, limit: float) -> list[str]:
    found = [f"the Basel traffic light is {past.traffic_light}"] * (
        past.traffic_light not in ("green", None)
    )
    # On a handful of days, only the count says anything.
    for test, fault in list(_FAULTS.items())[: None if past.traffic_light else 1]:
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
            sentences.append(_in_period(review, phrase, past))
    tests = [("", review.stress), *((f"{k}: ", x) for k, x in review.scenarios.items())]
    for name, stress in tests:
        if stress is not None and stress.period is not None:
            sentences.append(name + _in_period(review, phrases["replay"], stress.period))
        elif stress is not None:
            moves = " and ".join(f"{k} moves by {x:+.1%}" for k, x in stress.moves.items())
            horizon = span(next(iter(review.risks)), review.book.horizon_dt)
            sentences.append(
                f"{name}If {moves} in {horizon}, they {_loses(review, stress.mean)} on average. "
                f"Nine times in ten, the loss is between {money(review, stress.low)} and "
                f"{money(review, stress.high)}."
            )
    return sentences


def _in_period(review: Review, phrase: str, past: Episode) -> str:
    words = phrase.format(past.start, past.end, _loses(review, past.loss))
    pairs = [f"{k} follows {x}" for k, x in past.stand_ins.items()]
    return words + f" For want of prices then, {', '.join(pairs)}." * bool(pairs)


def _loses(review: Review, loss: float) -> str:
    return f"{'gain' if loss < 0 else 'lose'} {_in_base(review, abs(loss))}"


def describe_review(review: Review) -> str:
    """Write the whole summary."""
    head = *limits_passed(review), review_headline(review), *review_verdict(review)
    has_options, profit = review.held.has_options, review.profit
    cells = [
        tables.limits(review),
        tables.risk(review),
        tables.risk(review, "what-if"),
        tables.risk(review, "historical"),
        *(tables.profit(review, by) for by in (*(profit.groups if profit else ()), None)),
        *(tables.positions(review, by) for by in (*review.groups, None)),
        tables.exposure(review),
        *(tables.greeks(review, by) for by in (*review.groups, None) if has_options),
        *tables.scenarios(review),
    ]
    blocks = [
        wrapped([*head, *review_cautions(review)]),
        *(first_rows(rows) for rows in cells if rows),
        wrapped(review_stresses(review)),
        aligned(coverage_cells(review.backtest.summary)) if review.backtest else [],
        wrapped(review.notes),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)
