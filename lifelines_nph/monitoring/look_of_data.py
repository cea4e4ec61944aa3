"""Which of a trial's looks a table is that of."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from ..core.analysis import finding_of, fitted_to
from ..cox.model import CoxModel
from ..cox.ratios import cox_ratio, ties_of
from ..sequential.group_sequential import GroupSequential
from ..sequential.hypothesis import Hypothesis, analysis_at
from ..tables.spelling import loosely
from ..tables.study import Study
from ..utils.cautions import Caution
from .continuity import check_continuity
from .graph_history import History, Standing
from .taken_look import LookData, TakenLook

_ROUNDING, _AS_PUBLISHED = 1e-6, 0.0051  # the second is for a z that was given to two decimals
_MOST_WITHDRAWN = 0.05  # the share of a look's events that corrections may take away


def _difference(hypothesis: Hypothesis, taken: TakenLook, study: Study) -> str:
    """The first way in which these data are not a look's; empty if there is none."""
    now = LookData.of(study)
    if now.events != taken.events:
        return f"it had {taken.events} events, and this table has {now.events}"
    if taken.arms and [*map(loosely, now.arms)] != [*map(loosely, taken.arms)]:
        before, after = (" and ".join(one.arms) for one in (taken, now))
        return f"its arms, control first, were {before}, and here are {after}"
    if taken.arm_counts and [*map(list, taken.arm_counts)] != now.arm_counts:
        before, after = (
            " and ".join(f"{events}/{n}" for n, events in one.arm_counts) for one in (taken, now)
        )
        return f"its events and patients by arm were {before}, and here are {after}"
    if taken.unit and now.unit and taken.unit != now.unit:
        return f"its times were in {taken.unit}, and here are in {now.unit}"
    if _has_same_result(hypothesis, taken, study):
        return ""
    for role in ("strata", "covariates") if taken.arms else ():
        before, after = (one.facts.get(role, "none") for one in (taken, now))
        if loosely(before) != loosely(after):
            return f"its {role} were {before}, and here are {after}"
    return "its statistic differs, so some times, strata or covariates are not the same"


def _has_same_result(hypothesis: Hypothesis, taken: TakenLook, study: Study) -> bool:
    plan, is_final = hypothesis.test, taken.look.is_final
    test = analysis_at(hypothesis, is_final)
    try:
        if isinstance(plan, GroupSequential):
            then, now = taken.evidence, plan.look_model().evidence(study.sample, is_final)[0]
        else:
            found = finding_of(fitted_to(study, test, decides=False))
            then, now = cast(float, taken.finding.statistic), found.statistic
    except ValueError:
        return False
    if not taken.arms:
        return abs(now - then) < _AS_PUBLISHED
    # A maximum can stay the same when only another of its parts has moved.
    ratio = cox_ratio(CoxModel(study.sample, ties_of(test)), 0.95)[0]
    is_ratio_same = math.isnan(taken.cox_ratio) or math.isclose(
        ratio, taken.cox_ratio, rel_tol=_ROUNDING
    )
    return is_ratio_same and math.isclose(now, then, rel_tol=_ROUNDING, abs_tol=_ROUNDING)


def differences(
    hypotheses: Mapping[str, Hypothesis], history: History, studies: Mapping[str, Study | str]
) -> dict[int, str]:
    """How these data differ from each look's. A text stands for a study that could not be read."""
    found: dict[int, str] = {}
    for name, look, taken in ((one.name, one.look, one.taken) for one in history.results):
        if taken and not found.get(look):
            study = studies[name]
            why = study if isinstance(study, str) else _difference(hypotheses[name], taken, study)
            found[look] = f"for {name}, {why}" if why and len(hypotheses) > 1 else why
    return found


def is_data_of(hypothesis: Hypothesis, taken: TakenLook, study: Study) -> bool:
    """Whether these are the very data of one hypothesis's look."""
    return not _difference(hypothesis, taken, study)


def update_cautions(standing: Standing, study: Study) -> list[Caution]:
    """Refuse data that cannot follow a hypothesis's looks, and warn of those that may not."""
    last, now = standing.looks[-1], LookData.of(study)
    if last.arm_counts and now.events >= (1 - _MOST_WITHDRAWN) * last.events:
        # No bound rests on an update, so a correction may lower its events, with a warning.
        now = replace(now, events=max(now.events, last.events))
    try:
        found = check_continuity(standing.looks, now, study)
    except ValueError as error:
        raise ValueError(f"{standing.name}: these data cannot follow its looks. {error}") from None
    return [one.about(standing.name) for one in found]
