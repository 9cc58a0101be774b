"""Today's positions under given moves, and under those of history."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held
from hestoncore._book.replay import PastMoves, past_moves
from hestoncore._book.scenarios import Scenarios, drawn, replayed
from hestoncore._market import calendar
from hestoncore._morning.given import Given, Scenario
from hestoncore._morning.review import SHORTFALL_LEVEL, TEN_DAYS, YEAR, Episode, Stress
from hestoncore._risk.prediction import RISK_LEVELS


def stress_of(book: FollowedBook, held: Held, scenario: Scenario, given: Given) -> Stress | None:
    """Value one scenario, as a whole and by group. One that an asset stops is only warned of."""
    wanted, threads = given.wanted, given.wanted.threads
    if isinstance(scenario, tuple):
        episode, groups = replay_of(book, held, scenario, given)
        return Stress({}, episode.loss, episode.loss, episode.loss, groups, episode)
    if lacking := [x for x in scenario if x not in book.state.core.quotes().names]:
        warn(f"the stress test of {lacking[0]!r} is left out, since it has no fit", DataWarning)
        return None
    watched = [*given.needed, *scenario]
    then = drawn(book.state, scenario, wanted.horizons[0], wanted.paths, None, threads, watched)
    losses = then.losses(held)
    low, high = np.quantile(losses, [0.05, 0.95]).tolist()
    return Stress(scenario, float(losses.mean()), low, high, _by_group(then, held, given.groups))


def replay_of(
    book: FollowedBook, held: Held, period: tuple[Any, Any], given: Given
) -> tuple[Episode, dict[str, dict[str, float]]]:
    """Return the loss under the moves between two dates, and that by column and group."""
    past = past_moves(book, *period, None)
    then = replayed(book, past, given.wanted.threads)
    episode = _episode(past, 0, 0, float(then.losses(held)[0]), held.assets(given.quotes.names))
    return episode, _by_group(then, held, given.groups)


def _by_group(then: Scenarios, held: Held, groups: Sequence[str]) -> dict[str, dict[str, float]]:
    return {
        by: {k: float(then.losses(held[rows]).mean()) for k, rows in held.members(by).items()}
        for by in groups
    }


def _episode(past: PastMoves, first: int, last: int, loss: float, used: Sequence[str]) -> Episode:
    is_filled: Any = past.is_filled[first : last + 1].any(axis=0)
    filled = {str(name) for name, x in zip(past.names, is_filled, strict=True) if x} & {*used}
    own = {str(k): str(x) for k, x in past.stand_ins.items() if str(k) in filled}
    return Episode(
        calendar.describe(past.starts[first]), calendar.describe(past.ends[last]), loss, own
    )


def history_of(
    book: FollowedBook, held: Held, used: Sequence[str], threads: int | None
) -> tuple[dict[str, Episode], dict[int, pd.DataFrame]]:
    """Return the worst periods, and the historical risk by the number of days behind it."""

    def spans(horizon: int) -> tuple[PastMoves, Any]:
        past = past_moves(book, None, None, horizon)
        return past, replayed(book, past, threads).losses(held)

    worst_periods, historical = {}, {}
    # A short history has no ten days, or no year.
    with suppress(InputError), collecting():
        past, each = spans(TEN_DAYS)
        worst = int(each.argmax())
        worst_periods["worst_ten_days"] = _episode(past, worst, worst, float(each[worst]), used)
        past, each = spans(1)
        if len(each) >= YEAR:
            years = np.sort(np.lib.stride_tricks.sliding_window_view(each, YEAR))[:, ::-1]
            in_tail = (1 - SHORTFALL_LEVEL) * YEAR
            shortfalls = (years * (in_tail - np.arange(YEAR)).clip(0, 1)).sum(axis=1) / in_tail
            worst = int(shortfalls.argmax())
            loss = float(shortfalls[worst])
            worst_periods["worst_year"] = _episode(past, worst, worst + YEAR - 1, loss, used)
        for days in (x for x in (YEAR, 2 * YEAR) if x <= len(each)):
            historical[days] = replayed(book, past.last(days), threads).risk(held, RISK_LEVELS)
    return worst_periods, historical
