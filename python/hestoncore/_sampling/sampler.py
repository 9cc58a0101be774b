"""Adaptive importance sampling, on a likelihood that may be an unbiased estimate.

The weights do not depend on the rough likelihood, the guides or the particles being good: those
set only their variance (Tran, Scharth, Pitt and Kohn, "Importance sampling squared for Bayesian
inference in latent variable models").
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hestoncore._base.errors import FitError
from hestoncore._base.progress import Report
from hestoncore._base.types import Floats
from hestoncore._models.space import Space
from hestoncore._sampling import convergence
from hestoncore._sampling.adaptation import Adaptation
from hestoncore._sampling.candidates import Candidates
from hestoncore._sampling.dealing import dealt
from hestoncore._sampling.estimate import Estimate, Request
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.proposal import Mixture, refit
from hestoncore._sampling.screen import chances
from hestoncore._sampling.target import MOST_RUNS, Target
from hestoncore._sampling.weights import (
    Weighted,
    effective_size,
    emphasis,
    normalised,
)

_MOST_FILLS, _MOST_LEARNT = 12, 40_000
#: Rounds aim a little past what is needed.
_OVERSHOOT = 1.01
#: If a parameter is worth less than the weights, the size wanted grows by at most this factor.
_MOST_GROWTH = 1.5
#: The candidates are worth this many draws a filter run, over the root of the rough one's cost.
_CHOICE = 0.3
#: A tail that is still heavy at this many times the size wanted is the posterior's own.
_PATIENCE = 6
#: The proposal is trained again if the candidates' effective share falls below this.
_POOR = 0.18
#: A rough likelihood that errs by more than this, once corrected, is given up.
_USELESS = 1.5
#: A point with this share of all the weight is measured a few times more, in case it was luck.
_SUSPECT, _REPEATS = 0.012, 3
#: Above this noise, the filter and not the proposal is what holds a run back.
_NOISY = 1.3


class Sampler:
    """Draws rounds of weighted points, and improves the proposal between them.

    `inherited` is a sample of the same posterior from an earlier fit.
    """

    def __init__(
        self,
        target: Target,
        proposal: Mixture,
        rng: np.random.Generator,
        report: Report,
        modes: Sequence[Mode] = (),
        inherited: Weighted | None = None,
    ) -> None:
        self.target, self.rng, self._report, self._inherited = target, rng, report, inherited
        self.adaptation = Adaptation(target, proposal, modes, rng)
        self.candidates = Candidates(self.adaptation.size)
        self.sample: Weighted | None = inherited
        self._piloted_at = self._lucky = 0

    def sample_until(self, size: float, most_runs: float | None = None) -> bool:
        """Go on until the weights are worth `size` draws with a light tail. Say if they are.

        `most_runs` does not count the warm-up.
        """
        target = self.target
        if not self._is_worth(size):
            self._report("Warming up", None)
            self.adaptation.warm_up()
        allowed = math.inf if most_runs is None else target.runs + most_runs
        while not self._is_worth(size):
            left = target.runs_left if most_runs is None else allowed - target.runs
            have = self.sample.size if self.sample else 0
            if (left <= 0 and len(self.candidates)) or have > _PATIENCE * size:
                return False
            self._report(
                f"Sampling with {target.particles} particles" if have else "Warming up",
                min(have / size, 1),
            )
            # A run that has the size, but not the tail, needs a good deal more.
            wanted = have / 3 if have >= size else max(_OVERSHOOT * size - have, size / 20)
            self._advance(min(wanted, have + size / 2 + 300, have + 2000), left)
        return True

    def _advance(self, wanted: float, most: float) -> None:
        """Measure points toward `wanted` more effective draws, and learn from them."""
        target, adaptation = self.target, self.adaptation
        adaptation.warm_up()
        candidates, before = self.candidates, self.sample.size if self.sample else 0
        done = float(candidates.chances.sum())
        count = int(max(min(self._next_runs(wanted, done), target.batch_size, most), 32))
        if target.rough is None:
            adaptation.draw(candidates, count)
            raised = np.ones(len(candidates))
        else:
            self._fill(done + count)
            raised = chances(
                self._importance(), candidates.chances, done + count, adaptation.correction.error
            )
        due = candidates.due(raised)
        candidates.measured[due], candidates.chances = (
            target.log_density(candidates.points[due]),
            raised,
        )
        self._repeat_suspects()
        fresh = candidates.sample()
        if self._inherited is not None:
            self.sample = self._inherited.joined(fresh)
        elif len(fresh.points):
            self.sample = fresh
        if len(candidates) < _MOST_LEARNT and not self._is_worth(0.8 * (before + wanted)):
            self._learn(due)

    def _next_runs(self, wanted: float, done: float) -> float:
        """Plan the next round: short while there is much to learn, and short of the goal."""
        target, least = self.target, self.adaptation.batch
        efficiency = 0.8 * math.exp(-min(target.noise**2 + self.adaptation.correction.error**2, 2))
        # The first measurements were chosen blindly, and understate what later ones are worth.
        if done > least:
            efficiency = float(np.clip(self.candidates.sample().size / done, efficiency / 2, 1))
        needed = wanted / efficiency
        if target.rough is None:
            return min(needed, max(least, done))
        if not done:
            return min(needed, 0.6 * least)
        return min(needed, max(min(1.2 * least, 0.7 * needed + 40), min(done, needed) / 3))

    def _importance(self) -> Floats:
        adaptation = self.adaptation
        return adaptation.log_weights(self.candidates) + emphasis(
            self.candidates.points, adaptation.proposal.outline
        )

    def _fill(self, runs: float) -> None:
        """Draw on the rough likelihood until there is a good choice for so many runs."""
        adaptation, target, candidates = self.adaptation, self.target, self.candidates
        enough = runs * np.clip(_CHOICE / math.sqrt(target.rough_cost), 0.7, 2)
        for attempt in itertools.count():
            size = effective_size(self._importance())
            if (size >= enough or attempt >= _MOST_FILLS) and len(candidates) > 1.1 * runs:
                break
            if attempt % 3 == 0 and size < _POOR * len(candidates) and adaptation.is_open:
                adaptation.train(candidates)
            count = np.clip(
                1.5 * (enough - size), adaptation.batch / 3, max(1.5 * adaptation.batch, size)
            )
            adaptation.draw(candidates, int(min(count, 4 * target.batch_size)))

    def _repeat_suspects(self) -> None:
        candidates = self.candidates
        log_weights = candidates.log_weights()
        if self.target.noise == 0 or np.isfinite(log_weights).sum() < 3 / _SUSPECT:
            return
        suspects = np.flatnonzero(normalised(log_weights) > _SUSPECT).tolist()
        rows = [i for i in suspects if i not in candidates.luck][:8]
        points, first = np.tile(candidates.points[rows], (_REPEATS, 1)), candidates.measured[rows]
        again = self.target.log_density(points).reshape(_REPEATS, -1)
        self._lucky += int((first - again.max(axis=0) > 1.5).sum())
        candidates.measured[rows] = np.logaddexp.reduce([first, *again]) - math.log(_REPEATS + 1)
        candidates.luck.update(zip(rows, (first - candidates.measured[rows]).tolist(), strict=True))

    def _learn(self, rows: Any) -> None:
        target, adaptation = self.target, self.adaptation
        candidates, error = self.candidates, adaptation.correction.error
        if target.rough is None:
            if (
                candidates.sample().size * math.exp(min(target.noise, 1.5) ** 2)
                < _POOR * len(candidates)
                and adaptation.is_open
            ):
                adaptation.train(candidates)
        else:
            adaptation.correct(
                candidates.points[rows],
                candidates.measured[rows],
                candidates.rough[rows],
                target.noise,
            )
        done = candidates.chances.sum()
        patience = 1 if error > 0.7 else 8
        is_stuck = done > 1200 and candidates.sample().size < done / 12
        # Noise with a heavy tail escapes the pilots, and its lucky weights never average out.
        if is_stuck and self._lucky >= 3 and target.add_particles():
            candidates.forget()
            self._lucky = 0
            return  # The rough likelihood is judged again by the new measurements.
        if is_stuck and done > 8 * adaptation.size**2 + 1600 and target.rough is not None:
            self._give_up_rough()
        elif done > patience * max(4 * self._piloted_at, adaptation.batch):
            # An error beyond the noise may be noise that the last pilot missed.
            adaptation.pilot()
            self._piloted_at = int(candidates.chances.sum())
        if target.rough is not None and adaptation.correction.error > _USELESS and self._piloted_at:
            self._give_up_rough()

    def _give_up_rough(self) -> None:
        """Start afresh from where the measured points lie."""
        old = self.adaptation
        proposal = refit(old.proposal, self.candidates.points, self.candidates.log_weights())
        self.target.rough, self._piloted_at = None, 0
        self.adaptation = Adaptation(self.target, proposal, old.modes, self.rng)
        self.candidates = Candidates(old.size)

    def evidence(self) -> tuple[float, float]:
        """Estimate the log evidence and its error, for a sampler that gives none."""
        self.sample_until(convergence.MIN_ESS / 2, 5000)
        return (-math.inf, math.inf) if self.sample is None else self.sample.evidence

    def _is_worth(self, size: float) -> bool:
        sample = self.sample
        return sample is not None and sample.size >= size and sample.has_light_tail

    def run(self, request: Request, space: Space) -> Estimate:
        """Sample as the request asks, and keep what Ctrl-C leaves."""
        chains, size = request.chains, float(convergence.MIN_ESS)
        complete, reached = True, False

        def draws() -> Floats:
            if self.sample is None:
                raise FitError(
                    "the likelihood is zero wherever it was tried; check that the priors and fixed "
                    "values are annualised"
                )
            length = request.draws or max(
                100, int(max(4 * convergence.MIN_ESS, 3 * self.sample.size)) // chains
            )
            if not complete:
                length = min(length, max(2, int(3 * self.sample.size) // chains))
            return dealt(self.sample, chains, length, self.rng)

        try:
            if request.draws:
                total = chains * request.draws
                reached = self.sample_until(max(total / 3, 40), max(2 * total, 1000))
                points = draws()
            while not request.draws:
                reached = self.sample_until(size)
                points = draws()
                ess = convergence.least_ess_of_copies(space.varying(space.by_name(points)))
                if ess >= convergence.MIN_ESS or not reached:
                    break
                assert self.sample is not None
                size = self.sample.size * min(convergence.MIN_ESS / max(ess, 1), _MOST_GROWTH)
        except KeyboardInterrupt:
            if self.sample is None:
                raise
            complete = False
            points = draws()
        assert self.sample is not None
        target, index = self.target, self.sample.tail_index
        info = {
            "filter_runs": target.runs,
            "importance_ess": self.sample.size,
            "tail_index": min(index, 10),
            "tail_limit": self.sample.tail_limit,
        }
        if not math.isnan(target.noise):
            info |= {"particles": target.particles, "likelihood_noise": target.noise}
        cause = None if reached or request.draws else self._cause(request)
        doubts: tuple[str, ...] = ()
        if complete and not self.sample.has_light_tail:
            doubts = (
                "the draws have not converged: a few carry outsize weights, with a tail index of "
                f"{info['tail_index']:.2f} (the limit is {info['tail_limit']:.2f}), so part of "
                f"the posterior may be missed; {cause or 'ask for more draws'}",
            )
        evidence = self.sample.evidence if complete else None
        return Estimate(
            space.by_name(points),
            space.priors,
            info,
            evidence=evidence,
            doubts=doubts,
            complete=complete,
            cause=cause,
        )

    def _cause(self, request: Request) -> str:
        target, returns = self.target, len(request.series.prices) - 1
        if target.noise > _NOISY:
            remedy = (
                "fit a shorter period, or a model with jumps"
                if target.may_choose
                else "use more particles"
            )
            return (
                f"with {target.particles} particles the log-likelihood is still uncertain by "
                f"{target.noise:.1f}; {remedy}"
            )
        if target.runs_left > 0:
            return (
                "more draws did not help, as when the variance sits at zero or a crash needs a "
                "model with jumps"
            )
        if target.runs < MOST_RUNS / 10:
            need = f", which need {target.particles} particles," if target.noise else ""
            return (
                f"{returns:,} returns{need} used up the time allowed; set draws to run longer, "
                "or fit a shorter period"
            )
        return (
            f"after {target.runs:,} tries the proposal still fits the posterior's shape badly; "
            "give the weakly identified parameters tighter priors"
        )
