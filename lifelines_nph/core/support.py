"""What a method may be asked to do, and why not. Whatever it does not list is refused."""

from collections.abc import Hashable
from enum import Flag, auto
from functools import cache
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

from ..samples.sample import Sample
from ..utils.cautions import Caution

if TYPE_CHECKING:
    from .method import Method


class Feature(Flag):
    """Something that is true of a method's settings, of its data, or of the use it is put to."""

    NONE = 0
    # These need no support, but may clash with something else.
    PERMUTATION = auto()
    CORRECTED = auto()
    SADDLEPOINT = auto()
    MARGIN = auto()
    DATA = auto()  # there are data at hand, so what they lack is known
    # Data.
    STRATA = auto()
    ENTRY = auto()
    START_STOP = auto()
    SWITCHING = auto()  # start-stop rows, in which a patient's arm changes
    WEIGHTS = auto()
    CLUSTERS = auto()
    COVARIATES = auto()
    CONFOUNDERS = auto()  # covariates, where the arms were not randomised
    COVARIATES_WITH_ENTRY = auto()
    ROBUST_COVARIATES = auto()  # covariates, with sampling weights or clusters
    COMPETING = auto()  # competing events, so that it is about the cumulative incidence
    # Uses.
    TEST = auto()  # it gives a p-value for the treatment effect in two arms
    HYPOTHESIS = auto()  # and that p-value alone decides, so that it can stand in a graph
    SUBGROUPS = auto()  # it gives an effect with a standard error
    SELECTION = auto()  # it picks one of several weightings
    ARMS = auto()  # adjusted for the number of pairs
    LOOKS = auto()
    COUNTS = auto()  # its information follows from the number of events
    FORMULA = auto()  # analytic power
    PLAN_FORMULA = auto()  # the same, in a plan with interim looks
    SIMULATION = auto()


F = Feature  # so that each rule reads at a glance

# What methods list in `supports`, in the groups that go together.
RISK_SETS = F.STRATA | F.ENTRY | F.START_STOP
ROBUST = F.WEIGHTS | F.CLUSTERS
TWO_ARM_TEST = F.TEST | F.HYPOTHESIS
FORMULAS = F.FORMULA | F.PLAN_FORMULA
FAMILIES = F.ARMS | F.LOOKS
# All that follows from a linear form with each patient's influence on it.
BY_INFLUENCE = RISK_SETS | ROBUST | F.COVARIATES | TWO_ARM_TEST | FORMULAS | F.SIMULATION
IN_A_MODEL = F.COVARIATES | F.CONFOUNDERS | F.COVARIATES_WITH_ENTRY
ANY_DATA = RISK_SETS | F.SWITCHING | ROBUST | IN_A_MODEL | F.ROBUST_COVARIATES
OF_DATA = ANY_DATA | F.COMPETING  # all that data can ask

_FREE = F.PERMUTATION | F.CORRECTED | F.SADDLEPOINT | F.MARGIN | F.DATA
_LINEAR_TESTS = (
    "Use a weighted log-rank or maximum test, WeightedCoxHR('logrank'), or RMST, MilestoneSurvival "
    "or AverageHazard at a fixed time."
)
_SIMULATE = "Use simulate, or method='simulation' in a search."
_NO_P_METHOD = "Leave p_method out."
CENSOR_THEM = (
    "To censor the competing events, and so compare the cause-specific hazards, leave competing= "
    "out and name the event with event_value."
)


class _Clash(NamedTuple):
    """Refuses, for any method, what has something of each of `together` and nothing of `unless`."""

    together: tuple[Feature, ...]
    fact: str
    remedy: str
    unless: Feature = F.NONE


# The three tables are read in their order, so that the first remedy given is one that works.
# No change of method gets round these.
_CLASHES_OF_DATA = [
    _Clash(
        (F.COMPETING, F.LOOKS),
        "Plans, monitors and graphs are not verified with competing events.",
        f"Analyse the cumulative incidence once, with fit or compare. {CENSOR_THEM}",
    ),
    _Clash(
        (F.COMPETING, F.ENTRY | F.START_STOP),
        "Competing events are not verified with delayed entry or start-stop rows.",
        CENSOR_THEM,
    ),
    _Clash(
        (F.LOOKS, ROBUST),
        "The theory of interim looks here does not cover sampling weights or clusters.",
        "Leave them out, and use strata or covariates.",
    ),
    _Clash(
        (F.LOOKS, F.SWITCHING),
        "The theory of interim looks here does not cover patients who change group.",
        "Keep each patient in the arm to which they were randomised.",
    ),
    _Clash(
        (F.ARMS, F.ENTRY),
        "Tests of several arms are not verified with delayed entry.",
        "Test two arms at a time, as with MaxComboTest, naming control and treatment.",
    ),
    _Clash(
        (F.ARMS, F.ROBUST_COVARIATES),
        "With several arms, covariates cannot be combined with sampling weights or clusters: with "
        "weights, the robust variance does not keep the level.",
        "Leave the covariates out.",
    ),
]

