"""Classes that are gone, by whose names stored pickles still ask for their successors."""

import numpy as np

from ..linear.form import LinearForm
from ..samples.arrays import Array


class ArmEstimates:
    """What pickles before format 3 hold in place of the two arms' linear form."""

    def __new__(  # type: ignore[misc]
        cls, estimate: Array, variance: Array, covariance: Array | float = 0.0
    ) -> LinearForm:
        """Build that form."""
        matrix = np.where(np.eye(2), variance.T[:, None], np.reshape(covariance, (-1, 1, 1)))
        return LinearForm(estimate.T, matrix)
