"""Simulation-based calibration of the default method, and of the one in continuous time.

Parameters are drawn from fixed priors, and a series from them. If the fit is right, the truth's
rank among the draws is uniform. The planted error fits with a time step 20% too long.
"""

import math
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import hestoncore as hc
from bench.publish import DOCS, publish, table
from bench.studies import for_each
from hestoncore._model.catalogue import discrete_spec

SERIES, STEPS, DT = 120, 500, 1 / 252
#: Each prior, and the same law in SciPy, which draws the truth.
PRIORS = {
    "mu": (hc.priors.Normal(0.05, 0.1), stats.norm(0.05, 0.1)),
    "kappa": (hc.priors.LogNormal(math.log(6), 0.5), stats.lognorm(0.5, scale=6)),
    "theta": (hc.priors.LogNormal(math.log(0.04), 0.5), stats.lognorm(0.5, scale=0.04)),
    "sigma": (hc.priors.LogNormal(math.log(0.5), 0.4), stats.lognorm(0.4, scale=0.5)),
    "rho": (hc.priors.Beta(3, 7), stats.beta(3, 7, loc=-1, scale=2)),
    "jump_rate": (hc.priors.Gamma(4, 1), stats.gamma(4)),
    "jump_mean": (hc.priors.Normal(-0.03, 0.02), stats.norm(-0.03, 0.02)),
    "jump_sd": (hc.priors.LogNormal(math.log(0.04), 0.4), stats.lognorm(0.4, scale=0.04)),
    "variance_jump_mean": (
        hc.priors.LogNormal(math.log(0.04), 0.5),
        stats.lognorm(0.5, scale=0.04),
    ),
    "jump_slope": (hc.priors.Normal(-0.2, 0.2), stats.norm(-0.2, 0.2)),
}
PART_PRIORS = {
    "gamma": (hc.priors.Uniform(0.6, 1.1), stats.uniform(0.6, 0.5)),
    "tail": (hc.priors.Uniform(0.1, 0.6), stats.uniform(0.1, 0.5)),
    "skew": (hc.priors.Normal(-0.3, 0.3), stats.norm(-0.3, 0.3)),
    # The level is high, since a simulated range is cut off at the return itself.
    "range_level": (hc.priors.Normal(2, 0.3), stats.norm(2, 0.3)),
    "realized_level": (hc.priors.Normal(0, 0.5), stats.norm(0, 0.5)),
    **{
        f"{part}_{name}": (hc.priors.LogNormal(math.log(x), 0.3), stats.lognorm(0.3, scale=x))
        for part, share in (("range", 1), ("realized", 0.3))
        for name, x in (("noise", 0.4), ("share", share))
    },
}
KNOWN_PRIORS = {
    "event_scale": (hc.priors.LogNormal(math.log(6), 0.8), stats.lognorm(0.8, scale=6)),
    "event_after": (hc.priors.LogNormal(math.log(1.3), 0.4), stats.lognorm(0.4, scale=1.3)),
    "implied_power": (hc.priors.Normal(0.7, 0.3), stats.norm(0.7, 0.3)),
}
#: What the truth and the fit share, and the truth's pattern, which the fit must estimate.
FIXED = {
    **{"event_share": 0.02, "pattern_power": 1, "implied_level": 0.25, "implied_spread": 0.3},
    **{"implied_kappa": 20, "implied_leverage": -0.7, "implied_noise": 1.7},
}
HOURS = {"10:00": 1.4, "11:00": 0.7, "12:00": 0.4, "13:00": 0.4, "14:00": 0.5, "15:00": 0.6}
HOURS |= {"16:00": 1, "night": 3}
WEEK = {"Mon": 1.4, "Tue": 1, "Wed": 0.8, "Thu": 0.9, "Fri": 0.9}
CEV_SIGMA = hc.priors.LogNormal(math.log(1.3), 0.4), stats.lognorm(0.4, scale=1.3)
CASES = {
    "Heston": ("heston", DT, "pmmh"),
    "Bates": ("bates", DT, "pmmh"),
    "SVCJ": ("svcj", DT, "pmmh"),
    "continuous Bates": ("bates", DT, "continuous"),
    "cev, tails": ("heston+cev+tails", DT, "pmmh"),
    "all four parts": ("heston+cev+tails+range+realized", DT, "pmmh"),
    "known scales": ("heston+events+seasonal+implied", DT / 7, "pmmh"),
    "continuous, known": ("heston+events+seasonal", DT, "continuous"),
    "planted error": ("heston", 1.2 * DT, "pmmh"),
}


def ranks(model: str, dt: float, method: str, seed: int) -> tuple[dict[str, float], bool]:
    laws = PRIORS | PART_PRIORS | KNOWN_PRIORS | ({"sigma": CEV_SIGMA} if "cev" in model else {})
    every = discrete_spec(model).names
    names, fixed = [x for x in every if x in laws], {k: x for k, x in FIXED.items() if k in every}
    rng = np.random.default_rng([len(names), seed])
    truth = {name: laws[name][1].rvs(random_state=rng) for name in names}
    scheme = "exact" if method == "continuous" else "euler"
    params = hc.Params(**truth, **fixed, pattern=(HOURS if dt < DT else WEEK) if fixed else None)
    path = hc.simulate(params, steps=STEPS, dt=min(dt, DT), scheme=scheme, seed=seed)
    priors = {name: laws[name][0] for name in names} | fixed
    fit = hc.fit(
        path.bars,
        model=model,
        method=method,
        dt=dt,
        events=path.events,
        priors=priors,
        seed=seed,
        threads=1,
    )
    return {name: float(np.mean(fit.draws[name] < truth[name])) for name in names}, fit.converged


def main() -> None:
    figure, panels = plt.subplots(
        1, len(CASES), figsize=(15, 2.6), sharey=True, layout="constrained"
    )
    names, columns = [*PRIORS, *PART_PRIORS, *KNOWN_PRIORS], []
    band, even = stats.kstwo.ppf(0.99, SERIES), (np.arange(SERIES) + 0.5) / SERIES
    for axes, (label, case) in zip(panels, CASES.items(), strict=True):
        found, converged = zip(*for_each(partial(ranks, *case), range(SERIES)), strict=True)
        cells = {}
        for name in found[0]:
            x = np.sort([own[name] for own in found])
            covered = np.mean((x > 0.05) & (x < 0.95))
            cells[name] = f"{covered:.0%}, {stats.kstest(x, 'uniform').pvalue:.2g}"
            axes.plot(x, even - x, linewidth=0.8)
        axes.axhspan(-band, band, color="0.9")
        axes.set(title=label, xlabel="rank")
        columns.append([*(cells.get(name, "") for name in names), f"{sum(converged)} of {SERIES}"])
        print(label, columns[-1], flush=True)
    panels[0].set_ylabel("share below, less the rank")
    figure.savefig(DOCS / "calibration.png", dpi=85)
    lines = zip([*names, "converged"], *columns, strict=True)
    publish("validation.md", "calibration", table(["", *CASES], lines))


if __name__ == "__main__":
    main()
