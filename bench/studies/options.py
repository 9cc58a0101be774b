"""How a book's options move, beside the quotes that came next.

``QUOTES`` is a file of chains of many days. ``LEVELS`` has the ``spot`` and the ``index`` of
implied volatility at the time of each, and ``PRICES`` and ``IMPLIED`` have the closes of those two.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from copy import copy

import numpy as np
import pandas as pd

import hestoncore as hc
from bench.publish import publish, table

TERMS, PATHS = ["expiry", "strike", "kind"], 4000
#: Each leg's days, its strike in standard deviations from the forward, and its vega.
POSITIONS = {
    "Short one month": [(30, 0, -1)],
    "Long one year": [(365, 0, 1)],
    "Short a far put": [(91, -1.3, -1)],
    "Calendar": [(30, 0, -1), (182, 0, 1)],
    "Risk reversal": [(91, -0.7, -1), (91, 0.7, 1)],
    "Butterfly": [(61, -1, 1), (61, 0, -2), (61, 1, 1)],
}


def as_positions(found: hc.Calibration, spot: float) -> pd.DataFrame:
    """Take the quotes that were fitted, from a week's life and within 1.7 standard deviations."""
    x = found.quotes.query("used and years > 0.019")
    interest = -np.log(x["discount"]) / x["years"]
    x = x.assign(
        price=(x["bid"] + x["ask"]) / 2,
        interest=interest,
        dividend=interest - np.log(x["forward"] / spot) / x["years"],
        sds=np.log(x["strike"] / x["forward"]) / x["volatility"] / np.sqrt(x["years"]),
    )
    kept = [*TERMS, "price", "interest", "dividend", "sds", "years", "volatility"]
    return x.loc[x["sds"].abs() < 1.7, kept].assign(asset="spot", implied="index", quantity=1.0)


def days() -> Iterator[tuple[hc.Book, hc.Calibration, pd.DataFrame, pd.Series]]:
    """Yield the book, the smile, the options with their next quotes, and the next levels."""
    levels = pd.read_csv(os.environ["LEVELS"], index_col=0, parse_dates=True)[["spot", "index"]]
    files = {"spot": os.environ["PRICES"], "index": os.environ["IMPLIED"]}
    closes = pd.concat({k: hc.read_prices(x) for k, x in files.items()}, axis=1, join="inner")
    closes.update(levels)
    chains = hc.read_chain(os.environ["QUOTES"]).join(levels["spot"], "date").groupby("date")
    smiles = {date: hc.calibrate(x, factors=2, draws=0) for date, x in chains}
    held = {date: as_positions(x, levels["spot"][date]) for date, x in smiles.items()}
    fits = hc.fit_many(closes[: min(held)][-2521:], model="heston+cev+tails", seed=1)
    book = hc.Book(fits, seed=1)
    for date, own in held.items():
        book.update(closes[book.date : date])
        if (later := date + pd.offsets.BDay()) in held:
            quotes = held[later][[*TERMS, "price", "volatility"]]
            yield (
                book,
                smiles[date],
                own.merge(quotes, on=TERMS, suffixes=("", "_next")),
                closes.loc[later],
            )


def errors(book: hc.Book, held: pd.DataFrame, then: hc.Scenarios, later: pd.Series) -> pd.Series:
    """Return each option's volatility in some scenarios, less that of its next quote."""
    if then.paths == 1:
        losses = then.contributions(held).to_numpy()
    else:
        losses = np.array([then.losses(held[i : i + 1]).mean() for i in range(len(held))])
    years = held["years"] - (later.name - book.date).days / 365
    forward = later["spot"] * np.exp((held["interest"] - held["dividend"]) * years)
    terms = {"strike": held["strike"], "kind": held["kind"], "years": years, "forward": forward}
    discount = np.exp(-held["interest"] * years)
    found = hc.implied_volatility(held["price"] - losses, discount=discount, **terms)
    return found - held["volatility_next"]


def hedged(
    book: hc.Book, held: pd.DataFrame, legs: list, later: pd.Series
) -> tuple[pd.DataFrame, float]:
    """Return a position with no delta, and its real loss."""
    rows = []
    for life, sds, _ in legs:
        gaps = (held["years"] - life / 365).abs()
        rows.append((held["sds"] - sds)[gaps == gaps.min()].abs().idxmin())
    own = held.loc[rows]
    greeks = book.shift().greeks(own)
    quantity = np.array([vega for *_, vega in legs]) / greeks["vega"].to_numpy()
    hedge = -quantity @ greeks["delta"]
    loss = quantity @ (own["price"] - own["price_next"])
    loss += hedge * (1 - later["spot"] / book.prices["spot"])
    share = pd.DataFrame([{"asset": "spot", "amount": hedge}])
    return pd.concat([own.assign(quantity=quantity), share]), loss


def main() -> None:
    warnings.simplefilter("ignore")
    moves, risks = [], []
    for book, smile, held, later in days():
        real, passed = later / book.prices - 1, (later.name - book.date).days
        some, ahead = held[::8], book.forecast(paths=PATHS)
        marked = copy(book).mark("spot", smile)
        alone = book.stress(real[["spot"]], paths=500)
        found = {
            "Unchanged": some["volatility"] - some["volatility_next"],
            "The usual smile, with no index": errors(
                book, some.drop(columns="implied"), alone, later
            ),
            "The usual smile and the index": errors(
                book, some, book.shift(real, days=passed), later
            ),
            "The market's smile and the index": errors(
                book, some, marked.shift(real, days=passed), later
            ),
        }
        moves.append(pd.DataFrame(found).set_axis(365 * some["years"]))
        for name, legs in POSITIONS.items():
            own, loss = hedged(book, held, legs, later)
            for key, each in {"index": own, "none": own.drop(columns="implied")}.items():
                losses = ahead.losses(each)
                risks.append(
                    [name, key, loss**2, np.mean(losses**2), loss > np.quantile(losses, 0.95)]
                )

    every = pd.concat(moves).dropna()
    lives = every, every[every.index <= 45], every[every.index > 180]
    rows = [[k, *(f"{100 * np.sqrt((x[k] ** 2).mean()):.2f}" for x in lives)] for k in every]
    publish(
        "forecast-studies.md",
        "option_moves",
        table(["", "all", "to 45 days", "over 180 days"], rows),
    )
    means = pd.DataFrame(risks).groupby([0, 1], sort=False).mean()
    cells = [
        (f"{np.sqrt(real / own):.2f}", f"{passed:.0%}") for real, own, passed in means.to_numpy()
    ]
    rows = [[name, *cells[2 * i], *cells[2 * i + 1]] for i, name in enumerate(POSITIONS)]
    header = "hedged position", "size", "breaches", "size, with no index", "breaches"
    publish("forecast-studies.md", "option_risk", table(header, rows))


if __name__ == "__main__":
    main()