# Why a method is refused what it does not support, unless it has a reason of its own.
_UNSUPPORTED = {
    F.COMPETING: (
        "{name} is not verified with competing events.",
        "Use MaxComboTest, CumulativeIncidence, TimeLost or WeightedCoxHR('logrank'). "
        + CENSOR_THEM,
    ),
    F.ARMS: (
        "The joint distribution of {name} over several pairs is not known here.",
        _LINEAR_TESTS,
    ),
    F.LOOKS: (
        "The joint distribution of {name} over interim looks is not known here.",
        _LINEAR_TESTS,
    ),
    F.ROBUST_COVARIATES: (
        "With {name}, covariates cannot be combined with sampling weights or clusters.",
        "Use WeightedCoxHR('logrank'), which takes them together.",
    ),
    F.COVARIATES: (
        "{name} cannot adjust for covariates.",
        "Use WeightedCoxHR or HazardRatioCurve, or in a randomised trial MaxComboTest or RMST with "
        "randomised=True.",
    ),
    F.COVARIATES_WITH_ENTRY: (
        "{name} cannot adjust for covariates with delayed entry.",
        "Use strata, or WeightedCoxHR('logrank').",
    ),
    F.CONFOUNDERS: (
        "{name} cannot adjust for covariates unless the arms were randomised: that adjustment "
        "gains power, but does not cure confounding.",
        "If they were, pass randomised=True. If not, pass propensity weights as "
        "sampling_weights_col, or use strata or WeightedCoxHR('logrank').",
    ),
    ROBUST: (
        "{name} takes neither sampling weights nor clusters.",
        "The weighted log-rank and maximum tests, RMST, MilestoneSurvival, AverageHazard, "
        "WeightedCoxHR and HazardRatioCurve do. SurvivalDifference takes weights.",
    ),
    F.STRATA: ("{name} is not verified with strata.", "Leave them out, or use MaxComboTest."),
    F.SWITCHING: (
        "{name} needs each patient to stay in one group, and here some change.",
        "Use WeightedCoxHR('logrank'), or a weighted log-rank or maximum test.",
    ),
    F.ENTRY | F.START_STOP: (
        "{name} is not verified with delayed entry or start-stop rows.",
        "Use MaxComboTest or WeightedCoxHR, on two arms at a time.",
    ),
    F.SIMULATION: (
        "{name} analyses one trial at a time.",
        "To simulate it, pass a function that fits it to a DataFrame.",
    ),
    TWO_ARM_TEST: (
        "{name} does not give one p-value for one comparison of two arms.",
        "Use a test of two arms, such as MaxComboTest(), once for each arm or subgroup.",
    ),
    F.SUBGROUPS: (
        "{name} does not give an effect size with a standard error.",
        "Use an estimator such as WeightedCoxHR() or RMST(12).",
    ),
    F.SELECTION: (
        "{name} does not select a weighting.",
        "The test must be a MaxComboTest, ZmaxTest or CrossingTest.",
    ),
    F.COUNTS: (
        "Event counts give the information of the log-rank test and of the Cox model, but not "
        "that of {name}.",
        "Use design.boundaries, which takes a Trial, or add_look, with the data.",
    ),
    FORMULAS: ("{name} has no analytic power.", _SIMULATE),
}

# The method would do, under other settings.
_CLASHES_OF_SETTINGS = [
    _Clash(
        (F.COMPETING, F.PERMUTATION),
        "Permutation takes the arms to be alike, but arms with one cumulative incidence can differ "
        "in their competing events.",
        _NO_P_METHOD,
    ),
    _Clash(
        (F.COMPETING, F.CORRECTED),
        "The corrected p-value is not verified with competing events.",
        _NO_P_METHOD,
    ),
    _Clash(
        (F.PERMUTATION, F.MARGIN),
        "Permutation tests that the arms are alike, so it takes no margin.",
        _NO_P_METHOD,
    ),
    _Clash(
        (F.PERMUTATION, FAMILIES),
        "Interim bounds and adjusted p-values come from a joint normal distribution, so a "
        "permutation p-value has no place in them.",
        _NO_P_METHOD,
    ),
    _Clash(
        (F.PERMUTATION, F.COVARIATES), "Permutation cannot adjust for covariates.", _NO_P_METHOD
    ),
    _Clash(
        (F.PERMUTATION, ROBUST),
        "Permutation is not verified with sampling weights or clusters.",
        _NO_P_METHOD,
    ),
    _Clash(
        (F.PERMUTATION, F.START_STOP),
        "Permutation needs one row for each patient, but some have start-stop rows with gaps, or "
        "with strata or covariates that change.",
        _NO_P_METHOD,
    ),
    _Clash((F.PERMUTATION, FORMULAS), "Permutation has no analytic power.", _SIMULATE),
    _Clash(
        (F.SADDLEPOINT, F.COVARIATES | ROBUST | F.START_STOP | F.COMPETING),
        "The saddlepoint approximates permutation, so it takes no covariates, sampling weights, "
        "clusters, start-stop rows or competing events.",
        _NO_P_METHOD,
    ),
    _Clash(
        (F.SADDLEPOINT, FAMILIES),
        "The saddlepoint p-value is for one analysis of two arms.",
        _NO_P_METHOD,
    ),
    _Clash((F.SADDLEPOINT, FORMULAS), "The saddlepoint p-value has no analytic power.", _SIMULATE),
    _Clash(
        (F.CORRECTED, F.CLUSTERS),
        "The corrected p-value is not verified with clusters.",
        _NO_P_METHOD,
    ),
    _Clash(
        (F.CORRECTED, F.MARGIN, F.DATA),
        "With a margin, the corrected p-value allows only for adjusting for covariates, since its "
        "other correction takes the arms to be alike.",
        _NO_P_METHOD,
        unless=F.COVARIATES,
    ),
    _Clash(
        (F.CORRECTED, F.MARGIN, FORMULAS),
        "With a margin, the corrected p-value has no analytic power.",
        _SIMULATE,
    ),
]


