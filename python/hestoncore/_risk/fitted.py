"""What trackers and forecasts need to know of a fit."""

from __future__ import annotations

from typing import Protocol

from hestoncore import _core
from hestoncore._base.arrays import Values
from hestoncore._market.series import PriceSeries
from hestoncore._risk import tracking


class FittedModel(Protocol):
    """Draws of a model's parameters, and the prices behind them."""

    @property
    def series(self) -> PriceSeries:
        """The prices."""

    @property
    def continuous_time(self) -> bool:
        """Whether the model is a diffusion, and not its Euler steps."""

    @property
    def can_be_tracked(self) -> bool:
        """Whether a filter can carry its variance on, price by price."""

    @property
    def tracks_changes_only(self) -> bool:
        """Whether that filter leaves out unchanged closes."""

    def some_draws(self, count: int) -> Values:
        """Return so many evenly spaced draws."""


class Fitted:
    """The base of `Fit`, by which a `Tracker` knows one."""

    _posterior: FittedModel


def model_of(fit: Fitted) -> FittedModel:
    """Return the data behind a fit."""
    return fit._posterior


def tracker_at_end(
    fit: FittedModel, draws: int, particles: int, seed: int, spare: int = 0
) -> _core.Tracker:
    """Follow some of a fit's draws up to its last price, or to `spare` rows before that."""
    return tracking.following(
        fit.some_draws(draws),
        fit.series,
        particles,
        seed,
        continuous=fit.continuous_time,
        skips_unchanged=fit.tracks_changes_only,
        spare=spare,
    )
