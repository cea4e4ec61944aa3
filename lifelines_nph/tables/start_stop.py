"""Patients whose follow-up is split over several rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..samples.arrays import Array, changes
from ..samples.sample import Sample
from ..utils.cautions import Caution
from .columns import listing, refuse_rows, require

_AT_ZERO = 0.05  # of the rows; few patients would share the first date of a calendar


def join_rows(sample: Sample, ids: pd.Series) -> Sample:
    """Check each patient's rows, and merge those that differ in nothing but their period."""
    patient = pd.factorize(ids)[0]
    is_repeated = np.bincount(patient)[patient] > 1
    if not is_repeated.any():
        return sample
    if sample.entry is None:
        remedy = "Keep one row for each patient, or give entry_col if these are start-stop rows."
        refuse_rows(ids, is_repeated, "repeated patients", remedy)
    order = np.lexsort((sample.time[0], patient))
    rows = replace(sample, patient=patient[None]).patients(order)
    (time,), (entry,), (event,) = rows.time, sample.entry[:, order], rows.event
    goes_on = ~changes(patient[order])
    before = np.arange(len(order)) - 1
    faults = {
        "rows of one patient that overlap in time": entry < time[before],
        "rows that follow the patient's event": event[before],
    }
    for problem, is_bad in faults.items():
        remedy = "Start-stop rows follow one another, and only the last has an event."
        require(ids.iloc[order], ~(is_bad & goes_on), problem, remedy)
    starts = np.flatnonzero(~goes_on | (entry > time[before]) | rows.traits_change())
    last = np.append(starts[1:], len(order)) - 1
    merged = replace(rows.patients(last), entry=entry[None, starts])
    return merged if goes_on[starts].any() else replace(merged, patient=None)


def mistaken_start(start: pd.Series, stop: pd.Series, event: Array) -> list[Caution]:
    """Warn where many rows start at 0, and the others where a censored row stops."""
    if start.dtype.kind not in "iuf" or not _AT_ZERO <= (start == 0).mean() < 1:
        return []
    later, ends = start[start != 0].value_counts(), stop[~event].value_counts()
    if np.minimum(later, ends.reindex(later.index, fill_value=0)).sum() < 0.9 * later.sum():
        return []
    fact = (
        f"These look like start-stop rows, yet {start.name!r} was subtracted from {stop.name!r}, "
        "so that each row is a patient who begins at time 0."
    )
    remedy = f"If they are, pass {start.name!r} as entry_col, with the patient as id_col."
    return [Caution(fact, remedy)]


def unjoined_rows(candidates: list[pd.Series], entry: Array, time: Array) -> list[Caution]:
    """Warn where rows that share a value follow one another in time, as one patient's would."""
    for column in candidates:
        codes = pd.factorize(column)[0]
        order = np.lexsort((time, codes))
        later = np.flatnonzero(~changes(codes[order]) & (codes[order] >= 0))
        # The members of a true cluster, such as two eyes, are mostly at risk together.
        if len(later) and np.mean(entry[order[later]] >= time[order[later - 1]]) > 0.9:
            return [
                Caution(
                    f"Rows with one value of {column.name!r}, such as "
                    f"{listing(column.iloc[order[later]].unique(), 3, str)}, follow one another "
                    "in time, yet each was counted as a patient.",
                    f"If these are start-stop rows, pass {column.name!r} as id_col too.",
                )
            ]
    return []
