"""Following many assets together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import archive, checks
from hestoncore._base.errors import ConvergenceWarning, InputError, collecting, warn
from hestoncore._base.files import Place, replacing
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._book import saved
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import NOT_IN_BOOK
from hestoncore._book.positions.known_names import require_known
from hestoncore._book.replay import past_moves
from hestoncore._book.scenarios import Scenarios, drawn, replayed, shifted
from hestoncore._book.state import BookState
from hestoncore._book.text import describe_book
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.result import Fit, posterior_of
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.prices.assets import require_distinct
from hestoncore._options.calibration.result import Calibration
from hestoncore._options.pricer import Pricer, core_of


class Book:
    """Many assets as of their latest prices: a tracker for each, joined by a copula.

    The copula is Student's, so assets are tied closer in the tails, and its correlations move with
    the prices. It is estimated from the fits' residuals, on the dates that they share.

    Parameters
    ----------
    fits
        The result of `fit_many`, or any mapping from names to fits that a `Tracker` can follow.
        Their models, lengths and holidays may differ, but not their time steps. A price that
        `fit_many` found never to move is riskless: it may be held, but is not among the `names`.
    seed
        By default one is drawn, and kept as the attribute `seed`.
    threads
        By default all cores. No result depends on it.
    """

    def __init__(
        self, fits: Mapping[Any, Fit], *, seed: int | None = None, threads: int | None = None
    ) -> None:
        root, own = checks.seed(seed), _posteriors_in(fits)
        self._followed = FollowedBook.of(own, _fixed_in(fits), root, checks.threads(threads))

    @property
    def _state(self) -> BookState:
        return self._followed.state

    def update(self, prices: Any, *, date: Any = None, threads: int | None = None) -> Book:
        """Take the next step's prices or bars, or several steps', and return the book.

        `prices` is a row or a dictionary by name, a table with a column per asset or a column of
        tickers, a table of bars with a row per asset, or a mapping from names to prices or bars.
        NaN marks an asset that did not trade, and its next price spans the gap. Other assets than
        the book's are ignored.

        Dates, from pandas or from `date`, work as in `Tracker.update`: rows may come again,
        late or corrected, and missed days are reported. Whatever raises leaves the book as it was.
        """
        given = self._followed.panel(prices, date)
        self._followed = self._followed.updated(given, checks.threads(threads))
        return self

    def add(self, fits: Mapping[Any, Fit], *, threads: int | None = None) -> Book:
        """Take further assets, or newer fits of its own, and return the book.

        The copula is estimated afresh. All the prices need dates.
        """
        return self._change(_posteriors_in(fits), _fixed_in(fits), [], threads)

    def remove(self, names: Any, *, threads: int | None = None) -> Book:
        """Drop an asset, or a list of them, and return the book."""
        leaving = names if isinstance(names, list | set | pd.Index) else [names]
        require_known(list(leaving), self._state.core.quotes().names, NOT_IN_BOOK)
        return self._change({}, {}, leaving, threads)

    def _change(self, fits: Any, fixed: Any, leaving: Any, threads: int | None) -> Book:
        count = checks.threads(threads)
        found = self._followed.changed(fits, fixed, leaving, count)
        assert found.journal is not None
        with collecting():
            self._followed = found.updated(found.journal.rows[:0], count)
        return self

    def schedule(self, events: Any) -> Book:
        """Add or correct events, as `Tracker.schedule` does, and return the book.

        Each asset gets those that have its ticker, and those that have none.
        """
        self._followed = self._followed.scheduled(events_from(events), 0)
        return self

    def mark(self, asset: Any, smile: Calibration | Pricer) -> Book:
        """Give an asset's options the market's smile as of its last price, and return the book.

        The smile moves them in every scenario, and values any that has no quote. An option that
        states no interest or dividends takes the smile's. As further prices come, the smile's
        level follows the option's index, or else the asset's variance.
        """
        if not isinstance(smile, Calibration | Pricer):
            raise InputError(
                "a smile is one day's result of hestoncore.calibrate, or a Pricer, and not a "
                f"{type(smile).__name__}"
            )
        pricer, date = (smile, None) if isinstance(smile, Pricer) else (smile.pricer, smile.date)
        state = self._state.marked(asset, core_of(pricer), date)
        self._followed = replace(self._followed, state=state)
        return self

    def forecast(
        self,
        horizon: int = 1,
        *,
        paths: int = 100_000,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Scenarios:
        """Draw joint scenarios, in which each asset follows its own forecast.

        Parameters
        ----------
        horizon
            Steps ahead. It is one span of the calendar for every asset, so in a book with shares,
            ten steps are fourteen days for a coin.
        paths
            How many scenarios. Each takes four bytes for each asset.
        seed
            By default the book's. Each step has other random numbers.
        threads
            By default all cores. The result does not depend on it.
        """
        return drawn(self._state, None, horizon, paths, seed, threads)

    def stress(
        self,
        moves: Any,
        horizon: int = 1,
        *,
        paths: int = 100_000,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Scenarios:
        """Draw the other assets' scenarios, given simple returns such as ``{"spy": -0.1}``.

        It warns of moves too large for the model to speak for. The other arguments are as for
        `forecast`.
        """
        return drawn(self._state, moves, horizon, paths, seed, threads)

    def shift(
        self,
        moves: Any = None,
        *,
        days: float = 0,
        volatility: float = 0,
        threads: int | None = None,
    ) -> Scenarios:
        """Make one exact scenario, in which whatever is not named stays.

        Parameters
        ----------
        moves
            Simple returns by name, such as ``{"SPX": -0.1, "VIX": 0.5}``.
        days
            The calendar days that then pass, by which options age.
        volatility
            Added to every option's volatility: 0.05 is five points.
        threads
            As for `forecast`.
        """
        return shifted(self._state, moves, days, volatility, threads)

    def replay(
        self,
        start: Any = None,
        end: Any = None,
        *,
        horizon: int | None = None,
        threads: int | None = None,
    ) -> Scenarios:
        """Take the book's own history as scenarios, to value today's positions under its moves.

        There is one scenario, from the close of `start` to that of `end`; or with a `horizon`, one
        for each span of so many steps between them. By default they are the first and last dates.
        The moves come at once, so options do not age. An asset with no price then takes the move of
        the closest one that has, times its beta, and `Scenarios.stand_ins` names it.
        """
        return replayed(self._followed, past_moves(self._followed, start, end, horizon), threads)

    @property
    def names(self) -> tuple[Any, ...]:
        """The assets, in the order of every table."""
        return self._state.names

    @property
    def seed(self) -> int:
        """The seed used."""
        return self._state.seed

    @property
    def date(self) -> pd.Timestamp | None:
        """The last date seen."""
        return self._state.date

    @property
    def prices(self) -> pd.Series[float]:
        """Each asset's last price."""
        return pd.Series(self._state.core.figures()["price"], self._index, name="price")

    @property
    def volatility(self) -> pd.Series[float]:
        """Each asset's annualised volatility behind its latest step."""
        variance = self._state.core.figures()["variance"]
        return pd.Series(np.sqrt(variance), self._index, name="volatility")

    @property
    def correlation(self) -> pd.DataFrame:
        """The copula's correlations for the next step."""
        return pd.DataFrame(self._state.core.correlation(), self._index, self._index)

    @property
    def degrees(self) -> float:
        """The copula's degrees of freedom. With fewer, extremes come together more often."""
        return float(self._state.core.figures()["degrees"])

    @property
    def _index(self) -> pd.Index[Any]:
        index: pd.Index[Any] = pd.Index(self.names, tupleize_cols=False)
        return index

    def save(self, path: Place) -> None:
        """Write the book for `hestoncore.load`, after which it continues with the same bits."""
        archive.write(path, "book", self.__getstate__())

    def export(self, path: Place) -> None:
        """Write the whole state as text, for ``hestoncore::Book::read`` in C++."""
        with replacing(path) as file:
            file.write(self._state.core.dated(self._state.date_text).write())

    def __getstate__(self) -> archive.Tree:
        return saved.encode_book(self._followed)

    def __setstate__(self, tree: archive.Tree) -> None:
        self._followed = saved.decode_book(tree)

    def __repr__(self) -> str:
        return describe_book(self._state)


