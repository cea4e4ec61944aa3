"""The distribution of the largest of several correlated standard normals.

Write Z_i = a_i · x, with unit vectors a_i and x standard normal, and split the event
{max Z > c} by which Z_i is largest. In the space orthogonal to a_i, "i is largest" is the
polytope {y : q_j · y <= 1} scaled by Z_i. Let e_i be the conditional probability, given Z_i > c,
of falling outside it, which is that another statistic exceeds Z_i. So
P(max Z > c) = P(Z > c) · Σ (1 - e_i), which keeps its relative accuracy however small it is.
For c < 0 the constraints reverse, and P(max Z <= c) = P(Z > |c|) · Σ e_i. The code calls e_i the
conditional exceedance probability, and Σ e_i `exceedance`.
"""

from functools import cache

import numpy as np
from scipy import special

from ..samples.arrays import Array
from .p_values import PValue, normal_quantile, normal_tail
from .polygon_quadrature import edge_exceedance
from .quasi_monte_carlo import sampled_exceedance

NEGLIGIBLE_EIGENVALUE = 1e-10

_ROUNDING = 1e-13


class GaussianMaximum:
    """The null distribution of max Z, or of max |Z|, for each of a batch of correlations."""

    def __init__(self, correlation: Array, sides: int) -> None:
        self._sides = sides
        eigenvalues, loadings = principal_loadings(correlation)
        self.rank = (eigenvalues > NEGLIGIBLE_EIGENVALUE).sum(axis=1)
        self._exact = (self.rank <= 3).nonzero()[0]
        self._n_distinct = np.empty(len(correlation))
        in_three = np.zeros((len(self._exact), correlation.shape[1], 3))
        in_three[..., : loadings.shape[2]] = loadings[self._exact, :, :3]
        self._polygons, self._n_distinct[self._exact] = _constraints(in_three, sides)
        self._sampled = {}
        for trial in (self.rank > 3).nonzero()[0]:
            vectors = loadings[None, trial, :, : self.rank[trial]]
            polytopes, self._n_distinct[[trial]] = _constraints(vectors, sides)
            self._sampled[trial] = sampled_exceedance(polytopes[0].tobytes(), polytopes[0].shape)

    def tail(self, threshold: Array) -> PValue:
        """The chance that each trial's maximum exceeds its threshold."""
        exceedance, error = np.empty(len(threshold)), np.zeros(len(threshold))
        exceedance[self._exact] = edge_exceedance(self._polygons, threshold[self._exact])
        for trial, sampled in self._sampled.items():
            exceedance[trial], error[trial] = sampled.total(threshold[trial])
        log_single = special.log_ndtr(-np.abs(threshold))
        multiple = np.maximum(self._n_distinct - exceedance, 1)
        above, is_above = log_single + np.log(self._sides * multiple), threshold >= 0
        if is_above.all():
            return PValue.from_log(above, error / multiple)
        below = np.clip(np.where(self._n_distinct > 1, exceedance, 1), 0, 1) * np.exp(log_single)
        error *= np.where(is_above, 1 / multiple, np.exp(log_single) / (1 - below))
        return PValue.from_log(np.where(is_above, above, np.log1p(-below)), error)

    def critical_value(self, alpha: float) -> Array:
        """The threshold that each maximum exceeds with probability `alpha`."""
        # On the scale of a single z the tail is nearly linear, so secant steps are quick.
        target = normal_quantile(alpha / self._sides)
        threshold, slope = np.full(len(self.rank), target), np.ones(len(self.rank))
        step = gap = np.zeros(len(self.rank))
        for _ in range(30):
            previous = gap
            gap = target + special.ndtri_exp(self.tail(threshold).log_p - np.log(self._sides))
            np.divide(previous - gap, step, out=slope, where=np.abs(step) > 1e-9)
            step = gap / np.clip(slope, 0.25, 4)
            threshold = threshold + step
            if (np.abs(step) < np.where(self.rank > 3, 1e-5, 1e-10)).all():
                break
        return threshold


