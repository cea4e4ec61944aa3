"""The rows that a lifelines ``CoxPHFitter`` was fitted to, checked against what it remembers."""

import warnings
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter

from ..samples.arrays import Array
from ..samples.sample import Sample
from ..tables.columns import as_list, listing, no_such_column, rows_with
from ..tables.formula import Origin, origins_in
from ..tables.frames import as_pandas
from ..utils.cautions import Caution

_REFIT = (
    "To check the same covariates, fit CoxPHFitter() to them with the default {}, and test that."
)


class FittedRows(NamedTuple):
    """Every term of the model is a covariate of `sample`, in which nobody is treated."""

    sample: Sample  # its times are places in `times`, from 1, since lifelines takes any sign
    times: Array
    table: pd.DataFrame  # the user's
    origins: dict[Any, Origin]  # by coefficient


def refuse_table(difference: str) -> NoReturn:
    """Say how a table is not the one fitted."""
    raise ValueError(
        Caution(
            f"training_df is not the table that was fitted. {difference}",
            "Pass the table that was given to fit, or for a cox_fitter_ its model's cox_data_.",
        )
    )


def fitted_rows(fitter: CoxPHFitter, training_df: object) -> FittedRows:
    """Read the table as the fitter did."""
    _require_ordinary(fitter)
    table = as_pandas(training_df)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"training_df must be a DataFrame, not a {type(table).__name__}.")
    if len(table) != len(fitter.durations):
        refuse_table(f"It has {len(table)} rows, and the fit had {len(fitter.durations)}.")
    origins = _origins(fitter, table)
    outcomes, terms = _outcomes(fitter, table), _terms(fitter, table, origins)
    rows, cluster = table, None
    if hasattr(fitter, "clustered_rows"):
        rows, (cluster,) = fitter.clustered_rows
        rows_terms = _terms(fitter, rows, _origins(fitter, rows))
        rows_outcomes = _outcomes(fitter, rows)
        if not _are_same_rows([*outcomes.values(), *terms], [*rows_outcomes.values(), *rows_terms]):
            refuse_table("Its covariates go with other patients' outcomes.")
        outcomes, terms = rows_outcomes, rows_terms
    elif fitter.cluster_col:
        cluster = _codes(table, [fitter.cluster_col])
    elif fitter.robust:
        cluster = np.arange(len(table))
    ends = [outcomes[role] for role in ("time", "entry") if role in outcomes]
    times, places = np.unique(np.concatenate(ends), return_inverse=True)
    time, *entry = 1.0 + places.reshape(len(ends), 1, -1)
    sample = Sample(
        time,
        outcomes["event"][None] != 0,
        np.zeros(time.shape, dtype=bool),
        entry=entry[0] if entry else None,
        stratum=_codes(rows, as_list(fitter.strata))[None] if fitter.strata else None,
        covariates=terms[:, None],
        cluster=None if cluster is None else cluster[None],
        weight=outcomes["weight"][None] if "weight" in outcomes else None,
    )
    if entry:  # one who leaves on entry is never at risk, in lifelines as here
        sample = sample.patients(time[0] > entry[0][0])
    return FittedRows(sample, times, table, origins)


def _require_ordinary(fitter: object) -> None:
    if not isinstance(fitter, CoxPHFitter):
        raise TypeError(
            f"fitter must be a fitted lifelines CoxPHFitter, not a {type(fitter).__name__}. "
            "WeightedCoxHR('logrank'), with Efron's rule for ties, has one as cox_fitter_. "
            "CoxPHFitter takes start-stop rows with their starts as entry_col."
        )
    if not hasattr(fitter, "params_"):
        raise ValueError("This CoxPHFitter has not been fitted. First call its fit.")
    if fitter.baseline_estimation_method != "breslow":
        fact = f"The test is not for a model with a {fitter.baseline_estimation_method} baseline."
        raise ValueError(Caution(fact, _REFIT.format("baseline")))
    if np.any(fitter.penalizer):
        fact = "The test is not for a penalised model: shrinkage would be taken for a trend."
        raise ValueError(Caution(fact, _REFIT.format("penalizer of 0")))
    if fitter.params_.empty or list(fitter.params_.index) == ["Intercept"]:
        raise ValueError("This model has no covariates, so there is nothing to test.")


def _origins(fitter: CoxPHFitter, table: pd.DataFrame) -> dict[Any, Origin]:
    names, coding = list(fitter.params_.index), fitter.regressors.mappings["beta_"]
    if hasattr(fitter, "coder"):
        found = fitter.coder.origins()
        is_raw = all(column in table for name in names for column in found[name].columns)
        if is_raw or not set(names) <= set(table.columns):
            return {name: found[name] for name in names}
    elif not isinstance(coding, list):
        found = origins_in(coding)
        return {name: found[name] for name in names}
    return {name: Origin.of_column(name) for name in names}


