import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import hestoncore as hc

both = pytest.mark.parametrize("module", [hc.kernels, hc.reference], ids=["native", "numpy"])


def equation_72(v, values, weights):
    order = np.argsort(values)
    x, w, n = values[order], weights[order] / weights.sum(), len(values)
    if v <= x[0] or v > x[-1]:
        return float(v > x[-1])
    j = np.searchsorted(x, v) - 1
    part = (v - x[j]) / (x[j + 1] - x[j])
    if j == 0:
        return part * (w[0] + w[1] / 2)
    top = w[j + 1] if j == n - 2 else w[j + 1] / 2
    return w[:j].sum() + w[j] / 2 + part * (w[j] / 2 + top)


@both
def test_connected_draws_follow_equation_72(module):
    rng = np.random.default_rng(0)
    values, weights = rng.gamma(2, size=7), rng.random(7)
    draws = module.resample_connected(values, weights, rng.random(20_000))
    cdf = np.vectorize(lambda v: equation_72(v, values, weights))
    assert stats.kstest(draws, cdf).pvalue > 1e-4
    plain = values[module.resample_multinomial(weights, rng.random(20_000))]
    assert stats.kstest(plain, cdf).pvalue < 1e-10


@pytest.mark.parametrize("count", [1, 2, 3, 100, 5000, 70_000])
def test_twins_agree_on_the_same_uniforms(count):
    rng = np.random.default_rng(count)
    values = rng.standard_cauchy(count).round(3)
    weights = rng.random(count) * (rng.random(count) < 0.7)
    weights[0] = 1
    u = rng.random(count)
    np.testing.assert_allclose(
        hc.kernels.resample_connected(values, weights, u),
        hc.reference.resample_connected(values, weights, u),
        rtol=1e-7,
        atol=1e-9,
    )
    for name, points in [("systematic", u[0]), ("stratified", u), ("multinomial", u)]:
        native, numpy = (getattr(m, f"resample_{name}") for m in (hc.kernels, hc.reference))
        np.testing.assert_array_equal(native(weights, points), numpy(weights, points))


@both
def test_ties_zero_weights_and_one_dominant_weight(module):
    u = np.linspace(0, 1, 9)
    assert (module.resample_connected([2, 2, 2], [1, 5, 1], u) == 2).all()
    np.testing.assert_allclose(
        module.resample_connected([0, 1, 2, 4, 9], [0, 0, 1e300, 0, 0], u),
        np.interp(u, [0, 0.5, 1], [1, 2, 4]),
    )
    assert (module.resample_multinomial([0, 0, 5e-324, 0], u) == 2).all()


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=50).filter(any), st.floats(0, 0.999))
def test_systematic_offspring_are_within_one_of_their_expectation(weights, uniform):
    counts = np.bincount(hc.kernels.resample_systematic(weights, uniform), minlength=len(weights))
    expected = len(weights) * np.array(weights) / sum(weights)
    assert (np.abs(counts - expected) < 1 + 1e-9).all()
    assert not counts[expected == 0].any()


@given(
    st.lists(
        st.tuples(st.floats(allow_nan=False, allow_infinity=False), st.floats(0, 1e308)),
        min_size=1,
        max_size=40,
    ).filter(lambda pairs: any(w for _, w in pairs))
)
def test_connected_quantiles_rise_and_stay_in_range(pairs):
    values, weights = np.array(pairs).T
    found = hc.kernels.resample_connected(values, weights, np.linspace(0, 1, 33))
    assert (found[1:] >= found[:-1]).all()
    assert values.min() <= found[0] <= found[-1] <= values.max()


@both
@pytest.mark.parametrize(
    ("values", "weights", "uniforms", "message"),
    [
        ([1, 2], [0, 0], [0.5], "all zero"),
        ([1, 2], [1, -1], [0.5], r"weights\[1\]"),
        ([1, np.nan], [1, 1], [0.5], r"values\[1\]"),
        ([1, 2], [1], [0.5], "expected 2, but got 1"),
        ([1, 2], [1, 1], [1.5], r"uniforms\[0\]"),
        ([[1, 2]], [1, 1], [0.5], "one dimension"),
    ],
)
def test_bad_input_is_named(module, values, weights, uniforms, message):
    with pytest.raises(hc.InputError, match=message):
        module.resample_connected(values, weights, uniforms)
