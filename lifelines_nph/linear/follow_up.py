"""Whether groups are followed so differently that the variance of permutation fails."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special, stats

from ..samples.arrays import Array, divide
from ..samples.sample import Sample
from ..utils.cautions import Caution
from ..weightings import LOGRANK
from .patient_scores import PatientScores, patient_scores

_LEVEL, _LEVEL_OF_ALL = 0.001, 0.05
_VARIANCE_OFF_BY = 1.25  # a level of 5% is then 3% or 8%
STRATIFY = "Stratify by what sets the follow-up, such as the period of joining"


class FollowUp:
    """Of one trial with a row for each patient."""

    def __init__(self, patients: Sample) -> None:
        self._patients = patients
        expected, self._stratum = _expected_events(patients)
        self._expected = np.column_stack([expected, self._stratum_means(expected)])

    def differs(self, groups: Array, n_tests: int = 1) -> Array:
        """Mark the groups whose censoring or entry is unlike the others', by enough to matter."""
        totals = groups @ self._expected
        # Nearly in proportion to the log-rank variance, and to that under permutation.
        own, permuted = (totals * (self._patients.n_events - totals)).T
        differs = np.maximum(own, permuted) > _VARIANCE_OFF_BY * np.minimum(own, permuted)
        # An effect on survival parts those two as well, but leaves the rate of censoring alone.
        if differs.any():
            suspects = groups[differs]
            z = self._censoring_z(suspects)
            if self._patients.entry is not None:
                z = np.fmax(z, np.abs(self._entry_ranks.saddlepoint_form(suspects).z[:, 0]))
            differs[differs] = z > -special.ndtri(min(_LEVEL, _LEVEL_OF_ALL / n_tests) / 2)
        return differs

    def _stratum_means(self, values: Array) -> Array:
        return (np.bincount(self._stratum, values) / np.bincount(self._stratum))[self._stratum]

    @cached_property
    def _censorings(self) -> Array:
        """Each patient's observed and expected ones. Censoring follows any event at its time."""
        patients = self._patients
        if patients.event.all():
            return np.zeros((patients.time.size, 2))
        time = np.where(patients.event, patients.time, np.nextafter(patients.time, np.inf))
        entry = patients.entry
        if entry is not None:
            entry = np.where(entry > 0, np.nextafter(entry, np.inf), entry)
        reverse = replace(patients, time=time, event=~patients.event, entry=entry)
        return np.column_stack([reverse.event[0], _expected_events(reverse)[0]])

    def _censoring_z(self, groups: Array) -> Array:
        """The root of the deviance, which suits a small group better than the log-rank z."""
        inside = groups @ self._censorings
        observed, expected = np.array([inside, self._censorings.sum(axis=0) - inside]).T
        deviance = 2 * special.xlogy(observed, divide(observed, np.abs(expected))).sum(axis=1)
        return np.sqrt(np.maximum(deviance, 0))

    @cached_property
    def _entry_ranks(self) -> PatientScores:
        ranks = stats.rankdata(self._patients.entry)
        return PatientScores((ranks - self._stratum_means(ranks))[None], self._stratum)


def _expected_events(patients: Sample) -> tuple[Array, Array]:
    """The pooled hazard over each patient's time at risk, and their stratum's number."""
    scores = patient_scores(replace(patients), LOGRANK)  # a copy keeps the test's scores cached
    return patients.event[0] - scores.values[0], scores.stratum


def is_followed_unequally(sample: Sample) -> bool:
    """Whether the two arms of one trial are."""
    patients = sample.expanded()
    return bool(FollowUp(patients).differs(patients.treated)[0])


def unequal_follow_up(groups: str, remedy: str) -> Caution:
    """The warning for a p-value that rests on equal follow-up."""
    fact = (
        f"Censoring or entry differs between {groups}. The p-value assumes that it does not, and "
        "may be far too large or too small."
    )
    return Caution(fact, remedy)
