"""The one input check: from the arguments of `fit` to a `Study`."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array, group_sums
from ..samples.sample import Sample
from ..utils.aliases import Column, Label
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_flag, check_keywords
from .columns import as_list, get_column, is_elapsed_time, listing, read_counts, require
from .cut_marks import cut_into_competing
from .dates import read_dates
from .description import display_of, final_account, layout_of, time_fact
from .display import column_labels, time_name
from .doubtful_dates import date_doubts
from .formula import formula_columns, formula_terms
from .frames import with_category_order
from .likely_mistakes import (
    misnamed_columns,
    named_endpoint,
    outside_the_population,
    parameter_code,
    patient_columns,
    pooled_parameters,
    refuse_column_per_arm,
    repeated_patients,
)
from .named_columns import find_columns, is_array_of_groups, with_group_column
from .options import FitOptions
from .robust_design import (
    effective_size,
    read_sampling_weights,
    robust_cautions,
    with_robust_design,
)
from .row_account import HOW_READ, account_of
from .rows_in_use import COUNT_REMEDY, ArmRoles, RowsInUse
from .start_stop import join_rows, mistaken_start, unjoined_rows
from .status import Status, read_status
from .study import EXPOSURE, Study
from .survival_columns import (
    Term,
    merge_near_ties,
    read_categories,
    read_covariate,
    read_measurement,
    read_strata,
    read_subgroups,
    read_times,
    require_after,
)
from .units import find_unit

_ROBUST = ("sampling_weights_col", "cluster_col")
_NAMING = ("weights_col", "entry_col", "start_col", "id_col", *_ROBUST, "strata", "covariates")
_NO_TABLE = pd.DataFrame()


def check_study(
    df: pd.DataFrame | Array,
    outcome_and_arm: tuple[Column | Array, Column, Column],
    options: FitOptions,
    *,
    one_sided: bool = False,
    arms: ArmRoles = "two",
    subgroups: Sequence[Column] = (),
    with_keys: bool = False,
    reason_col: Column = None,
) -> Study:
    """Check a table and turn it into arrays. `Analysis.fit` documents the arguments."""
    duration_col, event_col, group_col = outcome_and_arm
    check_keywords(options, FitOptions.__annotations__, "option")
    check_flag("dropna", options.get("dropna", False))
    check_flag("randomised", options.get("randomised", False))
    if arms == "measurement" and any(options.get(k) is not None for k in ("control", "treatment")):
        raise ValueError(
            "The high group is always set against the low one. Leave control and treatment out."
        )
    if is_array_of_groups(group_col):
        df, group_col = with_group_column(df, group_col)
    if (formula := options.get("formula")) is not None:
        if as_list(options.get("covariates")):
            raise ValueError("Give covariates or formula, not both.")
        options = options | {"covariates": formula_columns(formula, group_col)}
    if len(as_list(reason_col)) > 1 or isinstance(reason_col, list):
        raise TypeError(f"reason_col must be one column's name; got {reason_col!r}.")
    has_covariates = bool(as_list(options.get("covariates")))
    if options.get("randomised") and not has_covariates:
        raise ValueError("randomised=True has no effect without covariates. Leave it out.")
    names: dict[str, Any] = {"event_col": event_col, "censor_col": options.get("censor_col")}
    names |= {"group_col": group_col} | {name: options.get(name) for name in _NAMING}
    try:
        table, columns = find_columns(df, duration_col, names)
        used = RowsInUse(columns, options, column_labels(table))
        used.keep_arms(table, one_sided, arms)
        used.keep_complete_rows()
    except ValueError:
        if isinstance(df, pd.DataFrame):
            refuse_column_per_arm(df)
        raise
    _check_context(table, used)
    roles_of = dict.fromkeys(subgroups, "by") | dict.fromkeys(as_list(reason_col), "reason_col")
    by = {
        name: read_subgroups(get_column(table, name, role).iloc[used.rows], options)
        for name, role in roles_of.items()
    }
    study = _study(table, used, arms, by)
    study = study if reason_col is None else replace(study, reason_col=reason_col)
    return replace(study, patient_keys=_patient_keys(table, used)) if with_keys else study


def check_columns(
    columns: Mapping[str, pd.Series],
    outcome_and_arm: tuple[str, str, str],
    options: FitOptions,
    roles: ArmRoles,
    arms: list[Label],
    arm: Array,
) -> Study:
    """The same, where the arms are settled and no other columns say how to read these."""
    names = dict(zip(("duration_col", "event_col", "group_col"), outcome_and_arm, strict=True))
    named = {argument: [columns[name]] for argument, name in names.items()}
    for argument in filter(options.__contains__, _NAMING):
        given = as_list(options.get(argument))
        named[argument] = [with_category_order(columns[name]) for name in given]
    used = RowsInUse(named, options, {})
    used.arms, used.arm, used.rows = arms, arm, np.arange(len(arm))
    used.keep_complete_rows()
    return _study(_NO_TABLE, used, roles, {})


def _patient_keys(table: pd.DataFrame, used: RowsInUse) -> list[Array]:
    """A number for each identifier, which stays if a file stores 7 as 7.0 or as text."""
    named = [column.iloc[used.rows] for column in patient_columns(table)]
    if not (columns := used.columns.get("id_col") or named):
        return []
    keys = np.array([zlib.crc32(str(one).removesuffix(".0").encode()) for one in columns[0]])
    return [np.unique(keys[used.arm == place]) for place in range(len(used.arms))]


def _check_context(table: pd.DataFrame, used: RowsInUse) -> None:
    """Look at the columns that were not named, and at the names of those that were."""
    names = {argument: columns[0].name for argument, columns in used.columns.items()}
    grouping = [names["group_col"], *(column.name for column in used.columns.get("strata", []))]
    if (pooled := pooled_parameters(table)) and pooled[0] not in grouping:
        used.cautions.append(
            Caution(
                f"Column {pooled[0]!r} holds several ADaM parameters, "
                f"{listing(pooled[1], show=str)}, and this analysis pools them.",
                "Keep the rows of one.",
            )
        )
    elif "id_col" not in names and "cluster_col" not in names:
        remedy = "Keep one row for each, or pass it as id_col if these are start-stop rows."
        used.cautions += repeated_patients(table, used.rows, grouping, remedy)
    if (endpoint := named_endpoint(table)) and not pooled:
        used.facts["endpoint"] = endpoint
    used.cautions += misnamed_columns(table, names, used.event_values)
    used.cautions += outside_the_population(table, used.rows, grouping)


def _elapsed(used: RowsInUse) -> list[pd.Series]:
    """The columns of times and of any entry times, counted from each patient's start."""
    columns = [*used.columns["duration_col"], *used.columns.get("entry_col", [])]
    if (start := used.one("start_col")) is None:
        return columns
    origin, *dates = read_dates([start, *columns])
    doubts = date_doubts([start, *columns], [origin, *dates], has_na_values=True)
    for column, date in zip(columns, dates, strict=True):
        require_after(column, date, origin, doubts)
    used.cautions += doubts
    return [date - origin.to_numpy() for date in dates]


