"""A share of each arm at a fixed time."""

from typing import Any

import numpy as np

from ..core.sentences import effect_sentence
from ..curves.log_log import log_log_limits
from ..distributions.p_values import side_of
from ..reporting import plots
from ..reporting.curve_options import CurveOptions, arm_styles
from ..reporting.text import number
from ..samples.arrays import Array
from ..utils.aliases import Alternative, Axes, PMethod, Rng, Scale
from ..utils.settings import check_positive
from .margins import ratio_advice
from .survival_contrast import SurvivalContrast


class AtOneTime(SurvivalContrast):
    """A contrast of the curves' heights at `time`."""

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
            side = 1 if self._is_of_incidence else -1  # that of harm
            advice = ratio_advice(self.margin or 0, side * side_of(self.alternative))
            problem = f"margin={self.margin:g} is no difference of two shares."
            raise ValueError(
                " ".join(filter(None, [problem, advice, f"For 10 points, give {0.1 * side:g}."]))
            )

    @property
    def _horizon(self) -> dict[str, Any]:
        return {"horizon": self.time, "is_at_one_time": True}

    def _arm_interval(self, estimate: Array, error: Array) -> Array:
        if self._is_of_incidence and not self._has_competing:  # to match the Kaplan-Meier band
            return 1 - log_log_limits(1 - estimate, error, self._method.multiplier)[[0, 2, 1]]
        return log_log_limits(estimate, error, self._method.multiplier)

    def _facts(self) -> dict[str, str]:
        return {"milestone": self._study.time.bare(self.time)} | super()._facts()

    def _remarks(self) -> list[str]:
        """The shares in percent, since a table's two decimals would hide a small difference."""
        study, shares = self._study, 100 * self._arms.estimate[0]
        arms = zip(shares, (study.control_name, study.treatment_name), strict=True)
        both = " and ".join(f"{number(share, 1)}% with {arm}" for share, arm in arms)
        sentence = f"{self._method.name_in(study.time)}: {both}."
        return [sentence, effect_sentence(self._finding), *super()._remarks()]

    def _plot_with(self, ax: Axes | None, options: CurveOptions) -> Axes:
        if self._is_of_incidence:
            options = CurveOptions(cumulative=True) | options
        ax = self._plot_curves(ax, self._headline, options)
        ax.axvline(self.time, color=plots.GREY, linestyle=":")
        styles = arm_styles(self._study, options)
        for arm, (estimate, _, *bounds) in zip(self._study.labels, self.arms_.values, strict=True):
            reach = np.abs(np.array(bounds) - estimate)[:, None]
            if options.get("cumulative", False) != self._is_of_incidence:
                estimate, reach = 1 - estimate, reach[::-1]
            colour = styles[arm].line["color"]
            ax.errorbar(self.time, estimate, reach, fmt="o", color=colour, capsize=4)
        return ax
