"""The signs in a trial's table that any forecast from it will mislead."""

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..tables.columns import rows_with
from ..utils.cautions import Caution
from .blinded import BlindedTrial
from .lag import Choice

_FEW_EVENTS = 20
_LONG_AGO = 183  # days
_PAUSE, _MANY_MISSED = 60, 10  # days, and patients
_MANY_UNSEEN = 0.15  # of the censored patients; fewer move the date by much less than its interval
_HEAP, _NEAR_THE_LONGEST = 5, 0.9  # patients, and a share of that time
_OVERRUN = 1.25  # times the longest follow-up allowed: more than a late last visit


def data_cautions(
    trial: BlindedTrial, choice: Choice, duration: pd.Series, times: Array, has_lost_col: bool
) -> list[Caution]:
    """All of them. `times` are in the unit of the column `duration`."""
    # Each of these upsets the checks after it, so only the first that applies is given.
    of_follow_up = (
        _overrun(trial, duration)
        or _fixed_length(trial, times)
        or _unseen(trial, duration, has_lost_col)
        or choice.cautions(trial)
    )
    return [*_few_events(trial), *_paused(trial), *of_follow_up]


def _few_events(trial: BlindedTrial) -> list[Caution]:
    fact = (
        f"The forecast rests on fewer than {_FEW_EVENTS} events ({trial.n_events}). Such "
        "forecasts typically miss by about half of the time left."
    )
    return [Caution(fact)] if trial.n_events < _FEW_EVENTS else []


def _paused(trial: BlindedTrial) -> list[Caution]:
    # At the pace so far, a gap this long would have held more patients than chance explains.
    gap, accrued = -trial.start.max(), np.ptp(trial.start)
    if not (trial.n_to_enrol and gap > _PAUSE and gap * len(trial.start) > _MANY_MISSED * accrued):
        return []
    fact = (
        f"Nobody has enrolled in the {trial.clock.span(gap)} before the cut, yet the "
        f"forecast counts on {trial.n_to_enrol} more patients."
    )
    return [Caution(fact, "If enrolment has stopped, leave out planned.")]


def _overrun(trial: BlindedTrial, duration: pd.Series) -> list[Caution]:
    if not (is_past := trial.end - trial.start > _OVERRUN * trial.max_follow_up).any():
        return []
    fact = (
        f"Follow-up is taken to end at {trial.clock.span(trial.max_follow_up)}, yet it is far "
        f"longer for {is_past.sum()} of the patients. Any events of theirs count."
    )
    rows = rows_with(duration, is_past, "their times")
    return [Caution(fact, f"Give max_follow_up in the unit of the times. {rows}.")]


def _fixed_length(trial: BlindedTrial, times: Array) -> list[Caution]:
    """Notice patients who stop near the longest time, though they are long due another contact.

    A heap alone is no sign: visits on a schedule also leave many with the same time.
    """
    time = trial.end - trial.start
    if len(time) < _HEAP:
        return []
    longest = np.sort(time)[-_HEAP]  # a few may have overrun
    is_near = ~trial.event & (time >= _NEAR_THE_LONGEST * longest)
    others = -trial.end[trial.followed & ~is_near]
    due = 1.5 * np.quantile(others, 0.9) + 7 if others.size else np.inf
    if due > _LONG_AGO:  # the others are no guide to the schedule, so the heap must be plain
        is_just_below = ~trial.event & ~is_near & (time >= _NEAR_THE_LONGEST**2 * longest)
        due = _LONG_AGO if is_near.sum() > 4 * (is_just_below.sum() + 1) else np.inf
    has_stopped = is_near & (np.maximum(trial.end, trial.start + longest) < -due)
    is_heap = has_stopped.sum() >= max(_HEAP, is_near.sum() / 4)
    if not is_heap or trial.max_follow_up <= _OVERRUN * longest:
        return []
    fact = (
        f"{has_stopped.sum()} patients were censored at about "
        f"{trial.clock.span(np.median(time[has_stopped]))}, the longest time, well before the cut. "
        "If everyone's follow-up ends there, the forecast is too early, and a target may never "
        "be reached."
    )
    length = np.median(times[has_stopped])
    return [Caution(fact, f"Give that length, as in max_follow_up={length:.4g}.")]


def _unseen(trial: BlindedTrial, duration: pd.Series, has_lost_col: bool) -> list[Caution]:
    long_ago = trial.clock.span(_LONG_AGO)
    if trial.end.max() < -_LONG_AGO:
        return [
            Caution(
                f"Nothing in the data is from the {long_ago} before the cut.",
                f"Check the date of the cut, and the unit of {duration.name!r}.",
            )
        ]
    is_unseen = trial.known_until(True) - trial.end > _LONG_AGO
    if has_lost_col or is_unseen.sum() <= _MANY_UNSEEN * trial.followed.sum():
        return []
    fact = (
        f"{is_unseen.sum()} of the {trial.followed.sum()} censored patients were last "
        f"seen over {long_ago} before the cut, yet count as still followed. If they are "
        "lost, the forecast is too early."
    )
    rows = rows_with(duration, is_unseen, "their times")
    return [Caution(fact, f"Mark them with lost_col. {rows}.")]
