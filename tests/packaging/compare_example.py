"""Check the C++ examples' figures against Python's: compare_example.py BUILD FOLDER."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import hestoncore as hc

build, folder = map(Path, sys.argv[1:])
prices = hc.demo_prices().to_numpy()[-120:]


def compare(program, files, expected):
    printed = subprocess.check_output([build / program, *files], cwd=folder, text=True)
    columns = range(len(expected[0]))
    found = np.loadtxt(printed.splitlines(), delimiter=",", skiprows=1, usecols=columns)
    # A core built with other flags rounds differently, and so differs by Monte Carlo error.
    np.testing.assert_allclose(found, expected, rtol=0.02 if build.name == "source" else 1e-8)
    print(f"{build / program} agrees with Python")


dated = pd.Series(prices, pd.bdate_range("2024-01-01", periods=len(prices)))
stock = hc.fit(dated[:100], model="bates", events=dated.index[[10, 50, 90]], seed=1)
tracker = hc.Tracker(stock, seed=1)
tracker.export(folder / "tracker.txt")
coming = [dated.index[110], dated.index[110] + pd.Timedelta(weeks=8)]
tracker.schedule({"date": coming, "timing": "amc"})
closes = dated[100:].mask(np.arange(20) == 5)
lines = [f"{day:%F} earnings" for day in coming] + [f"{k:%F} {x!r}" for k, x in closes.items()]
(folder / "prices.txt").write_text("\n".join(lines))
expected = []
for day, price in closes.items():
    tomorrow, later = tracker.update(price, date=day).forecast(), tracker.forecast(10, seed=1)
    risks = tomorrow.value_at_risk(), tomorrow.expected_shortfall(), later.value_at_risk()
    expected.append([price, tracker.variance**0.5, *risks])
compare("risk_loop", ["tracker.txt", "prices.txt"], expected)

fit, stream = hc.fit(prices[:100], model="bates", seed=1), closes.to_numpy()
other = np.sqrt(prices * prices[::-1])
book = hc.Book({"oil": fit, "other": hc.fit(other[:100], seed=1)}, seed=1)
book.export(folder / "book.txt")
held, rows = {"other": -4e5, "oil": 1e6}, np.column_stack([other[100:107], stream[:7]])
(folder / "positions.txt").write_text("other -4e5\noil 1e6\n")
np.savetxt(folder / "closes.txt", rows, header="other oil", comments="")
expected = []
for row in rows:
    tomorrow = book.update(dict(zip(held, row, strict=True))).forecast(seed=1)
    risks = tomorrow.value_at_risk(held), tomorrow.expected_shortfall(held, 0.975)
    later = book.forecast(10, seed=1).value_at_risk(held)
    expected.append([*risks, later, tomorrow.contributions(held, 0.975).max()])
compare("book_loop", ["book.txt", "positions.txt", "closes.txt"], expected)
