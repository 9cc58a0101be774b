"""Whatever array a kernel gets, it gives a finite answer or an InputError."""

import numpy as np
from hypothesis import given, strategies as st
from hypothesis.extra import numpy as npst

import hestoncore as hc
from hestoncore import kernels
from support import DT, HESTON

PRIORS = hc.priors.Conjugate.from_guess(HESTON, dt=DT)


def vectors(low=None, high=None, size=None):
    return npst.arrays(float, size or st.integers(1, 20), elements=st.floats(low, high))


anything = st.one_of(
    npst.arrays(npst.scalar_dtypes(), npst.array_shapes(min_dims=0, min_side=0)),
    vectors(),
    vectors(1e-300, 1e300, 6),
    vectors(1e-300, 1e300, 5),
    vectors(0, 1, 5),
    vectors(0.5, 2, 5).map(lambda x: x[::-1]),
)
scale = st.floats(-12, 4).map(lambda power: 10**power)
params = st.builds(
    hc.Params,
    mu=st.floats(-1e3, 1e3),
    kappa=st.floats(1e-9, 251),
    theta=scale,
    sigma=scale,
    rho=st.floats(-1, 1, exclude_min=True, exclude_max=True),
    jump_rate=st.just(0) | st.floats(0, 251),
    jump_mean=st.floats(-5, 5),
    jump_sd=st.just(0) | scale,
    variance_jump_mean=st.just(0) | scale,
    jump_slope=st.floats(-1e3, 9e-5),
)
schemes = st.sampled_from(["connected", "systematic", "stratified", "multinomial"])


def finite(result):
    parts = result if isinstance(result, tuple) else (result,)
    return all(np.isfinite(part).all() for part in parts)


def answer(call):
    try:
        return call()
    except hc.InputError:
        return None


def kernel_calls(a, b, c):
    return [
        lambda: kernels.particle_filter(a, HESTON, dt=DT, seed=1, particles=19),
        lambda: kernels.mean_path_filter(a, HESTON, dt=DT, seed=1, particles=19),
        lambda: kernels.mean_path_filter(
            a, HESTON, dt=DT, seed=1, particles=19, jumps=kernels.JumpProposal(0.2, -0.1, 0.1)
        ),
        lambda: kernels.resample_connected(a, b[: len(a)] if np.ndim(a) and np.ndim(b) else b, c),
        lambda: kernels.resample_systematic(a, 1.0),
        lambda: kernels.resample_stratified(a, b),
        lambda: kernels.resample_multinomial(a, b),
        lambda: kernels.update_drift(PRIORS.drift, a, b, dt=DT),
        lambda: kernels.update_variance(PRIORS.variance, a, dt=DT),
        lambda: kernels.update_leverage(PRIORS.leverage, a, b, dt=DT, mu=0, kappa=1, theta=1),
    ]


@given(anything, anything, anything)
def test_no_array_breaks_a_kernel(a, b, c):
    answers = map(answer, kernel_calls(a, b, c))
    assert all(found is None or finite(found) for found in answers)


@given(vectors(0.5, 2, 5), vectors(1e-3, 1, 6), vectors(0, 1))
def test_no_kernel_refuses_usable_arrays(ratios, variance, uniforms):
    assert all(finite(call()) for call in kernel_calls(ratios, variance, uniforms))


@given(
    vectors(-3, 3), params, st.integers(2, 70), schemes, st.sampled_from([0, 0.5, 1]), st.booleans()
)
def test_filtered_values_stay_in_range(returns, p, particles, resampler, below, auxiliary):
    options = {"resampler": resampler, "resample_below": below, "auxiliary": auxiliary}
    run = answer(
        lambda: kernels.particle_filter(returns, p, dt=DT, seed=1, particles=particles, **options)
    )
    # The only refusal is of a number that is a million times its unit.
    unit = (p.theta * DT) ** 0.5
    push = p.jump_slope * p.variance_jump_mean
    sizes = [*(returns - p.mu * DT), p.sigma * DT, p.jump_mean, p.jump_sd, push * (p.jump_rate > 0)]
    largest = max(np.abs(sizes).max() / unit, p.variance_jump_mean * (p.jump_rate > 0) / p.theta)
    if run is None:
        assert largest > 0.999e6
        return
    assert finite(run)
    assert (run.variance > 0).all()
    assert ((run.jump_probability >= 0) & (run.jump_probability <= 1 + 1e-6)).all()


@given(vectors(0.9, 1.1, 8), vectors(0.01, 0.1, 9), st.integers(1, 7))
def test_regressing_in_two_parts_equals_regressing_at_once(ratios, variance, cut):
    whole = kernels.update_drift(PRIORS.drift, ratios, variance, dt=DT)
    part = kernels.update_drift(PRIORS.drift, ratios[:cut], variance[: cut + 1], dt=DT)
    np.testing.assert_allclose(
        kernels.update_drift(part, ratios[cut:], variance[cut:], dt=DT), whole
    )
    whole = kernels.update_variance(PRIORS.variance, variance, dt=DT)
    part = kernels.update_variance(PRIORS.variance, variance[: cut + 1], dt=DT)
    both = kernels.update_variance(part, variance[cut:], dt=DT)
    np.testing.assert_allclose(both.mean, whole.mean, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(both[2:], whole[2:])
