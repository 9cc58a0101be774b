import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import hestoncore as hc
from quantlib_prices import INDEX, JUMPS, exact_engine, heston_process, prices_by
from support import exact_heston

DATE = pd.Timestamp("2024-03-01")
DAYS = np.repeat([30, 61, 91, 182, 365, 730], 11)
YEARS = DAYS / 365
STRIKES = 100 * np.exp(np.tile(np.linspace(-2, 1.2, 11), 6) * 0.17 * np.sqrt(YEARS))
SAMPLE = Path(__file__).parents[1] / "samples" / "format4.calibration"


def chain_of(volatility, date=DATE):
    terms = {"date": date, "expiry": date + pd.to_timedelta(DAYS, "D"), "strike": STRIKES}
    return pd.DataFrame(terms | {"volatility": volatility, "forward": 100.0, "discount": 1.0})


def quantlibs(p):
    prices = prices_by(exact_engine(heston_process(p)), STRIKES, DAYS)
    return hc.implied_volatility(prices, forward=100, strike=STRIKES, years=YEARS)


@pytest.fixture(scope="module")
def smile():
    return quantlibs(INDEX)


@pytest.fixture(scope="module")
def demo():
    return hc.calibrate(hc.demo_chain(), draws=40, seed=1)


@pytest.mark.parametrize(
    "p", [INDEX, INDEX | JUMPS, {"v0": 0.6, "kappa": 12, "theta": 0.3, "sigma": 3, "rho": 0.3}]
)
def test_exact_quotes_give_their_parameters(p):
    found = hc.calibrate(
        chain_of(quantlibs(p)), model="bates" if "jump_rate" in p else "heston", draws=0
    )
    assert found.converged
    assert found.summary()["estimate"].to_dict() == pytest.approx(p, rel=1e-3)


def test_two_factors_fit_the_demo_to_within_its_spreads():
    found = hc.calibrate(hc.demo_chain(), model="bates", factors=2, draws=0)
    q = found.quotes.query("used")
    assert (
        found.pricer.price(q["strike"], q["years"], q["kind"]).between(q["bid"], q["ask"]).mean()
        > 0.9
    )
    assert found.pricer.kappa == pytest.approx((1.2, 14), rel=0.25)
    assert "No part of the surface is clearly off" in repr(found)


def test_a_wrong_model_gets_nearly_the_least_squares():
    market = quantlibs(INDEX | JUMPS | {"sigma": 0.4})

    def errors(x):
        return (
            hc.Pricer(spot=100, **dict(zip(INDEX, x, strict=True))).volatility(STRIKES, YEARS)
            - market
        )

    best = least_squares(errors, [*INDEX.values()], bounds=([0, 0, 0, 0, -1], [1, 50, 1, 9, 1]))
    found = hc.calibrate(chain_of(market), draws=0).pricer
    assert np.linalg.norm(errors([getattr(found, k) for k in INDEX])) < 1.03 * np.linalg.norm(
        best.fun
    )


def test_stale_quotes_cannot_pull_the_fit(smile):
    """A whole expiry is stale, so no neighbour gives it away."""
    found = hc.calibrate(chain_of(smile + 0.08 * (DAYS == 91)), draws=0)
    assert found.quotes["used"].all()
    # Least squares would be off by about 0.08 / 6.
    assert abs(found.quotes["fitted"] - smile).max() < 0.003


def test_intervals_cover_the_truth_at_their_stated_rate(smile):
    rng, runs, inside, quoted = np.random.default_rng(0), 60, [], []
    for seed in range(runs):
        market, fresh = smile + 0.002 * rng.standard_normal((2, len(smile)))
        found = hc.calibrate(chain_of(market), draws=60, seed=seed, threads=1)
        table, (low, high) = found.summary(), found.band(STRIKES[::5], YEARS[::5])
        inside.append(pd.Series(INDEX).between(table["5%"], table["95%"]).mean())
        quoted.append(np.mean((low < fresh[::5]) & (fresh[::5] < high)))
    for shares in (inside, quoted):
        # The ends of sixty draws' interval hold 87% on average.
        assert np.mean(shares) == pytest.approx(0.87, abs=0.02 + 4 * np.std(shares) / runs**0.5)


