"""How often options lose more than their value at risk, with and without an index to move them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import hestoncore as hc
from bench.publish import publish, table
from bench.speed.options import black
from bench.studies import for_each
from bench.studies.garch import EVERY, FIRST, WINDOW

INDICES, DAYS, LIFE, PATHS = {"spy": "vix", "gld": "gvz"}, 4300, 30, 10_000
#: Each leg's kind, strike over price, and quantity.
POSITIONS = {
    "short put": [("put", 0.97, -1)],
    "short straddle": [("put", 1, -1), ("call", 1, -1)],
    "covered call": [("stock", 1, 1), ("call", 1.02, -1)],
    "long straddle": [("put", 1, 1), ("call", 1, 1)],
}


def closes_of(fund: str) -> pd.DataFrame:
    files = {"fund": ("PRICES", fund), "index": ("IMPLIED", INDICES[fund])}
    columns = {k: hc.read_prices(Path(os.environ[x], f"{y}.csv")) for k, (x, y) in files.items()}
    return pd.concat(columns, axis=1, join="inner")[-DAYS:]


def worth(held: pd.DataFrame, prices: pd.Series, date: pd.Timestamp) -> float:
    width = prices["index"] / 100 * np.sqrt((held["expiry"] - date).dt.days / 365)
    options = black(np.where(held["kind"] == "call", 1, -1), prices["fund"], held["strike"], width)
    return float(held["quantity"] @ np.where(held["kind"] == "stock", prices["fund"], options))


def window(case: tuple[str, int]) -> list[list[bool]]:
    """Mark each day's breaches: by position, with the index and then without."""
    fund, split = case
    closes, known = closes_of(fund)[max(split - WINDOW, 0) : split + EVERY + 1], min(split, WINDOW)
    fits = hc.fit_many(closes[: known + 1], model="heston+cev+tails", seed=1, threads=1)
    book, breaches = hc.Book(fits, seed=1, threads=1), []
    for date, prices in closes[known + 1 :].iterrows():
        ahead, now, row = book.forecast(paths=PATHS, threads=1), book.prices, []
        for legs in POSITIONS.values():
            kinds, strikes, quantities = zip(*legs, strict=True)
            held = pd.DataFrame({"kind": kinds, "quantity": quantities, "asset": "fund"}).assign(
                strike=np.multiply(strikes, now["fund"]), expiry=book.date + pd.Timedelta(LIFE, "D")
            )
            loss = worth(held, now, book.date) - worth(held, prices, date)
            row += [
                loss > ahead.value_at_risk(held.assign(implied=x)) for x in ("index", now["index"])
            ]
        breaches.append(row)
        book.update(prices, threads=1)
    return breaches


def main() -> None:
    rows = []
    for fund in INDICES:
        cases = [(fund, split) for split in range(FIRST, len(closes_of(fund)) - 1, EVERY)]
        shares = np.concatenate(for_each(window, cases)).mean(axis=0).reshape(-1, 2)
        rows += [
            [f"{fund.upper()}, {name}", *(f"{x:.2%}" for x in pair)]
            for name, pair in zip(POSITIONS, shares, strict=True)
        ]
    header = "position", "moved by the index", "moved by the model"
    publish("forecast-studies.md", "options", table(header, rows))


if __name__ == "__main__":
    main()
