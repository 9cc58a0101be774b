"""The experiments of Gruszka and Szwabiński, over many paths. They give no time step: 0.01 fits."""

from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import hestoncore as hc
from bench.publish import DOCS, publish, table
from bench.studies import for_each

DT, STEPS, PATHS = 0.01, 300, 30
HESTON = hc.Params(mu=0.1, kappa=1, theta=0.05, sigma=0.01, rho=-0.5)
BATES = replace(HESTON, jump_rate=1, jump_mean=-0.8, jump_sd=0.2)
TRUTH = dict(list(vars(BATES).items())[:8])
MOVED = replace(BATES, kappa=6, sigma=0.3, rho=0.5)
#: Their Table 2, with the sign of rho restored.
PUBLISHED = (0.09829, 1.2190, 0.0493, 0.0108, -0.4379, 1.3349, -0.9651, 0.2298)
TABLE_1 = hc.priors.Conjugate.table1()


def path(params: hc.Params, seed: int) -> hc.Simulation:
    return hc.simulate(params, steps=STEPS, dt=DT, v0=params.theta, seed=seed)


def recipe(params: hc.Params, seed: int, **options: Any) -> hc.Fit | None:
    """Return None if the recipe degenerates."""
    options = {"priors": TABLE_1, "draws": 100, "model": "bates", **options}
    prices = path(params, seed).prices
    try:
        return hc.fit(prices, method="mean_path", dt=DT, chains=1, seed=seed, threads=1, **options)
    except hc.FitError:
        return None


def default(params: hc.Params, seed: int, model: str = "bates") -> hc.Fit:
    return hc.fit(path(params, seed).prices, model=model, dt=DT, seed=seed, threads=1)


def with_theta(theta: float) -> hc.priors.Conjugate:
    """Move Table 1's prior mean of theta."""
    persistence = TABLE_1.variance.mean[1]
    variance = TABLE_1.variance._replace(mean=(theta * (1 - persistence), persistence))
    return replace(TABLE_1, variance=variance)


def experiments(seed: int) -> dict[str, hc.Fit | None]:
    def heston(theta: float, params: hc.Params = HESTON, **options: Any) -> hc.Fit | None:
        return recipe(params, seed, model="heston", priors=with_theta(theta), **options)

    return {
        "recipe": recipe(BATES, seed),
        "default": default(BATES, seed),
        "recipe, truth moved": recipe(MOVED, seed),
        "default, truth moved": default(MOVED, seed),
        "exact prior, 10 sweeps": heston(0.05, draws=10),
        "doubled prior, 10 sweeps": heston(0.1, draws=10),
        "exact prior, 500 sweeps": heston(0.05, draws=500),
        "doubled prior, 500 sweeps": heston(0.1, draws=500),
        "doubled prior, 5% filtered": heston(0.1, draws=500, filter_share=0.05),
        "default method": default(HESTON, seed, "heston"),
        "sigma 0.01": heston(0.05),
        "sigma 0.1": heston(0.05, replace(HESTON, sigma=0.1)),
    }


def spread(values: list[float]) -> str:
    return "{1:.3g} ({0:.2g} to {2:.2g})".format(*np.quantile(values, (0.1, 0.5, 0.9)))


def write_tables(fits: dict[str, list[hc.Fit]], found: str) -> None:
    def column(label: str) -> list[str]:
        means = [spread([getattr(f.params, name) for f in fits[label]]) for name in TRUTH]
        return [*means, str(len(fits[label]))]

    names = [*TRUTH, "paths finished"]
    columns = [*TRUTH.values(), ""], [*PUBLISHED, 1], column("recipe"), column("default")
    header = ["", "truth", "published", "`mean_path`", "default"]
    text = table(header, zip(names, *columns, strict=True))
    moved = (
        [*(getattr(MOVED, name) for name in TRUTH), ""],
        *map(column, ["recipe, truth moved", "default, truth moved"]),
    )
    rows = [row for row in zip(names, *moved, strict=True) if row[0] in ("kappa", "sigma", "rho")]
    text += "\n\n" + table(["", "truth, moved", "`mean_path`", "default"], rows)
    rows = [
        (label, spread([f.params.theta for f in fits[label]]), len(fits[label]))
        for label in list(fits)[4:10]
    ]
    text += "\n\n" + table(["Figures 4 and 5", "theta, truly 0.05", "paths finished"], rows)
    rows = [
        (label, spread([f.draws["kappa"].std() for f in fits[label]]), len(fits[label]))
        for label in list(fits)[10:]
    ]
    text += "\n\n" + table(["Figure 6", "spread of the kappa draws", "paths finished"], rows)
    publish("validation.md", "recipe", f"{text}\n\n{found}")


def draw_figures(fits: dict[str, list[hc.Fit]]) -> None:
    figure, panels = plt.subplots(3, 4, figsize=(12, 7), layout="constrained")
    for axes, (name, truth) in zip(panels[:2].flat, TRUTH.items(), strict=True):
        draws = {
            k: np.concatenate([f.draws[name].ravel() for f in fits[k]]) for k in list(fits)[:2]
        }
        low, high = np.quantile(
            np.concatenate([*(x[:: len(x) // 900] for x in draws.values())]), (0.03, 0.9)
        )
        for label, x in draws.items():
            heights, edges = np.histogram(x, np.linspace(min(low, truth), max(high, truth), 40))
            axes.stairs(heights / heights.max(), edges, label=label)
        axes.axvline(truth, color="k", linestyle=":", label="truth")
        axes.set(title=f"Figure 3: {name}", yticks=[])
    panels[0, 0].legend()
    jumps, sweeps, shares, kappas = panels[2]
    one = max(fits["recipe"], key=lambda fit: fit.params.jump_rate)
    ratios = np.exp(one.log_returns)
    jumps.plot(ratios, label="observed")
    jumps.plot(ratios * (1 + one.jump_probability * np.expm1(-one.jump_size)), label="neutralised")
    for label in list(fits)[4:8]:
        sweeps.ecdf([fit.params.theta for fit in fits[label]], label=label)
    for label in list(fits)[7:9]:
        shares.plot(np.median([f.draws["theta"][0] for f in fits[label]], axis=0), label=label)
    for label in list(fits)[10:]:
        draws = np.concatenate([fit.draws["kappa"][0] for fit in fits[label]])
        kappas.hist(draws, 40, range=(0, 3), histtype="step", label=label)
    titles = "2: price ratios", "4: theta over paths", "5: median theta by sweep", "6: kappa draws"
    for axes, title in zip(panels[2], titles, strict=True):
        axes.set_title(f"Figure {title}")
        axes.legend(fontsize=7)
    figure.savefig(DOCS / "recipe.png", dpi=90)


def main() -> None:
    runs = for_each(experiments, range(PATHS))
    fits = {label: [run[label] for run in runs if run[label]] for label in runs[0]}
    sentences = []
    for label in ("recipe", "default"):
        real = np.concatenate([path(BATES, fit.seed).jumps != 0 for fit in fits[label]])
        flagged = np.concatenate([fit.jump_probability > 0.5 for fit in fits[label]])
        sentences.append(
            f"The {label} finds {np.sum(real & flagged)} of {real.sum()} jumps, with "
            f"{np.sum(flagged & ~real)} false alarms."
        )
    write_tables(fits, " ".join(sentences))
    draw_figures(fits)


if __name__ == "__main__":
    main()
