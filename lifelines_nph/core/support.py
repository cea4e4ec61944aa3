"""What cannot be combined with what, and why. `fit`, `compare`, design and the docs ask here."""

from enum import Flag, auto
from functools import cache
from itertools import compress
from typing import NamedTuple

from ..samples.sample import Sample


class Feature(Flag):
    """Something that is true of a method, of its data, or of the use that it is put to."""

    NONE = 0
    # Kinds of method.
    LOGRANK = auto()  # weighted or not, alone or as a maximum
    SIGNED_CROSSING = auto()
    PROJECTION = auto()
    RENYI = auto()
    INF_SUP_DRAWS = auto()
    INF_SUP_FORMULA = auto()
    CURVE_MEAN = auto()  # RMST, milestone survival and the average hazard
    COX = auto()
    WEIGHTED_COX = auto()
    PEAK_COX = auto()
    SCHEMPER = auto()
    SELECTED = auto()
    SEPARATION_BIC = auto()
    SEPARATION_KM = auto()
    BAND = auto()
    RATIO_CURVE = auto()
    SUBGROUPS = auto()
    K_SAMPLE = auto()
    MULTI_ARM = auto()
    # Settings.
    PERMUTATION = auto()
    CORRECTED = auto()
    MARGIN = auto()
    RATIO_SCALE = auto()
    TAU_FROM_DATA = auto()
    READS_RISK_SET = auto()  # a weighting of the number at risk
    READS_WHOLE_COUNTS = auto()  # a user's function of it
    # Data.
    DATA = auto()
    STRATA = auto()
    ENTRY = auto()
    START_STOP = auto()
    COVARIATES = auto()
    NOT_RANDOMISED = auto()
    WEIGHTS = auto()
    CLUSTERS = auto()
    # Uses.
    ARMS = auto()  # adjusted for the number of pairs
    LOOKS = auto()
    FORMULA = auto()  # analytic power
    SIMULATION = auto()


class _Rule(NamedTuple):
    """Refuses whatever has something of each of `together`, and nothing of `unless`."""

    together: tuple[Feature, ...]
    reason: str
    unless: Feature = Feature.NONE


F = Feature  # so that each rule reads at a glance
_ROBUST = F.WEIGHTS | F.CLUSTERS
_BY_INFLUENCE = F.LOGRANK | F.SIGNED_CROSSING | F.PROJECTION | F.CURVE_MEAN
_INF_SUP = F.INF_SUP_DRAWS | F.INF_SUP_FORMULA
_SEPARATION = F.SEPARATION_BIC | F.SEPARATION_KM
_OTHER_COX = F.PEAK_COX | F.SCHEMPER
_PLAIN_ONLY = F.RENYI | F.SELECTED | _SEPARATION | F.BAND | F.RATIO_CURVE | F.K_SAMPLE
_NOT_NORMAL = _PLAIN_ONLY | _OTHER_COX | F.SUBGROUPS

NO_FORMULA = "{name} has no analytic power. Use simulate, or method='simulation' in a search."

_LINEAR_TESTS = (
    "a weighted log-rank or maximum test, WeightedCoxHR('logrank'), or RMST, MilestoneSurvival or "
    "AverageHazard at a fixed time"
)

