from __future__ import annotations

import collections.abc
import enum
import typing

import numpy
import numpy.typing

__all__: list[str] = [
    "AugmentedPaths",
    "Diffusions",
    "FactorSettings",
    "Family",
    "FilterSettings",
    "Forecast",
    "Grid",
    "GridPopulation",
    "Guide",
    "HiddenPaths",
    "Model",
    "NextReturn",
    "Params",
    "Resampler",
    "SwarmMethod",
    "Tracker",
    "advance_swarms",
    "ancestors",
    "build_info",
    "choose_depth",
    "connected_quantiles",
    "grid_filter",
    "grid_log_densities",
    "guided_log_likelihood",
    "guided_log_likelihoods",
    "make_guide",
    "max_depth",
    "max_factors",
    "max_particles",
    "max_steps",
    "mean_path_filter",
    "particle_filter",
    "residuals",
    "simulate",
    "smooth",
    "swarm_memory",
    "swarm_rows",
    "track_record",
    "update_drift",
    "update_leverage",
    "update_variance",
    "version",
]

class Params:
    def __init__(
        self,
        mu: typing.SupportsFloat | typing.SupportsIndex,
        kappa: typing.SupportsFloat | typing.SupportsIndex,
        theta: typing.SupportsFloat | typing.SupportsIndex,
        sigma: typing.SupportsFloat | typing.SupportsIndex,
        rho: typing.SupportsFloat | typing.SupportsIndex,
        jump_rate: typing.SupportsFloat | typing.SupportsIndex,
        jump_mean: typing.SupportsFloat | typing.SupportsIndex,
        jump_sd: typing.SupportsFloat | typing.SupportsIndex,
        variance_jump_mean: typing.SupportsFloat | typing.SupportsIndex,
        jump_slope: typing.SupportsFloat | typing.SupportsIndex,
    ) -> None: ...
    def validate(self) -> None: ...

