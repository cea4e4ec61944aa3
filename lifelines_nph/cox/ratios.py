"""The ordinary Cox hazard ratio for tables and figures: by arm, and within periods."""

from typing import Any

import numpy as np
import pandas as pd

from ..distributions.p_values import normal_quantile
from ..linear.form import wald_limits
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..tables.study import Study
from ..utils.aliases import Ties
from .model import CoxModel

_MOST_PERIODS, _EVENTS_IN_A_PERIOD = 8, 25


def pairs_with_control(study: Study) -> dict[Any, Study]:
    """Each other arm beside control."""
    if study.sample.arm is None:
        return {study.treatment: study}
    return {label: study.pair(0, place)[0] for place, label in enumerate(study.labels) if place}


def cox_ratio(model: CoxModel, level: float) -> Array:
    """The treatment's hazard ratio and its Wald limits; NaN if it is not finite."""
    return wald_limits(*model.treatment_effect, normal_quantile((1 - level) / 2), is_log=True)


def related_samples(sample: Sample) -> dict[str, Sample]:
    """By name, the samples whose Cox ratios go with Fine and Gray's; none if no event competes."""
    if sample.competing is None:
        return {}
    return {
        "Fine-Gray HR, competing event": sample.other_event,
        "Cause-specific HR, event": sample.cause_specific,
        "Cause-specific HR, competing event": sample.other_event.cause_specific,
    }


def ties_of(analysis: object) -> Ties:
    """The rule for ties of a Cox ratio that is shown beside an analysis: its own, if it has one."""
    return getattr(analysis, "ties", "efron")


def hazard_ratios_by_period(study: Study, alpha: float) -> pd.DataFrame:
    """Fit the Cox model within periods that hold about equal numbers of events."""
    table = study.sample.table
    times, events = table.event_times(), table.by_time(table.events * table.both_at_risk)[0]
    n_periods = int(np.clip(events.sum() // _EVENTS_IN_A_PERIOD, 2, _MOST_PERIODS))
    quantiles = events.sum() * np.arange(1, n_periods + 1) / n_periods
    ends = np.unique(times[np.searchsorted(np.cumsum(events), quantiles - 1e-9)])
    period, rows = np.searchsorted(ends, table.time), []
    for index in range(len(ends)):
        model = CoxModel(study.sample, "efron", weight=(period == index).astype(float))
        rows.append(cox_ratio(model, 1 - alpha))
    ratios = pd.DataFrame(rows, columns=["estimate", "lower", "upper"])
    return ratios.assign(start=np.append(0, ends[:-1]), end=ends)
