"""What a book expects of the steps ahead."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError, ModelWarning, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import counted, first_few, span
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.greeks import greeks_table, summed
from hestoncore._book.joining import in_threads
from hestoncore._book.positions.held import NOT_IN_BOOK, Held
from hestoncore._book.positions.known_names import by_place
from hestoncore._book.positions.quotes import Quote, Quotes
from hestoncore._book.replay import PastMoves
from hestoncore._book.state import BookState
from hestoncore._io.tables.bars import Quoting
from hestoncore._market.units import warn_of_levels
from hestoncore._risk.prediction import RISK_LEVELS, Risk, risk_frame, warn_of_bound

#: In years. A table of positions may have been marked so long ago.
_WEEK = 5 / 252
_MEASURES = "expected_shortfall", "value_at_risk"


class Scenarios:
    """Joint returns over a horizon, from a book's `forecast`, `stress`, `shift` or `replay`.

    `held` is a table like that of `read_positions`, or maps names to amounts of money, negative if
    short. Figures are in the currency `base`, such as "USD", which positions in one currency need
    not give. A row that cannot be valued is left out, with a `DataWarning`. A loss is a
    positive amount. Options are revalued in full, at a volatility that moves with the smile. Gains
    have the bound that `Forecast` describes.

    Attributes
    ----------
    names, horizon, paths, dt, seed
        The book's assets, the steps ahead, the scenarios, the years per step, and the seed used.
    stand_ins
        For a replay: by asset that had no price, the one whose move stood in for it.
    """

    def __init__(
        self,
        table: _core.Scenarios,
        book: BookState,
        horizon: int,
        seed: int,
        threads: int,
        past: PastMoves | None = None,
    ) -> None:
        self._past, self.stand_ins = past, {} if past is None else past.stand_ins
        self._table, self._quotes, self._threads = table, table.quotes, threads
        self._book = book
        self.names, self.horizon, self.dt, self.seed = book.names, horizon, book.horizon_dt, seed
        self.paths: int = table.returns().shape[1]

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Simple returns over the horizon, with a row per path and a column per asset.

        A replay's rows are labelled with the dates at which they end.
        """
        columns = pd.Index(self.names, tupleize_cols=False)
        if self._past is not None:
            return pd.DataFrame(self._past.returns, self._past.ends, columns)
        return pd.DataFrame(self._table.returns().astype(float).T, columns=columns, copy=False)

    def values(self, held: Any, *, base: str | None = None) -> pd.Series[float]:
        """Return what each position is worth now. For a future, that is its notional."""
        held = self._held(held, base)
        return pd.Series(self._valued(held).values(), _labels(held), name="value")

    def greeks(self, held: Any, *, by: Any = None, base: str | None = None) -> pd.DataFrame:
        """Tabulate today's sensitivities in money, by position or summed as in `contributions`.

        ``delta`` is the money in the underlying that gains as much from a small move, and ``gamma``
        the change in that as the price rises by 1%. ``vega`` is the gain from one point of
        volatility, which ``vega_to_1m``, ``vega_to_3m``, ``vega_to_1y`` and ``vega_beyond_1y``
        split by expiry. ``decay`` is the gain from one calendar day. Each holds the option's
        volatility still. By position, there is also that ``volatility`` and its ``source``: the
        option's own "price" or "volatility", or the "market smile", "index smile" or "model smile".
        """
        held = self._held(held, base)
        groups = None if by is None else held.groups(by)
        lives = [x.on(self._book.timeline)["life"] for x in held.rows]
        # The Greeks need no paths.
        still = Scenarios(self._book.core.shift({}, 0, 0), self._book, 0, self.seed, self._threads)
        found = greeks_table(still._valued(held).greeks(), lives, _labels(held))
        return found if groups is None else summed(found, groups)

    def losses(self, held: Any, *, base: str | None = None) -> Floats:
        """Return the positions' loss on each path."""
        return self._valued(self._held(held, base)).losses()

    def value_at_risk(self, held: Any, level: float = 0.99, *, base: str | None = None) -> float:
        """Return the loss that is not exceeded, with probability `level`."""
        valued = self._valued(self._held(held, base))
        return _risks(valued, [level], shortfall=False)[0].value_at_risk

    def expected_shortfall(
        self, held: Any, level: float = 0.99, *, base: str | None = None
    ) -> float:
        """Return the mean loss beyond the value at risk."""
        return _risks(self._valued(self._held(held, base)), [level])[0].expected_shortfall

    def risk(
        self, held: Any, levels: Iterable[float] = RISK_LEVELS, *, base: str | None = None
    ) -> pd.DataFrame:
        """Tabulate both measures by level, with their Monte Carlo standard errors."""
        levels = checks.levels(levels)
        return risk_frame(_risks(self._valued(self._held(held, base)), levels), levels)

    def what_if(
        self,
        held: Any,
        instead: Any,
        levels: Iterable[float] = RISK_LEVELS,
        *,
        base: str | None = None,
    ) -> pd.DataFrame:
        """Tabulate, as `risk` does, the change in risk if other positions were held `instead`.

        Both are valued on the same paths, so the change's error is far below either figure's.
        """
        levels, held = checks.levels(levels), self._held(held, base)
        before, after = self._valued(held), self._valued(self._held(instead, held.base or None))
        for valued in before, after:
            _risks(valued, levels)
        return risk_frame([Risk(**before.change_to(after, x)) for x in levels], levels)

    def contributions(
        self,
        held: Any,
        level: float = 0.99,
        *,
        measure: str = "expected_shortfall",
        by: Any = None,
        base: str | None = None,
    ) -> pd.Series[float]:
        """Split the "expected_shortfall" or the "value_at_risk" among the positions.

        Each part is the position's mean loss on the paths that make the measure. The parts sum to
        the whole, and a hedge's is negative. `by` names a column of the table, or is a list of
        several, and the parts are then summed over each of its values. With one scenario, they are
        the positions' losses in it.
        """
        checks.choice("measure", measure, _MEASURES)
        held = self._held(held, base)
        groups, valued = None if by is None else held.groups(by), self._valued(held)
        if self.paths == 1:
            parts, measure = valued.losses_in(0), "loss"
        else:
            _risks(valued, [level], shortfall=measure == "expected_shortfall")
            parts = valued.contributions(level, self._threads)[measure]
        found = pd.Series(parts, _labels(held), name=measure)
        return found if groups is None else found.groupby(groups, sort=False, dropna=False).sum()

    def _held(self, held: Any, base: str | None) -> Held:
        if isinstance(held, Held):
            return held
        found = Held.of(held, base, self._market, NOT_IN_BOOK)
        if found.table is None:
            return found
        self._book.warn_of_old_factors(found.factors)
        return found.open_in(self._quotes, self._book.timeline).told()

    @cached_property
    def _market(self) -> Quotes:
        book, own = self._book, self._quotes
        names = {str(name): name for name in book.names}
        found = {}
        for name, price, volatility in zip(own.names, own.prices, own.volatilities, strict=True):
            factor, currency, _ = book.quoting.get(name, Quoting())
            found[names.get(name, name)] = Quote(
                factor * price,
                factor,
                currency,
                book.date,
                False,
                volatility,
                volatility * _WEEK**0.5,
            )
        return Quotes(found)

    def _valued(self, held: Held) -> _core.Valuation:
        exposures = held.marked(self._quotes, self._book.timeline).exposures(self._quotes)
        return self._table.revalue(exposures, self._threads)

    def __repr__(self) -> str:
        over = f" over {span(self.horizon, self.dt)}" if self.horizon else ""
        assets = counted(len(self.names), "asset")
        return f"<Scenarios: {counted(self.paths, 'path')} of {assets}{over}>"


