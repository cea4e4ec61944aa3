"""What every analysis adds where events compete: both curves, and a look at the other event."""

from typing import Any

import numpy as np
import pandas as pd

from ..cox.ratios import pairs_with_control
from ..distributions.p_values import normal_quantile, normal_tail
from ..linear.design import under_design
from ..linear.gray import gray_scores
from ..reporting.text import interval_columns, report_p
from ..samples.sample import Sample
from ..tables.study import Study
from ..utils.cautions import Caution
from .finding import Finding

_LEVEL = 0.05  # one-sided
_CENSORING_LEVEL = 0.01  # two-sided


def incidence_tables(study: Study) -> dict[Any, pd.DataFrame]:
    """Each arm's cumulative incidences by time, with their limits."""
    if doubts := study.censoring_doubts:
        raise ValueError(doubts[0].explaining("There is no cumulative incidence."))
    if study.sample.entry is not None:
        raise ValueError("incidence_ is not verified with delayed entry. Read kaplan_meier_.")
    tables = {}
    for label, curves in study.incidence.items():
        columns: dict[str, Any] = {}
        for name, values in {"event": curves.event, "competing": curves.competing}.items():
            names = name, *interval_columns(1 - study.band_level, f"{name} ")
            columns |= dict(zip(names, values, strict=True))
        tables[label] = pd.DataFrame(columns, pd.Index(curves.time, name="time"))
    return tables


def other_event_cautions(study: Study, found: Finding) -> list[Caution]:
    """Warn where the arm that is found to have less of the event has more competing events."""
    if not found.rejected:
        return []
    pairs, cautions = pairs_with_control(study).values(), []
    for pair in pairs:
        side = -1 if found.is_non_inferiority else found.direction.sign
        if not side:  # the test names no arm, so take any that Gray's test does
            z = _gray_z(pair.sample)
            side = int(np.sign(z)) if len(pairs) == 1 or abs(z) > normal_quantile(_LEVEL) else 0
        other = pair.sample.other_event
        # The score's sign alone often settles it, and its variance costs more.
        evidence = -side * _gray_z(other) if side * other.table.excess.sum() < 0 else 0
        if evidence > normal_quantile(_LEVEL):
            more, fewer = (pair.control_name, pair.treatment_name)[::side]
            p = report_p.phrase(normal_tail(np.array([evidence]), 1).p[0], "one-sided p")
            fact = (
                f"There are more competing events with {more} than with {fewer} (Gray's test, "
                f"{p}). "
                "Those patients can no longer have the event, so a low incidence of it need not be "
                "a benefit. Read both incidences, and the cause-specific hazard ratios."
            )
            cautions.append(Caution(fact, "study_table gives them all."))
    return cautions


def censoring_cautions(pair: Study) -> list[Caution]:
    """Warn where two arms are censored unalike, which biases Fine and Gray's ratio alone."""
    sample = pair.sample
    if not sample.n_competing:
        return []
    roles = {"count": sample.count, "stratum": sample.stratum}
    table = Sample(sample.time, ~sample.ended, sample.treated, **roles).table
    excess = table.excess.sum()
    if excess**2 <= normal_quantile(_CENSORING_LEVEL / 2) ** 2 * table.variance.sum() + 1e-9:
        return []
    sooner, later = (pair.treatment_name, pair.control_name)[:: 1 if excess > 0 else -1]
    fact = (
        f"Patients are censored sooner with {sooner} than with {later}. Fine and Gray's ratio "
        "takes censoring to be alike, so it and its p-value may be biased. Gray's test and the "
        "cumulative incidences do not."
    )
    return [Caution(fact, "Decide by WeightedLogrankTest, CumulativeIncidence or TimeLost.")]


def _gray_z(sample: Sample) -> float:
    """Unadjusted for covariates; 0 without information."""
    form = gray_scores(sample, [sample.table.ones])
    return float(np.nan_to_num((under_design(form, sample) if sample.is_robust else form).z[0, 0]))
