"""Bayesian estimation of the Heston and Bates models from a price history.

``hestoncore.fit(prices)`` is the place to start.
"""

from hestoncore import kernels, priors, reference
from hestoncore._api.backtest import Backtest, backtest
from hestoncore._api.book import Book
from hestoncore._api.book_backtest import BookBacktest, backtest_book
from hestoncore._api.compare import compare
from hestoncore._api.fit import fit
from hestoncore._api.fit_many import fit_many
from hestoncore._api.forecast import Forecast
from hestoncore._api.learner import Learner, learn
from hestoncore._api.load import load
from hestoncore._api.portfolio import Portfolio
from hestoncore._api.result import Fit
from hestoncore._api.scenarios import Scenarios
from hestoncore._api.tracker import Tracker
from hestoncore._base.build import __version__, build_info
from hestoncore._base.errors import (
    ConvergenceWarning,
    DataWarning,
    FitError,
    InputError,
    ModelWarning,
)
from hestoncore._data.daily import daily_bars
from hestoncore._data.positions.read import read_positions
from hestoncore._data.reading.prices import demo_prices, read_bars, read_prices
from hestoncore._data.returns import prices_from_returns
from hestoncore._estimators.maximum_likelihood import MaximumLikelihood, maximum_likelihood
from hestoncore._filters.filtering import FilterRun, log_likelihood, particle_filter
from hestoncore._filters.spot_variance import SpotVariance, spot_variance
from hestoncore._models.diffusion import Diffusion
from hestoncore._models.params import Params
from hestoncore._models.simulate import Simulation, simulate

__all__ = [
    "Backtest",
    "Book",
    "BookBacktest",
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
    "ModelWarning",
    "Params",
    "Portfolio",
    "Scenarios",
    "Simulation",
    "SpotVariance",
    "Tracker",
    "__version__",
    "backtest",
    "backtest_book",
    "build_info",
    "compare",
    "daily_bars",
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
    "read_bars",
    "read_positions",
    "read_prices",
    "reference",
    "simulate",
    "spot_variance",
]
