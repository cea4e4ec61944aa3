"""The average hazard up to a horizon."""

from functools import cached_property

import numpy as np

from ..core.method import Estimand
from ..samples.arrays import Array, divide
from .curve_contrast import CurveContrast
from .curve_means import average_hazard
from .up_to_tau import UpToTau

_AVERAGE_HAZARD = Estimand(
    "Average hazard",
    "The average hazard is the chance of an event by a horizon, tau, over the mean time "
    "without one.",
    unit="rate",
    benefit=-1,
)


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

    _why_empty = "each arm needs an event before it, and some time without one"

    @cached_property
    def _method(self) -> CurveContrast:
        one_more_event = 1 if isinstance(self.tau, str) else 1 / self.tau
        return self._contrast(_AVERAGE_HAZARD, average_hazard, one_more_event)

    def _arm_interval(self, estimate: Array, error: Array) -> Array:
        return estimate * np.exp(super()._arm_interval(np.zeros(2), divide(error, estimate)))
