"""The chance that the largest normal statistic of a look is the first to pass its bound.

Split that event by which Z_i of the look is largest, and write every other Z as r·Z_i + e, with e
independent of Z_i. Given e, "i is largest and no earlier look stopped" is an interval of Z_i, whose
normal mass above the bound is exact. Only e is sampled, on fixed quasi-random points, so a tiny
chance keeps its relative accuracy.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from ..samples.arrays import Array
from .gaussian_maximum import GaussianMaximum, principal_loadings
from .p_values import normal_quantile
from .quasi_monte_carlo import sobol_normals

_POWER_OF_TWO = 14
_SAME = 1e-10


@lru_cache(maxsize=16)
def _points(dimension: int) -> Array:
    return sobol_normals(dimension, _POWER_OF_TWO)


class FirstCrossing:
    """`correlation` has the earlier looks' statistics, which have `limits`, then the look's."""

    def __init__(self, correlation: Array, limits: Array, sides: int, rough: bool = False) -> None:
        self._sides, n_earlier = sides, len(limits)
        own = correlation[n_earlier:, n_earlier:]
        is_repeat = np.tril((np.abs(own) if sides == 2 else own) > 1 - _SAME, -1).any(axis=1)
        kept = np.append(np.isfinite(limits), ~is_repeat)
        correlation, limits = correlation[np.ix_(kept, kept)], limits[np.isfinite(limits)]
        self._alone = None if len(limits) else GaussianMaximum(own[None], sides)
        if len(limits):
            n_points = 2 ** (_POWER_OF_TWO - 4 if rough else _POWER_OF_TWO)
            places = range(len(limits), len(correlation))
            ends = [self._interval(correlation, limits, place, n_points) for place in places]
            self._from, self._to = special.ndtr(-np.hstack(ends))
            self._scale = sides / n_points

    def _interval(self, correlation: Array, limits: Array, place: int, n_points: int) -> Array:
        """At each point, the lowest and highest value of one statistic that count for it."""
        others = np.delete(np.arange(len(correlation)), place)
        slope = correlation[others, place]
        rest = correlation[np.ix_(others, others)] - np.outer(slope, slope)
        eigenvalues, loadings = principal_loadings(rest)
        rank = max(int(np.count_nonzero(eigenvalues > _SAME)), 1)
        residual = loadings[:, :rank] @ _points(rank)[:, :n_points]
        is_rival = others >= len(limits)
        room = np.append(limits, np.zeros(is_rival.sum()))[:, None]
        low, high = np.full(n_points, -np.inf), np.full(n_points, np.inf)
        for sign in (1, -1)[: self._sides]:
            # Each condition is: factor · Z_i <= room - sign · e.
            factor = sign * slope - is_rival
            ends = (room - sign * residual) / np.where(factor == 0, 1e-100, factor)[:, None]
            np.maximum(low, ends[factor < 0].max(axis=0, initial=-np.inf), out=low)
            np.minimum(high, ends[factor >= 0].min(axis=0, initial=np.inf), out=high)
        return np.array([low, high])

    def tail(self, level: float) -> float:
        """The chance that this look's maximum passes `level`, and no earlier one its limit."""
        if self._alone is not None:
            return float(self._alone.tail(np.array([level])).p[0])
        masses = np.minimum(self._from, special.ndtr(-level)) - self._to
        return self._scale * float(np.maximum(masses, 0, out=masses).sum())


def level_for(tail: Callable[[float], float], alpha: float) -> float:
    """The level at which a falling `tail` is `alpha`; infinite if there is no alpha to spend."""
    if alpha < 1e-300:
        return math.inf

    def gap(level: float) -> float:  # on the scale of one z, where it is nearly linear
        return special.ndtri(np.clip(tail(level), 1e-305, 1 - 1e-12)) - special.ndtri(alpha)

    return optimize.brentq(gap, 0, normal_quantile(alpha / 100), xtol=1e-8) if gap(0) > 0 else 0.0