def exceeds_critical_value(threshold: Array, correlation: Array, sides: int, alpha: float) -> Array:
    """Whether p <= alpha, integrating only where cheap bounds leave that open."""
    single = normal_tail(threshold, sides).p
    rejected = single * correlation.shape[1] <= alpha
    trials = np.flatnonzero((single <= alpha) & ~rejected)
    lower, upper = single[trials] + _pairwise_bounds(threshold[trials], correlation[trials], sides)
    rejected[trials] = upper <= alpha
    trials = trials[(lower <= alpha) & (upper > alpha)]
    if len(trials):
        maximum = GaussianMaximum(correlation[trials], sides)
        rejected[trials] = maximum.tail(threshold[trials]).p <= alpha
    return rejected


def _pairwise_bounds(threshold: Array, correlation: Array, sides: int) -> Array:
    """Bounds on what the maximum adds to a single tail: by the best pair, and Hunter's tree."""
    later, earlier = np.tril_indices(correlation.shape[1], -1)
    pairs, level = np.clip(correlation[:, later, earlier], -1, 1), threshold[:, None]
    with np.errstate(divide="ignore"):
        slope = np.sqrt((1 - pairs) / (1 + pairs))
        added = 2 * special.owens_t(level, slope)
        if sides == 2:
            added = 2 * added + 4 * special.owens_t(level, 1 / slope) - 2 * special.ndtr(-level)
    tree = np.minimum.reduceat(added, np.flatnonzero(earlier == 0), axis=1).sum(axis=1)
    return np.array([added.max(axis=1, initial=0), tree])


def principal_loadings(covariance: Array) -> tuple[Array, Array]:
    """Eigenvalues, largest first, and loadings L with ``L @ L.T`` equal to the covariance."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    eigenvalues = np.where(eigenvalues > _ROUNDING, eigenvalues, 0)[..., ::-1]
    loadings = eigenvectors[..., ::-1] * np.sqrt(eigenvalues)[..., None, :]
    # An eigenvector's sign is arbitrary; fixing it keeps quasi-Monte Carlo results stable.
    ramp = np.sqrt(np.arange(2, covariance.shape[-1] + 2))
    return eigenvalues, loadings * np.where(ramp @ loadings < 0, -1, 1)[..., None, :]


@cache
def _rivals(n_statistics: int, sides: int) -> tuple[Array, Array, Array]:
    """The statistic that each rival is, or negates, and whether that is earlier or the same."""
    own, other = np.arange(n_statistics)[:, None], np.tile(np.arange(n_statistics), sides)
    return other, other < own, other == own


def _constraints(vectors: Array, sides: int) -> tuple[Array, Array]:
    """Each statistic's q_j, NaN where there is none, and the number of distinct statistics."""
    vectors = vectors / np.sqrt((vectors**2).sum(axis=2, keepdims=True))
    other, is_earlier, is_own = _rivals(vectors.shape[1], sides)
    rivals = np.concatenate([vectors, -vectors][:sides], axis=1)[:, None]
    gap = ((vectors[:, :, None] - rivals) ** 2).sum(axis=3) / 2
    is_repeat = ((gap < _ROUNDING) & is_earlier).any(axis=2)
    gap[is_repeat[:, :, None] | is_repeat[:, None, other] | is_own] = np.nan
    # A Householder reflection takes a_i to the first axis; the other axes span its complement.
    mirror = vectors[:, :, None].copy()
    mirror[..., 0] += np.where(mirror[..., 0] < 0, -1, 1)
    along = (mirror * rivals).sum(axis=3, keepdims=True) / np.abs(mirror[..., :1])
    projected = rivals[..., 1:] - along * mirror[..., 1:]
    return projected / gap[..., None], (~is_repeat).sum(axis=1)
