"""Draw the picture of the smile, from its example in docs/continuous-time.md."""

import re
from typing import Any

import matplotlib.pyplot as plt

from bench.publish import DOCS


def main() -> None:
    names: dict[str, Any] = {}
    page = (DOCS / "continuous-time.md").read_text()
    exec(re.findall(r"## Pricing options.*?```python\n(.*?)```", page, re.DOTALL)[0], names)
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
