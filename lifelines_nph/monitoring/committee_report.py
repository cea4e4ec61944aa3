"""What a monitoring committee reads: the decision in words, and the evidence behind it."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from ..core.method import Method, side_words
from ..core.sentences import decision_phrase, direction_sentence, effect_cell, effect_name, sides
from ..curves.summaries import quantile
from ..distributions.p_values import toward
from ..estimation.margins import null_value
from ..reporting.document import Block, Illustration, Table, Text, paragraphs
from ..reporting.survival_plot import plot_study
from ..reporting.text import BOUNDARY_P, NOT_ESTIMABLE, PFormat, interval, number, percent
from ..sequential.group_sequential import GroupSequential, look_index
from ..sequential.placing import last_spending_time
from ..sequential.spending import follows_time, spending_words
from ..tables.study import Study
from ..utils.cautions import Caution, for_readers
from ..utils.exceptions import NoInformationError
from ..utils.time_words import TimeWords
from ..weightings import LOGRANK
from .estimates import estimates, interval_level, repeated_interval, why_no_unbiased_estimate
from .taken_look import TakenLook

ORDINARY = 0.95
BOUND_METHODS = (
    "A look's bound comes from the covariance of the statistics seen at that and the earlier "
    "looks. The boundary (p) is that bound as an ordinary p-value: the observed p must be at or "
    "below it. The sequential p is the least alpha at which the looks so far would have rejected. "
    "Repeated intervals hold at all looks together, whatever is decided."
)


def plan_title(plan: GroupSequential, time: TimeWords) -> str:
    """A plan's tests, for a sentence."""
    interim, final = (plan.method_at(is_final).title_in(time) for is_final in (False, True))
    title = f"a group-sequential test by {final}"
    return title if interim == final else f"{title}, with {interim} at the interims"


def time_of(looks: Sequence[TakenLook]) -> TimeWords:
    """How the times of some looks are written."""
    return TimeWords(looks[-1].unit if looks else None)


def p_format(write: PFormat, looks: Sequence[TakenLook]) -> PFormat:
    """The one format for the p-values of a document that shows these looks."""
    observed = [cast(float, one.finding.p) for one in looks]
    return write.for_boundaries([one.nominal_p for one in looks], observed)


def look_methods(plan: GroupSequential, looks: Sequence[TakenLook]) -> list[Method]:
    """The test of each look."""
    return [plan.method_at(one.look.is_final) for one in looks]


def signed_bounds(plan: GroupSequential, taken: TakenLook) -> list[float]:
    """The bounds with the statistic's own sign; NaN for a side that it cannot reach."""
    method, bound = plan.method_at(taken.look.is_final), taken.look.bound
    longer = method.benefit * bound
    both = [bound, -bound if method.is_signed else math.nan]
    return {"longer": [longer], "shorter": [-longer]}.get(plan.alternative, both)


def bound_text(plan: GroupSequential, taken: TakenLook, decimals: int = 2) -> str:
    """A look's bound, with the statistic's own sign."""
    if not math.isfinite(taken.look.bound):
        return "none"
    if plan.is_one_sided or not plan.method_at(taken.look.is_final).is_signed:
        return number(signed_bounds(plan, taken)[0], decimals)
    return f"±{number(taken.look.bound, decimals)}"


