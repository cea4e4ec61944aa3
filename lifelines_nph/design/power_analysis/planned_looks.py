"""When a plan's looks are expected in a trial, and their bounds."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...samples.arrays import Array
from ...samples.sample import Sample
from ...sequential.group_sequential import GroupSequential, alpha_rule
from ...sequential.looks import Look
from ...utils.exceptions import NoInformationError
from ..trials.expected_table import with_counts
from ..trials.trial_model import TrialModel
from .analytic_power import MAGNIFICATION, magnified
from .horizon_risk import how_to_wait

_LOOK_BINS = 6000


class Timing(NamedTuple):
    """Each look's expected date, patients and events, the final look last."""

    time: Array
    patients: Array
    events: Array


def expected_timing(
    plan: GroupSequential, model: TrialModel, targets: Array | None = None
) -> Timing:
    """Interims fall at their times, or at their shares of the final events or given `targets`."""
    end = model.expected_study_time()
    planned = model.target_events or model.expected_events(end).sum()
    final = model.expected_events(end).sum() if model.waits else planned
    if plan.interim_times is not None:
        dates = plan.schedule
        events = [model.expected_events(min(date, end)).sum() for date in dates]
    else:
        if targets is None:
            targets = np.array(plan.schedule) * planned
            targets = np.ceil(targets - 1e-9) if model.target_events else targets
        events = np.minimum(targets, final).tolist()
        dates = [model.date_of(count, end) for count in events]
    time = np.minimum([*dates, end], end)
    return Timing(time, model.n * model.accrual.at(time), np.array([*events, final], dtype=float))


def look_data(model: TrialModel, date: float, stratified: bool) -> Sample:
    """The magnified expected data, in bins so fine that their ties do not move a bound."""
    return magnified(model.expected_sample(date, _LOOK_BINS, stratified))


def _without_effect(expected: Sample, share_treated: float) -> Sample:
    """The same events and censorings, magnified, and shared between the arms as allocated."""
    by_arm = expected.counts.reshape(-1, 2, 2 * _LOOK_BINS + 1)
    shared = by_arm.sum(axis=1, keepdims=True) * [[1 - share_treated], [share_treated]]
    return with_counts(expected, MAGNIFICATION * shared.reshape(1, -1))


def expected_look(
    plan: GroupSequential,
    model: TrialModel,
    date: float,
    is_final: bool,
    which: str,
    stratified: bool,
    adjusted: bool = False,
) -> Look:
    """A look's information under no effect. `which` names it, if it cannot be analysed."""
    if date <= (needed := plan.least_follow_up(is_final)):
        remedy = "Look later, or choose an earlier horizon or t_star."
        if is_final and needed == plan.method_at(True).horizon:
            remedy = how_to_wait(model, needed, stratified)
        raise NoInformationError(
            f"{which} comes before any patient is followed to time {needed:g}, which the test "
            f"needs. {remedy}"
        )
    expected, looks = (
        model.expected_sample(date, _LOOK_BINS, stratified, adjusted),
        plan.look_model(),
    )
    look = looks.record(_without_effect(expected, model.share_treated), is_final, MAGNIFICATION)
    if not looks.is_informed(look):
        raise NoInformationError(f"{which} has no events that its test weights.")
    return look


@dataclass(frozen=True, eq=False)
class PlannedLooks:
    """A plan's looks in one trial, with bounds that hold the level at its expected events."""

    plan: GroupSequential
    timing: Timing
    looks: list[Look]
    final_events: float  # by which alpha is spent; a minimum follow-up can bring more

    @classmethod
    def of(
        cls, plan: GroupSequential, model: TrialModel, stratified: bool, adjusted: bool = False
    ) -> Self:
        """Place the looks, and refuse any that could not be analysed."""
        timing, rule = expected_timing(plan, model), alpha_rule(plan)
        looks: list[Look] = []
        final_events = model.target_events or timing.events[-1]
        for place, (date, _, events) in enumerate(zip(*timing, strict=True)):
            is_final = place == len(plan.schedule)
            which = f"Look {place + 1}, expected at time {date:.3g},"
            if not is_final and date >= timing.time[-1]:
                raise NoInformationError(f"{which} is not before the final analysis.")
            if not is_final and model.waits and events > final_events:
                raise NoInformationError(
                    f"{which} comes after the target of {final_events} events, when no alpha is "
                    "left. Look earlier, or raise events."
                )
            look = expected_look(plan, model, date, is_final, which, stratified, adjusted)
            looks.append(rule.bounded(looks, look, events / final_events, place))
        return cls(plan, timing, looks, final_events)

    @property
    def bounds(self) -> Array:
        """Each look's bound."""
        return np.array([look.bound for look in self.looks])
