"""Each arm's Kaplan-Meier mean of a function of the event time.

With strata, each arm's estimate averages the strata in proportion to their sizes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..linear.form import LinearForm
from ..migrations.former_classes import ArmEstimates  # noqa: F401  (pickles look for it here)
from ..samples.arrays import Array, at_or_before, divide, take
from ..samples.risk_table import RiskTable
from .follow_up import FollowUp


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


def area_under(table: RiskTable, follow_up: FollowUp, horizon: Array, start: float = 0) -> ArmMeans:
    """The area under each curve from `start` to the horizon."""
    return _means(
        lambda t, end: np.maximum(end - np.maximum(t, start), 0), table, follow_up, horizon
    )


def survival_at(table: RiskTable, follow_up: FollowUp, horizon: Array) -> ArmMeans:
    """Each curve at the horizon."""
    return _means(lambda t, end: at_or_before(t, end).astype(float), table, follow_up, horizon)


def average_hazard(table: RiskTable, follow_up: FollowUp, horizon: Array) -> ArmMeans:
    """The chance of an event by the horizon over the area up to it, by the delta method."""
    area, survival = (means(table, follow_up, horizon) for means in (area_under, survival_at))
    estimate = divide(1 - survival.estimate, area.estimate)
    per_time = divide(1, area.estimate) * (estimate > 1e-300).all(axis=0)
    gradient = -(survival.gradient + estimate[..., None] * area.gradient) * per_time[..., None]
    return ArmMeans(estimate, gradient)


def _means(
    loss_of: Callable[[Array, Array], Array], table: RiskTable, follow_up: FollowUp, horizon: Array
) -> ArmMeans:
    """`loss_of` gives what an event at a time takes from the mean; at time 0 that is all of it."""
    share = follow_up.stratum_share
    share = share if table.stratum is None else take(share, table.stratum)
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
