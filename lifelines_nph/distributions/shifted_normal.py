"""The chance that a normal vector with a non-zero mean stays in a box or a ball.

One direction is integrated exactly and the others over fixed quasi-random points. So the result
is smooth in the mean, the same on every call, and good to about 1e-4.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from ..aliases import Alternative
from ..samples.arrays import Array
from .gaussian_maximum import principal_loadings
from .p_values import toward
from .quasi_monte_carlo import sobol_normals


@cache
def _points(dimension: int) -> Array:
    return sobol_normals(dimension, 13) if dimension else np.zeros((0, 1))


def box_probability(mean: Array, covariance: Array, lower: Array, upper: Array) -> float:
    """P(lower < Z < upper)."""
    start, stop = _box_intervals(mean, covariance, lower, upper)
    return float(_mass(start.max(axis=0), stop.min(axis=0)))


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
    start, stop = _box_intervals(mean, covariance, lower, upper)
    last = np.array(sizes) - 1
    masses = _mass(np.maximum.accumulate(start)[last], np.minimum.accumulate(stop)[last])
    return np.where(last < 0, 1, masses)


def _mass(start: Array, stop: Array) -> Array:
    return np.maximum(special.ndtr(stop) - special.ndtr(start), 0).mean(axis=-1)


def _box_intervals(
    mean: Array, covariance: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """For each component and point, the stretch of the main axis that lies in the box."""
    loadings = principal_loadings(covariance)[1]
    centre = mean[:, None] + loadings[:, 1:] @ _points(len(mean) - 1)
    slope = np.where(loadings[:, :1] == 0, 1e-100, loadings[:, :1])
    ends = (lower[:, None] - centre) / slope, (upper[:, None] - centre) / slope
    return np.minimum(*ends), np.maximum(*ends)


def ball_probability(mean: Array, covariance: Array, squared_radius: float) -> float:
    """P(Z·Z < squared_radius)."""
    variances, axes = np.linalg.eigh(covariance)
    centre, spread = mean @ axes, np.sqrt(np.maximum(variances, 1e-100))
    others = centre[:-1, None] + spread[:-1, None] * _points(len(mean) - 1)
    reach = np.sqrt(np.maximum(squared_radius - (others**2).sum(axis=0), 0))
    low, high = special.ndtr((np.outer([-1, 1], reach) - centre[-1]) / spread[-1])
    return float((high - low).mean())
