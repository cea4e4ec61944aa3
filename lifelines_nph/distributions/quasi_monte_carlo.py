"""Conditional exceedance probabilities of a Gaussian maximum of rank 4 or more.

Each is the chance that another statistic is larger, found by quasi-Monte Carlo over directions.
The radial integral is closed, so only the polytope's radius in each direction is sampled.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from ..samples.arrays import Array

_N_SCRAMBLES = 8
_POWERS_OF_TWO = (9, 11, 13, 15, 17)
_T_QUANTILE = 3.5  # 99% for 7 degrees of freedom
_GOAL = 5e-4
_ANGLES = np.linspace(0, np.pi / 2, 2049)
_HIGHEST_THRESHOLD = 35.0  # beyond it the normal tail underflows, and their sum is nearly nil


def sobol_normals(dimension: int, power_of_two: int, scramble: int = 0) -> Array:
    """Low-discrepancy standard normal points, shaped ``(dimension, points)``, on a fixed seed."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimension, rng=scramble).random_base2(power_of_two)
    return special.ndtri(points.T + 2.0**-31)


@lru_cache(maxsize=8)
def _directions(dimension: int, power_of_two: int) -> Array:
    points = np.stack([sobol_normals(dimension, power_of_two, i) for i in range(_N_SCRAMBLES)])
    return points / np.sqrt((points**2).sum(axis=1, keepdims=True))


class SampledExceedance:
    """One trial's sum of them, from constraints shaped ``(faces, rivals, dimension)``."""

    def __init__(self, constraints: Array) -> None:
        faces = [face[~np.isnan(face[:, 0])] for face in constraints]
        self._faces = [face for face in faces if len(face)]
        self._dimension = constraints.shape[2]
        self._histograms: dict[tuple[int, bool], Array] = {}

    def total(self, threshold: float) -> tuple[float, float]:
        """The sum and a 99% bound on its error, using more directions until that is small."""
        by_angle = _beyond_radius(min(abs(threshold), _HIGHEST_THRESHOLD), self._dimension)
        for power_of_two in _POWERS_OF_TWO:
            key = (power_of_two, threshold < 0)
            if key not in self._histograms:
                self._histograms[key] = self._histogram(*key)
            estimates = self._histograms[key] @ by_angle
            total = estimates.mean()
            error = _T_QUANTILE * estimates.std(ddof=1) / _N_SCRAMBLES**0.5
            if error <= _GOAL * (1 if threshold < 0 else len(self._faces) - total):
                break
        return total, error

    def _histogram(self, power_of_two: int, is_reversed: bool) -> Array:
        """For each scramble, share the radii's angles between their two nearest grid points."""
        histogram = np.zeros((_N_SCRAMBLES, len(_ANGLES) + 1))
        for row, directions in zip(
            histogram, _directions(self._dimension, power_of_two), strict=True
        ):
            for face in self._faces:
                nearness = face @ directions
                # Each direction serves twice, as itself and as its opposite.
                ends = np.concatenate([nearness.max(axis=0), -nearness.min(axis=0)])
                angle = np.arctan2(1, np.maximum(-ends if is_reversed else ends, 0))
                position = angle / _ANGLES[1]
                cell = position.astype(int)
                upper = np.bincount(cell, position - cell, len(row))
                row += np.bincount(cell, minlength=len(row)) - upper + np.roll(upper, 1)
        return histogram[:, :-1] / 2 ** (power_of_two + 1)


@lru_cache(maxsize=2)
def sampled_exceedance(constraints: bytes, shape: tuple[int, ...]) -> SampledExceedance:
    """Share the sampled radii between a test's p-value, adjusted p-values and critical value."""
    return SampledExceedance(np.frombuffer(constraints).reshape(shape))


def _beyond_radius(level: float, dimension: int) -> Array:
    """P(R > Z·tan(angle) given Z > level), for R chi-distributed, by recurrence on dimension."""
    single = special.ndtr(-level)
    sin, cos = np.sin(_ANGLES), np.cos(_ANGLES)
    chance = single - 2 * special.owens_t(level, sin / cos) if dimension % 2 else 0 * sin
    for half in np.arange(dimension % 2, dimension, 2) / 2:
        scale = np.exp(special.gammaln(half + 0.5) - special.gammaln(half + 1)) / (2 * np.pi**0.5)
        tail = special.gammaincc(half + 0.5, (level / cos) ** 2 / 2)
        chance += scale * sin ** (2 * half) * cos * tail
    return chance / single
