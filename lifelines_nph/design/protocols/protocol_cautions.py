"""The reasons to doubt a protocol that can be seen without simulating it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...sequential.alpha_rule import alpha_used_up
from ...sequential.placing import FAR_FROM_PLAN, is_listed
from ...sequential.spending import follows_time
from ...utils.cautions import Caution, shared_cautions
from ...utils.time_words import TimeWords, figures
from ..simulations.planned_tests import setting_cautions
from ..trials.trial import extrapolations
from .planned_hypothesis import PlannedHypothesis
from .protocol_run import ProtocolRun

if TYPE_CHECKING:
    from .protocol import Protocol

_ONE_RESPONSE_TEST = Caution(
    "It spends its alpha over several looks, but its power is that of a single test at the first "
    "look, with all of that alpha. So the power is approximate, for it and for any hypothesis to "
    "which it passes alpha.",
    "To simulate just what will be done, test it once, without spending.",
)


def design_cautions(protocol: "Protocol", run: ProtocolRun, time: TimeWords) -> list[Caution]:
    """Warn where the curves, the graph's plans and the looks do not go together."""
    found = [
        (str(name), caution)
        for name, trial in protocol.endpoints.items()
        for caution in extrapolations(trial, run.dates[-1], time)
    ]
    for name, own in run.planned.items():
        cautions = (
            *setting_cautions(own.test),
            *_of_the_final_look(own),
            *_of_listed_interims(own),
            *_of_alpha_used_up(own, run.flow.levels(name)),
        )
        found += [(name, caution) for caution in cautions]
    hypotheses = protocol.graph.hypotheses
    found += [(name, _ONE_RESPONSE_TEST) for name in run.responses if hypotheses[name].spending]
    return [*shared_cautions(found), *_of_idle_looks(run), *accrual_cautions(run)]


def accrual_cautions(run: ProtocolRun) -> list[Caution]:
    """Warn of patients who come too late to count."""
    patients = run.model.patients
    enrolled = math.ceil(patients.n * patients.accrual.at(run.dates[-1]) - 1e-6)
    if enrolled >= patients.n:
        return []
    fact = (
        f"The last look is expected before accrual ends, with only {enrolled:,} of the "
        f"{patients.n:,} patients."
    )
    return [Caution(fact, "Look later, or enrol faster.")]


def _of_idle_looks(run: ProtocolRun) -> Iterator[Caution]:
    busy = {look for own in run.planned.values() for look in own.course.looks}
    for look in sorted(set(range(bool(run.responses), len(run.looks))) - busy):
        fact = (
            f"Look {look + 1} is expected to test nothing: each hypothesis is skipped, is not yet "
            "due, or has had its final look."
        )
        yield Caution(fact, "Leave it out, or change the hypotheses' final_events.")


def _of_the_final_look(own: PlannedHypothesis) -> Iterator[Caution]:
    last = own.course.looks[-1]
    if own.final_events and own.events[last] < (1 - FAR_FROM_PLAN) * own.final_events:
        fact = (
            f"Its final look, look {last + 1}, expects only {own.events[last]:.0f} of its "
            f"{own.final_events} planned events."
        )
        yield Caution(fact, "Lower its final_events, or look later.")
    if last < (named := own.must_end.index(True)) < len(own.must_end) - 1:
        fact = (
            f"Look {named + 1} is named as its final one, but it is expected to reach its "
            f"{own.final_events} planned events at look {last + 1}, which is then final."
        )
        yield Caution(fact, f"Give it final_events={math.ceil(own.events[named] - 1e-3)}.")


def _of_listed_interims(own: PlannedHypothesis) -> Iterator[Caution]:
    if not (own.plan and is_listed(own.plan)):
        return
    *interims, last = own.course.looks
    if own.plan.interim_times is None:
        setting, expected, whole = "interims", own.events[interims] / own.final_events, 1
    else:
        setting, expected, whole = "interim_times", own.dates[interims], own.dates[last]
    stated = own.plan.schedule
    if len(expected) == len(stated) and np.allclose(expected, stated, 0, FAR_FROM_PLAN * whole):
        return
    fact = (
        "Its plan lists an alpha or a futility limit for each interim, but the looks are not "
        "expected near those interims. Each is taken as "
        f"{'the next in order' if own.plan.interim_times else 'the nearest'}."
    )
    values = ", ".join(map(figures, expected))
    remedy = f"Give the plan {setting}=[{values}], and list one value for each."
    yield Caution(fact, remedy if interims else "Add those looks, or give it a plain test.")


def _of_alpha_used_up(own: PlannedHypothesis, levels: list[float]) -> Iterator[Caution]:
    if own.plan and not follows_time(own.plan.spending):
        for alpha in levels:
            interims = own.bounds(own.course, alpha)[:-1]
            yield from alpha_used_up([look.alpha_spent for look in interims], alpha)
