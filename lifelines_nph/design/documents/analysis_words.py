"""A planned analysis as a protocol words it."""

from collections.abc import Iterable, Sequence

from ...core.analysis import Analysis
from ...core.method import Method, side_words
from ...reporting.text import joined
from ...sequential.group_sequential import GroupSequential
from ...sequential.spending import spending_words
from ...utils.time_words import TimeWords, figures
from ..simulations.planned_tests import Test, methods_of


def analysis_sentences(
    test: Test, stratified: bool, adjusted: bool, time: TimeWords, subgroups: Iterable[object] = ()
) -> str:
    """The test, its level and null hypothesis, and any interim looks."""
    final = test.test if isinstance(test, GroupSequential) else test
    if not isinstance(final, Analysis):
        return (
            "The arms are compared by the protocol's own analysis. Where it gives only a p-value, "
            "that is judged at 0.05."
        )
    method = methods_of(test)[0]
    text = f"The arms are compared by {method.in_protocol(time)}"
    if stratified or adjusted:
        text += ", adjusted for subgroup" if adjusted else ", stratified by subgroup"
        text += f" ({joined([*map(str, subgroups)])})" if subgroups else ""
    side = side_words(method.alternative, method.is_non_inferiority)
    sentences = [f"{text}, at alpha = {method.alpha:g} ({side})."]
    sentences += margin_sentences(method, time)
    if isinstance(test, GroupSequential) and test.schedule:
        sentences += _looks(test, time)
    return " ".join(sentences)


def margin_sentences(method: Method, time: TimeWords) -> list[str]:
    """The null hypothesis, if a margin moves it."""
    if method.margin is None:
        return []
    opening = "The" if method.is_non_inferiority else "It tests superiority by a margin: the"
    return [f"{opening} null hypothesis is {method.null_hypothesis_in(time)}."]


def _looks(plan: GroupSequential, time: TimeWords) -> list[str]:
    if plan.interim_times is None:
        when = f"{joined([f'{100 * share:.3g}%' for share in plan.schedule])} of the planned events"
    else:
        when = f"{joined([*map(time.of, plan.schedule)])} after accrual starts"
    looks = "Interim analyses are" if plan.schedule[1:] else "An interim analysis is"
    sentences = [f"{looks} planned at {when}, with {spending_words(plan.spending)}."]
    limits = [*map(plan.futility_at, range(len(plan.schedule)))]
    return sentences + plan_sentences(plan, limits, time)


def plan_sentences(
    plan: GroupSequential, futility_by_look: Sequence[float | None], time: TimeWords
) -> list[str]:
    """What a plan says of its interims, beside when they fall and what they spend."""
    sentences = ["Bounds follow from the numbers of events."] * (plan.information == "events")
    if plan.interim_test is not None:
        sentences.append(f"Interim analyses use {plan.method_at(False).in_protocol(time)}.")
    if plan.futility_spending is not None:
        rule = spending_words(plan.futility_spending)
        sentences.append(f"Non-binding futility limits spend beta by {rule}.")
    elif any(futility_by_look):
        side = "below" if plan.alternative == "shorter" else "above"
        limits = [
            f"{figures(limit)} at look {number}"
            for number, limit in enumerate(futility_by_look, start=1)
            if limit
        ]
        sentences.append(
            f"The trial may stop for futility if the hazard ratio is {side} {joined(limits)}; "
            "that is not binding."
        )
    return sentences
