"""Restricted mean survival time."""

import math
from functools import cached_property, partial

from ..core.method import Estimand
from ..utils.aliases import Alternative, PMethod, Rng, Scale
from ..utils.settings import check_positive
from .curve_contrast import CurveContrast
from .curve_means import area_under
from .up_to_tau import TauRule, UpToTau

_RMST = Estimand(
    "RMST",
    "The restricted mean survival time (RMST) is the mean time without the event up to a horizon, "
    "tau.",
    unit="time",
    benefit=1,
)
_WINDOW_MEAN = _RMST._replace(
    name="Window mean",
    definition="The window mean is the mean time without the event between two times.",
)


class RMST(UpToTau):
    """The restricted mean survival time: the area under each curve up to `tau`.

    `plot` draws the difference against `tau`.

    Parameters
    ----------
    tau : float or {"minimax-observed", "minimax-event"}, default "minimax-observed"
        A time, best fixed in the protocol, or a rule. ``"minimax-observed"`` is the earlier of
        the arms' last observed times, and ``"minimax-event"`` the earlier of their last event
        times. With strata, the rules run over every stratum's arms.
    start : float, default 0
        Take the area from this time on: the window mean. Earlier events still count, so this is
        not an analysis of the survivors at `start`.
    confidence_level : float, optional
        The level of the intervals; ``1 - alpha`` by default.
    scale : {"difference", "ratio"}, default "difference"
        Which of the two decides the test, and so the power.
    margin : float, optional
        For non-inferiority: the worst effect that is still acceptable, on that scale, such as -1.5
        for a difference or 0.9 for a ratio. It needs a one-sided `alternative`.
    p_method : {"asymptotic", "permutation", "corrected"}, default "asymptotic"
        ``"corrected"`` widens the variance where an arm has few events, also with sampling weights,
        or with covariates takes it from their residuals. The default warns if that changes the
        decision.
        Permutation relabels the arms within strata and computes z again, with its own standard
        error, at the same τ. It keeps the level better in small or unequal arms.
    alternative, alpha, n_resamples, rng
        As in `WeightedLogrankTest`.

    Attributes
    ----------
    tau_ : float
        The horizon used.
    test_statistic, p_value, rejected_
        The test on the chosen `scale`. Its z is positive when the treatment arm lasts longer.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> RMST(52).fit(load_rossi(), "week", "arrest", "fin").summary.iloc[:, :3].round(2)
                estimate  lower 95%  upper 95%
    difference      2.04      -0.34       4.42
    ratio           1.05       0.99       1.10
    """

    start: float

    def __init__(
        self,
        tau: float | TauRule = "minimax-observed",
        *,
        start: float = 0,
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

    def _check_settings(self) -> None:
        super()._check_settings()
        check_positive("start", self.start, or_zero=True)
        if not isinstance(self.tau, str) and self.start >= self.tau:
            raise ValueError(f"start={self.start:g} must be before tau={self.tau:g}.")

    @cached_property
    def _method(self) -> CurveContrast:
        return self._contrast(
            _WINDOW_MEAN if self.start else _RMST,
            partial(area_under, start=self.start),
            widest=math.inf if isinstance(self.tau, str) else self.tau - self.start,
            start=self.start,
            in_place="TimeLost",
        )
