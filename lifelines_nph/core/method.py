"""An analysis's arithmetic and its account of itself, apart from any data and any result."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from ..distributions.p_values import normal_quantile
from ..reporting.text import interval_columns, percent
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..tables.rows_in_use import ArmRoles
from ..tables.study import Study
from ..utils.aliases import Alternative, Column, Rng
from ..utils.cautions import Caution
from ..utils.outcome_words import INCIDENCE, TIME_TO_EVENT, OutcomeWords
from ..utils.time_words import NO_UNIT, TimeWords
from ..weightings import Weighting
from .support import Feature, features_of

NO_DIFFERENCE = "no difference"

# Arrays with a value for each trial of a batch, by the name of their column.
Outcome = dict[str, Array]
DETAILS = ("_log_p", "_z")  # which may come with p-values, for a screen; the second by statistic

EstimandUnit = Literal["time", "share", "rate", "ratio"]

ESTIMATE_AND_LIMITS = ("estimate", "lower", "upper")
_BY_P_METHOD = {
    "permutation": Feature.PERMUTATION,
    "corrected": Feature.CORRECTED,
    "saddlepoint": Feature.SADDLEPOINT,
}
_P_METHOD_WORDS = {
    "corrected": ", with the correction for small or unequal arms",
    "permutation": ", with a permutation p-value",
    "saddlepoint": ", with a saddlepoint p-value",
}


class Estimand(NamedTuple):
    """What a method estimates."""

    name: str
    definition: str  # a sentence for a report's reader
    unit: EstimandUnit
    benefit: Literal[-1, 1]  # 1 if more of it means a longer time to event, and -1 if less does

    def difference_unit(self, time: TimeWords) -> tuple[str, float]:
        """The unit in which a reader is given a difference of it, and the factor to that unit."""
        if self.unit == "share":
            return "percentage points", 100
        names = {"time": time.many, "rate": f"per {time.one}"} if time.unit else {}
        return names.get(self.unit, ""), 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    """What `fit`, `compare`, plans and simulation all run. Each analysis makes one of its own.

    It describes itself, so that nothing above it need ask what class it is, or read its label.
    """

    # What it is.
    label: str  # in tables that programs index
    plain_label: str = ""  # for a reader, where `label` must stay as programs know it
    description: Sequence[str]  # sentences for a report, which gives each only once
    estimand: Estimand | None = None
    statistic_name: str = "z"
    null_distribution: str = "normal"  # of its statistic, where the p-value is not by permutation
    is_signed: bool = True  # its statistic takes either sign, unlike a largest |z| or a χ²
    weightings: Sequence[Weighting] = ()  # those of a rank test
    horizon: float = math.inf  # a fixed time past which it does not look
    has_competing: bool = False  # the data that it describes itself for have competing events
    # Its settings.
    alpha: float
    alternative: Alternative = "two-sided"  # the side of the p-value
    confidence_level: float | None = None
    margin: float | None = None
    p_method: str = "asymptotic"
    n_resamples: int | None = None
    rng: Rng = None
    null_hypothesis: str = NO_DIFFERENCE
    null_hazard_ratio: float = 1.0  # NaN for a margin on another scale
    is_non_inferiority: bool = False
    cautions: Sequence[Caution] = ()  # about the settings alone
    # What it can be used for.
    supports: Feature = Feature.NONE
    refusals: Mapping[Feature, Caution] = field(default_factory=dict)  # in place of the usual ones
    inherited: Feature = Feature.NONE  # the `features` of a method that it runs on parts
    p_methods: Sequence[str] = ()  # all that the class offers
    keeps_level: Sequence[str] = ()  # the p-methods that do so with unequal arms, the best first
    arms: ArmRoles = "two"
    subgroup_columns: Sequence[Column] = ()
    follows_alternative: bool = True  # that of `compare`, which leaves some methods two-sided
    has_one_sided_part: bool = False  # though its p-value is two-sided
    # Over interim looks.
    follows: Sequence[Hashable] = ()  # what it can share with the test of another look
    grows_with_events: bool = True  # its information does, near enough

    @property
    def title(self) -> str:
        """What sentences, figures and reports call it."""
        return self.title_in(NO_UNIT)

    def title_in(self, time: TimeWords) -> str:
        """The same, with the unit of any time or margin in it."""
        return self.plain_label or self.label

    def full_title_in(self, time: TimeWords) -> str:
        """The same with any horizon, for a heading that stands alone."""
        return self.title_in(time)

    def effect_name_in(self, time: TimeWords) -> str:
        """What it calls its effect, if that name holds a time."""
        return ""

    def window_note_in(self, time: TimeWords) -> str:
        """The note on the times that its effect covers, if it has one."""
        return ""

    def null_hypothesis_in(self, time: TimeWords) -> str:
        """The null hypothesis, with the unit of any margin."""
        return self.null_hypothesis

    def in_protocol(self, time: TimeWords) -> str:
        """What follows "The arms are compared by"."""
        return self._test_words(time) + _P_METHOD_WORDS.get(self.p_method, "")

    def _test_words(self, time: TimeWords) -> str:
        return f"the {self.title_in(time)} test"

    @property
    def outcome(self) -> OutcomeWords:
        """What it finds the arms to differ in."""
        return INCIDENCE if self.has_competing else TIME_TO_EVENT

    @property
    def benefit(self) -> int:
        """The sign of its statistic where treatment lasts longer."""
        return self.estimand.benefit if self.estimand else -1

    @property
    def tests_a_ratio(self) -> bool:
        """Whether the effect that it decides by is a ratio of the arms."""
        return self.estimand is not None and self.estimand.unit == "ratio"

    @property
    def sign_names_an_arm(self) -> bool:
        """Whether the sign of its statistic says which arm lasts longer."""
        return self.is_signed and not any(one.changes_sign for one in self.weightings)

    @cached_property
    def features(self) -> Feature:
        """Its settings, as `support` knows them."""
        margin = Feature.NONE if self.margin is None else Feature.MARGIN
        return self.inherited | margin | _BY_P_METHOD.get(self.p_method, Feature.NONE)

    @property
    def setting_cautions(self) -> list[Caution]:
        """All that the settings alone give cause for."""
        if self.alpha <= 0.5:
            return [*self.cautions]
        fact = (
            f"Alpha is the chance of a false rejection, so at {self.alpha:g} nearly anything is "
            "rejected."
        )
        remedy = f"For a confidence level of {percent(self.alpha)}, set alpha={1 - self.alpha:g}."
        return [Caution(fact, remedy), *self.cautions]

    @property
    def is_one_sided(self) -> bool:
        """Whether the result depends on which arm is control."""
        return self.alternative != "two-sided" or self.has_one_sided_part

    @property
    def interval_alpha(self) -> float:
        """One less the level of the intervals."""
        return self.alpha if self.confidence_level is None else round(1 - self.confidence_level, 12)

    @property
    def level(self) -> float:
        """That level."""
        return 1 - self.interval_alpha

    @property
    def level_note(self) -> str:
        """For a printout: how a one-sided analysis gets the interval that matches its decision."""
        if not (self.estimand and self.is_one_sided) or self.confidence_level or self.alpha >= 0.5:
            return ""
        return (
            f"Intervals are two-sided at {percent(1 - self.alpha)}. For those that match a "
            f"one-sided test at {self.alpha:g}, set confidence_level={1 - 2 * self.alpha:g}."
        )

    @property
    def multiplier(self) -> float:
        """The standard errors that a Wald interval at that level reaches on each side."""
        return normal_quantile(self.interval_alpha / 2)

    def interval_columns(self, values: Array, name: str, prefix: str = "") -> dict[str, Array]:
        """Estimates and their limits, as the columns of a table."""
        names = name, *interval_columns(self.interval_alpha, prefix)
        return dict(zip(names, values, strict=True))

    def with_unequal_arms(self, in_plan: bool) -> Caution | None:
        """What a design with unequal arms should say of its level."""
        if (
            not self.keeps_level
            or self.p_method in (*self.keeps_level, "saddlepoint")
            or self.margin is not None
        ):
            return None
        remedy = f"Use p_method={self.keeps_level[0]!r} to keep the level."
        if in_plan and self.keeps_level[0] == "permutation":  # which no plan takes
            remedy = "Simulate it under no effect."
        return Caution(
            "With unequal arms the plain test is liberal: it finds for the larger arm more often "
            "than its level allows.",
            remedy,
        )

    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        """Analyse a batch. ``informative`` marks the trials that `fit` would not refuse."""
        raise NotImplementedError(f"{self.label} analyses one trial at a time.")

    def applied_to(self, study: Study) -> Self:
        """The same, as it is run on a study that may be a part of another."""
        return self

    def is_vetoed(self, sample: Sample) -> Array:
        """Whether each trial is barred from rejecting, whatever its p."""
        return np.zeros(len(sample.time), dtype=bool)

    def most_growth(self, sample: Sample) -> float:
        """The factor by which longer follow-up of these patients can raise its information."""
        return math.inf


def features_in(study: Study) -> Feature:
    """What a study's data ask of a method."""
    return features_of(study.sample, study.randomised)


def side_words(
    alternative: Alternative,
    is_non_inferiority: bool = False,
    outcome: OutcomeWords = TIME_TO_EVENT,
) -> str:
    """A test's side, for a reader who does not know the setting."""
    if alternative == "two-sided":
        return alternative
    if is_non_inferiority:
        return "one-sided, for non-inferiority"
    return f"one-sided, for a {outcome.on(alternative)} on treatment"
