import matplotlib as mpl
import pandas as pd
import pytest
from hypothesis import settings

import hestoncore as hc
from support import HESTON

mpl.use("agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def dated_prices():
    prices = hc.simulate(HESTON, steps=750, seed=11).prices
    return pd.Series(prices, pd.bdate_range("2020-01-01", periods=len(prices)), name="ACME")


@pytest.fixture(scope="session")
def heston_fit(dated_prices):
    return hc.fit(dated_prices, seed=1)
