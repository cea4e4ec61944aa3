"""From the arrays that lifelines' tests take to named columns, with the options to read them by."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..samples.arrays import Array, at_or_before, positions_within
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError, warn
from ..utils.settings import check_positive
from .columns import is_elapsed_time, listing, read_numbers, require
from .frames import order_by_label
from .missing_values import MissingValues
from .options import FitOptions
from .rows_in_use import ArmRoles
from .status import read_event_flag
from .study import Study
from .survival_columns import read_times
from .validation import check_columns

Values: TypeAlias = pd.Series | Array

_RIGHT_CALL = (
    "The arguments are (durations_A, durations_B, event_observed_A, event_observed_B), as in "
    "maxcombo_test(a.time, b.time, a.event, b.event). For one table with a column of arms, use "
    "MaxComboTest().fit(df, 'time', 'event', 'arm')."
)
_FLAG_REMEDY = (
    "Pass True for an event and False if censored, as in status == 2 or CNSR == 0. For competing "
    "events, use a class such as MaxComboTest, whose fit takes them."
)
_MOST_LABELS = 6
_ARMS = np.array(["A", "B"], dtype=object)
_OPTION_OF = {"weights": "weights_col", "sampling_weights": "sampling_weights_col"}


class Patients(NamedTuple):
    """Columns that are named as lifelines' arguments are, and `fit`'s options for them."""

    columns: dict[str, Values]
    options: FitOptions
    sizes: Sequence[int] = ()  # of arms A and B, where they came apart

    @property
    def names(self) -> tuple[str, str, str]:
        """The columns of times, events and groups."""
        return "durations", "event_observed", "group" if self.sizes else "groups"

    def table(self) -> pd.DataFrame:
        """The columns, with each row of two samples named by its arm and its place there."""
        table = pd.DataFrame(self.columns, copy=False)
        if self.sizes:
            places = positions_within(np.array(self.sizes))
            table.index = pd.MultiIndex.from_arrays([self.columns["group"], places])
        return table

    def study(self, roles: ArmRoles) -> Study:
        """Check two samples without making a table, which would add a sixth to a small fit."""
        rows = pd.RangeIndex(sum(self.sizes))
        columns = {
            name: pd.Series(values, rows, values.dtype, name, copy=False)
            for name, values in self.columns.items()
        }
        arm = np.arange(2, dtype=np.int16).repeat(self.sizes)
        return check_columns(columns, self.names, self.options, roles, [*_ARMS], arm)


def beside(times: Values, times_name: str, values: ArrayLike, name: str) -> Values:
    """Another array of the same patients, in the order of their times."""
    column = _one_dimensional(values, name)
    if len(column) != len(times):
        message = f"{times_name} has {len(times)} values but {name} has {len(column)}."
        raise ValueError(message + f" {_RIGHT_CALL}" * (times_name != "event_durations"))
    if not (isinstance(column, pd.Series) and isinstance(times, pd.Series)):
        return column
    if not times.index.equals(column.index):
        return column.iloc[order_by_label(times.rename(times_name), column.rename(name))]
    return column


def two_samples(given: Mapping[str, Any], t_0: float | None) -> Patients:
    """Stack arms A and B. `given` holds the arrays by their names, such as ``weights_A``."""
    for role in ("strata", "sampling_weights"):
        if (given.get(f"{role}_A") is None) != (given.get(f"{role}_B") is None):
            raise ValueError(
                f"Give both {role}_A and {role}_B, or neither."
                + " For an arm that counts as it is, give weights of 1." * (role != "strata")
            )
    first, second = (_columns(given, f"durations_{arm}", f"_{arm}") for arm in _ARMS)
    times = first["durations"], second["durations"]
    _check_times(*times, lacks_fourth=given.get("event_observed_B") is None)
    if _strata_in(first) != _strata_in(second):
        raise ValueError("strata_A and strata_B must have the same columns.")
    columns = {
        name: _stacked(
            [one[name] if name in one else _ones(one["durations"]) for one in (first, second)]
        )
        for name in first | second
    }
    columns["group"] = _ARMS.repeat(sizes := [len(one) for one in times])
    return _patients(columns, FitOptions(control="A"), t_0)._replace(sizes=sizes)


def many_samples(given: Mapping[str, Any], t_0: float | None) -> Patients:
    """The arrays of ``multivariate_logrank_test`` side by side."""
    columns = _columns(given, "event_durations", "")
    columns["groups"] = beside(columns["durations"], "event_durations", given["groups"], "groups")
    return _patients({name: _stacked([one]) for name, one in columns.items()}, FitOptions(), t_0)


def require_readable(table: pd.DataFrame) -> None:
    """Refuse what `fit` would, but with remedies for arrays, which have none of its options."""
    roles = {"durations": "duration_col", "event_observed": "event_col"}
    for name, column in table.items():
        is_missing = MissingValues().find(column, roles.get(name, "group_col"))
        remedy = "Fill them in, or leave those rows out of every array."
        require(column, ~is_missing, "missing values", remedy)
    read_event_flag(table["event_observed"], _FLAG_REMEDY)


def _one_dimensional(values: ArrayLike | None, name: str) -> Values:
    """A series only if it came with labels, and otherwise an array, which is much quicker."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    elif not isinstance(values, pd.Series) and type(values) is not np.ndarray:
        is_flat = values is not None and np.ndim(values) == 1
        values = pd.Series(values).array if is_flat else np.asarray(values)  # keeps None and masks
    found = cast(Any, values)
    if found.ndim == 2 and found.shape[1] == 1:
        found = found[:, 0]
    if found.ndim != 1 or not len(found):
        has_no_patients = found.ndim == 1 and "durations" in name
        error = NoInformationError if has_no_patients else ValueError
        raise error(f"{name} must be a one-dimensional sequence with at least one value.")
    return found.to_numpy() if isinstance(found, pd.arrays.NumpyExtensionArray) else found


