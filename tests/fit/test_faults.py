"""Interruption, forks, threads and limits."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import hestoncore as hc
from hestoncore._fit import fit as fitting
from support import DT, HESTON, log_returns


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A background job starts with SIGINT ignored, and Python then installs no handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupt_at(monkeypatch, words, times):
    @contextmanager
    def bar(_):
        seen = []

        def report(stage, _):
            seen.extend([stage] * (words in stage))
            if words in stage and len(seen) == times:
                signal.raise_signal(signal.SIGINT)

        yield report

    monkeypatch.setattr(fitting, "progress_bar", bar)


@pytest.mark.parametrize(
    ("method", "words", "times"),
    [
        ("pmmh", "Sampling", 2),
        ("gibbs", "Sampling", 20),
        ("mean_path", "sweep", 4),
        ("continuous", "Sampling", 2),
    ],
)
def test_ctrl_c_keeps_the_draws(monkeypatch, dated_prices, method, words, times):
    interrupt_at(monkeypatch, words, times)
    with pytest.warns(hc.ConvergenceWarning) as caught:
        fit = hc.fit(dated_prices, method=method, draws=100_000, seed=1)
    assert "interrupted" in str(caught[0].message)
    assert not fit.complete
    assert not fit.converged
    assert 2 <= fit.draws["kappa"].shape[1] < 100_000
    assert (fit.variance > 0).all()


@pytest.mark.parametrize("method", ["pmmh", "continuous", "fourier"])
@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
def test_ctrl_c_while_smoothing_loses_nothing(monkeypatch, tmp_path, method):
    steps, dt = (2100, 1e-5) if method == "fourier" else (100, DT)
    prices = hc.simulate(HESTON, steps=steps, dt=dt, seed=1).prices
    options = {"method": method, "dt": dt, "draws": 30, "seed": 1}
    whole = hc.fit(prices, **options)
    interrupt_at(monkeypatch, "Smoothing", 1)
    cut = hc.fit(prices, **options)
    assert not cut.complete
    cut.save(tmp_path / "a.fit")
    for fit in (cut, hc.load(tmp_path / "a.fit")):
        assert fit.draws_frame().equals(whole.draws_frame())
        assert fit.to_frame().equals(whole.to_frame())
        assert repr(fit.forecast(2, paths=2000)) == repr(whole.forecast(2, paths=2000))


def test_ctrl_c_before_any_draw_is_passed_on(monkeypatch, dated_prices):
    interrupt_at(monkeypatch, "Warming", 1)
    with pytest.raises(KeyboardInterrupt):
        hc.fit(dated_prices)


def run_python(code):
    prelude = (
        "import os, signal, numpy as np, hestoncore as hc\n"
        "p = hc.Params(mu=0, kappa=4, theta=0.04, sigma=0.5, rho=0)\n"
        "def run(steps):\n"
        "    y = np.full(steps, 0.01)\n"
        "    options = dict(dt=0.004, seed=1, particles=50_000, threads=2)\n"
        "    return hc.kernels.particle_filter(y, p, **options)[0]\n"
    )
    command = [sys.executable, "-c", prelude + code]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_a_signal_stops_the_core_in_a_run_that_would_take_hours():
    code = (
        "signal.signal(signal.SIGALRM, signal.default_int_handler); signal.alarm(1)\n"
        "try: run(40_000_000)\n"
        "except KeyboardInterrupt: print('stopped', np.isfinite(run(5)))"
    )
    assert run_python(code) == "stopped True\n"


def test_a_child_forked_after_threads_works():
    code = (
        "before = run(5)\n"
        "if os.fork() == 0:\n"
        "    signal.alarm(60); os._exit(7 if run(5) == before else 1)\n"
        "print(os.waitstatus_to_exitcode(os.wait()[1]))"
    )
    assert run_python(code) == "7\n"


def test_python_threads_do_not_disturb_each_other(dated_prices):
    def fit(seed):
        return hc.fit(dated_prices[:150], seed=seed % 2).draws["sigma"]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(fit, range(4)))
    for seed in (0, 1):
        alone = fit(seed)
        np.testing.assert_array_equal(together[seed], alone)
        np.testing.assert_array_equal(together[seed + 2], alone)


def test_limits_are_refused_before_allocating(dated_prices):
    vast = np.broadcast_to(0.01, 10**12)
    calls = [
        lambda: hc.simulate(HESTON, steps=10**12),
        lambda: hc.particle_filter(dated_prices, HESTON, particles=10**12),
        lambda: hc.fit(dated_prices, particles=10**7),
        lambda: hc.fit(dated_prices, method="gibbs", particles=1000),
        lambda: hc.fit(dated_prices, draws=10**12),
        lambda: hc.kernels.particle_filter(vast, HESTON, dt=DT, seed=1),
        lambda: hc.kernels.resample_systematic(vast, 0.5),
        lambda: hc.kernels.particle_filter(
            log_returns(HESTON, 5), HESTON, dt=DT, seed=1, threads=10**6
        ),
    ]
    for call in calls:
        with pytest.raises(hc.InputError, match=r"between|at most"):
            call()
