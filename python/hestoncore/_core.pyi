from __future__ import annotations

import collections.abc
import enum
import typing

import numpy
import numpy.typing

class Models:
    def __init__(
        self,
        parameters: collections.abc.Mapping[str, numpy.typing.ArrayLike],
        dt: float,
        v0: float | None = None,
    ) -> None: ...
    def validate(self, with_step: bool) -> None: ...

class Observations:
    def __init__(
        self,
        log_returns: numpy.typing.ArrayLike,
        measured: collections.abc.Mapping[str, numpy.typing.ArrayLike] = {},
        known: numpy.typing.ArrayLike | None = None,
    ) -> None: ...

class Timetable:
    @staticmethod
    def read(text: bytes) -> Timetable: ...
    def __getstate__(self) -> bytes: ...
    def __init__(
        self, step: float, pause: float, sessions: numpy.typing.ArrayLike, zone: str, summer: str
    ) -> None: ...
    def __setstate__(self, arg0: bytes) -> None: ...
    def after(self, time: float, steps: int) -> float: ...
    def with_events(
        self, events: collections.abc.Sequence[tuple[int, bool, str]], now: float
    ) -> Timetable: ...
    def with_kinds(self, names: collections.abc.Sequence[str]) -> Timetable: ...
    def with_pattern(
        self,
        times: numpy.typing.ArrayLike,
        day: numpy.typing.ArrayLike,
        week: typing.Annotated[collections.abc.Sequence[float], "FixedSize(7)"],
        night: float,
        weekend: float,
    ) -> Timetable: ...
    def write(self) -> bytes: ...
    @property
    def clock(self) -> tuple[str, str]: ...
    @property
    def events(self) -> dict[str, typing.Any]: ...
    @property
    def is_daily(self) -> bool: ...
    @property
    def pattern(self) -> dict[str, typing.Any]: ...
    @property
    def sessions(self) -> list[float]: ...

class StepReader:
    def __init__(
        self,
        parts: collections.abc.Sequence[str],
        skips_unchanged: bool = False,
        timetable: Timetable | None = None,
    ) -> None: ...
    def ahead(self, horizon: int) -> dict[str, typing.Any]: ...
    def at(self, close: float | None, timetable: Timetable | None = None) -> StepReader: ...
    def is_scheduled(self, horizon: int) -> bool: ...
    def read(
        self,
        prices: numpy.typing.ArrayLike,
        columns: collections.abc.Mapping[str, numpy.typing.ArrayLike],
    ) -> dict[str, typing.Any]: ...
    def with_events(
        self, events: collections.abc.Sequence[tuple[int, bool, str]]
    ) -> StepReader: ...
    @property
    def implied_age(self) -> float: ...
    @property
    def parts(self) -> list[str]: ...
    @property
    def skips_unchanged(self) -> bool: ...
    @property
    def time(self) -> float: ...
    @property
    def timetable(self) -> Timetable | None: ...
    @property
    def unchanged(self) -> int: ...

class Grid:
    def __init__(self, resolution: float, depth: float) -> None: ...

class Resampler(enum.Enum):
    connected = ...
    multinomial = ...
    stratified = ...
    systematic = ...

class FilterSettings:
    def __init__(
        self,
        particles: int,
        resampler: Resampler,
        seed: int,
        resample_below: float = 1.0,
        auxiliary: bool = False,
    ) -> None: ...

class Guide:
    pass

class HiddenPaths:
    def __init__(
        self, log_returns: numpy.typing.ArrayLike, guide: Guide, chains: int, particles: int
    ) -> None: ...
    def move(
        self, candidates: Models, bonus: numpy.typing.ArrayLike, threads: int
    ) -> list[int]: ...
    def redraw(self, models: Models, seed: int, threads: int) -> dict[str, typing.Any]: ...
    def set(
        self, chain: int, unreflected: numpy.typing.ArrayLike, jumps: numpy.typing.ArrayLike
    ) -> None: ...

class Forecast:
    def risk(self, level: float, is_long: bool) -> dict[str, typing.Any]: ...
    def tables(self) -> dict[str, typing.Any]: ...

