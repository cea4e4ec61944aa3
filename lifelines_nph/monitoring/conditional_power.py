"""The chance of success from here on, under stated assumptions."""

from collections.abc import Sequence

import numpy as np

from ..design.analytic_power import MAGNIFICATION
from ..design.planned_looks import expected_timing, look_data
from ..design.trial import Trial, model_of, uses_subgroups, warn_if_extrapolated
from ..exceptions import warn
from ..sequential.looks import Look, with_bound
from ..sequential.plan import GroupSequential
from .taken_look import TakenLook

_TOO_SOON = 0.05  # a planned interim within this share of the events is taken to be the last look
_OTHER_UNIT = 4


def conditional_power(
    plan: GroupSequential, final_events: int, taken: Sequence[TakenLook], trial: Trial
) -> float:
    """Add to the last look what `trial` expects between that many events and each later look."""
    uses_subgroups(trial, "strata", None)
    if trial.n < final_events:
        raise ValueError(f"The trial has {trial.n} patients, too few for {final_events} events.")
    stratified = bool(taken and taken[-1].strata) and len(trial.subgroups or ()) > 1
    model, look_model = model_of(trial.replace(events=final_events)), plan.look_model()
    timing = expected_timing(plan, model)
    warn_if_extrapolated(trial, timing.time[-1])

    def expected(date: float, is_final: bool = False) -> Look:
        return look_model.record(look_data(model, date, stratified), is_final, MAGNIFICATION)

    looks = [one.look for one in taken]
    if taken:
        date = model.date_of(taken[-1].events, timing.time[-1])
        _check_unit(taken[-1].follow_up, date)
        if date <= plan.least_follow_up(False):
            raise ValueError(
                f"The trial expects {taken[-1].events} events by time {date:.3g}, before the "
                "test's horizon, so it does not describe the last look. Revise it."
            )
        now, then = looks[-1], expected(date)
    else:
        then = now = expected(1e-9 * timing.time[0])
    soonest = taken[-1].events + _TOO_SOON * final_events if taken else 0
    for place, (date, _, events) in enumerate(zip(*timing, strict=True)):
        is_final = place == len(plan.schedule)
        if is_final or soonest < events < final_events:
            look = look_model.continued(now, then, expected(date, is_final))
            looks.append(
                with_bound(look_model, looks, look, plan.alpha_by(events / final_events, place))
            )
    return float(np.clip(look_model.chance_ahead(now, looks[len(taken) :]), 0, 1))


def _check_unit(follow_up: float, date: float) -> None:
    if not 1 / _OTHER_UNIT < follow_up / date < _OTHER_UNIT:
        warn(
            f"The data have a follow-up of {follow_up:g}, where the trial expects {date:.3g} at "
            "this many events. State the trial in the data's unit of time."
        )