def _column(table: pd.DataFrame, name: Any) -> pd.Series:  # noqa: ANN401
    if name not in table.columns:
        refuse_table(f"In it, {no_such_column(name, list(table.columns))}")
    column = table[name]
    if isinstance(column, pd.DataFrame):
        refuse_table(f"{column.shape[1]} of its columns are named {name!r}.")
    return column


def _codes(table: pd.DataFrame, names: list[Any]) -> Array:
    columns = [_column(table, name) for name in names]
    for column in columns:
        if (is_missing := column.isna().to_numpy()).any():
            raise ValueError(
                f"{rows_with(column, is_missing, 'no value')}. Fit and test without such rows."
            )
    return table.groupby(columns, observed=True, sort=False).ngroup().to_numpy()


def _outcomes(fitter: CoxPHFitter, table: pd.DataFrame) -> dict[str, Array]:
    """The times, events, entries and weights, which the fitter keeps for each row."""
    roles = {
        "time": (fitter.duration_col, fitter.durations),
        "event": (fitter.event_col, fitter.event_observed),
        "entry": (fitter.entry_col, getattr(fitter, "entries", None)),
        "weight": (fitter.weights_col, fitter.weights),
    }
    outcomes, ours, theirs = {"event": np.ones(len(table))}, [], []
    for role, (name, kept) in roles.items():
        if name is None:
            continue
        column = _column(table, name)
        try:
            values = column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            refuse_table(f"Column {name!r} does not hold numbers.")
        if role == "event":
            values = np.abs(np.sign(values))
        if role == "weight" and hasattr(fitter, "clustered_rows") and values.sum() > 0:
            values = values * (kept.sum() / values.sum())  # we fitted them scaled to a mean of 1
        outcomes[role] = values
        if kept is not None:
            ours.append(values)
            theirs.append(kept.to_numpy(float))
            if not _are_same_rows(ours[-1:], theirs[-1:]):
                refuse_table(_changes(column, values, theirs[-1], fitter.durations.index))
    if not _are_same_rows(ours, theirs):
        refuse_table("Its times go with other patients' events, entries or weights.")
    return outcomes


def _are_same_rows(ours: list[Array], theirs: list[Array]) -> bool:
    """Whether two lists of columns hold the same rows, in any order and but for rounding."""
    # Rounded keys, so that a last digit cannot change the order.
    first, second = (
        np.sort(rows) if len(rows) == 1 else rows[:, np.lexsort([*rows, *rows.astype(np.float32)])]
        for rows in (np.array(ours), np.array(theirs))
    )
    return np.allclose(first, second, rtol=1e-12, atol=0)


def _changes(column: pd.Series, values: Array, fitted: Array, labels: pd.Index) -> str:
    """Name the changed rows, if the table has the labels that were fitted."""
    if labels.is_unique and column.index.isin(labels).all():
        differs = ~np.isclose(values, fitted[labels.get_indexer(column.index)], 1e-12, 0)
        if differs.any():
            return f"{rows_with(column, differs, 'other values')}."
    return f"Column {column.name!r} has other values."


def _terms(fitter: CoxPHFitter, table: pd.DataFrame, origins: dict[Any, Origin]) -> Array:
    """A row for each coefficient. Of these the fitter keeps only the means and deviations."""
    for name in dict.fromkeys(name for origin in origins.values() for name in origin.columns):
        column = _column(table, name)
        if (is_missing := column.isna().to_numpy()).any():
            refuse_table(f"{rows_with(column, is_missing, 'no value')}.")
    rows = table.reset_index(drop=True)
    try:
        with warnings.catch_warnings(action="ignore"):  # of new categories, which are caught below
            rows = fitter.coder(rows) if hasattr(fitter, "coder") else rows
            matrix = fitter.regressors.transform_df(rows)["beta_"][fitter.params_.index]
    except Exception as error:
        refuse_table(f"Its covariates cannot be coded as they were: {error}")
    if len(matrix) != len(table):
        refuse_table("The formula has no value in some of its rows.")
    terms = np.ascontiguousarray(matrix.to_numpy(float).T)
    mean, deviation = (np.asarray(getattr(fitter, f"_norm_{name}")) for name in ("mean", "std"))
    gaps = np.abs([terms.mean(axis=1) - mean, terms.std(axis=1, ddof=1) - deviation]).max(axis=0)
    if (differs := ~(gaps <= 1e-10 * (deviation + np.abs(mean)))).any():
        refuse_table(f"It has other values of {listing(fitter.params_.index[differs])}.")
    return terms
