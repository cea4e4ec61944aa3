"""`study_report`: from a trial's looks and its data to the report of every hypothesis."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Unpack

import pandas as pd

from ..comparison.comparison import Comparison
from ..comparison.contents import Contents, Decided
from ..comparison.sensitivity import Changes
from ..comparison.standard_analyses import Analyses
from ..samples.arrays import Array
from ..sequential.alpha_flow import require_known
from ..sequential.hypothesis import Hypothesis, analysis_at
from ..tables.fit_arguments import FitArguments
from ..tables.options import FitOptions, shows_fit_options
from ..tables.study import Study
from ..utils.aliases import Alternative, Column, Columns, Rng, ScorePMethod, TimeScale
from ..utils.cautions import Caution, caution_in
from ..utils.exceptions import warn
from ..utils.settings import check_flag, check_level
from . import graph_report
from .committee_report import ORDINARY
from .decision import at_boundary
from .graph_history import History, Rejection, Result, Standing
from .graph_look import arguments_for
from .hypothesis_graph import HypothesisGraph, history_of
from .look_of_data import differences, is_data_of, update_cautions
from .monitor import Monitor, looks_of
from .study_decisions import Decisions, deciding_place
from .study_document import StudyReport

Times = float | Sequence[float]

_BY_HYPOTHESIS = "tau", "milestones", "subgroups", "sensitivity"


@shows_fit_options
def study_report(
    looks: Monitor | HypothesisGraph,
    df: pd.DataFrame | Array,
    duration_col: Column | Array,
    event_col: Column = None,
    group_col: Column = None,
    *,
    analyses: Analyses | None = None,
    alternative: Alternative | None = None,
    alpha: float | None = None,
    rng: Rng = None,
    p_method: ScorePMethod | None = None,
    confidence_level: float | None = None,
    tau: float | Mapping[str, float] | None = None,
    milestones: Times | Mapping[str, Times] | None = None,
    subgroups: Columns | Mapping[str, Columns] = None,
    stratify_subgroups: bool = True,
    time_scale: TimeScale | None = None,
    sensitivity: Mapping[str, Changes] | Changes | None = None,
    reason_col: Column = None,
    update: bool = False,
    **options: Unpack[FitOptions],
) -> StudyReport:
    """Report a trial that had interim looks or several hypotheses, with the looks' own decisions.

    The data must be those of a look, with the same strata and covariates. A hypothesis that was
    decided at an earlier look keeps that decision, and its later data are marked as an update.

    Parameters
    ----------
    looks : Monitor or HypothesisGraph
        With its looks taken. Each hypothesis's test is its primary analysis.
    df, duration_col, event_col, group_col
        As they were given to ``add_look``.
    analyses, alternative, alpha, rng, p_method
        As in `compare`, for the other analyses only. By default those are ``"Log-rank"``,
        ``"Cox HR"`` and ``"RMST"``.
    confidence_level : float, default 0.95
        The level of the ordinary intervals.
    tau, milestones, subgroups
        As in `compare`, for all the hypotheses, or as a dict by hypothesis.
    stratify_subgroups, time_scale, reason_col
        As in `compare`. A time in a hypothesis's own test stays in the data's unit.
    sensitivity : dict, optional
        By hypothesis, as in `compare`; a monitor's needs no name. A change's ``where`` adds to the
        hypothesis's, or replaces its condition on the same column.
    update : bool, default False
        Whether to accept data from after the last look, as an update of every hypothesis. A trial
        that stopped early for success needs no such word.
    **options
        As they were given to ``add_look``.

    Returns
    -------
    StudyReport

    Examples
    --------
    >>> from lifelines_nph import GroupSequential, Monitor, ZmaxTest, cut_data
    >>> from lifelines_nph.design import Trial
    >>> df = Trial(400, 0.1, 0.8, accrual_time=12, events=300).sample(1)
    >>> first, columns = cut_data(df, "duration", "event", "enrolled", events=200), [*df][:3]
    >>> monitor = Monitor(GroupSequential(ZmaxTest()), 300).add_look(first, *columns)
    >>> report = study_report(monitor.add_look(df, *columns, final=True), df, *columns)
    >>> report.summary[["look", "events"]].values.tolist()
    [[2, 300]]
    """
    given = locals()
    settings = {one.name: given[one.name] for one in fields(Contents) if one.name in given}
    for name in {"primary", "contrasts"} & {*options}:
        raise TypeError(f"The looks say what is tested, and in which arms. Leave {name} out.")
    check_flag("update", update)
    check_level(confidence_level)
    settings["confidence_level"] = level = confidence_level or ORDINARY
    decisions = _decisions_of(looks, level)
    if decisions.is_monitor and sensitivity and sensitivity.keys() != decisions.hypotheses.keys():
        settings["sensitivity"] = dict.fromkeys(decisions.hypotheses, sensitivity)
    tested = {name: one for name, one in decisions.hypotheses.items() if one.test is not None}
    contents = _contents(settings, tested)
    cut = FitArguments(df, (duration_col, event_col, group_col), options)
    arguments = {name: arguments_for(one, cut) for name, one in tested.items()}
    studies = _studies(arguments)
    decisions, look, cautions = _as_of_these_data(decisions, studies, update)
    shown = graph_report.shown_in(decisions.standings, {"time_scale": time_scale})
    comparisons, updated = dict[str, Comparison](), []
    for name, study in studies.items():
        one = decisions.standings[name]
        if isinstance(study, str):
            cautions.append(
                caution_in(study).explaining("It has no section here, since").about(name)
            )
            continue
        if _is_update(one, study, look):
            updated.append(name)
            cautions += update_cautions(one, study) if one.results[-1].look != look else []
        decided = _decided(decisions, shown, name, name in updated)
        comparisons[name] = contents[name].of(arguments[name], decided)
    report = StudyReport(decisions, comparisons, updated, cautions, time_scale)
    warn(*report.warnings_)
    return report


def _is_update(one: Standing, study: Study, look: int | None) -> bool:
    """A later file may still hold a finished hypothesis's rows as they were at its look."""
    if not one.looks or one.results[place := deciding_place(one)].look == look:
        return False
    return not is_data_of(one.hypothesis, one.looks[place], study)


