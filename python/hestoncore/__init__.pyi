from . import kernels as kernels, priors as priors, reference as reference
from ._base.build import __version__ as __version__, build_info as build_info
from ._base.errors import (
    ConvergenceWarning as ConvergenceWarning,
    DataWarning as DataWarning,
    FitError as FitError,
    InputError as InputError,
    ModelWarning as ModelWarning,
)
from ._book.backtest import BookBacktest as BookBacktest, backtest_book as backtest_book
from ._book.book import Book as Book
from ._book.positions.read import read_positions as read_positions
from ._book.scenarios import Scenarios as Scenarios
from ._fit.backtest import Backtest as Backtest, backtest as backtest
from ._fit.compare import compare as compare
from ._fit.estimators.maximum_likelihood import (
    MaximumLikelihood as MaximumLikelihood,
    maximum_likelihood as maximum_likelihood,
)
from ._fit.fit import fit as fit
from ._fit.many.fit_many import fit_many as fit_many
from ._fit.many.fits import Fits as Fits, Portfolio as Portfolio
from ._fit.result import Fit as Fit
from ._learn.learner import Learner as Learner, learn as learn
from ._load import load as load
from ._market.daily import daily_bars as daily_bars
from ._market.known.event_tables import read_events as read_events
from ._market.prices.read import (
    demo_prices as demo_prices,
    read_bars as read_bars,
    read_prices as read_prices,
)
from ._market.returns import prices_from_returns as prices_from_returns
from ._model.diffusion import Diffusion as Diffusion
from ._model.filters.filtering import (
    FilterRun as FilterRun,
    log_likelihood as log_likelihood,
    particle_filter as particle_filter,
)
from ._model.filters.spot_variance import (
    SpotVariance as SpotVariance,
    spot_variance as spot_variance,
)
from ._model.params import Params as Params
from ._model.simulate import Simulation as Simulation, simulate as simulate
from ._morning.result import Morning as Morning
from ._morning.run import morning as morning
from ._options.calibration.calibrate import calibrate as calibrate
from ._options.calibration.result import Calibration as Calibration
from ._options.chains.demo import demo_chain as demo_chain
from ._options.chains.read import read_chain as read_chain
from ._options.implied import implied_volatility as implied_volatility
from ._options.pricer import Paths as Paths, Pricer as Pricer
from ._risk.forecast import Forecast as Forecast
from ._risk.tracker import Tracker as Tracker
