"""Revaluing many options on a moving smile, beside Black's formula alone in NumPy and SciPy."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import hestoncore as hc
from bench.publish import publish, table
from bench.speed.book import PRIORS, closes, seconds

OPTIONS, PATHS, UNDERLYINGS, VOLATILITY = 1000, 100_000, 10, 0.25


def _positions(book: hc.Book) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    assets = rng.integers(UNDERLYINGS, size=OPTIONS)
    columns = {
        "asset": assets,
        "kind": rng.choice(["call", "put"], OPTIONS),
        "quantity": rng.normal(size=OPTIONS),
        "strike": book.prices.to_numpy()[assets] * rng.uniform(0.8, 1.2, OPTIONS),
        "expiry": pd.to_timedelta(rng.integers(7, 365, OPTIONS), "D"),
    }
    return pd.DataFrame(columns).assign(implied="index")


def black(sign: Any, price: Any, strike: Any, width: Any) -> Any:
    """Value a call, if `sign` is one, or a put."""
    d = np.log(price / strike) / width + width / 2
    return sign * (price * ndtr(sign * d) - strike * ndtr(sign * (d - width)))


def _in_numpy(book: hc.Book, ahead: hc.Scenarios, held: pd.DataFrame) -> np.ndarray:
    """Take one option at a time, which keeps its arrays in the cache."""
    later = {k: book.prices[k] * (1 + x.to_numpy()) for k, x in ahead.returns.items()}
    losses = np.zeros(PATHS)
    for x in held.itertuples():
        sign, days = 1 if x.kind == "call" else -1, x.expiry.days
        now = black(sign, book.prices[x.asset], x.strike, VOLATILITY * np.sqrt(days / 365))
        width = later["index"] * np.sqrt((days - 7 / 5) / 365)
        losses += x.quantity * (now - black(sign, later[x.asset], x.strike, width))
    return losses


def main() -> None:
    """Time the losses of one day's scenarios."""
    prices: dict[object, np.ndarray] = dict(closes(UNDERLYINGS + 1))
    index = prices.pop(UNDERLYINGS)
    prices["index"] = VOLATILITY * index / index[-1]
    book = hc.Book(hc.fit_many(prices, model="heston+cev+tails", priors=PRIORS, seed=1), seed=1)
    held, ahead = _positions(book), book.forecast(paths=PATHS, threads=1)
    american = held.assign(exercise="american", interest=0.04)
    paying = american.assign(cash_dividend=0.5, ex_date=pd.Timedelta(days=40))
    theirs, rows = seconds(partial(_in_numpy, book, ahead, held)), []
    for label, own, threads in [
        ("With an index, on one thread", held, 1),
        ("The same on two", held, 2),
        ("With the model's variance, on one", held.assign(implied=VOLATILITY), 1),
        ("American, with an index and a yield", american.assign(dividend=0.02), 1),
        ("The same with a cash dividend", paying, 1),
    ]:
        ours = seconds(partial(book.forecast(paths=PATHS, threads=threads).losses, own))
        rows.append([label, f"{ours:.2f}", f"{theirs / ours:.1f}x"])
    publish("performance.md", "options", table(["", "seconds", "faster than NumPy by"], rows))
