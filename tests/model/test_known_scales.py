"""The parts events, seasonal and implied, against copies in NumPy and SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore import _core
from hestoncore._market.series import prepare
from hestoncore._model.informed import informed_by
from hestoncore._model.params import native_models, observations, spec_of, values_of
from support import DT, HESTON, exact_heston, prices_from, weighted_mean

EVENTS = {"event_scale": 9, "event_after": 1.5, "event_share": 0.02}
SECOND = {"event_scale_2": 3, "event_after_2": 0.8, "event_share_2": 0.1}
SEASONAL = {"pattern": {"Mon": 1.6, "Wed": 0.7, "Fri": 1.2}}
IMPLIED = {"implied_power": 0.8, "implied_level": 0.2, "implied_spread": 0.3, "implied_kappa": 30}
MOVING = IMPLIED | {"implied_kappa": 6, "implied_leverage": -0.7, "implied_noise": 0.8}
OTHERS = {"jump_rate": 20, "jump_mean": -0.02, "jump_sd": 0.02}
OTHERS |= {"range_level": 0.8, "range_noise": 0.4, "range_share": 1.1}

DAYS = pd.bdate_range("2024-01-08", periods=7)
RETURNS = np.array([0.004, -0.05, 0.013, 0.02, -0.008, 0.011])
RANGES = np.array([0.015, 0.07, 0.02, 0.03, 0.025, 0.02])
BARS = pd.DataFrame({"close": prices_from(RETURNS)}, DAYS)
BARS["high"] = BARS["close"].rolling(2).max()
BARS["low"] = BARS["high"] * np.exp(-np.append(np.nan, RANGES))
BARS["implied"] = [18, 30, np.nan, 0.24, 15, 16, 35]
TABLE = pd.DataFrame({"date": ["2024-01-09", "2024-01-13"], "timing": ["amc", "bmo"]})
TABLE["kind"] = ["earnings", "vote"]


def events_for(p):
    return None if p.event_scale is None else TABLE if p.event_scale_2 else TABLE[:1]


def marked(factor, after, share, step):
    scales = np.ones(len(RETURNS))
    scales[step : step + 2] = factor, after
    return scales / (1 + share * (factor - 1)) / (1 + share * (after - 1))


def scales_of(p):
    scales = np.ones(len(RETURNS))
    if p.event_scale:
        scales *= marked(p.event_scale, p.event_after, p.event_share, 1)
    if p.event_scale_2:
        scales *= marked(p.event_scale_2, p.event_after_2, p.event_share_2, 4)
    if p.pattern:
        scales *= [p.pattern.get(day[:3], 1) for day in DAYS[1:].day_name()]
    if p.implied_power:
        x = np.log(np.array([0.18, 0.3, 0.3, 0.24, 0.15, 0.16]) / p.implied_level)
        x[2] *= np.exp(-p.implied_kappa * DT)
        scales *= np.exp(2 * p.implied_power * x - 2 * (p.implied_power * p.implied_spread) ** 2)
    return scales


def next_variance(p, v, e, rng):
    shock = p.rho * e + np.sqrt(1 - p.rho**2) * rng.standard_normal(len(v))
    return np.abs(v + p.kappa * (p.theta - v) * DT + p.sigma * np.sqrt(v * DT) * shock)


def brute_force(p, paths=300_000):
    rng, v, weights = np.random.default_rng(0), np.full(paths, 0.04), 1
    skipped = [1] * bool(p.event_scale) + [4] * bool(p.event_scale_2)
    for k, (y, s) in enumerate(zip(RETURNS, scales_of(p), strict=True)):
        jump = (rng.random(paths) < p.jump_rate * DT) * rng.normal(p.jump_mean, p.jump_sd, paths)
        sd = np.sqrt(s * v * DT)
        e = (y - (p.mu - s * v / 2) * DT - np.sqrt(s) * jump) / sd
        weights = weights * stats.norm.pdf(e) / sd
        if p.range_noise and k not in skipped:
            level = p.range_level + np.log(s * v * DT + p.range_share * y**2)
            weights = weights * stats.t(7, level, p.range_noise).pdf(2 * np.log(RANGES[k]))
        last, v = s * v, next_variance(p, v, e, rng)
    return weights, last


@pytest.mark.parametrize(
    "parts",
    [EVENTS, SEASONAL, IMPLIED, EVENTS | SECOND | SEASONAL | IMPLIED | OTHERS],
    ids=["events", "seasonal", "implied", "all, with jumps and a range"],
)
def test_every_filter_agrees_with_brute_force(parts):
    p = replace(HESTON, **parts)
    weights, variances = brute_force(p)
    error = weights.std() / weights.mean() / len(weights) ** 0.5
    expected = pytest.approx(np.log(weights.mean()), abs=4 * error + 0.005)
    last, last_error = weighted_mean(variances, weights)
    near_last = pytest.approx(last, abs=4 * last_error + 0.004 * last)
    given = {"v0": 0.04, "events": events_for(p)}
    assert hc.log_likelihood(BARS, p, **given) == expected
    for options in ({}, {"guided": True}, {"auxiliary": True}):
        run = hc.particle_filter(BARS, p, particles=200_000, seed=1, **given, **options)
        assert (run.log_likelihood, run.variance.iloc[-1]) == (expected, near_last)
    kinds = p.event_scale and events_for(p)["kind"]
    tracker = hc.Tracker(replace(p, event_kinds=kinds), v0=0.04, particles=100_000, seed=1)
    if p.event_scale:
        tracker.schedule(events_for(p))
    assert tracker.update(BARS).variance == near_last


def test_the_lanes_each_have_their_own_scale():
    p = replace(HESTON, **EVENTS | SECOND | SEASONAL | IMPLIED | OTHERS)
    some = [replace(p, event_scale=x, implied_power=x / 10) for x in (1.5, 4, 9, 14)]
    values = {name: [values_of(x)[name] for x in some] for name in values_of(p)}
    series = informed_by(prepare(BARS, DT, columns=spec_of(p).columns), p, TABLE)
    data, models = observations(series, spec_of(p)), native_models(values, DT, 0.04)
    exact = [hc.log_likelihood(BARS, x, v0=0.04, events=TABLE) for x in some]
    guide = _core.make_guide(data, native_models(values_of(p), DT, 0.04), _core.Grid(1, 20))
    settings = [_core.FilterSettings(256, _core.Resampler.systematic, k) for k in range(20)]
    runs = np.array([_core.guided_log_likelihoods(data, models, guide, x, 1) for x in settings])
    assert (np.abs(runs.mean(axis=0) - exact) < 0.005 + 5 * runs.std(axis=0) / 20**0.5).all()
    surrogate = _core.approximate_log_densities(data, models, 1, 1).ravel()
    assert surrogate == pytest.approx(exact, abs=0.05)
    assert np.ptp(exact) > 1


@pytest.mark.parametrize("method", ["discrete", "continuous"])
def test_neutral_values_give_the_base_model(method):
    bars = hc.simulate(replace(HESTON, **MOVING), dates=pd.bdate_range("2020", "2021"), seed=1).bars
    base = pytest.approx(hc.log_likelihood(bars, HESTON, method=method), abs=1e-6)
    events = replace(HESTON, event_scale=1, event_share=0.1)
    assert hc.log_likelihood(bars, events, events=bars.index[::10], method=method) == base
    flat = replace(HESTON, **SEASONAL, pattern_power=0)
    assert hc.log_likelihood(bars, flat, method=method) == base
    deaf = replace(HESTON, **IMPLIED | {"implied_power": 0})
    if method == "discrete":
        assert hc.log_likelihood(bars, deaf) == base
    else:
        with pytest.raises(hc.InputError, match="continuous time takes no model with parts"):
            hc.log_likelihood(bars, deaf, method=method)


def test_continuous_time_takes_the_return_over_the_root_of_the_scale():
    p = replace(HESTON, **EVENTS | SEASONAL)
    roots = np.sqrt(scales_of(p))
    plain = prices_from(p.mu * DT + (RETURNS - p.mu * DT) / roots)
    expected = hc.log_likelihood(plain, HESTON, method="continuous") - np.log(roots).sum()
    assert hc.log_likelihood(BARS, p, events=TABLE[:1], method="continuous") == pytest.approx(
        expected, abs=1e-4
    )
    scaled = hc.Tracker(p, method="continuous").schedule(TABLE[:1]).update(BARS["close"][:3])
    usual = hc.Tracker(HESTON, method="continuous").update(plain[:3])
    assert scaled.variance == pytest.approx(roots[1] ** 2 * usual.variance, rel=1e-4)
    scaled.schedule(["2024-03-01"])
    losses = [np.log1p(-x.forecast().value_at_risk()) - p.mu * DT for x in (scaled, usual)]
    assert losses[0] == pytest.approx(roots[2] * losses[1], rel=1e-3)


def test_earnings_no_longer_spoil_hestons_own_parameters():
    truth, dates = replace(HESTON, sigma=0.4), pd.bdate_range("2010-01-01", periods=2001)
    returns, scales = np.diff(np.log(exact_heston(truth, 2000, seed=1))), np.ones(2000)
    scales[30::63] = 25
    prices = pd.Series(prices_from(returns * np.sqrt(scales / scales.mean())), dates)
    fit = hc.fit(prices, method="continuous", events=dates[31::63], seed=1)
    assert (fit.model, fit.converged) == ("heston+events", True)
    for name, value in (("event_scale", 25), ("sigma", 0.4), ("rho", -0.7), ("theta", 0.04)):
        assert np.quantile(fit.draws[name], 0.001) < value < np.quantile(fit.draws[name], 0.999)
    assert np.median(fit.variance.to_numpy()[30::63] / fit.variance.to_numpy()[29::63]) > 10
    assert fit.residuals.std() == pytest.approx(1, abs=0.06)
    with pytest.raises(hc.InputError, match="needs one factor"):
        hc.fit(prices, method="continuous", events=dates[31::63], factors=2)


@pytest.mark.parametrize("method", ["discrete", "continuous"])
def test_a_gap_holds_the_scales_of_its_steps(method):
    p = replace(HESTON, sigma=0.05, kappa=1, **SEASONAL, **EVENTS)
    tracker = hc.Tracker(p, method=method, v0=0.04, particles=20_000, seed=1)
    tracker.schedule(["2024-01-10", "2024-04-10"]).update(100.0, date="2024-01-08")
    tracker.update([np.nan, np.nan], date=DAYS[1:3])
    # The earnings are not yet in any price, so they are still ahead, on Thursday.
    ordinary = 0.04 / (1 + 0.02 * 8) / (1 + 0.02 * 0.5)
    assert tracker.forecast().volatility["mean"][1] ** 2 == pytest.approx(9 * ordinary, rel=0.01)
    tracker.update(93.0, date=DAYS[3])
    # Each standard deviation of the whole return moves the variance by about sigma rho sqrt(v dt).
    spanned = 1 + 0.7 + 9
    steps = (1 + 0.7**0.5 + 3) / spanned if method == "discrete" else (3 / spanned) ** 0.5
    pushed = 0.05 * -0.7 * np.log(0.93) * steps * (0.04 / ordinary) ** 0.5
    after = tracker.forecast().volatility["mean"][1] ** 2 / (1.5 * 1.2 * ordinary / 0.04)
    assert after - 0.04 == pytest.approx(pushed, rel=0.15)


def scenarios(p, implied, earnings, horizon, paths=200_000):
    """Draw log returns and mean variances from a Monday's close on."""
    rng, v = np.random.default_rng(1), np.full(paths, 0.04)
    x, returns, variances = np.log(implied / p.implied_level), 0, 0
    for k in range(horizon):
        s = np.exp(2 * p.implied_power * x - 2 * (p.implied_power * p.implied_spread) ** 2)
        s = s * p.pattern.get(["Tue", "Wed", "Thu", "Fri", "Mon"][k % 5], 1)
        s = s * {earnings: 9, earnings + 1: 1.5}.get(k, 1) / (1 + 0.02 * 8) / (1 + 0.02 * 0.5)
        e = rng.standard_normal(paths)
        y = np.sqrt(s * v * DT) * e - s * v * DT / 2
        returns, variances = returns + y + p.mu * DT, variances + s * v / horizon
        x = np.exp(-p.implied_kappa * DT) * x + p.implied_leverage * y / p.implied_level / np.exp(x)
        x = x + p.implied_noise * np.sqrt(DT) * rng.standard_normal(paths)
        v = next_variance(p, v, e, rng)
    return returns, variances


