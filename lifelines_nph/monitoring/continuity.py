"""The one check that a look carries on from those before it, whoever takes it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..samples.arrays import Array
from ..tables.spelling import loosely
from ..tables.study import Study
from ..utils.cautions import Caution
from .taken_look import LookData, TakenLook, label_text
from .tallies import event_tallies, patient_tallies

# Corrections move a few patients or events. A shortfall of this many, which exchanging the arms
# makes this many times smaller, is no correction.
_CLEAR_SHORTFALL = 8
_FOLLOW_UP_RATIOS = 0.6, 6.5  # from look to look; weeks taken for days give 7
_MANY_MOVED = 0.08, 5  # a share of the last look's events, and a number
_CHANCE_IMBALANCE = 4  # standard errors


def check_continuity(
    earlier: Sequence[TakenLook], now: LookData, study: Study | None
) -> list[Caution]:
    """Refuse a look that contradicts the earlier ones, and warn of one that may."""
    if not earlier:
        return []
    last = next((one for one in reversed(earlier) if one.arms), None)
    if now.events < earlier[-1].events:
        choice = "".join(f"{one.fact} " for one in _other_selection(last or now, now))
        raise ValueError(
            f"This look has {now.events} events, fewer than the {earlier[-1].events} of look "
            f"{len(earlier)}. {choice}Pass all the data so far, not only the new rows. If events "
            "were withdrawn, cut the data at a later date."
        )
    cautions = _other_allocation(earlier[-1], now)
    if study is None or last is None:
        return cautions
    _refuse_other_roles(last, now)
    cautions += _other_source(last, now) + _other_selection(last, now)
    return [*(check_exchange(last, study) or _counts_that_fall(last, study)), *cautions]


def _alike(names: Iterable[str]) -> list[list[str]]:
    """Lists of names or levels, without their order and letter case."""
    return sorted(sorted(loosely(name).split(", ")) for name in names)


def _refuse_other_roles(last: LookData, now: LookData) -> None:
    named = {"endpoint": (last.parameter, now.parameter), "unit of time": (last.unit, now.unit)}
    for what, (was, has_become) in named.items():
        if was and has_become and loosely(was) != loosely(has_become):
            raise ValueError(
                f"The {what} was {was!r}, and is now {has_become!r}. Use the same at every look."
            )
    if [*map(loosely, now.arms)] != [*map(loosely, last.arms)]:
        raise ValueError(
            f"The arms, control first, were {' and '.join(last.arms)}, and are now "
            f"{' and '.join(now.arms)}. Use the same arms at every look."
        )
    for role in ("covariates", "strata"):
        before, after = (one.facts.get(role, "none") for one in (last, now))
        if _alike([before]) != _alike([after]):
            raise ValueError(
                f"The {role} were {before}, and are now {after}. Use the same ones at every look."
            )
    present = _alike(now.strata)
    for stratum in (one for one in last.strata if _alike([one])[0] not in present):
        raise ValueError(f"The strata have lost {stratum}. Use the same strata at every look.")


def refuse_other_control(looks: Sequence[LookData], study: Study) -> None:
    """In a graph, the control arm of one hypothesis cannot be another's treatment, and back."""
    arms = [label_text(study.control), label_text(study.treatment)]
    for one in looks:
        if [*map(loosely, one.arms[::-1])] == [*map(loosely, arms)]:
            raise ValueError(
                f"The arms, control first, were {' and '.join(one.arms)}, and are now "
                f"{' and '.join(arms)}. Use the same control at every look."
            )


def _falls(last: LookData, study: Study) -> str:
    """Each arm's totals that have fallen, in words."""
    before, after = np.array(last.arm_counts), np.array(study.arm_counts)
    names = study.control_name, study.treatment_name
    return "; ".join(
        f"the {('patients', 'events')[kind]} with {names[arm]} fell from {before[arm, kind]} to "
        f"{after[arm, kind]}"
        for arm, kind in np.argwhere(after < before)
    )


