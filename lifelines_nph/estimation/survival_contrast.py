"""What restricted means, milestone survival and the average hazard have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_DOWN, Context
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from ..core.finding import Direction, Effect, Finding
from ..core.method import NO_DIFFERENCE, Estimand
from ..core.row import Row
from ..core.sentences import effect_sentence
from ..core.support import BY_INFLUENCE, CENSOR_THEM, FAMILIES, Feature
from ..distributions.p_values import PValue, count_sides, normal_tail, side_of, toward
from ..inference.approximation import few_events
from ..inference.linear_test import LinearTest
from ..inference.rules import OneZ
from ..linear.form import LinearForm, wald_limits
from ..migrations.former_classes import ArmEstimates  # noqa: F401  (pickles look for it here)
from ..samples.arrays import Array, at_or_before
from ..utils.aliases import PMethod, Scale
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.outcome_words import INCIDENCE, TIME_TO_EVENT
from ..utils.settings import check_choice
from .curve_cautions import curve_cautions, in_strata
from .curve_contrast import CurveContrast, Means, contrast
from .follow_up import FollowUp
from .margins import check_margin, margin_fields, margin_text, ratio_advice, with_margin

_OVER_STRATA = (
    "The comparison is stratified: each arm's estimate averages the strata, weighted by their "
    "size, and so can differ from that of the arm's plain curve."
)
_FIXED_STRATA = (
    "An arm's interval takes those sizes as fixed, so it is for a population with just this mix."
)
_TAU_THAT_MOVES = Caution(
    "A τ from the data differs from look to look and from pair to pair, so they would estimate "
    "different things.",
    "Give tau as a number.",
)


class SurvivalContrast(LinearTest):
    """A summary of each arm's curve up to a horizon, compared by difference and ratio."""

    scale: Scale
    margin: float | None
    _arms: LinearForm
    _why_empty = "each curve has either no events before it or no survivors"
    _is_of_incidence = False  # it is read from the share who have had the event

    @cached_property
    @abstractmethod
    def _method(self) -> CurveContrast: ...

    @property
    @abstractmethod
    def _horizon(self) -> dict[str, Any]:
        """The fields of the method that say where it ends."""

    def _arm_interval(self, estimate: Array, error: Array) -> Array:
        """The arms' estimates, and their lower and upper limits."""
        return wald_limits(estimate, error, self._method.multiplier)

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("scale", self.scale, get_args(Scale))
        check_margin(self.margin, self.alternative, self.scale == "ratio")

    def _contrast(
        self,
        estimand: Estimand,
        means: Means,
        widest: float = np.inf,
        start: float = 0,
        in_place: str = "",
    ) -> CurveContrast:
        """The method that compares these `means`, whose differences cannot exceed `widest`.

        `in_place` names what to use with competing events, for an estimand that they would falsify.
        """
        is_ratio, horizon = self.scale == "ratio", self._horizon
        sought = -estimand.benefit * side_of(self.alternative)
        fields: dict[str, Any] = {"null_hypothesis": "a ratio of 1"} if is_ratio else {}
        fields |= margin_fields(self.margin, f"a {self.scale}", is_ratio, sought)
        fields["cautions"] = fields.get("cautions") or self._wide_margin(widest, estimand.benefit)
        when = f" at {horizon['horizon']:g}" if horizon.get("is_at_one_time") else ""
        side = "above" if estimand.benefit > 0 else "below"
        outcome = INCIDENCE if self._has_competing else TIME_TO_EVENT
        reading = f"A difference {side} 0, or a ratio {side} 1, means a {outcome.on('longer')}"
        refusals = {FAMILIES: _TAU_THAT_MOVES}
        if in_place:
            fact = f"{estimand.name} is read from the Kaplan-Meier curve, which has no place for "
            remedy = f"Use {in_place}. {CENSOR_THEM}"
            refusals[Feature.COMPETING] = Caution(f"{fact}competing events.", remedy)
        families = Feature.NONE if "tau_rule" in horizon else FAMILIES
        competing = Feature.COMPETING if self._is_of_incidence else Feature.NONE
        return CurveContrast(
            label=with_margin(estimand.name + when, margin_text(self.margin)),
            description=[f"{estimand.definition} {reading} on treatment."],
            estimand=estimand,
            means=means,
            start=start,
            rule=OneZ(self.alternative, self.alpha),
            scale=self.scale,
            null_hazard_ratio=1.0 if self.margin is None else np.nan,
            supports=BY_INFLUENCE | Feature.SUBGROUPS | families | competing,
            refusals=refusals,
            follows=[(estimand, start, horizon.get("horizon"), self.scale, self.margin)],
            p_methods=get_args(PMethod),
            **fields | horizon | self._shared_settings(),
        )

    def _wide_margin(self, limit: float, benefit: int) -> list[Caution]:
        """Notice a margin on the difference that is as large as what is measured."""
        if self.scale == "ratio" or self.margin is None or abs(self.margin) < limit:
            return []
        advice = ratio_advice(self.margin, -benefit * side_of(self.alternative))
        advice = advice or "Check its unit, or if it is a ratio, set scale='ratio'."
        fact = (
            f"The margin of {self.margin:g} is read as a difference, and is so wide that almost "
            "any treatment passes."
        )
        return [Caution(fact, advice)]

    def _p(self, z: Array) -> PValue:
        """The fitted p-values on the scale that decides and, if given, on the other."""
        evidence = toward(-self._method.benefit * z, self.alternative)
        if self.p_method != "permutation":
            return normal_tail(evidence, count_sides(self.alternative))
        p = self._permutation_p(self._null[:, : len(z)], evidence)
        return PValue(*(np.where(np.isnan(z), np.nan, part) for part in p))

    @property
    def _horizon_phrase(self) -> str:
        return self._study.time.point(self._at)

    def _require_followed(self, follow_up: FollowUp) -> None:
        scope = "" if self._study.sample.stratum is None else " in every stratum"
        if self._at < 0:
            raise NoInformationError(
                f"A horizon from the last events needs one in each arm{scope}."
            )
        if not at_or_before(self._at, follow_up.limit[0]):
            limit = Context(5, ROUND_DOWN).create_decimal(f"{follow_up.limit[0]:.13g}")
            unit = f" {self._study.unit}" if self._study.unit else ""
            ends = follow_up.known[0].min(axis=1)
            where = in_strata(self._study, ends.argmin()) if np.isfinite(ends.min()) else ""
            raise NoInformationError(
                f"The horizon, {self._horizon_phrase}, is past the follow-up of an arm{where}. "
                f"The usable range, where both curves are known{scope}, is "
                f"(0, {float(limit):.13g}]{unit}."
            )

    def _fit(self) -> None:
        sample, method = self._study.sample, self._method
        follow_up = FollowUp(sample)
        horizon = method.horizon_in(follow_up)
        self._at = float(horizon[0])
        self._require_followed(follow_up)
        self._arms = method.arm_form(sample, follow_up, horizon).of(slice(None))
        form, at = method.tested(self._arms), self._horizon_phrase
        if sample.covariates is not None:
            plain = method.means(sample.table, follow_up, horizon).form(sample.table)
            self._note_adjustment(form.variance, method.tested(plain).variance)
        if not form.variance.any() and contrast(self._arms, "difference").variance.any():
            raise NoInformationError("An arm's estimate is 0, so there is no ratio to test.")
        if not form.variance.any():
            raise NoInformationError(
                Caution(
                    f"There is nothing to compare at {at}: {self._why_empty}.",
                    "Choose another time.",
                )
            )
        if self.p_method == "permutation":
            self._permute()
        z = -method.benefit * form.z[0]
        self._keep(z[0], self._p(z))
        self.warnings_ += curve_cautions(self._study, follow_up, self._at, method.is_at_one_time)
        if self._is_of_incidence:
            self.warnings_ += self._study.censoring_doubts
        if not method.cautions:
            self.warnings_ += self._wide_margin(self._arms.estimate[0, 0], method.benefit)
        if few := few_events(self, self._study, self._at):
            self.warnings_ += few
        elif not self._arms.variance.all():
            rough = "intervals" if self.p_method == "permutation" else "intervals and p-values"
            fact = f"Too few events or survivors at {at} for the normal approximation"
            self.warnings_.append(Caution(f"{fact}, so the {rough} are rough."))

    def _effect(self, scale: Scale) -> Effect:
        form, method, is_ratio = contrast(self._arms, scale), self._method, scale == "ratio"
        estimate, lower, upper = form.limits(method.multiplier, is_ratio)[:, 0]
        time = self._study.time
        unit, factor = ("", 1.0) if is_ratio else method.estimand.difference_unit(time)
        return Effect(
            name=method.effect_name_in(time, scale, self._at),
            estimate=estimate,
            lower=lower,
            upper=upper,
            level=method.level,
            coefficient=form.estimate[0, 0],
            error=np.sqrt(form.variance[0, 0]),
            is_ratio=is_ratio,
            benefit=method.benefit,
            unit=unit,
            factor=factor,
            kind=scale,
        )

    @property
    def summary(self) -> pd.DataFrame:
        """Rows ``difference`` and ``ratio``, of treatment against control.

        Intervals are two-sided and from the normal approximation, whatever the alternative and the
        `p_method`. The ratio is tested on the log scale. With a `margin`, z and p test against it,
        and are given only on its scale.
        """
        scales = self._method.scales
        z = np.array([contrast(self._arms, scale).z[0, 0] for scale in scales])
        if self.margin is not None:
            z = np.array([self.test_statistic, np.nan])
        p = self._p(z)
        values = np.transpose([self._effect(scale).values for scale in scales])
        table = pd.DataFrame(self._method.interval_columns(values, "estimate"), scales)
        return table.assign(**{"z": z, "p": p.p, "-log2(p)": p.bits}).sort_index()

    @property
    def arms_(self) -> pd.DataFrame:
        """Each arm's ``estimate``, ``se`` and interval. The shares of any strata count as fixed."""
        estimate, error = self._arms.estimate[0], np.sqrt(self._arms.variance[0])
        limits = self._method.interval_columns(self._arm_interval(estimate, error), "estimate")
        index = pd.Index([self.control_, self.treatment_], name="arm")
        del limits["estimate"]  # an interval may be about a clipped estimate
        return pd.DataFrame({"estimate": estimate, "se": error} | limits, index)

    def _notes(self) -> list[str]:
        return []

    def _conclude(self) -> Finding:
        found, effect = super()._conclude(), self._effect(self.scale)
        strata = [] if self._study.sample.stratum is None else [_OVER_STRATA]
        notes = [*self._notes(), *found.notes, *strata]
        direction = Direction.of(-self._method.benefit * np.nan_to_num(effect.coefficient))
        return replace(found, effect=effect, direction=direction, notes=notes)

    @cached_property
    def _rows(self) -> Sequence[Row]:
        """A row for the difference and one for the ratio, the one that decides first."""
        first, second = self._method.scales
        z, p = self.summary.loc[second, ["z", "p"]] if self.margin is None else (None, None)
        rejected, effect = p is not None and p <= self.alpha, self._effect(second)
        other = replace(self._finding, effect=effect, statistic=z, p=p, rejected=rejected)
        return [Row(self._finding, ("", f" {first}")), Row(other, ("", f" {second}"))]

    def _facts(self) -> dict[str, str]:
        if (null := self._finding.null_hypothesis) == NO_DIFFERENCE:
            return super()._facts()
        return super()._facts() | {"tested": f"the {self.scale}, against {null}"}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {self._study.contrast: self.summary, "arms": self._study.named(self.arms_)}

    def _remarks(self) -> list[str]:
        remarks = super()._remarks()
        if self._finding.has_margin:
            remarks.insert(0, effect_sentence(self._finding))
        if self._study.sample.stratum is not None:
            remarks.append(_FIXED_STRATA)
        if not self._arms.estimate.all():
            remarks.append("An arm's estimate is 0, so there is no log ratio to test.")
        return remarks
