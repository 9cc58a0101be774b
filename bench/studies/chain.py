"""Draw the picture of a calibration, for docs/calibration.md."""

import hestoncore as hc
from bench.publish import DOCS

if __name__ == "__main__":
    hc.calibrate(hc.demo_chain(), seed=1).plot().savefig(DOCS / "chain.png", dpi=85)
