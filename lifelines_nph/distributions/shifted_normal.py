"""The chance that a normal vector with a non-zero mean stays in a box or a ball.

One direction is integrated exactly and the others over fixed quasi-random points. So the result
is smooth in the mean, the same on every call, and good to about 1e-4.
"""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from ..samples.arrays import Array
from ..utils.aliases import Alternative
from .gaussian_maximum import principal_loadings
from .p_values import toward
from .quasi_monte_carlo import sobol_normals


@cache
def _points(dimension: int) -> Array:
    return sobol_normals(dimension, 13) if dimension else np.zeros((0, 1))


class Boxes:
    """One normal vector, as each component's line along the main axis at each fixed point."""

    def __init__(self, mean: Array, covariance: Array) -> None:
        loadings = principal_loadings(covariance)[1]
        self._centre = mean[:, None] + loadings[:, 1:] @ _points(len(mean) - 1)
        self._slope = np.where(loadings[:, :1] == 0, 1e-100, loadings[:, :1])

    def within(
        self, lower: Array, upper: Array, rows: slice = slice(None), given: Array | None = None
    ) -> Array:
        """The stretch of the axis at each point on which these components are within limits too."""
        centre, slope = self._centre[rows], self._slope[rows]
        ends = (np.c_[lower] - centre) / slope, (np.c_[upper] - centre) / slope
        start = np.minimum(*ends).max(axis=0, initial=-np.inf)
        stop = np.maximum(*ends).min(axis=0, initial=np.inf)
        if given is not None:
            start, stop = np.maximum(start, given[0]), np.minimum(stop, given[1])
        return np.array([start, stop])


def chance_of(stretch: Array) -> float:
    """The normal mass of what `Boxes.within` gives."""
    start, stop = special.ndtr(stretch)
    return float(np.maximum(stop - start, 0).mean())


def box_probability(mean: Array, covariance: Array, lower: Array, upper: Array) -> float:
    """P(lower < Z < upper)."""
    return chance_of(Boxes(mean, covariance).within(lower, upper))


def passing_chance(mean: Array, covariance: Array, bound: Array, alternative: Alternative) -> float:
    """The chance that any z, turned toward the alternative, passes its bound."""
    if alternative == "two-sided":
        return 1 - box_probability(mean, covariance, -bound, bound)
    lower = np.full(len(bound), -np.inf)
    return 1 - box_probability(toward(mean, alternative), covariance, lower, bound)


def nested_box_probabilities(
    mean: Array, covariance: Array, lower: Array, upper: Array, sizes: Sequence[int]
) -> Array:
    """P(lower < Z < upper) for the first few components alone, for each of the `sizes`."""
    boxes, stretch, chances = Boxes(mean, covariance), None, []
    for rows in itertools.starmap(slice, itertools.pairwise([0, *sizes])):
        stretch = boxes.within(lower[rows], upper[rows], rows, stretch)
        chances.append(chance_of(stretch))
    return np.array(chances)


def ball_probability(mean: Array, covariance: Array, squared_radius: float) -> float:
    """P(Z·Z < squared_radius)."""
    variances, axes = np.linalg.eigh(covariance)
    centre, sd = mean @ axes, np.sqrt(np.maximum(variances, 1e-100))
    others = centre[:-1, None] + sd[:-1, None] * _points(len(mean) - 1)
    reach = np.sqrt(np.maximum(squared_radius - (others**2).sum(axis=0), 0))
    low, high = special.ndtr((np.outer([-1, 1], reach) - centre[-1]) / sd[-1])
    return float((high - low).mean())
