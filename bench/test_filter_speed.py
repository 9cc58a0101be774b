"""The kernels beside their NumPy twins. Run with ``make microbench``."""

import numpy as np
import pytest

import hestoncore as hc

DT = 1 / 252
HESTON = {"mu": 0.09, "kappa": 8, "theta": 0.028, "sigma": 0.57, "rho": -0.74}
MODELS = {
    "heston": hc.Params(**HESTON),
    "bates": hc.Params(**HESTON, jump_rate=2, jump_mean=-0.02, jump_sd=0.03),
}
RETURNS = np.diff(np.log(hc.simulate(MODELS["bates"], steps=2520, seed=1).prices))

pytestmark = pytest.mark.parametrize("module", [hc.kernels, hc.reference], ids=["native", "numpy"])


@pytest.mark.parametrize("model", MODELS)
def test_plain_filter(benchmark, module, model):
    benchmark.group = f"plain filter, {model}, 1,000 particles"
    run = benchmark(module.particle_filter, RETURNS, MODELS[model], dt=DT, seed=1, threads=1)
    assert np.isfinite(run.log_likelihood)


def test_published_filter(benchmark, module):
    benchmark.group = "published filter with jumps, 1,000 particles"
    options = {"dt": DT, "seed": 1, "threads": 1, "jumps": module.JumpProposal(0.15, -0.02, 0.03)}
    path = benchmark(module.mean_path_filter, np.exp(RETURNS), MODELS["heston"], **options)
    assert (path.variance > 0).all()


def test_connected_resampler(benchmark, module):
    benchmark.group = "connected resampler, 4,000 values"
    values, weights, uniforms = np.random.default_rng(1).random((3, 4000))
    assert len(benchmark(module.resample_connected, values, weights, uniforms)) == 4000