# The first rule that applies gives the message. So that its remedy works, a rule that no change of
# method would get round comes before those that it would.
_RULES = [
    _Rule(
        (F.LOOKS, _ROBUST),
        "The theory of interim looks here does not cover sampling weights or clusters. Leave them "
        "out, and use strata or covariates.",
    ),
    _Rule(
        (F.ARMS | F.K_SAMPLE, F.ENTRY),
        "Tests of several arms are not verified with delayed entry. Test two arms at a time, as "
        "with MaxComboTest, naming control and treatment.",
    ),
    _Rule(
        (F.ARMS, F.COVARIATES, _ROBUST),
        "With several arms, covariates cannot be combined with sampling weights or clusters: with "
        "weights, the robust variance does not keep the level. Leave the covariates out.",
    ),
    _Rule(
        (F.MARGIN, F.PERMUTATION),
        "Permutation tests that the arms are alike, so it takes no margin. Leave p_method out.",
    ),
    _Rule(
        (F.ARMS, _NOT_NORMAL | _INF_SUP | F.PROJECTION | F.SIGNED_CROSSING | F.WEIGHTED_COX),
        f"The joint distribution of {{name}} over several pairs is not known here. "
        f"Use {_LINEAR_TESTS}.",
    ),
    _Rule(
        (F.LOOKS, _NOT_NORMAL | F.PROJECTION | F.MULTI_ARM | F.WEIGHTED_COX),
        f"The joint distribution of {{name}} over interim looks is not known here. "
        f"Use {_LINEAR_TESTS}.",
    ),
    _Rule(
        (F.LOOKS, F.SIGNED_CROSSING),
        "A one-sided crossing test takes its size from one statistic and its sign from another, "
        "which the theory of interim looks does not cover. Use MaxComboTest.",
    ),
    _Rule(
        (F.LOOKS, _INF_SUP, F.COVARIATES),
        "Interim bounds for InfSupLogrank build on its closed form, which takes no covariates. Use "
        "strata, or MaxComboTest with randomised=True.",
    ),
    _Rule(
        (F.LOOKS, F.INF_SUP_DRAWS),
        "Interim bounds for InfSupLogrank build on its closed form, which takes no covariates. "
        "Without them, set p_method='asymptotic'; with them, use MaxComboTest and randomised=True.",
    ),
    _Rule(
        (F.LOOKS | F.ARMS, F.PERMUTATION),
        "Interim bounds and adjusted p-values come from a joint normal distribution, so a "
        "permutation p-value has no place in them. Leave p_method out.",
    ),
    _Rule(
        (F.LOOKS | F.ARMS, F.TAU_FROM_DATA),
        "A τ from the data differs from look to look and from pair to pair, so they would estimate "
        "different things. Give tau as a number.",
    ),
    _Rule(
        (F.LOOKS, F.READS_RISK_SET),
        "A weighting of {name} reads the number at risk, which changes from look to look, so the "
        "theory of interim looks fails. Use weights of time or of survival.",
    ),
    _Rule(
        (F.COVARIATES, _ROBUST, _BY_INFLUENCE | _PLAIN_ONLY | _INF_SUP | _OTHER_COX),
        "With {name}, covariates cannot be combined with sampling_weights_col or cluster_col. Use "
        "WeightedCoxHR('logrank'), which takes them together.",
    ),
    _Rule(
        (F.COVARIATES, _PLAIN_ONLY | F.SCHEMPER | F.PERMUTATION),
        "{name} cannot adjust for covariates. Use WeightedCoxHR, or in a randomised trial "
        "MaxComboTest or RMST with randomised=True and without permutation.",
    ),
    _Rule(
        (F.COVARIATES, F.INF_SUP_FORMULA),
        "The closed forms take no covariates. Use p_method='resampling'.",
    ),
    _Rule(
        (F.COVARIATES, _BY_INFLUENCE, F.ENTRY),
        "{name} cannot adjust for covariates with delayed entry. Use strata, or "
        "WeightedCoxHR('logrank').",
    ),
    _Rule(
        (F.COVARIATES, _BY_INFLUENCE, F.NOT_RANDOMISED),
        "{name} cannot adjust for covariates unless the arms were randomised; if they were, pass "
        "randomised=True. That adjustment gains power, but does not cure confounding. For that, "
        "pass propensity weights as sampling_weights_col, or use strata or "
        "WeightedCoxHR('logrank').",
    ),
    _Rule(
        (_ROBUST, _PLAIN_ONLY | _INF_SUP),
        "{name} takes neither sampling weights nor clusters. The weighted log-rank and maximum "
        "tests, RMST, MilestoneSurvival, AverageHazard and WeightedCoxHR do.",
    ),
    _Rule(
        (_ROBUST, F.PERMUTATION),
        "Permutation is not verified with sampling weights or clusters. Leave p_method out.",
    ),
    _Rule(
        (F.CLUSTERS, F.CORRECTED),
        "p_method='corrected' is not verified with clusters. Leave it out.",
    ),
    _Rule(
        (_ROBUST, F.PEAK_COX),
        "estimand='peak' is not verified with sampling weights or clusters. Use 'average'.",
    ),
    _Rule(
        (F.SCHEMPER, _ROBUST | F.STRATA | F.ENTRY),
        "Schemper's average is not verified with strata, delayed entry, sampling weights or "
        "clusters. Choose another weighting, such as (1, 0).",
    ),
    _Rule(
        (F.MARGIN, F.CORRECTED, F.DATA),
        "With a margin, p_method='corrected' allows only for adjusting for covariates, since its "
        "other correction takes the arms to be alike. Leave p_method out.",
        unless=F.COVARIATES,
    ),
    _Rule(
        (F.SEPARATION_KM, F.STRATA),
        "method='km' compares two curves and takes no strata. Use 'bic'.",
    ),
    _Rule(
        (F.BAND, F.STRATA | F.ENTRY),
        "SurvivalDifference is not verified with strata or delayed entry. Use MilestoneSurvival.",
    ),
    _Rule(
        (F.START_STOP, F.PERMUTATION | _SEPARATION),
        "{name} resamples patients, and needs one row for each patient, but some have start-stop "
        "rows with gaps, or with strata or covariates that change. Use a test that does not "
        "resample, such as MaxComboTest().",
    ),
    _Rule(
        (F.FORMULA, _NOT_NORMAL | _INF_SUP | F.MULTI_ARM | F.PERMUTATION | F.READS_WHOLE_COUNTS),
        NO_FORMULA,
    ),
    _Rule((F.FORMULA, F.COX | F.WEIGHTED_COX), NO_FORMULA, unless=F.MARGIN | F.LOOKS),
    _Rule((F.FORMULA, F.MARGIN, F.CORRECTED), NO_FORMULA),
    _Rule(
        (F.SIMULATION, F.K_SAMPLE | F.MULTI_ARM),
        "{name} is for a table of several arms, passed to its own fit. Simulate one pair.",
    ),
    _Rule(
        (F.SIMULATION, F.BAND | F.RATIO_CURVE | F.SUBGROUPS),
        "{name} analyses one trial at a time. To simulate it, pass a function that fits it to a "
        "DataFrame.",
    ),
]


