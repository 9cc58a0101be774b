import json
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore._fit.estimators.registry import METHODS
from hestoncore._fit.stacking import stacking_weights
from support import HESTON

TRUTH = replace(
    HESTON, gamma=1.0, sigma=2.5, tail=0.4, skew=-0.4, range_level=1, range_noise=0.4, range_share=1
)
BASE, RANGE = "heston+cev+tails", "heston+cev+tails+range"
#: Few free parameters keep the fits short.
FIXED = {k: x for k, x in asdict(TRUTH).items() if x and k not in ("theta", "range_level")}


@pytest.fixture(scope="module")
def bars():
    table = hc.simulate(TRUTH, steps=500, seed=1).bars
    return table.set_axis(pd.bdate_range("2020-01-01", periods=501, name="date"))


def pool(table, **options):
    return hc.fit(table, model="auto", priors=FIXED, seed=1, **options)


@pytest.fixture(scope="module")
def fitted(bars):
    return pool(bars[:-3])


def test_the_weights_are_those_of_a_known_mixture():
    rng, count = np.random.default_rng(0), 20_000
    y = rng.normal(np.where(rng.random(count) < 0.3, -1, 1))
    weights = stacking_weights(stats.norm.logpdf(y, [[-1], [1]]))
    assert weights == pytest.approx([0.3, 0.7], abs=4 * (0.4 / count) ** 0.5)


def test_a_pool_names_its_members_and_survives_saving(fitted, tmp_path):
    assert (fitted.model, fitted.converged, set(fitted.weights)) == ("auto", True, {BASE, RANGE})
    assert sum(fitted.weights.values()) == pytest.approx(1)
    assert f"{RANGE} at {fitted.weights[RANGE]:.0%}" in " ".join(repr(fitted).split())
    fitted.save(tmp_path / "a")
    loaded = hc.load(tmp_path / "a")
    assert (repr(loaded), loaded.weights) == (repr(fitted), fitted.weights)
    assert repr(loaded.forecast()) == repr(fitted.forecast())
    loaded.report(tmp_path / "a.html")
    assert "Automatic pool" in (tmp_path / "a.html").read_text()


def test_the_sample_of_format_2_opens():
    fit = hc.load(Path(__file__).parents[1] / "samples" / "format2-auto.fit")
    assert (fit.model, set(fit.weights)) == ("auto", {BASE, RANGE})
    assert fit.members[RANGE].params.range_noise == TRUTH.range_noise
    assert 0 < fit.forecast().value_at_risk() < 0.2


@pytest.fixture(scope="module")
def divided(bars):
    """Its last bars are wider than its returns suggest, so its members disagree."""
    table = bars.copy()
    table.loc[table.index[-10:], ["high", "low"]] *= [1.01, 0.99]
    return hc.fit(table, model="auto", priors=FIXED | {"theta": 0.04, "range_level": 1}, seed=1)


def test_its_forecast_is_the_mixture_of_its_members(divided):
    price = 0.95 * hc.Tracker(divided).price

    def chances(fit):
        # Particles lag behind such bars, by less as they grow in number. So all get as many.
        trackers = (hc.Tracker(fit, draws=100, particles=50, seed=seed) for seed in range(10))
        return stats.norm.cdf([x.surprise(price) for x in trackers])

    own = np.array([chances(divided.members[name]) for name in divided.weights])
    pooled, mixed, means = chances(divided), list(divided.weights.values()) @ own, own.mean(axis=1)
    # The members share whole draws, so a weight may be out by one in a hundred.
    error = np.hypot(stats.sem(pooled), stats.sem(mixed))
    near_mixture = pytest.approx(mixed.mean(), abs=5 * error + np.ptp(means) / 100)
    assert pooled.mean() == near_mixture
    assert not any(x == near_mixture for x in means)


