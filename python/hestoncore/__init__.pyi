from . import kernels, priors, reference
from ._base.build import __version__, build_info
from ._base.errors import (
    ConvergenceWarning,
    DataWarning,
    FitError,
    InputError,
    ModelWarning,
)
from ._book.backtest import BookBacktest, backtest_book
from ._book.book import Book
from ._book.positions.read import read_positions
from ._book.scenarios import Scenarios
from ._fit.backtest import Backtest, backtest
from ._fit.compare import compare
from ._fit.estimators.maximum_likelihood import MaximumLikelihood, maximum_likelihood
from ._fit.fit import fit
from ._fit.many.fit_many import fit_many
from ._fit.many.fits import Fits, Portfolio
from ._fit.result import Fit
from ._learn.learner import Learner, learn
from ._load import load
from ._market.daily import daily_bars
from ._market.prices.read import demo_prices, read_bars, read_prices
from ._market.returns import prices_from_returns
from ._model.diffusion import Diffusion
from ._model.filters.filtering import FilterRun, log_likelihood, particle_filter
from ._model.filters.spot_variance import SpotVariance, spot_variance
from ._model.params import Params
from ._model.simulate import Simulation, simulate
from ._risk.forecast import Forecast
from ._risk.tracker import Tracker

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
    "Fits",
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
