"""The restricted mean time lost."""

import math
from functools import cached_property

from ..core.method import Estimand
from .curve_contrast import CurveContrast
from .curve_means import time_lost
from .up_to_tau import UpToTau

_TIME_LOST = Estimand(
    "Time lost",
    "The time lost is the mean time spent after the event, up to a horizon, tau. Those who do not "
    "have the event by then lose none.",
    unit="time",
    benefit=-1,
)


class TimeLost(UpToTau):
    """The restricted mean time lost to the event: the area under its incidence up to `tau`.

    With `competing`, time that is lost to a competing event is not counted. Without, it is `tau`
    less the `RMST`. `plot` draws the difference against `tau`.

    Parameters
    ----------
    tau, alpha, p_method, n_resamples, rng, confidence_level, scale
        As in `RMST`. With `competing`, the p-value is the asymptotic one.
    alternative : {"two-sided", "longer", "shorter"}, default "two-sided"
        ``"longer"`` seeks a benefit, which here is less time lost on treatment.
    margin : float, optional
        For non-inferiority: the worst effect that is still acceptable, such as 1.5 for a difference
        or 1.25 for a ratio. It needs a one-sided `alternative`.

    Attributes
    ----------
    tau_ : float
        The horizon used.
    test_statistic, p_value, rejected_
        The test on the chosen `scale`. Its z is negative when treatment loses less time.

    Examples
    --------
    >>> from sksurv.datasets import load_cgvhd
    >>> X, y = load_cgvhd()
    >>> df = X.assign(years=y["ftime"], status=y["status"])
    >>> result = TimeLost(1).fit(df, "years", "status", "tx", control="BM", competing=[2, 3])
    >>> result.arms_["estimate"].round(3).to_dict()
    {'BM': 0.451, 'PB': 0.497}
    """

    _is_of_incidence = True
    _why_empty = "neither arm has an event before it"

    @cached_property
    def _method(self) -> CurveContrast:
        widest = math.inf if isinstance(self.tau, str) else self.tau
        return self._contrast(_TIME_LOST, time_lost, widest)