class Tracker:
    reader: StepReader
    @staticmethod
    def read(text: bytes) -> Tracker: ...
    def __init__(self, models: Models, particles: int, seed: int) -> None: ...
    def after(
        self,
        prices: numpy.typing.ArrayLike,
        columns: collections.abc.Mapping[str, numpy.typing.ArrayLike],
    ) -> Tracker: ...
    def copy(self) -> Tracker: ...
    def forecast(
        self, horizon: int, paths: int, scenarios: int, seed: int, threads: int
    ) -> Forecast: ...
    def surprise(self, price: float) -> float: ...
    def track_record(
        self,
        prices: numpy.typing.ArrayLike,
        columns: collections.abc.Mapping[str, numpy.typing.ArrayLike],
        levels: numpy.typing.ArrayLike,
        is_long: bool,
    ) -> dict[str, typing.Any]: ...
    def update(self, price: float) -> None: ...
    def values(self) -> dict[str, typing.Any]: ...
    def variance_draws(self, each: int) -> numpy.ndarray: ...
    def write(self) -> bytes: ...
    @property
    def current_variance(self) -> float: ...
    @property
    def dt(self) -> float: ...
    @property
    def is_continuous(self) -> bool: ...
    @property
    def jump_probability(self) -> float: ...
    @property
    def price(self) -> float | None: ...
    @property
    def variance(self) -> float: ...

class NextReturn:
    def __init__(self, tracker: Tracker) -> None: ...
    def risk(self, level: float, is_long: bool) -> dict[str, typing.Any]: ...

