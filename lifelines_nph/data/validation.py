"""The one input check: from the arguments of `fit` to a `Study`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Column, Label
from ..exceptions import NoInformationError
from ..settings import check_flag
from .arrays import Array
from .columns import (
    MISSING_WORDS,
    as_list,
    get_column,
    is_elapsed_time,
    is_missing,
    listing,
    loosely,
    read_counts,
    read_labels,
    refuse_lookalikes,
    require,
)
from .options import FitOptions, check_option_names
from .sample import Sample
from .study import Study
from .survival_columns import (
    choose_arms,
    merge_near_ties,
    read_censor_flag,
    read_coded_event,
    read_covariate,
    read_event_flag,
    read_strata,
    read_times,
)

_CENSOR_NAMES = {"cnsr", "censor", "censored", "censoring", "is_censored"}
_COUNT_REMEDY = (
    "weights_col holds frequency counts; sampling or propensity weights need another variance."
)


def check_study(
    df: pd.DataFrame | Array,
    duration_col: Column | Array,
    event_col: Column,
    group_col: Column,
    options: FitOptions,
    *,
    one_sided: bool = False,
) -> Study:
    """Check a table and turn it into arrays. `Analysis.fit` documents the arguments."""
    check_option_names(options)
    check_flag("dropna", dropna := options.get("dropna", False))
    names: dict[str, Any] = {
        "duration_col": duration_col,
        "event_col": event_col,
        "censor_col": options.get("censor_col"),
        "group_col": group_col,
        "weights_col": options.get("weights_col"),
        "entry_col": options.get("entry_col"),
    }
    strata, covariates = as_list(options.get("strata")), as_list(options.get("covariates"))
    reader = _Reader(_find_columns(df, names, strata, covariates), dropna)
    control, treatment = reader.keep_two_arms(
        options.get("control"), options.get("treatment"), one_sided
    )
    reader.keep_complete_rows()
    if (pooled := pooled_parameters(df)) and pooled[0] not in [group_col, *strata]:
        reader.cautions.append(
            f"Column {pooled[0]!r} holds several ADaM parameters, {listing(pooled[1])}, and this "
            "analysis pools them. Keep the rows of one."
        )
    return reader.study(control, treatment, options.get("event_value"))


def pooled_parameters(df: pd.DataFrame) -> tuple[str, list[Any]] | None:
    """The column and values that show an ADaM table to hold more than one endpoint."""
    found = {}
    for place, name in enumerate(getattr(df, "columns", ())):
        is_parameter = isinstance(name, str) and name.upper() in ("PARAMCD", "PARAM")
        if is_parameter and len(values := read_labels(df.iloc[:, place])[1]) > 1:
            found[name.upper()] = name, values
    return found.get("PARAMCD") or found.get("PARAM")


def _find_columns(
    df: pd.DataFrame | Array, names: dict[str, Any], strata: list[Any], covariates: list[Any]
) -> dict[str, list[pd.Series]]:
    """Map each argument that was given to its columns."""
    if names["group_col"] is None:
        raise ValueError("group_col is needed: name the column that holds each patient's arm.")
    columns = {}
    if isinstance(names["duration_col"], np.ndarray) and names["duration_col"].dtype.names:
        if names["event_col"] is not None or names["censor_col"] is not None:
            raise ValueError("y already holds the events. Call fit(X, y, group_col=...).")
        df = pd.DataFrame(df) if isinstance(df, np.ndarray) else df
        columns = _outcome_columns(names["duration_col"], df)
        names = {**names, "duration_col": None}
    elif not isinstance(df, pd.DataFrame):
        raise TypeError(f"df must be a pandas DataFrame, not a {type(df).__name__}.")
    elif names["duration_col"] is None:
        raise ValueError("duration_col is needed: name the column that holds the times.")
    if names["event_col"] is not None and names["censor_col"] is not None:
        raise ValueError("Give event_col or censor_col, not both.")
    wanted = [(argument, name) for argument, name in names.items() if name is not None]
    wanted += [("strata", name) for name in strata] + [("covariates", name) for name in covariates]
    role_of: dict[Any, str] = {}
    for argument, name in wanted:
        columns.setdefault(argument, []).append(get_column(df, name, argument))
        # Age at entry is a natural covariate; no other column can serve twice.
        if name in role_of and (role_of[name], argument) != ("entry_col", "covariates"):
            raise ValueError(f"Column {name!r} is in both {role_of[name]} and {argument}.")
        role_of[name] = argument
    return columns


def split_outcome(y: Array) -> tuple[str, str]:
    """Name the event and time fields of scikit-survival's structured array."""
    fields = list(getattr(getattr(y, "dtype", None), "names", None) or [])
    if len(fields) != 2 or y.ndim != 1 or y.dtype[0].kind != "b":
        raise ValueError(
            "y must be a structured array of a boolean event and then a time, as "
            "sksurv.util.Surv.from_arrays(event, time) makes."
        )
    return fields[0], fields[1]


