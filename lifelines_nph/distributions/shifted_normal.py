"""The chance that a normal vector with a non-zero mean stays in a box or a ball.

One direction is integrated exactly and the others over fixed quasi-random points. So the result
is smooth in the mean, the same on every call, and good to about 1e-4.
"""

from functools import cache

import numpy as np
from scipy import special

from ..data.arrays import Array
from .gaussian_maximum import principal_loadings
from .quasi_monte_carlo import sobol_normals


@cache
def _points(dimension: int) -> Array:
    return sobol_normals(dimension, 13) if dimension else np.zeros((0, 1))


def box_probability(mean: Array, covariance: Array, lower: Array, upper: Array) -> float:
    """P(lower < Z < upper)."""
    loadings = principal_loadings(covariance)[1]
    centre = mean[:, None] + loadings[:, 1:] @ _points(len(mean) - 1)
    slope = np.where(loadings[:, :1] == 0, 1e-100, loadings[:, :1])
    ends = (lower[:, None] - centre) / slope, (upper[:, None] - centre) / slope
    start, stop = np.minimum(*ends).max(axis=0), np.maximum(*ends).min(axis=0)
    return float(np.maximum(special.ndtr(stop) - special.ndtr(start), 0).mean())


def ball_probability(mean: Array, covariance: Array, squared_radius: float) -> float:
    """P(Z·Z < squared_radius)."""
    variances, axes = np.linalg.eigh(covariance)
    centre, spread = mean @ axes, np.sqrt(np.maximum(variances, 1e-100))
    others = centre[:-1, None] + spread[:-1, None] * _points(len(mean) - 1)
    reach = np.sqrt(np.maximum(squared_radius - (others**2).sum(axis=0), 0))
    low, high = special.ndtr((np.outer([-1, 1], reach) - centre[-1]) / spread[-1])
    return float((high - low).mean())
