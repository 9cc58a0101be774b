"""Write the figures of docs/performance.md: all, or those of the `PARTS` that are named."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import matplotlib.pyplot as plt

import hestoncore as hc
from bench.publish import DOCS, machine, publish, table
from bench.speed import (
    book,
    corners,
    fits,
    morning,
    one_core,
    options,
    pricing,
    reading,
    whole_machine,
)

PAGE = "performance.md"
#: Seconds for each form of the NUTS model.
NUTS_BUDGET = {"centred": 300, "non-centred": 120}


def pinned(function: Callable[..., Any], *arguments: object, isa: str = "") -> Any:
    core = {min(os.sched_getaffinity(0))}
    with (
        patch.dict(os.environ, OMP_NUM_THREADS="1", HESTONCORE_ISA=isa),
        ProcessPoolExecutor(1, get_context("spawn"), os.sched_setaffinity, (0, core)) as workers,
    ):
        return workers.submit(function, *arguments).result()


def samplers() -> dict[str, dict[str, float]]:
    from bench.speed.peer_nuts import effective_draws

    runs = {f"NUTS, {f}": pinned(effective_draws, f, limit) for f, limit in NUTS_BUDGET.items()}
    return {"hestoncore": pinned(one_core.default_fit), **runs}


def best(figures: dict[str, float], *prefixes: str, pick: Callable[..., float] = max) -> float:
    return pick(value for name, value in figures.items() if name.startswith(prefixes))


def plot(filters: dict[str, float], rates: dict[str, float]) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.2, 3.2), layout="constrained")
    panels = (left, filters, "ns per particle-step"), (right, rates, "effective draws a second")
    for axes, figures, label in panels:
        shown = {name: value for name, value in figures.items() if value > 0}
        colours = ["C0" if name.startswith("hestoncore") else "0.7" for name in shown]
        bars = axes.barh(list(shown), list(shown.values()), color=colours, log=True)
        axes.margins(x=0.3)
        axes.bar_label(bars, [f"{float(f'{value:.3g}'):,g}" for value in shown.values()], padding=3)
        axes.set(xlabel=label, xlim=(min(shown.values()) / 3, None))
        axes.invert_yaxis()
    figure.savefig(DOCS / "performance.png", dpi=100)


def times(figures: dict[str, float]) -> list[tuple[str, str]]:
    return [(name, f"{float(f'{x:.3g}'):,.12g}x") for name, x in figures.items()]


def peers() -> None:
    filters, recipe = pinned(one_core.filters), pinned(one_core.mean_path)
    errors, runs = pinned(one_core.likelihoods), samplers()

    rates = {name: run["ess"] / run["seconds"] for name, run in runs.items()}
    merit = {name: 1 / (error * time) for name, (error, time) in errors.items()}
    own, peer = filters["hestoncore"], best(filters, "pypomp", "particles", "NumPy", pick=min)
    ratios = {
        "Plain filter, 1,000 particles, against the fastest peer": peer / own,
        "The same against pure Python": filters["pure Python"] / own,
        '`"mean_path"` with jumps, against `backend="numpy"`': recipe["numpy"] / recipe["native"],
        "Default fit, effective draws a second, against NUTS": (
            rates["hestoncore"] / best(rates, "NUTS")
        ),
        "Log-likelihood, 1 / (error² x time), against `particles`": (
            best(merit, "hestoncore") / best(merit, "particles")
        ),
    }
    names = ", ".join(f"{p} {version(p)}" for p in ("pypomp", "particles", "numpyro", "jax"))
    publish(PAGE, "machine", f"{machine()}; {names}.")
    publish(PAGE, "gains", table(["measure", "hestoncore is faster by"], times(ratios)))
    rows = [(name, f"{run['ess']:.0f}", f"{run['seconds']:.1f}") for name, run in runs.items()]
    publish(PAGE, "samplers", table(["sampler", "worst bulk ESS", "seconds"], rows))
    rows = [(name, f"{error**0.5:.3f}", f"{time:.3f}") for name, (error, time) in errors.items()]
    publish(PAGE, "errors", table(["estimator, particles", "RMS error", "seconds"], rows))
    plot(filters, rates)


def threads() -> None:
    gains, crowded = whole_machine.thread_gains(), whole_machine.crowded_gains()
    ratios = {
        "200,000 particles": gains["large"],
        "The default fit": gains["fit"],
        "200,000 particles, while another process holds one of two cores": crowded["large"],
        "The default fit, likewise": crowded["fit"],
        "The worst of 128, 1,000 and 16,384 particles": min(gains[n] for n in (128, 1000, 16_384)),
    }
    publish(PAGE, "threads", table(["job", "two threads over one"], times(ratios)))


def costs() -> None:
    sizes, longer = pinned(one_core.by_particles), pinned(one_core.by_length)
    models, learning = pinned(one_core.by_model), pinned(one_core.learning)
    by_isa = {isa: pinned(one_core.own_filter, isa=isa) for isa in hc.build_info().instruction_sets}
    ratios = {
        **{
            f"{name} filter over Heston filter": models[name] / models["Heston"]
            for name in ("Bates", "SVCJ")
        },
        **{
            f"Filter on {isa} over the best instruction set": time / min(by_isa.values())
            for isa, time in list(by_isa.items())[:-1]
        },
        "Filter at ten times the length": longer["filter"],
        "Default fit at ten times the length": longer["fit"],
        "Time per particle, worst over best from 128 to a million": (
            max(sizes.values()) / min(sizes.values())
        ),
        "Default learner over default fit": learning["pass"],
        "A learner's update without a refit, at ten times the length": learning["update"],
        "`spot_variance` over `numpy.fft.rfft`, 2^19 prices": pinned(one_core.spot_variance),
        "`import hestoncore` over `import numpy`": whole_machine.import_ratio(),
    }
    memory = {
        "Default fit": "hc.fit(PRICES, seed=1)",
        "Default fit, 44,000 simulated five-minute returns": (
            "dt = DT / 288; hc.fit(hc.simulate(hc.Params(mu=0, kappa=2000, theta=0.01, sigma=6, "
            "rho=0), steps=44_000, dt=dt, seed=1).prices, dt=dt, seed=1)"
        ),
        "`spot_variance`, ten million prices": (
            "hc.spot_variance(hc.simulate(HESTON, steps=10**7, dt=1e-7, seed=1).prices, dt=1e-7)"
        ),
        "Filter, a million particles": "hc.particle_filter(PRICES[:50], HESTON, particles=10**6)",
    }

    publish(PAGE, "costs", table(["measure", "time ratio"], times(ratios)))
    peaks = [(name, f"{whole_machine.peak_megabytes(code):.0f}") for name, code in memory.items()]
    publish(PAGE, "memory", table(["whole process", "peak MB"], peaks))
    figure, axes = plt.subplots(figsize=(4.5, 2.8), layout="constrained")
    axes.semilogx(list(sizes), list(sizes.values()), "o-")
    axes.set(xlabel="particles", ylabel="ns per particle-step", ylim=(0, None))
    figure.savefig(DOCS / "particles.png", dpi=100)


PARTS = {
    "fits": fits.main,
    "corners": corners.main,
    "stochvol": lambda: pinned(corners.stochvol),
    "threads": threads,
    "peers": peers,
    "costs": costs,
    "book": book.main,
    "morning": morning.main,
    "options": options.main,
    "pricing": lambda: pinned(pricing.main),
    "reading": reading.main,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