def test_its_residuals_are_those_of_the_mixture(divided):
    chances = {name: stats.norm.cdf(x.residuals) for name, x in divided.members.items()}
    mixed = stats.norm.ppf(sum(divided.weights[name] * x for name, x in chances.items()))
    np.testing.assert_allclose(divided.residuals, mixed, atol=1e-9)
    assert all(np.abs(x.residuals - mixed).max() > 0.05 for x in divided.members.values())


def test_a_tracker_takes_rows_a_row_or_a_close(fitted, bars, tmp_path):
    whole = hc.Tracker(fitted, seed=1).update(bars[-10:])
    apart = hc.Tracker(fitted, seed=1).update(bars[-3:-2]).update(bars.iloc[-2])
    apart.save(tmp_path / "a")
    assert hc.load(tmp_path / "a").update(bars.iloc[-1].to_dict()).variance == whole.variance
    close = bars["close"].iloc[-1]
    wide = hc.load(tmp_path / "a").update(
        {"close": close, "high": 1.1 * close, "low": 0.95 * close}
    )
    assert wide.variance > apart.update(close).variance


@pytest.mark.parametrize(
    ("failing", "kept"),
    [([BASE], [RANGE]), ([RANGE], [BASE]), ([BASE, RANGE], ["heston+tails"])],
)
@pytest.mark.parametrize("raises", [False, True])
def test_a_pool_goes_on_without_a_member_that_fails(bars, monkeypatch, failing, kept, raises):
    method = METHODS["pmmh"]

    def estimate(request):
        if request.model in failing and raises:
            raise hc.FitError("it went astray")
        found = method.estimate(request)
        return replace(found, doubts=("it went astray",)) if request.model in failing else found

    monkeypatch.setitem(METHODS, "pmmh", method._replace(estimate=estimate))
    with pytest.warns(hc.DataWarning, match="the pool leaves out .* since it went astray"):
        fit = hc.fit(bars[:200], model="auto", seed=1)
    assert list(fit.members) == kept
    assert fit.converged
    assert "astray" in repr(fit)
    assert fit.forecast().value_at_risk(0.99) > 0


def test_closes_alone_give_one_member(bars):
    priors = {name: x for name, x in FIXED.items() if "range" not in name}
    fit = hc.fit(bars["close"], model="auto", priors=priors, seed=1)
    assert fit.weights == {BASE: 1}


def spoilt(bars, how):
    table = bars.copy()
    early = np.arange(len(bars)) < 300
    if how == "missing":
        table.loc[early, ["high", "low"]] = np.nan
    elif how == "flat":
        table.loc[early, "high"] = table.loc[early, "low"] = table.loc[early, "close"]
    else:
        table.loc[early, ["high", "low"]] *= 1.02
    return table


@pytest.mark.parametrize("how", ["missing", "flat", "unadjusted"])
def test_bad_highs_and_lows_are_skipped_and_named(bars, fitted, how):
    with pytest.warns(hc.DataWarning, match="high and low of 6.% of the bars are skipped"):
        fit = pool(spoilt(bars[:-3], how))
    level = fit.members[RANGE].summary().loc["range_level"]
    assert level["mean"] == pytest.approx(TRUTH.range_level, abs=4 * level["sd"])
    assert fit.forecast().value_at_risk() == pytest.approx(
        fitted.forecast().value_at_risk(), rel=0.1
    )


def test_a_stray_tick_hardly_moves_the_risk(fitted, bars):
    stray = bars[-3:].copy()
    stray.loc[stray.index[-1], "low"] /= 10
    risks = [
        hc.Tracker(fitted, seed=1).update(x).forecast().value_at_risk() for x in (bars[-3:], stray)
    ]
    assert risks[1] == pytest.approx(risks[0], rel=0.2)


def test_useless_highs_and_lows_are_left_out_or_refused(bars):
    flat = bars[:100].assign(high=bars["close"], low=bars["close"])
    with pytest.warns(hc.DataWarning, match="100%"):
        assert list(hc.fit(flat, model="auto", seed=1).weights) == [BASE]
    with pytest.raises(hc.InputError, match="nothing to observe"):
        hc.fit(flat, model="heston+range")