class Pricer:
    def __init__(
        self,
        spot: float,
        factors: collections.abc.Sequence[
            typing.Annotated[collections.abc.Sequence[float], "FixedSize(5)"]
        ],
        jumps: typing.Annotated[collections.abc.Sequence[float], "FixedSize(3)"],
        rate: collections.abc.Sequence[tuple[float, float]],
        dividend: collections.abc.Sequence[tuple[float, float]],
        cash_dividends: collections.abc.Sequence[tuple[float, float]],
        events: collections.abc.Sequence[tuple[float, float]],
    ) -> None: ...
    def discounts(self, years: numpy.typing.ArrayLike) -> numpy.typing.NDArray[numpy.float64]: ...
    def forwards(self, years: numpy.typing.ArrayLike) -> numpy.typing.NDArray[numpy.float64]: ...
    def greek_names(self) -> list[str]: ...
    def greeks(
        self,
        count: int,
        strike: numpy.typing.ArrayLike,
        years: numpy.typing.ArrayLike,
        is_put: numpy.typing.ArrayLike,
        is_american: numpy.typing.ArrayLike,
        threads: int,
    ) -> tuple[numpy.typing.NDArray[numpy.float64], int]: ...
    def mean_variances(
        self, years: numpy.typing.ArrayLike
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def paths(
        self, times: numpy.typing.ArrayLike, paths: int, seed: int, threads: int
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def prices(
        self,
        count: int,
        strike: numpy.typing.ArrayLike,
        years: numpy.typing.ArrayLike,
        is_put: numpy.typing.ArrayLike,
        is_american: numpy.typing.ArrayLike,
        threads: int,
    ) -> tuple[numpy.typing.NDArray[numpy.float64], int]: ...
    def volatilities(
        self,
        count: int,
        strike: numpy.typing.ArrayLike,
        years: numpy.typing.ArrayLike,
        is_put: numpy.typing.ArrayLike,
        is_american: numpy.typing.ArrayLike,
        threads: int,
    ) -> tuple[numpy.typing.NDArray[numpy.float64], int]: ...
    def write(self) -> bytes: ...

class Surface:
    def __init__(
        self,
        ratios: numpy.typing.ArrayLike,
        years: numpy.typing.ArrayLike,
        events: collections.abc.Sequence[tuple[float, float]],
        factors: int,
    ) -> None: ...
    def evaluate(
        self, parameters: numpy.typing.ArrayLike, threads: int
    ) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]: ...

class Exposure:
    @property
    def assets(self) -> list[int]: ...
    @property
    def is_mispriced(self) -> bool: ...
    @property
    def money(self) -> float: ...
    @property
    def volatility(self) -> float | None: ...

class Quotes:
    def __init__(
        self,
        names: collections.abc.Sequence[str],
        prices: collections.abc.Sequence[float],
        volatilities: collections.abc.Sequence[float],
    ) -> None: ...
    def exposures(
        self, positions: collections.abc.Sequence[dict[str, typing.Any]], base: str
    ) -> list[Exposure]: ...
    @property
    def names(self) -> list[str]: ...
    @property
    def prices(self) -> list[float]: ...
    @property
    def volatilities(self) -> list[float]: ...

class Valuation:
    def change_to(self, other: Valuation, level: float) -> dict[str, typing.Any]: ...
    def contributions(self, level: float, threads: int) -> dict[str, typing.Any]: ...
    def losses(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def losses_in(self, path: int) -> numpy.typing.NDArray[numpy.float64]: ...
    def risk(self, level: float) -> dict[str, typing.Any]: ...
    def values(self) -> numpy.typing.NDArray[numpy.float64]: ...

class Scenarios:
    def returns(self) -> numpy.ndarray: ...
    def revalue(self, held: collections.abc.Sequence[Exposure], threads: int) -> Valuation: ...
    @property
    def beyond_model(self) -> list[int]: ...
    @property
    def quotes(self) -> Quotes: ...

class Dependence:
    def __init__(
        self,
        dynamics: collections.abc.Mapping[str, float],
        correlation: numpy.typing.ArrayLike,
        market: numpy.typing.ArrayLike,
        lagged: collections.abc.Sequence[
            tuple[float, numpy.typing.ArrayLike, numpy.typing.ArrayLike]
        ],
    ) -> None: ...
    def after(self, scores: numpy.typing.ArrayLike) -> Dependence: ...
    def expected_correlations(self, scores: numpy.typing.ArrayLike) -> numpy.ndarray: ...

class Book:
    @staticmethod
    def read(text: bytes) -> Book: ...
    def __init__(
        self,
        names: collections.abc.Sequence[str],
        trackers: collections.abc.Sequence[Tracker],
        dependence: Dependence,
        twins: collections.abc.Sequence[tuple[int, int, float]],
        fixed: collections.abc.Mapping[str, float],
    ) -> None: ...
    def after(
        self,
        close: numpy.typing.ArrayLike,
        columns: collections.abc.Mapping[str, numpy.typing.ArrayLike],
        closed: numpy.typing.ArrayLike,
        held: collections.abc.Sequence[Exposure],
        horizons: collections.abc.Sequence[tuple[int, int, float]],
        levels: collections.abc.Sequence[float],
        horizon: int,
        paths: int,
        seed: int,
        threads: int,
    ) -> dict[str, typing.Any]: ...
    def at(
        self, prices: numpy.typing.ArrayLike, timetables: collections.abc.Mapping[int, Timetable]
    ) -> Book: ...
    def correlation(self) -> numpy.ndarray: ...
    def dated(self, date: str) -> Book: ...
    def figures(self) -> dict[str, typing.Any]: ...
    def quotes(self) -> Quotes: ...
    def reader(self, asset: int) -> StepReader: ...
    def replay(self, returns: numpy.typing.ArrayLike, steps: int, seed: int) -> Scenarios: ...
    def scenarios(
        self,
        moves: collections.abc.Mapping[int, float],
        horizon: int,
        days: float | None,
        paths: int,
        seed: int,
        threads: int,
    ) -> Scenarios: ...
    def timetables(self) -> dict[int, Timetable]: ...
    def tracker(self, asset: int) -> Tracker: ...
    def with_events(
        self, events: collections.abc.Mapping[int, collections.abc.Sequence[tuple[int, bool, str]]]
    ) -> Book: ...
    def write(self) -> bytes: ...
    @property
    def fixed(self) -> dict[str, float]: ...

class SwarmMethod(enum.Enum):
    liu_west = ...
    particle_learning = ...
    storvik = ...
    uniform = ...

class GridPopulation:
    def __init__(self, models: Models, grid: Grid) -> None: ...
    def after(self, data: Observations, threads: int) -> dict[str, typing.Any]: ...

class Family(enum.Enum):
    exp_ou = ...
    heston = ...
    inverse_gamma = ...

class FactorSettings:
    def __init__(
        self, resolution: float, depth: float, particles: int, seed: int, v0: float | None = None
    ) -> None: ...

class Diffusions:
    def __init__(
        self,
        family: Family,
        parameters: collections.abc.Mapping[str, numpy.typing.ArrayLike],
        dt: float,
        parts: collections.abc.Mapping[str, numpy.typing.ArrayLike],
    ) -> None: ...
    def approximate_log_densities(
        self, data: Observations, blocks: int, threads: int
    ) -> numpy.ndarray: ...
    def filter_blocks(
        self,
        variance: numpy.typing.ArrayLike,
        log_returns: numpy.typing.ArrayLike,
        noise: float,
        threads: int,
    ) -> dict[str, typing.Any]: ...
    def forecast(
        self,
        states: numpy.typing.ArrayLike,
        horizon: int,
        paths: int,
        scenarios: int,
        seed: int,
        threads: int,
    ) -> Forecast: ...
    def log_densities(
        self, data: Observations, settings: FactorSettings, blocks: int, threads: int
    ) -> numpy.ndarray: ...
    def residuals(
        self, data: Observations, settings: FactorSettings, threads: int
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def simulate(
        self,
        start: numpy.typing.ArrayLike,
        steps: int,
        seed: int,
        known: numpy.typing.ArrayLike | None = None,
    ) -> dict[str, typing.Any]: ...
    def smooth(
        self,
        data: Observations,
        settings: FactorSettings,
        paths: int,
        levels: numpy.typing.ArrayLike,
        threads: int,
    ) -> dict[str, typing.Any]: ...
    def tracker(self, v0: float | None = None) -> Tracker: ...
    def validate(self) -> None: ...

class AugmentedPaths:
    def __init__(
        self,
        models: Diffusions,
        log_returns: numpy.typing.ArrayLike,
        settings: FactorSettings,
        threads: int,
    ) -> None: ...
    def move(
        self, candidates: Diffusions, bonus: numpy.typing.ArrayLike, nu: float, threads: int
    ) -> list[int]: ...
    def sweep(self, models: Diffusions, sweeps: int, seed: int, threads: int) -> None: ...

def advance_swarms(
    state: numpy.typing.ArrayLike,
    method: SwarmMethod,
    prior: dict[str, typing.Any],
    convexity: float,
    seed: int,
    steps_before: int,
    log_returns: numpy.typing.ArrayLike,
    variance: numpy.typing.ArrayLike,
    jumps: numpy.typing.ArrayLike,
    threads: int,
) -> dict[str, typing.Any]: ...
def ancestors(
    weights: numpy.typing.ArrayLike, points: numpy.typing.ArrayLike
) -> numpy.typing.NDArray[numpy.int64]: ...
def approximate_log_densities(
    data: Observations, models: Models, blocks: int, threads: int
) -> numpy.typing.NDArray[numpy.float64]: ...
def black(
    sign: numpy.typing.ArrayLike,
    forward: numpy.typing.ArrayLike,
    strike: numpy.typing.ArrayLike,
    width: numpy.typing.ArrayLike,
) -> numpy.typing.NDArray[numpy.float64]: ...
def build_info() -> dict[str, typing.Any]: ...
def choose_depth(data: Observations, model: Models) -> float: ...
def connected_quantiles(
    values: numpy.typing.ArrayLike, weights: numpy.typing.ArrayLike, points: numpy.typing.ArrayLike
) -> numpy.typing.NDArray[numpy.float64]: ...
def conversion(
    names: collections.abc.Sequence[str], currency: str, base: str
) -> tuple[float, list[tuple[str, int]]]: ...
def currencies_of(name: str) -> tuple[str, str]: ...
def grid_filter(data: Observations, model: Models, grid: Grid) -> dict[str, typing.Any]: ...
def grid_log_densities(
    data: Observations, models: Models, grid: Grid, threads: int
) -> numpy.typing.NDArray[numpy.float64]: ...
def guided_log_likelihood(
    data: Observations, model: Models, guide: Guide, settings: FilterSettings, threads: int
) -> float: ...
def guided_log_likelihoods(
    data: Observations, models: Models, guide: Guide, settings: FilterSettings, threads: int
) -> numpy.typing.NDArray[numpy.float64]: ...
def implied_volatilities(
    count: int,
    strike: numpy.typing.ArrayLike,
    years: numpy.typing.ArrayLike,
    is_put: numpy.typing.ArrayLike,
    is_american: numpy.typing.ArrayLike,
    price: numpy.typing.ArrayLike,
    forward: numpy.typing.ArrayLike,
    discount: numpy.typing.ArrayLike,
    spot: numpy.typing.ArrayLike,
    cash_dividends: collections.abc.Sequence[tuple[float, float]],
    threads: int,
) -> tuple[numpy.typing.NDArray[numpy.float64], int]: ...
def lattice_log_densities(
    data: Observations,
    models: Models,
    resolution: float,
    depths: numpy.typing.ArrayLike,
    blocks: int,
    threads: int,
) -> numpy.typing.NDArray[numpy.float64]: ...
def make_guide(data: Observations, model: Models, grid: Grid) -> Guide: ...
def mean_path_filter(
    ratios: numpy.typing.ArrayLike,
    model: Models,
    jumps: typing.Any,
    particles: int,
    seed: int,
    threads: int,
) -> dict[str, typing.Any]: ...
def normal_cdf(scores: numpy.typing.ArrayLike) -> numpy.typing.NDArray[numpy.float64]: ...
def normal_quantile(
    probabilities: numpy.typing.ArrayLike,
) -> numpy.typing.NDArray[numpy.float64]: ...
def particle_filter(
    data: Observations, model: Models, settings: FilterSettings, threads: int
) -> dict[str, typing.Any]: ...
def parts() -> dict[str, typing.Any]: ...
def position_kinds() -> typing.Annotated[list[str], "FixedSize(5)"]: ...
def residuals(
    data: Observations, model: Models, grid: Grid
) -> numpy.typing.NDArray[numpy.float64]: ...
def return_scores(
    data: Observations, model: Models, grid: Grid
) -> numpy.typing.NDArray[numpy.float64]: ...
def ridge_regression(
    terms: numpy.typing.ArrayLike,
    targets: numpy.typing.ArrayLike,
    precisions: numpy.typing.ArrayLike,
    prior_precisions: numpy.typing.ArrayLike,
) -> tuple[numpy.typing.NDArray[numpy.float64], float]: ...
def simulate(
    model: Models, steps: int, seed: int, known: numpy.typing.ArrayLike | None = None
) -> dict[str, typing.Any]: ...
def smooth(
    data: Observations, models: Models, levels: numpy.typing.ArrayLike, grid: Grid, threads: int
) -> dict[str, typing.Any]: ...
def swarm_rows() -> dict[str, typing.Any]: ...
def update_drift(
    prior: typing.Any, ratios: numpy.typing.ArrayLike, variance: numpy.typing.ArrayLike, dt: float
) -> dict[str, typing.Any]: ...
def update_leverage(
    prior: typing.Any,
    ratios: numpy.typing.ArrayLike,
    variance: numpy.typing.ArrayLike,
    model: Models,
) -> dict[str, typing.Any]: ...
def update_variance(
    prior: typing.Any, variance: numpy.typing.ArrayLike, dt: float
) -> dict[str, typing.Any]: ...
def whole_unit(currency: str) -> str: ...

farthest_score: float = 5.0
holiday_kind: str = "holiday"
max_assets: int = 5000
max_depth: float = 640.0
max_event_kinds: int = 4
max_factors: int = 4
max_particles: int = 50000000
max_step_growth: float = 10.0
max_steps: int = 50000000
most_missing_paired: int = 2
same_price: float = 2e-07
swarm_row_count: int = 24
version: str = "0.4.0"
