"""The average hazard up to a horizon."""

import numpy as np
from typing_extensions import override

from ..aliases import Alternative, PMethod, Rng, Scale
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from .curve_means import ArmEstimates, curve_means
from .follow_up import FollowUp
from .milestone import lost_by
from .up_to_tau import TauRule, UpToTau


class AverageHazard(UpToTau):
    """Uno and Horiguchi's average hazard: events for each unit of time alive, up to `tau`.

    Each arm's is its chance of an event by τ over its restricted mean, so it does not depend on
    censoring. Their ratio reads like a hazard ratio, without assuming that hazards are
    proportional. `plot` draws the difference against `tau`.

    Parameters
    ----------
    tau, alternative, alpha, p_method, n_resamples, rng, confidence_level, scale, margin
        As in `RMST`.

    Attributes
    ----------
    tau_ : float
        The horizon used.
    test_statistic, p_value, rejected_
        The test on the chosen `scale`. Its z is negative when the treatment arm lasts longer.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> result = AverageHazard(1825).fit(load_gbsg2(), "time", "cens", "horTh")
    >>> result.summary.loc["ratio"].iloc[:3].round(3).tolist()
    [0.665, 0.514, 0.86]
    """

    _benefit = -1
    _why_empty = "each arm needs an event before it, and some time without one"

    def __init__(
        self,
        tau: float | TauRule = "minimax-observed",
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: PMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
        confidence_level: float | None = None,
        scale: Scale = "difference",
        margin: float | None = None,
    ) -> None:
        self._configure(locals())

    @property
    def _name(self) -> str:
        return "Average hazard"

    @override
    def setting_cautions(self) -> list[str]:
        one_more_event = 1 if isinstance(self.tau, str) else 1 / self.tau
        return super().setting_cautions() + self._wide_margin(one_more_event)

    def _plain_estimates(
        self, table: RiskTable, follow_up: FollowUp, horizon: Array
    ) -> tuple[ArmEstimates, list[Array]]:
        """By the delta method, from survival at the horizon and the area up to it."""
        area, areas_left = curve_means(self._loss, table, follow_up, horizon)
        survival, survival_left = curve_means(lost_by, table, follow_up, horizon)
        estimate = divide(1 - survival.estimate, area.estimate)
        per_time = divide(np.ones(1), area.estimate) * (estimate > 1e-300).all(axis=0)
        at_stake = (
            -(np.array(survival_left) + estimate[..., None] * np.array(areas_left))
            * per_time[..., None]
        )
        variance = [np.vecdot(at_stake[arm] ** 2, table.greenwood(bool(arm))) for arm in (0, 1)]
        return ArmEstimates(estimate, np.array(variance)), list(at_stake)

    def _arm_interval(self, estimate: Array, error: Array) -> Array:
        return estimate * np.exp(self._bounds(np.zeros(2), divide(error, estimate)))
