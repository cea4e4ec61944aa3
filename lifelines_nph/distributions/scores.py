"""Jointly normal statistics of a batch of trials."""

from typing import NamedTuple

import numpy as np

from ..samples.arrays import Array, divide

NEGLIGIBLE_EIGENVALUE = 1e-10


def whitening(correlation: Array) -> tuple[Array, Array]:
    """W with ``W @ W.T`` the pseudo-inverse of each correlation matrix, and its rank."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    kept = np.where(eigenvalues > NEGLIGIBLE_EIGENVALUE, eigenvalues, 0)
    return divide(vectors, np.sqrt(kept)[:, None]), np.count_nonzero(kept, axis=1)


class Scores(NamedTuple):
    """Scores ``(trials, weightings)`` and covariances ``(trials, weightings, weightings)``."""

    score: Array
    covariance: Array
    corrected_z: Array | None = None  # if given, it stands in for score over deviation

    def of(self, trials: Array) -> "Scores":
        """The scores of some of the trials."""
        corrected = None if self.corrected_z is None else self.corrected_z[trials]
        return Scores(self.score[trials], self.covariance[trials], corrected)

    @property
    def variance(self) -> Array:
        """The variance of each score."""
        return np.einsum("bii->bi", self.covariance)

    @property
    def z(self) -> Array:
        """Standardised scores, negative where treatment lasts longer; NaN without variance."""
        if self.corrected_z is not None:
            return self.corrected_z
        return divide(self.score, np.sqrt(self.variance), np.nan)

    @property
    def correlation(self) -> Array:
        """The correlations; 0 for a score without variance."""
        scale = divide(np.ones(1), np.sqrt(self.variance))
        return self.covariance * scale[:, :, None] * scale[:, None, :]

    def chi_square(self) -> tuple[Array, Array]:
        """The statistic of all the scores together, and its degrees of freedom; NaN with none."""
        whiten, rank = whitening(self.correlation)
        independent = np.einsum("bi,bij->bj", np.nan_to_num(self.z), whiten)
        return np.where(rank > 0, (independent**2).sum(axis=1), np.nan), rank

    @property
    def correlation_for_maximum(self) -> Array:
        """The correlations, with each score that has no variance standing in as a repeat."""
        varies = self.variance > 0
        if varies.all():
            return self.correlation
        source = np.where(varies, np.arange(varies.shape[1]), varies.argmax(axis=1)[:, None])
        trial = np.arange(len(source))[:, None, None]
        correlation = self.correlation[trial, source[:, :, None], source[:, None, :]]
        correlation[~varies.any(axis=1)] = 1
        return correlation
