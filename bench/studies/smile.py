"""Draw the picture of the smiles, from their example in docs/pricing.md."""

import re
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import hestoncore as hc
from bench.publish import DOCS


def main() -> None:
    names: dict[str, Any] = {"hc": hc}
    page = (DOCS / "pricing.md").read_text()
    exec(re.findall(r"## From a price history.*?```python\n(.*?)```", page, re.DOTALL)[0], names)
    pricer = names["fitted"]
    strikes = pricer.spot * np.linspace(0.7, 1.3, 61)
    figure, axes = plt.subplots(figsize=(5.5, 3), layout="constrained")
    for label, years in {"one month": 1 / 12, "one year": 1}.items():
        axes.fill_between(strikes, *pricer.band(strikes, years), alpha=0.2)
        axes.plot(strikes, pricer.volatility(strikes, years), label=label)
    axes.axvline(pricer.spot, color="0.6", linewidth=0.8, label="last price")
    axes.set(xlabel="strike", ylabel="implied volatility")
    axes.yaxis.set_major_formatter("{x:.0%}")
    axes.legend(frameon=False)
    figure.savefig(DOCS / "smile.png", dpi=100)


if __name__ == "__main__":
    main()
