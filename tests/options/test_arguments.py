import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hestoncore as hc
from quantlib_prices import INDEX

PRICER = hc.Pricer(spot=100, rate=0.03, **INDEX)
STRIKES = pd.Series([90.0, 100, 110], ["low", "mid", "high"])


def test_arguments_broadcast():
    years, kinds = np.array([[2.0], [0.1], [2.0]]), ["put", "Call", "C"]
    table = PRICER.price([90, 100, 110], years, kinds)
    assert table.shape == (3, 3)
    assert table[1, 0] == pytest.approx(PRICER.price(90, 0.1, "put"), abs=1e-7)
    assert table[2, 2] == pytest.approx(PRICER.price(110, 2), abs=1e-7)
    assert type(PRICER.price(90, 1)) is float
    assert PRICER.price([], 1).shape == (0,)
    assert PRICER.greeks([], 1).empty
    assert PRICER.price([90, 110], 0, "put").tolist() == [0, 10]
    assert PRICER.price(pl.Series([90, 100]), 1).tolist() == PRICER.price([90, 100], 1).tolist()


def test_labels_are_kept():
    plain = PRICER.volatility(STRIKES.to_numpy(), 1)
    pd.testing.assert_series_equal(
        PRICER.volatility(STRIKES, 1), pd.Series(plain, STRIKES.index, name="volatility")
    )
    assert PRICER.greeks(STRIKES.astype("Float64"), 1).index.equals(STRIKES.index)
    years = pd.DataFrame([[0.5] * 3, [1] * 3], ["near", "far"], STRIKES.index)
    assert PRICER.volatility(STRIKES, years).loc["far"].tolist() == plain.tolist()
    assert (
        PRICER.greeks(STRIKES, years).loc[("far", "low"), "price"]
        == PRICER.price(STRIKES, 1)["low"]
    )
    assert list(PRICER.price(STRIKES, [[0.5], [1]]).columns) == list(STRIKES.index)


def test_threads_do_not_change_a_bit():
    rng = np.random.default_rng(0)
    terms = rng.uniform(50, 150, 9000), rng.choice([0.02, 0.3, 1, 4], 9000)
    for method in (PRICER.price, PRICER.volatility, PRICER.greeks):
        assert np.array_equal(method(*terms, threads=1), method(*terms, threads=2))


def test_a_pricer_is_a_value():
    pricer = hc.Pricer(
        spot=np.int64(100),
        v0=[0.01, 0.02],
        kappa=(1, 9),
        theta=(0.1, 0.2),
        sigma=(1, 2),
        rho=0,
        rate=pd.Series({2: 0.04, 1: 0.03}),
    )
    assert (pricer.v0, pricer.rho, pricer.rate) == ((0.01, 0.02), (0, 0), ((1, 0.03), (2, 0.04)))
    copy = pickle.loads(pickle.dumps(pricer))
    assert copy == pricer == eval(repr(pricer), vars(hc) | {"Pricer": hc.Pricer})
    assert copy.price(100, 1) == pricer.price(100, 1)
    with pytest.raises(FrozenInstanceError):
        pricer.spot = 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"spot": 0}, "spot must be positive"),
        ({"v0": -0.1}, "v0 must be between"),
        ({"v0": 0, "theta": 0}, "stay at zero"),
        ({"kappa": float("nan")}, "kappa must be"),
        ({"sigma": "0.5"}, "sigma must be a finite number"),
        ({"sigma": True}, "sigma must be a finite number"),
        ({"rho": -72}, "rho must be between -1 and 1"),
        ({"kappa": (1, 2)}, "one value per factor"),
        (dict.fromkeys(INDEX, ()), "factor"),
        ({"jump_rate": -1}, "jump_rate"),
        ({"rate": None}, "rate must be a finite number"),
        ({"rate": [0.01, 0.02]}, "by their time in years"),
        ({"rate": {}}, "empty"),
        ({"rate": [(1, 0.01), (1, 0.02)]}, "must rise"),
        ({"events": {-1: 0.01}}, "years from now"),
        ({"cash_dividends": {pd.Timestamp("2030-01-01"): 1}}, "in years from now"),
    ],
)
def test_bad_parameters_are_named(changes, cause):
    with pytest.raises(hc.InputError, match=cause):
        hc.Pricer(**{"spot": 100, **INDEX, **changes})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: PRICER.price([100, np.nan], 1), r"strike\[1\] must be positive"),
        (lambda: PRICER.price(np.ma.masked_equal([100, 0.5], 0.5), 1), r"strike\[1\]"),
        (lambda: PRICER.price(1e300, 1), "out of all proportion"),
        (lambda: PRICER.price(100, 365), r"years\[0\] must be between"),
        (lambda: PRICER.price("100", 1), "real numbers"),
        (lambda: PRICER.price(100, pd.to_timedelta([30], "D")), "years must be"),
        (lambda: PRICER.price(100, 1, ["call", None]), "kind must be one of"),
        (lambda: PRICER.price(100, 1, 1), "kind must be one of"),
        (lambda: PRICER.price(100, 1, "put", "bermudan"), "exercise must be one of"),
        (lambda: PRICER.price([90, 100], [1, 2, 3]), r"strike \(2,\), years \(3,\)"),
        (lambda: PRICER.price(STRIKES, STRIKES[::-1] / 100), "other labels"),
        (lambda: PRICER.volatility(100, 0), "at its expiry"),
        (lambda: PRICER.band(100, 1), "no band"),
        (lambda: PRICER.paths([1, 0.5]), "times must rise"),
        (lambda: hc.Pricer(spot=1, cash_dividends={1: 2}, **INDEX).price(1, 2), "cash dividends"),
    ],
)
def test_bad_terms_are_named(call, cause):
    with pytest.raises(hc.InputError, match=cause):
        call()


@pytest.mark.parametrize("changes", [{"rate": 4}, {"dividend": {1: 1.5}}, {"v0": 4, "theta": 5}])
def test_percentages_are_doubted(changes):
    with pytest.warns(hc.DataWarning, match="0.04"):
        hc.Pricer(**{"spot": 100, **INDEX, **changes})