def test_different_observations_compare_by_score_alone(fitted):
    with pytest.raises(hc.InputError, match=r'different observations.*by="score"'):
        hc.compare(fitted.members)
    table = hc.compare({**fitted.members, "pool": fitted}, by="score")
    assert table["difference"].iloc[0] == 0
    assert table["log_score"]["pool"] > table["log_score"][[BASE, RANGE]].min()
    base = fitted.members[BASE]
    prices = np.exp(np.append(0, base.log_returns.cumsum()))
    whole = hc.log_likelihood(prices, base.params)
    assert table["log_score"][BASE] * len(base.log_returns) == pytest.approx(whole, abs=0.1)


def test_it_is_backtested_refitted_and_fitted_for_many(bars, fitted):
    result = hc.backtest(bars, model="auto", priors=FIXED, start=250, refit_every=150, seed=1)
    assert stats.kstest(result.forecasts["probability_below"], "uniform").pvalue > 1e-4
    assert f"weight of {RANGE}" in result.refits
    assert all(x.info["started_warm"] for x in pool(bars, warm_start=fitted).members.values())
    many = hc.fit_many({"a": bars}, model="auto", priors=FIXED, threads=1)
    assert len(many["a"].members) == 2


def test_the_command_line_finds_the_columns(bars, tmp_path):
    bars[:120].rename(columns=str.title).to_csv(tmp_path / "a.csv")
    command = [
        sys.executable,
        "-m",
        "hestoncore",
        "fit",
        tmp_path / "a.csv",
        "--model",
        "auto",
        "--json",
    ]
    found = json.loads(
        subprocess.run([*command, "--draws", "20"], capture_output=True, check=True).stdout
    )
    assert (found["model"], set(found["members"])) == ("auto", {BASE, RANGE})


# Tails this fat may hold a return that looks like a misprint.
@pytest.mark.filterwarnings("ignore:the price moves like a split:hestoncore.DataWarning")
def test_the_default_points_here_only_if_its_residuals_fail():
    fat = hc.simulate(replace(HESTON, tail=0.8, skew=-0.5), steps=1500, seed=1).prices
    priors = {name: x for name, x in asdict(HESTON).items() if x}
    assert 'model="auto"' in repr(hc.fit(fat, priors=priors))
    assert "auto" not in repr(hc.fit(hc.simulate(HESTON, steps=1500, seed=1).prices, priors=priors))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: hc.fit(x, model="auto", method="gibbs"), "takes no part"),
        (lambda x: hc.fit(x, model="heston+cev", method="continuous"), "takes no part"),
        (lambda x: hc.fit(x, model="auto", priors={"gama": 1}), "did you mean 'gamma'"),
        (lambda x: hc.learn(x, model="auto"), "pools several models"),
        (lambda x: hc.maximum_likelihood(x, model="auto"), "pools several models"),
        (lambda x: hc.fit(x["close"], model="heston+range"), "the column 'high'"),
    ],
)
def test_a_bad_request_is_named(bars, call, message):
    with pytest.raises(hc.InputError, match=message):
        call(bars)


def test_a_stock_that_seldom_trades_is_fitted_on_the_days_that_it_does():
    traded = hc.simulate(hc.Params(mu=0, kappa=5, theta=0.09, sigma=0.5, rho=0), steps=300, seed=1)
    repeats = np.random.default_rng(0).geometric(0.4, 301)
    repeats[100] = 120
    prices = np.repeat(traded.prices, repeats)
    with pytest.raises(hc.InputError, match='model="auto" for a thinly traded stock'):
        hc.fit(prices)
    with pytest.warns(hc.DataWarning):
        thin = hc.fit(prices, model="auto", seed=1)
    whole = hc.fit(traded.prices, model="auto", seed=1)
    assert thin.forecast().value_at_risk() == pytest.approx(
        whole.forecast().value_at_risk(), rel=0.1
    )
