"""The one check that a look carries on from those before it, whoever takes it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..tables.spelling import loosely
from ..tables.study import Study
from ..utils.cautions import Caution
from .taken_look import LookData, TakenLook, event_tallies

# Corrections move a few patients or events. A shortfall of this many, which exchanging the arms
# makes this many times smaller, is no correction.
_CLEAR_SHORTFALL = 8
_FOLLOW_UP_RATIOS = 0.6, 6.5  # from look to look; weeks taken for days give 7
_CHANCE_IMBALANCE = 4  # standard errors


def check_continuity(
    earlier: Sequence[TakenLook], now: LookData, study: Study | None
) -> list[Caution]:
    """Refuse a look that contradicts the earlier ones, and warn of one that may."""
    if not earlier:
        return []
    if now.events < earlier[-1].events:
        raise ValueError(
            f"This look has {now.events} events, fewer than the {earlier[-1].events} of look "
            f"{len(earlier)}. Pass all the data so far, not only the new rows."
        )
    last = next((one for one in reversed(earlier) if one.arms), None)
    cautions = _other_allocation(earlier[-1], now)
    if study is None or last is None:
        return cautions
    _refuse_other_roles(last, now)
    return [*cautions, *_counts_that_fall(last, now, study), *_other_source(last, now)]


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


def _counts_that_fall(last: LookData, now: LookData, study: Study) -> list[Caution]:
    """No arm loses patients or events, unless by a correction."""
    if not last.arm_counts:  # format 1 of a monitor's file
        fact = f"There are {now.patients} patients, fewer than the last look's {last.patients}."
        return [Caution(fact)] if now.patients < last.patients else []
    before, after = np.array(last.arm_counts), np.array(now.arm_counts)
    names = study.control_name, study.treatment_name
    falls = "; ".join(
        f"the {('patients', 'events')[kind]} with {names[arm]} fell from {before[arm, kind]} to "
        f"{after[arm, kind]}"
        for arm, kind in np.argwhere(after < before)
    )
    if last.tallies:
        before = np.hstack([before, last.tallies])
        after = np.hstack([after, event_tallies(study, last.events)])
    as_given, exchanged = (np.maximum(before - one, 0).sum() for one in (after, after[::-1]))
    sign = falls or "events seen in each arm have moved to the other"
    if as_given >= _CLEAR_SHORTFALL * max(exchanged, 1):
        raise ValueError(
            f"The arms seem to have been exchanged: since the last look, {sign}, and the counts "
            f"agree once {names[0]} and {names[1]} change places. Check how {study.group_name!r} "
            "is coded in both tables. If the earlier one was wrong, take its look again."
        )
    if as_given > 2 * exchanged and (last.tallies or as_given > 2):
        fact = f"The arms may have been exchanged: since the last look, {sign}."
        return [Caution(fact, f"Check how {study.group_name!r} is coded in both tables.")]
    if falls:
        remedy = "Unless those are corrections, check that this table holds all the data so far."
        return [Caution(f"Since the last look, {falls}.", remedy)]
    return []


def _other_allocation(last: LookData, now: LookData) -> list[Caution]:
    """A statistic has only its stated allocation to set beside the other looks."""
    if (last.arms and now.arms) or math.isnan(last.allocation):
        return []
    slack = 1e-9
    for one in (one for one in (last, now) if one.arms):
        slack = _CHANCE_IMBALANCE * math.sqrt(sum(1 / size for size, _ in one.arm_counts))
    if abs(math.log(now.allocation / last.allocation)) <= slack:
        return []
    fact = (
        f"There were {last.allocation:.3g} treated patients for each control at the last look, and "
        f"are now {now.allocation:.3g}. The bound and the hazard ratio depend on that."
    )
    return [Caution(fact, "Check allocation, and which arm is control.")]


def _other_source(last: LookData, now: LookData) -> list[Caution]:
    """Signs that the table was made or read in another way."""
    cautions = []
    was, has_become = (one.facts.get("duration col", "") for one in (last, now))
    if loosely(was) != loosely(has_become):
        fact = f"The times were in the column {was} at the last look."
        cautions.append(Caution(fact, "Check the endpoint."))
    elif not _FOLLOW_UP_RATIOS[0] < now.follow_up / last.follow_up < _FOLLOW_UP_RATIOS[1]:
        fact = f"The longest follow-up went from about {last.follow_up:g} to {now.follow_up:g}."
        cautions.append(Caution(fact, "Use one unit of time at every look."))
    # A table that was not read from a file may have been filtered before it came here.
    if last.selection and "file" in now.facts and _alike(last.selection) != _alike(now.selection):
        fact = (
            f"The last look chose its rows by {', '.join(last.selection)}, and this one by "
            f"{', '.join(now.selection) or 'no condition'}."
        )
        cautions.append(Caution(fact, "Choose the same population at every look."))
    return cautions
