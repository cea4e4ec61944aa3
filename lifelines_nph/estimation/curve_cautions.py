"""Reasons to doubt a mean or a rate read from the Kaplan-Meier curve of any stratum's arm."""

import numpy as np
import pandas as pd

from ..samples.arrays import Array, at_or_before, group_sums
from ..samples.competing_table import CompetingTable
from ..tables.study import Study
from ..utils.cautions import Caution
from .follow_up import FollowUp

_LARGE_LAST_DROP = 0.1
_SMALL_ARM = 15  # with fewer on average, Greenwood's variances are too small by over 7%
_SHORTENED = 0.75


def curve_cautions(
    study: Study, follow_up: FollowUp, horizon: float, is_at_one_time: bool
) -> list[Caution]:
    """The warnings for curves that are read up to `horizon`, or only at it."""
    return [
        *_unobserved_stretch(study, follow_up, horizon),
        *_large_last_drop(study, follow_up, horizon, is_at_one_time),
        *_small_strata(study, follow_up),
    ]


def in_strata(study: Study, strata: Array) -> str:
    """Name some strata by their numbers, as the end of a phrase; nothing if there are none."""
    labels = [study.stratum_labels[place] for place in np.unique(strata) if study.stratum_labels]
    names = "; ".join(map(_stratum_name, labels))
    return f" in {'strata' if labels[1:] else 'stratum'} {names}" if labels else ""


def _stratum_name(label: object) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def shortened_by_a_stratum(
    study: Study, ends: Array, horizon: float, pooled: float
) -> list[Caution]:
    """Say where strata, whose arms end at `ends`, make τ much shorter than `pooled`."""
    if horizon >= _SHORTENED * pooled:
        return []
    where = in_strata(study, ends.min(1).argmin())
    return [
        Caution(
            f"tau is only {study.time.bare(horizon)}, since an arm ends then{where}; without "
            f"strata it would be {study.time.bare(pooled)}.",
            "Merge small strata.",
        )
    ]


def _unobserved_stretch(study: Study, follow_up: FollowUp, horizon: float) -> list[Caution]:
    """With delayed entry, a curve is not known while nobody is at risk."""
    sample = study.sample
    if sample.entry is None:
        return []
    rows = pd.DataFrame(
        {"stratum": sample.strata[0], "arm": sample.treated[0], "entry": sample.entry[0]}
    ).assign(time=sample.time[0])
    rows = rows[follow_up.stratum_share[0, rows["stratum"]] > 0].sort_values("entry")
    cells = [rows["stratum"], rows["arm"]]
    rows["seen"] = rows["time"].groupby(cells).cummax().groupby(cells).shift(fill_value=0)
    gaps = rows[(rows["entry"] > rows["seen"]) & (rows["seen"] < horizon)]
    if gaps.empty:
        return []
    gap = gaps.iloc[(gaps["entry"] - gaps["seen"]).argmax()]
    where = in_strata(study, gap["stratum"])
    if gap["seen"] > 0:
        fact = (
            f"An arm has nobody at risk from {study.time.point(gap['seen'])} to "
            f"{study.time.bare(gap['entry'])}{where}, so its curve is held level there, which "
            "overstates its survival."
        )
    else:
        fact = (
            f"An arm has nobody at risk before {study.time.point(gap['entry'])}{where}, so its "
            "survival is taken as 1 until then. The estimates are conditional on reaching each "
            "arm's first entry."
        )
    return [Caution(fact)]


def _large_last_drop(
    study: Study, follow_up: FollowUp, horizon: float, is_at_one_time: bool
) -> list[Caution]:
    """A curve that falls to zero on its last patient has no variance for that fall."""
    table, cautions, curve = study.sample.table, [], "the curve"
    if isinstance(table, CompetingTable):
        table, curve = table.either, "the share with neither kind of event"
    stratum = np.zeros(table.time.shape[1], int) if table.stratum is None else table.stratum[0]
    # An area is changed only past the fall; a rate at its very time.
    is_past = at_or_before(table.time[0], horizon) if is_at_one_time else table.time[0] < horizon
    is_past &= follow_up.stratum_share[0, stratum] > 0
    for label, treated in ((study.control, False), (study.treatment, True)):
        (before,), (after,) = table.arm_survival(treated)
        rows = np.flatnonzero(is_past & (after == 0) & (before > _LARGE_LAST_DROP + 1e-9))
        if len(rows):
            row = rows[before[rows].argmax()]
            fact = (
                f"The horizon, {study.time.bare(horizon)}, lies past the end of follow-up with "
                f"{study.arm_name(label)}{in_strata(study, stratum[row])}, where {curve} "
                f"drops from {before[row]:.2f} to 0 on its last event, at "
                f"{study.time.point(table.time[0, row])}. The variance does not allow for that "
                "drop, so p may be far too small."
            )
            cautions.append(Caution(fact, "Choose an earlier time."))
    return cautions


def _small_strata(study: Study, follow_up: FollowUp) -> list[Caution]:
    sample, compared = study.sample, np.flatnonzero(follow_up.stratum_share[0])
    if len(compared) < 2:
        return []
    by_arm = sample.patient_counts * np.vstack([~sample.treated, sample.treated])
    sizes = group_sums(by_arm, sample.strata, len(study.stratum_labels))[:, compared]
    # Each arm's variance falls short by about one part in its size.
    weights = follow_up.stratum_share[0, compared] ** 2 / sizes
    if np.average(1 / sizes, weights=weights) <= 1 / _SMALL_ARM:
        return []
    smallest = sizes.min(axis=0)
    fact = (
        f"The strata are small: an arm has only {smallest.min():g} patient(s)"
        f"{in_strata(study, compared[smallest.argmin()])}. Variances are then too small, and the "
        "test rejects too often."
    )
    return [Caution(fact, "Merge strata, or leave them out.")]
