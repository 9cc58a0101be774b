"""Option prices under the Heston and Bates models."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import ConvergenceWarning, DataWarning, InputError, warn
from hestoncore._base.files import Place, replacing
from hestoncore._base.lazy import pd
from hestoncore._market.units import warn_of_percentages
from hestoncore._options.terms import Pairs, Schedule, Terms, pairs_of

PerFactor: TypeAlias = float | tuple[float, ...]
FACTOR = "v0", "kappa", "theta", "sigma", "rho"
JUMPS = "jump_rate", "jump_mean", "jump_sd"
_PLAIN = {float, int}


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated paths under the pricing measure, from `Pricer.paths`.

    Attributes
    ----------
    times
        In years from now.
    prices, variance
        A row for each path, and a column for each time. The variance is the factors' sum.
    seed
        As used, or as drawn.
    """

    times: Floats
    prices: Floats
    variance: Floats
    seed: int


@dataclass(frozen=True, kw_only=True, repr=False, init=False)
class Pricer:
    """Prices options under the Heston model, or with jumps the Bates model.

    The arguments are annualised, belong to the pricing measure, and are kept as attributes.
    ``dataclasses.replace`` gives a pricer with others. The methods' arguments broadcast, pandas
    objects keep their labels, and no result depends on `threads`.

    Parameters
    ----------
    spot
        The underlying's price.
    v0, kappa, theta, sigma, rho
        The variance now, and the rest as in `Params`. Tuples make the variance a sum of independent
        factors, each with its own correlation.
    jump_rate, jump_mean, jump_sd
        As in `Params`. The drift makes up for their mean.
    rate, dividend
        Continuously compounded yields. Each is a number, or a curve of zero rates by years, such as
        ``{0.25: 0.05, 2: 0.04}``. Forward rates are flat between its points, and zero rates beyond.
    cash_dividends
        Amounts by the years to their ex-dates. The model is then for the spot less the present
        value of those up to each expiry.
    events
        The variance of a move in the log price, by its time in years: ``{0.1: 0.05**2}`` is an
        announcement that moves the price by about 5%.
    """

    spot: float
    v0: PerFactor
    kappa: PerFactor
    theta: PerFactor
    sigma: PerFactor
    rho: PerFactor
    jump_rate: float
    jump_mean: float
    jump_sd: float
    rate: float | Pairs
    dividend: float | Pairs
    cash_dividends: Pairs
    events: Pairs

    def __init__(
        self,
        *,
        spot: float,
        v0: float | Sequence[float],
        kappa: float | Sequence[float],
        theta: float | Sequence[float],
        sigma: float | Sequence[float],
        rho: float | Sequence[float],
        jump_rate: float = 0.0,
        jump_mean: float = 0.0,
        jump_sd: float = 0.0,
        rate: float | Schedule = 0.0,
        dividend: float | Schedule = 0.0,
        cash_dividends: Schedule = (),
        events: Schedule = (),
    ) -> None:
        # A chain is priced in microseconds, so plain numbers go straight to the core's checks.
        factor: Any = v0, kappa, theta, sigma, rho
        shared: Any = spot, jump_rate, jump_mean, jump_sd
        if {*map(type, factor), *map(type, shared)} <= _PLAIN:
            factors = [factor]
        else:
            factors = _factors(factor)
            factor = factors[0] if len(factors) == 1 else zip(*factors, strict=True)
            shared = tuple(map(checks.number, ("spot", *JUMPS), shared))
        own = self.__dict__
        own["v0"], own["kappa"], own["theta"], own["sigma"], own["rho"] = factor
        own["spot"], own["jump_rate"], own["jump_mean"], own["jump_sd"] = shared
        own["rate"], rates = _curve("rate", rate)
        own["dividend"], yields = _curve("dividend", dividend)
        paid = own["cash_dividends"] = _schedule("cash_dividends", cash_dividends)
        moves = own["events"] = _schedule("events", events)
        own["_core"] = _core.Pricer(shared[0], factors, shared[1:], rates, yields, paid, moves)
        own["_doubt"] = None
        warn_of_percentages(min(factors[0][0], factors[0][2]), 0)
        self._core: _core.Pricer
        self._doubt: Doubt | None

    def price(
        self,
        strike: ArrayLike,
        years: ArrayLike,
        kind: ArrayLike = "call",
        exercise: ArrayLike = "european",
        *,
        threads: int | None = None,
    ) -> Any:
        """Price options. European ones are within about 1e-10 of the forward.

        Parameters
        ----------
        strike, years
            The strike, and the time to expiry.
        kind
            "call" or "put".
        exercise
            "european" or "american". An American option is valued as the market quotes it: by Black
            and Scholes with early exercise, at the model's implied volatility.

        Warns
        -----
        ConvergenceWarning
            If a price cannot reach its accuracy. It is then NaN.
        """
        terms = Terms(strike=strike, years=years, kind=kind, exercise=exercise)
        return terms.shaped(_run(self._core.prices, terms, threads, "price"), "price")

    def volatility(self, strike: ArrayLike, years: ArrayLike, *, threads: int | None = None) -> Any:
        """Return Black's implied volatility, however far the strike is out of the money."""
        terms = Terms(strike=strike, years=years, kind="call", exercise="european")
        found = _run(self._core.volatilities, terms, threads, "volatility")
        return terms.shaped(found, "volatility")

    def greeks(
        self,
        strike: ArrayLike,
        years: ArrayLike,
        kind: ArrayLike = "call",
        *,
        threads: int | None = None,
    ) -> pd.DataFrame:
        """Tabulate European options' prices and sensitivities, with a row for each.

        Each is for a change of one, so a point of volatility moves a price by ``vega / 100``.

        ``delta`` and ``gamma`` hold the variance still. ``vega`` is Black's, at the implied
        volatility. ``minimum_variance_delta`` is the best hedge with the underlying alone, given
        the variance's correlation and the jumps. ``decay`` is the change in a year as time passes.
        ``d_rate`` and ``d_dividend`` shift those curves, and ``d_NAME`` is the slope in a
        parameter, with ``_1``, ``_2`` and so on after it for several factors.
        """
        terms = Terms(strike=strike, years=years, kind=kind, exercise="european")
        found = _run(self._core.greeks, terms, threads, "Greeks")
        names = _columns(tuple(self._core.greek_names())).view()
        return pd.DataFrame(found.reshape(len(names), -1).T, terms.index(), names, copy=False)

    def paths(
        self,
        times: ArrayLike,
        paths: int = 100_000,
        *,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Paths:
        """Simulate the price and its variance at some times, in years.

        Shorter steps are taken between them where that is needed. A cash dividend is paid as the
        same share of each path's price, so that European options keep their prices.
        """
        when, seed = checks.array("times", np.atleast_1d(times)).copy(), checks.seed(seed)
        count = checks.integer("paths", paths, 1, 2**32 - 1)
        prices, variance = self._core.paths(when, count, seed, checks.threads(threads))
        return Paths(when, prices.T, variance.T, seed)

    def forward(self, years: ArrayLike) -> Any:
        """Return the forward price."""
        terms = Terms(years=years)
        return terms.shaped(self._core.forwards(terms.arrays[0]), "forward")

    def discount(self, years: ArrayLike) -> Any:
        """Return what one unit, paid so many years from now, is worth."""
        terms = Terms(years=years)
        return terms.shaped(self._core.discounts(terms.arrays[0]), "discount")

    def band(
        self,
        strike: ArrayLike,
        years: ArrayLike,
        level: float = 0.9,
        *,
        of: str = "volatility",
        threads: int | None = None,
    ) -> tuple[Any, Any]:
        """Return the two ends of an interval, for a pricer that was estimated.

        From a fit or a tracker, it spans the doubt about the parameters and about today's variance,
        and no risk premium. From a calibration, it is where the market would quote the option.

        Parameters
        ----------
        level
            The interval's probability.
        of
            "volatility", or "call" or "put" for a European price.
        """
        if self._doubt is None:
            raise InputError(
                "this pricer's parameters are exact, so it has no band; take one from "
                "a fit, a tracker, or a calibration with draws"
            )
        tail = (1 - checks.levels(checks.number("level", level))[0]) / 2
        is_price = checks.choice("of", of, ("volatility", "call", "put")) != "volatility"
        terms = Terms(strike=strike, years=years, kind="call", exercise="european")
        draws, misfit = self._doubt
        drawn = np.array([_run(x._core.volatilities, terms, threads, "band") for x in draws])
        strikes, lives = (np.broadcast_to(x, terms.shape).ravel() for x in terms.arrays[:2])
        forwards = self._core.forwards(lives)
        if misfit is not None:
            drawn = np.maximum(drawn + misfit(strikes / forwards, lives), 0)
        low, high = np.quantile(drawn, [tail, 1 - tail], axis=0)
        if is_price:
            sign, discounts = 1.0 if of == "call" else -1.0, self._core.discounts(lives)
            low, high = (
                discounts * _core.black(sign, forwards, strikes, x * np.sqrt(lives))
                for x in (low, high)
            )
        return terms.shaped(low, "low"), terms.shaped(high, "high")

    def export(self, path: Place) -> None:
        """Write the parameters and the curves as text, for ``hestoncore::Pricer::read`` in C++."""
        with replacing(path) as file:
            file.write(self._core.write())

    def __getstate__(self) -> dict[str, Any]:
        return {k: x for k, x in self.__dict__.items() if k != "_core"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Pricer.__init__(self, **{k: x for k, x in state.items() if k != "_doubt"})
        with_doubt(self, state["_doubt"])

    def __repr__(self) -> str:
        values = {x.name: getattr(self, x.name) for x in fields(self)}
        shown = (f"{k}={_shown(x)}" for k, x in values.items() if x or k in FACTOR)
        return f"Pricer({', '.join(shown)})"


class Doubt(NamedTuple):
    """What a pricer's bands come from."""

    #: Equally likely pricers, with the same forwards.
    draws: Sequence[Pricer]
    #: For strikes over their forwards, and years: what each draw adds to the volatilities.
    misfit: Callable[[Floats, Floats], Floats] | None = None


def with_doubt(pricer: Pricer, doubt: Doubt | None) -> Pricer:
    """Give a new pricer its bands."""
    pricer.__dict__["_doubt"] = doubt
    return pricer


def core_of(pricer: Pricer) -> _core.Pricer:
    """Return the core's pricer, for the package's own use."""
    return pricer._core


def draws_of(pricer: Pricer) -> Sequence[Pricer]:
    """Return the pricers behind its bands, if it has any."""
    return () if pricer._doubt is None else pricer._doubt.draws


def mean_variance(pricer: Pricer, years: Floats) -> Floats:
    """Return the variance a year that it expects up to each time, with jumps and events."""
    return pricer._core.mean_variances(years)


def _run(
    method: Callable[..., tuple[Floats, int]], terms: Terms, threads: int | None, figure: str
) -> Floats:
    found, missing = method(terms.count, *terms.arrays, checks.threads(threads))
    if missing:
        first = terms.place(int(np.isfinite(found).argmin()) % terms.count)
        warn(
            f"the {figure} of {missing:,} option(s), the first at {first}, cannot be found "
            "accurately, and is NaN; the parameters, or the strike, are at an extreme",
            ConvergenceWarning,
        )
    return found


def _factors(given: Sequence[Any]) -> list[Any]:
    """Return each factor's parameters. One value stands for every factor's."""
    columns = [
        [checks.number(name, x) for x in checks.several(values)]
        for name, values in zip(FACTOR, given, strict=True)
    ]
    count = max(map(len, columns))
    # A variance that was repeated in silence would double.
    if (
        not count
        or any(len(x) != count for x in columns[:-1])
        or len(columns[-1]) not in (1, count)
    ):
        raise InputError("v0, kappa, theta, sigma and rho must each have one value per factor")
    return list(zip(*columns[:-1], columns[-1] * (count // len(columns[-1])), strict=True))


def _curve(name: str, given: Any) -> tuple[float | Pairs, Pairs]:
    """Return it as an attribute, and as points."""
    if type(given) is float and -1 < given < 1:
        return given, ((1.0, given),)
    is_flat = isinstance(given, numbers.Number | str) or given is None
    points = ((1.0, checks.number(name, given)),) if is_flat else pairs_of(name, given)
    if not points:
        raise InputError(f"the curve of {name} is empty")
    if (largest := max((x for _, x in points), key=abs)) >= 1 or largest <= -1:
        warn(f"{name} is {largest:.0%} a year; 4% is written 0.04", DataWarning)
    return points[0][1] if is_flat else points, points


def _schedule(name: str, given: Schedule) -> Pairs:
    return () if type(given) is tuple and not given else pairs_of(name, given)


@functools.cache
def _columns(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def _shown(value: Any) -> str:
    if not isinstance(value, tuple):
        return f"{value:.6g}"
    if not isinstance(value[0], tuple):
        return f"({', '.join(map(_shown, value))})"
    points = [f"{_shown(t)}: {_shown(x)}" for t, x in value[:3]]
    return "{" + ", ".join(points + ["..."] * (len(value) > 3)) + "}"