def _times(duration: pd.Series, entry: pd.Series | None = None) -> tuple[Array, Array | None]:
    if entry is None:
        return read_times(duration).copy(), None
    if is_elapsed_time(duration) != is_elapsed_time(entry):
        raise ValueError(
            f"Only one of {duration.name!r} and {entry.name!r} holds timedeltas. "
            "Give both in the same unit."
        )
    both = np.concatenate([read_times(duration), read_times(entry)])
    stop, start = np.split(merge_near_ties(both), 2)
    problem = f"entry times that are not before {duration.name!r}"
    remedy = "Both count from the same origin; remove patients who were never at risk."
    require(entry, (start < stop) | (start == 0), problem, remedy)
    return stop, start


def _events(used: RowsInUse) -> tuple[Status, dict[str, str]]:
    event, censor = used.one("event_col"), used.one("censor_col")
    event_value, competing = map(used.options.get, ("event_value", "competing"))
    if event is None and event_value is not None:
        raise ValueError("event_value names a value of event_col, which was not given.")
    if event is None and censor is None:
        if competing is not None:
            raise ValueError(
                "competing= names values of a column of statuses, and none was given. Pass that "
                "column as event_col, or as censor_col if 0 marks the event."
            )
        everyone = np.ones(len(used.arm), dtype=bool)
        return Status(everyone), {"event col": "none (every time is an event)"}
    column = event if censor is None else censor
    status = read_status(column, censor is not None, event_value, competing)
    used.cautions += status.cautions
    others = "" if competing is None else f"; competing: {listing(used.competing_values)}"
    if censor is not None:
        return status, {"censor col": f"{censor.name!r} (0 is an event{others})"}
    if not used.event_values:
        return status, {"event col": repr(event.name)}
    censored = listing(status.censored, 20) or ("none" if others else "")
    coding = f"event: {listing(used.event_values)}{others}; censored: {censored}"
    return status, {"event col": f"{event.name!r} ({coding})"}


