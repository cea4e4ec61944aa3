"""Each arm's mean of a function of the event time, by Kaplan-Meier or Aalen-Johansen.

With strata, each arm's estimate averages the strata in proportion to their sizes.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ..linear.form import LinearForm
from ..linear.influence import curve_influences, patient_sums
from ..migrations.former_classes import ArmEstimates  # noqa: F401  (pickles look for it here)
from ..samples.arrays import Array, at_or_before, divide, take
from ..samples.competing_table import CompetingTable
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from .follow_up import FollowUp

_Loss = Callable[[Array, Array], Array]


class ArmMeans(NamedTuple):
    """Arrays with the arm first, control before treatment, and then the trial."""

    estimate: Array
    gradient: Array  # of the estimate, by the log of the chance of surviving each row of the table

    def form(self, table: RiskTable) -> LinearForm:
        """The two estimates, with Greenwood's variances."""
        control, treated = self.gradient**2
        variance = [
            np.vecdot(control, table.greenwood(False)),
            np.vecdot(treated, table.greenwood(True)),
        ]
        return LinearForm(self.estimate.T, np.transpose(variance)[:, None] * np.eye(2))

    def influences(self, sample: Sample) -> Array:
        """What each patient adds to each arm's estimate."""
        return curve_influences(sample, self.gradient)


class CompetingMeans(NamedTuple):
    """The same where events compete, with what an event of each kind at each row adds to it."""

    estimate: Array
    by_event: Array
    by_competing: Array
    expected: Array  # of the two, for each patient at risk

    def form(self, table: RiskTable) -> LinearForm:
        """The two estimates. Their variances are the sums of the squared influences."""
        arms = cast(CompetingTable, table).arms
        squares = self.by_event**2 * arms.events + self.by_competing**2 * arms.competing
        variance = (squares - self.expected**2 * arms.at_risk).sum(axis=2)
        variance[variance < 1e-12 * squares.sum(axis=2)] = 0
        return LinearForm(self.estimate.T, variance.T[:, None] * np.eye(2))

    def influences(self, sample: Sample) -> Array:
        """What each patient adds to each arm's estimate."""
        return (
            patient_sums(sample, self.by_event, self.expected, self.by_competing) * sample.members
        )


def area_under(table: RiskTable, follow_up: FollowUp, horizon: Array, start: float = 0) -> ArmMeans:
    """The area under each curve from `start` to the horizon."""
    return _means(partial(_time_left, start=start), table, follow_up, horizon)


def survival_at(table: RiskTable, follow_up: FollowUp, horizon: Array) -> ArmMeans:
    """Each curve at the horizon."""
    return _means(_is_by, table, follow_up, horizon)


def incidence_at(
    table: RiskTable, follow_up: FollowUp, horizon: Array
) -> ArmMeans | CompetingMeans:
    """The share of each arm who have had the event by the horizon."""
    return _losses(_is_by, table, follow_up, horizon)


def time_lost(table: RiskTable, follow_up: FollowUp, horizon: Array) -> ArmMeans | CompetingMeans:
    """The area under each curve of that share, up to the horizon."""
    return _losses(_time_left, table, follow_up, horizon)


def average_hazard(table: RiskTable, follow_up: FollowUp, horizon: Array) -> ArmMeans:
    """The chance of an event by the horizon over the area up to it, by the delta method."""
    area, survival = (means(table, follow_up, horizon) for means in (area_under, survival_at))
    estimate = divide(1 - survival.estimate, area.estimate)
    per_time = divide(1, area.estimate) * (estimate > 1e-300).all(axis=0)
    gradient = -(survival.gradient + estimate[..., None] * area.gradient) * per_time[..., None]
    return ArmMeans(estimate, gradient)


def _time_left(time: Array, end: Array, start: float = 0) -> Array:
    return np.maximum(end - np.maximum(time, start), 0)


def _is_by(time: Array, end: Array) -> Array:
    return at_or_before(time, end).astype(float)


def _row_shares(table: RiskTable, follow_up: FollowUp) -> Array:
    """The weight of each row's stratum."""
    share = follow_up.stratum_share
    return share if table.stratum is None else take(share, table.stratum)


def _losses(
    loss_of: _Loss, table: RiskTable, follow_up: FollowUp, horizon: Array
) -> ArmMeans | CompetingMeans:
    """The mean of what the events take, where `_means` gives what they leave."""
    if not isinstance(table, CompetingTable):
        left = _means(loss_of, table, follow_up, horizon)
        return ArmMeans(loss_of(np.zeros_like(horizon), horizon) - left.estimate, -left.gradient)
    arms = table.arms
    each = divide(
        _row_shares(table, follow_up) * loss_of(table.time, horizon[:, None]), table.sizes
    )
    lost, ended = each * arms.events, arms.events + arms.competing
    # Whoever has either kind of event can no longer add to the later losses.
    forgone = divide(table.sum_after(lost), arms.at_risk - ended)
    expected = divide(lost - forgone * ended, arms.at_risk)
    return CompetingMeans(lost.sum(axis=2), each - forgone, -forgone, expected)


def _means(loss_of: _Loss, table: RiskTable, follow_up: FollowUp, horizon: Array) -> ArmMeans:
    """`loss_of` gives what an event at a time takes from the mean; at time 0 that is all of it."""
    share = _row_shares(table, follow_up)
    loss = loss_of(table.time, horizon[:, None])
    whole = loss_of(np.zeros_like(horizon), horizon)
    estimates, gradient = [], []
    for treated in (False, True):
        before, after = table.arm_survival(treated)
        lost = loss * (before - after)
        remaining = share * (loss * after - table.sum_after(lost))
        remaining[remaining < 1e-12 * whole[:, None]] = 0
        estimate = whole - (share * lost).sum(axis=1)
        estimates.append(np.where(estimate > 1e-12 * whole, estimate, 0))
        gradient.append(remaining)
    return ArmMeans(np.array(estimates), np.array(gradient))
