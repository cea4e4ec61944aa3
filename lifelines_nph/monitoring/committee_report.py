"""What a monitoring committee reads: the decision in words, and the evidence behind it."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..core.finding import decision_phrase
from ..core.method import Method, side_words
from ..curves.summaries import quantile
from ..distributions.p_values import toward
from ..estimation.margins import null_value
from ..inference.weighted_scores import weightings_of
from ..reporting import plots
from ..reporting.document import Block, Illustration, Table, Text, paragraphs
from ..reporting.survival_plot import plot_study
from ..reporting.text import format_p, interval, number, percent, plain
from ..sequential.group_sequential import GroupSequential, look_index
from ..sequential.spending import follows_time, spending_words
from ..tables.study import Study
from ..utils.aliases import Axes
from ..utils.exceptions import NoInformationError
from ..weightings import LOGRANK, Crossing
from .estimates import estimates, interval_level, repeated_interval, why_no_unbiased_estimate
from .schedule import last_spending_time
from .taken_look import TakenLook, benefit_sign

BOUND_METHODS = (
    "A look's bound comes from the covariance of the statistics seen at that and the earlier "
    "looks. The nominal p is the p-value, unadjusted for looks, that the bound stands for: the "
    "observed p must be at or below it. The sequential p is the least alpha at which the looks so "
    "far would have rejected. Repeated intervals hold at all looks together, whatever is decided."
)


def plan_title(plan: GroupSequential) -> str:
    """A plan's tests, for a sentence."""
    interim, final = (plan.method_at(is_final).title for is_final in (False, True))
    title = f"a group-sequential test by {final}"
    return title if interim == final else f"{title}, with {interim} at the interims"


def arm_names(taken: TakenLook) -> list[str]:
    """The control arm and the treatment arm, for a sentence."""
    named = [arm if arm.endswith(("'", '"')) else f"arm {arm}" for arm in taken.arms]
    return named or ["control", "treatment"]


def look_methods(plan: GroupSequential, looks: Sequence[TakenLook]) -> list[Method]:
    """The test of each look."""
    return [plan.method_at(one.look.is_final) for one in looks]


def _is_z(method: Method) -> bool:
    """Whether its statistic takes either sign, unlike a largest |z|, an infimum or a χ²."""
    return method.statistic_name == "z"


def _has_crossing_weights(method: Method) -> bool:
    return any(isinstance(one, Crossing) for one in weightings_of(method))


def _signed_bounds(plan: GroupSequential, taken: TakenLook) -> list[float]:
    """The bounds with the statistic's own sign; NaN for a side that it cannot reach."""
    method, bound = plan.method_at(taken.look.is_final), taken.look.bound
    longer = benefit_sign(method) * bound
    both = [bound, -bound if _is_z(method) else math.nan]
    return {"longer": [longer], "shorter": [-longer]}.get(plan.alternative, both)


def bound_text(plan: GroupSequential, taken: TakenLook, decimals: int = 2) -> str:
    """A look's bound, with the statistic's own sign."""
    if not math.isfinite(taken.look.bound):
        return "none"
    if plan.is_one_sided or not _is_z(plan.method_at(taken.look.is_final)):
        return number(_signed_bounds(plan, taken)[0], decimals)
    return f"±{number(taken.look.bound, decimals)}"


def distinct_p(observed: float, needed: float) -> tuple[str, str]:
    """Two p-values, with enough digits to tell which is less."""
    write = format_p.for_boundaries([needed], [observed])
    return write(observed), write(needed)


def verdict(plan: GroupSequential, looks: Sequence[TakenLook], p: float) -> str:
    """The last look's decision in words, with its observed `p`."""
    last = looks[-1]
    is_reached = last.evidence >= last.look.bound
    sentences = [] if last.look.is_final else [f"The plan says: {last.decision}."]
    if last.ends_trial:
        method = plan.method_at(True)
        side = plan.alternative if method.margin is None else "two-sided"
        decision = decision_phrase(
            method.null_hypothesis, last.rejects, plan.alpha, "", side, method.is_non_inferiority
        )
        stagewise, sides = format_p(last.p_value), "one" if plan.is_one_sided else "two"
        sentences.append(f"The {decision}. The stage-wise p is {stagewise}, {sides}-sided.")
    if last.veto and is_reached:
        sentences.append(f"There is no rejection, because of {last.veto}.")
    opening = (
        f"At look {len(looks)}, with {last.events} events, the "
        f"{plan.method_at(last.look.is_final).title} statistic is {number(last.test_statistic, 2)}"
    )
    if math.isfinite(last.look.bound):
        sentences.append(
            "{}, which {} its bound of {}: p was {}, and had to be at most {}.".format(
                opening,
                "reaches" if is_reached else "does not reach",
                bound_text(plan, last),
                *distinct_p(p, last.nominal_p),
            )
        )
    else:
        sentences.append(f"{opening}, which does not reach a bound, as this look has none.")
    if last.decision == "stop for futility":
        sentences.append(
            f"The score's hazard ratio, {last.hazard_ratio:.2f}, is worse than the futility "
            f"limit of {last.futility_hr:.3g}. That limit is not binding: the trial may go on."
        )
    return " ".join(filter(None, [*sentences, last.leaning]))


