"""The default estimator: Metropolis-Hastings on the guided particle filter's likelihood.

Proposals do not depend on the chain, so the core evaluates whole batches of them across threads,
and the loop here only accepts or rejects. The likelihood estimate is unbiased, so the chains target
the exact posterior whatever the grid, the guide and the particle count.
"""

from __future__ import annotations

import math

import numpy as np

from hestoncore._checks import Floats
from hestoncore._diagnostics import MIN_ESS, Diagnosis
from hestoncore._errors import FitError
from hestoncore._estimate import Estimate, Request
from hestoncore._mode import Mode, Surface, find_modes, mode_near
from hestoncore._proposal import Component, Mixture, effective_size, refit
from hestoncore._space import Space
from hestoncore._target import MOST_RUNS, Sample, Target

#: With this much noise a chain accepts almost nothing.
_HOPELESS_NOISE = 4


class Sampler:
    """Adapts the proposal, then runs the chains on a fixed one."""

    def __init__(self, request: Request, surface: Surface) -> None:
        self.request, self.space = request, surface.space
        self.rng = np.random.default_rng(request.seed)
        earlier = self._earlier_points()
        near = None if earlier is None else mode_near(surface, earlier)
        modes = find_modes(surface) if near is None else [near]
        self.target = Target(surface, modes[0].point, self.rng)
        shares = [max(math.exp(mode.log_mass - modes[0].log_mass), 0.25) for mode in modes]
        self.proposal = Mixture.guarded(
            [Component(s, m.point, 1.2 * m.covariance) for s, m in zip(shares, modes, strict=True)]
        )
        self.history: list[Sample] = []
        self.starts = np.array([modes[0].point])
        self.noise = math.nan
        self.chains: Chains | None = None
        self.warm = near is not None
        if earlier is not None and self.warm:
            self.proposal = refit(self.proposal, earlier, np.zeros(len(earlier)), self.rng)
            self.starts = self.rng.permutation(earlier)[: max(request.chains, 24)]

    def _earlier_points(self) -> Floats | None:
        """Return a warm start's draws in this fit's coordinates, if they can serve."""
        earlier = self.request.earlier
        if earlier is None:
            return None
        picks = self.rng.choice(earlier.draws["mu"].size, 600)
        axes = self.space.axes.items()
        points = np.column_stack([a.score(earlier.draws[name].ravel()[picks]) for name, a in axes])
        usable = len(np.unique(points[:, 0])) > 100 and np.ptp(points, axis=0).min() > 0
        return points if usable and np.abs(points).max() < 30 else None

    def warm_up(self) -> None:
        """Choose the particle count, and refit the proposal until it stops improving."""
        centre = self.proposal.components[0]
        near = Mixture((Component(1, centre.mean, centre.scale / 4, 100),))
        self._choose_particles(self.starts[:24] if self.warm else near.draw(self.rng, 24))
        if self.noise > _HOPELESS_NOISE and self.request.particles is None:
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

    def sample(self) -> None:
        """Run until the targets are met, starting afresh whenever a refit looks cheaper."""
        request = self.request
        while True:
            chains = Chains(self.proposal, self.starts, request.chains, self.target, self.rng)
            length = request.draws or max(100, 4 * MIN_ESS // request.chains)
            while True:
                self._run_to(chains, length)
                draws = self.space.by_name(chains.draws)
                diagnosis = Diagnosis.of({name: draws[name] for name in self.space.axes})
                affordable = self.target.runs_left // request.chains
                if request.draws or diagnosis.converged or affordable < length / 10:
                    return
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
        if self.request.particles is None:
            self.noise = self.target.choose_particles(points)
        else:
            self.target.particles = self.request.particles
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


def estimate(request: Request, space: Space) -> Estimate:
    """Sample the posterior."""
    request.report("Finding the posterior's mode", None)
    surface = Surface(request.series, space, request.threads)
    sampler = Sampler(request, surface)
    sampler.warm_up()
    complete = True
    try:
        sampler.sample()
    except KeyboardInterrupt:
        if sampler.chains is None:
            raise
        complete = False
    assert sampler.chains is not None
    points = sampler.chains.draws
    info = {
        "particles": sampler.target.particles,
        "started_warm": sampler.warm,
        "likelihood_noise": sampler.noise,
        "filter_runs": sampler.target.runs,
        "acceptance": float(np.diff(points, axis=1).any(axis=2).sum() / points[..., 0].size),
    }
    evidence = sampler.chains.sample.evidence() if complete else None
    draws = space.by_name(points)
    cause = None
    centre = space.params(np.median(points, axis=(0, 1)))
    if request.draws is None and centre.jump_rate * request.series.dt > 0.1:
        cause = (
            "the posterior is a long ridge of frequent, tiny jumps that mimic ordinary returns; "
            "give jump_rate a prior that keeps jumps rare, such as priors.Uniform(0, "
            f"{0.04 / request.series.dt:.3g})"
        )
    elif request.draws is None and sampler.target.runs < MOST_RUNS / 10:
        cause = (
            f"{len(surface.returns):,} returns, which need {sampler.target.particles} particles, "
            "used up the time allowed; set draws to run longer, or fit a shorter period"
        )
    return Estimate(
        draws, space.priors, info, surface.depth, evidence, complete=complete, cause=cause
    )


def evidence_from_draws(
    surface: Surface, mode: Mode, chains: Floats, rng: np.random.Generator
) -> tuple[float, float]:
    """Estimate the log evidence by importance sampling, from a proposal fitted to any draws."""
    points = rng.choice(np.concatenate(list(chains)), 400)
    first = Mixture.guarded([Component(1, mode.point, mode.covariance)])
    sample = Sample(refit(first, points, np.zeros(len(points)), rng))
    target = Target(surface, mode.point, rng)
    target.choose_particles(points[:24])
    sample.extend(target, rng, 1000)
    return sample.evidence()
