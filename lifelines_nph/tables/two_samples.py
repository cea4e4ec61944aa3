"""From the arrays that lifelines' ``logrank_test`` takes to a table."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..samples.arrays import at_or_before
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from ..utils.settings import check_positive
from .columns import is_elapsed_time, listing
from .frames import order_by_label
from .options import FitOptions
from .survival_columns import read_event_flag, read_times

_RIGHT_CALL = (
    "The arguments are (durations_A, durations_B, event_observed_A, event_observed_B), as in "
    "maxcombo_test(a.time, b.time, a.event, b.event). For one table with a column of arms, use "
    "MaxComboTest().fit(df, 'time', 'event', 'arm')."
)
_MOST_LABELS = 6


def as_series(values: ArrayLike | None, name: str) -> pd.Series:
    """One array as a series, keeping any labels."""
    if np.ndim(cast(ArrayLike, values)) == 2 and np.shape(cast(ArrayLike, values))[1] == 1:
        values = pd.DataFrame(values).iloc[:, 0]
    if values is None or np.ndim(values) != 1 or not np.size(values):
        raise ValueError(f"{name} must be a one-dimensional sequence with at least one value.")
    return pd.Series(values, name=name)


def beside(times: pd.Series, values: ArrayLike | None, name: str) -> pd.Series:
    """Another array of the same patients, in the order of their times; by default all 1."""
    if values is None:
        return pd.Series(np.ones(len(times), dtype=int))
    column = as_series(values, name)
    if len(column) != len(times):
        message = f"{times.name} has {len(times)} values but {name} has {len(column)}."
        if times.name != "event_durations":
            message += f" {_RIGHT_CALL}"
        raise ValueError(message)
    if isinstance(values, pd.Series | pd.DataFrame) and times.attrs.get("labelled"):
        column = column.iloc[order_by_label(times, column)]
    return column.reset_index(drop=True)


def two_sample_table(
    durations: Sequence[ArrayLike | None],
    observed: Sequence[ArrayLike | None],
    weights: Sequence[ArrayLike | None],
    t_0: float,
) -> tuple[pd.DataFrame, FitOptions]:
    """Stack arms A and B, and give the options with which `fit` should read them."""
    times = _times(durations[0], "durations_A"), _times(durations[1], "durations_B")
    arms = {
        arm: _patients(time, events, counts, f"_{arm}").assign(group=arm)
        for arm, time, events, counts in zip("AB", times, observed, weights, strict=True)
    }
    if len(set(map(is_elapsed_time, times))) > 1:
        raise ValueError("Only one arm's durations are timedeltas. Give both in the same unit.")
    _check_order(times[0], times[1], observed[1] is None)
    table, options = pd.concat(arms), FitOptions(control="A")
    if any(counts is not None for counts in weights):
        options["weights_col"] = "weights"
    return censored_at(table, t_0), options


def censored_at(table: pd.DataFrame, t_0: float) -> pd.DataFrame:
    """End follow-up at `t_0`; -1 is lifelines' word for no limit."""
    if t_0 == -1:
        return table
    check_positive("t_0", t_0)
    time = read_times(table["durations"])
    events = read_event_flag(table["event_observed"]) & at_or_before(time, t_0)
    return table.assign(durations=np.minimum(time, t_0), event_observed=events)


def grouped_table(
    durations: ArrayLike, groups: ArrayLike, observed: ArrayLike | None, weights: ArrayLike | None
) -> pd.DataFrame:
    """The arrays of ``multivariate_logrank_test`` side by side."""
    time = _times(durations, "event_durations")
    return _patients(time, observed, weights).assign(groups=beside(time, groups, "groups"))


def _patients(
    time: pd.Series, observed: ArrayLike | None, weights: ArrayLike | None, arm: str = ""
) -> pd.DataFrame:
    given = {"event_observed": observed, "weights": weights}
    columns = {name: beside(time, values, name + arm) for name, values in given.items()}
    return pd.DataFrame({"durations": time.reset_index(drop=True), **columns})


def _times(values: ArrayLike | None, name: str) -> pd.Series:
    time = as_series(values, name)
    time.attrs = {"labelled": isinstance(values, pd.Series | pd.DataFrame)}
    return time


def _check_order(first: pd.Series, second: pd.Series, lacks_fourth: bool) -> None:
    """Notice arms or event flags that were passed where an arm's times belong."""
    if len(first) != len(second):
        return
    for suspect, other in ((second, first), (first, second)):
        numbers = pd.to_numeric(suspect.astype(object), errors="coerce")
        if not is_elapsed_time(suspect) and (numbers.isna().all() or suspect.dtype.kind == "b"):
            raise ValueError(f"{suspect.name} holds labels, not times. {_RIGHT_CALL}")
        n_values, n_others = suspect.nunique(), other.nunique()
        is_flag = numbers.isin([0, 1]).all() and n_others > 2
        is_code = lacks_fourth and 1 < n_values <= min(_MOST_LABELS, n_others / 2)
        if is_flag or (is_code and len(suspect) >= 5 * n_values and (numbers % 1 == 0).all()):
            warn(
                Caution(
                    f"One arm's times are only {listing(sorted(suspect.unique()))}, which look "
                    "like arms or events, yet were read as times.",
                    f"Check {suspect.name}. {_RIGHT_CALL}",
                )
            )
