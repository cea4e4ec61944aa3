"""A protocol's statistical section."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...reporting.document import (
    Block,
    Document,
    Facts,
    Illustration,
    Table,
    Text,
    paragraphs,
    warning_blocks,
)
from ...reporting.reportable import ReportOptions
from ...reporting.text import joined, number, whole_numbers
from ...sequential.spending import by_look, spending_words
from ...utils.time_words import TimeWords, figures
from ..documents.analysis_words import margin_sentences, plan_sentences
from ..documents.graph_words import graph_blocks
from ..documents.protocol_section import FIGURE_HEIGHT, appendix, bound_cells, power_text
from ..documents.trial_words import (
    allocation_words,
    capitalised,
    dropout_words,
    endpoint_words,
    patient_words,
)
from ..trials.trial_plot import plot_survival
from .joint_model import model_to, until
from .look import look_words
from .planned_hypothesis import PlannedHypothesis
from .protocol_cautions import design_cautions
from .protocol_run import ProtocolRun
from .protocol_simulation import POWER, ProtocolSimulation

if TYPE_CHECKING:
    from .protocol import Protocol

_BOUNDS = (
    "These are the bounds of the expected events. The real ones follow from the events that are "
    "seen, by the same rule. The information fraction is the share of the planned final events. "
    "The bound is the size that the statistic must reach, and the boundary (p) is that bound as an "
    "ordinary p-value, on the side of the tests: the observed p must be at or below it. "
    "Any hazard ratio at the bound is approximate, and does not decide."
)
_SIDE_OF_BENEFIT = " It is that on the side of benefit."


def protocol_document(
    result: ProtocolSimulation, decimals: int, options: ReportOptions
) -> Document:
    """For a simulation of the protocol."""
    protocol, time = result.protocol, TimeWords(options.get("unit"))
    run = protocol._run  # noqa: SLF001
    cautions = [*design_cautions(protocol, run, time), *result.warnings_]
    tests = {name: own.test for name, own in run.planned.items()}
    blocks = [
        Text(_opening(result, run, time)),
        *warning_blocks(cautions),
        Text("Assumptions", "heading"),
        *_assumptions(protocol, run, time),
        Text("Hypotheses and multiplicity", "heading"),
        *paragraphs(_hypothesis_words(protocol, run, name, time) for name in run.flow.names),
        *graph_blocks(protocol.graph),
        Text("Schedule", "heading"),
        *_schedule(result, run, time, decimals),
        Text("Bounds", "heading"),
        Text(_BOUNDS + _SIDE_OF_BENEFIT * (run.flow.alternative == "two-sided")),
        *_bounds(protocol, run, decimals),
        Text("Power", "heading"),
        _power(result),
        *appendix(tests),
    ]
    return Document("Sample size, multiplicity and interim analyses", blocks)


def _opening(result: ProtocolSimulation, run: ProtocolRun, time: TimeWords) -> str:
    trial, power = next(iter(result.protocol.endpoints.values())), result.summary["power"]
    n_looks, names = len(run.looks), run.flow.names
    each = joined([f"{power_text(power[name])} for {name}" for name in names])
    together = (
        f" The chance of showing at least one is {power_text(power['any'])}, and that of showing "
        f"{'both' if len(names) == 2 else 'all'} is {power_text(power['all'])}."
    )
    looks = f"{n_looks} looks, the last" if n_looks > 1 else "one look,"
    return (
        f"The trial randomises {trial.n:,} patients, {allocation_words(trial.allocation)} to "
        f"treatment and control. It has {looks} expected {time.of(run.dates[-1])} after accrual "
        f"starts. Under the assumptions below, its power is {each}.{together * (len(names) > 1)}"
    )


def _assumptions(protocol: "Protocol", run: ProtocolRun, time: TimeWords) -> list[Block]:
    first = next(iter(protocol.endpoints.values()))
    end = max(run.dates[-1], run.model.patients.accrual_end)
    shared = patient_words(first, time) | {"Loss to follow-up": dropout_words(first, time)}
    blocks: list[Block] = [Facts(capitalised(shared))]
    for name, trial in protocol.endpoints.items():
        blocks.append(Facts(capitalised(endpoint_words(until(trial, end), time)), str(name)))
    blocks += paragraphs([_dependence(protocol)])
    for name, trial in protocol.endpoints.items():
        draw = partial(plot_survival, model=model_to(trial, end), time=time)
        blocks.append(Illustration(draw, f"The assumed curves of {name}.", FIGURE_HEIGHT))
    return blocks


def _dependence(protocol: "Protocol") -> str:
    within, share = protocol.within or {}, protocol.death_share
    sentences = []
    for inner, outer in within.items():
        extent = "As many" if share is None else f"{figures(100 * share)}%"
        allowed = " as the curves allow" if share is None else ", so far as the curves allow,"
        sentences.append(
            f"An event of {outer} is also one of {inner}, and an illness-death model keeps both "
            f"curves exactly. {extent} of the events of {inner}{allowed} are events of {outer}."
        )
    if len(protocol.endpoints) > len(within) + 1:
        which = "Other endpoints" if within else "The endpoints"
        sentences.append(f"{which} are taken as independent, given the arm and any subgroup.")
    return " ".join(sentences)


def _hypothesis_words(protocol: "Protocol", run: ProtocolRun, name: str, time: TimeWords) -> str:
    if name in run.responses:
        control, treated = (f"{figures(100 * rate)}%" for rate in run.responses[name])
        return (
            f"{name} compares rates of response, assumed to be {control} on control and {treated} "
            "on treatment, and independent of the other endpoints. A higher rate is the benefit. "
            "Its power is that of one test at the first look, by the pooled z of two proportions, "
            "in all who are then enrolled."
        )
    own, (endpoint, marks) = run.planned[name], run.rows[name]
    population, method, is_stratified = "all patients", own.method_at(True), own.stratified
    if marks is not None:
        groups = np.array([*map(str, protocol.endpoints[endpoint].subgroups or ())])[marks]
        population = f"patients with {protocol.subgroup_col} = {' or '.join(groups)}"
        is_stratified &= len(groups) > 1
    strata = f", stratified by {protocol.subgroup_col}" * is_stratified
    purpose = ", for non-inferiority" * method.is_non_inferiority
    opening = (
        f"{name} is the endpoint {endpoint} in {population}. The arms are compared by "
        f"{method.in_protocol(time)}{strata}{purpose}."
    )
    return " ".join([opening, *margin_sentences(method, time), *_testing_sentences(own, time)])


def _testing_sentences(own: PlannedHypothesis, time: TimeWords) -> list[str]:
    plan, looks = own.plan, joined([str(look + 1) for look in own.course.looks])
    if plan is None:
        due = (
            f"the first look with {own.final_events:,} events, or else " if own.final_events else ""
        )
        return [f"It is tested once, at {due}its final look: as expected, look {looks}."]
    sentences = [
        f"It has {spending_words(plan.spending)}, over {own.final_events:,} planned events, "
        f"and is expected to be tested at {'looks' if own.course.looks[1:] else 'look'} {looks}."
    ]
    if by_look(plan.spending) is not None or callable(plan.spending):
        sentences.append(
            f"That spending is stated for an alpha of {plan.alpha:g}, and is scaled to the alpha "
            "that it holds."
        )
    return sentences + plan_sentences(plan, own.futility_limits(), time)


def _schedule(
    result: ProtocolSimulation, run: ProtocolRun, time: TimeWords, decimals: int
) -> list[Block]:
    sentences = []
    for number_, (look, missed) in enumerate(
        zip(run.looks, result.times["missed target"], strict=True), 1
    ):
        sentences.append(f"Look {number_} falls {look_words(look, time)}.")
        sentences += [f"It does not test {joined(look.skip)}."] if look.skip else []
        sentences += [f"It is the final look for {joined(look.final)}."] if look.final else []
        if look.latest is not None and missed >= 0.005:
            sentences.append(f"In {missed:.0%} of trials that time comes before its events.")
    summary = whole_numbers(result.protocol.summary, "events")
    date = partial(number, decimals=max(decimals - 1, 0))
    enrolled = pd.DataFrame({"n": run.model.patients.n * run.model.patients.accrual.at(run.dates)})
    rows = {
        time.label("Expected time"): [*map(date, run.dates)],
        "90% of trials fall between": [
            f"{date(low)} and {date(high)}" if low < high else "-"
            for low, high in result.times[["5%", "95%"]].to_numpy()
        ],
        "Patients enrolled": [f"{n:,}" for n in whole_numbers(enrolled, "n")["n"]],
    }
    for name in run.planned:
        own = summary.xs(name, level="hypothesis")
        rows[f"{name}: events"] = [f"{n:,}" for n in own["events"]]
        rows[f"{name}: average hazard ratio"] = [
            number(x, decimals) for x in own["average hazard ratio"]
        ]
    note = (
        "Times are from the start of accrual, and counts are rounded up. The average hazard ratio "
        "is the geometric mean of the assumed ratio over the events expected by then."
    )
    cells = pd.DataFrame(rows, _look_names(result.times.index)).T
    return [Text(" ".join(sentences)), Table("The looks", cells, [note])]


def _look_names(numbers: pd.Index) -> list[str]:
    return [f"Look {look}" for look in numbers]


def _bounds(protocol: "Protocol", run: ProtocolRun, decimals: int) -> list[Block]:
    blocks: list[Block] = []
    for name in run.flow.names:
        levels, first = run.flow.levels(name), run.flow.alpha(name)
        amounts = " or ".join(f"{alpha:g}" for alpha in levels)
        if not levels:
            blocks.append(Text(f"No alpha can reach {name}, so it cannot be rejected."))
        elif spending := protocol.graph.hypotheses[name].spending:
            rule = (
                f"{name} has {spending_words(spending)}. Its bounds follow from each look's share "
                f"of its final information, and from the alpha that it holds: {amounts}."
            )
            blocks.append(Text(rule))
        elif (own := run.planned.get(name)) is None or own.plan is None:
            blocks.append(
                Text(f"{name} is rejected if its p is at most the alpha that it holds: {amounts}.")
            )
        else:
            blocks.append(_bounds_table(protocol, own, levels, first, decimals))
    return blocks


def _bounds_table(
    protocol: "Protocol", own: PlannedHypothesis, levels: list[float], first: float, decimals: int
) -> Table:
    allocation = next(iter(protocol.endpoints.values())).allocation
    rows: dict[str, list[str]] = {}
    for alpha in levels:
        table = own.table(alpha, allocation)
        rows |= bound_cells(table[["events", "information fraction"]], decimals)
        cells = bound_cells(table[["alpha spent", "bound", "nominal p", "HR at bound"]], decimals)
        rows |= {
            f"At alpha = {alpha:g}: {name[0].lower()}{name[1:]}": x for name, x in cells.items()
        }
    start = f"It starts with {first:g}." if first else "It starts with no alpha, and so no bound."
    note = start + " Any other alpha applies once rejections have passed it that much." * (
        levels != [first]
    )
    return Table(
        f"The bounds of {own.name}", pd.DataFrame(rows, _look_names(table.index)).T, [note]
    )


def _power(result: ProtocolSimulation) -> Table:
    cells = result.by_look.iloc[:, :-1].map(power_text).add_prefix("By look ")
    cells = cells.reindex(result.summary.index, fill_value="")
    cells["In the end"] = result.summary["power"].map(power_text)
    cells["Standard error"] = result.summary["se(power)"].map("{:.2%}".format)
    if len(result.by_look) == 1:
        cells = cells.iloc[:1]
    cells = cells.rename(index={"any": "At least one", "all": "All"}).rename_axis("Hypothesis")
    source = f"It is from {result.n_trials:,} simulated trials, with seed {result.seed}."
    return Table("The cumulative power", cells, [f"{POWER} {source}"])
