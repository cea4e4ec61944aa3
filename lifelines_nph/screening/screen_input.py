"""From the arguments of a screen's `fit` to its patients and their features."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import sparse

from ..samples.arrays import Array
from ..tables.columns import as_list, listing, no_such_column
from ..tables.formula import formula_columns
from ..tables.frames import as_pandas
from ..tables.options import FitOptions
from ..tables.study import Study
from ..tables.validation import check_study
from ..utils.aliases import Column
from .features import Features, Matrix
from .row_matching import matched_rows

_MOST_PATIENTS = 10_000_000
_ROW = "row of the table"


def as_matrix(given: object, name: str) -> Matrix:
    """Any table, array or sparse matrix with a row for each patient."""
    if sparse.issparse(given):
        return sparse.csc_array(given)
    table = as_pandas(given)
    matrix = table if isinstance(table, pd.DataFrame) else np.asarray(table)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must have rows and columns; its shape is {matrix.shape}.")
    return matrix


def check_screen(
    df: object,
    duration_col: Column | Array,
    event_col: Column,
    features: object,
    options: FitOptions,
) -> tuple[Study, Features]:
    """A study without groups that has a row for each patient, and the features in its order."""
    whole = as_matrix(df, "df")
    table = whole if isinstance(whole, pd.DataFrame) else pd.DataFrame(index=range(whole.shape[0]))
    rows, roles = np.arange(len(table)), _columns_in_use(duration_col, event_col, options)
    if isinstance(features, pd.Series) and _is_one_feature(features, table):
        features = features.to_frame()
    if features is None or _are_names(features):
        matrix, places = whole, _places(whole, features, roles)
    else:
        matrix = as_matrix(features, "features")
        rows = matched_rows(table, matrix, options.get("id_col"))
        places = _own_places(table, matrix, rows, roles, options.get("id_col"))
    names = Features(matrix, places, rows).names
    if not len(names):
        raise ValueError("There are no features to screen.")
    if names.has_duplicates:
        repeats = listing(names[names.duplicated()].unique())
        raise ValueError(f"Several features are named {repeats}. Give each a name of its own.")
    # The rows' numbers stand in for a measurement, and so follow the patients through the checks.
    numbered = pd.Series(np.arange(len(table)) + 0.125, table.index, name=_ROW)
    columns = duration_col, event_col, cast(Any, numbered)
    study = check_study(table, columns, options, arms="measurement")
    if study.sample.patient is not None:
        raise ValueError("A screen needs one row for each patient, and takes no start-stop rows.")
    if study.n_patients > _MOST_PATIENTS:
        raise ValueError(f"A screen is limited to {_MOST_PATIENTS:,} patients.")
    sample = study.sample.expanded()
    rows = rows[cast(Array, sample.measurement)[0].astype(int)]
    facts = {k: x for k, x in study.facts.items() if k not in ("group col", "control", "treatment")}
    study = replace(study, sample=replace(sample, arm=None, measurement=None), facts=facts)
    return study, Features(matrix, places, rows, as_list(options.get("na_values")), by_meaning=True)


def _columns_in_use(duration_col: object, event_col: Column, options: FitOptions) -> list[Any]:
    given: dict[str, Any] = {**options, "event_col": event_col}
    named = [given[key] for key in given if key.endswith("_col") and given[key] is not None]
    named += [] if isinstance(duration_col, np.ndarray) else [duration_col]
    named += formula_columns(given["formula"], _ROW) if given.get("formula") else []
    return [*named, *as_list(given.get("strata")), *as_list(given.get("covariates"))]


def _are_names(features: object) -> bool:
    if isinstance(features, list | tuple):
        return not any(isinstance(one, list | np.ndarray) for one in features)
    return len(getattr(features, "shape", ())) < 2


def _places(matrix: Matrix, features: object, roles: list[Any]) -> Array:
    """Those of the named columns, or of all that have no other role."""
    columns = matrix.columns if isinstance(matrix, pd.DataFrame) else pd.RangeIndex(matrix.shape[1])
    if features is None:
        return np.flatnonzero(~columns.isin(roles))
    names = as_list(features)
    _refuse_roles([name for name in roles if name in names])
    places = columns.get_indexer_for(pd.Index(names, tupleize_cols=False))
    if (places < 0).any():
        absent = next(name for name in names if name not in columns)
        raise ValueError(f"features: {no_such_column(absent, list(columns))}")
    return places


def _is_one_feature(features: pd.Series, table: pd.DataFrame) -> bool:
    """Whether a Series holds the patients' values, and not names of columns."""
    if features.index.equals(table.index):
        return True
    return len(features) >= len(table) and not features.isin(table.columns).any()


def _own_places(
    table: pd.DataFrame, matrix: Matrix, rows: Array, roles: list[Any], id_col: Column
) -> Array:
    """Those of a separate table's columns but the IDs. None may repeat one with another role."""
    if not isinstance(matrix, pd.DataFrame):
        return np.arange(matrix.shape[1])
    is_id = matrix.columns.isin(as_list(id_col))
    shared = matrix.columns[matrix.columns.isin(roles) & ~is_id].intersection(table.columns)
    _refuse_roles(
        [
            name
            for name in shared
            if matrix[name].iloc[rows].set_axis(table.index).equals(table[name])
        ]
    )
    return np.flatnonzero(~is_id)


def _refuse_roles(taken: list[Any]) -> None:
    if taken:
        raise ValueError(
            f"{listing(taken)} cannot be a feature, as it has another role here. Leave it out of "
            "features."
        )
