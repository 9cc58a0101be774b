"""The pricer beside QuantLib, PyFENG and vollib, with errors beside times."""

from __future__ import annotations

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql
from tests.quantlib_prices import (
    INDEX,
    JUMPS,
    black,
    black_process,
    exact_engine,
    flat,
    heston_process,
    options_of,
)

import hestoncore as hc
from bench.publish import machine, publish, table
from bench.speed.stopwatch import race

Runs = dict[str, Callable[[], Any]]
MARKET = {"spot": 100, "rate": 0.03, "dividend": 0.01}
DAYS = np.repeat(np.geomspace(7, 730, 17).round(), 23)
YEARS = DAYS / 365
STRIKES = 100 * np.exp(np.tile(np.linspace(-2.2, 1.2, 23), 17) * 0.16 * np.sqrt(YEARS))


def by_quantlib(engine: Any, *terms: Any) -> Callable[[], Any]:
    options = options_of(engine, *terms)

    def run() -> Any:
        for option in options:
            option.recalculate()
        return np.array([option.NPV() for option in options])

    return run


def by_pyfeng(name: str, **settings: Any) -> Callable[[], Any]:
    import pyfeng

    def run() -> Any:
        p = {
            "vov": INDEX["sigma"],
            "rho": INDEX["rho"],
            "mr": INDEX["kappa"],
            "theta": INDEX["theta"],
        }
        model = getattr(pyfeng, name)(INDEX["v0"], intr=0.03, divr=0.01, **p)
        vars(model).update(settings)
        return np.concatenate([model.price(STRIKES[x == YEARS], 100, x) for x in np.unique(YEARS)])

    return run


def rows_of(task: str, runs: Runs, count: int, error: Callable[[Any], str]) -> list[list[str]]:
    """Time the runs. The first is ours, which is short, and so is repeated in each round."""
    first, ours = next(iter(runs.items()))
    repeats = int(np.clip(0.02 / race({first: ours})[first], 1, 200))
    times = race(runs | {first: lambda: [ours() for _ in range(repeats)]}, 9)
    times[first] /= repeats
    return [
        [
            task * (name == first),
            name,
            f"{float(f'{1e9 * x / count:.2g}'):,.0f}",
            f"{x / times[first]:,.1f}x",
            error(runs[name]()),
        ]
        for name, x in times.items()
    ]


def chain() -> list[list[str]]:
    process = heston_process(INDEX, **MARKET)
    model, exact = ql.HestonModel(process), by_quantlib(exact_engine(process), STRIKES, DAYS)()
    runs: Runs = {
        "hestoncore": lambda: hc.Pricer(**MARKET, **INDEX).price(STRIKES, YEARS, threads=1),
        "hestoncore, with all Greeks": lambda: hc.Pricer(**MARKET, **INDEX).greeks(
            STRIKES, YEARS, threads=1
        )["price"],
        "QuantLib, exponential fitting": by_quantlib(
            ql.ExponentialFittingHestonEngine(model), STRIKES, DAYS
        ),
        "QuantLib, 64 Gauss-Laguerre nodes": by_quantlib(
            ql.AnalyticHestonEngine(model, 64), STRIKES, DAYS
        ),
        "PyFENG, FFT": by_pyfeng("HestonFft"),
        "PyFENG, cosine series": by_pyfeng("HestonCos"),
    }
    return rows_of(
        "A European option of the chain",
        runs,
        len(DAYS),
        lambda x: f"{abs(x - exact).max() / 100:.0e}",
    )


def inverse() -> list[list[str]]:
    import pyfeng
    from vollib.black.implied_volatility import (
        implied_volatility_of_undiscounted_option_price as one,
    )

    rng = np.random.default_rng(0)
    widths = np.exp(rng.uniform(np.log(0.01), np.log(2), 4000))
    strikes = 100 * np.exp(rng.uniform(-4, 4, len(widths)) * widths)
    signs = np.where(strikes > 100, 1, -1)
    prices, kinds = black(signs, 100, strikes, widths), np.where(signs > 0, "call", "put")
    rows = list(zip(prices.tolist(), strikes.tolist(), signs.tolist(), strict=True))
    runs: Runs = {
        "hestoncore": lambda: hc.implied_volatility(
            prices, forward=100, strike=strikes, years=1, kind=kinds, threads=1
        ),
        "PyFENG": lambda: pyfeng.Bsm(0.2).impvol(prices, strikes, 100, 1, signs),
        "QuantLib": lambda: [
            ql.blackFormulaImpliedStdDev(s, k, 100, x, 1, 0, ql.nullDouble(), 1e-14)
            for x, k, s in rows
        ],
        "vollib": lambda: [one(x, 100.0, k, 1.0, "c" if s > 0 else "p") for x, k, s in rows],
    }
    return rows_of(
        "An implied volatility; its error is relative",
        runs,
        len(rows),
        lambda x: f"{abs(x / widths - 1).max():.0e}",
    )


