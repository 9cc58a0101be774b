"""Adaptive importance sampling, on a likelihood that may be an unbiased estimate.

Noise in such an estimate adds to the weights' variance, and biases nothing (Tran, Scharth, Pitt and
Kohn, "Importance sampling squared for Bayesian inference in latent variable models").
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.progress import Report
from hestoncore._sampler import convergence
from hestoncore._sampler.modes import Mode
from hestoncore._sampler.proposal import Mixture, refit
from hestoncore._sampler.screen import Screen
from hestoncore._sampler.target import Target
from hestoncore._sampler.training import Training
from hestoncore._sampler.weights import Weighted

#: The effective draws per candidate that retraining is expected to give, which decides if it pays.
_RETRAINED_EFFICIENCY = 0.55
#: Each round of training beyond the usual ones shows a harder shape, and lowers that by a factor.
_USUAL_ROUNDS, _DISAPPOINTMENT = 3, 0.8
#: A round adds at least this share of the size wanted, since each one weighs all the points again.
#: It adds at most so many effective draws beyond those in hand, so that Ctrl-C finds some.
_SHORTEST_ROUND, _LONGEST_ROUND = 0.04, 2000
#: A sample that is large enough, but whose weights have a heavy tail, grows by _TAIL_GROWTH. At
#: _TAIL_PATIENCE times the size wanted the tail is no accident, and the run stops.
_TAIL_GROWTH, _TAIL_PATIENCE = 1 / 3, 6
#: An inherited sample that lacks less than this share does not repay a surrogate's pilot.
_TOP_UP = 0.3


def _next_round(have: float, size: float) -> float:
    """Say how many effective draws to add."""
    lacking = max(size - have, _SHORTEST_ROUND * size) if have < size else _TAIL_GROWTH * have
    return min(lacking, have + _LONGEST_ROUND)


class Sampler:
    """Draws weighted points from a posterior. `inherited` is a sample of it from an earlier fit."""

    def __init__(
        self,
        target: Target,
        proposal: Mixture,
        rng: np.random.Generator,
        report: Report,
        modes: Sequence[Mode] = (),
        inherited: Weighted | None = None,
    ) -> None:
        self.target, self.proposal, self.rng, self._report = target, proposal, rng, report
        self._modes, self.sample = modes, inherited
        self._is_trained = inherited is not None
        if inherited is not None:
            self.proposal = refit(proposal, inherited.points, inherited.log_weights)
            if inherited.size > (1 - _TOP_UP) * convergence.MIN_ESS:
                target.surrogates = []
        self._start_afresh()

    def _start_afresh(self) -> None:
        #: What was drawn before the present candidates.
        self._kept = self.sample
        self._screen = Screen(self.target, self.proposal.overall, self._modes)
        self._training = Training(len(self.proposal.overall.point))
        #: Where the posterior seemed to be at the last pilot.
        self._piloted: Floats | None = None

    def sample_until(self, size: float) -> bool:
        """Go on until the weights are worth `size` draws with a light tail. Say if they are."""
        while not self._is_worth(size):
            have = self.sample.size if self.sample else 0
            if self.sample and (self.is_spent(size) or have > _TAIL_PATIENCE * size):
                return False
            self._report("Sampling" if have else "Warming up", min(have / size, 1))
            lacking = _next_round(have, size)
            if is_drawn := self._draw(self._screen.goal(lacking, size), size):
                self._weigh(lacking, size)
            if self._screen.is_too_costly(size):
                self.target.drop_surrogate()
                self._start_afresh()
            elif not is_drawn:
                self._retrain()
        return True

    def _draw(self, goal: float, size: float) -> bool:
        """Draw until the predicted effective size is `goal`. False if retraining pays."""
        screen, target = self._screen, self.target
        if not target.surrogates:
            self._follow()
        while (predicted := screen.predicted_ess()) < goal:
            count, least = len(screen.candidates), self._training.next_round
            if count and self.is_spent(size):
                break
            afresh = (
                goal
                / (
                    _RETRAINED_EFFICIENCY
                    * _DISAPPOINTMENT ** max(self._training.rounds - _USUAL_ROUNDS, 0)
                )
                * (1 if target.surrogates else math.exp(target.noise**2))
            )
            needed = (goal - predicted) * count / max(predicted, 1)
            # Retraining gives the candidates up, which never pays once they are half enough.
            if count >= least and (not self._is_trained or needed > max(afresh, count)):
                return False
            first = min(least, afresh) if self._is_trained else least
            screen.draw(self.proposal, min(needed, 2 * count) if count else first, self.rng)
            self._follow()
            if screen.has_failed_pilot():
                return False
            screen.check_outsize(self.proposal.overall)
        return True

    def _weigh(self, lacking: float, size: float) -> None:
        """Measure the candidates that need it, and join them to what was kept."""
        screen = self._screen
        if not screen.is_trusted(size):
            screen.measure(screen.planned_runs(lacking, size), self.proposal.overall)
        fresh = screen.sample(size)
        self.sample = fresh if self._kept is None else self._kept.joined(fresh)

    def _retrain(self) -> None:
        """Give the candidates up to a better proposal."""
        screen = self._screen
        self._training.add(self.proposal, screen.candidates)
        self.proposal = self._training.improved(
            self.proposal, screen.correction, screen.heavy_peaks()
        )
        self._is_trained, self._kept = True, self.sample
        self._screen.clear()

    def _follow(self) -> None:
        """Run a pilot at first, and again if the posterior has moved away from its place."""
        last, place = self._piloted, self.proposal.heaviest
        if last is None or place.distance(last) > 2 * len(last):
            # The surrogate may rank the modes wrongly, so each one is measured.
            self._screen.pilot(self.proposal, self._modes[1:] if last is None else [], self.rng)
            self._piloted = place.point

    def _is_worth(self, size: float) -> bool:
        return self.sample is not None and self.sample.size >= size and self.sample.has_light_tail

    def is_spent(self, size: float) -> bool:
        """Say whether the work allowed for so many effective draws is done."""
        budget = self.target.budget(len(self.proposal.overall.point))
        return self.target.likelihood.doubt is not None or self.target.spent > budget * max(
            size / convergence.MIN_ESS, 1
        )

    def evidence(self) -> tuple[float, float]:
        """Estimate the log evidence and its error, for a sampler that gives none."""
        self.sample_until(convergence.MIN_ESS / 2)
        assert self.sample is not None
        return self.sample.evidence