def verdict(plan: GroupSequential, looks: Sequence[TakenLook], write: PFormat) -> list[str]:
    """The last look's finding, in sentences."""
    last, found = looks[-1], looks[-1].finding
    sentences = [f"The plan says: {found.decision}."] if found.is_interim else []
    if last.ends_trial:
        allowance = ", allowing for the interim looks" * (len(looks) > 1 or found.is_interim)
        sentences.append(f"The {decision_phrase(found, allowance)}.")
        if found.shows == "harm":
            sentences.append(f"That shows harm from {found.treatment}.")
        sentences.append(
            f"The stage-wise p is {write(last.stagewise_p)}, {sides(plan.alternative)}."
        )
    elif found.veto and last.reaches_bound:
        sentences.append(f"There is no rejection, because of {found.veto}.")
    opening = (
        f"At look {len(looks)}, with {last.events} events, the statistic for {found.label} is "
        f"{number(cast(float, found.statistic), 2)}"
    )
    if math.isfinite(last.look.bound):
        sentences.append(
            f"{opening}, which {'reaches' if last.reaches_bound else 'does not reach'} its bound "
            f"of {bound_text(plan, last)}: p was {write(cast(float, found.p))}, and had to be at "
            f"most {write(last.nominal_p)}."
        )
    else:
        sentences.append(f"{opening}, which does not reach a bound, as this look has none.")
    if found.is_futile and not found.rejected:
        sentences.append(
            f"The score's hazard ratio, {last.score_ratio:.2f}, is worse than the futility "
            f"limit of {last.futility_hr:.3g}. That limit is not binding: the trial may go on."
        )
    return [*sentences, *([] if last.ends_trial else margin_sentence(last)), *reading(last)]


def margin_sentence(taken: TakenLook) -> list[str]:
    """What a test with a margin sets out to reject."""
    found = taken.finding
    return [f"The test is against {found.null_hypothesis}."] * found.has_margin


def decision_words(taken: TakenLook) -> str:
    """A look's decision in brief. A bare "rejected" would be read as a success."""
    found = taken.finding
    is_other = not found.is_interim and found.shows in ("harm", "difference")
    return f"rejected: {found.shows} shown" if is_other else found.decision


def recommendation(looks: Sequence[TakenLook]) -> str:
    """What the plan says after the last look."""
    found = looks[-1].finding
    if found.is_interim:
        return f"By the plan, {found.decision}"
    outcome = f"{found.shows} is shown" if found.rejected else "the null hypothesis is not rejected"
    return f"This is the final look, and {outcome}"


def cautions_by_look(looks: Mapping[int, TakenLook], latest: int) -> list[Caution]:
    """The cautions of all these looks, by their numbers. Each is given once, the newest first."""
    found: dict[Caution, Caution] = {}
    for place, taken in reversed(list(looks.items())):
        for one in taken.finding.cautions:
            # It is too late for an earlier look's remedy.
            found.setdefault(
                one, one if place == latest else Caution(one.fact, "", f"Look {place}")
            )
    return list(found.values())


def reading(taken: TakenLook) -> list[str]:
    """What a look shows of the arms, and how to read it."""
    found, margin = taken.finding, ""
    if found.has_margin and found.effect and math.isfinite(taken.look.bound):
        unit, level = f" {found.effect.unit}".rstrip(), level_text(repeated_level(taken))
        cell = repeated_cell(taken, 2)
        estimate = f"the {found.effect.kind} is {cell}{unit}"
        margin = f"With the {level} interval, which is set against the margin, {estimate}."
    return [*filter(None, [margin, direction_sentence(found)]), *map(for_readers, found.notes)]


def sign_note(methods: Sequence[Method], taken: TakenLook) -> str:
    """How to read the sign of each look's statistic."""
    tests = {method.title_in(time_of([taken])): method for method in methods}
    return " ".join(
        _sign_meaning(method, taken, "statistic" if len(tests) == 1 else f"{title} statistic")
        for title, method in tests.items()
    )


def _sign_meaning(method: Method, taken: TakenLook, name: str) -> str:
    control, treatment = taken.finding.control, taken.finding.treatment
    sign = "negative" if method.benefit < 0 else "positive"
    if method.margin is not None:
        return (
            f"The {name} is measured from the margin, and is {sign} where "
            "the estimate lies on the side of it that means a longer time to event with "
            f"{treatment}."
        )
    if not method.is_signed:
        return f"The sign of the {name} does not say which arm is ahead."
    if not method.sign_names_an_arm:
        return "A statistic whose weights change sign favours neither arm."
    return f"A {sign} {name} means a longer time to event with {treatment} than with {control}."


