"""Where the fit in discrete time departs from that in continuous time, and what it says of it."""

import math
from functools import partial

import numpy as np

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each
from hestoncore._base.errors import collecting
from hestoncore._fit.filtered import shifts
from hestoncore._fit.result import posterior_of

SERIES, THETA = 8, 0.035
#: The Feller ratio, kappa dt, and the number of returns.
DESIGNS = [
    *((feller, 0.02, 3500) for feller in (6, 2.2, 1.4, 0.7, 0.35)),
    *((1.4, pull, 3500) for pull in (0.005, 0.1, 0.4)),
    *((0.7, 0.02, steps) for steps in (250, 1000)),
]
NAMES = "mu", "kappa", "theta", "sigma", "rho"


def gaps(feller: float, pull: float, steps: int, seed: int) -> list[float]:
    kappa = 252 * pull
    sigma = math.sqrt(2 * kappa * THETA / feller)
    truth = hc.Params(mu=0.08, kappa=kappa, theta=THETA, sigma=sigma, rho=-0.75)
    prices = hc.simulate(truth, steps=steps, scheme="exact", seed=seed).prices
    with collecting() as warned:
        fit = hc.fit(prices, seed=seed, threads=1)
    other = hc.fit(prices, method="continuous", priors=fit.priors, seed=seed, threads=1)
    true = [(other.draws[k].mean() - fit.draws[k].mean()) / fit.draws[k].std() for k in NAMES]
    said = [shifts(posterior_of(fit))[name] for name in NAMES]
    noted = any("bias this fit" in note for note in fit.checks().notes)
    return [*true, np.abs(np.subtract(said, true)).max(), noted, any("bias" in x for x in warned)]


def main() -> None:
    rows = []
    for design in DESIGNS:
        *means, miss, noted, warned = np.mean(
            for_each(partial(gaps, *design), range(SERIES)), axis=0
        )
        counts = (round(SERIES * share) for share in (noted, warned))
        rows.append([*design, *(f"{x:+.1f}" for x in means), f"{miss:.1f}", *counts])
    header = "Feller ratio", "kappa dt", "returns", *NAMES, "summary errs by", "noted", "warned"
    publish("continuous-studies.md", "departure", table(header, rows))


if __name__ == "__main__":
    main()
