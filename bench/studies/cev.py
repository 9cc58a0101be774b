"""The noise's power on the S&P 500, from the file that ``PRICES`` names, beside a published one."""

import os

import hestoncore as hc
from bench.publish import publish, table


def main() -> None:
    prices = hc.read_prices(os.environ["PRICES"], start="2007", end="2022-11-07")
    peak = hc.maximum_likelihood(prices, model="heston+cev")
    gamma = hc.fit(prices, model="heston+cev", seed=1).draws["gamma"]
    cells = [
        "0.78 ± 0.035",
        f"{peak.params.gamma:.2f} ± {peak.standard_errors['gamma']:.3f}",
        f"{gamma.mean():.2f} ± {gamma.std():.3f}",
    ]
    header = "", "SVDNF", "maximum likelihood", "posterior"
    publish("validation.md", "cev", table(header, [["gamma", *cells]]))


if __name__ == "__main__":
    main()