def sign_note(methods: Sequence[Method], taken: TakenLook) -> str:
    """How to read the sign of each look's statistic."""
    tests = {method.title: method for method in methods}
    return " ".join(
        _sign_meaning(method, taken, "statistic" if len(tests) == 1 else f"{title} statistic")
        for title, method in tests.items()
    )


def _sign_meaning(method: Method, taken: TakenLook, name: str) -> str:
    control, treatment = arm_names(taken)
    sign = "negative" if benefit_sign(method) < 0 else "positive"
    if method.margin is not None:
        return (
            f"The {name} is measured from the margin of {method.margin:g}, and is {sign} where "
            f"the estimate lies on the side of it that means a longer time to event on {treatment}."
        )
    if not _is_z(method):
        return f"The sign of the {name} does not say which arm is ahead."
    if _has_crossing_weights(method):
        return "A statistic whose weights change sign favours neither arm."
    return f"A {sign} {name} means a longer time to event on {treatment} than on {control}."


def effect_name(taken: TakenLook) -> str:
    """What is estimated, and which way round."""
    control, treatment = arm_names(taken)
    name, is_ratio = (
        (taken.effect.name, taken.effect.is_ratio) if taken.effect else ("Effect", True)
    )
    return f"{name}, {treatment} {'over' if is_ratio else 'less'} {control}"


def arms_table(taken: TakenLook, study: Study | None, caption: str) -> list[Block]:
    """Patients and events by arm, with the medians if the look's data are at hand."""
    if not taken.arm_counts:
        return []
    roles = zip(taken.arms, ("control", "treatment"), strict=True)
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
        "Statistic": [number(one.test_statistic, decimals) for one in looks],
        **columns,
    }
    return pd.DataFrame(cells, look_index(len(looks)).rename("Look"))


def p_columns(observed: Sequence[float], looks: Sequence[TakenLook]) -> dict[str, list[str]]:
    """Each look's p beside the p that it had to beat."""
    pairs = [distinct_p(p, one.nominal_p) for p, one in zip(observed, looks, strict=True)]
    return {
        "Observed p": [pair[0] for pair in pairs],
        "Nominal p": [
            pair[1] if one.nominal_p else "-" for pair, one in zip(pairs, looks, strict=True)
        ],
    }


def interval_column(looks: Sequence[TakenLook], decimals: int) -> dict[str, list[str]]:
    """Each look's estimate with its repeated interval."""
    cells = [
        interval(values, decimals) if math.isfinite(one.look.bound) else number(values[0], decimals)
        for one, values in zip(looks, map(repeated_interval, looks), strict=True)
    ]
    return {"Estimate (repeated CI)": cells}


def futility_note(looks: Sequence[TakenLook]) -> str:
    """The last look's futility limit, beside what it is set against."""
    last = looks[-1]
    if last.futility_hr is None:
        return ""
    return (
        f"At this look the futility limit on the hazard ratio is {last.futility_hr:.3g}, and the "
        f"log-rank score's ratio is {last.hazard_ratio:.3g}."
    )


def interval_notes(plan: GroupSequential, looks: Sequence[TakenLook]) -> list[str]:
    """What the repeated intervals cannot be trusted for."""
    notes = []
    methods = plan.method_at(False), plan.method_at(True)
    if not all(one.gives_effect or LOGRANK[0] in weightings_of(one) for one in methods):
        notes.append(
            "The bounds are not those of the hazard ratio's own statistic, so its repeated "
            "interval is approximate."
        )
    last = looks[-1]
    if last.effect and math.isfinite(last.effect.error) and not last.veto:
        null = null_value(plan.method_at(True).margin, last.effect.is_ratio)
        z = -last.effect.benefit * (last.effect.coefficient - null) / last.effect.error
        if (toward(np.array(z), plan.alternative) >= last.look.bound) != last.rejects:
            notes.append(
                "The repeated interval and the test disagree, since they use different statistics. "
                "The test decides."
            )
    return notes