def features_of(sample: Sample, randomised: bool = True) -> Feature:
    """What some data bring."""
    has_entry, has_covariates = sample.entry is not None, sample.covariates is not None
    is_weighted, has_clusters = sample.is_weighted, sample.has_clusters
    return _data_features(
        *(sample.stratum is not None, has_entry, sample.patient is not None),
        sample.n_switching > 0,
        *(is_weighted, has_clusters, has_covariates, has_covariates and not randomised),
        *(has_covariates and has_entry, has_covariates and (is_weighted or has_clusters)),
        sample.competing is not None,
    )


@cache
def _data_features(*present: bool) -> Feature:
    """From a flag for each of the features of data, in the order of `Feature`."""
    return Feature(sum(kind.value for kind in compress(OF_DATA, present))) | F.DATA


def _clash(features: Feature, clashes: list[_Clash]) -> Caution | None:
    for clash in clashes:
        if all(features & part for part in clash.together) and not features & clash.unless:
            return Caution(clash.fact, clash.remedy)
    return None


@cache
def _obstacle(own: Feature, asked: Feature, supported: Feature) -> Caution | Feature | None:
    """A clash, or the first of the features that lack support."""
    lacking = asked & ~supported & ~_FREE
    first = next((kinds & lacking for kinds in _UNSUPPORTED if kinds & lacking), lacking)
    features = own | asked
    return _clash(features, _CLASHES_OF_DATA) or first or _clash(features, _CLASHES_OF_SETTINGS)


def is_supported(method: "Method", asked: Feature) -> bool:
    """Whether a method goes with these data and uses."""
    return _obstacle(method.features, asked, method.supports) is None


def refusal(method: "Method", asked: Feature) -> Caution | None:
    """Why a method does not go with these data and uses, if it does not."""
    obstacle = _obstacle(method.features, asked, method.supports)
    if not isinstance(obstacle, Feature):
        return obstacle
    for kinds, reason in method.refusals.items():
        if kinds & obstacle:
            return reason
    unlisted = f"{{name}} is not verified with {str(obstacle.name).lower()}.", "Leave that out."
    fact, remedy = next((why for kinds, why in _UNSUPPORTED.items() if kinds & obstacle), unlisted)
    return Caution(fact.format(name=method.title), remedy)


def require_supported(method: "Method", asked: Feature = F.NONE) -> None:
    """Refuse what does not go together."""
    if reason := refusal(method, asked):
        raise ValueError(reason)


def is_possible(asked: Feature) -> bool:
    """Whether these go together, for a method that supports them."""
    return not _clash(asked, _CLASHES_OF_DATA + _CLASHES_OF_SETTINGS)


def require_possible(asked: Feature) -> None:
    """Refuse data and uses that no method can take together."""
    if reason := _clash(asked, _CLASHES_OF_DATA):
        raise ValueError(reason)


def no_formula(name: str) -> Caution:
    """The refusal of analytic power, for a user's own function."""
    fact, remedy = _UNSUPPORTED[FORMULAS]
    return Caution(fact.format(name=name), remedy)


def followed_by_both(interim: "Method", final: "Method") -> Hashable:
    """What two tests of one plan both follow from look to look; they are refused if nothing."""
    for followed in final.follows:
        if followed in interim.follows:
            return followed
    raise ValueError(
        f"The correlation of {interim.title} at an interim with {final.title} at the end is not "
        "covered by the theory. Use tests of one kind, with one horizon, scale and margin."
    )
