"""The score test for adding terms to a fitted Cox model."""

from typing import NamedTuple, Self

import numpy as np

from ..samples.arrays import Array, divide

_NEGLIGIBLE = 1e-9  # of a term's information; what is left below this is rounding


class AddedTerms(NamedTuple):
    """The new terms' scores and covariance, less what the fitted terms explain, on a unit scale."""

    score: Array
    covariance: Array

    @classmethod
    def of(cls, score: Array, information: Array, is_new: Array, robust: Array | None) -> Self:
        """From all terms' score and information, and any robust covariance of the score."""
        old = ~is_new
        unit = divide(1, np.sqrt(np.abs(np.diag(information))))
        scaled = information * unit * unit[:, None]
        rest = np.eye(len(score))[is_new]
        # A fitted term that is infinite has no information left, and so no inverse.
        rest[:, old] = -scaled[is_new][:, old] @ np.linalg.pinv(scaled[old][:, old], 1e-12)
        rest *= unit
        return cls(rest @ score, rest @ (information if robust is None else robust) @ rest.T)

    def test(self, terms: slice = slice(None)) -> tuple[float, int]:
        """The χ² for adding some of them, and its degrees of freedom; NaN if there are none."""
        variances, directions = np.linalg.eigh(self.covariance[terms, terms])
        varies = variances > _NEGLIGIBLE
        squares = (self.score[terms] @ directions)[varies] ** 2 / variances[varies]
        return float(squares.sum()) if varies.any() else np.nan, int(varies.sum())
