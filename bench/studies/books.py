"""Books against GJR, one and ten days ahead, on each wide file in the folder ``PRICES``."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each
from bench.studies.garch import AHEAD, EVERY, FIRST, WINDOW, gjr, tail_scores

PATHS = 20_000
BOOKS = "equal weights", "long-short, first", "long-short, second"


def weights(closes: pd.DataFrame) -> list[pd.Series]:
    count = closes.shape[1]
    drawn = [np.random.default_rng(seed).standard_normal(count) for seed in (1, 2)]
    return [pd.Series(x / np.abs(x).sum(), closes.columns) for x in (np.ones(count), *drawn)]


def risks(ahead: hc.Scenarios, held: pd.Series) -> list[float]:
    found = ahead.risk(held, (0.99, 0.975))
    return [*found["value_at_risk"], found["expected_shortfall"][0.975]]


def window(case: tuple[Path, int]) -> list[np.ndarray]:
    """For each horizon: by book, the losses, our three risks and the peer's, over the forecasts."""
    file, split = case
    closes = pd.read_csv(file, index_col=0, parse_dates=True)
    closes, known = closes[max(split - WINDOW, 0) : split + EVERY + 1], min(split, WINDOW)
    fits = hc.fit_many(closes[: known + 1], model="heston+cev+tails", seed=1, threads=1)
    book, books, prices = hc.Book(fits, seed=1, threads=1), weights(closes), closes.to_numpy()
    rows: dict[int, list[list[list[float]]]] = {1: [], AHEAD: []}
    for day in range(known, len(prices) - 1):
        for horizon, found in rows.items():
            if (day - known) % horizon == 0 and day + horizon < len(prices):
                ahead = book.forecast(horizon, paths=PATHS, threads=1)
                falls = 1 - prices[day + horizon] / prices[day]
                found.append([[falls @ held, *risks(ahead, held)] for held in books])
        book.update(prices[day + 1], threads=1)
    # With the squared return as its regressor, this is plain GJR with skewed errors.
    own = np.log1p((prices[1:] / prices[:-1] - 1) @ np.transpose(books)).T
    daily, further = (np.array(x) for x in zip(*(gjr(y, y**2, known) for y in own), strict=True))
    ours = [np.reshape(x, (-1, len(books), 4)).transpose(1, 2, 0) for x in rows.values()]
    return [
        np.concatenate([x, peer[:, -3:, : x.shape[-1]]], axis=1)
        for x, peer in zip(ours, (daily, further), strict=True)
    ]


def scores(forecasts: np.ndarray) -> list[float]:
    ours, peer = (tail_scores(forecasts[0], forecasts[k : k + 3]) for k in (1, 4))
    return [ours[0] - peer[0], ours[1], peer[1]]


def main() -> None:
    rows = {}
    for file in sorted(Path(os.environ["PRICES"]).glob("*.csv")):
        splits = range(FIRST, len(pd.read_csv(file)) - 1, EVERY)
        windows = for_each(window, [(file, split) for split in splits])
        daily, further = (np.concatenate(x, axis=-1) for x in zip(*windows, strict=True))
        for name, day, ten in zip(BOOKS, daily, further, strict=True):
            rows[f"{file.stem}, {name}"] = [*scores(day), *scores(ten)]
    rows["mean"] = list(np.mean(list(rows.values()), axis=0))
    cells = [
        [name, *(f"{x:.2f}%" if k % 3 else f"{x:+.1f}" for k, x in enumerate(row))]
        for name, row in rows.items()
    ]
    header = "book", "tail score", "breaches", "GJR's", "ten days: tail score", "breaches", "GJR's"
    publish("forecast-studies.md", "books", table(header, cells))


if __name__ == "__main__":
    main()
