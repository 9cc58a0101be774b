"""The lattice's likelihood, against the grid's in double precision."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import hestoncore as hc
from hestoncore import _core
from hestoncore._fit.likelihoods.lattice import LatticeSurface
from hestoncore._market.screening import fittable
from hestoncore._model.filters import grid
from hestoncore._model.params import native_models, observations, spec_of, values_of
from hestoncore._model.space import discrete_space
from support import BATES, DT, HESTON, SVCJ, log_returns, prices_from

RANGE = {"range_level": 0.3, "range_noise": 0.4, "range_share": 1.0}
MODELS = {
    "heston": HESTON,
    "bates": BATES,
    "svcj": SVCJ,
    "near zero": replace(HESTON, sigma=1.2),
    "nearly constant": replace(HESTON, sigma=0.02),
    "nearly one shock": replace(HESTON, rho=-0.99),
    "parts": replace(HESTON, gamma=1.1, sigma=3, tail=0.3, skew=-0.4, **RANGE),
}


def on_lattice(data, models, steps, resolution=2, depth=20, threads=1):
    depths = np.full(steps, float(depth))
    return _core.lattice_log_densities(data, models, resolution, depths, steps, threads)


def models_of(*params):
    rows = [values_of(p) for p in params]
    return native_models({k: np.ravel([row[k] for row in rows]) for k in rows[0]}, DT)


@pytest.mark.parametrize("name", MODELS)
def test_each_steps_density_is_the_grids(name):
    params = MODELS[name]
    made = hc.simulate(params, steps=300, seed=1)
    series = fittable(made.bars if name == "parts" else made.prices, None)[0]
    data, model = observations(series, spec_of(params)), models_of(params)
    # Near zero variance the grid converges far more slowly than the lattice. It errs by up to 0.025
    # at a resolution of 8, and its error falls as the square of the spacing.
    resolution = 32 if name == "near zero" else 8
    exact = _core.grid_log_densities(data, model, _core.Grid(resolution, 25), 1)
    found = on_lattice(data, model, 300, 4)
    np.testing.assert_allclose(found, exact, atol=0.02)
    assert found.sum() == pytest.approx(exact.sum(), abs=0.05)


@pytest.mark.parametrize("name", ["bates", "svcj"])
def test_merging_unlikely_jumps_costs_little_at_a_fits_resolution(name):
    data, model = _core.Observations(log_returns(MODELS[name], 600), {}), models_of(MODELS[name])
    exact = _core.grid_log_densities(data, model, _core.Grid(8, 25), 1)
    assert on_lattice(data, model, 600, 1.5).sum() == pytest.approx(exact.sum(), abs=0.12)


def test_a_lane_is_not_moved_by_its_neighbours_or_the_threads():
    data = _core.Observations(log_returns(HESTON, 200), {})
    crowd = [replace(HESTON, sigma=x, theta=0.002 / x) for x in np.geomspace(0.01, 3, 40)]
    rows = on_lattice(data, models_of(*crowd, HESTON), 200)
    np.testing.assert_allclose(rows[-1], on_lattice(data, models_of(HESTON), 200)[0], atol=1e-3)
    np.testing.assert_array_equal(rows, on_lattice(data, models_of(*crowd, HESTON), 200, threads=3))


@pytest.mark.parametrize("base", [HESTON, SVCJ])
def test_absurd_parameters_give_a_number_or_nothing(base):
    rng, returns = np.random.default_rng(0), log_returns(HESTON, 12)
    returns[[3, 4, 8]] = 0, 0, -0.7
    values = {k: np.full(48, x, float).ravel() for k, x in values_of(base).items()}
    for name in ("theta", "sigma", "kappa"):
        values[name] = values[name] * 10 ** rng.uniform(-7, 2 if name == "kappa" else 5, 48)
    rows = on_lattice(_core.Observations(returns, {}), native_models(values, DT), 12, 0.5, 60)
    assert (rows < 1e3).all()
    assert np.isfinite(rows).all(axis=1).any()


def test_a_variance_that_overflows_stays_within_the_table():
    data = _core.Observations(np.tile([0.001, -0.002, 1.5, 0.7, -0.1, -0.35], 3), {})
    wild = [
        replace(HESTON, sigma=x, gamma=1.5, theta=4e-4, rho=rho)
        for x in np.geomspace(1e3, 1e15, 100)
        for rho in (-0.7, 0.999)
    ]
    for params in wild:
        assert (on_lattice(data, models_of(params), 18, 1.5, 24) < 1e3).all()
    assert (on_lattice(data, models_of(*wild), 18, 1.5, 24) < 1e3).all()


@pytest.mark.filterwarnings("ignore::hestoncore.DataWarning")
def test_only_the_steps_before_a_crash_are_followed_deeper():
    params = replace(HESTON, sigma=0.2)
    returns = log_returns(params, 1500)
    returns[1000] = -0.25
    series = fittable(prices_from(returns), None)[0]
    surface = LatticeSurface(series, discrete_space("heston", None, series), 1)
    point = surface.space.points(vars(params))[None]
    shallow = surface(point, 0, 0)
    surface.prepare(point[0])
    surface.refine(point)
    assert surface(point, 0, 0) == pytest.approx(grid.log_likelihood(series, params), abs=0.1)
    assert abs(shallow - surface(point, 0, 0)) > 1
    assert surface.depths[999] > 40 > np.median(surface.depths)


@pytest.mark.filterwarnings("ignore::hestoncore.DataWarning")
def test_the_lattice_is_refined_where_the_variance_sits_at_zero():
    params = replace(HESTON, sigma=1.5, kappa=2)
    returns = log_returns(HESTON, 3000) * np.where(np.arange(3000) % 300 < 260, 1, 0.03)
    series = fittable(prices_from(returns), None)[0]
    surface = LatticeSurface(series, discrete_space("heston", None, series), 1)
    points = surface.space.points(vars(params)) + np.random.default_rng(0).normal(0, 0.15, (16, 5))
    finest = on_lattice(surface.data, surface.models(points), 3000, 12, 30).sum(axis=1)
    before = np.std(surface(points, 0, 0) - finest)
    surface.refine(points)
    assert np.std(surface(points, 0, 0) - finest) < 0.15 < before


@pytest.mark.parametrize("first", [1e-3, 1e-4, 1e-5])
def test_a_tiny_first_return_is_resolved_where_the_variance_piles_up_at_zero(first):
    params = replace(HESTON, mu=0, sigma=2.0)
    returns = np.append(first, np.tile([0.01, -0.01], 20))
    data = observations(fittable(prices_from(returns), None)[0], spec_of(params))
    shape = 2 * params.kappa * params.theta / params.sigma**2
    variances = np.geomspace(1e-14, 20, 5000)
    joint = stats.gamma.pdf(variances, shape, scale=params.theta / shape)
    joint *= stats.norm.pdf(first, -variances * DT / 2, np.sqrt(variances * DT))
    exact = np.log(integrate.trapezoid(joint * variances, np.log(variances)))
    assert on_lattice(data, models_of(params), 41)[0, 0] == pytest.approx(exact, abs=0.03)
