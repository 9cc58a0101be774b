from __future__ import annotations

import collections.abc
import enum
import typing

import numpy
import numpy.typing

__all__: list[str] = [
    "AugmentedPaths",
    "Book",
    "Dependence",
    "Diffusions",
    "Exposure",
    "FactorSettings",
    "Family",
    "FilterSettings",
    "Forecast",
    "Grid",
    "GridPopulation",
    "Guide",
    "HiddenPaths",
    "Models",
    "NextReturn",
    "Observations",
    "Quotes",
    "Resampler",
    "Scenarios",
    "StepReader",
    "SwarmMethod",
    "Timetable",
    "Tracker",
    "Valuation",
    "advance_swarms",
    "ancestors",
    "approximate_log_densities",
    "build_info",
    "choose_depth",
    "connected_quantiles",
    "farthest_score",
    "grid_filter",
    "grid_log_densities",
    "guided_log_likelihood",
    "guided_log_likelihoods",
    "holiday_kind",
    "lattice_log_densities",
    "make_guide",
    "max_assets",
    "max_depth",
    "max_event_kinds",
    "max_factors",
    "max_particles",
    "max_step_growth",
    "max_steps",
    "mean_path_filter",
    "most_missing_paired",
    "normal_cdf",
    "normal_quantile",
    "particle_filter",
    "parts",
    "position_kinds",
    "rates_between",
    "residuals",
    "return_scores",
    "ridge_regression",
    "same_price",
    "simulate",
    "smooth",
    "swarm_row_count",
    "swarm_rows",
    "update_drift",
    "update_leverage",
    "update_variance",
    "version",
    "whole_unit",
]

class Models:
    def __init__(
        self,
        parameters: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ],
        dt: typing.SupportsFloat | typing.SupportsIndex,
        v0: typing.SupportsFloat | typing.SupportsIndex | None = None,
    ) -> None: ...
    def validate(self, with_step: bool) -> None: ...

class Observations:
    def __init__(
        self,
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        measured: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ] = {},
        known: typing.Annotated[numpy.typing.ArrayLike, ...] | None = None,
    ) -> None: ...

class Timetable:
    @staticmethod
    def read(text: bytes) -> Timetable: ...
    def __getstate__(self) -> bytes: ...
    def __init__(
        self,
        step: typing.SupportsFloat | typing.SupportsIndex,
        pause: typing.SupportsFloat | typing.SupportsIndex,
        sessions: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        zone: str,
        summer: str,
    ) -> None: ...
    def __setstate__(self, arg0: bytes) -> None: ...
    def with_events(
        self,
        events: collections.abc.Sequence[
            tuple[typing.SupportsInt | typing.SupportsIndex, bool, str]
        ],
        now: typing.SupportsFloat | typing.SupportsIndex,
    ) -> Timetable: ...
    def with_kinds(self, names: collections.abc.Sequence[str]) -> Timetable: ...
    def with_pattern(
        self,
        times: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        day: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        week: typing.Annotated[
            collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex], "FixedSize(7)"
        ],
        night: typing.SupportsFloat | typing.SupportsIndex,
        weekend: typing.SupportsFloat | typing.SupportsIndex,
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

