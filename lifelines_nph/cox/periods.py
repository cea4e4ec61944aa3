"""The Cox hazard ratio within periods of follow-up."""

import numpy as np
import pandas as pd

from ..tables.study import Study
from .against_control import cox_ratio
from .model import CoxModel

_MOST_PERIODS, _EVENTS_IN_A_PERIOD = 8, 25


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