def _strata(used: RowsInUse) -> tuple[Array | None, list[Any]]:
    if "strata" not in used.columns:
        return None, []
    stratum, labels = read_strata(used.columns["strata"])
    if len(used.arms) == 1:  # the groups are yet to be chosen
        return stratum, labels
    sizes = group_sums(used.arm == np.arange(len(used.arms))[:, None], stratum, len(labels))
    lone = np.flatnonzero(np.count_nonzero(sizes, axis=0) < 2)
    if len(lone) == len(labels):
        raise NoInformationError(
            Caution("Every stratum holds one arm only.", "Use coarser strata.")
        )
    if len(lone):
        names = (_stratum_name(used, labels[index]) for index in lone)
        used.cautions.append(
            Caution(
                "A stratum with one arm adds nothing to the comparison: "
                f"{listing(names, show=str)}.",
                "Consider merging strata.",
            )
        )
    return stratum, labels


def _terms(used: RowsInUse) -> list[Term]:
    """The model's columns for the covariates."""
    columns, formula = used.columns.get("covariates", []), used.options.get("formula")
    if formula is None or not columns:
        return [term for column in columns for term in read_covariate(column)]
    used.facts["covariates"] = formula
    return formula_terms(formula, used.one("group_col").name, columns)


def _stratum_name(used: RowsInUse, label: Label) -> str:
    """A stratum by its level in each column, such as "site = 3 / Male"."""
    columns = used.columns["strata"]
    levels = as_list(label) if len(columns) > 1 else [label]
    return " / ".join(map(used.level_name, columns, levels))


