"""The large-sample chances of stopping at each look of a plan.

As in `analytic_power`, each look's expected data give the means of its statistics and their
influence values. A patient counts at several looks, which is what correlates them.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ..distributions.p_values import side_of
from ..distributions.shifted_normal import nested_box_probabilities
from ..inference.linear_method import LinearMethod
from ..inference.weighted_scores import weighted_scores
from ..method import Method
from ..samples.arrays import Array, divide, middles
from ..samples.sample import Sample
from ..sequential.plan import GroupSequential
from ..tables.cut import cut_times
from ..weightings import LOGRANK
from .analytic_power import (
    COVARIANCE_BINS,
    MAGNIFICATION,
    MEAN_BINS,
    Approximation,
    arm_covariance,
    cell_influences,
    magnified,
)
from .hazards import Curve
from .method_traits import trusts_formula
from .planned_looks import PlannedLooks
from .trial_model import TrialModel

_ENTRY_POINTS = 48
_FEW_EVENTS = 15


class Stops(NamedTuple):
    """The chance of stopping at each look: with a rejection, and for futility."""

    efficacy: Array
    futility: Array


def stopping_chances(
    planned: PlannedLooks, model: TrialModel, dates: Array, stratified: bool
) -> Stops:
    """The chances under `model`, with the planned bounds at looks on these dates."""
    plan, sign = planned.plan, side_of(planned.plan.alternative) or 1
    means, influences, lower, upper, sizes = [], [], [], [], []
    for place, (date, look) in enumerate(zip(dates, planned.looks, strict=True)):
        limit = None if look.is_final else plan.futility_at(place)
        statistics = partial(_z_values, plan.method_at(look.is_final), limit is not None)
        fine, coarse = (
            model.expected_sample(date, n, stratified) for n in (MEAN_BINS, COVARIANCE_BINS)
        )
        fine = magnified(fine)
        mean = statistics(fine)[0] / MAGNIFICATION**0.5
        varies = ~np.isnan(mean)
        means.append(sign * mean[varies])
        influences.append((date, coarse, cell_influences(statistics, coarse)[:, varies]))
        n_tested = varies.sum() - (limit is not None)
        upper += [look.bound] * n_tested
        lower += [-np.inf if plan.is_one_sided else -look.bound] * n_tested
        sizes.append(len(upper))
        if limit is not None:
            z = sign * np.log(limit) * np.sqrt(fine.table.variance.sum() / MAGNIFICATION)
            lower.append(z if plan.is_one_sided else -np.inf)
            upper.append(np.inf if plan.is_one_sided else z)
        sizes.append(len(upper))
    covariance = _covariance_over_looks(model, influences)
    box = np.concatenate(means), covariance, np.array(lower), np.array(upper)
    stops = -np.diff(nested_box_probabilities(*box, sizes), prepend=1)
    return Stops(stops[::2], stops[1::2])


def _z_values(method: Method, with_logrank: bool, sample: Sample) -> Array:
    z = cast(LinearMethod, method).large_sample_form(sample).z
    return np.hstack([z, weighted_scores(sample.table, LOGRANK).z]) if with_logrank else z


def _covariance_over_looks(model: TrialModel, looks: list[tuple[float, Sample, Array]]) -> Array:
    """Follow patients of every entry time and fate through the looks."""
    at_once = replace(model, accrual=Curve(np.zeros(2), np.array([0.0, 1.0])))
    fates = at_once.expected_sample(looks[-1][0], COVARIANCE_BINS, stratified=False)
    entries = model.accrual.time_to(middles(np.linspace(0, 1, _ENTRY_POINTS + 1)))
    n_cells = 2 * COVARIANCE_BINS + 1  # of each subgroup's arm: events, then censorings
    fate_time, fate_event = fates.time[0, :n_cells, None], fates.event[0, :n_cells, None]
    columns, deviations = [], []
    for date, coarse, influence in looks:
        time, event = cut_times(fate_time, fate_event, date - entries)
        grid = coarse.time[0, :n_cells]
        # The place among the look's own cells, as a fraction between two of them.
        place = np.where(
            event,
            np.interp(time, grid[:COVARIANCE_BINS], np.arange(COVARIANCE_BINS)),
            np.interp(time, grid[COVARIANCE_BINS:], np.arange(COVARIANCE_BINS, n_cells)),
        ).ravel()
        below = np.minimum(place.astype(int), n_cells - 2)
        part = (place - below)[:, None]
        by_arm = influence.reshape(-1, n_cells, influence.shape[1])
        values = by_arm[:, below] * (1 - part) + by_arm[:, below + 1] * part
        columns.append(values.reshape(-1, influence.shape[1]))
        deviations.append(np.sqrt(np.diag(arm_covariance(influence, coarse))))
    patients = fates.patients(np.repeat(np.arange(fates.time.shape[1]), _ENTRY_POINTS))
    covariance = arm_covariance(np.hstack(columns), patients)
    # The grid of entry times gives the correlations; each look's own cells give finer variances.
    scale = divide(np.concatenate(deviations), np.sqrt(np.diag(covariance)))
    return covariance * np.outer(scale, scale)


def plan_power(plan: GroupSequential, model: TrialModel, stratified: bool) -> Approximation:
    """The chance of a rejection at any look."""
    planned = PlannedLooks.of(plan, model, stratified)
    power = stopping_chances(planned, model, planned.timing.time, stratified).efficacy.sum()
    return Approximation(float(np.clip(power, 0, 1)), trusts_plan(planned, model, stratified))


def trusts_plan(planned: PlannedLooks, model: TrialModel, stratified: bool) -> bool:
    """Whether the formula can be trusted for the plan's first look and its final test."""
    if planned.timing.events[0] < _FEW_EVENTS:
        return False
    final = model.expected_sample(model.expected_study_time(), COVARIANCE_BINS, stratified)
    return trusts_formula(planned.plan.method_at(True), final)
