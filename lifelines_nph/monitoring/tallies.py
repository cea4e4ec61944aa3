"""Counts by which a later look can be held against this one, and which show nobody's own data.

Each arm's events are dealt into classes by the last digits of their times, and its patients by
their identifiers. Both stay the same from cut to cut, so a class's count can only grow. Unlike the
arms' totals, the counts fall when two arms of one size are exchanged. A class holds several.
"""

import numpy as np

from ..samples.arrays import Array
from ..tables.study import Study

_IN_A_CLASS, _MOST_CLASSES = 3, 64
_EARLY = 0.6  # of the longest follow-up; later times gain so many events that a fall would hide


def event_tallies(study: Study, n_events: int, follow_up: float) -> list[list[int]]:
    """In the classes of a look with this many events and this longest follow-up."""
    tallies = []
    for arm in study.arms.values():
        digits = np.round(1e4 * np.log(np.maximum(arm.time[0], 1e-300))).astype(int)
        counted = arm.counts * arm.event * (arm.time < _EARLY * follow_up)
        tallies.append(_tally(digits, n_events, counted[0]))
    return tallies


def patient_tallies(study: Study, n_patients: float) -> list[list[int]]:
    """In the classes of a look with this many patients; empty without their identifiers."""
    return [_tally(keys, int(n_patients)) for keys in study.patient_keys]


def _tally(keys: Array, size: int, counts: Array | None = None) -> list[int]:
    n_classes = max(size // _IN_A_CLASS, 1)
    return np.bincount(keys % n_classes, counts, n_classes)[:_MOST_CLASSES].astype(int).tolist()
