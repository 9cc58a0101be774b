"""Measurements on one core. Each runs in a fresh process that is pinned to it."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

import hestoncore as hc
from bench.speed.problem import BATES, DT, HESTON, PRICES, RETURNS
from bench.speed.stopwatch import race, seconds
from hestoncore import _core
from hestoncore._model.params import native_model

_filter = partial(hc.kernels.particle_filter, dt=DT, seed=1, threads=1)


def filters() -> dict[str, float]:
    """Return nanoseconds per particle-step at 1,000 particles."""
    from bench.speed import peer_filters as peer

    times = race(
        {
            "hestoncore": partial(_filter, RETURNS, HESTON),
            "hestoncore, Bates": partial(_filter, RETURNS, BATES),
            "pypomp": peer.pypomp_filter(1000),
            "pypomp, adaptive": peer.pypomp_filter(1000, thresh=0.5),
            "particles": partial(peer.particles_filter, 1000, ESSrmin=1),
            "particles, adaptive": partial(peer.particles_filter, 1000),
            "NumPy": partial(hc.reference.particle_filter, RETURNS, HESTON, dt=DT, seed=1),
            "pure Python": partial(peer.pure_python, 1000, RETURNS.tolist()),
        }
    )
    return {name: time * 1e6 / len(RETURNS) for name, time in times.items()}


def own_filter() -> float:
    return race({"": partial(_filter, RETURNS, HESTON)}, 20)[""]


def by_model() -> dict[str, float]:
    svcj = replace(BATES, variance_jump_mean=0.04, jump_slope=-0.3)
    models = {"Heston": HESTON, "Bates": BATES, "SVCJ": svcj}
    return race({name: partial(_filter, RETURNS, params) for name, params in models.items()}, 20)


def learning() -> dict[str, float]:
    """Return a pass's time over a fit's, and a late update's over an early one's."""
    hc.fit(PRICES[:200], seed=1)
    fit = np.mean([hc.fit(PRICES, seed=seed, threads=1).seconds for seed in range(2)])
    whole = seconds(partial(hc.learn, PRICES, seed=1, threads=1))
    # Simulated prices keep the posterior, and so the grid, much the same at both lengths.
    prices = hc.simulate(HESTON, steps=3100, seed=1).prices
    learners = {n: hc.learn(prices[:n], seed=1, threads=1) for n in (300, 3000)}
    updates = {n: [] for n in learners}
    for k in range(100):
        for n, learner in learners.items():
            updates[n].append(seconds(partial(learner.update, prices[n + k], threads=1)))
    return {"pass": whole / fit, "update": np.median(updates[3000]) / np.median(updates[300])}


def spot_variance() -> float:
    """Return the estimator's time over that of NumPy's real FFT, at 2^19 prices."""
    prices = hc.simulate(HESTON, steps=2**19 - 1, dt=2**-19, seed=1).prices
    own = partial(hc.spot_variance, prices, dt=2**-19)
    times = race({"own": own, "fft": partial(np.fft.rfft, prices)}, 20)
    return times["own"] / times["fft"]


def mean_path() -> dict[str, float]:
    """Return the seconds for 20 sweeps. Firm priors keep the recipe from degenerating."""
    warnings.simplefilter("ignore", hc.ConvergenceWarning)
    priors = hc.priors.Conjugate.from_guess(BATES, dt=DT, confidence=20_000)
    options = {"priors": priors, "draws": 20, "chains": 1, "particles": 1000, "seed": 1}
    fit = partial(hc.fit, PRICES, model="bates", method="mean_path", **options)
    return race({backend: partial(fit, backend=backend) for backend in ("native", "numpy")}, 2)


def default_fit() -> dict[str, float]:
    """Return the mean over eight seeds, after a short fit has paid for the imports."""
    hc.fit(PRICES[:200], seed=1)
    fits = [hc.fit(PRICES, seed=seed, threads=1) for seed in range(8)]
    return {
        "ess": float(np.mean([fit.summary()["ess_bulk"].min() for fit in fits])),
        "seconds": float(np.mean([fit.seconds for fit in fits])),
    }


def likelihoods() -> dict[str, tuple[float, float]]:
    """Return each estimator's mean squared error against the finest grid, and its seconds."""
    from bench.speed.peer_filters import particles_filter

    data, model = _core.Observations(RETURNS, {}), native_model(HESTON, DT)
    exact = _core.grid_filter(data, model, _core.Grid(32, 40))["log_densities"].sum()

    def guided(count: int) -> float:
        return hc.particle_filter(PRICES, HESTON, particles=count, guided=True).log_likelihood

    estimators = {
        **{f"hestoncore, guided, {n:,}": partial(guided, n) for n in (256, 4096)},
        **{f"particles, {n:,}": partial(particles_filter, n) for n in (1024, 8192)},
        **{f"particles, QMC, {n:,}": partial(particles_filter, n, qmc=True) for n in (1024, 8192)},
    }
    results = {}
    for name, estimate in estimators.items():
        values: list[float] = []
        best = min(seconds(lambda e=estimate, v=values: v.append(e())) for _ in range(10))
        results[name] = float(np.mean((np.array(values) - exact) ** 2)), best
    return results


def by_particles() -> dict[int, float]:
    """Return nanoseconds per particle-step, with about the same work at each size."""
    counts = (128, 256, 1000, 4096, 10_000, 100_000, 1_000_000)
    steps = {n: min(len(RETURNS), 10**8 // n) for n in counts}
    times = race({n: partial(_filter, RETURNS[: steps[n]], HESTON, particles=n) for n in counts}, 3)
    return {n: times[n] * 1e9 / (n * steps[n]) for n in counts}


def by_length() -> dict[str, float]:
    """Return how many times longer ten times the data takes."""
    long = hc.simulate(HESTON, steps=10 * len(RETURNS), seed=1).prices
    series = {"long": long, "short": long[: len(PRICES)]}
    returns = {name: np.diff(np.log(prices)) for name, prices in series.items()}
    filtered = race({name: partial(_filter, y, HESTON) for name, y in returns.items()})
    hc.fit(PRICES[:200], seed=1)
    fitted = {
        name: sum(hc.fit(prices, seed=seed, threads=1).seconds for seed in range(2))
        for name, prices in series.items()
    }
    return {"filter": filtered["long"] / filtered["short"], "fit": fitted["long"] / fitted["short"]}
