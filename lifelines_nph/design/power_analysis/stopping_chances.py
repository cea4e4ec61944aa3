"""The large-sample chances of stopping at each look of a plan.

As in `analytic_power`, each look's expected data give the means of its statistics and their
influence values. A patient counts at several looks, which is what correlates them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple, cast

import numpy as np
from scipy import optimize

from ...core.configurable import unfitted
from ...core.method import Method
from ...core.support import Feature, is_supported
from ...distributions.shifted_normal import Boxes, chance_of
from ...inference.linear_method import LinearMethod
from ...inference.weighted_scores import weighted_scores
from ...linear.form import scaled_covariance
from ...samples.arrays import Array, divide, middles
from ...samples.sample import Sample
from ...sequential.futility import going_on
from ...sequential.group_sequential import GroupSequential
from ...sequential.spending import cumulative_alpha
from ...tables.cut_data import cut_times
from ...weightings import LOGRANK
from ..trials.hazards import Curve
from ..trials.trial_model import TrialModel
from .analytic_power import (
    COVARIANCE_BINS,
    MAGNIFICATION,
    MEAN_BINS,
    Approximation,
    arm_covariance,
    assumes_harm,
    cell_influences,
    magnified,
    trusts_formula,
)
from .planned_looks import PlannedLooks

_ENTRY_POINTS = 48
_FEW_EVENTS = 15
_NO_BETA, _ALL_BETA = 1e-9, 0.999
_FAR = 8  # standard deviations


class Stops(NamedTuple):
    """The chance of stopping at each look: with a rejection, and for futility."""

    efficacy: Array
    futility: Array


class _LookRows(NamedTuple):
    """Where a look's statistics are among all, and the variance of its log-rank score."""

    tested: slice
    logrank: slice  # empty without a futility limit
    variance: float


class _JointLooks:
    """The z values of all the looks on these dates, under `model`."""

    def __init__(
        self, planned: PlannedLooks, model: TrialModel, dates: Array, stratified: bool
    ) -> None:
        self._planned, self._rows, plan = planned, [], planned.plan
        if plan.futility_spending and not plan.is_one_sided and assumes_harm(model):
            raise ValueError(
                "A two-sided plan's futility limits look for a longer time to event on treatment, "
                "but this trial assumes a shorter one. Use alternative='shorter' at half the alpha."
            )
        means: list[float] = []
        influences = []
        for place, (date, look) in enumerate(zip(dates, planned.looks, strict=True)):
            has_limit = not look.is_final and bool(
                plan.futility_spending or plan.futility_at(place)
            )
            statistics = partial(_z_values, plan.method_at(look.is_final), has_limit)
            fine, coarse = (
                model.expected_sample(date, n, stratified) for n in (MEAN_BINS, COVARIANCE_BINS)
            )
            fine = magnified(fine)
            mean = statistics(fine)[0] / MAGNIFICATION**0.5
            varies, first = ~np.isnan(mean), len(means)
            means += mean[varies].tolist()
            influences.append((date, coarse, cell_influences(statistics, coarse)[:, varies]))
            split, variance = len(means) - has_limit, fine.table.variance.sum() / MAGNIFICATION
            self._rows.append(_LookRows(slice(first, split), slice(split, len(means)), variance))
        self._means = np.array(means)
        self._boxes = Boxes(self._means, _covariance_over_looks(model, influences, stratified))

    def stops(self, betas: Sequence[float] | None = None) -> tuple[Stops, list[float | None]]:
        """The chances, and the limits: the plan's, or those that spend these `betas` in turn."""
        plan, running, chances, limits = self._planned.plan, None, [], []
        for place, (look, rows) in enumerate(zip(self._planned.looks, self._rows, strict=True)):
            lower = -np.inf if plan.alternative == "shorter" else -look.bound
            upper = np.inf if plan.alternative == "longer" else look.bound
            running = self._boxes.within(np.array([lower]), np.array([upper]), rows.tested, running)
            chances.append(chance_of(running))
            if not look.is_final:
                limit = (
                    self._limit(rows, running, betas[place]) if betas else plan.futility_at(place)
                )
                running = running if limit is None else self._not_futile(rows, running, limit)
                limits.append(limit)
            chances.append(chance_of(running))
        stops = -np.diff(chances, prepend=1)
        return Stops(stops[::2], stops[1::2]), limits

    def _not_futile(self, rows: _LookRows, running: Array, limit: float) -> Array:
        lower, upper = (
            np.sqrt(rows.variance) * np.c_[going_on(limit, self._planned.plan.alternative)].T
        )
        return self._boxes.within(lower, upper, rows.logrank, running)

    def _limit(self, rows: _LookRows, running: Array, beta: float) -> float | None:
        """The limit that stops this share of all trials, of those still `running`."""
        left = chance_of(running) - beta

        def excess(log_limit: float) -> float:
            return chance_of(self._not_futile(rows, running, math.exp(log_limit))) - left

        ends = (self._means[rows.logrank] + [-_FAR, _FAR]) / np.sqrt(rows.variance)
        if beta < _NO_BETA:
            return None
        if excess(ends[0]) * excess(ends[1]) >= 0:  # too few are running, so all of them stop
            return math.exp(min(ends, key=excess))
        return math.exp(optimize.brentq(excess, *ends, xtol=1e-7))

    def spending_beta(self) -> tuple[Stops, list[float | None]]:
        """Spend the total beta that is one less the power which its own limits leave."""
        spending = self._planned.plan.futility_spending or ()
        times = self._planned.timing.events[:-1] / self._planned.final_events

        @cache
        def spend(beta: float) -> tuple[Stops, list[float | None]]:
            spent = [cumulative_alpha(spending, beta, 1, time, 0) for time in times]
            return self.stops(np.diff(spent, prepend=0).tolist())

        def missed(beta: float) -> float:
            return 1 - spend(beta)[0].efficacy.sum() - beta

        least = max(1 - self.stops()[0].efficacy.sum(), _NO_BETA)
        if missed(least) <= 0 or missed(_ALL_BETA) >= 0 or least >= _ALL_BETA:
            return spend(min(least, _ALL_BETA))
        return spend(optimize.brentq(missed, least, _ALL_BETA, xtol=1e-7))