def _study(
    table: pd.DataFrame,
    used: RowsInUse,
    roles: ArmRoles,
    by: dict[Any, tuple[Array, list[Any]]],
) -> Study:
    has_many_arms, is_measured = roles != "two", roles == "measurement"
    duration, *entry_column = _elapsed(used)
    time, entry = _times(duration, *entry_column)
    unit = find_unit(table, used.rows, duration)
    used.cautions += unit.cautions
    status, event_fact = _events(used)
    event, competing = status.event, status.competing
    for column in used.columns.get("event_col", used.columns.get("censor_col", [])):
        used.cautions += cut_into_competing(table, used.rows, column, competing)
    if not event.any():
        raise NoInformationError(
            Caution(
                "There are no events in the data, so there is nothing to compare.",
                "Check how the event column is coded.",
            )
        )
    stratum, stratum_labels = _strata(used)
    weights = used.one("weights_col")
    count = None if weights is None else read_counts(weights, COUNT_REMEDY).copy()
    terms = _terms(used)
    sampling_weights, clusters = map(used.one, _ROBUST)
    is_robust = sampling_weights is not None or clusters is not None
    sample = Sample(
        time[None],
        event[None],
        used.arm[None] > 0,
        count=None if count is None else count[None],
        entry=None if entry is None else entry[None],
        stratum=None if stratum is None else stratum[None],
        covariates=np.stack([term.values[None] for term in terms]) if terms else None,
        weight=None if sampling_weights is None else read_sampling_weights(sampling_weights)[None],
        cluster=None if clusters is None else read_categories(clusters)[0][None],
        arm=used.arm[None] if has_many_arms else None,
        measurement=read_measurement(used.one("group_col"))[None] if is_measured else None,
        competing=None if competing is None else competing[None],
        subgroups=np.stack([codes[None] for codes, _ in by.values()]) if by else None,
    )
    # Near ties are sought only now, so that one sort serves this and the risk table.
    if entry is None and (merged := merge_near_ties(time, sample.sorted_times)) is not time:
        sample = replace(sample, time=merged[None])
    if (start := used.one("start_col")) is not None and entry is None:
        used.cautions += mistaken_start(start, used.one("duration_col"), event)
    if "id_col" in used.columns:
        sample = join_rows(sample, used.one("id_col"))
    elif clusters is not None and entry is not None:
        patients = [column.iloc[used.rows] for column in patient_columns(table)]
        used.cautions += unjoined_rows([*patients, clusters], entry, time)
    if sample.patient is None and (is_robust or used.options.get("randomised")):
        sample = sample.patients(np.argsort(sample.time[0]))  # influences then read memory in order
    if is_robust:
        sample = with_robust_design(sample)
    if entry is not None and competing is None:  # which is refused
        used.cautions += _early_zero(sample)
    facts = {"duration col": time_fact(duration, unit, "start_col" in used.columns), **event_fact}
    for argument in ("group_col", "strata", "covariates", *_NAMING):
        if argument in used.columns:
            names = [column.name for column in used.columns[argument]]
            facts[argument.replace("_", " ")] = listing(names, len(names))
    control, *others = used.arms
    facts |= {"control": str(control), "treatment": ", ".join(map(str, others))} | used.facts
    account, display = final_account(account_of(table), sample, used), display_of(table, used, by)
    name = time_name(duration.name, display.labels, "start_col" in used.columns)
    study = Study(
        sample,
        control,
        tuple(others) if has_many_arms else others[0],
        duration_name=f"{name} ({unit.name})" if unit.name else name,
        group_name=str(used.one("group_col").name),
        stratum_labels=stratum_labels,
        covariate_names=[term.name for term in terms],
        covariate_references=[term.reference for term in terms],
        facts=account.source | facts | {HOW_READ: str(account)},
        rows=account,
        control_caution=used.control_caution,
        cautions=list(dict.fromkeys([*account.cautions, *used.cautions])),
        subgroup_labels={name: labels for name, (_, labels) in by.items()} or None,
        randomised=used.options.get("randomised", False),
        unit=unit.name,
        display=display,
        layout=layout_of(used),
        parameter=parameter_code(table, used.rows[0]),
        censored_codes=tuple(status.censored) if competing is None else (),
        has_censor_flag="censor_col" in used.columns,
    )
    if sample.n_switching:
        study.facts[EXPOSURE] = (
            f"{sample.n_switching} patients change group, so each curve and count is of the time "
            "spent in a group"
        )
    if sample.is_robust:
        study.cautions.extend(robust_cautions(study))
        study.facts["variance"] = "robust" if clusters is None else "robust, by cluster"
    if sample.is_weighted:
        sizes = (
            f"{effective_size(arm):.1f} on {study.arm_name(label)}"
            for label, arm in study.arms.items()
        )
        study.facts["effective size"] = ", ".join(sizes)
    return study


def _early_zero(sample: Sample) -> list[Caution]:
    table = sample.table
    for treated in (False, True):
        before, _ = table.arm_survival(treated)
        if ((before == 0) & (table.arm(treated)[0] > 0)).any():
            return [
                Caution(
                    "With delayed entry, an arm's Kaplan-Meier curve reaches 0 before all its "
                    "patients have entered, so curves and the weights built on them are "
                    "unreliable.",
                    "Start the analysis at a later time.",
                )
            ]
    return []