def check_exchange(last: LookData, study: Study) -> list[Caution]:
    """Refuse counts that fall, but agree once the arms change places; warn if less clearly so."""
    if not last.arm_counts:  # format 1 of a monitor's file
        return []
    totals = _shortfalls(last.arm_counts, study.arm_counts)
    events = _shortfalls(last.event_tallies, event_tallies(study, last.events, last.follow_up))
    patients = _shortfalls(last.patient_tallies, patient_tallies(study, last.patients))
    # Either tally alone may be upset, as by times that all moved by a day, or by new identifiers.
    views = [totals + events, totals + patients, totals + events + patients]
    if not (len(last.patient_tallies) and study.patient_keys):
        views = views[:1]
    sign = _falls(last, study) or "patients or events seen in each arm have moved to the other"
    if any(given >= _CLEAR_SHORTFALL * max(exchanged, 1) for given, exchanged in views):
        raise ValueError(
            f"The arms seem to have been exchanged: since the last look, {sign}, and the counts "
            f"agree once {study.control_name} and {study.treatment_name} change places. Check how "
            f"{study.group_name!r} is coded in both tables. If the earlier one was wrong, take "
            "its look again."
        )
    slack = 0 if last.event_tallies else 2  # totals alone may fall by a correction or two
    if any(given > 2 * exchanged + slack for given, exchanged in views):
        fact = f"The arms may have been exchanged: since the last look, {sign}."
        return [Caution(fact, f"Check how {study.group_name!r} is coded in both tables.")]
    return []


def _counts_that_fall(last: LookData, study: Study) -> list[Caution]:
    """No arm loses patients or events, unless by a correction."""
    remedy = "Unless those are corrections, check that this table holds all the data so far."
    if not last.arm_counts:
        fact = f"There are {study.n_patients} patients, fewer than the last look's {last.patients}."
        return [Caution(fact, remedy)] if study.n_patients < last.patients else []
    if falls := _falls(last, study):
        return [Caution(f"Since the last look, {falls}.", remedy)]
    events = _shortfalls(last.event_tallies, event_tallies(study, last.events, last.follow_up))
    if events[0] >= max(_MANY_MOVED[0] * np.sum(last.event_tallies), _MANY_MOVED[1]):
        fact = "Many events of the last look are not in this table, or have other times."
        return [Caution(fact, f"{remedy} Check how the events are coded, too.")]
    return []


def _shortfalls(before: ArrayLike, after: ArrayLike) -> Array:
    """By how much the counts fall in all: as they are, and with the arms exchanged."""
    before, after = np.array(before), np.array(after)
    if before.shape != after.shape:  # one of the looks lacks this tally
        return np.zeros(2)
    return np.array([np.maximum(before - one, 0).sum() for one in (after, after[::-1])])


def is_other_allocation(look: LookData, allocation: float) -> bool:
    """Whether a look's own allocation is further from this one than chance explains."""
    error = math.sqrt(sum(1 / size for size, _ in look.arm_counts))
    return abs(math.log(allocation / look.allocation)) > _CHANCE_IMBALANCE * error + 1e-9


def _other_allocation(last: LookData, now: LookData) -> list[Caution]:
    """A statistic has only its stated allocation to set beside the other looks."""
    seen, stated = (now, last) if now.arms else (last, now)
    if stated.arms or not is_other_allocation(seen, stated.allocation):
        return []
    fact = (
        f"There were {last.allocation:.3g} treated patients for each control at the last look, and "
        f"are now {now.allocation:.3g}. The bound and the hazard ratio depend on that."
    )
    return [Caution(fact, "Check allocation, and which arm is control.")]


def _other_source(last: LookData, now: LookData) -> list[Caution]:
    """Signs that the table was made or read in another way."""
    cautions = []
    was, has_become = (one.facts.get("endpoint", "") for one in (last, now))
    is_coded = last.parameter and now.parameter  # which settles it, however PARAM is worded
    if was and has_become and loosely(was) != loosely(has_become) and not is_coded:
        fact = f"The endpoint was {was} at the last look, and is now {has_become}."
        cautions.append(Caution(fact, "Use the same at every look."))
    # What follows a column's name says how its unit was found.
    was, has_become = (one.facts.get("duration col", "").partition("' (")[0] for one in (last, now))
    was, has_become = was.strip("'"), has_become.strip("'")
    if loosely(was) != loosely(has_become):
        fact = f"The times were in the column {was} at the last look, and are now in {has_become}."
        cautions.append(Caution(fact, "Check the endpoint."))
    elif not _FOLLOW_UP_RATIOS[0] < now.follow_up / last.follow_up < _FOLLOW_UP_RATIOS[1]:
        fact = f"The longest follow-up went from about {last.follow_up:g} to {now.follow_up:g}."
        cautions.append(Caution(fact, "Use one unit of time at every look."))
    return cautions


def _other_selection(last: LookData, now: LookData) -> list[Caution]:
    # A table that was not read from a file may have been filtered before it came here.
    is_known = "file" in now.facts and (last.selection or "file" in last.facts)
    if not is_known or _alike(last.selection) == _alike(now.selection):
        return []
    before, after = (", ".join(one.selection) or "no condition" for one in (last, now))
    fact = f"The last look chose its rows by {before}, and this one by {after}."
    return [Caution(fact, "Choose the same population at every look.")]
