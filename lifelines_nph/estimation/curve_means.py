"""Each arm's Kaplan-Meier mean of a function of the event time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..samples.arrays import Array, take
from ..samples.risk_table import RiskTable
from .follow_up import FollowUp


class ArmEstimates(NamedTuple):
    """Arrays shaped ``(2, trials)``, control first."""

    estimate: Array
    variance: Array
    covariance: Array | float = 0.0  # between the arms, through covariates or shared clusters

    @property
    def difference(self) -> tuple[Array, Array]:
        """Treatment minus control, and its standard error."""
        variance = np.maximum(self.variance.sum(axis=0) - 2 * self.covariance, 0)
        return self.estimate[1] - self.estimate[0], np.sqrt(variance)

    @property
    def log_ratio(self) -> tuple[Array, Array]:
        """The log of treatment over control, and its standard error; NaN if either is 0."""
        estimate = np.where(self.estimate > 0, self.estimate, np.nan)
        variance = (self.variance / estimate**2).sum(axis=0) - 2 * self.covariance / estimate.prod(
            axis=0
        )
        return np.log(estimate[1] / estimate[0]), np.sqrt(np.maximum(variance, 0))


def curve_means(
    loss_of: Callable[[Array, Array], Array],
    table: RiskTable,
    follow_up: FollowUp,
    horizon: Array,
) -> tuple[ArmEstimates, list[Array]]:
    """With Greenwood's variances, and what each arm has left to lose after each time."""
    share = follow_up.stratum_share
    share = share if table.stratum is None else take(share, table.stratum)
    loss = loss_of(table.time, horizon[:, None])
    whole = loss_of(np.zeros_like(horizon), horizon)
    estimates, variances, at_stake = [], [], []
    for treated in (False, True):
        before, after = table.arm_survival(treated)
        lost = loss * (before - after)
        remaining = share * (loss * after - table.sum_after(lost))
        remaining[remaining < 1e-12 * whole[:, None]] = 0
        estimate = whole - (share * lost).sum(axis=1)
        estimates.append(np.where(estimate > 1e-12 * whole, estimate, 0))
        variances.append(np.vecdot(remaining**2, table.greenwood(treated)))
        at_stake.append(remaining)
    return ArmEstimates(np.array(estimates), np.array(variances)), at_stake