class StepReader:
    def __init__(
        self,
        parts: collections.abc.Sequence[str],
        skips_unchanged: bool = False,
        timetable: Timetable | None = None,
    ) -> None: ...
    def ahead(
        self, horizon: typing.SupportsInt | typing.SupportsIndex
    ) -> dict[str, typing.Any]: ...
    def at(
        self,
        close: typing.SupportsFloat | typing.SupportsIndex | None,
        timetable: Timetable | None = None,
    ) -> StepReader: ...
    def is_scheduled(self, horizon: typing.SupportsInt | typing.SupportsIndex) -> bool: ...
    def read(
        self,
        prices: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        columns: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ],
    ) -> dict[str, typing.Any]: ...
    def with_events(
        self,
        events: collections.abc.Sequence[
            tuple[typing.SupportsInt | typing.SupportsIndex, bool, str]
        ],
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
    def __init__(
        self,
        resolution: typing.SupportsFloat | typing.SupportsIndex,
        depth: typing.SupportsFloat | typing.SupportsIndex,
    ) -> None: ...

class Resampler(enum.Enum):
    connected = ...
    multinomial = ...
    stratified = ...
    systematic = ...

class FilterSettings:
    def __init__(
        self,
        particles: typing.SupportsInt | typing.SupportsIndex,
        resampler: Resampler,
        seed: typing.SupportsInt | typing.SupportsIndex,
        resample_below: typing.SupportsFloat | typing.SupportsIndex = 1.0,
        auxiliary: bool = False,
    ) -> None: ...

class Guide:
    pass

class HiddenPaths:
    def __init__(
        self,
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        guide: Guide,
        chains: typing.SupportsInt | typing.SupportsIndex,
        particles: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...
    def move(
        self,
        candidates: Models,
        bonus: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> list[int]: ...
    def redraw(
        self,
        models: Models,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> dict[str, typing.Any]: ...
    def set(
        self,
        chain: typing.SupportsInt | typing.SupportsIndex,
        unreflected: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        jumps: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> None: ...

class Forecast:
    def risk(
        self, level: typing.SupportsFloat | typing.SupportsIndex, is_long: bool
    ) -> dict[str, typing.Any]: ...
    def tables(self) -> dict[str, typing.Any]: ...

class Tracker:
    reader: StepReader
    @staticmethod
    def read(text: bytes) -> Tracker: ...
    def __init__(
        self,
        models: Models,
        particles: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...
    def after(
        self,
        prices: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        columns: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ],
    ) -> Tracker: ...
    def copy(self) -> Tracker: ...
    def forecast(
        self,
        horizon: typing.SupportsInt | typing.SupportsIndex,
        paths: typing.SupportsInt | typing.SupportsIndex,
        scenarios: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> Forecast: ...
    def surprise(self, price: typing.SupportsFloat | typing.SupportsIndex) -> float: ...
    def track_record(
        self,
        prices: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        columns: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ],
        levels: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        is_long: bool,
    ) -> dict[str, typing.Any]: ...
    def update(self, price: typing.SupportsFloat | typing.SupportsIndex) -> None: ...
    def values(self) -> dict[str, typing.Any]: ...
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
    def risk(
        self, level: typing.SupportsFloat | typing.SupportsIndex, is_long: bool
    ) -> dict[str, typing.Any]: ...

class Exposure:
    @property
    def assets(self) -> list[int]: ...
    @property
    def is_mispriced(self) -> bool: ...
    @property
    def money(self) -> float: ...

class Quotes:
    def __init__(
        self,
        names: collections.abc.Sequence[str],
        prices: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
        volatilities: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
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
    def change_to(
        self, other: Valuation, level: typing.SupportsFloat | typing.SupportsIndex
    ) -> dict[str, typing.Any]: ...
    def contributions(
        self,
        level: typing.SupportsFloat | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> dict[str, typing.Any]: ...
    def losses(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def losses_in(
        self, path: typing.SupportsInt | typing.SupportsIndex
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def risk(self, level: typing.SupportsFloat | typing.SupportsIndex) -> dict[str, typing.Any]: ...
    def values(self) -> numpy.typing.NDArray[numpy.float64]: ...

class Scenarios:
    def returns(self) -> numpy.ndarray: ...
    def revalue(
        self,
        held: collections.abc.Sequence[Exposure],
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> Valuation: ...
    @property
    def beyond_model(self) -> list[int]: ...
    @property
    def quotes(self) -> Quotes: ...

class Dependence:
    def __init__(
        self,
        dynamics: collections.abc.Mapping[str, typing.SupportsFloat | typing.SupportsIndex],
        correlation: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        market: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        lagged: collections.abc.Sequence[
            tuple[
                typing.SupportsFloat | typing.SupportsIndex,
                typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
                typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
            ]
        ],
    ) -> None: ...
    def after(
        self, scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> Dependence: ...
    def expected_correlations(
        self, scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> numpy.ndarray: ...

class Book:
    @staticmethod
    def read(text: bytes) -> Book: ...
    def __init__(
        self,
        names: collections.abc.Sequence[str],
        trackers: collections.abc.Sequence[Tracker],
        dependence: Dependence,
        twins: collections.abc.Sequence[
            tuple[
                typing.SupportsInt | typing.SupportsIndex,
                typing.SupportsInt | typing.SupportsIndex,
                typing.SupportsFloat | typing.SupportsIndex,
            ]
        ],
        fixed: collections.abc.Mapping[str, typing.SupportsFloat | typing.SupportsIndex],
    ) -> None: ...
    def after(
        self,
        close: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        columns: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ],
        closed: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        held: collections.abc.Sequence[Exposure],
        horizons: collections.abc.Sequence[
            tuple[
                typing.SupportsInt | typing.SupportsIndex,
                typing.SupportsInt | typing.SupportsIndex,
                typing.SupportsFloat | typing.SupportsIndex,
            ]
        ],
        levels: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
        horizon: typing.SupportsInt | typing.SupportsIndex,
        paths: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> dict[str, typing.Any]: ...
    def at(
        self,
        prices: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        timetables: collections.abc.Mapping[typing.SupportsInt | typing.SupportsIndex, Timetable],
    ) -> Book: ...
    def correlation(self) -> numpy.ndarray: ...
    def dated(self, date: str) -> Book: ...
    def figures(self) -> dict[str, typing.Any]: ...
    def quotes(self) -> Quotes: ...
    def reader(self, asset: typing.SupportsInt | typing.SupportsIndex) -> StepReader: ...
    def replay(
        self,
        returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        steps: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
    ) -> Scenarios: ...
    def scenarios(
        self,
        moves: collections.abc.Mapping[
            typing.SupportsInt | typing.SupportsIndex, typing.SupportsFloat | typing.SupportsIndex
        ],
        horizon: typing.SupportsInt | typing.SupportsIndex,
        days: typing.SupportsFloat | typing.SupportsIndex | None,
        paths: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> Scenarios: ...
    def timetables(self) -> dict[int, Timetable]: ...
    def tracker(self, asset: typing.SupportsInt | typing.SupportsIndex) -> Tracker: ...
    def with_events(
        self,
        events: collections.abc.Mapping[
            typing.SupportsInt | typing.SupportsIndex,
            collections.abc.Sequence[tuple[typing.SupportsInt | typing.SupportsIndex, bool, str]],
        ],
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
    def after(
        self, data: Observations, threads: typing.SupportsInt | typing.SupportsIndex
    ) -> dict[str, typing.Any]: ...

class Family(enum.Enum):
    exp_ou = ...
    heston = ...
    inverse_gamma = ...

class FactorSettings:
    def __init__(
        self,
        resolution: typing.SupportsFloat | typing.SupportsIndex,
        depth: typing.SupportsFloat | typing.SupportsIndex,
        particles: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        v0: typing.SupportsFloat | typing.SupportsIndex | None = None,
    ) -> None: ...

class Diffusions:
    def __init__(
        self,
        family: Family,
        parameters: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ],
        dt: typing.SupportsFloat | typing.SupportsIndex,
        parts: collections.abc.Mapping[
            str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
        ],
    ) -> None: ...
    def approximate_log_densities(
        self,
        data: Observations,
        blocks: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> numpy.ndarray: ...
    def filter_blocks(
        self,
        variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        noise: typing.SupportsFloat | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> dict[str, typing.Any]: ...
    def forecast(
        self,
        states: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        horizon: typing.SupportsInt | typing.SupportsIndex,
        paths: typing.SupportsInt | typing.SupportsIndex,
        scenarios: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> Forecast: ...
    def log_densities(
        self,
        data: Observations,
        settings: FactorSettings,
        blocks: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> numpy.ndarray: ...
    def residuals(
        self,
        data: Observations,
        settings: FactorSettings,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def simulate(
        self,
        start: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        steps: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        known: typing.Annotated[numpy.typing.ArrayLike, ...] | None = None,
    ) -> dict[str, typing.Any]: ...
    def smooth(
        self,
        data: Observations,
        settings: FactorSettings,
        paths: typing.SupportsInt | typing.SupportsIndex,
        levels: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> dict[str, typing.Any]: ...
    def tracker(self, v0: typing.SupportsFloat | typing.SupportsIndex | None = None) -> Tracker: ...
    def validate(self) -> None: ...

class AugmentedPaths:
    def __init__(
        self,
        models: Diffusions,
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        settings: FactorSettings,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...
    def move(
        self,
        candidates: Diffusions,
        bonus: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        nu: typing.SupportsFloat | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> list[int]: ...
    def sweep(
        self,
        models: Diffusions,
        sweeps: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...

def advance_swarms(
    state: typing.Annotated[numpy.typing.ArrayLike, numpy.float32],
    method: SwarmMethod,
    prior: dict[str, typing.Any],
    convexity: typing.SupportsFloat | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    steps_before: typing.SupportsInt | typing.SupportsIndex,
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    jumps: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> dict[str, typing.Any]: ...
def ancestors(
    weights: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    points: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> numpy.typing.NDArray[numpy.int64]: ...
def approximate_log_densities(
    data: Observations,
    models: Models,
    blocks: typing.SupportsInt | typing.SupportsIndex,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...
def build_info() -> dict[str, typing.Any]: ...
def choose_depth(data: Observations, model: Models) -> float: ...
def connected_quantiles(
    values: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    weights: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    points: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def grid_filter(data: Observations, model: Models, grid: Grid) -> dict[str, typing.Any]: ...
def grid_log_densities(
    data: Observations,
    models: Models,
    grid: Grid,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...
def guided_log_likelihood(
    data: Observations,
    model: Models,
    guide: Guide,
    settings: FilterSettings,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> float: ...
def guided_log_likelihoods(
    data: Observations,
    models: Models,
    guide: Guide,
    settings: FilterSettings,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...
def lattice_log_densities(
    data: Observations,
    models: Models,
    resolution: typing.SupportsFloat | typing.SupportsIndex,
    depths: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    blocks: typing.SupportsInt | typing.SupportsIndex,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...
def make_guide(data: Observations, model: Models, grid: Grid) -> Guide: ...
def mean_path_filter(
    ratios: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    model: Models,
    jumps: typing.Any,
    particles: typing.SupportsInt | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> dict[str, typing.Any]: ...
def normal_cdf(
    scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def normal_quantile(
    probabilities: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def particle_filter(
    data: Observations,
    model: Models,
    settings: FilterSettings,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> dict[str, typing.Any]: ...
def parts() -> dict[str, typing.Any]: ...
def position_kinds() -> typing.Annotated[list[str], "FixedSize(5)"]: ...
def rates_between(names: collections.abc.Sequence[str], currency: str, base: str) -> list[int]: ...
def residuals(
    data: Observations, model: Models, grid: Grid
) -> numpy.typing.NDArray[numpy.float64]: ...
def return_scores(
    data: Observations, model: Models, grid: Grid
) -> numpy.typing.NDArray[numpy.float64]: ...
def ridge_regression(
    terms: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    targets: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    precisions: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    prior_precisions: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> tuple[numpy.typing.NDArray[numpy.float64], float]: ...
def simulate(
    model: Models,
    steps: typing.SupportsInt | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    known: typing.Annotated[numpy.typing.ArrayLike, ...] | None = None,
) -> dict[str, typing.Any]: ...
def smooth(
    data: Observations,
    models: Models,
    levels: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    grid: Grid,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> dict[str, typing.Any]: ...
def swarm_rows() -> dict[str, typing.Any]: ...
def update_drift(
    prior: typing.Any,
    ratios: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
) -> dict[str, typing.Any]: ...
def update_leverage(
    prior: typing.Any,
    ratios: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    model: Models,
) -> dict[str, typing.Any]: ...
def update_variance(
    prior: typing.Any,
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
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