def american() -> list[list[str]]:
    engine, process = ql.QdFpAmericanEngine, black_process(0.3, 0.055, 0.01)
    exact, fast, fine = (
        by_quantlib(engine(process, scheme()), STRIKES, DAYS, -1, True)
        for scheme in (engine.highPrecisionScheme, engine.fastScheme, engine.accurateScheme)
    )
    pricer = hc.Pricer(
        spot=100, v0=0.09, kappa=1, theta=0.09, sigma=0, rho=0, rate=0.055, dividend=0.01
    )
    runs: Runs = {
        "hestoncore": lambda: pricer.price(STRIKES, YEARS, "put", "american", threads=1),
        "QuantLib, fast scheme": fast,
        "QuantLib, accurate scheme": fine,
    }
    wanted = exact()
    return rows_of(
        "An American put", runs, len(DAYS), lambda x: f"{abs(x - wanted).max() / 100:.0e}"
    )


def paths() -> list[list[str]]:
    pricer, count = hc.Pricer(**MARKET, **INDEX), 20_000
    process, times = heston_process(INDEX, **MARKET), np.arange(1, 53) / 52
    engine = ql.MCEuropeanHestonEngine(
        process, "pseudorandom", timeSteps=52, requiredSamples=count, seed=1
    )
    runs: Runs = {
        "hestoncore": lambda: pricer.paths(times, count, seed=1, threads=1),
        "QuantLib": by_quantlib(engine, 100, 365),
    }
    return rows_of("A path's week, in a year", runs, count * len(times), lambda _: "")


def calibration() -> list[list[str]]:
    date, ratios = pd.Timestamp("2025-01-02"), STRIKES / 100
    market = hc.Pricer(spot=1, **INDEX | JUMPS | {"sigma": 0.5}).volatility(ratios, YEARS)
    terms = {"date": date, "expiry": date + pd.to_timedelta(DAYS, "D"), "strike": ratios}
    quotes = pd.DataFrame(terms | {"volatility": market, "forward": 1.0, "discount": 1.0})
    curve, kind = flat(0), ql.BlackCalibrationHelper.ImpliedVolError
    helpers = [
        ql.HestonModelHelper(
            ql.Period(int(n), ql.Days),
            ql.NullCalendar(),
            1,
            k,
            ql.QuoteHandle(ql.SimpleQuote(x)),
            curve,
            curve,
            kind,
        )
        for n, k, x in zip(DAYS, ratios, market, strict=True)
    ]

    def theirs() -> Any:
        start = {"v0": 0.03, "kappa": 2, "theta": 0.04, "sigma": 0.7, "rho": -0.7}
        model = ql.HestonModel(heston_process(start, spot=1))
        engine = ql.AnalyticHestonEngine(model, 64)
        for helper in helpers:
            helper.setPricingEngine(engine)
        model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(200, 30, 1e-6, 1e-6, 1e-6))
        return hc.Pricer(spot=1, **{k: getattr(model, k)() for k in INDEX})

    runs: Runs = {
        "hestoncore": lambda: hc.calibrate(quotes, draws=0, threads=1).pricer,
        "QuantLib": theirs,
    }

    def error(pricer: hc.Pricer) -> str:
        return f"{np.sqrt(np.mean((pricer.volatility(ratios, YEARS) - market) ** 2)):.2e}"

    return rows_of("A quote of a Heston calibration", runs, len(DAYS), error)


def main() -> None:
    header = ["task", "by", "nanoseconds", "over hestoncore's", "error"]
    names = ", ".join(f"{x} {version(x)}" for x in ("QuantLib", "PyFENG", "vollib"))
    rows = [*chain(), *inverse(), *american(), *paths(), *calibration()]
    publish("performance.md", "pricing", f"{table(header, rows)}\n\n{machine()}; {names}.")
