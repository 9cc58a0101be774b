import matplotlib as mpl
import pandas as pd
import pytest
from hypothesis import settings

import hestoncore as hc
import seed_shift
from support import HESTON

mpl.use("agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="Run the tests on other seeds.")


def pytest_configure(config):
    seed_shift.shift = config.getoption("--seed-shift")
    if seed_shift.shift:
        seed_shift.install()


@pytest.fixture
def unshifted_seeds(monkeypatch):
    """For a test that compares its results with another process's."""
    monkeypatch.setattr(seed_shift, "shift", 0)


@pytest.fixture(scope="session")
def dated_prices():
    prices = hc.simulate(HESTON, steps=750, seed=11).prices
    return pd.Series(prices, pd.bdate_range("2020-01-01", periods=len(prices)), name="ACME")


@pytest.fixture(scope="session")
def heston_fit(dated_prices):
    return hc.fit(dated_prices, seed=1)
