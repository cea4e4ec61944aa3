"""The Cox likelihood of a log hazard ratio that is a combination of functions of time."""

import numpy as np

from ..samples.arrays import Array
from ..samples.sample import Sample
from .likelihood import Moments, PartialLikelihood


class BasisLikelihood:
    """For one trial, log HR = `offset` + β·`basis`, with a column of the basis for each table row.

    The covariates' coefficients follow the basis's, and are constant over time. `solve` maximises
    it as it does a `PartialLikelihood`.
    """

    def __init__(self, sample: Sample, basis: Array, offset: Array | float = 0.0) -> None:
        self._plain, self._basis, self._offset = PartialLikelihood(sample, "efron"), basis, offset
        self.scale = np.hstack([np.ones((1, len(basis))), self._plain.scale[:, 1:]])

    def _split(self, coefficients: Array) -> tuple[Array, Array]:
        """The plain model's coefficients, with 0 for treatment, and each row's log ratio."""
        own, others = np.split(coefficients, [len(self._basis)], axis=1)
        return np.hstack([np.zeros((1, 1)), others]), own @ self._basis + self._offset

    def moments(self, coefficients: Array) -> Moments:
        """Those of the arm and the covariates in each risk set."""
        return self._plain.moments(*self._split(coefficients))

    def value_and_score(self, coefficients: Array, moments: Moments) -> tuple[Array, Array]:
        """The log likelihood and its gradient."""
        plain, log_ratio = self._split(coefficients)
        value, score = self._plain.value_and_score(plain, moments)
        observed = self._plain.event_sums[0]
        own = (observed - self._plain.by_row(moments.mean[0])) @ self._basis.T
        return value + (observed * log_ratio).sum(axis=1), np.hstack([own, score[:, 1:]])

    def information(self, moments: Moments) -> Array:
        """Minus the second derivative."""
        by_row = np.vstack([*map(self._plain.by_row, moments.treatment_covariance)])
        own, cross = self._basis * by_row[0] @ self._basis.T, self._basis @ by_row[1:].T
        others = self._plain.information(moments)[0, 1:, 1:]
        return np.block([[own, cross], [cross.T, others]])[None]

    def influences(self, coefficients: Array, moments: Moments) -> Array:
        """Each patient's part of each coefficient's score."""
        plain = self._split(coefficients)[0]
        own = (self._plain.reweighted(row[None]).influences(plain, moments) for row in self._basis)
        others = self._plain.influences(plain, moments)[1:]
        return np.concatenate([*(influences[:1] for influences in own), others])


def spline_basis(times: Array, knots: Array) -> Array:
    """A natural cubic spline's basis, which is linear beyond the outer knots."""
    time, knots = times / knots[-1], knots / knots[-1]
    cubes = np.maximum(time - knots[:, None], 0) ** 3
    terms = (cubes[:-1] - cubes[-1]) / (1 - knots[:-1, None])
    return np.vstack([np.ones(len(time)), time, terms[:-1] - terms[-1]])
