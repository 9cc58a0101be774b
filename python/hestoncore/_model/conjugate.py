"""The priors of the published recipe."""

from __future__ import annotations

import math
from dataclasses import dataclass

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._model.kernel_types import (
    DriftBelief,
    JumpProposal,
    LeverageBelief,
    VarianceBelief,
)
from hestoncore._model.params import Params, native_model


@dataclass(frozen=True, kw_only=True)
class Conjugate:
    """The priors of ``method="mean_path"``, which describe one step and so depend on `dt`.

    Attributes
    ----------
    drift, variance, leverage
        The priors of the three regressions.
    jumps
        How jump particles are drawn. Only the Bates model needs it.
    start
        The parameters of the first sweep. By default, those that the priors' means imply.
    """

    drift: DriftBelief
    variance: VarianceBelief
    leverage: LeverageBelief
    jumps: JumpProposal | None = None
    start: Params | None = None

    @classmethod
    def table1(cls) -> Conjugate:
        """Return Table 1 of Gruszka and Szwabiński. They give no time step; ``dt=0.01`` fits."""
        return cls(
            drift=DriftBelief(1.00125, 0.001**-2),
            variance=VarianceBelief((35e-6, 0.988), ((10.0, 0.0), (0.0, 5.0)), 149.0, 0.025),
            leverage=LeverageBelief(-0.45, 0.3**-2, 1.03, 0.05),
            jumps=JumpProposal(0.15, -0.96, 0.3),
        )

    @classmethod
    def from_guess(cls, guess: Params, *, dt: float, confidence: float = 300.0) -> Conjugate:
        """Centre the priors on a guess, as in section 3.3 of the paper.

        Parameters
        ----------
        guess
            Annualised parameters. If they include jumps, jump particles follow their law, in the
            paper's share of 15%.
        dt
            Years per step.
        confidence
            How many observed steps the guess is worth.
        """
        native_model(guess, dt)
        steps = checks.positive("confidence", confidence)
        g, shape = guess, 1 + steps / 2
        # What `steps` rows of each regression would contribute, with the variance near theta.
        per_step = steps / (g.theta * dt)
        square = g.theta**2 * (1 + 1 / g.feller_ratio)
        cross = per_step * g.theta
        return cls(
            drift=DriftBelief(1 + g.mu * dt, per_step),
            variance=VarianceBelief(
                (g.kappa * g.theta * dt, 1 - g.kappa * dt),
                ((per_step, cross), (cross, per_step * square)),
                shape,
                g.sigma**2 * (shape - 1),
            ),
            leverage=LeverageBelief(
                g.sigma * g.rho, steps, shape, g.sigma**2 * (1 - g.rho**2) * (shape - 1)
            ),
            jumps=JumpProposal(0.15, g.jump_mean, g.jump_sd) if g.jump_rate > 0 else None,
            start=g,
        )


def first_params(priors: Conjugate, dt: float) -> Params:
    """Return where the sweeps start."""
    if priors.start is not None:
        return priors.start
    level, persistence = priors.variance.mean
    if not (0 < persistence < 1 and priors.variance.shape > 1 and priors.leverage.shape > 1):
        raise InputError("these priors' means imply no valid parameters; give them a `start`")
    psi, omega = priors.leverage.mean, priors.leverage.scale / (priors.leverage.shape - 1)
    return Params(
        mu=(priors.drift.mean - 1) / dt,
        kappa=(1 - persistence) / dt,
        theta=level / (1 - persistence),
        sigma=math.sqrt(priors.variance.scale / (priors.variance.shape - 1)),
        rho=psi / math.sqrt(psi**2 + omega),
    )
