"""Bayesian estimation of the Heston and Bates models from a price history.

``hestoncore.fit(prices)`` is the place to start.
"""

import lazy_loader

# A broken extension fails here, and not at the first fit.
from hestoncore._base.build import __version__ as __version__

# Each name of ``__init__.pyi`` loads when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
