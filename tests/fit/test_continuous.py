import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore import _core
from hestoncore._fit.result import posterior_of
from hestoncore._fit.tables import record
from hestoncore._model.diffusion import native_diffusion
from hestoncore.priors import LogNormal, Normal, Uniform
from support import DT, prices_from, weighted_mean

FAST = hc.Diffusion(mu=0.05, kappa=200, theta=0.012, sigma=2, rho=-0.6)
TWO = hc.Diffusion(mu=0, kappa=(50, 150), theta=(0.006, 0.007), sigma=(0.5, 1), beta=0)
JUMPY = replace(FAST, kappa=60, sigma=0.7, jump_rate=40, jump_mean=-0.008, jump_sd=0.01)
TWO_JUMPY = replace(TWO, jump_rate=40, jump_mean=-0.008, jump_sd=0.01)
CASES = [
    FAST,
    TWO,
    replace(FAST, kappa=4, sigma=0.2),
    replace(FAST, kappa=2000, sigma=6, beta=3),
    replace(FAST, kappa=30, sigma=1.5),
    replace(FAST, sigma=0.02, rho=-0.9),
    JUMPY,
    TWO_JUMPY,
    replace(JUMPY, jump_rate=500, jump_mean=0.002, jump_sd=0),
]
IDS = ["fast", "two", "slow", "very fast", "touches zero", "nearly constant"]
IDS += ["jumps", "two with jumps", "many jumps of one size"]


def riccati(kappa, sigma, pull, source, dt):
    """Solve D' = source - pull D + sigma² D² / 2 from zero. Returns D, and kappa ∫ D."""
    root = np.sqrt(pull**2 - 2 * sigma**2 * source + 0j)
    ratio, decay = (pull - root) / (pull + root), np.exp(-root * dt)
    slope = (pull - root) * (1 - decay) / (1 - ratio * decay)
    integral = (pull - root) * dt - 2 * np.log((1 - ratio * decay) / (1 - ratio))
    return slope / sigma**2, kappa * integral / sigma**2


def return_transform(p, u):
    """The characteristic function of a return from the stationary law."""
    jump = np.exp(1j * u * p.jump_mean - (u * p.jump_sd) ** 2 / 2)
    result = np.exp(1j * u * p.mu * DT + p.jump_rate * DT * (jump - 1))
    for kappa, theta, sigma in np.column_stack([p.kappa, p.theta, p.sigma]):
        pull, source = kappa - 1j * p.rho * sigma * u, 1j * u * p.beta - u**2 / 2
        slope, integral = riccati(kappa, sigma, pull, source, DT)
        shape = 2 * kappa * theta / sigma**2
        result = result * np.exp(theta * integral) * (1 - slope * theta / shape) ** -shape
    return result


def fine_paths(returns, p, paths=60_000, parts=60):
    """Importance-sample small Euler steps, which share no algebra with the package."""
    rng, h = np.random.default_rng(0), DT / parts
    kappa, theta, sigma = (np.reshape(x, (-1, 1)) for x in (p.kappa, p.theta, p.sigma))
    shape = 2 * kappa * theta / sigma**2
    v = rng.gamma(shape, theta / shape, (len(kappa), paths))
    weights, ends, integrals, jumped, jumps = np.ones(paths), [], [], [], []
    for y in returns:
        integral, shock = np.zeros_like(v), 0
        for _ in range(parts):
            move = np.sqrt(v * h) * rng.standard_normal(v.shape)
            integral, shock = integral + v * h, shock + move[0]
            v = np.abs(v + kappa * (theta - v) * h + sigma * move)
        total = integral.sum(axis=0)
        mean = p.mu * DT + p.beta * total + p.rho * shock
        counts = np.arange(6)[:, None]
        variance = (1 - p.rho**2) * total + counts * p.jump_sd**2
        rest = y - mean - counts * p.jump_mean
        terms = stats.poisson.pmf(counts, p.jump_rate * DT) * stats.norm.pdf(rest, 0, variance**0.5)
        shares = terms / (terms.sum(axis=0) + 1e-300)
        weights = weights * terms.sum(axis=0)
        ends.append(v)
        integrals.append(integral)
        jumped.append(1 - shares[0])
        jumps.append((shares * counts * (p.jump_mean + p.jump_sd**2 * rest / variance)).sum(axis=0))
    return weights, *map(np.array, (ends, integrals, jumped, jumps))


