"""The difference or ratio of the arms' means, as a linear form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from typing_extensions import override

from ..core.method import ESTIMATE_AND_LIMITS, Outcome
from ..core.support import Feature
from ..distributions.p_values import side_of, toward
from ..inference.linear_method import Evidence, LinearMethod
from ..linear.design import under_design
from ..linear.form import LinearForm
from ..linear.influence import curve_influences
from ..linear.null_variance import log_survival_variance, pooled
from ..samples.arrays import Array, at_or_before, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.aliases import Scale
from ..utils.time_words import TimeWords
from .curve_means import ArmMeans, average_hazard, survival_at
from .follow_up import FollowUp
from .margins import margin_hypothesis, null_value, with_margin


def contrast(arms: LinearForm, scale: Scale) -> LinearForm:
    """Treatment minus control, or the log of their ratio, which is NaN if either is 0."""
    if scale == "difference":
        values, slope = arms.estimate, np.ones_like(arms.estimate)
    else:
        positive = np.where(arms.estimate > 0, arms.estimate, np.nan)
        values, slope = np.log(positive), 1 / positive
    return arms.combined(values[:, 1] - values[:, 0], slope * [-1, 1])


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveContrast(LinearMethod):
    """Compares a summary of each arm's curve up to a horizon."""

    name: str  # of what is estimated
    means: Callable[[RiskTable, FollowUp, Array], ArmMeans]
    scale: Scale
    horizon_name: str
    tau_rule: str = ""  # where the horizon comes from the data
    start: float = 0
    benefit: int = 1  # the sign of a difference that means a longer time to event on treatment

    def _own_features(self) -> dict[Feature, bool]:
        is_ratio, has_rule = self.scale == "ratio", bool(self.tau_rule)
        return {Feature.RATIO_SCALE: is_ratio, Feature.TAU_FROM_DATA: has_rule}

    @property
    def scales(self) -> list[Scale]:
        """Both scales, the one that decides first."""
        return ["ratio", "difference"] if self.scale == "ratio" else ["difference", "ratio"]

    def difference_unit(self, time_unit: str) -> tuple[str, float]:
        """The unit in which a report gives a difference, and the factor to it."""
        if self.means is survival_at:
            return "percentage points", 100
        is_rate = self.means is average_hazard and time_unit
        return f"per {time_unit.removesuffix('s')}" if is_rate else time_unit, 1

    def name_in(self, unit: str) -> str:
        """What is estimated, with the unit of any time in its name."""
        is_milestone = self.means is survival_at
        return f"Survival at {TimeWords(unit).bare(self.horizon)}" if is_milestone else self.name

    @override
    def title_in(self, unit: str) -> str:
        own_unit, factor = self.difference_unit(unit) if self.scale == "difference" else ("", 1)
        margin = None if self.margin is None else factor * self.margin
        return with_margin(self.name_in(unit), margin, own_unit)

    @override
    def null_hypothesis_in(self, unit: str) -> str:
        if self.margin is None or self.scale == "ratio":
            return self.null_hypothesis
        own_unit, factor = self.difference_unit(unit)
        is_below = self.benefit * side_of(self.alternative) < 0
        return margin_hypothesis("a difference", factor * self.margin, is_below, own_unit)

    def horizon_in(self, follow_up: FollowUp) -> Array:
        """Each trial's horizon, or the one that they share."""
        if not self.tau_rule:
            return np.array([self.horizon], dtype=float)
        return follow_up.last_event if self.tau_rule == "minimax-event" else follow_up.last_observed

    def arm_form(self, sample: Sample, follow_up: FollowUp, horizon: Array) -> LinearForm:
        """The two arms' estimates, as the sample's design calls for."""
        means = self.means(sample.table, follow_up, horizon)
        influence = partial(curve_influences, sample, means.gradient)
        form = means.form(sample.table)._replace(influence=influence)
        corrected = self.p_method == "corrected"
        form = under_design(form, sample, corrected, is_score=False)
        if not corrected or sample.covariates is not None:
            return form
        gradient = self.means(pooled(sample.table), follow_up, horizon).gradient[0]
        null = np.vecdot(gradient**2, log_survival_variance(sample))
        widening = np.maximum(divide(null, contrast(form, "difference").variance[:, 0]), 1)
        return form._replace(covariance=form.covariance * widening[:, None, None])

    def tested(self, arms: LinearForm, is_known: Array | bool = True) -> LinearForm:
        """The effect that decides. It has no variance where the curves do not reach the horizon."""
        effect = contrast(arms, self.scale)
        sign = np.full(effect.estimate.shape, -self.benefit)
        signed = effect.combined(np.nan_to_num(sign * effect.estimate)[:, 0], sign)
        return signed._replace(
            covariance=np.nan_to_num(signed.covariance) * np.reshape(is_known, (-1, 1, 1)),
            null=-self.benefit * null_value(self.margin, self.scale == "ratio"),
        )

    def _analysed(self, sample: Sample) -> tuple[LinearForm, LinearForm, Array]:
        follow_up = FollowUp(sample)
        horizon = self.horizon_in(follow_up)
        arms = self.arm_form(sample, follow_up, horizon)
        return self.tested(arms, at_or_before(horizon, follow_up.limit)), arms, horizon

    @override
    def form(self, sample: Sample) -> LinearForm:
        return self._analysed(sample)[0]

    @override
    def relabelled(self, trial: Sample) -> Evidence:
        # The horizon stays; a relabelled arm that ends before it has its curve held level.
        follow_up = FollowUp(trial)
        horizon = self.horizon_in(follow_up)

        def studentised(table: RiskTable) -> Array:
            arms = self.means(table, follow_up, horizon).form(table)
            with np.errstate(divide="ignore", invalid="ignore"):
                forms = {scale: contrast(arms, scale) for scale in self.scales}
                z = {scale: f.estimate / np.sqrt(f.variance) for scale, f in forms.items()}
            z["ratio"] = np.where(np.isnan(z["ratio"]), z["difference"], z["ratio"])
            return toward(-self.benefit * np.hstack(list(z.values())), self.alternative)

        return studentised

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        form, arms, horizon = self._analysed(sample)
        outcome = self.decide(form, sample, p_values)
        outcome["test_statistic"] = -self.benefit * outcome["test_statistic"]
        values = contrast(arms, self.scale).limits(self.multiplier, self.scale == "ratio")
        outcome |= zip(ESTIMATE_AND_LIMITS, values, strict=True)
        outcome["ratio"] = np.exp(contrast(arms, "ratio").estimate[:, 0])
        return outcome | {self.horizon_name: np.broadcast_to(horizon, values[0].shape)}
