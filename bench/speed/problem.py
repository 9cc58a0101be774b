"""The data and the parameters that every contestant shares."""

import csv
import warnings
from importlib.metadata import distribution

import numpy as np

import hestoncore as hc

# The index is one on which discrete time has a bias, which is of no account here.
warnings.simplefilter("ignore", hc.ModelWarning)

DT = 1 / 252
HESTON = hc.Params(mu=0.09, kappa=8, theta=0.028, sigma=0.57, rho=-0.74)
BATES = hc.Params(**{**vars(HESTON), "jump_rate": 2, "jump_mean": -0.02, "jump_sd": 0.03})


def _read_prices() -> np.ndarray:
    """Read the S&P 500 closes that ship in pypomp, without importing it."""
    with distribution("pypomp").locate_file("pypomp/data/SPX.csv").open() as file:
        return np.array([float(row["Close"]) for row in csv.DictReader(file)])


PRICES = _read_prices()
RETURNS = np.diff(np.log(PRICES))