def fixed(p):
    if isinstance(p.kappa, float):
        return {
            k: v for k, v in asdict(p).items() if k != "model" and (p.jump_rate or "jump" not in k)
        }
    own = {f"{k}_{i + 1}": getattr(p, k)[i] for k in ("kappa", "sigma") for i in range(2)}
    own |= {k: v for k, v in asdict(p).items() if p.jump_rate and "jump" in k}
    total = sum(p.theta)
    return {"mu": p.mu, "beta": p.beta, "theta": total, "share_1": p.theta[0] / total, **own}


def fit_at(p, prices):
    model = "bates" if p.jump_rate else "heston"
    return hc.fit(
        prices, model=model, method="continuous", factors=np.size(p.kappa), priors=fixed(p), seed=1
    )


@pytest.mark.parametrize("p", [x for x in CASES if x is not TWO and not x.jump_rate])
def test_a_step_has_the_exact_laws_of_its_end_and_its_integral(p):
    steps = 100_000
    path = hc.simulate(replace(p, mu=0, beta=0), steps=steps, seed=3)
    v, integral = path.instantaneous_variance[:, 0], path.variance[1:] * DT
    scale = p.sigma**2 * -np.expm1(-p.kappa * DT) / (4 * p.kappa)
    degrees, centre = 4 * p.kappa * p.theta / p.sigma**2, v[:-1] * np.exp(-p.kappa * DT) / scale
    assert stats.kstest(stats.ncx2.cdf(v[1:] / scale, degrees, centre), "uniform").pvalue > 1e-4

    # Eq. 31 of Frühwirth-Schnatter and Sögner, given each step's start.
    def log_transform(u):
        slope, constant = riccati(p.kappa, p.sigma, p.kappa, 1j * u, DT)
        return p.theta * constant + slope * v[:-1]

    small = 0.01 / np.std(integral)
    mean, variance = log_transform(small).imag / small, -2 * log_transform(small).real / small**2
    for gaps in (integral - mean, (integral - mean) ** 2 - variance):
        assert abs(gaps.mean()) < 4 * gaps.std() / steps**0.5

    # Only those two moments are exact: the integral's shape is taken as inverse Gaussian. That errs
    # most where kappa dt is near one, by these amounts in a million steps of FAST.
    for frequency, bias in {0.5: 0.0005, 1: 0.002, 2: 0.006, 4: 0.01}.items():
        u = frequency / np.std(integral)
        gaps = np.exp(1j * u * integral) - np.exp(log_transform(u))
        assert abs(gaps.mean()) < 4 * gaps.std() / steps**0.5 + bias


def test_the_integral_moves_with_the_end_of_its_step():
    # Ito's formula makes v' - v - kappa (theta dt - h) a martingale of variance sigma² h.
    path = hc.simulate(FAST, steps=100_000, seed=4)
    v, h = path.instantaneous_variance[:, 0], path.variance[1:] * DT
    gaps = (np.diff(v) - FAST.kappa * (FAST.theta * DT - h)) ** 2 - FAST.sigma**2 * h
    assert abs(gaps.mean()) < 4 * gaps.std() / len(gaps) ** 0.5


