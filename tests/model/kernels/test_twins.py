"""The C++ filters against their NumPy twins, on the same random numbers."""

import inspect
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import hestoncore as hc
from support import BATES, DT, HESTON, SVCJ, log_returns


def test_the_twin_is_a_drop_in():
    assert {*hc.kernels.__all__, "european_price"} == set(hc.reference.__all__)
    for name in hc.kernels.__all__:
        native, numpy = getattr(hc.kernels, name), getattr(hc.reference, name)
        assert inspect.signature(native) == inspect.signature(numpy)


@pytest.mark.parametrize("params", [HESTON, BATES], ids=["heston", "bates"])
@pytest.mark.parametrize("resampler", ["connected", "systematic", "stratified", "multinomial"])
@pytest.mark.parametrize(("particles", "v0"), [(1000, None), (5001, 0.09)])
def test_plain_filter(params, resampler, particles, v0):
    returns = log_returns(params, 120)
    options = {"dt": DT, "seed": 5, "particles": particles, "resampler": resampler, "v0": v0}
    native = hc.kernels.particle_filter(returns, params, **options)
    numpy = hc.reference.particle_filter(returns, params, **options)
    # Rounding can move one particle to a neighbouring ancestor, or across the jump threshold.
    tolerance = 3 / particles
    assert native.log_likelihood == pytest.approx(numpy.log_likelihood, abs=3 * tolerance)
    gaps = np.abs(native.variance / numpy.variance - 1)
    assert np.quantile(gaps, 0.8) < tolerance
    # Where a few particles carry the mean, one counts for more, but for less than another seed.
    others = [
        hc.kernels.particle_filter(returns, params, **options | {"seed": x}) for x in range(5)
    ]
    errors = np.std([x.variance for x in others], axis=0, ddof=1) / numpy.variance
    np.testing.assert_array_less(gaps, tolerance + errors)
    np.testing.assert_allclose(native.jump_probability, numpy.jump_probability, atol=tolerance)


@pytest.mark.parametrize("params", [HESTON, BATES, SVCJ], ids=["heston", "bates", "svcj"])
@pytest.mark.parametrize(
    ("below", "auxiliary"), [(1, False), (0, False), (0.5, False), (1, True), (0.7, True)]
)
def test_weighted_filters(params, below, auxiliary):
    returns = np.append(log_returns(params, 40), [-0.08, 0.03, 0.01])
    options = {
        "dt": DT,
        "seed": 5,
        "particles": 3001,
        "resample_below": below,
        "auxiliary": auxiliary,
    }
    native = hc.kernels.particle_filter(returns, params, **options)
    numpy = hc.reference.particle_filter(returns, params, **options)
    for mine, theirs in zip(native, numpy, strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=0.02, atol=2e-4)


@pytest.mark.parametrize("jumps", [None, hc.kernels.JumpProposal(0.15, -0.04, 0.03)])
def test_published_filter(jumps):
    ratios = np.exp(log_returns(BATES, 120))
    native = hc.kernels.mean_path_filter(ratios, HESTON, dt=DT, seed=5, jumps=jumps)
    numpy = hc.reference.mean_path_filter(ratios, HESTON, dt=DT, seed=5, jumps=jumps)
    np.testing.assert_allclose(native.variance, numpy.variance, rtol=3e-3)
    np.testing.assert_allclose(native.jump_probability, numpy.jump_probability, atol=3e-3)
    np.testing.assert_allclose(native.jump_size, numpy.jump_size, atol=3e-4)
    np.testing.assert_allclose(native.neutral_ratios, numpy.neutral_ratios, atol=1e-4)


@pytest.mark.parametrize("isa", hc.build_info().instruction_sets)
def test_every_instruction_set_of_this_machine(isa):
    def run(*arguments):
        environment = {**os.environ, "HESTONCORE_ISA": isa}
        return subprocess.run(
            [sys.executable, *arguments], env=environment, capture_output=True, text=True
        )

    assert run("-c", "import hestoncore as h; print(h.build_info()[1])").stdout.strip() == isa
    # The tests above have run on this process's own.
    if isa != hc.build_info().instruction_set:
        tests = run("-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "filter")
        assert tests.returncode == 0, tests.stdout


def test_contiguous_input_is_not_copied():
    returns = np.tile(log_returns(HESTON, 1000), 100)
    tracemalloc.start()
    hc.kernels.particle_filter(returns, HESTON, dt=DT, seed=1, particles=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < returns.nbytes / 4


def test_importing_loads_no_heavy_package():
    code = "import sys, hestoncore; print(*{'pandas', 'scipy', 'rich', 'click'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()