def estimates_table(plan: GroupSequential, looks: Sequence[TakenLook], decimals: int) -> Table:
    """The last look's effect, with each kind of interval."""
    rows, last = estimates(plan, looks), looks[-1]
    column = f"Estimate ({percent(interval_level(plan))} CI)"
    cells = pd.DataFrame(
        {column: [interval(row, decimals) for row in rows.to_numpy()]}, rows.index.str.capitalize()
    )
    notes = ["The ordinary interval does not allow for the looks."]
    if (level := 100 * math.erf(last.look.bound / math.sqrt(2))) < 99.9999:
        digits = max(2, 1 - math.floor(math.log10(100 - level)))
        notes.append(f"The repeated one is the ordinary interval at {level:.{digits}f}%.")
    if not last.arms:
        notes.append("The hazard ratio is approximate: it is worked out from z and the events.")
    notes += interval_notes(plan, looks)
    if last.ends_trial:
        notes.append(why_no_unbiased_estimate(plan, looks))
    return Table(effect_name(last), cells, [" ".join(filter(None, notes))])


def method_paragraphs(
    plan: GroupSequential, looks: Sequence[TakenLook], final_events: int
) -> list[Block]:
    """How the bounds and estimates were found."""
    side = side_words(plan.alternative, plan.method_at(True).is_non_inferiority)
    sentences = [
        f"The plan is {plan_title(plan)}, at alpha = {plan.alpha:g} "
        f"({side}), with {spending_words(plan.spending)} and "
        f"{final_events} events planned. The final look spends all the alpha that is left."
    ]
    if follows_time(plan.spending) and looks:
        times = (last_spending_time(looks[: n + 1], final_events) for n in range(len(looks)))
        sentences.append(f"Spending time by look: {', '.join(f'{t:.3g}' for t in times)}.")
    sentences.append(BOUND_METHODS)
    if not plan.method_at(True).gives_effect:
        sentences.append("The hazard ratio is Cox's, stratified and adjusted as the test is.")
    if plan.futility_hr is not None:
        sentences.append(
            "Futility limits are set against exp(log-rank score / variance), and are not binding."
        )
    if looks and looks[-1].ends_trial:
        sentences.append(
            "The stage-wise p and the median-unbiased estimate count as more extreme any trial "
            "that would have stopped sooner, or at the same look with a larger statistic."
        )
    return paragraphs([" ".join(sentences)])


def plot_looks(
    ax: Axes | None, plan: GroupSequential, looks: Sequence[TakenLook], final_events: int
) -> Axes:
    """Draw each look's statistic against its bounds, with the statistic's own sign."""
    last, events = looks[-1], np.array([one.events for one in looks])
    title = f"Look {len(looks)}: {last.decision}"
    if last.veto and last.evidence >= last.look.bound:  # the path alone looks like a rejection
        title += f", because of {last.veto}"
    ax = plots.axes(ax, "Events", "Statistic", title)
    statistics = np.array([one.test_statistic for one in looks])
    bounds = np.array([_signed_bounds(plan, one) for one in looks])
    has_bound = np.isfinite(bounds[:, 0])
    for side in bounds[has_bound].T:
        ax.plot(events[has_bound], side, "s--", color=plots.COLOURS[1])
        ax.fill_between(
            events[has_bound], side, 100 * side, color=plots.COLOURS[1], alpha=0.1, lw=0
        )
    (path,) = ax.plot(events, statistics, "o-", color=plots.COLOURS[0])
    end = ax.axvline(final_events, color=plots.GREY, linestyle=":")
    ax.axhline(0, color="black", linewidth=0.6)
    shown = np.concatenate([statistics, bounds[has_bound].ravel(), [-0.5, 0.5]])
    ax.set_xlim(0, 1.1 * max(final_events, events.max()))
    ax.set_ylim(np.nanmin(shown) - 0.6, np.nanmax(shown) + 0.6)
    methods = look_methods(plan, looks)
    if all(_is_z(method) and not _has_crossing_weights(method) for method in methods):
        _name_sides(ax, methods[-1], last)
    plots.legend(ax, [("Bound", ax.lines[0]), ("Observed", path), ("Planned final events", end)])
    return ax


def _name_sides(ax: Axes, method: Method, taken: TakenLook) -> None:
    control, treatment = arm_names(taken)
    names = [f"Longer time to event on {treatment}", f"Longer time to event on {control}"]
    if method.margin is not None:
        names = [f"{side} on {treatment} than at the margin" for side in ("Longer", "Shorter")]
    for name, sign in zip(names, (benefit_sign(method), -benefit_sign(method)), strict=True):
        arrow, edge = ("↑", "bottom") if sign > 0 else ("↓", "top")
        ax.annotate(
            f"{arrow} {plain(name)}",
            (0, 0),
            (4, 3 * sign),
            textcoords="offset points",
            va=edge,
            fontsize="small",
        )
