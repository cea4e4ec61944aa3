"""A record of how the input check read a table, for printouts, reports and lifelines."""

from typing import Any

import pandas as pd

from ..samples.arrays import Array
from ..samples.sample import Sample
from ..utils.settings import bare
from .columns import columns_named, is_elapsed_time
from .display import Display, shown_order
from .layout import Layout, kept_values
from .robust_design import read_sampling_weights
from .row_account import RowAccount
from .rows_in_use import RowsInUse
from .study import COMPETING, event_counts
from .units import Unit


def time_fact(duration: pd.Series, unit: Unit, has_start: bool) -> str:
    """How the column of times was read."""
    if is_elapsed_time(duration):
        notes = ["days since the start" if has_start else "timedeltas, read as days"]
    else:
        notes = ["a number, less the start"] if has_start else []
        notes += [f"{unit.name}, by {unit.source}"] if unit.name else []
    return f"{duration.name!r} ({'; '.join(notes)})" if notes else repr(duration.name)


def display_of(
    table: pd.DataFrame, used: RowsInUse, by: dict[Any, tuple[Array, list[Any]]]
) -> Display:
    """The columns, arms and levels as a report names and orders them."""
    labels, time = used.labels, used.one("duration_col").name
    facts = {
        argument.replace("_", " "): ", ".join(labels.get(c.name, str(c.name)) for c in columns)
        for argument, columns in used.columns.items()
    }
    if "covariates" in used.facts:  # a formula
        del facts["covariates"]
    if "censor_col" in used.columns:
        is_adams = bare(used.one("censor_col").name) == "cnsr"  # whose coding goes without saying
        facts["censor col"] = "" if is_adams else f"{facts['censor col']} (0 is an event)"
    if used.event_values:
        facts["event col"] += f": {', '.join(map(str, used.event_values))}"
    if used.competing_values:
        column = used.one("censor_col" if "censor_col" in used.columns else "event_col").name
        codes_given = ", ".join(map(str, used.competing_values))
        facts[COMPETING] = f"{labels.get(column, column)}: {codes_given}"
    arms: list[int] = []
    if len(used.arms) > 2:
        order = shown_order(table, used.rows, used.one("group_col").name, used.arm, used.arms)
        arms = [0, *filter(None, order)]
    endpoint = used.facts.get("endpoint", "")
    if not endpoint and bare(time) == "aval":
        codes = (column.iloc[used.rows].unique() for column in columns_named(table, "paramcd"))
        endpoint = ", ".join(map(str, next(codes, ())))
    levels = {name: shown_order(table, used.rows, name, *read) for name, read in by.items()}
    return Display(labels, facts, endpoint, str(time), arms, levels, facts["group col"])


def layout_of(used: RowsInUse) -> Layout:
    """Only columns that lifelines would read as we do keep their names."""
    names = {argument: columns[0].name for argument, columns in used.columns.items()}
    is_plain = "start_col" not in names and used.one("duration_col").dtype.kind in "iuf"
    has_flag = "event_col" in names and used.one("event_col").dtype.kind in "biuf"
    weights = used.one("sampling_weights_col")
    formula, covariates = used.options.get("formula"), used.columns.get("covariates", [])
    return Layout(
        duration=names["duration_col"] if is_plain else None,
        entry=names.get("entry_col") if is_plain else None,
        event=names["event_col"] if has_flag and not used.event_values else None,
        group=names["group_col"],
        weights=names.get("sampling_weights_col"),
        weights_are_shares=weights is not None and read_sampling_weights(weights).max() <= 1,
        strata=[column.name for column in used.columns.get("strata", [])],
        formula=formula if covariates else None,
        covariates={column.name: kept_values(column, formula is not None) for column in covariates},
    )


def final_account(so_far: RowAccount, sample: Sample, used: RowsInUse) -> RowAccount:
    """The account of the rows, with those that the check left out."""
    n_patients = sample.n_patients
    rows = "" if len(used.rows) == n_patients else f" in {len(used.rows)} rows"
    left_out = tuple(f"{n} {reason}" for reason, n in used.left_out.items())
    size = f"{n_patients} patients{rows}, {event_counts(sample)}"
    return so_far._replace(size=size, left_out=(*so_far.left_out, *left_out))
