"""The market's rule for American options, beside Heston's own American price."""

import numpy as np
import QuantLib as ql
from tests.quantlib_prices import INDEX, heston_process, prices_by

import hestoncore as hc
from bench.publish import publish, table

MODELS = {
    "an index": INDEX,
    "a stock": {"v0": 0.09, "kappa": 4, "theta": 0.09, "sigma": 0.8, "rho": -0.4},
}
STRIKES = np.arange(80.0, 121, 5)


def main() -> None:
    rows = []
    for name, p in MODELS.items():
        pricer = hc.Pricer(spot=100, rate=0.05, **p)
        engine = ql.FdHestonVanillaEngine(
            ql.HestonModel(heston_process(p, rate=0.05)), 200, 300, 60
        )
        for days in (30, 182, 365):
            # The grid's error is nearly the same with and without early exercise.
            own = prices_by(engine, STRIKES, days, -1, True) - prices_by(engine, STRIKES, days, -1)
            early, late = (
                pricer.price(STRIKES, days / 365, "put", x) for x in ("american", "european")
            )
            gaps = early - late - own
            worst, middle = abs(gaps).argmax(), len(STRIKES) // 2
            figures = (
                f"{own[middle]:.3f}",
                f"{gaps[middle]:+.3f}",
                f"{gaps[worst]:+.3f}, at {STRIKES[worst]:.0f}",
            )
            rows.append([name, days, *figures])
    header = [
        "model",
        "days",
        "Heston's premium at 100",
        "the rule's error there",
        "its worst error",
    ]
    publish("pricing.md", "american", table(header, rows))


if __name__ == "__main__":
    main()
