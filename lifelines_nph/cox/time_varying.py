"""The Cox likelihood of a log hazard ratio that is a combination of functions of time."""

import numpy as np

from ..samples.arrays import Array
from ..samples.risk_table import RiskTable
from .likelihood import EventTerms, Moments


class BasisLikelihood:
    """For one trial, log HR = `offset` + β·`basis`, with a column of the basis for each table row.

    It needs only the risk table, and `solve` maximises it as it does a `PartialLikelihood`.
    """

    def __init__(self, table: RiskTable, basis: Array, offset: Array | float = 0.0) -> None:
        self._terms = terms = EventTerms(table, "efron")
        self._table, self._basis, self._offset = table, basis, offset
        self._control, self._treated = (terms.remaining(*table.arm(arm)) for arm in (False, True))
        self.scale = np.ones((1, len(basis)))

    def moments(self, coefficients: Array) -> Moments:
        """The risk-weighted share treated at each term, and its variance."""
        log_ratio = coefficients @ self._basis + self._offset
        lift = np.exp(self._terms.repeat(log_ratio))
        total = self._control + lift * self._treated
        share = lift * self._treated / total
        return Moments(np.log(total), share, share * self._control / total, log_ratio, lift, total)

    def _by_row(self, values: Array) -> Array:
        return self._terms.gather(self._terms.multiplicity * values, self._basis.shape[1])

    def value_and_score(self, coefficients: Array, moments: Moments) -> tuple[Array, Array]:
        """The log likelihood and its gradient."""
        observed = self._table.events_treated
        value = (observed * moments.risk - self._by_row(moments.log_total)).sum(axis=1)
        return value, (observed - self._by_row(moments.mean)) @ self._basis.T

    def information(self, moments: Moments) -> Array:
        """Minus the second derivative."""
        return (self._basis * self._by_row(moments.treatment_covariance) @ self._basis.T)[None]


def spline_basis(times: Array, knots: Array) -> Array:
    """A natural cubic spline's basis, which is linear beyond the outer knots."""
    time, knots = times / knots[-1], knots / knots[-1]
    cubes = np.maximum(time - knots[:, None], 0) ** 3
    terms = (cubes[:-1] - cubes[-1]) / (1 - knots[:-1, None])
    return np.vstack([np.ones(len(time)), time, terms[:-1] - terms[-1]])