def test_halves_of_the_expiries_agree_though_the_model_is_wrong():
    chain = hc.demo_chain()
    is_first = chain["expiry"].isin(chain["expiry"].unique()[::2])
    one, other = (hc.calibrate(chain[x], draws=60, seed=1).summary() for x in (is_first, ~is_first))
    assert (abs(one["estimate"] - other["estimate"]) < 3 * np.hypot(one["sd"], other["sd"])).all()
    assert (one["sd"] / abs(one["estimate"]))[["v0", "theta", "rho"]].max() < 0.4


def history_at(p, **options):
    prices = pd.Series(exact_heston(p, 300, seed=1), pd.bdate_range(end=DATE, periods=301))
    fixed = {k: x for k, x in vars(p).items() if x}
    return hc.fit(
        100 * prices / prices.iloc[-1], method="continuous", priors=fixed, seed=1, **options
    )


def test_a_history_gives_one_quote_its_skew():
    p = hc.Params(mu=0, kappa=6, theta=0.034, sigma=0.5, rho=-0.72)
    market, history = quantlibs(INDEX), history_at(p)
    alone = hc.calibrate(chain_of(market)[7:8], draws=0)
    helped = hc.calibrate(chain_of(market)[7:8], history=history, seed=1)
    errors = [np.std(x.pricer.volatility(STRIKES, YEARS) - market) for x in (alone, helped)]
    assert errors[1] < 0.5 * errors[0]
    low, high = helped.band(STRIKES, YEARS)
    assert ((low < market) & (market < high)).all()
    assert (high - low)[7] < 0.3 * (high - low)[-1]
    assert helped.summary().loc["kappa", "history"] == 6
    [premium], t = helped.expiries()["variance_premium"], YEARS[7]
    means = [
        x.theta + (x.v0 - x.theta) * -np.expm1(-x.kappa * t) / (x.kappa * t)
        for x in (helped.pricer, history.pricer(0))
    ]
    assert premium == pytest.approx(means[0] - means[1])
    with pytest.warns(hc.DataWarning, match="one asset"):
        hc.calibrate(
            hc.demo_chain().assign(
                date=DATE + pd.Timedelta(days=3),
                expiry=lambda x: x["expiry"] - pd.Timedelta(days=305),
            ),
            history=history,
            draws=0,
        )


def test_a_historys_earnings_enter_the_expiries_that_span_them():
    p = hc.Params(
        mu=0,
        kappa=6,
        theta=0.04,
        sigma=0.3,
        rho=-0.7,
        event_scale=30,
        event_after=1,
        event_share=1 / 63,
    )
    prices = hc.simulate(p, dates=pd.bdate_range(end=DATE, periods=300), seed=1).bars["close"]
    dates = DATE + pd.to_timedelta(np.arange(-4, 2) * 91 + 49, "D")
    history = hc.fit(
        100 * prices / prices.iloc[-1],
        events=dates,
        priors={k: x for k, x in vars(p).items() if x},
        seed=1,
    )
    market = hc.Pricer(spot=100, events=history.pricer(0).events, **INDEX).volatility(
        STRIKES, YEARS
    )
    assert hc.calibrate(chain_of(market), history=history, draws=0).error < 1e-5
    assert hc.calibrate(chain_of(market), draws=0).error > 0.005


def test_priors_and_fixed_values_hold(smile):
    priors = {
        "kappa": 2,
        "rho": hc.priors.Uniform(-0.5, 0),
        "sigma": hc.priors.Gamma(1e4, 2e4),
        "jump_rate": 0,
    }
    table = hc.calibrate(chain_of(smile)[::8], priors=priors, draws=40, seed=1).summary()
    assert table.loc["kappa"].tolist() == [2, 0, 2, 2]
    assert -0.5 <= table.loc["rho", "5%"] < table.loc["rho", "95%"] < 0
    assert table.loc["sigma", "estimate"] == pytest.approx(0.5, abs=0.02)


