"""A quick estimate of a plan's power, by which a search passes over sizes that are far too low."""

from typing import cast

import numpy as np
from scipy import special

from ...distributions.p_values import count_sides, normal_quantile, toward
from ...inference.linear_method import LinearMethod
from ...samples.arrays import Array, middles
from ...sequential.group_sequential import GroupSequential
from ..trials.trial_model import TrialModel
from .analytic_power import COVARIANCE_BINS, MAGNIFICATION, magnified

_GRID = np.append(0, np.geomspace(1e-8, 1, 200))


def generous_power(plan: GroupSequential, model: TrialModel, stratified: bool) -> float:
    """The power of the best statistic of the best look, if it had all of alpha; NaN if unknown."""
    dates, best = _rough_dates(plan, model), []
    for place, date in enumerate(dates):
        is_final = place == len(dates) - 1
        if date <= plan.least_follow_up(is_final):
            return np.nan
        expected = magnified(model.expected_sample(date, COVARIANCE_BINS, stratified))
        z = cast(LinearMethod, plan.method_at(is_final)).large_sample_form(expected).z[0]
        best.append(np.fmax.reduce(toward(z, plan.alternative)) / MAGNIFICATION**0.5)
    bound = normal_quantile(plan.alpha / count_sides(plan.alternative))
    return float(special.ndtr(np.max(best) - bound))


def _rough_dates(plan: GroupSequential, model: TrialModel) -> Array:
    """Each look's date, read from the expected events at all the dates of one grid."""
    dates = model.horizon * _GRID
    times = middles(dates)
    ending = -np.diff(model.survival(dates)) * model.retained(times)
    enrolled = model.accrual.at(dates[:, None] - times) * (dates[:, None] > times)
    events = enrolled @ (model.patients * ending).sum(axis=(0, 1))
    planned = model.target_events or np.interp(model.expected_study_time(), dates, events)
    end = max(model.fixed_time or float(np.interp(planned, events, dates)), model.earliest)
    interims = np.array(plan.schedule)
    if plan.interim_times is None:
        interims = np.interp(planned * interims, events, dates)
    return np.minimum([*interims, end], end)