def features_of(sample: Sample, randomised: bool = True) -> Feature:
    """What some data bring."""
    return _data_features(
        sample.stratum is not None,
        sample.entry is not None,
        sample.patient is not None,
        sample.covariates is not None,
        not randomised,
        sample.is_weighted,
        sample.has_clusters,
    )


@cache
def _data_features(*present: bool) -> Feature:
    kinds = F.STRATA, F.ENTRY, F.START_STOP, F.COVARIATES, F.NOT_RANDOMISED, F.WEIGHTS, F.CLUSTERS
    return Feature(sum(kind.value for kind in compress(kinds, present))) | F.DATA


@cache
def _reason(features: Feature) -> str:
    for rule in _RULES:
        if all(features & part for part in rule.together) and not features & rule.unless:
            return rule.reason
    return ""


def is_supported(features: Feature) -> bool:
    """Whether these go together."""
    return not _reason(features)


def refusal(features: Feature, analysis: object = None) -> str:
    """Why an analysis, or its name, cannot have these together, with a remedy; empty if it can."""
    if not (reason := _reason(features)):
        return ""
    return reason.format(name=analysis if isinstance(analysis, str) else repr(analysis))


def require_supported(features: Feature, analysis: object = None) -> None:
    """Refuse what does not go together."""
    if reason := refusal(features, analysis):
        raise ValueError(reason)
