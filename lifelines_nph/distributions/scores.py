"""Jointly normal statistics of a batch of trials."""

from typing import NamedTuple

import numpy as np

from ..data.arrays import Array, divide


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
