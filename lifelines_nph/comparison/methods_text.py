"""A report's account of the methods that were run."""

from collections.abc import Iterable

from ..core.method import Method
from ..core.support import Feature
from ..estimation.curve_contrast import CurveContrast
from ..inference.weighted_scores import ScoreMethod
from ..weightings import LOGRANK

_BY_KIND = {
    Feature.SIGNED_CROSSING: "The crossing test adds weights that change sign during follow-up.",
    Feature.PROJECTION: "The projection test joins several weighted log-rank statistics in one χ².",
    Feature.RENYI: "The Rényi test takes the largest value of the running log-rank score.",
    Feature.INF_SUP_DRAWS | Feature.INF_SUP_FORMULA: (
        "The infimum and supremum tests take extremes of the running log-rank score."
    ),
    Feature.K_SAMPLE: "The K-sample log-rank test asks whether any of the arms differ.",
    Feature.COX: "A Cox hazard ratio below 1 means that events come more slowly on treatment.",
    Feature.WEIGHTED_COX | Feature.SCHEMPER: (
        "An average hazard ratio comes from a Cox model that weights the event times."
    ),
    Feature.PEAK_COX: "A peak hazard ratio takes the effect to grow with the weight.",
    Feature.SELECTED: "The selected hazard ratio is that of the maximum test's chosen weighting.",
    Feature.SEPARATION_BIC | Feature.SEPARATION_KM: (
        "The separation time is an estimate of when the curves part, with a bootstrap interval."
    ),
    Feature.BAND: "The difference in survival is tested over time by a simultaneous band.",
    Feature.RATIO_CURVE: "The hazard ratio's curve is tested against a constant ratio.",
    Feature.SUBGROUPS: "Each subgroup is analysed on its own patients.",
    Feature.MULTI_ARM: (
        "Each pair is tested on its own two arms, and an adjusted p allows for the number of pairs."
    ),
}
_MEANS = {
    "RMST": "The restricted mean survival time (RMST) is the mean time without the event up to a "
    "horizon, tau; a difference above 0 favours treatment.",
    "Window mean": "The window mean is the mean time without the event between two times; a "
    "difference above 0 favours treatment.",
    "Average hazard": "The average hazard is the chance of an event by a horizon, tau, over the "
    "mean time without one; a difference below 0 favours treatment.",
}
_MILESTONE = (
    "Survival at a fixed time is the Kaplan-Meier estimate; a difference above 0 favours treatment."
)


def describe_methods(methods: Iterable[Method]) -> str:
    """A sentence for each kind of method, once."""
    sentences = dict.fromkeys(text for method in methods for text in _sentences(method))
    closing = "Intervals are two-sided. No p-value is adjusted for the number of analyses."
    return " ".join([*sentences, closing])


def _sentences(method: Method) -> list[str]:
    if method.kind & (Feature.MULTI_ARM | Feature.SUBGROUPS):  # the rest is their inner method's
        return [_BY_KIND[method.kind & (Feature.MULTI_ARM | Feature.SUBGROUPS)]]
    sentences = []
    if isinstance(method, ScoreMethod) and Feature.LOGRANK in method.kind:
        sentences.append("A log-rank z is negative when the treatment arm lasts longer.")
        if tuple(method.weightings) != LOGRANK:
            sentences.append(
                "A weighted log-rank test gives each event time a weight. Weights of survival use "
                "the pooled Kaplan-Meier estimate just before it, within any strata."
            )
        if len(method.weightings) > 1:
            choice = "A maximum test takes the most extreme of several weightings"
            if method.is_one_sided:
                choice = (
                    "A one-sided maximum test takes the weighting most favourable to the side "
                    "sought"
                )
            sentences.append(f"{choice}, and its p-value allows for that choice.")
    if isinstance(method, CurveContrast):
        sentences.append(_MEANS.get(method.name, _MILESTONE))
    return sentences + [text for kinds, text in _BY_KIND.items() if kinds & method.kind]