def _outcome_columns(y: Array, features: pd.DataFrame) -> dict[str, list[pd.Series]]:
    if not isinstance(features, pd.DataFrame):
        raise TypeError(f"X must be a DataFrame or an array, not a {type(features).__name__}.")
    if len(y) != len(features):
        raise ValueError(f"X has {len(features)} rows but y has {len(y)}.")
    return {
        argument: [pd.Series(y[name], index=features.index, name=name)]
        for argument, name in zip(("event_col", "duration_col"), split_outcome(y), strict=True)
    }


@dataclass
class _Reader:
    """Narrows the columns to the rows in use, recording each row that it leaves out."""

    columns: dict[str, list[pd.Series]]
    dropna: bool
    left_out: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    treated: Array = field(init=False)
    n_missing: int = 0

    def one(self, argument: str) -> pd.Series:
        return self.columns.get(argument, [None])[0]

    def keep(self, rows: Array) -> None:
        if not rows.all():
            self.treated = self.treated[rows]
            for columns in self.columns.values():
                columns[:] = [column[rows] for column in columns]

    def check_missing(self, column: pd.Series, missing: Array) -> Array:
        if not self.dropna:
            require(column, ~missing, "missing values", "Fill them in, or pass dropna=True.")
        return missing

    def keep_two_arms(self, control: Label, treatment: Label, one_sided: bool) -> tuple[Any, Any]:
        group = self.one("group_col")
        codes, levels = read_labels(group)
        self.n_missing = int(self.check_missing(group, codes < 0).sum())
        if len(levels) > 2:
            named = [level for level in levels if level in (control, treatment)]
            refuse_lookalikes(group, codes, levels, named if len(named) == 2 else levels)
        control, treatment = choose_arms(group.name, levels, control, treatment, one_sided)
        self.treated = codes == levels.index(treatment)
        in_use = self.treated | (codes == levels.index(control))
        if others := [level for level in levels if level not in (control, treatment)]:
            n_rows = (~in_use).sum() - self.n_missing
            self.left_out["rows in other arms"] = f"{n_rows} left out ({listing(others)})"
        self.keep(in_use)
        return control, treatment

    def keep_complete_rows(self) -> None:
        missing = np.zeros(len(self.treated), dtype=bool)
        for argument, columns in self.columns.items():
            for column in columns if argument != "group_col" else []:
                missing |= self.check_missing(column, is_missing(column))
        self.keep(~missing)
        self.check_labels()
        if self.dropna:
            self.left_out["rows with missing values"] = f"{self.n_missing + missing.sum()} dropped"
        if "weights_col" in self.columns:
            is_counted = read_counts(self.one("weights_col"), _COUNT_REMEDY) > 0
            if not is_counted.all():
                self.left_out["rows with a count of 0"] = f"{(~is_counted).sum()} left out"
            self.keep(is_counted)
        if self.treated.all() or not self.treated.any():
            raise NoInformationError(
                "Two arms are needed, but at most one arm is left without the rows that have "
                "missing values or a count of 0."
            )

    def check_labels(self) -> None:
        for argument in ("event_col", "strata", "covariates"):
            for column in self.columns.get(argument, []):
                levels = [] if column.dtype.kind in "biufm" else read_labels(column)[1]
                if words := [level for level in levels if loosely(level) in MISSING_WORDS]:
                    self.cautions.append(
                        f"In column {column.name!r}, {listing(words)} was read as a label. "
                        "If it means missing, leave those cells empty."
                    )

    def times(self) -> tuple[Array, Array | None]:
        duration, entry = self.one("duration_col"), self.one("entry_col")
        if entry is None:
            return merge_near_ties(read_times(duration)), None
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

    def events(self, event_value: object) -> tuple[Array, dict[str, str]]:
        event, censor = self.one("event_col"), self.one("censor_col")
        if event is None and event_value is not None:
            raise ValueError("event_value names a value of event_col, which was not given.")
        if censor is not None:
            return read_censor_flag(censor), {"censor col": f"{censor.name!r} (0 is an event)"}
        if event is None:
            return np.ones_like(self.treated), {"event col": "none (every time is an event)"}
        if event_value is not None:
            flags, censored = read_coded_event(event, event_value)
            coding = f"event: {listing(as_list(event_value))}; censored: {listing(censored, 20)}"
            return flags, {"event col": f"{event.name!r} ({coding})"}
        if loosely(event.name) in _CENSOR_NAMES:
            self.cautions.append(
                f"Column {event.name!r} is named like a censor flag, but was read with 1 as an "
                "event. If 0 marks an event, as in ADaM's CNSR, pass it as censor_col."
            )
        return read_event_flag(event), {"event col": repr(event.name)}

    def strata(self) -> tuple[Array | None, list[Any]]:
        if "strata" not in self.columns:
            return None, []
        stratum, labels = read_strata(self.columns["strata"])
        n_treated = np.bincount(stratum, self.treated)
        lone = np.flatnonzero((n_treated == 0) | (n_treated == np.bincount(stratum)))
        if len(lone) == len(labels):
            raise NoInformationError("Every stratum holds one arm only. Use coarser strata.")
        if len(lone):
            self.cautions.append(
                f"A stratum with one arm adds nothing to the comparison: "
                f"{listing(labels[index] for index in lone)}. Consider merging strata."
            )
        return stratum, labels

    def study(self, control: Label, treatment: Label, event_value: object) -> Study:
        time, entry = self.times()
        event, event_fact = self.events(event_value)
        if not event.any():
            raise NoInformationError(
                "There are no events in the data, so there is nothing to compare. "
                "Check how the event column is coded."
            )
        stratum, stratum_labels = self.strata()
        weights = self.one("weights_col")
        count = None if weights is None else read_counts(weights, _COUNT_REMEDY).copy()
        terms = [
            term for column in self.columns.get("covariates", []) for term in read_covariate(column)
        ]
        sample = Sample(
            time[None],
            event[None],
            self.treated[None],
            count=None if count is None else count[None],
            entry=None if entry is None else entry[None],
            stratum=None if stratum is None else stratum[None],
            covariates=np.stack([values[None] for _, values in terms]) if terms else None,
        )
        if entry is not None:
            self.check_no_gap(sample)
        duration, group = self.one("duration_col"), self.one("group_col")
        unit = " (timedeltas, read as days)" if is_elapsed_time(duration) else ""
        facts = {"duration col": f"{duration.name!r}{unit}", **event_fact}
        for argument in ("group_col", "strata", "covariates", "weights_col", "entry_col"):
            if argument in self.columns:
                names = [column.name for column in self.columns[argument]]
                facts[argument.replace("_", " ")] = listing(names, len(names))
        return Study(
            sample,
            control,
            treatment,
            duration_name=f"{duration.name}{' (days)' if unit else ''}",
            group_name=str(group.name),
            stratum_labels=stratum_labels,
            covariate_names=[name for name, _ in terms],
            facts={**facts, "control": repr(control), "treatment": repr(treatment)} | self.left_out,
            cautions=self.cautions,
        )

    def check_no_gap(self, sample: Sample) -> None:
        table = sample.table
        for treated in (False, True):
            before, _ = table.arm_survival(treated)
            if ((before == 0) & (table.arm(treated)[0] > 0)).any():
                self.cautions.append(
                    "With delayed entry, an arm's Kaplan-Meier curve reaches 0 before all its "
                    "patients have entered, so curves and the weights built on them are "
                    "unreliable. Start the analysis at a later time."
                )
                return
