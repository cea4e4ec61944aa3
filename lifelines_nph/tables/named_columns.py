"""Finding the columns that the arguments of `fit` name."""

from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column
from .columns import as_list, get_column
from .frames import as_pandas, order_by_label

# Age at entry is a natural covariate, and a patient or a stratum a natural cluster.
_MAY_SHARE = [{"entry_col", "covariates"}, {"id_col", "cluster_col"}, {"strata", "cluster_col"}]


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


def is_array_of_groups(group_col: object) -> bool:
    """Whether it holds the groups themselves. A tuple is a name, under a MultiIndex."""
    return not isinstance(group_col, str | tuple) and pd.api.types.is_list_like(group_col)


def with_group_column(df: object, groups: Any) -> tuple[pd.DataFrame, Column]:  # noqa: ANN401
    """Put an array of groups, such as ``df["age"] > 60``, into a copy of the table."""
    table = as_pandas(df)
    table = pd.DataFrame(table) if isinstance(table, np.ndarray) else table
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"df must be a DataFrame, not a {type(df).__name__}.")
    if np.ndim(groups) != 1 or len(groups) != len(table):
        raise ValueError(
            f"group_col must be a column's name, or hold a group for each of the {len(table)} "
            f"rows; its shape is {np.shape(groups)}."
        )
    name = getattr(groups, "name", None) or "group"
    column = pd.Series(groups)
    if isinstance(groups, pd.Series):
        rows = pd.Series(0, table.index, name="df")
        column = column.iloc[order_by_label(rows, column.rename("group_col"))]
    if name in table.columns and not table[name].equals(column.set_axis(table.index)):
        name = f"{name} group"  # it was worked out from that column, which may be a covariate
    table = table.copy(deep=False)
    table[name] = column.array
    return table, name


def find_columns(
    df: object, duration_col: Column | Array, names: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, list[pd.Series]]]:
    """The table as pandas, and the columns of each argument that was given."""
    if names["group_col"] is None:
        raise ValueError("group_col is needed: name the column that holds each patient's arm.")
    table, columns = as_pandas(df), {}
    if isinstance(duration_col, np.ndarray) and duration_col.dtype.names:
        if names["event_col"] is not None or names["censor_col"] is not None:
            raise ValueError("y already holds the events. Call fit(X, y, group_col=...).")
        table = pd.DataFrame(table) if isinstance(table, np.ndarray) else table
        columns = _outcome_columns(duration_col, table)
    elif not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"df must be a pandas DataFrame, or a polars or Arrow table, not a {type(df).__name__}."
        )
    elif duration_col is None:
        raise ValueError("duration_col is needed: name the column that holds the times.")
    else:
        names = {"duration_col": duration_col} | names
    if names["event_col"] is not None and names["censor_col"] is not None:
        raise ValueError("Give event_col or censor_col, not both.")
    role_of: dict[Any, str] = {}
    for argument, given in names.items():
        is_one = given is not None and argument.endswith("_col")
        for name in [given] if is_one else as_list(given):
            columns.setdefault(argument, []).append(get_column(table, name, argument))
            if name in role_of and {role_of[name], argument} not in _MAY_SHARE:
                raise ValueError(f"Column {name!r} is in both {role_of[name]} and {argument}.")
            role_of[name] = argument
    return table, columns
