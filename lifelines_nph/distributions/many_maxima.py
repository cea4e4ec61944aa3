"""The tail of the largest of many correlated normals, of any rank.

With N the number of them above a level c, P(max > c) = P(Z > c) · Σ_i E[1/N given Z_i > c]. Each
expectation lies between 1/n and 1, so a few fixed quasi-random points give a small relative error.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from ..samples.arrays import Array
from .gaussian_maximum import NEGLIGIBLE_EIGENVALUE, GaussianMaximum, principal_loadings
from .p_values import PValue
from .quasi_monte_carlo import sobol_normals

_BUDGET = 2**15 * 24**2  # points times pairs of statistics


@lru_cache(maxsize=8)  # a step-down over six pairs asks for five dimensions
def _points(dimension: int, power_of_two: int) -> Array:
    return np.hstack(
        [sobol_normals(dimension, power_of_two - 3, scramble) for scramble in range(8)]
    )


def maximum_tails(correlation: Array, levels: Array, sides: int) -> PValue:
    """The chance that the largest, or with two sides the largest in size, exceeds each level."""
    eigenvalues, loadings = principal_loadings(correlation)
    rank = int(np.count_nonzero(eigenvalues > NEGLIGIBLE_EIGENVALUE))
    if rank <= 3 and len(correlation) <= 16:
        return GaussianMaximum(np.repeat(correlation[None], len(levels), 0), sides).tail(levels)
    power_of_two = int(np.clip(np.log2(_BUDGET / len(correlation) ** 2), 10, 15))
    points = _points(rank + 1, power_of_two)
    draws = (loadings[:, :rank] @ points[1:]).astype(np.float32)
    log_single = special.log_ndtr(-levels)
    log_tails = special.log_ndtr(points[0]) + log_single[:, None]
    beyond = -special.ndtri_exp(log_tails).astype(np.float32)
    multiple, given = np.zeros(len(levels)), np.empty_like(draws)
    for place, column in enumerate(correlation.astype(np.float32)[:, :, None]):
        for number, level in enumerate(levels.tolist()):
            np.multiply(column, beyond[number] - draws[place], out=given)
            given += draws
            is_above = (np.abs(given, out=given) if sides == 2 else given) > level
            is_above[place] = True
            multiple[number] += np.mean(1 / is_above.sum(axis=0, dtype=np.int16))
    return PValue.from_log(log_single + np.log(sides * multiple))
