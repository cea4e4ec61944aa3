"""Finding each patient's row in a separate table of features."""

import itertools

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..tables.columns import get_column, listing
from ..tables.frames import order_by_label
from ..utils.aliases import Column
from .features import Matrix

_MOST_KEYS = 20  # of a table's columns that could hold IDs, so many are looked at


def matched_rows(table: pd.DataFrame, matrix: Matrix, id_col: Column) -> Array:
    """Where each patient is in a matrix of features: by ID, else by index, else by position."""
    if not isinstance(matrix, pd.DataFrame):
        _require_same_length(table, matrix)
        return np.arange(len(table))
    if id_col is not None:
        ids = pd.Index(get_column(table, id_col, "id_col"))
        if id_col in matrix.columns:
            return _looked_up(ids, pd.Index(get_column(matrix, id_col, "id_col")))
        holds_ids = ids.isin(matrix.index).any() and not table.index.isin(matrix.index).all()
        if matrix.index.name == id_col or (holds_ids and _has_labels(matrix)):
            return _looked_up(ids, matrix.index)
    rows = _by_index(table, matrix)
    _refuse_other_ids(table, matrix, rows)
    return rows


def _has_labels(table: pd.DataFrame) -> bool:
    return not isinstance(table.index, pd.RangeIndex) or table.index.name is not None


def _looked_up(patients: pd.Index, labels: pd.Index) -> Array:
    if len(absent := patients[~patients.isin(labels)]):
        raise ValueError(
            f"features has no row for {listing(absent)}. Write the IDs alike in both tables, or "
            "leave those patients out of df."
        )
    rows = np.flatnonzero(labels.isin(patients))
    if len(repeats := labels[rows][labels[rows].duplicated()].unique()):
        raise ValueError(f"features has several rows for {listing(repeats)}. Keep one of each.")
    return rows[labels[rows].get_indexer(patients)]


def _by_index(table: pd.DataFrame, matrix: pd.DataFrame) -> Array:
    if _has_labels(matrix):
        is_listed = table.index.isin(matrix.index)
        if is_listed.all():
            if len(matrix) != len(table) and (len(matrix) > len(table) or _has_labels(table)):
                return _looked_up(table.index, matrix.index)
        elif is_listed.any() and _has_labels(table):
            return _looked_up(table.index, matrix.index)
    _require_same_length(table, matrix)
    return order_by_label(
        pd.Series(0, table.index, name="df"), pd.Series(0, matrix.index, name="features")
    )


def _require_same_length(table: pd.DataFrame, matrix: Matrix) -> None:
    n_rows, n_columns = matrix.shape
    if n_rows != len(table):
        advice = "To match them by ID, make the IDs the index of two DataFrames."
        if n_columns == len(table):
            advice = "Its patients seem to be in the columns: transpose it."
        raise ValueError(f"df has {len(table)} rows, but features has {n_rows}. {advice}")


def _keys(table: pd.DataFrame) -> list[pd.Index]:
    """The index and the columns that could be IDs, as they have another value in each row."""
    exact = table.dtypes.isin([np.dtype(float), np.dtype(np.float32), np.dtype(bool)])
    columns = [table.iloc[:, place] for place in np.flatnonzero(~exact)[:_MOST_KEYS]]
    keys = [pd.Index(one) for one in columns if pd.api.types.is_hashable(next(iter(one), None))]
    keys += [table.index] * (_has_labels(table) and table.index.nlevels == 1)
    return [key for key in keys if key.is_unique]


def _refuse_other_ids(table: pd.DataFrame, matrix: pd.DataFrame, rows: Array) -> None:
    """Refuse a pairing of rows that IDs in both tables contradict."""
    for ours, theirs in itertools.product(_keys(table), _keys(matrix)):
        is_namesake = ours.name is not None and ours.name == theirs.name
        if not (is_namesake or ours.dtype.kind == theirs.dtype.kind == "O"):
            continue
        own_rows = theirs.astype(str).get_indexer_for(ours.astype(str))
        if (own_rows >= 0).mean() > 0.5 and len(wrong := np.flatnonzero(own_rows != rows)):
            here, there = (
                "the index" if key.name is None else repr(key.name) for key in (ours, theirs)
            )
            raise ValueError(
                f"The rows do not match: {listing(ours[wrong[:1]])} in {here} of df would get the "
                f"features of {listing(theirs[rows[wrong[:1]]])} in {there}. Make the IDs the "
                "index of both tables, with set_index."
            )
