"""Candidates whose likelihood is predicted from a surrogate, and measured only where it must be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._sampler.candidates import Candidates
from hestoncore._sampler.correction import Correction, Sites
from hestoncore._sampler.modes import LOG_MASS_RANGE, Mode
from hestoncore._sampler.proposal import Mixture
from hestoncore._sampler.target import LANES, Target, whole_vectors
from hestoncore._sampler.weights import OUTSIZE, Weighted, emphasis, normalised

#: A pilot measures this many points for each parameter, enough to fix the correction's slopes. They
#: are drawn by this power of their weights, which spreads them wider than the posterior.
_PILOT, _PILOT_POWER = 5, 0.7
#: Predicted log densities stand in for measured ones if their error's standard deviation is below
#: _TRUSTED, and the regression's own error adds under the share _ADDED_VARIANCE to the means' Monte
#: Carlo variance, which is a tenth of their stated error.
_TRUSTED, _ADDED_VARIANCE = 0.4, 0.2
#: A doubted surrogate is kept if its pilot, in _FOLDS parts, is predicted to within this.
_FOLDS, _PILOT_MISS = 4, 1.0
#: Fewer runs could miss the errors in the tails.
_LEAST_TRIAL = 64
#: A surrogate is judged only after this many pilots' worth of points, since a correction from fewer
#: would be blamed for its own error.
_FAIR_TRIAL = 3
#: One round's miss is noisy, so a fresh start must seem cheaper by this factor.
_SAFETY_FACTOR = 1.3
#: A proposal that is trained on a good likelihood gives this many effective draws per candidate.
_LEAST_EFFICIENCY = 0.25
#: Screening takes about this many runs for an effective draw, if its predictions are right.
_RUNS_PER_DRAW = 1.3
#: Choosing which to measure pays only if the candidates' predicted effective size is at least this
#: share of the runs. With less there is nothing to choose from.
_CHOICE = 0.7
#: Errors in a log density are cut off here, so that one wild point cannot decide a round.
_WORST_MISS = 3


class Screen:
    """The candidates of one proposal, and what has been learnt of the surrogate."""

    def __init__(self, target: Target, overall: Mode, modes: Sequence[Mode]) -> None:
        self._target, self._size = target, len(overall.point)
        self.correction = Correction.none(overall, modes)
        self._pilot_size = whole_vectors(_PILOT * self._size)
        self._cache: tuple[Candidates, Correction, Floats] | None = None
        self._pilot_miss = 0.0
        self._at_peaks: tuple[Floats, Sites] | None = None
        self.clear()

    def clear(self) -> None:
        """Drop the candidates."""
        self.candidates = Candidates(np.zeros((0, self._size)))
        #: The standard deviation by which the predictions missed the latest measurements.
        self._miss = math.inf
        #: The weighted mean of (miss z)², for the standardised coordinate z where it is largest.
        self._leverage = math.inf

    def draw(self, proposal: Mixture, count: float, rng: np.random.Generator) -> None:
        """Add candidates. With no surrogate they are measured at once."""
        points = proposal.draw(rng, whole_vectors(count))
        (surrogate, sites), zeros = self._target.surrogate(points), np.zeros(len(points))
        measured, inclusion = (
            (zeros + np.nan, zeros) if self._target.surrogates else (surrogate, zeros + 1)
        )
        log_proposal, uniforms = proposal.log_density(points), 1 - rng.random(len(points))
        self.candidates += Candidates(
            points, log_proposal, surrogate, measured, inclusion, uniforms, sites.runs
        )

    def _predicted(self) -> Floats:
        own, correction = self.candidates, self.correction
        if self._cache is None or self._cache[0] is not own or self._cache[1] is not correction:
            self._cache = own, correction, own.predicted(correction) - own.log_proposal
        return self._cache[2]

    def predicted_ess(self) -> float:
        """Say how many effective draws the candidates would give, were the predictions right."""
        return Weighted.of(self.candidates.points, self._predicted()).size

    def pilot(self, proposal: Mixture, others: Sequence[Mode], rng: np.random.Generator) -> None:
        """Prepare the filter at typical points and `others`, and learn how the surrogate errs."""
        target = self._target
        keys = _PILOT_POWER * self._predicted() + rng.gumbel(size=len(self.candidates))
        count = self._pilot_size - len(others)
        typical = self.candidates.points[np.argsort(-keys)[:count]]
        if not len(typical):
            typical = (proposal.heaviest.point + proposal.draw(rng, count)) / 2
        points = np.array([*typical, *(x.point for x in others)])
        target.likelihood.refine(np.vstack([proposal.heaviest.point, points]))
        if target.surrogates or target.likelihood.is_noisy:
            heights, noise = target.pilot(points)
        if target.surrogates:
            cheap, sites = target.surrogate(points)
            with np.errstate(invalid="ignore"):
                gaps = heights - cheap
            if target.surrogates[0].is_doubted:
                self._pilot_miss = self._held_out_miss(proposal.overall, sites, gaps, noise)
            self.correction = self.correction.refitted(proposal.overall, sites, gaps, noise)

    def _held_out_miss(self, frame: Mode, sites: Sites, gaps: Floats, noise: float) -> float:
        """Predict each part of a pilot from the rest, and return the errors' standard deviation."""
        parts, misses = np.arange(len(gaps)) % _FOLDS, np.zeros(len(gaps))
        for own in (parts == part for part in range(_FOLDS)):
            rest = self.correction.refitted(frame, sites.at(~own), gaps[~own], noise)
            misses[own] = gaps[own] - rest(sites.at(own))
        misses = np.nan_to_num(misses).clip(-_WORST_MISS, _WORST_MISS)
        return math.sqrt(max(float(np.mean(misses**2)) - noise**2, 0))

    def heavy_peaks(self) -> list[Mode]:
        """List the peaks whose corrected masses matter, if there are several."""
        peaks = [x for x in self.correction.modes if x.is_peak]
        if len(peaks) < 2:
            return []
        if self._at_peaks is None:
            self._at_peaks = self._target.surrogate(np.array([x.point for x in peaks]))
        heights, sites = self._at_peaks
        masses = heights + self.correction(sites) + [x.log_mass - x.log_density for x in peaks]
        return [
            x for x, own in zip(peaks, masses, strict=True) if own > masses.max() - LOG_MASS_RANGE
        ]

    def check_outsize(self, overall: Mode) -> None:
        """Measure the heaviest candidates if one stands out, since the predictions err in tails."""
        own, predicted = self.candidates, self._predicted()
        if (
            np.isfinite(predicted).any()
            and (normalised(predicted) > OUTSIZE)[~own.is_measured].any()
        ):
            inclusion = own.inclusion.copy()
            inclusion[np.argsort(np.where(own.is_measured, np.inf, -predicted))[:LANES]] = 1
            self._run_filter(replace(own, inclusion=inclusion), overall)

    def is_trusted(self, size: float) -> bool:
        """Say whether the predictions may stand in for measurements, in `size` effective draws."""
        return not self._target.surrogates or self._lacking_for_trust(size) <= 0

    def _lacking_for_trust(self, size: float) -> float:
        # A regression on n points moves a mean by a variance of leverage / n, in the posterior's
        # units.
        if self._miss > _TRUSTED:
            return math.inf
        return self._leverage * size / _ADDED_VARIANCE - len(self.correction.gaps)

    def goal(self, lacking: float, size: float) -> float:
        """Say how many effective draws to predict before the next weighing."""
        own, predicted = self.candidates, self.predicted_ess()
        if self.is_trusted(size) or not len(own):
            return predicted + lacking
        runs = own.is_measured.sum() + self.planned_runs(lacking, size)
        return float(max(_CHOICE, predicted / len(own)) * runs)

    def planned_runs(self, lacking: float, size: float) -> int:
        """Say how many to measure next. It is no more than so far, in case they earn trust."""
        waste = min(self._target.noise**2 + self.correction.error**2, _WORST_MISS)
        trial = min(self.candidates.is_measured.sum(), self._lacking_for_trust(size))
        return whole_vectors(min(lacking * math.exp(waste), max(trial, _LEAST_TRIAL)))

    def measure(self, runs: int, overall: Mode) -> None:
        """Run the filter at so many more candidates, mostly those predicted to weigh most."""
        # A point's own measurement must not move its chance, or the weights would be biased.
        own = self.candidates
        predicted = own.guessed(self.correction)
        importance = predicted - own.log_proposal + emphasis(own.points, overall)
        own = own.raised(importance, runs, self.correction.error, is_trial=self._miss == math.inf)
        self._run_filter(own, overall)
        now = self.candidates
        if np.isfinite(now.log_weights()[own.due]).sum() >= LANES:
            # The latest points test the predictions afresh. But they may be few, so whatever the
            # regression still cannot explain of all the measurements counts too.
            fitted = now.guessed(self.correction)[now.is_measured]
            misses = [
                self._missed(*x, overall)
                for x in ((own.due, predicted[own.due]), (now.is_measured, fitted))
            ]
            self._miss, self._leverage = max(x for x, _ in misses), misses[0][1]

    def _missed(
        self, chosen: NDArray[np.bool_], predicted: Floats, overall: Mode
    ) -> tuple[float, float]:
        """Return what `_miss` and `_leverage` are for some measured points."""
        own = self.candidates
        with np.errstate(invalid="ignore"):
            misses = np.nan_to_num(own.measured[chosen] - predicted).clip(-_WORST_MISS, _WORST_MISS)
        # A miss counts by the mass that is there, and by the mass that was wrongly put there.
        claimed = predicted - own.log_proposal[chosen] - np.log(own.inclusion[chosen])
        weights = normalised(own.log_weights()[chosen])
        if np.isfinite(claimed).any():
            weights = (weights + normalised(claimed)) / 2
        squares = weights * (misses - (weights * misses).sum()) ** 2
        spreads = (own.points[chosen] - overall.point) ** 2 / np.diag(overall.covariance)
        return math.sqrt(squares.sum()), float((squares[:, None] * spreads).sum(axis=0).max())

    def _run_filter(self, own: Candidates, overall: Mode) -> None:
        due, measured = own.due, own.measured.copy()
        measured[due] = self._target.log_density(own.points[due])
        self.candidates = replace(own, measured=measured)
        with np.errstate(invalid="ignore"):
            gaps = (measured - own.surrogate)[due]
        self.correction = self.correction.refitted(
            overall, own.sites.at(due), gaps, self._target.noise
        )

    def sample(self, size: float) -> Weighted:
        """Weigh all the candidates if the predictions are trusted, and else the measured ones."""
        own = self.candidates
        if self._target.surrogates and self.is_trusted(size):
            # Misses whose mean is zero raise the mean weight by half their variance.
            log_weights = self._predicted() + ~own.is_measured * self._miss**2 / 2
            doubt = self._miss / math.sqrt(own.is_measured.sum())
        else:
            log_weights, doubt = own.log_weights(), 0
        found = Weighted.of(own.points, log_weights)
        evidence, error = found.evidence
        return found._replace(evidence=(evidence, math.hypot(error, doubt)))

    def has_failed_pilot(self) -> bool:
        """Say whether a doubted surrogate errs in a way that the correction cannot follow."""
        return self._pilot_miss > _PILOT_MISS

    def is_too_costly(self, size: float) -> bool:
        """Say whether starting afresh on the next likelihood would cost less than going on."""
        if self.has_failed_pilot():
            return True
        target, trial = self._target, _FAIR_TRIAL * self._pilot_size
        if self.is_trusted(size) or len(self.correction.gaps) < trial:
            return False
        if self.correction.error < _TRUSTED and self.candidates.is_measured.sum() < size:
            # A few points have missed, and the correction may yet learn from them.
            return False
        # A miss says little if a few points hold the weight, or none has been measured.
        error = math.hypot(self.correction.error, target.noise)
        variance = min(max(error, np.nan_to_num(self._miss, posinf=0)), _WORST_MISS) ** 2
        drawn = size * len(self.candidates) / max(self.predicted_ess(), 1)
        drawn = min(drawn, size / _LEAST_EFFICIENCY)
        afresh = drawn * target.next_cost + trial * target.cost
        runs = _RUNS_PER_DRAW * size * math.exp(variance) - self.candidates.is_measured.sum()
        more = math.expm1(max(variance - target.noise**2, 0))
        going_on = runs * target.cost + more * drawn * target.surrogate_cost
        return bool(_SAFETY_FACTOR * afresh < going_on)
