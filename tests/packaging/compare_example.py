"""Check the C++ example's figures against Python's: compare_example.py PROGRAM FOLDER."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import hestoncore as hc

program, folder = sys.argv[1], Path(sys.argv[2])
prices = hc.demo_prices().to_numpy()[-120:]
tracker = hc.Tracker(hc.fit(prices[:100], model="bates", seed=1), seed=1)
tracker.export(folder / "tracker.txt")
stream = np.insert(prices[100:], 5, np.nan)
np.savetxt(folder / "prices.txt", stream)
printed = subprocess.check_output(
    [program, folder / "tracker.txt", folder / "prices.txt"], text=True
)

expected = []
for price in stream:
    tomorrow, later = tracker.update(price).forecast(), tracker.forecast(10, seed=1)
    risks = tomorrow.value_at_risk(), tomorrow.expected_shortfall(), later.value_at_risk()
    expected.append([price, tracker.variance**0.5, *risks])
found = np.loadtxt(printed.splitlines(), delimiter=",", skiprows=1)
# A core built with other flags rounds differently, and so differs by Monte Carlo error.
np.testing.assert_allclose(found, expected, rtol=0.02 if "source" in program else 1e-8)
print(f"{program} agrees with Python")
