"""What an analysis can do for the rest of the package, which never asks for its class.

None of this is public. `Analysis` supplies what it can, and each method adds its own part.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, TypedDict

from .aliases import Alternative
from .distributions.scores import Scores
from .reporting.document import Block
from .samples.arrays import Array
from .samples.sample import Sample
from .tables.rows_in_use import ArmRoles
from .tables.study import Study
from .weightings import Weighting

# Arrays with a value for each trial of a batch, by the name of their column.
Outcome = dict[str, Array]


@dataclass(frozen=True)
class Capabilities:
    """What a class declares about itself."""

    covariates: bool = False  # through a Cox model
    randomised_covariates: bool = False  # through influence values
    robust: bool = False  # sampling weights and clusters
    arms: ArmRoles = "two"
    effect_size: bool = False
    tests_effect: bool = True  # it has a `p_value` for no difference between the arms
    p_methods: tuple[str, ...] = ()
    follows_alternative: bool = True  # that of `compare`, which leaves some methods two-sided


class BatchAnalysis(Protocol):
    """Runs on many trials at once: for simulation and for screening features."""

    def check_sample(self, sample: Sample) -> None:
        """Refuse the options of `fit` that this method cannot honour."""

    def seeded(self) -> Self:
        """An unfitted copy whose random draws are the same in every batch and worker."""

    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        """Analyse a batch. ``informative`` marks the trials that `fit` would not refuse."""


class NormalTheory(Protocol):
    """Decides from statistics that are jointly normal in large samples: for analytic power."""

    alpha: float
    alternative: Alternative

    def normal_scores(self, sample: Sample) -> Scores:
        """The statistics, negative where treatment lasts longer, and their covariance."""

    def fixed_for(self, expected: Sample) -> "NormalTheory":
        """The test with whatever it would take from the data settled for a planned trial."""

    def trusts_formula(self, expected: Sample) -> bool:
        """Whether a planned trial is one whose large-sample power needs no check by simulation."""

    def rejection_chance(self, mean: Array, covariance: Array, correlation: Array) -> float:
        """The power, given the mean and covariance of the z values and their null correlation."""


@dataclass(frozen=True)
class InterimTheory:
    """How a test's statistics grow from look to look: for group-sequential plans.

    A test fills in one of three pairs or triples. It takes the most extreme z of some log-rank
    `weightings`, perhaps `corrected`. Or it estimates one `estimand` at a `horizon`, and `scores`
    gives that estimate times its information. Or it takes a named `extreme` of the running
    log-rank score, whose standardised size `evidence` gives.
    """

    weightings: tuple[Weighting, ...] = ()
    corrected: bool = False
    estimand: str = ""
    horizon: float = 0
    scores: Callable[[Sample], Scores] | None = None
    extreme: str = ""
    evidence: Callable[[Sample], Array] | None = None


class Contrast(Protocol):
    """A test of two arms that can be correlated with others: for `MultiArmTest`."""

    def normal_scores(self, sample: Sample) -> Scores:
        """The statistics, negative where treatment lasts longer, and their covariance."""

    def influences(self, sample: Sample) -> Array:
        """What each patient adds to each statistic, shaped ``(statistics, trials, patients)``."""


class Effect(NamedTuple):
    """One effect size, and the normal estimate behind it: for subgroups and figures."""

    name: str
    estimate: float
    lower: float
    upper: float
    coefficient: float  # the logarithm, for a ratio
    error: float
    is_ratio: bool
    benefit: int  # the sign of a coefficient that means a longer time to event on treatment


class SummaryRow(TypedDict, total=False):
    """A row of `Comparison.summary`."""

    role: str
    estimate: float
    lower: float
    upper: float
    level: float
    test_statistic: float
    p: float
    alternative: str
    note: str


class Tabulated(Protocol):
    """Gives its rows of a table of several analyses: for `compare`."""

    def fit_study(self, study: Study) -> Self:
        """Fit checked data, collecting warnings rather than issuing them."""

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """The rows by their labels, which build on `name`."""

    def leaning(self) -> str:
        """A sentence on which arm the data favour, if there is one."""

    def report_blocks(self, is_primary: bool, decimals: int) -> list[Block]:
        """Any tables and figures of its own that a report should show."""

    def specification(self) -> str:
        """The constructor call with every setting, and the seed if one was used."""
