"""Survival at a fixed time."""

from functools import cached_property

from ..core.method import Estimand
from .at_one_time import AtOneTime
from .curve_contrast import CurveContrast
from .curve_means import survival_at

_SURVIVAL = Estimand(
    "Survival", "Survival at a fixed time is the Kaplan-Meier estimate.", unit="share", benefit=1
)


class MilestoneSurvival(AtOneTime):
    """Each arm's Kaplan-Meier survival at one time, with their difference and ratio.

    Variances are Greenwood's, and each arm's interval is on the log-log scale, as in lifelines.
    `plot` marks the milestone on the survival curves.

    Parameters
    ----------
    time : float
        The milestone. Events at exactly this time count.
    alternative, alpha, p_method, n_resamples, rng, confidence_level, scale, margin
        As in `RMST`.

    Attributes
    ----------
    test_statistic, p_value, rejected_
        The test on the chosen `scale`. Its z is positive when the treatment arm lasts longer.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> MilestoneSurvival(52).fit(load_rossi(), "week", "arrest", "fin").arms_["estimate"].round(3)
    arm
    0    0.694
    1    0.778
    Name: estimate, dtype: float64
    """

    @cached_property
    def _method(self) -> CurveContrast:
        return self._contrast(_SURVIVAL, survival_at, in_place="CumulativeIncidence")