def _decisions_of(looks: Monitor | HypothesisGraph, level: float) -> Decisions:
    if isinstance(looks, HypothesisGraph):
        hypotheses, history = history_of(looks)
    elif isinstance(looks, Monitor):
        plan, taken = looks_of(looks)
        name = (taken and taken[-1].parameter) or "Primary endpoint"
        hypotheses = {name: Hypothesis(plan, looks.final_events, alpha=plan.alpha)}
        p_values = looks.summary[["p", "sequential p"]].itertuples(name=None)
        results = [
            Result(name, k, p, least, one)
            for (k, p, least), one in zip(p_values, taken, strict=True)
        ]
        history = History(len(taken), results, [Rejection(name, len(taken))] * looks.rejected_)
    else:
        raise TypeError(
            "looks must be a Monitor or a HypothesisGraph; open a saved one with its load. Got a "
            f"{type(looks).__name__}."
        )
    if not history.taken:
        raise ValueError("No look has been taken at any data. Call add_look first.")
    return Decisions(hypotheses, history, isinstance(looks, Monitor), level)


def _contents(settings: dict[str, Any], tested: Mapping[str, Hypothesis]) -> dict[str, Contents]:
    """What each hypothesis's section holds."""
    by_name = {key: settings[key] for key in _BY_HYPOTHESIS if isinstance(settings[key], Mapping)}
    for key, values in by_name.items():
        require_known(tested, values, key)
    found = {}
    for name in tested:
        own = settings | {key: values.get(name) for key, values in by_name.items()}
        if settings["subgroups"] is not None and own["subgroups"] is None:
            del own["stratify_subgroups"]
        found[name] = Contents(**own)
    return found