@pytest.mark.parametrize("p", CASES, ids=IDS)
def test_a_returns_density_matches_its_characteristic_function(p):
    u = np.linspace(1e-9, 2e4, 100_001)
    transform, settings = return_transform(p, u), _core.FactorSettings(1, 18, 200_000, 1)
    for y in np.sqrt(np.sum(p.theta) * DT) * np.array([-4, -2, 0.3, 1, 4]):
        exact = np.log(np.trapezoid((transform * np.exp(-1j * u * y)).real, u) / np.pi)
        found = native_diffusion(p, DT).log_densities(np.array([y]), settings, 1, 1)[0]
        assert found[0] == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize(
    "p", [replace(JUMPY, jump_rate=0), TWO, JUMPY, TWO_JUMPY], ids=["one", "two", *IDS[6:8]]
)
def test_the_likelihood_and_the_paths_match_brute_force(p):
    returns = np.array([0.004, -0.016, 0.001, 0.012, -0.003, 0.0])
    weights, ends, integrals, jumped, jumps = fine_paths(returns, p)
    models, settings = native_diffusion(p, DT), _core.FactorSettings(1, 14, 50_000, 1)
    error = weights.std() / weights.mean() / len(weights) ** 0.5
    assert abs(models.log_densities(returns, settings, 1, 1)[0][0] - np.log(weights.mean())) < (
        4 * error + 0.02
    )
    found = models.smooth(returns, settings, 40_000, [0.5], 1)
    for name, drawn in (("instantaneous", ends), ("integrated", integrals)):
        mean, error = weighted_mean(drawn, weights)
        assert (np.abs(found[name].T - mean) < 4 * error + 0.015 * mean).all()
    sums = found["jump_probability"] * found["jump_size"]
    for own, drawn, slack in ((found["jump_probability"], jumped, 0.005), (sums, jumps, 1e-4)):
        mean, error = weighted_mean(drawn, weights)
        assert (np.abs(own - mean) < 4 * error + slack).all()


@pytest.mark.parametrize("p", [*CASES[:3], JUMPY, TWO_JUMPY], ids=[*IDS[:3], *IDS[6:8]])
def test_the_surrogate_follows_the_true_one(p):
    returns = np.diff(np.log(hc.simulate(p, steps=2000, seed=12).prices))
    model = native_diffusion(p, DT)
    true = model.log_densities(returns, _core.FactorSettings(1, 12, 4000, 0), 2000, 1)[0]
    surrogate = model.approximate_log_densities(returns, 2000, 1)[0]
    assert np.mean(true - surrogate) < 0.01 + 4 * np.std(true - surrogate) / 2000**0.5
    assert np.std(true - surrogate) < 0.25 * np.std(true)


def test_the_nodes_converge():
    p = replace(FAST, kappa=5, sigma=0.4, rho=-0.8)
    returns = np.diff(np.log(hc.simulate(p, steps=1000, seed=5).prices))
    coarse, usual, fine = (
        native_diffusion(p, DT).log_densities(returns, _core.FactorSettings(r, 25, 2, 0), 1, 1)[0][
            0
        ]
        for r in (0.5, 1, 3)
    )
    assert abs(usual - fine) < 0.02 < abs(coarse - fine)


@pytest.mark.parametrize("p", [FAST, TWO, JUMPY], ids=["one", "two", "jumps"])
def test_bands_and_residuals_are_calibrated_at_the_truth(p):
    path = hc.simulate(p, steps=3000, seed=6)
    fit = fit_at(p, path.prices)
    bands = fit.variance_bands.to_numpy()
    assert np.mean((bands[:, 0] < path.variance) & (path.variance < bands[:, 4])) == pytest.approx(
        0.9, abs=0.04
    )
    assert stats.kstest(fit.residuals, "norm").pvalue > 1e-4
    np.testing.assert_allclose(fit.integrated_variance.sum(axis=1), fit.variance * DT)
    np.testing.assert_allclose(fit.instantaneous_variance.mean(), p.theta, rtol=0.1)


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
@pytest.mark.parametrize(("nu", "factors"), [(0, 1), (0.5, 1), (1, 1), (0.8, 2)])
def test_every_update_gives_the_same_posterior(nu, factors):
    prices = hc.simulate(FAST, steps=40, seed=7).prices
    priors = {"mu": 0, "beta": Normal(0, 10), "theta": LogNormal(-4.4, 0.5)}
    if factors == 1:
        priors |= {"kappa": LogNormal(5, 0.5), "sigma": LogNormal(0, 0.4), "rho": Uniform(-0.8, 0)}
    else:
        priors |= {"kappa_1": 50, "sigma_1": 0.3, "share_1": 0.5, "kappa_2": Uniform(20, 300)}
        priors |= {"sigma_2": LogNormal(0, 0.4)}
    options = {"method": "continuous", "factors": factors, "priors": priors, "seed": 1}
    usual = hc.fit(prices, draws=2000, **options).summary().dropna()
    own = hc.fit(prices, nu=nu, draws=3000 if nu else 8000, **options).summary().dropna()
    assert (own["ess_bulk"] > 40).all()
    error = usual["sd"] * np.sqrt(1 / own["ess_bulk"] + 1 / usual["ess_bulk"])
    assert ((own["mean"] - usual["mean"]).abs() < 4.5 * error).all()
    assert ((own["sd"] - usual["sd"]).abs() < 4.5 * error).all()


