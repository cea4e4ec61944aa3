"""Reading a column in its role: time, arm, stratum or covariate."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..samples.arrays import TIE_TOLERANCE, Array, run_starts
from ..samples.sample import LONGEST_TIME
from ..utils.aliases import Column
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from .columns import (
    as_list,
    listing,
    read_labels,
    read_numbers,
    refuse_lookalikes,
    require,
)
from .missing_values import MissingValues
from .options import FitOptions

_MOST_CATEGORIES = 50
_BLOCK = 2**15  # times that are compared at once, to spare memory


def read_times(column: pd.Series) -> Array:
    """Read non-negative times."""
    if column.dtype.kind == "b":
        raise ValueError(
            f"Column {column.name!r} holds True and False, not times. "
            "Are the time and event columns swapped?"
        )
    times = read_numbers(column)
    require(column, times >= 0, "negative times", "Times count from each patient's start.")
    require(column, times < LONGEST_TIME, "times too large to use", "Use a longer time unit.")
    return times


def read_measurement(column: pd.Series) -> Array:
    """Read numbers that are only put in order."""
    if column.dtype.kind == "M":
        raise ValueError(
            f"Column {column.name!r} holds dates, but a cut needs numbers. Subtract a first date."
        )
    if (
        column.dtype.kind not in "biufm"
        and pd.to_numeric(column.astype(object), "coerce").isna().all()
    ):
        raise ValueError(
            f"Column {column.name!r} holds labels, but a cut needs numbers. Give ordered labels as "
            "their ranks, or compare groups with MaxComboTest."
        )
    return column.to_numpy(float) if column.dtype.kind == "f" else read_numbers(column)


def require_after(
    column: pd.Series, dates: pd.Series, start: pd.Series, doubts: Sequence[Caution] = ()
) -> None:
    """Refuse a column whose `dates` come before the start. Any `doubts` of them may say why."""
    is_after = dates.to_numpy() >= start.to_numpy()
    remedy = " ".join(doubts) or "Correct them, or swap the two columns."
    require(column, is_after, f"dates before {start.name!r}", remedy)


def merge_near_ties(times: Array, sorted_times: Callable[[], Array] | None = None) -> Array:
    """Give times that differ only by rounding the same value; `times` itself if none do."""
    lower, upper = _near_ties(np.sort(times) if sorted_times is None else sorted_times().ravel())
    if not len(lower):
        return times
    merged = lower[run_starts(np.append(True, lower[1:] != upper[:-1]))]  # each chain's lowest
    rows = np.isin(times, upper)
    times = times.copy()
    times[rows] = merged[np.searchsorted(upper, times[rows])]
    return times


def _near_ties(ordered: Array) -> tuple[Array, Array]:
    """The lower and the upper of each two neighbours that differ, but only by rounding."""
    lower, upper = ordered[:-1], ordered[1:]
    is_near = lower < upper
    for start in range(0, len(lower), _BLOCK):
        block = slice(start, start + _BLOCK)
        is_near[block] &= upper[block] * (1 - TIE_TOLERANCE) <= lower[block]
    return lower[is_near], upper[is_near]


def choose_arms(
    name: Column, levels: list[Any], options: FitOptions, one_sided: bool, only_two: bool
) -> list[Any]:
    """The control arm, and then the arms named as treatment, or else all the others."""
    control, treatment = options.get("control"), options.get("treatment")
    named = [treatment] if only_two and treatment is not None else as_list(treatment)
    found = f"column {name!r} holds {listing(levels, 8) or 'no labels'}"
    if len(levels) < 2:
        held = listing(levels, show=str) or "no labels"
        raise NoInformationError(
            f"Two arms are needed, but column {name!r} holds {held}: one arm at most."
        )
    for argument, label in [("control", control), *(("treatment", label) for label in named)]:
        if label is not None and label not in levels:
            raise ValueError(f"{argument}={label!r} is not an arm: {found}.")
    if only_two and not named and len(levels) > 2:
        raise ValueError(
            f"There are {len(levels)} arms: {found}. Pick two with control and treatment, or "
            "compare them all with MultiArmTest or KSampleLogrankTest."
        )
    if control is None:
        control, *rivals = [level for level in levels if level not in named] or levels
        is_text = any(isinstance(arm, str | bytes) for arm in (levels if only_two else [control]))
        if one_sided and rivals and is_text:
            raise ValueError(
                f"A one-sided test depends on which arm is control. Set control: {found}."
            )
    if control in named:
        raise ValueError(f"control and treatment are both {control!r}. Name two different arms.")
    arms = [levels[levels.index(label)] for label in dict.fromkeys([control, *(named or levels)])]
    return arms


def read_subgroups(column: pd.Series, options: FitOptions) -> tuple[Array, list[Any]]:
    """Number a column's levels, with -1 for missing values."""
    missing = MissingValues(as_list(options.get("na_values"))).find(column, "strata")
    codes, levels = read_categories(column.mask(missing) if missing.any() else column)
    if len(levels) > _MOST_CATEGORIES:
        raise ValueError(
            f"Column {column.name!r} has {len(levels)} levels, too many to list. Group its "
            "values first, as with pandas.cut."
        )
    return codes, levels


def read_categories(column: pd.Series) -> tuple[Array, list[Any]]:
    """Number the levels, and refuse two spellings of one."""
    codes, levels = read_labels(column)
    refuse_lookalikes(column, codes, levels, levels)
    return codes, levels


def read_strata(columns: list[pd.Series]) -> tuple[Array, list[Any]]:
    """Number the observed combinations of the columns, and label them."""
    read = [read_categories(column) for column in columns]
    if len(read) == 1:
        return read[0]
    stratum = np.zeros(len(columns[0]), dtype=int)
    for codes, levels in read:
        _, rows, stratum = np.unique(
            stratum * len(levels) + codes, return_index=True, return_inverse=True
        )
    return stratum, [tuple(levels[codes[row]] for codes, levels in read) for row in rows]


class Term(NamedTuple):
    """One column of a model. An indicator names the level that it is measured from."""

    name: str
    values: Array
    reference: str = ""


def read_covariate(column: pd.Series) -> list[Term]:
    """Read a number as it is, and a label as an indicator for each level but the first."""
    if column.iloc[:100].nunique() < 2 and column.nunique() < 2:
        raise ValueError(f"Covariate {column.name!r} is the same for everyone. Leave it out.")
    if column.dtype.kind in "biufmMc":
        return [Term(str(column.name), read_numbers(column))]
    codes, levels = read_categories(column)
    if not isinstance(column.dtype, pd.CategoricalDtype):
        is_numeric = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").notna()
        if not any(isinstance(level, str) for level in levels) and is_numeric.all():
            return [Term(str(column.name), read_numbers(column))]
        if is_numeric.mean() > 0.5 and len(levels) > 2:
            remedy = "Convert the column to numbers, or to the category dtype if these are labels."
            rows = is_numeric.to_numpy()[codes]
            require(column, rows, "text among numbers", remedy)
            require(column, ~rows, "numbers stored as text", remedy)
    if len(levels) > _MOST_CATEGORIES:
        raise ValueError(
            f"Covariate {column.name!r} has {len(levels)} labels; the limit is "
            f"{_MOST_CATEGORIES}. Merge some, or use it in strata."
        )
    return [
        Term(
            f"{column.name}[{level}]", (codes == code).astype(float), f"{column.name}[{levels[0]}]"
        )
        for code, level in enumerate(levels[1:], start=1)
    ]
