from . import kernels, priors, reference
from ._api.backtest import Backtest, backtest
from ._api.book import Book
from ._api.book_backtest import BookBacktest, backtest_book
from ._api.compare import compare
from ._api.fit import fit
from ._api.fit_many import fit_many
from ._api.forecast import Forecast
from ._api.learner import Learner, learn
from ._api.load import load
from ._api.portfolio import Portfolio
from ._api.result import Fit
from ._api.scenarios import Scenarios
from ._api.tracker import Tracker
from ._base.build import __version__, build_info
from ._base.errors import (
    ConvergenceWarning,
    DataWarning,
    FitError,
    InputError,
    ModelWarning,
)
from ._data.daily import daily_bars
from ._data.positions.read import read_positions
from ._data.reading.prices import demo_prices, read_bars, read_prices
from ._data.returns import prices_from_returns
from ._estimators.maximum_likelihood import MaximumLikelihood, maximum_likelihood
from ._filters.filtering import FilterRun, log_likelihood, particle_filter
from ._filters.spot_variance import SpotVariance, spot_variance
from ._models.diffusion import Diffusion
from ._models.params import Params
from ._models.simulate import Simulation, simulate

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