def arms_table(taken: TakenLook, study: Study | None, caption: str) -> list[Block]:
    """Patients and events by arm, with the medians if the look's data are at hand."""
    if not taken.arm_counts:
        return []
    roles = zip(
        (taken.finding.control, taken.finding.treatment), ("control", "treatment"), strict=True
    )
    index = pd.Index([f"{arm} ({role})" for arm, role in roles], name="Arm")
    cells, notes = pd.DataFrame(list(taken.arm_counts), index, ["Patients", "Events"]), []
    if study is not None:
        with contextlib.suppress(NoInformationError):  # the figure's place says why
            medians = [interval(quantile(one, 0.5), 1) for one in study.kaplan_meier.values()]
            cells[f"Median ({percent(study.band_level)} CI)"] = medians
            notes = [f"Medians are in {study.unit or 'the unit of the data'}. NE: not estimable."]
    return [Table(caption, cells, notes)]


def curves(study: Study | None, subject: str = " at this look") -> list[Block]:
    """The Kaplan-Meier figure of the last look, or why there is none."""
    if study is None:
        note = "Curves and medians need a look's data, which are not kept in a saved file."
        return [Text(note, "note")]
    caption = f"Kaplan-Meier curves{subject}. Their bands do not allow for the looks."
    return [Illustration(partial(plot_study, study=study), caption, 4.4)]


def looks_table(
    looks: Sequence[TakenLook],
    columns: Mapping[str, Sequence[object]],
    decimals: int,
) -> pd.DataFrame:
    """A row for each look, with more `columns` after its statistic."""
    cells = {
        "Events": [one.events for one in looks],
        "Statistic": [number(cast(float, one.finding.statistic), decimals) for one in looks],
        **columns,
    }
    return pd.DataFrame(cells, look_index(len(looks)).rename("Look"))


def p_columns(looks: Sequence[TakenLook], write: PFormat) -> dict[str, list[str]]:
    """Each look's p beside the p that it had to beat."""
    return {
        f"Observed p, {sides(looks[-1].finding.alternative)}": [
            write(cast(float, one.finding.p)) for one in looks
        ],
        BOUNDARY_P: [write(one.nominal_p) if one.nominal_p else "-" for one in looks],
    }


def effect_heading(taken: TakenLook) -> str:
    """What is estimated, which way round, and in what unit."""
    effect = taken.finding.effect
    return effect_name(taken.finding) + (f" ({effect.unit})" if effect and effect.unit else "")


def _cell(taken: TakenLook, values: Sequence[float], decimals: int) -> str:
    """An estimate of a look's effect with its limits, in the effect's unit."""
    effect = taken.finding.effect
    return effect_cell(effect.with_values(values), decimals) if effect else NOT_ESTIMABLE


def interval_column(looks: Sequence[TakenLook], decimals: int) -> dict[str, list[str]]:
    """Each look's estimate with its repeated interval, which needs a bound."""
    cells = []
    for one in looks:
        values = repeated_interval(one)
        if not math.isfinite(one.look.bound):
            values[1:] = math.nan, math.nan
        cells.append(_cell(one, values, decimals))
    return {"Estimate (repeated CI)": cells}


def futility_note(looks: Sequence[TakenLook]) -> str:
    """The last look's futility limit, beside what it is set against."""
    last = looks[-1]
    if last.futility_hr is None:
        return ""
    return (
        f"At this look the futility limit on the hazard ratio is {last.futility_hr:.3g}, and the "
        f"log-rank score's ratio is {last.score_ratio:.3g}."
    )


def interval_notes(plan: GroupSequential | None, looks: Sequence[TakenLook]) -> list[str]:
    """What the repeated intervals cannot be trusted for."""
    notes = []
    methods = (plan.method_at(False), plan.method_at(True)) if plan else ()
    if not all(one.estimand or LOGRANK[0] in one.weightings for one in methods):
        notes.append(
            "The bounds are not those of the hazard ratio's own statistic, so its repeated "
            "interval is approximate."
        )
    last, effect = looks[-1], looks[-1].finding.effect
    found = last.finding
    if effect and math.isfinite(effect.error) and not found.veto and (plan or not found.has_margin):
        null = null_value(plan.method_at(True).margin if plan else None, effect.is_ratio)
        z = -effect.benefit * (effect.coefficient - null) / effect.error
        if (toward(np.array(z), found.alternative) >= last.look.bound) != found.rejected:
            notes.append(
                f"The {'repeated' if plan else 'second'} interval and the test disagree, since "
                "they use different statistics. The test decides."
            )
    return notes


