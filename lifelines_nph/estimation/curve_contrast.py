"""The difference or ratio of the arms' means, as a linear form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, cast

import numpy as np
from typing_extensions import override

from ..core.method import ESTIMATE_AND_LIMITS, Estimand, Outcome
from ..distributions.p_values import side_of, toward
from ..inference.linear_method import Evidence, LinearMethod
from ..linear.design import under_design
from ..linear.form import LinearForm
from ..linear.null_variance import log_survival_variance, pooled
from ..samples.arrays import Array, at_or_before, divide, group_sums
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.aliases import Scale
from ..utils.exceptions import NoInformationError
from ..utils.time_words import TimeWords, figures
from .curve_means import ArmMeans, CompetingMeans
from .follow_up import FollowUp, chance_of_follow_up
from .information_left import most_growth
from .margins import margin_hypothesis, null_value, with_margin

Means = Callable[[RiskTable, FollowUp, Array], ArmMeans | CompetingMeans]

_ENOUGH_AT_HORIZON = 10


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

    estimand: Estimand
    means: Means
    scale: Scale
    is_at_one_time: bool = False  # it reads each curve at the horizon, and not up to it
    tau_rule: str = ""  # where the horizon comes from the data
    start: float = 0
    keeps_level: Sequence[str] = ("permutation", "corrected")
    grows_with_events: bool = False

    @property
    def horizon_name(self) -> str:
        """The setting that gives the horizon."""
        return "time" if self.is_at_one_time else "tau"

    @property
    def tests_a_ratio(self) -> bool:
        """As its scale says."""
        return self.scale == "ratio"

    @property
    def scales(self) -> list[Scale]:
        """Both scales, the one that decides first."""
        return ["ratio", "difference"] if self.scale == "ratio" else ["difference", "ratio"]

    def name_in(self, time: TimeWords) -> str:
        """What is estimated, with its time if it is read at one."""
        name = self.estimand.name
        return f"{name} at {time.bare(self.horizon)}" if self.is_at_one_time else name

    def _window_in(self, time: TimeWords, at: float | None) -> str:
        end = self.horizon if at is None else at
        return (
            "" if self.is_at_one_time or not end else f"{figures(self.start)} to {time.bare(end)}"
        )

    @override
    def effect_name_in(
        self, time: TimeWords, scale: Scale | None = None, at: float | None = None
    ) -> str:
        name = f"{self.name_in(time)} {scale or self.scale}"
        return ", ".join(filter(None, [name, self._window_in(time, at)]))

    @override
    def window_note_in(self, time: TimeWords, at: float | None = None) -> str:
        window = self._window_in(time, at)
        return window and f"The estimates cover the time from {window}."

    def _margin_in(self, time: TimeWords) -> str:
        """Any margin, in the unit in which a reader is given the effect."""
        if self.margin is None:
            return ""
        unit, factor = ("", 1.0) if self.scale == "ratio" else self.estimand.difference_unit(time)
        return TimeWords(unit).bare(factor * self.margin)

    @override
    def title_in(self, time: TimeWords) -> str:
        return with_margin(self.name_in(time), self._margin_in(time))

    @override
    def full_title_in(self, time: TimeWords) -> str:
        name = self.name_in(time)
        if not (self.is_at_one_time or self.tau_rule):
            name += f" up to {time.point(self.horizon)}"
        return with_margin(name, self._margin_in(time).replace("-", "−"))  # Word breaks at a hyphen

    @override
    def null_hypothesis_in(self, time: TimeWords) -> str:
        if self.margin is None:
            return self.null_hypothesis
        is_below = self.benefit * side_of(self.alternative) < 0
        return margin_hypothesis(f"a {self.scale}", self._margin_in(time), is_below)

    @override
    def _test_words(self, time: TimeWords) -> str:
        end = "a horizon taken from the data" if self.tau_rule else time.of(self.horizon)
        span = f"from {time.of(self.start)} to {end}" if self.start else f"at {end}"
        name = self.estimand.name
        return f"the {self.scale} of their {name if name.isupper() else name.lower()} {span}"

    @override
    def planned_for(self, expected: Sample) -> Self:
        if self.tau_rule:  # its median over trials
            counts = expected.counts * (expected.event if self.tau_rule == "minimax-event" else 1)
            times, chance = chance_of_follow_up(expected, counts)
            # With a τ of next to 0 there is nothing to measure, which analytic power then reports.
            tau = times[chance >= 0.5].max(initial=self.start * (1 + 1e-15) + 1e-300)
            return replace(self, horizon=float(tau), tau_rule="")
        if self.horizon > (end := expected.time.max()):
            raise NoInformationError(
                f"{self.horizon_name}={self.horizon:g} is past the follow-up of this trial, which "
                f"ends at time {end:.3g}."
            )
        return self

    @override
    def formula_holds(self, expected: Sample) -> bool:
        # A τ from the data never passes: it varies between trials, which the formula leaves out.
        cell = expected.strata * 2 + expected.treated
        left = group_sums(expected.counts * (expected.time >= self.horizon), cell, cell.max() + 1)
        return bool(left.min() >= _ENOUGH_AT_HORIZON)

    @override
    def most_growth(self, sample: Sample) -> float:
        return most_growth(sample, self.horizon, replace(self, p_method="asymptotic").form)

    def horizon_in(self, follow_up: FollowUp) -> Array:
        """Each trial's horizon, or the one that they share."""
        if not self.tau_rule:
            return np.array([self.horizon], dtype=float)
        return follow_up.last_event if self.tau_rule == "minimax-event" else follow_up.last_observed

    def arm_form(self, sample: Sample, follow_up: FollowUp, horizon: Array) -> LinearForm:
        """The two arms' estimates, as the sample's design calls for."""
        means = self.means(sample.table, follow_up, horizon)
        form = means.form(sample.table)._replace(influence=partial(means.influences, sample))
        corrected = self.p_method == "corrected"
        form = under_design(form, sample, corrected, is_score=False)
        if not corrected or sample.covariates is not None:
            return form
        gradient = cast(ArmMeans, self.means(pooled(sample.table), follow_up, horizon)).gradient[0]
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
