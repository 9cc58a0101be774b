"""Prior distributions, for ``hestoncore.fit(prices, priors={name: prior})``.

A prior is in its parameter's own annualised units, and is cut off at the parameter's limits. A
plain number in place of a prior fixes the parameter.
"""

from hestoncore._model.conjugate import Conjugate
from hestoncore._model.priors import Beta, Gamma, InverseGamma, LogNormal, Normal, Prior, Uniform

__all__ = ["Beta", "Conjugate", "Gamma", "InverseGamma", "LogNormal", "Normal", "Prior", "Uniform"]