def stopping_chances(
    planned: PlannedLooks, model: TrialModel, dates: Array, stratified: bool
) -> Stops:
    """The chances under `model`, with the planned bounds at looks on these dates."""
    joint = _JointLooks(planned, model, dates, stratified)
    return (joint.spending_beta() if planned.plan.futility_spending else joint.stops())[0]


def planned_with_limits(
    plan: GroupSequential, model: TrialModel, stratified: bool, adjusted: bool = False
) -> PlannedLooks:
    """Place a plan's looks, and turn any spending of beta into limits on the hazard ratio."""
    planned = PlannedLooks.of(plan, model, stratified, adjusted)
    if plan.futility_spending is None:
        return planned
    if adjusted or not has_plan_formula(plan):
        raise ValueError(
            "futility_spending needs analytic power, which infimum and supremum tests and "
            "covariates do not have. Give futility_hr instead, such as design.boundaries finds "
            "for the unadjusted log-rank test."
        )
    limits = _JointLooks(planned, model, planned.timing.time, stratified).spending_beta()[1]
    return replace(planned, plan=unfitted(plan, futility_spending=None, futility_hr=limits))


def has_plan_formula(plan: GroupSequential) -> bool:
    """Whether the tests of all its looks have analytic power."""
    methods = plan.method_at(False), plan.method_at(True)
    return all(is_supported(method, Feature.PLAN_FORMULA) for method in methods)


def _z_values(method: Method, with_logrank: bool, sample: Sample) -> Array:
    z = cast(LinearMethod, method).large_sample_form(sample).z
    return np.hstack([z, weighted_scores(sample.table, LOGRANK).z]) if with_logrank else z


def _covariance_over_looks(
    model: TrialModel, looks: list[tuple[float, Sample, Array]], stratified: bool
) -> Array:
    """Follow patients of every entry time and fate through the looks."""
    at_once = replace(model, accrual=Curve(np.zeros(2), np.array([0.0, 1.0])))
    fates = at_once.expected_sample(looks[-1][0], COVARIANCE_BINS, stratified)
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
    return scaled_covariance(covariance, scale)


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
    return trusts_formula(cast(LinearMethod, planned.plan.method_at(True)), final)
