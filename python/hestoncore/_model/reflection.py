"""How much the Euler step's reflection at zero adds to the variance."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from hestoncore import _core
from hestoncore._base.lazy import special
from hestoncore._model.params import Params, native_model

_STEPS = 200_000
#: Above this Feller ratio and below this kappa dt, reflection adds under 2%.
_SAFE_FELLER, _SAFE_PULL = 1.2, 0.05


@lru_cache(maxsize=64)
def inflation(kappa: float, theta: float, sigma: float, dt: float) -> float:
    """Return the share by which the long-run mean of the variance exceeds theta.

    A step to ``v < 0`` gains ``2 |v|``. In the long run the drift takes that away again, so
    ``kappa dt (mean - theta) = E[gain]``, which is averaged over one long path.
    """
    if sigma == 0 or (2 * kappa * theta > _SAFE_FELLER * sigma**2 and kappa * dt < _SAFE_PULL):
        return 0.0
    model = native_model(Params(mu=0, kappa=kappa, theta=theta, sigma=sigma, rho=0), dt, theta)
    variance = _core.simulate(model, _STEPS, 0)["variance"]
    sd = sigma * np.sqrt(np.maximum(variance, 1e-30 * theta) * dt)
    z = (variance + kappa * (theta - variance) * dt) / sd
    gain = 2 * sd * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * special.ndtr(-z))
    return float(gain.mean()) / (kappa * dt * theta)
