"""lifelines' check of proportional hazards, in time that is linear in the patients."""

from dataclasses import replace

import numpy as np

from ..samples.arrays import divide
from .likelihood import EventTerms, PartialLikelihood
from .model import CoxModel


def trend_statistic(model: CoxModel) -> float:
    """The χ² for a trend in treatment's scaled Schoenfeld residuals, on the Kaplan-Meier scale."""
    sample, solution = model.sample, model.estimate.solution
    table, terms = sample.table, EventTerms(sample.table, model.ties)
    by_term = terms.multiplicity * solution.moments.mean
    expected = [terms.gather(means, table.events.shape[1]) for means in by_term]
    residuals = (PartialLikelihood(sample, model.ties).event_sums - expected)[:, 0]
    pooled = replace(sample, stratum=None, covariates=None).table
    survival = (pooled.survival * (1 - pooled.hazard))[0]
    scale, events = -survival[np.searchsorted(pooled.time[0], table.time[0])], table.events[0]
    scale -= np.average(scale, weights=events)
    covariance = solution.inverse_information[0, 0]
    trend, variance = covariance @ residuals @ scale, covariance[0] * events @ scale**2
    return float(divide(np.array(events.sum() * trend**2), np.array(variance), np.nan))