def test_fast_reversion_is_recovered_where_discrete_time_is_biased_and_says_so():
    prices = hc.simulate(FAST, steps=6000, seed=8).prices
    priors = {"mu": FAST.mu, "theta": FAST.theta}
    fit = hc.fit(prices, method="continuous", priors=priors, seed=1)
    assert fit.converged
    assert isinstance(fit.params, hc.Params)
    for name, row in fit.summary().dropna().iterrows():
        assert abs(row["mean"] - getattr(FAST, name)) < 4 * row["sd"]
    assert "discrete time" not in repr(fit)
    with pytest.warns(hc.ConvergenceWarning), pytest.warns(hc.ModelWarning, match="sigma"):
        euler = hc.fit(prices, priors=priors, draws=30, seed=1)
    assert euler.params.sigma + 4 * euler.summary()["sd"]["sigma"] < FAST.sigma
    assert 'method="continuous"' in repr(euler)


def test_the_evidence_of_ordered_factors_is_the_mean_likelihood_over_their_priors():
    prices = hc.simulate(TWO, steps=60, seed=9).prices
    priors = fixed(TWO) | {"kappa_1": Uniform(20, 200), "kappa_2": Uniform(20, 200)}
    fit = hc.fit(prices, method="continuous", factors=2, priors=priors, seed=1)
    assert (fit.draws["kappa_1"] < fit.draws["kappa_2"]).all()
    returns, rng = np.diff(np.log(prices)), np.random.default_rng(0)
    heights = [
        native_diffusion(replace(TWO, kappa=pair), DT).log_densities(
            returns, _core.FactorSettings(1, 12, 500, seed), 1, 1
        )[0][0]
        for seed, pair in enumerate(np.sort(rng.uniform(20, 200, (400, 2))))
    ]
    expected = np.logaddexp.reduce(heights) - np.log(400)
    error = np.hypot(fit.log_evidence_error, np.exp(heights - expected).std() / 20)
    assert abs(fit.log_evidence - expected) < 4 * error + 0.01


def test_a_far_forecast_has_the_models_moments():
    fit = fit_at(TWO, hc.simulate(TWO, steps=100, seed=10).prices)
    ahead = fit.forecast(40, paths=20_000, scenarios=20_000)
    last = fit.instantaneous_variance.iloc[-1].to_numpy()
    kappa, theta = np.array(TWO.kappa), np.array(TWO.theta)
    expected = np.sum(theta + (last - theta) * -np.expm1(-kappa * 40 * DT) / (kappa * 40 * DT))
    assert ahead.volatility["mean"].iloc[-1] ** 2 == pytest.approx(expected, rel=0.01)
    returns = np.log(ahead.scenario_prices[:, -1] / ahead.price)
    assert returns.var() == pytest.approx(expected * 40 * DT, rel=4 * (2.2 / 20_000) ** 0.5)
    assert ahead.value_at_risk(0.95) == pytest.approx(
        -np.expm1(np.quantile(returns, 0.05)), rel=0.01
    )
    assert 0 < fit.forecast(1).value_at_risk() < ahead.value_at_risk()


