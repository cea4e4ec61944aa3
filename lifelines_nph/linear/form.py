"""What every normal-theory method gives, for a batch of trials."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from ..distributions.gaussian_maximum import NEGLIGIBLE_EIGENVALUE
from ..samples.arrays import Array, divide


def whitening(correlation: Array) -> tuple[Array, Array]:
    """W with ``W @ W.T`` the pseudo-inverse of each correlation matrix, and its rank."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    kept = np.where(eigenvalues > NEGLIGIBLE_EIGENVALUE, eigenvalues, 0)
    return divide(vectors, np.sqrt(kept)[:, None]), np.count_nonzero(kept, axis=1)


def scaled_covariance(covariance: Array, factors: Array) -> Array:
    """The covariance of statistics that are each multiplied by their factor."""
    return covariance * factors[..., :, None] * factors[..., None, :]


def wald_limits(
    estimate: Array | float, error: Array | float, multiplier: Array | float, is_log: bool = False
) -> Array:
    """An estimate, and limits that many errors below and above it; logarithms become ratios."""
    values = np.array([estimate, estimate - multiplier * error, estimate + multiplier * error])
    with np.errstate(over="ignore"):  # a covariate in tiny units has a huge coefficient
        return np.exp(values) if is_log else values


class Slopes(NamedTuple):
    """How statistics were adjusted for covariates, in the covariates' own units."""

    slopes: Array  # B, shaped (..., covariates, statistics)
    imbalance: Array  # C, the covariance of the covariates' imbalance between the arms

    @property
    def saved(self) -> Array:
        """B'CB: what the adjustment takes from the covariance."""
        return self.slopes.swapaxes(-1, -2) @ self.imbalance @ self.slopes


class LinearForm(NamedTuple):
    """Statistics that are jointly normal, since each is nearly a sum over the patients.

    A tested form is signed so that it is negative where treatment lasts longer.
    """

    estimate: Array  # scores or estimates, shaped (trials, statistics)
    covariance: Array  # (trials, statistics, statistics); 0 where a trial has no information
    corrected_z: Array | None = None  # if given, it stands in for the plain z
    null: float = 0.0  # the value under the null hypothesis, which a margin moves
    influence: Callable[[], Array] | None = None  # each patient's: (statistics, trials, patients)
    adjustment: Slopes | None = None

    def of(self, trials: Array | slice) -> "LinearForm":
        """Some of the trials, without the patients."""
        corrected = None if self.corrected_z is None else self.corrected_z[trials]
        return LinearForm(self.estimate[trials], self.covariance[trials], corrected, self.null)

    def plus(self, other: "LinearForm") -> "LinearForm":
        """The sum of two sets of uncorrelated scores, such as those of earlier and later events."""
        return LinearForm(self.estimate + other.estimate, self.covariance + other.covariance)

    def influences(self) -> Array:
        """What each patient adds to each statistic."""
        return cast(Callable[[], Array], self.influence)()

    def combined(self, value: Array, gradient: Array) -> "LinearForm":
        """A function of the statistics, given its value and gradient: the delta method."""
        variance = np.einsum("bi,bij,bj->b", gradient, self.covariance, gradient)
        adjustment = self.adjustment
        if adjustment:
            adjustment = adjustment._replace(slopes=adjustment.slopes @ gradient[..., None])
        return LinearForm(
            value[:, None],
            np.maximum(variance, 0)[:, None, None],
            adjustment=adjustment,
            influence=lambda: (gradient.T[..., None] * self.influences()).sum(0, keepdims=True),
        )

    def as_score(self) -> "LinearForm":
        """One estimate times its unadjusted information, so that it adds up over looks."""
        saved = self.adjustment.saved[:, 0] if self.adjustment else 0
        information = divide(self.variance > 0, self.variance + saved)
        score = np.nan_to_num(self.estimate - self.null) * information
        return self.combined(score[:, 0], information)

    def at_least(self, covariance: Array) -> "LinearForm":
        """Give each statistic the larger of its two variances, and the other's correlation."""
        other = LinearForm(self.estimate, covariance)
        deviation = np.sqrt(np.maximum(self.variance, other.variance))
        return self._replace(covariance=scaled_covariance(other.correlation, deviation))

    def limits(self, multiplier: Array | float, is_log: bool = False) -> Array:
        """`wald_limits` of the first estimate."""
        return wald_limits(self.estimate[:, 0], np.sqrt(self.variance[:, 0]), multiplier, is_log)

    @property
    def variance(self) -> Array:
        """The variance of each statistic."""
        return self.covariance.diagonal(axis1=1, axis2=2)

    @property
    def z(self) -> Array:
        """The standardised statistics; NaN without variance."""
        if self.corrected_z is not None:
            return self.corrected_z
        return divide(self.estimate - self.null, np.sqrt(self.variance), np.nan)

    @property
    def correlation(self) -> Array:
        """The correlations; 0 for a statistic without variance."""
        return scaled_covariance(self.covariance, divide(1, np.sqrt(self.variance)))

    def chi_square(self) -> tuple[Array, Array]:
        """The statistic of them all together, and its degrees of freedom; NaN with none."""
        whiten, rank = whitening(self.correlation)
        independent = np.einsum("bi,bij->bj", np.nan_to_num(self.z), whiten)
        return np.where(rank > 0, (independent**2).sum(axis=1), np.nan), rank

    @property
    def correlation_for_maximum(self) -> Array:
        """The correlations, with each statistic that has no variance standing in as a repeat."""
        varies = self.variance > 0
        if varies.all():
            return self.correlation
        source = np.where(varies, np.arange(varies.shape[1]), varies.argmax(axis=1)[:, None])
        trial = np.arange(len(source))[:, None, None]
        correlation = self.correlation[trial, source[:, :, None], source[:, None, :]]
        correlation[~varies.any(axis=1)] = 1
        return correlation
