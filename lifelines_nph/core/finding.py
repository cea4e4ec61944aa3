"""What a fit concluded. Every printout, table, figure and report only shows this record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self, cast

from ..distributions.p_values import normal_quantile
from ..linear.form import wald_limits
from ..reporting.text import PFormat, interval, interval_phrase, report_p
from ..tables.study import Study
from ..utils.aliases import Alternative, Label
from .method import NO_DIFFERENCE, Method


class Effect(NamedTuple):
    """An effect size with its interval, and any normal estimate behind them."""

    name: str
    estimate: float
    lower: float
    upper: float
    level: float
    coefficient: float = math.nan  # the logarithm, for a ratio
    error: float = math.nan
    is_ratio: bool = True
    benefit: int = -1  # the sign of a coefficient that means a longer time to event on treatment

    @property
    def values(self) -> tuple[float, float, float]:
        """The estimate and its limits."""
        return self.estimate, self.lower, self.upper

    def reaching(self, multiplier: float) -> list[float]:
        """The estimate, with limits this many standard errors away."""
        return wald_limits(self.coefficient, self.error, multiplier, self.is_ratio).tolist()

    def within(self, level: float) -> "Effect":
        """The same, with Wald limits at this level."""
        estimate, lower, upper = self.reaching(float(normal_quantile((1 - level) / 2)))
        return self._replace(estimate=estimate, lower=lower, upper=upper, level=level)


class Direction(NamedTuple):
    """Which arm lasts longer where the analysis looks, and that in words."""

    favours: Literal["treatment", "control", "neither"] = "neither"
    sentence: str = ""
    brief: str = ""  # the same without the estimate, if the sentence gives that

    @classmethod
    def of(cls, z: float, subject: str, study: Study) -> "Direction":
        """Read a number that is negative where treatment lasts longer."""
        return cls.between(z, subject, repr(study.control), repr(study.treatment))

    @classmethod
    def between(cls, z: float, subject: str, control: str, treatment: str) -> "Direction":
        """The same, from the arms' names."""
        if z == 0:
            return cls("neither", f"{subject} favours neither arm.")
        sentence = f"{subject} favours {treatment if z < 0 else control} (longer time to event)."
        return cls("treatment" if z < 0 else "control", sentence)

    @property
    def after_estimate(self) -> str:
        """The sentence, to follow one that has given any estimate."""
        return self.brief or self.sentence

    @property
    def sign(self) -> int:
        """Negative where treatment lasts longer."""
        return {"treatment": -1, "control": 1, "neither": 0}[self.favours]

    def beside(self, side: int) -> "Direction":
        """The same, unless a test has found a difference on this side, and it is the other one."""
        if side * self.sign >= 0:
            return self
        found = "The test rejects on a smaller difference the other way, so it favours neither arm."
        return Direction("neither", f"{self.sentence} {found}")

    def after(self, opening: str) -> "Direction":
        """The same, with a sentence before it."""
        return self._replace(sentence=f"{opening} {self.sentence}", brief="")