def drawn(
    book: BookState,
    moves: Any,
    horizon: int,
    paths: int,
    seed: int | None,
    threads: int | None,
    watched: Collection[str] | None = None,
) -> Scenarios:
    """Simulate, given any moves. Only the `watched` assets' prices get warnings, if it has any."""
    given = {} if moves is None else _moves_in(book, moves)
    horizon = checks.integer("horizon", horizon, 1, 100_000)
    paths = checks.integer("paths", paths, 100, 20_000_000)
    seed, threads = book.seed if seed is None else checks.seed(seed), checks.threads(threads)
    days = book.timeline.days_in(horizon)
    table = book.core.scenarios(given, horizon, days, paths, seed, threads)
    book.warn_if_stale(horizon, watched)
    if far := [repr(book.names[j]) for j in table.beyond_model]:
        warn(
            f"the move of {first_few(far)} lies beyond what the model can speak for, with a "
            "chance below one in three million; the other assets' moves are extrapolated",
            ModelWarning,
        )
    return Scenarios(table, book, horizon, seed, threads)


def shifted(
    book: BookState, moves: Any, days: float, volatility: float, threads: int | None
) -> Scenarios:
    """See `Book.shift`."""
    is_empty = moves is None or (isinstance(moves, Mapping) and not moves)
    changes = checks.number("days", days), checks.number("volatility", volatility)
    table = book.core.shift({} if is_empty else _moves_in(book, moves), *changes)
    return Scenarios(table, book, 0, book.seed, checks.threads(threads))


def _moves_in(book: BookState, moves: Any) -> dict[int, float]:
    if fixed := [repr(k) for k in book.core.fixed if hasattr(moves, "keys") and k in moves]:
        raise InputError(f"the price of {fixed[0]} has never moved, so no stress can move it")
    given = by_place(moves, book.names, "move", NOT_IN_BOOK)
    if len(dict(given)) < len(given):
        raise InputError("the moves must name each asset once")
    return dict(given)


def replayed(book: FollowedBook, past: PastMoves, threads: int | None) -> Scenarios:
    """See `Book.replay`."""
    state = book.state
    table = state.core.replay(past.returns, past.steps, state.seed)
    return Scenarios(table, state, past.steps, state.seed, checks.threads(threads), past)


def risks_apart(
    ahead: Scenarios, held: Held, parts: Sequence[Sequence[int]], levels: Sequence[float]
) -> list[list[Risk]]:
    """Give the risk at each level of each part of some positions, with nothing else held."""
    exposures = held.marked(ahead._quotes, ahead._book.timeline).exposures(ahead._quotes)

    def risks(own: Sequence[int]) -> list[Risk]:
        valued = ahead._table.revalue([exposures[i] for i in own], 1)
        return [Risk(**valued.risk(level)) for level in levels]

    return in_threads(risks, parts, ahead._threads)


def _labels(held: Held) -> pd.Index[Any]:
    index: pd.Index[Any] = pd.Index(held.labels, tupleize_cols=False)
    return index


def _risks(
    valued: _core.Valuation, levels: Sequence[float], *, shortfall: bool = True
) -> list[Risk]:
    risks = [Risk(**valued.risk(checks.number("level", x))) for x in levels]
    warn_of_levels(levels)
    warn_of_bound(risks, shortfall=shortfall)
    return risks
