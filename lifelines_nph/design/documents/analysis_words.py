"""A planned analysis as a protocol words it."""

from ...core.analysis import Analysis, method_of
from ...core.method import side_words
from ...estimation.cox_methods import WeightedCox
from ...estimation.curve_contrast import CurveContrast
from ...inference.weighted_scores import ScoreMethod
from ...reporting.text import joined
from ...sequential.group_sequential import GroupSequential
from ...sequential.spending import spending_words
from ...tables.columns import as_list
from ...utils.time_words import TimeWords, figures
from ...weightings import LOGRANK, label_weightings
from ..simulations.planned_tests import Test, methods_of

_P_METHODS = {
    "corrected": ", with the correction for small or unequal arms",
    "permutation": ", with a permutation p-value",
}


def analysis_sentences(test: Test, stratified: bool, adjusted: bool, time: TimeWords) -> str:
    """The test, its level and null hypothesis, and any interim looks."""
    final = test.test if isinstance(test, GroupSequential) else test
    if not isinstance(final, Analysis):
        return (
            "The arms are compared by the protocol's own analysis. Where it gives only a p-value, "
            "that is judged at 0.05."
        )
    method = methods_of(test)[0]
    text = f"The arms are compared by {_test_words(final, time)}"
    if stratified or adjusted:
        text += ", adjusted for subgroup" if adjusted else ", stratified by subgroup"
    side = side_words(method.alternative, method.is_non_inferiority)
    sentences = [f"{text}, at alpha = {method.alpha:g} ({side})."]
    if method.margin is not None:
        opening = "The" if method.is_non_inferiority else "It tests superiority by a margin: the"
        sentences.append(f"{opening} null hypothesis is {method.null_hypothesis_in(time.many)}.")
    if isinstance(test, GroupSequential) and test.schedule:
        sentences += _looks(test, time)
    return " ".join(sentences)


def _test_words(test: Analysis, time: TimeWords) -> str:
    method = method_of(test)
    text = f"the {method.label} test"
    if isinstance(method, ScoreMethod) and tuple(method.weightings) == LOGRANK:
        text = "the log-rank test"
    elif isinstance(method, ScoreMethod):
        labels = label_weightings(method.weightings)
        name = "a weighted log-rank test" if len(labels) == 1 else text
        text = f"{name} with the {'weights' if labels[1:] else 'weight'} {joined(labels)}"
        if any(label.startswith("FH(") for label in labels):
            text += " (FH is Fleming-Harrington)"
    elif isinstance(method, WeightedCox):
        text = f"the Wald test of a Cox hazard ratio with the weight {method.weighting}"
        if (method.weighting,) == LOGRANK:
            text = "the Wald test of the Cox hazard ratio"
    elif isinstance(method, CurveContrast):
        end = "a horizon taken from the data" if method.tau_rule else time.of(method.horizon)
        span = f"from {time.of(method.start)} to {end}" if method.start else f"at {end}"
        name = "survival" if method.horizon_name == "time" else method.name
        text = f"the {method.scale} of their {name if name.isupper() else name.lower()} {span}"
    return text + _P_METHODS.get(method.p_method, "")


def _looks(plan: GroupSequential, time: TimeWords) -> list[str]:
    if plan.interim_times is None:
        when = f"{joined([f'{100 * share:.3g}%' for share in plan.schedule])} of the planned events"
    else:
        when = f"{joined([*map(time.of, plan.schedule)])} after accrual starts"
    looks = "Interim analyses are" if plan.schedule[1:] else "An interim analysis is"
    sentences = [f"{looks} planned at {when}, with {spending_words(plan.spending)}."]
    if plan.interim_test is not None:
        sentences.append(f"Interim analyses use {_test_words(plan.interim_test, time)}.")
    if plan.futility_spending is not None:
        rule = spending_words(plan.futility_spending)
        sentences.append(f"Non-binding futility limits spend beta by {rule}.")
    elif any(as_list(plan.futility_hr)):
        side = "below" if plan.alternative == "shorter" else "above"
        limits = [
            f"{figures(limit)} at look {place + 1}"
            for place in range(len(plan.schedule))
            if (limit := plan.futility_at(place))
        ]
        sentences.append(
            f"The trial may stop for futility if the hazard ratio is {side} {joined(limits)}; "
            "that is not binding."
        )
    return sentences