def repeated_level(taken: TakenLook) -> float:
    """That of the ordinary interval which is as wide as the repeated one."""
    return math.erf(taken.look.bound / math.sqrt(2))


def level_text(level: float) -> str:
    """A boundary's level of confidence, with the digits that tell it from 100%."""
    if level > 0.999999:
        return ">99.9999%"
    return f"{100 * level:.{max(2, 1 - math.floor(math.log10(100 - 100 * level)))}f}%"


def ordinary_cell(taken: TakenLook, decimals: int, level: float = ORDINARY) -> str:
    """A look's estimate, with an interval that does not allow for the looks."""
    effect = taken.finding.effect
    return effect_cell(effect.within(level), decimals) if effect else NOT_ESTIMABLE


def repeated_cell(taken: TakenLook, decimals: int) -> str:
    """The same with the interval that its bound demands."""
    return _cell(taken, repeated_interval(taken), decimals)


def estimates_table(
    plan: GroupSequential | None, looks: Sequence[TakenLook], decimals: int, is_alone: bool = True
) -> Table:
    """The last look's effect, with each kind of interval. In a graph none is median-unbiased."""
    last, notes = looks[-1], ["The ordinary interval does not allow for the looks."]
    rows = {"Ordinary": [percent(ORDINARY), ordinary_cell(last, decimals)]}
    if math.isfinite(last.look.bound):
        name = "Repeated" if plan else "At the boundary's level"
        rows[name] = [level_text(repeated_level(last)), repeated_cell(last, decimals)]
        notes.append("The next is the ordinary interval at the level of this look's bound.")
    if not last.arms:
        notes.append("The hazard ratio is approximate: it is worked out from z and the events.")
    if plan and is_alone and last.ends_trial:
        unbiased = estimates(plan, looks).loc["median unbiased"].to_numpy()
        rows["Median unbiased"] = [percent(interval_level(plan)), _cell(last, unbiased, decimals)]
        notes.append(why_no_unbiased_estimate(plan, looks))
    notes += interval_notes(plan, looks)
    cells = pd.DataFrame(rows, ["Level", "Estimate (CI)"]).T
    return Table(effect_heading(last), cells, [" ".join(filter(None, notes))])


def method_paragraphs(
    plan: GroupSequential, looks: Sequence[TakenLook], final_events: int
) -> list[Block]:
    """How the bounds and estimates were found."""
    side = side_words(plan.alternative, plan.method_at(True).is_non_inferiority)
    sentences = [
        f"The plan is {plan_title(plan, time_of(looks))}, at alpha = {plan.alpha:g} "
        f"({side}), with {spending_words(plan.spending)} and "
        f"{final_events} events planned. The final look spends all the alpha that is left."
    ]
    if follows_time(plan.spending) and looks:
        times = (last_spending_time(looks[: n + 1], final_events) for n in range(len(looks)))
        sentences.append(f"Spending time by look: {', '.join(f'{t:.3g}' for t in times)}.")
    methods = plan.method_at(False), plan.method_at(True)
    sentences += dict.fromkeys(text for method in methods for text in method.description)
    sentences.append(BOUND_METHODS)
    if not plan.method_at(True).estimand:
        sentences.append("The hazard ratio is Cox's, stratified and adjusted as the test is.")
    if plan.futility_hr is not None:
        sentences.append(
            "Futility limits are set against exp(log-rank score / variance), and are not binding."
        )
    if looks and looks[-1].ends_trial:
        sentences.append(
            "The stage-wise p and the median-unbiased estimate count as more extreme any trial "
            "that would have stopped sooner, or at the same look with stronger evidence."
        )
    return paragraphs([" ".join(sentences)])
