"""Metropolis-Hastings with proposals that do not depend on the chain.

The core evaluates whole batches of them across threads, and the loop here only accepts or rejects.
The likelihood may be a noisy estimate: if it is unbiased, the chains target the exact posterior.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hestoncore._base.errors import FitError
from hestoncore._base.types import Floats
from hestoncore._models.space import Space, log_prior
from hestoncore._sampling.convergence import MIN_ESS, Diagnosis
from hestoncore._sampling.estimate import Estimate, Request
from hestoncore._sampling.proposal import Component, Mixture, effective_size, refit
from hestoncore._sampling.target import MOST_RUNS, Sample, Target

#: With this much noise a chain accepts almost nothing.
_HOPELESS_NOISE = 4
_MOST_TEMPERATURES = 60


class Sampler:
    """Adapts the proposal, then runs the chains on a fixed one.

    `starts`, draws from an earlier fit, spare it the warm-up.
    """

    def __init__(
        self,
        request: Request,
        space: Space,
        target: Target,
        proposal: Mixture,
        rng: np.random.Generator,
        starts: Floats | None = None,
    ) -> None:
        self.request, self.space, self.target, self.rng = request, space, target, rng
        self.proposal, self.warm = proposal, starts is not None
        self.starts = proposal.components[0].mean[None] if starts is None else starts
        self.history: list[Sample] = []
        self.noise = math.nan
        self.chains: Chains | None = None
        self._particles: int | None = request.options.get("particles")

    def warm_up(self) -> None:
        """Choose the particle count, and refit the proposal until it stops improving."""
        centre = self.proposal.components[0]
        near = Mixture((Component(1, centre.mean, centre.scale / 4, 100),))
        self._choose_particles(self.starts[:24] if self.warm else near.draw(self.rng, 24))
        if self.noise > _HOPELESS_NOISE and self._particles is None:
            raise FitError(
                f"the filter cannot follow these returns: with {self.target.particles} particles "
                f"its log-likelihood is still uncertain by {self.noise:.0f}"
            )
        if self.warm:
            return
        count, previous = 6 * len(self.space.axes) ** 2 + 150, 0.0
        for _ in range(8):
            self.request.report(f"Warming up with {self.target.particles} particles", None)
            sample = Sample(self.proposal)
            self.history.append(sample)
            sample.extend(self.target, self.rng, count)
            self.adapt()
            efficiency = effective_size(sample.weighted()[1]) / count
            # What the proposal would achieve if the likelihood had no noise.
            own = efficiency * math.exp(min(self.noise, 1.5) ** 2)
            if own > 0.4 or 0.1 < own < 1.2 * previous or self.target.runs_left < 10 * count:
                break
            count, previous = int(1.3 * count), own

    def adapt(self) -> None:
        """Refit the proposal to all points so far, as if drawn from one pooled mixture."""
        points = np.concatenate([p for sample in self.history for p in sample.points])
        log_targets = np.concatenate([t for sample in self.history for t in sample.log_targets])
        if np.isfinite(log_targets).sum() < max(len(points) / 20, 2 * len(self.space.axes)):
            raise FitError(
                "the likelihood is zero almost everywhere near its peak; "
                "check that the priors and fixed values are annualised"
            )
        pooled = [math.log(len(s)) + s.proposal.log_density(points) for s in self.history]
        log_weights = log_targets - np.logaddexp.reduce(pooled)
        self.proposal = refit(self.proposal, points, log_weights, self.rng)
        # Chains start at distinct points drawn by weight, so they need no burn-in of their own.
        order = np.argsort(-log_weights - self.rng.gumbel(size=len(points)))
        self.starts = points[order[: max(self.request.chains, 24)]]

    def run(self) -> Estimate:
        """Sample, and keep what Ctrl-C leaves."""
        complete, out_of_time = True, False
        try:
            out_of_time = self._sample()
        except KeyboardInterrupt:
            if self.chains is None:
                raise
            complete = False
        assert self.chains is not None
        points, target = self.chains.draws, self.target
        info = {
            "particles": target.particles,
            "likelihood_noise": self.noise,
            "filter_runs": target.runs,
            "acceptance": float(np.diff(points, axis=1).any(axis=2).sum() / points[..., 0].size),
        }
        cause = None
        if out_of_time and target.runs < MOST_RUNS / 10:
            need = f", which need {target.particles} particles," if self.noise else ""
            cause = (
                f"{len(self.request.series.prices) - 1:,} returns{need} used up the time allowed; "
                "set draws to run longer, or fit a shorter period"
            )
        return Estimate(
            self.space.by_name(points),
            self.space.priors,
            info,
            evidence=self.chains.sample.evidence() if complete else None,
            complete=complete,
            cause=cause,
        )

    def _sample(self) -> bool:
        """Run until the targets are met, starting afresh whenever a refit looks cheaper.

        Returns whether the budget ended the run first.
        """
        request = self.request
        while True:
            chains = Chains(self.proposal, self.starts, request.chains, self.target, self.rng)
            length = request.draws or max(100, 4 * MIN_ESS // request.chains)
            while True:
                self._run_to(chains, length)
                diagnosis = Diagnosis.of(self.space.varying(self.space.by_name(chains.draws)))
                if request.draws or diagnosis.converged:
                    return False
                affordable = self.target.runs_left // request.chains
                if affordable < length / 10:
                    return True
                # A short run's R-hat is too noisy to justify starting afresh.
                remaining = (MIN_ESS / max(diagnosis.least_ess, 1) - 1) * length * request.chains
                if remaining > 1.5 * self.target.runs and self.target.runs_left > self.target.runs:
                    break
                length = min(diagnosis.longer(length), length + affordable)
            self.learn_from(chains.sample)

    def learn_from(self, sample: Sample) -> None:
        """Refit the proposal and the particle count, after a run that went badly."""
        self.history.append(sample)
        self.adapt()
        self._choose_particles(self.starts[:24])

    def _choose_particles(self, points: Floats) -> None:
        if self._particles is None:
            self.noise = self.target.choose_particles(points)
        else:
            self.target.particles = self._particles
            self.noise = self.target.noise(points)

    def _run_to(self, chains: Chains, length: int) -> None:
        batch = max(1, self.target.batch_size // self.request.chains)
        while chains.length < length:
            stage = f"Sampling: {chains.length:,} draws per chain"
            self.request.report(stage, chains.length / length)
            chains.extend(min(batch, length - chains.length))
            self.chains = chains


class Chains:
    """Independence Metropolis-Hastings chains that share one proposal."""

    def __init__(
        self,
        proposal: Mixture,
        starts: Floats,
        count: int,
        target: Target,
        rng: np.random.Generator,
    ) -> None:
        self.sample = Sample(proposal)
        self._target, self._rng = target, rng
        self._points = np.resize(starts, (count, starts.shape[1]))
        self._log_weights = target.log_density(self._points) - proposal.log_density(self._points)
        self._batches: list[Floats] = []

    @property
    def length(self) -> int:
        """Draws per chain so far."""
        return sum(batch.shape[1] for batch in self._batches)

    @property
    def draws(self) -> Floats:
        """The points visited, of shape (chains, draws, parameters)."""
        return np.concatenate(self._batches, axis=1)

    def extend(self, length: int) -> None:
        """Add draws to each chain."""
        count = len(self._points)
        self.sample.extend(self._target, self._rng, count * length)
        proposed = self.sample.points[-1]
        log_weights = self.sample.log_targets[-1] - self.sample.proposal.log_density(proposed)
        # Row `chain` of the candidates is that chain's current point.
        candidates = np.concatenate([self._points, proposed])
        weights = [*self._log_weights.tolist(), *log_weights.tolist()]
        allowances = self._rng.exponential(size=len(weights)).tolist()
        visited = np.empty((count, length), dtype=np.intp)
        for chain in range(count):
            current = chain
            for step, candidate in enumerate(range(count + chain, len(weights), count)):
                if weights[candidate] + allowances[candidate] > weights[current]:
                    current = candidate
                visited[chain, step] = current
        self._points = candidates[visited[:, -1]]
        self._log_weights = np.array(weights)[visited[:, -1]]
        self._batches.append(candidates[visited])


def tempered_sampler(
    request: Request,
    space: Space,
    target: Target,
    rng: np.random.Generator,
    tune: Callable[[Floats], None],
) -> Sampler:
    """Warm a sampler up from the prior, through rising powers of the likelihood.

    That needs no derivatives. `tune` may adjust the likelihood to each stage's best point.
    """
    size = len(space.axes)
    proposal = Mixture.guarded([Component(1, np.zeros(size), np.eye(size))])
    power = 0.0
    tune(np.zeros(size))
    for _ in range(_MOST_TEMPERATURES):
        request.report("Closing in on the posterior", None)
        points = proposal.draw(rng, 60 * size + 40)
        log_likelihoods = target.log_density(points) - log_prior(points)
        possible = np.isfinite(log_likelihoods)
        if possible.sum() < 2 * size + 2:
            raise FitError(
                "the likelihood is zero almost everywhere that the priors allow; "
                "check that the priors and fixed values are annualised"
            )
        points, log_likelihoods = points[possible], log_likelihoods[possible]
        base = log_prior(points) - proposal.log_density(points)
        enough = max(0.3 * effective_size(base + power * log_likelihoods), 3 * size)
        for higher in power + (1 - power) * 0.8 ** np.arange(100):
            if effective_size(base + higher * log_likelihoods) > enough:
                power = higher
                break
        log_weights = base + power * log_likelihoods
        proposal = refit(proposal, points, log_weights, rng)
        best = points[np.argsort(-log_weights)[:12]]
        tune(best[log_likelihoods[np.argsort(-log_weights)[:12]].argmax()])
        target.particles = request.options.get("particles") or target.particles
        if request.options.get("particles") is None:
            target.choose_particles(best, power / 1.5)
        if power == 1:
            break
    sampler = Sampler(request, space, target, proposal, rng)
    sampler.warm_up()
    return sampler
