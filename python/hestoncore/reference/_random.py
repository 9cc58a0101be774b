"""The core's counter-based random numbers."""

from __future__ import annotations

import numpy as np

from hestoncore._base.arrays import Floats

_MASK = 2**64 - 1
GOLDEN_STEP = 0x9E3779B9
_PERIOD, _STRIDE, _LONGEST_WINDOW = 46368, 28657, 2048
SILVER_STEP = 0x6A09E667


def _mix(x: int) -> int:
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & _MASK
    return x ^ x >> 31


class Random:
    """SplitMix64, with each draw reached directly by its number."""

    def __init__(self, seed: int) -> None:
        self._key = _mix(seed)

    def bits(self, counter: int) -> int:
        """Return 64 random bits."""
        return _mix(self._key + (counter + 1) * 0x9E3779B97F4A7C15 & _MASK)

    def uniform(self, counter: int) -> float:
        """Return a number strictly between 0 and 1."""
        return ((self.bits(counter) >> 12) + 0.5) / 2**52

    def split(self, counter: int) -> Random:
        """Return an independent generator."""
        return Random(self.bits(counter))


def lattice(shift: int, step: int, count: int) -> Floats:
    """Return frac(shift + j step) for each j, where both are in units of 2^-32."""
    return (_lattice_bits(shift, step, count) + 0.5) / 2**32


def shock_lattice(shift: int, count: int) -> Floats:
    """Return the golden lattice, or for a small cloud a window on one that closes."""
    if count > _LONGEST_WINDOW:
        return lattice(shift, GOLDEN_STEP, count)
    cells = ((shift % 2**32 * _PERIOD >> 32) + np.arange(count)) * _STRIDE % _PERIOD
    return (cells + 0.5) / _PERIOD


def independent(key: int, count: int) -> Floats:
    """Return independent uniforms: a keyed hash of each index."""
    x = _lattice_bits(key, GOLDEN_STEP, count)
    x = (x ^ x >> 16) * 0x21F0AAAD
    x = ((x ^ x >> 15) + (key >> 32)) * 0x735A2D97
    return np.asarray(((x ^ x >> 15) + 0.5) / 2**32, dtype=np.float64)


def _lattice_bits(shift: int, step: int, count: int) -> np.typing.NDArray[np.uint32]:
    return np.arange(count, dtype=np.uint32) * np.uint32(step) + np.uint32(shift % 2**32)
