"""The share who have had the event by a fixed time."""

from functools import cached_property

from ..core.method import Estimand
from .at_one_time import AtOneTime
from .curve_contrast import CurveContrast
from .curve_means import incidence_at

_INCIDENCE = Estimand(
    "Cumulative incidence",
    "The cumulative incidence is the share who have had the event by a time, by the Aalen-Johansen "
    "estimate. Those with a competing event count as never having it.",
    unit="share",
    benefit=-1,
)
_RISK = _INCIDENCE._replace(
    name="Risk", definition="The risk by a fixed time is one less the Kaplan-Meier estimate."
)


class CumulativeIncidence(AtOneTime):
    """The share of each arm who have had the event by one time, with their difference and ratio.

    With `competing` it is the Aalen-Johansen estimate, with the variance of R's ``survfit``.
    Without, it is one less Kaplan-Meier, and gives the risk difference and ratio. Each arm's
    interval is on the log-log scale. `plot` marks the time on the curves.

    Parameters
    ----------
    time : float
        Events at exactly this time count.
    alternative : {"two-sided", "longer", "shorter"}, default "two-sided"
        ``"longer"`` seeks a benefit, which here is a lower share on treatment.
    margin : float, optional
        For non-inferiority: the worst effect that is still acceptable, such as 0.05 for a
        difference or 1.25 for a ratio. It needs a one-sided `alternative`.
    alpha, p_method, n_resamples, rng, confidence_level, scale
        As in `RMST`. With `competing`, the p-value is the asymptotic one.

    Attributes
    ----------
    test_statistic, p_value, rejected_
        The test on the chosen `scale`. Its z is negative when the share is lower on treatment.

    Examples
    --------
    >>> from sksurv.datasets import load_cgvhd
    >>> X, y = load_cgvhd()
    >>> df = X.assign(years=y["ftime"], status=y["status"])
    >>> half_year = CumulativeIncidence(0.5)
    >>> result = half_year.fit(df, "years", "status", "tx", control="BM", competing=[2, 3])
    >>> result.arms_["estimate"].round(3).to_dict()
    {'BM': 0.64, 'PB': 0.735}
    """

    _is_of_incidence = True
    _why_empty = "in each arm, either nobody or everybody has had the event"

    @cached_property
    def _method(self) -> CurveContrast:
        return self._contrast(_INCIDENCE if self._has_competing else _RISK, incidence_at)
