"""The chance of success from here on, under stated assumptions."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..design.power_analysis.analytic_power import MAGNIFICATION
from ..design.power_analysis.planned_looks import expected_timing, look_data
from ..design.trials.arguments import require_trial
from ..design.trials.trial import Trial, model_of, warn_if_extrapolated
from ..reporting.text import chance_text
from ..sequential.group_sequential import GroupSequential, alpha_rule
from ..sequential.looks import Look
from ..tables.columns import as_list
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError, warn
from ..utils.time_words import figures
from .taken_look import TakenLook

_TOO_SOON = 0.05  # a planned interim within this share of the events is taken to be the last look
_OTHER_UNIT = 4


def conditional_power(
    plan: GroupSequential, final_events: int, taken: Sequence[TakenLook], trial: Trial
) -> float:
    """Add to the last look what `trial` expects between that many events and each later look."""
    require_trial(trial)
    _require_events_ahead(final_events, taken)
    if trial.n < final_events:
        raise ValueError(f"The trial has {trial.n} patients, too few for {final_events} events.")
    stratified = bool(taken and taken[-1].strata) and len(trial.subgroups or ()) > 1
    model, look_model = model_of(trial.replace(events=final_events)), plan.look_model()
    timing = expected_timing(plan, model)
    warn_if_extrapolated(trial, timing.time[-1])

    def expected(date: float, is_final: bool = False) -> Look:
        return look_model.record(look_data(model, date, stratified), is_final, MAGNIFICATION)

    if taken:
        date = model.date_of(taken[-1].events, timing.time[-1])
        _check_unit(taken[-1].follow_up, date)
        if date <= plan.least_follow_up(False):
            raise ValueError(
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
    """Let the last look's scores and information grow in proportion to the events."""
    if not taken:
        raise NoInformationError("There is no trend before the first look. Pass a Trial.")
    _require_events_ahead(final_events, taken)
    last, look_model = taken[-1], plan.look_model()
    counts = [*(share * final_events for share in as_list(plan.interims)), final_events]

    def look_at(place: int, is_final: bool) -> Look:
        growth = min(counts[place] / last.events, last.most_growth)
        return look_model.grown(last.look, growth, is_final)

    return _chance_ahead(plan, final_events, taken, last.look, counts, look_at)


def trend_sentence(plan: GroupSequential, final_events: int, taken: Sequence[TakenLook]) -> str:
    """`power_on_trend` for a committee, with what to bear in mind."""
    try:
        chance = chance_text(power_on_trend(plan, final_events, taken))
    except NoInformationError as error:
        return str(error)
    note = "If the effect is delayed, the trend so far understates it, and so does this chance."
    if math.isfinite(taken[-1].most_growth):
        note = "That takes enrolment to be over, and follow-up to the horizon to be completed."
    elif not plan.method_at(True).grows_with_events:
        note = "That takes information to grow with the events, which is rough for this test."
    goal = (
        "showing non-inferiority of"
        if plan.method_at(True).is_non_inferiority
        else "a rejection in favour of"
    )
    return (
        f"If the present trend goes on, the chance of {goal} {taken[-1].finding.treatment} at a "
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


def _check_unit(follow_up: float, date: float) -> None:
    if max(follow_up / date, date / follow_up) >= _OTHER_UNIT:
        fact = (
            f"The data have a follow-up of {figures(follow_up)}, where the trial expects "
            f"{figures(date)} at this many events."
        )
        warn(Caution(fact, "State the trial in the data's unit of time."))
