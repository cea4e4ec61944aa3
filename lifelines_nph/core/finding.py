"""What a fit or a look concluded. Every printout, table, figure and report only shows this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple

from ..distributions.p_values import normal_quantile, side_of
from ..linear.form import wald_limits
from ..utils.aliases import Alternative
from ..utils.cautions import Caution
from ..utils.outcome_words import INCIDENCE, TIME_TO_EVENT, OutcomeWords
from ..utils.time_words import NO_UNIT, TimeWords
from .method import NO_DIFFERENCE, Method

Evidence = Literal["efficacy", "non-inferiority", "harm", "difference"]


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
    unit: str = ""  # in which a reader is given it, such as "months"
    factor: float = 1  # from the estimate to that unit: 100 for a share
    kind: str = "hazard ratio"  # what a sentence calls it, once its analysis is named
    is_weighted: bool = False  # a hazard ratio that is not Cox's own

    @property
    def values(self) -> tuple[float, float, float]:
        """The estimate and its limits."""
        return self.estimate, self.lower, self.upper

    def with_values(self, values: Sequence[float]) -> "Effect":
        """The same kind of effect, with another estimate and limits."""
        estimate, lower, upper = values
        return self._replace(estimate=estimate, lower=lower, upper=upper)

    def reaching(self, multiplier: float) -> list[float]:
        """The estimate, with limits this many standard errors away."""
        return wald_limits(self.coefficient, self.error, multiplier, self.is_ratio).tolist()

    def within(self, level: float) -> "Effect":
        """The same, with Wald limits at this level."""
        values = self.reaching(float(normal_quantile((1 - level) / 2)))
        return self.with_values(values)._replace(level=level)


class Direction(NamedTuple):
    """Which arm lasts longer where the analysis looks."""

    favours: Literal["treatment", "control", "neither"] = "neither"
    basis: str = ""  # what that is judged by, to follow "judged by"; for neither, a whole sentence

    @classmethod
    def of(cls, z: float, basis: str = "") -> "Direction":
        """Read a number that is negative where treatment lasts longer."""
        return cls("treatment" if z < 0 else "control", basis) if z else cls()

    @property
    def sign(self) -> int:
        """Negative where treatment lasts longer."""
        return {"treatment": -1, "control": 1, "neither": 0}[self.favours]

    def beside(self, side: int) -> "Direction":
        """The same, unless a test has found a difference on this side, and it is the other one."""
        if side * self.sign >= 0:
            return self
        return Direction(
            "neither",
            "The curves differ by more in the direction that was not tested, so the result favours "
            "neither arm.",
        )


_NO_DIRECTION = Direction()
_FROM_THE_METHOD = "alpha", "alternative", "is_non_inferiority", "statistic_name"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One conclusion. What an analysis does not give is None; what it could not estimate, NaN."""

    outcome: ClassVar[OutcomeWords] = TIME_TO_EVENT

    label: str
    control: str  # the arms, as a reader knows them
    treatment: str
    alpha: float
    alternative: Alternative = "two-sided"
    subject: Literal["effect", "constant ratio", "proportional hazards"] = "effect"
    null_hypothesis: str = NO_DIFFERENCE
    has_margin: bool = False
    is_non_inferiority: bool = False
    statistic_name: str = "z"
    statistic: float | None = None
    p: float | None = None
    adjusted_p: float | None = None  # for the number of pairs
    rejected: bool = False
    veto: str = ""  # why it does not reject, whatever its p, such as "early harm"
    failure: Caution | None = None  # why it was not run
    direction: Direction = _NO_DIRECTION
    effect: Effect | None = None
    adjusted_for: Sequence[str] = ()
    notes: Sequence[str] = ()  # on how to read it
    cautions: Sequence[Caution] = ()  # the reasons to doubt it
    is_interim: bool = False
    is_futile: bool = False  # it is past a plan's futility limit
    # What a one-sided test would find on its other side, if its own p does not show that.
    other_side: Direction | None = None

    @staticmethod
    def of(
        method: Method,
        control: str,
        treatment: str,
        time: TimeWords = NO_UNIT,
        **results: Any,  # noqa: ANN401
    ) -> "Finding":
        """A finding with all that follows from a method's settings filled in."""
        known = {name: getattr(method, name) for name in _FROM_THE_METHOD}
        known |= {"label": method.title_in(time), "has_margin": bool(method.null_hazard_ratio != 1)}
        known |= {"null_hypothesis": method.null_hypothesis_in(time)}
        kind = _OfIncidence if method.has_competing else Finding
        return kind(control=control, treatment=treatment, **known | results)

    @property
    def shows(self) -> Evidence | None:
        """What its rejection is evidence of; None without one."""
        if not self.rejected:
            return None
        if self.is_non_inferiority:
            return "non-inferiority"
        sought = "control" if self.alternative == "shorter" else "treatment"
        if self.has_margin or self.direction.favours == sought:
            return "efficacy"
        return "difference" if self.direction.favours == "neither" else "harm"

    @property
    def is_success(self) -> bool:
        """Whether it rejects in favour of treatment."""
        return self.shows in ("efficacy", "non-inferiority")

    @property
    def points_the_other_way(self) -> bool:
        """Whether a one-sided test's data are as far on the side that it does not test for."""
        is_against = side_of(self.alternative) * (self.other_side or self.direction).sign < 0
        if self.other_side:
            return is_against and not self.rejected
        if self.has_margin:  # its p is measured from the margin, and not from no difference
            z = (
                self.effect.coefficient / self.effect.error
                if self.effect and self.effect.error
                else 0
            )
            return is_against and abs(z) >= normal_quantile(min(self.alpha, 0.5))
        return is_against and self.p is not None and self.p >= 1 - min(self.alpha, 0.5)

    @property
    def decision(self) -> str:
        """A look's decision, as a monitor's summary names it."""
        if not self.is_interim:
            return "rejected" if self.rejected else "not rejected"
        if self.rejected:
            return f"stop for {self.shows}"
        return "stop for futility" if self.is_futile else "continue"

    def with_opposite_p(self, p: float) -> "Finding":
        """For an extreme of the running score, whose own p says nothing of its other side."""
        if self.alternative == "two-sided":
            return self
        return replace(self, other_side=self.direction if p <= self.alpha else _NO_DIRECTION)

    def adjusted_to(self, p: float) -> "Finding":
        """The same, decided by a p-value that allows for the number of pairs."""
        return replace(self, adjusted_p=p, rejected=bool(p <= self.alpha))


class _OfIncidence(Finding):
    """With competing events."""

    outcome = INCIDENCE
