"""Recovery of the SVCJ model's parameters from six years of daily prices."""

from bench.publish import publish
from bench.studies.recovery import study

TRUTH = {
    **{"mu": 0.1, "kappa": 6, "theta": 0.015, "sigma": 0.25, "rho": -0.5},
    **{"jump_rate": 2, "jump_mean": -0.02, "jump_sd": 0.03},
    **{"variance_jump_mean": 0.04, "jump_slope": -0.3},
}

if __name__ == "__main__":
    publish("validation.md", "svcj", study(TRUTH, "svcj", 6, 14))
