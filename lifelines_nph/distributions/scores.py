"""Jointly normal statistics of a batch of trials."""

from typing import NamedTuple

import numpy as np

from ..data.arrays import Array, divide


class Scores(NamedTuple):
    """Scores ``(trials, weightings)`` and covariances ``(trials, weightings, weightings)``."""

    score: Array
    covariance: Array

    @property
    def variance(self) -> Array:
        """The variance of each score."""
        return np.einsum("bii->bi", self.covariance)

    @property
    def z(self) -> Array:
        """Standardised scores, negative where treatment lasts longer; NaN without variance."""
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