def test_many_days_give_a_table_in_which_yesterday_steadies_today(smile):
    rng, dates = np.random.default_rng(0), pd.bdate_range(DATE, periods=16)
    days = [chain_of(smile + 0.01 * rng.standard_normal(len(smile)), x)[::4] for x in dates]
    days[5] = days[5].assign(volatility=np.nan)
    with pytest.warns(hc.DataWarning, match="note for 2024-03-08"):
        table = hc.calibrate(pd.concat(days[::-1]))
    assert table.index.equals(dates)
    assert "17 without a price" in table["note"].iloc[5]
    alone = [hc.calibrate(x, draws=0).pricer.kappa for x in days[6:]]
    assert np.diff(np.log(table["kappa"][6:])).std() < 0.7 * np.diff(np.log(alone)).std()
    assert (
        hc.calibrate(days[1], previous=hc.calibrate(days[0], draws=0), draws=0).pricer.kappa
        == table["kappa"].iloc[1]
    )


def test_it_says_where_the_model_misses(demo, smile):
    assert 'try model="bates"' in repr(demo)
    assert "without a bid" in demo._repr_html_()
    with pytest.warns(hc.ModelWarning, match="misses the quotes"):
        hc.calibrate(chain_of(smile), priors={"v0": 0.5, "theta": 0.5, "sigma": 0.1}, draws=0)


def test_threads_do_not_change_a_bit(demo):
    assert (
        hc.calibrate(hc.demo_chain(), draws=40, seed=1, threads=1).summary().equals(demo.summary())
    )


def test_it_saves_and_hands_over(demo, tmp_path):
    demo.save(tmp_path / "a")
    for copy in (hc.load(tmp_path / "a"), pickle.loads(pickle.dumps(demo))):
        assert repr(copy) == repr(demo)
        assert copy.band(450, 0.3) == demo.band(450, 0.3)
        pd.testing.assert_frame_equal(copy.quotes, demo.quotes)
    days = np.array([14, 50, 364, 700])
    wanted = prices_by(exact_engine(demo.to_quantlib()), 480, days)
    assert demo.pricer.price(480, days / 365) == pytest.approx(wanted, abs=1e-6)
    demo.export(tmp_path / "b")
    assert f"factor {demo.pricer.v0:.17g} " in (tmp_path / "b").read_text()


def test_the_sample_of_format_4_opens():
    found = hc.load(SAMPLE)
    assert found.pricer.volatility(100, 0.25) == pytest.approx(0.11925234, rel=1e-6)
    assert found.band(90, 1) == pytest.approx((0.18215474, 0.18215634), rel=1e-6)
    assert found.summary().loc["rho", "history"] == -0.72
    assert len(found.quotes) == 9


def test_the_report_has_every_picture_and_keeps_text_as_text(demo, tmp_path):
    demo.report(tmp_path / "a.html", title="<b>")
    page = (tmp_path / "a.html").read_text()
    assert page.count("<img") == 3
    assert "<h1>&lt;b&gt;</h1>" in page
    [model] = [x for x in demo.plot().axes[0].lines if x.get_label() == "model"]
    assert model.get_ydata() == pytest.approx(demo.pricer.volatility(model.get_xdata(), 14 / 365))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "svcj"}, "model must be"),
        ({"factors": 3}, "factors must be"),
        ({"draws": 5}, "at least 20"),
        ({"history": [100, 101]}, "fit the prices first"),
        ({"previous": 1}, "must be a Calibration"),
        ({"priors": {"mu": 0.1}}, "a parameter of the heston model"),
        ({"priors": {"rho": 2}}, "rho must be between"),
        ({"priors": INDEX}, "every parameter is fixed"),
    ],
)
def test_bad_arguments_are_named(smile, options, cause):
    with pytest.raises(hc.InputError, match=cause):
        hc.calibrate(chain_of(smile), **options)
