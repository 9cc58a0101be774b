"""The entry point for learning parameters one price at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from hestoncore import _checks, _swarm
from hestoncore._errors import InputError
from hestoncore._learner import ENGINES, Learner
from hestoncore._learning_types import Setting
from hestoncore._params import MODELS
from hestoncore._screening import fittable
from hestoncore._space import Space
from hestoncore.priors import Prior


def learn(
    prices: ArrayLike,
    *,
    model: str = "heston",
    method: str = "ibis",
    dt: float | None = None,
    priors: Mapping[str, Prior | float] | None = None,
    particles: int | None = None,
    variance: ArrayLike | None = None,
    jumps: ArrayLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Learner:
    """Follow the posterior through a price history, and be ready for further prices.

    Parameters
    ----------
    prices, model, dt, priors, seed, threads, progress
        As for `fit`. The default priors take their scale from all of `prices`.
    method
        "ibis" moves its particles when they thin out, and so does not degenerate. "uniform",
        "liu_west", "storvik" and "particle_learning" cost the same at every step, and can.
    particles
        By default 600 for "ibis", and 1,000 in each of four swarms for the others.
    variance, jumps
        For "storvik" and "particle_learning": the annualised variance behind each return, and the
        log jump in it or zero, if they are known.

    Warns
    -----
    ConvergenceWarning
        If the particles have collapsed.
    """
    _checks.choice("model", model, MODELS)
    _checks.choice("method", method, ENGINES)
    if model == "svcj" and method != "ibis":
        raise InputError(f"{method!r} learns 'heston' and 'bates'; for 'svcj', use 'ibis'")
    if (variance is not None or jumps is not None) and method not in _swarm.CONJUGATE:
        raise InputError(f"known states need one of the methods {_swarm.CONJUGATE}")
    if particles is not None:
        least, most = (200, 20_000) if method == "ibis" else (16, 1_000_000)
        particles = _checks.integer("particles", particles, least, most)
    series, oddities = fittable(prices, dt)
    space = Space.build(model, {} if priors is None else priors, series)
    if not space.axes:
        raise InputError("every parameter is fixed, so there is nothing to learn; use a Tracker")
    if method == "uniform":
        space = Space.build(model, _swarm.boxed(space, priors or {}), series)
    setting = Setting(method, space, series.dt, particles, _checks.seed(seed))
    index = None if series.index is None else series.index[:1]
    first = replace(series, prices=series.prices[:1], index=index)
    known = [name for name, x in (("variance", variance), ("jumps", jumps)) if x is not None]
    learner = Learner(setting, first, known, oddities)
    index = None if series.index is None else series.index[1:]
    learner._take(series.prices[1:], index, variance, jumps, threads, progress)
    return learner
