"""Every learner on the design of Soane's Table 3.1."""

import time

import numpy as np

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

TRUTH = {"mu": 0.1, "theta": 0.2, "kappa": 5, "sigma": 0.4}
JUMPS = {"jump_rate": 4, "jump_mean": -0.1, "jump_sd": 0.1}
PUBLISHED = 0.1006, 0.2062, 4.4625, 0.3910
SEEDS, DT = 16, 0.001
CASES = [
    *((method, "known") for method in ("storvik", "particle_learning")),
    *((m, "hidden") for m in ("uniform", "liu_west", "storvik", "particle_learning", "ibis")),
]


def run(seed: int) -> list[tuple[np.ndarray, bool, float]]:
    path = hc.simulate(hc.Params(**TRUTH, **JUMPS, rho=0), steps=5000, dt=DT, seed=seed)
    results = []
    for method, states in CASES:
        options = {"priors": {"rho": 0}}
        if states == "known":
            options = {
                "priors": {"rho": 0, **JUMPS},
                "variance": path.variance,
                "jumps": path.jumps,
            }
        started = time.process_time()
        learner = hc.learn(
            path.prices,
            model="bates",
            method=method,
            dt=DT,
            particles=1000,
            seed=seed,
            threads=1,
            **options,
        )
        summary = learner.summary().loc[[*TRUTH, *JUMPS], ["mean", "5%", "95%"]].to_numpy()
        results.append((summary, learner.collapsed, time.process_time() - started))
    return results


def main() -> None:
    errors = (f"{abs(x - truth):.2g}" for x, truth in zip(PUBLISHED, TRUTH.values(), strict=True))
    rows = [["his one run, known", *errors, *[""] * 5]]
    for (method, states), runs in zip(
        CASES, zip(*for_each(run, range(SEEDS)), strict=True), strict=True
    ):
        summaries, collapsed, seconds = zip(*runs, strict=True)
        sound, cells = SEEDS - sum(collapsed), []
        for truth, (mean, low, high) in zip(
            {**TRUTH, **JUMPS}.values(), np.transpose(summaries, (1, 2, 0)), strict=True
        ):
            error = np.sqrt(np.mean((mean - truth) ** 2))
            covered = f", {np.sum((low < truth) & (truth < high))}/{sound}" if sound else ""
            cells.append(f"{error:.2g}{covered}" if error > 1e-12 else "")
        rows.append([f"`{method}`, {states}", *cells, sum(collapsed), f"{np.mean(seconds):.1f}"])
    names = [f"{name} = {value}" for name, value in {**TRUTH, **JUMPS}.items()]
    publish("validation.md", "learning", table(["", *names, "collapsed", "CPU seconds"], rows))


if __name__ == "__main__":
    main()
