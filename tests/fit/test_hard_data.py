from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hestoncore as hc
from hestoncore._fit.estimators.preparing import series_to_fit
from support import BATES, HESTON, log_returns, prices_from

DAYS = pd.bdate_range("2020-01-01", periods=501)


def altered(where, value):
    returns = log_returns(HESTON, 500)
    returns[where] = value
    return pd.Series(prices_from(returns), DAYS)


BARS = pd.date_range("2024-01-01", periods=2000, freq="15min")
ODDITIES = {
    "split.*-50% on 2020-05-21": altered(100, np.log(0.5)),
    "peg, from 2020-10-0.* to 2021-02-2": altered(slice(200, 300), 1e-6),
    "20% of the returns are exactly zero, from 2020-01-02": altered(slice(0, None, 5), 0),
    "long gap from 2020-05-19 to 2020-06-17": altered(0, 0.01).drop(DAYS[100:120]),
    "overnight.*first from 2024-01-01 15:45:00 to 2024-01-02 09:00": pd.Series(
        prices_from(log_returns(HESTON, 500)), BARS[(BARS.hour >= 9) & (BARS.hour < 16)][:501]
    ),
    r"dropped 3 missing price\(s\), the first on 2020-01-01": altered(0, 0.01).mask(
        DAYS.isin(DAYS[[0, 1, 50]])
    ),
}


@pytest.mark.parametrize("message", ODDITIES)
def test_oddities_are_warned_of_with_dates(message):
    with pytest.warns(hc.DataWarning, match=message) as caught:
        series_to_fit(ODDITIES[message], None, "heston", None, None)
    assert len(caught) == 1


def test_an_unconverged_fit_names_the_oddity():
    with pytest.warns((hc.DataWarning, hc.ConvergenceWarning)):
        fit = hc.fit(altered(slice(0, None, 5), 0), draws=10, seed=1)
    assert "the likely cause is that 20% of the returns are exactly zero" in fit.doubts[0]


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (log_returns(HESTON, 100), "look like returns.*prices_from_returns"),
        (np.exp(log_returns(HESTON, 100)), "gross returns"),
        (altered(np.arange(500) % 4 > 0, 0), "75% of the returns are exactly zero.*peg"),
        (pd.Series(range(1, 502), DAYS[[0, *range(500)]]), "2020-01-01 has two different prices"),
        (np.broadcast_to(1.0, 10**12), "too many prices"),
    ],
)
def test_hopeless_data_is_refused(prices, message):
    with pytest.raises(hc.InputError, match=message):
        hc.fit(prices)


def test_a_standstill_is_refused_with_its_dates():
    message = "unchanged for 120 steps, from 2020-10-07 to 2021-03-24"
    with pytest.warns(hc.DataWarning), pytest.raises(hc.InputError, match=message):
        hc.fit(altered(slice(200, 320), 0))


def test_returns_can_be_passed(dated_prices):
    simple = dated_prices.pct_change().dropna()
    for prices in (
        hc.prices_from_returns(simple),
        hc.prices_from_returns(simple[::-1]),
        hc.prices_from_returns(np.log1p(simple), log=True),
    ):
        pd.testing.assert_series_equal(prices, dated_prices, check_freq=False)
    with pytest.raises(hc.InputError, match="percent=True"):
        hc.prices_from_returns(100 * simple)


def test_every_container_and_unit_gives_the_same_answer():
    whole = np.round(100 * prices_from(log_returns(HESTON, 500)))
    frozen = whole.copy()
    frozen.flags.writeable = False
    dated = pd.Series(whole, DAYS)
    forms = [
        *(whole.astype(kind) for kind in (int, np.uint16, np.float32, ">f8", object)),
        whole.tolist(),
        tuple(whole),
        np.repeat(whole, 2)[::2],
        frozen,
        dated,
        dated[::-1],
        dated.to_frame(),
        dated.astype("Int64"),
        pl.Series(whole),
        pl.DataFrame({"close": whole}),
        whole * 1e-200,
        whole * 1e200,
    ]
    expected = pytest.approx(hc.log_likelihood(whole, HESTON), abs=1e-6)
    assert [hc.log_likelihood(form, HESTON) for form in forms] == [expected] * len(forms)


def test_a_fit_does_not_depend_on_the_unit(dated_prices, heston_fit):
    a, b = hc.fit(dated_prices * 1e-7, seed=1).summary(), heston_fit.summary()
    assert ((a["mean"] - b["mean"]).abs() < 4 * b["sd"] * (2 / 400) ** 0.5).all()


@pytest.mark.parametrize(
    "changes", [{"sigma": 1e-6}, {"rho": -0.999}, {"rho": 0.999}, {"sigma": 2.5}], ids=str
)
def test_extreme_truths_are_fitted_or_flagged(changes, recwarn):
    truth = replace(HESTON, **changes)
    fit = hc.fit(hc.simulate(truth, steps=400, seed=1).prices, seed=1)
    assert {w.category for w in recwarn} <= {hc.ConvergenceWarning, hc.DataWarning, hc.ModelWarning}
    assert fit.converged != any(w.category is hc.ConvergenceWarning for w in recwarn)
    assert np.isfinite(fit.variance_bands).all(axis=None)
    row = fit.summary().loc["theta"]
    assert abs(row["mean"] - truth.theta) < 4 * row["sd"] + 0.02


def test_a_return_that_underflows_every_weight():
    prices = altered(300, -8.0)
    for params in (HESTON, BATES):
        run = hc.particle_filter(prices, params, seed=1)
        assert -np.inf < run.log_likelihood < -1000
        assert np.isfinite(run.variance).all()


@pytest.mark.parametrize("method", ["pmmh", "gibbs"])
def test_with_everything_fixed_the_evidence_is_the_likelihood(dated_prices, method):
    fit = hc.fit(dated_prices, model="bates", method=method, priors=asdict(BATES))
    assert fit.converged
    assert fit.log_evidence == hc.log_likelihood(dated_prices, BATES)
    assert fit.checks().parameters.empty