def test_the_result_shows_saves_and_repeats(tmp_path, dated_prices):
    options = {"method": "continuous", "factors": 2, "priors": "published", "draws": 40, "seed": 1}
    with pytest.warns(hc.ConvergenceWarning):
        fit, again = (hc.fit(dated_prices[:150], threads=n, **options) for n in (1, 2))
    assert fit.to_frame().equals(again.to_frame())
    assert fit.draws_frame().equals(again.draws_frame())
    np.testing.assert_allclose(fit.draws["theta_1"] + fit.draws["theta_2"], fit.draws["theta"])
    assert fit.params.beta == 0
    assert hc.simulate(fit.params, steps=5).instantaneous_variance.shape == (5, 2)
    assert fit.integrated_variance.index.equals(dated_prices.index[1:150])

    fit.save(tmp_path / "two.fit")
    loaded = hc.load(tmp_path / "two.fit")
    assert loaded.to_frame().equals(fit.to_frame())
    assert repr(loaded.forecast(3)) == repr(fit.forecast(3))
    loaded.report(tmp_path / "two.html")
    assert "with 2 factors" in (tmp_path / "two.html").read_text()
    json.dumps(record(posterior_of(loaded)), allow_nan=False)
    with pytest.raises(hc.InputError, match="one factor"):
        hc.Tracker(fit)


def test_a_sigma_at_its_limit_is_reported():
    spiky = replace(TWO, kappa=(50, 3000), theta=(0.002, 0.011), sigma=(0.1, 15))
    priors = {name: value for name, value in fixed(spiky).items() if name != "sigma_2"}
    prices = hc.simulate(spiky, steps=400, seed=11).prices
    fit = hc.fit(prices, method="continuous", factors=2, priors=priors, seed=1)
    assert any("sigma_2 reaches its limit" in note for note in fit.checks().notes)


def test_a_wild_return_gets_its_true_cost():
    p = replace(FAST, sigma=1e-4, rho=0)
    returns = np.array([0.001, 20 * np.sqrt(p.theta * DT)])
    expected = stats.norm.logpdf(returns, (p.mu - p.theta / 2) * DT, np.sqrt(p.theta * DT)).sum()
    found = native_diffusion(p, DT).log_densities(returns, _core.FactorSettings(1, 12, 2, 0), 1, 1)[
        0
    ]
    assert found[0] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "svcj"}, "cannot fit model 'svcj'. Supported: 'pmmh' fits 'heston', 'bates'"),
        ({"method": "pmmh", "factors": 2}, "factors applies only to method 'continuous'"),
        ({"cutoff": 8}, "cutoff applies only to method 'fourier'"),
        ({"nu": 1.5}, "nu must be at least 0 and at most 1"),
        ({"factors": 9}, "factors must be between 1 and 4"),
        ({"particles": 100}, "needs no particles"),
        ({"factors": 2, "priors": {"rho": -0.5}}, "leverage needs one factor"),
        ({"factors": 2, "priors": {"kappa": 5}}, "did you mean 'kappa_"),
        ({"factors": 2, "priors": {"kappa_1": 9, "kappa_2": 3}}, "kappa_1 < kappa_2"),
        ({"factors": 2, "priors": {"share_1": 1.5}}, "share_1 must lie"),
        ({"factors": 2, "priors": {"sigma_1": 100}}, "sigma_1 may be at most"),
        ({"priors": {"theta": -1}}, "theta must be"),
    ],
)
def test_a_bad_request_is_named(options, message):
    prices = prices_from(0.01 * np.random.default_rng(0).standard_normal(50))
    with pytest.raises(hc.InputError, match=message):
        hc.fit(prices, **{"method": "continuous", **options})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replace(TWO, theta=0.01), "one value per factor"),
        (lambda: replace(TWO, rho=-0.5), "rho=0"),
        (lambda: replace(TWO, sigma=(1, np.nan)), "sigma must be a finite number"),
        (lambda: replace(TWO, sigma=[1, [2, 3]]), "sigma must be a finite number"),
        (lambda: hc.simulate(TWO, scheme="euler"), "scheme must be one of 'exact'"),
        (lambda: hc.simulate(TWO, v0=0.01), "values in v0"),
        (lambda: hc.simulate(replace(FAST, kappa=1e200)), "too extreme"),
        (lambda: hc.log_likelihood([1, 2, 3], TWO), "only for one Heston factor"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(hc.InputError, match=message):
        make()
