"""Survival at a fixed time."""

from functools import cached_property
from typing import Any

import numpy as np

from ..core.method import Estimand
from ..reporting import plots
from ..reporting.curve_options import CurveOptions, arm_styles
from ..samples.arrays import Array, divide
from ..utils.aliases import Alternative, Axes, PMethod, Rng, Scale
from ..utils.settings import check_positive
from .curve_contrast import CurveContrast
from .curve_means import survival_at
from .margins import ratio_advice
from .survival_contrast import SurvivalContrast

_SURVIVAL = Estimand(
    "Survival", "Survival at a fixed time is the Kaplan-Meier estimate.", unit="share", benefit=1
)


class MilestoneSurvival(SurvivalContrast):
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

    time: float

    def __init__(
        self,
        time: float,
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

    def _check_settings(self) -> None:
        super()._check_settings()
        check_positive("time", self.time)
        if self.scale == "difference" and abs(self.margin or 0) >= 1:
            advice = ratio_advice(self.margin or 0, 1 if self.alternative == "longer" else -1)
            problem = f"margin={self.margin:g} is no difference of two shares."
            raise ValueError(" ".join(filter(None, [problem, advice, "For 10 points, give -0.1."])))

    @cached_property
    def _method(self) -> CurveContrast:
        return self._contrast(_SURVIVAL, survival_at)

    @property
    def _horizon(self) -> dict[str, Any]:
        return {"horizon": self.time, "is_at_one_time": True}

    def _arm_interval(self, estimate: Array, error: Array) -> Array:
        estimate = np.clip(estimate, 0, 1)  # covariates can move it a little outside
        log_log_error = divide(error, -estimate * np.log(np.where(estimate > 0, estimate, 1)))
        return estimate ** np.exp(-super()._arm_interval(np.zeros(2), log_log_error))

    def _facts(self) -> dict[str, str]:
        return {"milestone": self._study.time.bare(self.time)} | super()._facts()

    def _plot_with(self, ax: Axes | None, options: CurveOptions) -> Axes:
        ax = self._plot_curves(ax, self._headline, options)
        ax.axvline(self.time, color=plots.GREY, linestyle=":")
        styles = arm_styles(self._study, options)
        for arm, (estimate, _, *bounds) in zip(self._study.labels, self.arms_.values, strict=True):
            reach = np.abs(np.array(bounds) - estimate)[:, None]
            if options.get("cumulative"):
                estimate, reach = 1 - estimate, reach[::-1]
            colour = styles[arm].line["color"]
            ax.errorbar(self.time, estimate, reach, fmt="o", color=colour, capsize=4)
        return ax
