"""Recovering the parameters of paths that QuantLib's own processes made, on fine steps."""

from functools import partial

import numpy as np
import QuantLib

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

SERIES, DAYS, PARTS = 24, 3500, 48
HESTON = {"mu": 0.08, "kappa": 5, "theta": 0.035, "sigma": 0.5, "rho": -0.75}
CASES = {
    "Heston, Feller ratio 1.4": HESTON,
    "Heston, 0.35": HESTON | {"sigma": 1.0},
    "Bates, 1.4": HESTON | {"jump_rate": 2, "jump_mean": -0.04, "jump_sd": 0.04},
}


def path(p: dict[str, float], seed: int) -> np.ndarray:
    # QuantLib compensates its jumps, so its rate is the expected return.
    curves = [
        QuantLib.YieldTermStructureHandle(
            QuantLib.FlatForward(0, QuantLib.NullCalendar(), x, QuantLib.Actual365Fixed())
        )
        for x in (hc.Params(**p).expected_return, 0.0)
    ]
    shape = 2 * p["kappa"] * p["theta"] / p["sigma"] ** 2
    v0 = np.random.default_rng(seed).gamma(shape, p["theta"] / shape)
    spot = QuantLib.QuoteHandle(QuantLib.SimpleQuote(100))
    arguments = *curves, spot, v0, *(p[name] for name in list(p)[1:])
    process = (QuantLib.BatesProcess if "jump_rate" in p else QuantLib.HestonProcess)(*arguments)
    uniforms = QuantLib.UniformRandomSequenceGenerator(
        process.factors() * DAYS * PARTS, QuantLib.UniformRandomGenerator(seed + 1)
    )
    generator = QuantLib.GaussianMultiPathGenerator(
        process,
        QuantLib.TimeGrid(DAYS / 252, DAYS * PARTS),
        QuantLib.GaussianRandomSequenceGenerator(uniforms),
        False,
    )
    sample = generator.next()
    prices = sample.value()[0]
    return np.array([prices[day * PARTS] for day in range(DAYS + 1)])


def errors(truth: dict[str, float], seed: int) -> list[list[float]]:
    model = "bates" if "jump_rate" in truth else "heston"
    fit = hc.fit(path(truth, seed), model=model, method="continuous", seed=seed, threads=1)
    pairs = [(fit.draws[name], value) for name, value in truth.items()]
    return [
        [(x.mean() - y) / x.std(), 0.05 < np.mean(x < y) < 0.95, fit.converged] for x, y in pairs
    ]


def main() -> None:
    names, columns = list(CASES["Bates, 1.4"]), []
    for truth in CASES.values():
        found = np.mean(for_each(partial(errors, truth), range(SERIES)), axis=0)
        cells = [f"{error:+.1f}, {covered:.0%}" for error, covered, _ in found]
        converged = f"{SERIES * found[0, 2]:.0f} of {SERIES}"
        columns.append([*cells, *[""] * (len(names) - len(cells)), converged])
    rows = zip([*names, "converged"], *columns, strict=True)
    publish("continuous-studies.md", "quantlib", table(["", *CASES], rows))


if __name__ == "__main__":
    main()
