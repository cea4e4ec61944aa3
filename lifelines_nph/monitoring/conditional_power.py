"""The chance of success from here on, under stated assumptions."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from ..core.support import Feature
from ..design.power_analysis.analytic_power import MAGNIFICATION
from ..design.power_analysis.planned_looks import expected_timing, look_data
from ..design.trials.arguments import require_trial
from ..design.trials.trial import Trial, model_of, warn_if_extrapolated
from ..design.trials.trial_model import TrialModel
from ..reporting.text import chance_text
from ..sequential.group_sequential import GroupSequential, alpha_rule
from ..sequential.looks import Look
from ..tables.columns import as_list
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError, warn
from ..utils.time_words import figures
from .continuity import is_other_allocation
from .taken_look import TakenLook

_TOO_SOON = 0.05  # a planned interim within this share of the events is taken to be the last look
_OTHER_UNIT = 4
_EXTREME_RATIO, _MOST_WITH_EVENTS = 50, 0.85  # limits that keep a stand-in trial ordinary


def conditional_power(
    plan: GroupSequential, final_events: int, taken: Sequence[TakenLook], trial: Trial
) -> float:
    """Add to the last look what `trial` expects between that many events and each later look."""
    require_trial(trial)
    _require_events_ahead(final_events, taken)
    if trial.n < final_events:
        raise ValueError(f"The trial has {trial.n} patients, too few for {final_events} events.")
    stratified = bool(taken and taken[-1].strata) and len(trial.subgroups or ()) > 1
    model = model_of(trial.replace(events=final_events))
    end = expected_timing(plan, model).time[-1]
    warn_if_extrapolated(trial, end)
    warn(*_other_end(trial, final_events))
    if taken:
        if is_other_allocation(taken[-1], trial.allocation):
            fact = (
                f"The trial that is assumed has {trial.allocation:.3g} treated patients for each "
                f"control, and the last look {taken[-1].allocation:.3g}."
            )
            warn(Caution(fact, "Give the trial the real allocation."))
        _check_unit(taken[-1].follow_up, model.date_of(taken[-1].events, end))
    return _power_under(plan, final_events, taken, model, stratified)


def _power_under(
    plan: GroupSequential,
    final_events: int,
    taken: Sequence[TakenLook],
    model: TrialModel,
    stratified: bool = False,
) -> float:
    timing, look_model = expected_timing(plan, model), plan.look_model()

    def expected(date: float, is_final: bool = False) -> Look:
        return look_model.record(look_data(model, date, stratified), is_final, MAGNIFICATION)

    if taken:
        date = model.date_of(taken[-1].events, timing.time[-1])
        if date <= plan.least_follow_up(False):
            raise NoInformationError(
                f"The trial expects {taken[-1].events} events by time {date:.3g}, before the "
                "test's horizon, so it does not describe the last look. Revise it."
            )
        now, then = taken[-1].look, expected(date)
    else:
        then = now = expected(1e-9 * timing.time[0])

    def look_at(place: int, is_final: bool) -> Look:
        return look_model.continued(now, then, expected(timing.time[place], is_final))

    return _chance_ahead(plan, final_events, taken, now, timing.events.tolist(), look_at)


def power_on_trend(plan: GroupSequential, final_events: int, taken: Sequence[TakenLook]) -> float:
    """Let the effect that the last look shows go on: its estimate, or else its hazard ratio."""
    if not taken:
        raise NoInformationError("There is no trend before the first look. Pass a Trial.")
    _require_events_ahead(final_events, taken)
    last = taken[-1]
    if _weighs_by_time(plan):
        return _power_under(plan, final_events, taken, model_of(_like_the_data(last, final_events)))
    counts = [*(share * final_events for share in as_list(plan.interims)), final_events]

    def look_at(place: int, is_final: bool) -> Look:
        growth = min(counts[place] / last.events, last.most_growth)
        score, information = growth * last.look.score, growth * last.look.information
        return Look(score, information, is_final, adjustment=last.look.adjustment)

    return _chance_ahead(plan, final_events, taken, last.look, counts, look_at)


def _weighs_by_time(plan: GroupSequential) -> bool:
    """Whether its information grows otherwise than the events, and it has no estimate to follow."""
    methods = plan.method_at(False), plan.method_at(True)
    return not all(one.estimand or Feature.COUNTS in one.supports for one in methods)


def _like_the_data(last: TakenLook, final_events: int) -> Trial:
    """A trial with constant hazards that has this look's patients, events and hazard ratio.

    It only says when the events to come will fall, and so what weight they will get. Enrolment is
    taken as even up to now, and goes on only if the final events need more patients.
    """
    ratio = last.cox_ratio if 0 < last.cox_ratio < math.inf else last.score_ratio
    ratio = float(np.clip(np.nan_to_num(ratio, nan=1), 1 / _EXTREME_RATIO, _EXTREME_RATIO))
    allocation = 1.0 if math.isnan(last.allocation) else last.allocation
    share = min(last.events / last.patients, _MOST_WITH_EVENTS)
    exposure = optimize.brentq(lambda x: 1 + math.expm1(-x) / x - share, 1e-9, 100)
    n = math.ceil(max(last.patients, final_events / _MOST_WITH_EVENTS))
    return Trial(
        n,
        exposure / last.follow_up / ratio ** (allocation / (1 + allocation)),
        ratio,
        allocation=allocation,
        accrual_time=last.follow_up * n / last.patients,
        events=final_events,
    )


def trend_sentence(plan: GroupSequential, final_events: int, taken: Sequence[TakenLook]) -> str:
    """`power_on_trend` for a committee, with what to bear in mind."""
    try:
        chance = chance_text(power_on_trend(plan, final_events, taken))
    except NoInformationError as error:
        return str(error)
    note = "A benefit that comes late would make the true chance higher, and late harm lower."
    if math.isfinite(taken[-1].most_growth):
        note = "That takes enrolment to be over, and follow-up to the horizon to be completed."
    elif not plan.method_at(True).grows_with_events:
        note = "That takes information to grow with the events, which is rough for this test."
    trend = "effect seen so far" if plan.method_at(True).estimand else "hazard ratio seen so far"
    goal = (
        "showing non-inferiority of"
        if plan.method_at(True).is_non_inferiority
        else "a rejection in favour of"
    )
    return (
        f"If the {trend} goes on, the chance of {goal} {taken[-1].finding.treatment} at a "
        f"later look (the conditional power) is {chance}. {note}"
    )


def _require_events_ahead(final_events: int, taken: Sequence[TakenLook]) -> None:
    if taken and taken[-1].events >= final_events:
        raise NoInformationError(
            f"There is no conditional power: the trial already has the {final_events} events "
            "planned, so how many its final look will have is not known."
        )


def _chance_ahead(
    plan: GroupSequential,
    final_events: int,
    taken: Sequence[TakenLook],
    now: Look,
    counts: Sequence[float],
    look_at: Callable[[int, bool], Look],
) -> float:
    """Take the planned looks, with these `counts` of events, that are still to come."""
    rule, looks = alpha_rule(plan), [one.look for one in taken]
    soonest = taken[-1].events + _TOO_SOON * final_events if taken else 0
    for place, events in enumerate(counts):
        is_final = place == len(counts) - 1
        if is_final or soonest < events < final_events:
            looks.append(
                rule.bounded(looks, look_at(place, is_final), events / final_events, place)
            )
    return float(np.clip(rule.model.chance_ahead(now, looks[len(taken) :]), 0, 1))


def _other_end(trial: Trial, final_events: int) -> list[Caution]:
    """Warn that the monitor's final events take the place of the trial's own end."""
    events = trial.events or trial.expected_events()
    if abs(events - final_events) <= (0 if trial.events else _TOO_SOON * final_events):
        return []
    fact = (
        f"The trial that is assumed ends at {events:.0f} events, but this chance is for a final "
        f"look at the {final_events} that the monitor plans."
    )
    return [Caution(fact, f"Pass trial.replace(events={final_events}) to say so.")]


def _check_unit(follow_up: float, date: float) -> None:
    if max(follow_up / date, date / follow_up) >= _OTHER_UNIT:
        fact = (
            f"The data have a follow-up of {figures(follow_up)}, where the trial expects "
            f"{figures(date)} at this many events."
        )
        warn(Caution(fact, "State the trial in the data's unit of time."))
