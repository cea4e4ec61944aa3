"""An analysis's arithmetic, apart from any data and any result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..distributions.p_values import normal_quantile
from ..reporting.text import interval_columns
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..tables.rows_in_use import ArmRoles
from ..tables.study import Study
from ..utils.aliases import Alternative, Column, Rng
from .support import Feature, features_of

NO_DIFFERENCE = "no difference"

# Arrays with a value for each trial of a batch, by the name of their column.
Outcome = dict[str, Array]

ESTIMATE_AND_LIMITS = ("estimate", "lower", "upper")
_BY_P_METHOD = {"permutation": Feature.PERMUTATION, "corrected": Feature.CORRECTED}


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    """What `fit`, `compare`, plans and simulation all run. Each analysis makes one of its own."""

    label: str  # in tables and plots
    plain_label: str = ""  # for a reader, where `label` must stay as programs know it
    kind: Feature
    alpha: float
    alternative: Alternative = "two-sided"  # the side of the p-value
    confidence_level: float | None = None
    margin: float | None = None
    p_method: str = "asymptotic"
    p_methods: Sequence[str] = ()  # all that the class offers
    n_resamples: int | None = None
    rng: Rng = None
    statistic_name: str = "z"
    null_hypothesis: str = NO_DIFFERENCE
    null_hazard_ratio: float = 1.0  # NaN for a margin on another scale
    is_non_inferiority: bool = False
    horizon: float = math.inf  # a fixed time past which it does not look
    cautions: Sequence[str] = ()  # about the settings alone
    arms: ArmRoles = "two"
    subgroup_columns: Sequence[Column] = ()
    gives_effect: bool = False
    tests_effect: bool = True  # its p-value is for no difference between the arms
    follows_alternative: bool = True  # that of `compare`, which leaves some methods two-sided
    has_one_sided_part: bool = False  # though its p-value is two-sided

    @property
    def title(self) -> str:
        """What sentences, figures and reports call it."""
        return self.plain_label or self.label

    def title_in(self, unit: str) -> str:
        """The same for times in a unit, which may be empty."""
        return self.title

    def null_hypothesis_in(self, unit: str) -> str:
        """The null hypothesis, with the unit of any margin."""
        return self.null_hypothesis

    @cached_property
    def features(self) -> Feature:
        """Its kind and settings, as `support` knows them."""
        given = {Feature.MARGIN: self.margin is not None} | self._own_features()
        features = self.kind | _BY_P_METHOD.get(self.p_method, Feature.NONE)
        return features | Feature(sum(feature.value for feature in given if given[feature]))

    def _own_features(self) -> dict[Feature, bool]:
        """Whether it has each of the features that only its own kind of settings can bring."""
        return {}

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
    def multiplier(self) -> float:
        """The standard errors that a Wald interval at that level reaches on each side."""
        return normal_quantile(self.interval_alpha / 2)

    def interval_columns(self, values: Array, name: str, prefix: str = "") -> dict[str, Array]:
        """Estimates and their limits, as the columns of a table."""
        names = name, *interval_columns(self.interval_alpha, prefix)
        return dict(zip(names, values, strict=True))

    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        """Analyse a batch. ``informative`` marks the trials that `fit` would not refuse."""
        raise NotImplementedError(f"{self.label} analyses one trial at a time.")


def features_on(study: Study, method: Method) -> Feature:
    """What is true of a method and of the data that it would be fitted to."""
    return method.features | features_of(study.sample, study.randomised)


def side_words(alternative: Alternative, is_non_inferiority: bool = False) -> str:
    """A test's side, for a reader who does not know the setting."""
    if alternative == "two-sided":
        return alternative
    if is_non_inferiority:
        return "one-sided, for non-inferiority"
    return f"one-sided, for a {alternative} time to event on treatment"
