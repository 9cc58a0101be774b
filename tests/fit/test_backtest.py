import json
from dataclasses import asdict

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import hestoncore as hc
from hestoncore._cli import main
from hestoncore._risk.coverage import coverage
from support import BATES


def test_later_prices_change_no_earlier_forecast(dated_prices):
    prices = dated_prices[:260]
    changed = prices * np.exp(np.where(np.arange(260) >= 200, np.sin(np.arange(260)) / 20, 0))
    a, b = (hc.backtest(x, start=150, refit_every=50, seed=1) for x in (prices, changed))
    # Row 50 forecasts the first changed price, from a fit that ends just before it.
    pd.testing.assert_frame_equal(a.value_at_risk[:51], b.value_at_risk[:51], check_exact=True)
    pd.testing.assert_frame_equal(a.forecasts[:50], b.forecasts[:50], check_exact=True)
    assert (a.value_at_risk[51:] != b.value_at_risk[51:]).all(axis=None)
    assert list(a.refits.index) == list(prices.index[[149, 199, 249]])


def test_the_true_model_passes_and_scores_its_likelihood():
    prices = hc.simulate(BATES, steps=3000, seed=1).prices
    options = {"model": "bates", "priors": asdict(BATES), "refit_every": 1500, "seed": 1}
    result = hc.backtest(prices, start=100, side="short", **options)
    assert stats.kstest(result.forecasts["probability_below"], "uniform").pvalue > 1e-4
    assert result.summary()["christoffersen_p"].min() > 1e-4
    exact = hc.log_likelihood(prices, BATES) - hc.log_likelihood(prices[:100], BATES)
    assert 2901 * result.log_score == pytest.approx(exact, abs=1.5)
    breached = result.forecasts["loss"] > result.value_at_risk[0.95]
    assert (breached == (result.forecasts["probability_below"] > 0.95)).all()
    assert len(result.plot().axes[0].lines[2].get_xdata()) == result.summary()["breaches"][0.99]
    plt.close()


def test_coverage_tests_match_likelihood_ratio_tests():
    breached = np.zeros(500)
    breached[[10, 11, 12, 200, 300, 301, 450, 460, 470]] = 1
    found = coverage(2 * breached, np.ones(500), 0.99)
    rate = stats.power_divergence([491, 9], [495, 5], lambda_=0)
    pairs = stats.chi2_contingency([[484, 6], [6, 3]], correction=False, lambda_=0)
    assert found["kupiec_p"] == pytest.approx(rate.pvalue)
    assert found["independence_p"] == pytest.approx(pairs.pvalue)
    assert found["christoffersen_p"] == pytest.approx(stats.chi2.sf(rate[0] + pairs[0], 2))
    assert found["quantile_loss"] == pytest.approx((9 * 0.99 + 491 * 0.01) / 500)
    assert coverage(np.zeros(5), np.ones(5), 0.99)["independence_p"] == 1


def test_the_commands(tmp_path, monkeypatch, dated_prices, heston_fit):
    def run(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    dated_prices[:130].to_csv("a.csv")
    heston_fit.save("a.fit")
    record = json.loads(run("forecast a.fit --horizon 5 --level 0.9 --json --plot a.svg").stdout)
    assert record["long"]["0.9"]["value_at_risk"] == heston_fit.forecast(5).value_at_risk(0.9)
    assert "<svg" in (tmp_path / "a.svg").read_text()
    assert "--model does not apply" in run("forecast a.fit --model bates").stderr
    assert "probability such as" in run("forecast missing.csv --level 99").stderr
    assert (
        "43 forecasts over 1 trading day"
        in run("backtest a.csv --start 2020-05-01 --output b.csv").stdout
    )
    assert pd.read_csv("b.csv")["value_at_risk_0.99"].between(0.005, 0.2).sum() == 43
    plt.close("all")
