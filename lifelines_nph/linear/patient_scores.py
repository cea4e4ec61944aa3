"""Each patient's log-rank score. It does not depend on the groups, so one set serves them all."""

from collections.abc import Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..distributions.saddlepoint import Saddlepoint
from ..samples.arrays import Array, divide
from ..samples.risk_sets import RiskSets
from ..samples.sample import Sample
from ..weightings import Weighting, weigh
from .form import LinearForm
from .influence import patient_sums


class PatientScores:
    """Of one trial with a row for each patient. A group's weighted score is the sum of its own."""

    def __init__(self, values: Array, stratum: Array) -> None:
        self.values = values  # shaped (weightings, patients)
        self.stratum = np.unique(stratum, return_inverse=True)[1]
        self.sizes = np.bincount(self.stratum)
        self._order = np.argsort(self.stratum, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes
        self._by_stratum = np.split(values[:, self._order], self._starts[1:], axis=1)
        self.products = np.array([scores @ scores.T for scores in self._by_stratum])

    def balance(self, sizes: Array) -> Array:
        """What a random group with these `sizes` in the strata multiplies their `products` by."""
        return divide(sizes * (self.sizes - sizes), self.sizes * (self.sizes - 1.0))

    @cached_property
    def _saddlepoint(self) -> Saddlepoint:
        return Saddlepoint(self._by_stratum)

    def saddlepoint_form(self, groups: Array) -> LinearForm:
        """Each group's scores, with the covariance and the tail of permuting within strata."""
        sizes = np.add.reduceat(groups[:, self._order], self._starts, axis=1, dtype=int)
        totals = groups @ self.values.T
        form = LinearForm(totals, np.tensordot(self.balance(sizes), self.products, 1))
        z = self._saddlepoint.z(totals, sizes)
        return form._replace(corrected_z=np.where(form.variance > 0, z, np.nan))


_KNOWN: WeakKeyDictionary[RiskSets, tuple[Sequence[Weighting], PatientScores]] = WeakKeyDictionary()


def patient_scores(sample: Sample, weightings: Sequence[Weighting]) -> PatientScores:
    """Computed once for all the samples that differ only in their groups."""
    known = _KNOWN.get(sample.risk_sets)
    if known is None or known[0] is not weightings:
        pooled = sample.regrouped(np.zeros_like(sample.event))
        table = pooled.table
        both_arms = (np.array([weigh(one, table)] * 2) for one in weightings)
        values = np.vstack([patient_sums(pooled, term, term * table.hazard) for term in both_arms])
        known = _KNOWN[sample.risk_sets] = weightings, PatientScores(values, sample.strata[0])
    return known[1]