_NO_DIRECTION = Direction()
_FROM_THE_METHOD = "alpha", "alternative", "is_non_inferiority", "statistic_name"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One conclusion. What an analysis does not give is None; what it could not estimate, NaN."""

    label: str
    control: Label
    treatment: Label
    alpha: float
    alternative: Alternative = "two-sided"
    null_hypothesis: str = NO_DIFFERENCE
    has_margin: bool = False
    is_non_inferiority: bool = False
    statistic_name: str = "z"
    statistic: float | None = None
    p: float | None = None
    adjusted_p: float | None = None  # for the number of pairs
    rejected: bool = False
    veto: str = ""  # why it does not reject, whatever its p, such as "early harm"
    failure: str = ""  # why it was not run
    direction: Direction = _NO_DIRECTION
    effect: Effect | None = None
    unit: str = ""  # of the effect as a report gives it, such as "months"
    unit_factor: float = 1  # from the effect to that unit: 100 for a share
    window: tuple[float, float] | None = None  # the times that a mean is taken between
    adjusted_for: Sequence[str] = ()
    notes: Sequence[str] = ()  # on how it was computed, for a table of several analyses
    caveats: Sequence[str] = ()  # on how to read it, for every output
    cautions: Sequence[str] = ()  # the warnings that it gave
    subject: Literal["effect", "constant ratio", "proportional hazards"] = "effect"
    # An analysis may fill several rows of a table. Each is named from the analysis, or has a title.
    parts: Sequence["Finding"] = ()
    around_name: tuple[str, str] = ("", "")
    title: str = ""
    rank: int = 0  # among the parts, where a reader's order is not that of `summary`
    pair: str = ""  # such as "b vs a", where there are several

    @classmethod
    def of(
        cls,
        method: Method,
        control: Label,
        treatment: Label,
        time_unit: str = "",
        **results: Any,  # noqa: ANN401
    ) -> Self:
        """A finding with all that follows from a method's settings filled in."""
        known = {name: getattr(method, name) for name in _FROM_THE_METHOD}
        known |= {"label": method.title_in(time_unit), "has_margin": method.null_hazard_ratio != 1}
        known |= {"null_hypothesis": method.null_hypothesis_in(time_unit)}
        return cls(control=control, treatment=treatment, **known | results)

    @property
    def rows(self) -> Sequence["Finding"]:
        """What a table lists."""
        return self.parts or (self,)

    @property
    def favoured_arm(self) -> str:
        """The arm that lasts longer, for a sentence."""
        arms = {"treatment": repr(self.treatment), "control": repr(self.control)}
        return arms.get(self.direction.favours, "neither arm")

    @property
    def shows(self) -> str:
        """What a rejection is evidence of: efficacy, non-inferiority, harm or only a difference."""
        if self.is_non_inferiority:
            return "non-inferiority"
        sought = "control" if self.alternative == "shorter" else "treatment"
        if self.has_margin or self.direction.favours == sought:
            return "efficacy"
        return "difference" if self.direction.favours == "neither" else "harm"

    @property
    def p_name(self) -> str:
        """What a sentence calls the p-value."""
        return "p" if self.alternative == "two-sided" else "one-sided p"

    @property
    def decision(self) -> str:
        """The decision, to follow "the"."""
        side = "two-sided" if self.has_margin else self.alternative
        return decision_phrase(
            self.null_hypothesis,
            self.rejected,
            self.alpha,
            self.veto,
            side,
            self.is_non_inferiority,
        )

    def adjusted_to(self, p: float) -> "Finding":
        """The same, decided by a p-value that allows for the number of pairs."""
        return replace(self, adjusted_p=p, rejected=bool(p <= self.alpha))

    def p_phrase(self, write: PFormat = report_p) -> str:
        """The p-value that decides, within a sentence, and never without its veto."""
        if self.adjusted_p is not None:
            return write.phrase(self.adjusted_p, f"adjusted {self.p_name}")
        return self.with_veto(write.phrase(math.nan if self.p is None else self.p, self.p_name))

    def effect_cell(self, decimals: int) -> str:
        """The effect with its limits, in `unit`; percentage points keep one decimal less."""
        values = [self.unit_factor * value for value in cast(Effect, self.effect).values]
        return interval(values, decimals if self.unit_factor == 1 else max(decimals - 1, 0))

    def effect_phrase(self, decimals: int) -> str:
        """The same within a sentence."""
        level = cast(Effect, self.effect).level
        return interval_phrase(self.effect_cell(decimals), level, self.unit)

    def with_veto(self, p: str) -> str:
        """A written p-value, marked if it does not decide."""
        return f"{p} (not rejected: {self.veto})" if self.veto else p


def decision_phrase(
    null_hypothesis: str,
    is_rejected: bool,
    alpha: float,
    veto: str = "",
    side: Alternative = "two-sided",
    is_non_inferiority: bool = False,
) -> str:
    """A decision, to follow "the". `side` is that of a test without a margin."""
    if side != "two-sided" and not (is_rejected or veto or is_non_inferiority):
        # "No difference is not rejected" would be read as no harm, which was not tested.
        sought = "benefit" if side == "longer" else "effect"
        return (
            f"{sought} sought, a {side} time to event on treatment, is not shown at "
            f"alpha = {alpha:g}"
        )
    outcome = "is rejected" if is_rejected else "is not rejected"
    phrase = f"hypothesis of {null_hypothesis} {outcome} at alpha = {alpha:g}"
    if veto:
        return f"{phrase}, because of {veto}"
    if is_non_inferiority:
        return f"{phrase}, so non-inferiority is {'shown' if is_rejected else 'not shown'}"
    return phrase