def _studies(arguments: Mapping[str, FitArguments]) -> dict[str, Study | str]:
    """Each hypothesis's rows, or why the table lacks them, which is an error if it lacks all."""
    found: dict[str, Study | str] = {}
    errors = []
    for name, own in arguments.items():
        try:
            found[name] = own.study(with_keys=True)
        except ValueError as error:
            errors.append(error)
            found[name] = Caution("its rows cannot be read from this table.", str(error))
    if len(errors) == len(found):
        raise errors[0]
    return found


def _as_of_these_data(
    decisions: Decisions, studies: Mapping[str, Study | str], update: bool
) -> tuple[Decisions, int | None, list[Caution]]:
    """The decisions as they stood with these data, and their look; None if it is after the last."""
    history = decisions.history
    found = differences(decisions.hypotheses, history, studies)
    if not (same := [look for look, why in found.items() if not why]):
        _require_update(decisions, studies, found, update)
        return decisions, None, []
    if not (later := [look for look in found if look > same[-1]]):
        return decisions, same[-1], []
    fact = (
        f"These are the data of look {same[-1]}, and the decisions are as they stood then. The "
        f"trial has since had look {later[-1]}."
    )
    caution = Caution(fact, "For its present decisions, pass that look's data.")
    return replace(decisions, history=history.up_to(later[0] - 1)), same[-1], [caution]


def _require_update(
    decisions: Decisions, studies: Mapping[str, Study | str], found: Mapping[int, str], update: bool
) -> None:
    """Refuse data that are no look's, unless they follow a trial that is over."""
    standings = decisions.standings
    pairs = [
        (standings[k], x) for k, x in studies.items() if standings[k].looks and isinstance(x, Study)
    ]
    is_over = not any(
        one.hypothesis.test and graph_report.status(one, standings) == "open"
        for one in standings.values()
    )
    if update and is_over:
        return
    is_later = bool(pairs) and all(x.n_events > one.looks[-1].events for one, x in pairs)
    # A futility limit is not binding, so later data may as well be the next look's.
    is_futile = any(one.is_futile for one in standings.values())
    stopped_early = decisions.history.taken[-1].finding.is_interim and is_over and not is_futile
    if stopped_early and is_later and not any(update_cautions(*pair) for pair in pairs):
        return
    alike = (
        one for one in decisions.history.results if _has_its_events(one, studies.get(one.name))
    )
    nearest = max((one.look for one in alike), default=max(found))
    remedies = ["Pass the table and the options that add_look had."]
    if _can_follow(pairs):
        if is_futile or not is_over:
            remedies.append("For new data, take their look first.")
        if is_over:
            remedies.append(
                "For later or corrected data, which change no decision, pass update=True."
            )
    raise ValueError(
        f"These are not the data of any look. They differ from look {nearest}'s: "
        f"{found[nearest].rstrip('.')}. " + " ".join(remedies)
    )


def _can_follow(pairs: Sequence[tuple[Standing, Study]]) -> bool:
    try:
        for pair in pairs:
            update_cautions(*pair)
    except ValueError:
        return False
    return True


def _has_its_events(result: Result, study: Study | str | None) -> bool:
    return bool(result.taken and isinstance(study, Study) and result.taken.events == study.n_events)


def _decided(
    decisions: Decisions, shown: Mapping[str, Standing], name: str, is_update: bool
) -> Decided:
    """A hypothesis's test, at the level that makes its own decision that of the look."""
    one = shown[name]
    if not one.looks:
        words = "This hypothesis has not been tested, so what follows only describes the data."
        return Decided(at_boundary(analysis_at(one.hypothesis, True), 0), "descriptive", [words])
    taken, write = one.looks[deciding_place(one)], decisions.write
    test = at_boundary(analysis_at(one.hypothesis, taken.look.is_final), taken.nominal_p)
    account = decisions.account(one, shown, write)
    if is_update:
        words = "What follows is an update from newer data, and its p-values decide nothing."
        return Decided(test, "update", [account, words])
    return Decided(test, "primary", [account])