def followed_of(book: Book) -> FollowedBook:
    """Return the data behind a book, for the package's own use."""
    return book._followed


def book_of(followed: FollowedBook) -> Book:
    """Undo `followed_of`."""
    book = Book.__new__(Book)
    book._followed = followed
    return book


def _fixed_in(fits: Any) -> dict[str, float]:
    return {str(name): x for name, x in getattr(fits, "_fixed_prices", {}).items()}


def _posteriors_in(fits: Any) -> dict[Any, Posterior]:
    if not isinstance(fits, Mapping):
        raise InputError(
            "a book is made from a mapping of names to fits, as hestoncore.fit_many gives, and "
            f"not from a {type(fits).__name__}"
        )
    fixed = _fixed_in(fits) if fits else {}
    if errors := {k: x for k, x in getattr(fits, "errors", {}).items() if str(k) not in fixed}:
        name, cause = next(iter(errors.items()))
        raise InputError(
            f"there is no fit of {first_few(list(map(repr, errors)))}; for {name!r}, {cause}"
        )
    require_distinct(list(fits))
    checks.integer("the number of assets", len(fits), 1, _core.max_assets)
    found = {name: _posterior(name, fits[name]) for name in fits}
    if doubtful := [repr(name) for name, x in found.items() if x.doubts]:
        warn(f"the fit of {first_few(doubtful)} has not converged", ConvergenceWarning)
    return found


def _posterior(name: Any, fit: object) -> Posterior:
    if not isinstance(fit, Fit):
        raise InputError(f"there is no fit of {name!r}, but a {type(fit).__name__}")
    if not posterior_of(fit).can_be_tracked:
        raise InputError(
            f"the fit of {name!r} cannot join a book, which follows fits in discrete time, or one "
            'factor of method="continuous"'
        )
    return posterior_of(fit)
