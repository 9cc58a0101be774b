"""The Python side of each file in ``cpp/src/model/parts``: priors, words, and simulation."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._model.known_parts import KNOWN_PARTS
from hestoncore._model.priors import LogNormal, Normal, Prior
from hestoncore._model.spec import Part, Path, Scale

#: Of the Student law that a measure's noise follows.
_DEGREES = 7


def _cev_sigma(scale: Scale) -> Prior:
    """Give the noise the usual prior at the returns' own variance."""
    log_variance, gamma = 2 * math.log(scale.volatility), scale.given.get("gamma")
    centre = math.log(0.02 / scale.dt) / 2 + (1 - (1 if gamma is None else gamma)) * log_variance
    return LogNormal(centre, math.hypot(1.5, log_variance / 5 if gamma is None else 0))


def _realized_level(scale: Scale) -> Prior:
    """Follow the data, whose realized variance may be annualised, or in percent squared."""
    logs = scale.measured.get("realized", np.zeros(0))
    if not (logs := logs[~np.isnan(logs)]).size:
        return Normal(0, 1)
    return Normal(math.log(np.exp(logs).mean() / scale.return_sd**2), 1)


def _cev_meaning(p: Mapping[str, float]) -> str:
    return f"The variance's noise grows as its power {p['gamma']:.2f}, against Heston's 0.5" + (
        ": volatility is steadier when low, and wilder when high." if p["gamma"] > 0.6 else "."
    )


def _tails_meaning(p: Mapping[str, float]) -> str:
    e, weights = np.polynomial.hermite_e.hermegauss(40)
    z, weights = np.sinh(max(p["tail"], 1e-4) * e + p["skew"]), weights / weights.sum()
    z = z - weights @ z
    z = z / math.sqrt(weights @ z**2)
    return (
        f"Given the volatility, a return has a skewness of {weights @ z**3:+.2f} and a kurtosis of "
        f"{weights @ z**4:.1f}, against the normal law's 0 and 3."
    )


def _measure_meaning(noun: str, noise: float) -> str:
    error = noise * math.sqrt(_DEGREES / (_DEGREES - 2)) / 2
    return f"One bar's {noun} measures its volatility to about {error:.0%}."


def _drawn_measure(
    name: str, p: Mapping[str, float], path: Path, rng: np.random.Generator
) -> Floats:
    noise = p[f"{name}_noise"] * rng.standard_t(_DEGREES, len(path.integrals))
    known = path.integrals + p[f"{name}_share"] * np.diff(np.log(path.prices)) ** 2
    return np.asarray(known * np.exp(p[f"{name}_level"] + noise))


def _drawn_range(p: Mapping[str, float], path: Path, rng: np.random.Generator) -> dict[str, Floats]:
    """Share what the range has beyond the two closes between the high and the low."""
    top, bottom = (pick(path.prices[1:], path.prices[:-1]) for pick in (np.maximum, np.minimum))
    beyond = np.maximum(np.sqrt(_drawn_measure("range", p, path, rng)) - np.log(top / bottom), 0)
    above = beyond * rng.random(len(beyond))
    return {"high": top * np.exp(above), "low": bottom * np.exp(above - beyond)}


#: In the order in which a model's name lists them.
PARTS: dict[str, Part] = {
    "cev": Part(
        priors={"gamma": lambda _: Normal(1, 0.2), "sigma": _cev_sigma},
        neutral={"gamma": 0.5},
        meaning=_cev_meaning,
    ),
    "tails": Part(
        priors={"tail": lambda _: LogNormal(math.log(0.25), 0.6), "skew": lambda _: Normal(0, 0.6)},
        neutral={"tail": 0.0, "skew": 0.0},
        meaning=_tails_meaning,
    ),
    "range": Part(
        priors={
            "range_level": lambda _: Normal(0.5, 1),
            "range_noise": lambda _: LogNormal(math.log(0.5), 0.5),
            "range_share": lambda _: LogNormal(0, 1),
        },
        meaning=lambda p: _measure_meaning("range", p["range_noise"]),
        draw=_drawn_range,
    ),
    "realized": Part(
        priors={
            "realized_level": _realized_level,
            "realized_noise": lambda _: LogNormal(math.log(0.5), 0.5),
            "realized_share": lambda _: LogNormal(math.log(0.2), 1.5),
        },
        meaning=lambda p: _measure_meaning("realized variance", p["realized_noise"]),
        draw=lambda p, path, rng: {"rv": _drawn_measure("realized", p, path, rng)},
    ),
    **KNOWN_PARTS,
}
