"""Draw the picture of docs/pricing.md, from the example on that page."""

import re
from typing import Any

import matplotlib.pyplot as plt

from bench.publish import DOCS


def main() -> None:
    names: dict[str, Any] = {}
    exec(re.findall(r"```python\n(.*?)```", (DOCS / "pricing.md").read_text(), re.DOTALL)[0], names)
    figure, axes = plt.subplots(figsize=(5.5, 3), layout="constrained")
    axes.fill_between(names["strikes"], names["low"], names["high"], alpha=0.25, label="90% band")
    axes.plot(names["strikes"], names["centre"], label="posterior mean")
    axes.axvline(names["prices"].iloc[-1], color="0.6", linewidth=0.8, label="last price")
    axes.set(xlabel="strike", ylabel="implied volatility")
    axes.yaxis.set_major_formatter("{x:.1%}")
    axes.legend(frameon=False)
    figure.savefig(DOCS / "smile.png", dpi=100)


if __name__ == "__main__":
    main()