class Model:
    def __init__(
        self,
        params: Params,
        dt: typing.SupportsFloat | typing.SupportsIndex,
        v0: typing.SupportsFloat | typing.SupportsIndex | None,
    ) -> None: ...
    def validate(self) -> None: ...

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
        dt: typing.SupportsFloat | typing.SupportsIndex,
        guide: Guide,
        chains: typing.SupportsInt | typing.SupportsIndex,
        particles: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...
    def move(
        self,
        parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        bonus: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> list[int]: ...
    def redraw(
        self,
        parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def set(
        self,
        chain: typing.SupportsInt | typing.SupportsIndex,
        unreflected: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        jumps: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> None: ...

class Tracker:
    @staticmethod
    def read(text: bytes) -> Tracker: ...
    def __init__(
        self,
        parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        dt: typing.SupportsFloat | typing.SupportsIndex,
        v0: typing.SupportsFloat | typing.SupportsIndex | None,
        particles: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...
    def after(self, prices: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> Tracker: ...
    def update(self, price: typing.SupportsFloat | typing.SupportsIndex) -> None: ...
    def write(self) -> bytes: ...
    @property
    def dt(self) -> float: ...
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
    ) -> tuple[float, float, float, float]: ...

class Forecast:
    def __init__(
        self,
        tracker: Tracker,
        horizon: typing.SupportsInt | typing.SupportsIndex,
        paths: typing.SupportsInt | typing.SupportsIndex,
        scenarios: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...
    def return_bands(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def risk(
        self, level: typing.SupportsFloat | typing.SupportsIndex, is_long: bool
    ) -> tuple[float, float, float, float]: ...
    def scenario_returns(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def scenario_variance(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def volatility(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def volatility_bands(self) -> numpy.typing.NDArray[numpy.float64]: ...

class SwarmMethod(enum.Enum):
    liu_west = ...
    particle_learning = ...
    storvik = ...
    uniform = ...

class GridPopulation:
    def __init__(
        self,
        parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        dt: typing.SupportsFloat | typing.SupportsIndex,
        grid: Grid,
    ) -> None: ...
    def after(
        self,
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> tuple[GridPopulation, numpy.typing.NDArray[numpy.float64]]: ...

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
    ) -> None: ...

class Diffusions:
    def __init__(
        self,
        family: Family,
        parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        dt: typing.SupportsFloat | typing.SupportsIndex,
    ) -> None: ...
    def filter_blocks(
        self,
        variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        noise: typing.SupportsFloat | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def forecast(
        self,
        states: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        horizon: typing.SupportsInt | typing.SupportsIndex,
        paths: typing.SupportsInt | typing.SupportsIndex,
        scenarios: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> Forecast: ...
    def log_likelihoods(
        self,
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        settings: FactorSettings,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def residuals(
        self,
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        settings: FactorSettings,
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def simulate(
        self,
        start: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
        steps: typing.SupportsInt | typing.SupportsIndex,
        seed: typing.SupportsInt | typing.SupportsIndex,
    ) -> tuple[
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.float64],
    ]: ...
    def smooth(
        self,
        log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        settings: FactorSettings,
        paths: typing.SupportsInt | typing.SupportsIndex,
        levels: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
        threads: typing.SupportsInt | typing.SupportsIndex,
    ) -> tuple[
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.float64],
    ]: ...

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
    prior: typing.Annotated[
        collections.abc.Sequence[
            typing.Annotated[
                collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
                "FixedSize(2)",
            ]
        ],
        "FixedSize(9)",
    ],
    free: typing.Annotated[collections.abc.Sequence[bool], "FixedSize(8)"],
    convexity: typing.SupportsFloat | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    steps_before: typing.SupportsInt | typing.SupportsIndex,
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    jumps: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.float32], numpy.typing.NDArray[numpy.float64]]: ...
def ancestors(
    weights: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    points: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> numpy.typing.NDArray[numpy.int64]: ...
def build_info() -> tuple[str, list[str], str, bool, int]: ...
def choose_depth(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], model: Model
) -> float: ...
def connected_quantiles(
    values: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    weights: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    points: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def grid_filter(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], model: Model, grid: Grid
) -> tuple[
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
]: ...
def grid_log_densities(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
    grid: Grid,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...
def guided_log_likelihood(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    model: Model,
    guide: Guide,
    settings: FilterSettings,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> float: ...
def guided_log_likelihoods(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
    guide: Guide,
    settings: FilterSettings,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...
def make_guide(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], model: Model, grid: Grid
) -> Guide: ...
def mean_path_filter(
    ratios: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    model: Model,
    jumps: typing.Annotated[
        collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex], "FixedSize(3)"
    ],
    particles: typing.SupportsInt | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
]: ...
def particle_filter(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    model: Model,
    settings: FilterSettings,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[
    float,
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
]: ...
def residuals(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], model: Model, grid: Grid
) -> numpy.typing.NDArray[numpy.float64]: ...
def simulate(
    model: Model,
    steps: typing.SupportsInt | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
]: ...
def smooth(
    log_returns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    parameters: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
    levels: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
    grid: Grid,
    threads: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
]: ...
def track_record(
    tracker: Tracker,
    prices: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    levels: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
    is_long: bool,
) -> tuple[
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
    numpy.typing.NDArray[numpy.float64],
]: ...
def update_drift(
    prior: typing.Annotated[
        collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex], "FixedSize(2)"
    ],
    ratios: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
) -> tuple[float, float]: ...
def update_leverage(
    prior: typing.Annotated[
        collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex], "FixedSize(4)"
    ],
    ratios: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
    mu: typing.SupportsFloat | typing.SupportsIndex,
    kappa: typing.SupportsFloat | typing.SupportsIndex,
    theta: typing.SupportsFloat | typing.SupportsIndex,
) -> tuple[float, float, float, float]: ...
def update_variance(
    prior: tuple[
        typing.Annotated[
            collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex], "FixedSize(2)"
        ],
        typing.Annotated[
            collections.abc.Sequence[
                typing.Annotated[
                    collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex],
                    "FixedSize(2)",
                ]
            ],
            "FixedSize(2)",
        ],
        typing.SupportsFloat | typing.SupportsIndex,
        typing.SupportsFloat | typing.SupportsIndex,
    ],
    variance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    dt: typing.SupportsFloat | typing.SupportsIndex,
) -> tuple[
    typing.Annotated[list[float], "FixedSize(2)"],
    typing.Annotated[list[typing.Annotated[list[float], "FixedSize(2)"]], "FixedSize(2)"],
    float,
    float,
]: ...

max_depth: float = 640.0
max_factors: int = 4
max_particles: int = 50000000
max_steps: int = 50000000
swarm_memory: int = 11
swarm_rows: int = 24
version: str = "0.1.0"
