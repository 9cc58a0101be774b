"""Bayesian estimation of the Heston and Bates models from a price history.

``hestoncore.fit(prices)`` is the place to start.
"""

from hestoncore import kernels, priors, reference
from hestoncore._backtest import Backtest, backtest
from hestoncore._build import __version__, build_info
from hestoncore._compare import compare
from hestoncore._diffusion import Diffusion
from hestoncore._errors import ConvergenceWarning, DataWarning, FitError, InputError
from hestoncore._filtering import FilterRun, log_likelihood, particle_filter
from hestoncore._fit import fit
from hestoncore._fit_many import fit_many
from hestoncore._forecast import Forecast
from hestoncore._learn import learn
from hestoncore._learner import Learner
from hestoncore._load import load
from hestoncore._maximum_likelihood import MaximumLikelihood, maximum_likelihood
from hestoncore._params import Params
from hestoncore._portfolio import Portfolio
from hestoncore._reading import demo_prices, read_prices
from hestoncore._result import Fit
from hestoncore._series import prices_from_returns
from hestoncore._simulate import Simulation, simulate
from hestoncore._spot_variance import SpotVariance, spot_variance
from hestoncore._tracker import Tracker

__all__ = [
    "Backtest",
    "ConvergenceWarning",
    "DataWarning",
    "Diffusion",
    "FilterRun",
    "Fit",
    "FitError",
    "Forecast",
    "InputError",
    "Learner",
    "MaximumLikelihood",
    "Params",
    "Portfolio",
    "Simulation",
    "SpotVariance",
    "Tracker",
    "__version__",
    "backtest",
    "build_info",
    "compare",
    "demo_prices",
    "fit",
    "fit_many",
    "kernels",
    "learn",
    "load",
    "log_likelihood",
    "maximum_likelihood",
    "particle_filter",
    "prices_from_returns",
    "priors",
    "read_prices",
    "reference",
    "simulate",
    "spot_variance",
]