@pytest.mark.parametrize(("horizon", "earnings"), [(1, 0), (10, 3), (10, 20), (40, 20)])
def test_forecasts_agree_with_a_simulation(horizon, earnings):
    p = replace(HESTON, **EVENTS | SEASONAL | MOVING)
    tracker = hc.Tracker(p, v0=0.04, seed=1).update({"close": 100, "implied": 35}, date=DAYS[0])
    tracker.schedule([DAYS[1] + pd.offsets.BDay(earnings), "2025-01-01"])
    ahead, (returns, variances) = tracker.forecast(horizon), scenarios(p, 0.35, earnings, horizon)
    losses = np.sort(-np.expm1(returns))
    risk = ahead.risk([0.975]).iloc[0]
    tail = losses[-len(losses) // 40 :]
    error = np.hypot(risk["expected_shortfall_error"], 2 * tail.std() / len(tail) ** 0.5)
    assert risk["expected_shortfall"] == pytest.approx(tail.mean(), abs=4 * error)
    near = pytest.approx(variances.mean(), abs=1e-5 + 4 * variances.std() / 18_000**0.5)
    assert ahead.volatility["mean"].iloc[-1] ** 2 == near


def test_theta_stays_the_long_run_variance():
    spread = (0.8**2 + 0.7**2) ** 0.5 / (2 * 6) ** 0.5
    steady = replace(HESTON, sigma=0.05, mu=0.02, **EVENTS | MOVING | {"implied_spread": spread})
    path = hc.simulate(steady, steps=50_000, seed=1)
    years = path.variance[: 49 * 1000].reshape(49, -1).mean(axis=1)
    assert years.mean() == pytest.approx(0.04, abs=4 * years.std() / 7)
    assert np.corrcoef(np.diff(np.log(path.bars[["close", "implied"]]), axis=0).T)[0, 1] < -0.4
    assert np.var(np.diff(np.log(path.prices)) / np.sqrt(path.variance * DT)) == pytest.approx(
        1, abs=0.03
    )


def test_a_fit_recovers_how_the_implied_volatility_moves():
    truth = replace(HESTON, **MOVING)
    found = hc.fit(hc.simulate(truth, steps=4000, seed=1).bars, model="heston+implied", seed=1)
    assert abs(found.params.implied_power - 0.8) < 4 * found.draws["implied_power"].std()
    for name, rel in (("level", 0.2), ("kappa", 0.6), ("leverage", 0.35), ("noise", 0.25)):
        own = f"implied_{name}"
        assert getattr(found.params, own) == pytest.approx(MOVING[own], rel=rel)


@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        (EVENTS, {}, "must be given together"),
        ({}, {"events": TABLE}, "must be given together"),
        (EVENTS, {"events": TABLE}, "for 1 kind"),
        ({"pattern": {"09:30": 2}}, {}, "times of the day"),
    ],
)
def test_parameters_and_data_must_match(parts, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.log_likelihood(BARS, replace(HESTON, **parts), **options)


@pytest.mark.parametrize("pattern", [{"Monday": 2}, {"25:00": 1}, {"Mon": 0}, [1, 2]])
def test_a_bad_pattern_is_named(pattern):
    with pytest.raises(hc.InputError, match="pattern"):
        replace(HESTON, pattern=pattern)
