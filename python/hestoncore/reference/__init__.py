"""The functions of `hestoncore.kernels` in readable NumPy, with the same signatures.

They use the same random numbers for the same seed, so the two agree up to the kernels' single
precision. `threads` is accepted and ignored. `european_price` is the twin of `Pricer.price`.
"""

from hestoncore._model.kernel_types import (
    DriftBelief,
    Filtered,
    JumpProposal,
    LeverageBelief,
    MeanPath,
    VarianceBelief,
)
from hestoncore.reference._filters import mean_path_filter, particle_filter
from hestoncore.reference._prices import european_price
from hestoncore.reference._regressions import update_drift, update_leverage, update_variance
from hestoncore.reference._resamplers import (
    resample_connected,
    resample_multinomial,
    resample_stratified,
    resample_systematic,
)

__all__ = [
    "DriftBelief",
    "Filtered",
    "JumpProposal",
    "LeverageBelief",
    "MeanPath",
    "VarianceBelief",
    "european_price",
    "mean_path_filter",
    "particle_filter",
    "resample_connected",
    "resample_multinomial",
    "resample_stratified",
    "resample_systematic",
    "update_drift",
    "update_leverage",
    "update_variance",
]
