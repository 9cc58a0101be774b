import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hestoncore as hc
from support import TIED, garch_closes

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
HELD = {"A": 100, "B": -60}
QUICK = {"model": "heston", "seed": 1, "threads": 1}


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_forecasts_are_calibrated_on_another_models_prices(horizon):
    closes = garch_closes(TIED, 1600, seed=4)
    options = QUICK | {"model": "heston+tails", "start": 1001, "refit_every": 1000}
    result = hc.backtest_book(closes, HELD, horizon=horizon, **options)
    losses = -closes[1000::horizon].pct_change()[1:][list(HELD)] @ pd.Series(HELD)
    np.testing.assert_allclose(result.forecasts["loss"], losses)
    assert list(result.forecasts.index) == list(losses.index)
    assert stats.kstest(result.forecasts["tail_chance"], "uniform").pvalue > 1e-4
    assert result.summary()["kupiec_p"].min() > 1e-4
    assert f"over {horizon} trading day" in repr(result)
    assert result.plot().axes


def test_no_forecast_sees_its_future():
    closes = garch_closes(TIED, 130, seed=5)
    changed = closes.copy()
    changed[120:] *= [0.9, 1.1, 1]
    one, other = (
        hc.backtest_book(x, HELD, start=100, refit_every=20, **QUICK).value_at_risk
        for x in (closes, changed)
    )
    assert list((one == other).all(axis=1)) == list(one.index <= closes.index[120])


def test_a_day_without_a_held_price_is_left_out():
    closes = garch_closes(TIED, 110, seed=6)
    closes.iloc[103, 0] = closes.iloc[107, 2] = np.nan
    found = hc.backtest_book(closes, HELD, start=100, **QUICK).forecasts.index
    assert list(closes.index[100:].difference(found)) == list(closes.index[103:105])
    with pytest.raises(hc.InputError, match="no prices of 'Z'"):
        hc.backtest_book(closes, {"Z": 1})
