"""Finding the `Twin`s of ``cpp/src/book/state.hpp``, and scoring their past as the core would."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._book.copula.correlation import pairwise

#: Above this correlation over so many of the latest steps, two fits' Monte Carlo errors would be a
#: large part of a spread's risk.
_TWINS, _LATEST = 0.99, 504
#: A past return's standard deviation is read off the returns and scores of so many steps around it.
_AROUND = 21


def find_twins(returns: Floats) -> list[tuple[int, int, float]]:
    """Return each twin, its leader, and the ratio of their log returns."""
    order = np.argsort(np.isnan(returns).sum(axis=0), kind="stable")
    rho, ratios = pairwise(returns[-_LATEST:, order])
    sizes, found = np.tril(np.abs(rho), -1), []
    for i in np.flatnonzero(sizes.max(axis=1) > _TWINS):
        if sizes[i, j := sizes[i].argmax()] > _TWINS:
            found.append((int(order[i]), int(order[j]), math.copysign(ratios[i, j], rho[i, j])))
            sizes[:, i] = 0
    return found


def twin_scores(
    scores: Floats, returns: Floats, spans: Floats, twins: list[tuple[int, int, float]]
) -> Floats:
    """Give each twin its leader's scores, moved by the gap between their returns."""
    scores = scores.copy()
    for twin, leader, ratio in twins:
        z, gaps = scores[:, leader], returns[:, twin] / ratio - returns[:, leader]
        squares = [
            np.convolve(np.nan_to_num(x**2), np.ones(_AROUND), "same")
            for x in (z, returns[:, leader])
        ]
        moved = np.sign(ratio) * (z + gaps * np.sqrt(squares[0] / np.maximum(squares[1], 1e-300)))
        both = ~np.isnan(moved)
        scores[both, twin] = np.where(spans[:, twin] == spans[:, leader], moved, np.nan)[both]
    return scores