def _columns(given: Mapping[str, Any], times_name: str, arm: str) -> dict[str, Values]:
    """One sample's arrays by their roles. Without events, every time is one."""
    times = _one_dimensional(given[times_name], times_name)
    arrays = {role: given.get(role + arm) for role in ("event_observed", *_OPTION_OF, "strata")}
    if arrays["strata"] is not None and np.ndim(arrays["strata"]) == 2:
        strata = arrays.pop("strata")
        for name, column in pd.DataFrame(strata).items():
            arrays[f"strata {name}"] = column if isinstance(strata, pd.DataFrame) else column.array
    columns = {"durations": times, "event_observed": _ones(times)}
    for role, values in arrays.items():
        if values is not None:
            columns[role] = beside(times, times_name, values, role + arm)
    if "weights" in columns:
        counts = pd.Series(columns["weights"], name=f"weights{arm}")
        remedy = f"These are counts. Pass propensity weights as sampling_weights{arm}."
        require(counts, read_numbers(counts) % 1 == 0, "weights that are not whole", remedy)
    return columns


def _ones(times: Values) -> Array:
    return np.ones(len(times), dtype=int)


def _strata_in(columns: Mapping[str, Values]) -> list[str]:
    return [name for name in columns if name.startswith("strata")]


def _stacked(parts: Sequence[Values]) -> Values:
    if all(isinstance(part.dtype, np.dtype) and part.dtype.kind in "biuf" for part in parts):
        return np.concatenate([getattr(part, "values", part) for part in parts])
    return pd.concat([pd.Series(part) for part in parts], ignore_index=True)


def _patients(columns: dict[str, Values], options: FitOptions, t_0: float | None) -> Patients:
    """Follow-up ends at `t_0`; -1 is lifelines' word for no limit."""
    if t_0 not in (None, -1):
        check_positive("t_0", t_0)
        require_readable(table := pd.DataFrame(columns, copy=False))
        time = read_times(table["durations"])
        events = read_event_flag(table["event_observed"]) & at_or_before(time, t_0)
        columns = columns | {"durations": np.minimum(time, t_0), "event_observed": events}
    named = {option: role for role, option in _OPTION_OF.items() if role in columns}
    strata = {"strata": names} if (names := _strata_in(columns)) else {}
    return Patients(columns, cast(FitOptions, {**options, **named, **strata}))


def _check_times(first: Values, second: Values, lacks_fourth: bool) -> None:
    """Notice arms or event flags that were passed where an arm's times belong."""
    if all(one.dtype.kind in "iuf" for one in (first, second)):
        openings = (set(np.asarray(one)[:50].tolist()) for one in (first, second))
        if len(first) != len(second) or min(map(len, openings)) > _MOST_LABELS:
            return
    a, b = pd.Series(first, name="durations_A"), pd.Series(second, name="durations_B")
    if is_elapsed_time(a) != is_elapsed_time(b):
        raise ValueError("Only one arm's durations are timedeltas. Give both in the same unit.")
    for suspect, other in ((b, a), (a, b)) if len(a) == len(b) else ():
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
