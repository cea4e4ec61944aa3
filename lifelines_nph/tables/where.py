"""Choosing a table's rows by their values."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column, Label
from ..utils.cautions import Caution
from ..utils.settings import bare
from .columns import as_list, find_column, get_column, listing, read_labels, require
from .likely_mistakes import patient_columns
from .missing_values import is_blank
from .row_account import RowAccount, account_of, with_account
from .spelling import loosely, without_stray_marks

Where = Mapping[Column, Label | Iterable[Label]]

_BLANK = "blank"
_MOST_PATIENTS = 0.75


class _Condition(NamedTuple):
    """One column's part in a selection. Its `codes` index `levels`, and are -1 where blank."""

    column: pd.Series
    wanted: list[Any]
    codes: Array
    levels: list[Any]

    def rows_that(self, is_level: Iterable[bool], blank: bool = False) -> Array:
        return np.array([*is_level, blank])[self.codes]

    @property
    def matches(self) -> Array:
        values = [value for value in self.wanted if not _means_blank(value)]
        takes_blanks = len(values) < len(self.wanted)
        return self.rows_that((level in values for level in self.levels), takes_blanks)

    def resembles(self, spelling: Callable[[object], str] = loosely) -> Array:
        """The rows that hold a wanted value, but for what this spelling leaves out."""
        spellings = set(map(spelling, self.wanted))
        return self.rows_that(spelling(level) in spellings for level in self.levels)

    def tally(self, rows: Array) -> str:
        """What these rows hold, such as "blank in 40, PFS in 600"."""
        counts = np.bincount(self.codes[rows] + 1, minlength=len(self.levels) + 1)
        named = zip([_BLANK, *self.levels], counts, strict=True)
        return listing((f"{level} in {count}" for level, count in named if count), show=str)


def rows_where(df: pd.DataFrame, where: Where | None) -> tuple[Array, RowAccount]:
    """Mark the rows that hold the value, or one of the values, given for each column.

    None marks every row, and "" stands for a blank cell. It is an error if a value matches no row,
    if no row is left, or if a row is lost only by its letter case or spaces.

    Examples
    --------
    >>> df = pd.DataFrame({"PARAMCD": ["OS", "PFS", "OS"], "SITE": [1, 2, 3]})
    >>> rows, account = rows_where(df, {"PARAMCD": "OS"})
    >>> rows.tolist(), account.reasons
    ([True, False, True], '1 not selected (PARAMCD is PFS in 1)')
    """
    if where is not None and not isinstance(where, Mapping):
        raise TypeError(f"where must be a dict such as {{'PARAMCD': 'OS'}}; got {where!r}.")
    chosen, account = np.ones(len(df), dtype=bool), account_of(df)
    if not where:
        return chosen, account
    conditions = [_condition(df, name, values) for name, values in where.items()]
    _refuse_other_spellings(conditions)
    reasons, cautions = [], []
    for one in conditions:
        if (lost := chosen & ~one.matches).any():
            reasons.append(f"{one.column.name} is {one.tally(lost)}")
        others = np.all([chosen, *(two.matches for two in conditions if two is not one)], axis=0)
        cautions += _lost_by_accident(df, one, others)
        chosen = chosen & one.matches
    if not chosen.any():
        names = listing(one.column.name for one in conditions)
        raise ValueError(f"where: no row meets the conditions on {names} together.")
    left_out = [f"{(~chosen).sum()} not selected ({'; '.join(reasons)})"] if reasons else []
    stated = [
        (one.column.name, "" if _means_blank(value) else str(value))
        for one in conditions
        for value in one.wanted
    ]
    return chosen, account._replace(
        left_out=(*account.left_out, *left_out),
        conditions=(*account.conditions, *stated),
        n_chosen=int(chosen.sum()),
        cautions=(*account.cautions, *cautions),
    )


def table_where(df: pd.DataFrame, where: Where | None) -> tuple[pd.DataFrame, Array]:
    """Those rows as a table that carries their account, and their marks."""
    rows, account = rows_where(df, where)
    return with_account(df if rows.all() else df[rows], account), rows


def _condition(df: pd.DataFrame, name: Column, values: object) -> _Condition:
    column, wanted = get_column(df, find_column(df, name), "where"), as_list(values)
    codes, levels = read_labels(column)
    if not wanted:
        raise ValueError(f"where: the list of values for {column.name!r} is empty.")
    for value in wanted:
        if not ((codes < 0).any() if _means_blank(value) else value in levels):
            twins = [level for level in levels if loosely(level) == loosely(value)]
            hint = f" Did you mean {listing(twins)}?" if twins else ""
            raise ValueError(
                f"where: {listing([value])} matches no row, since {column.name!r} is "
                f"{listing(levels, 10) or 'empty'}.{hint}"
            )
    return _Condition(column, wanted, codes, levels)


def _means_blank(value: object) -> bool:
    return value is None or value is pd.NA or is_blank(value)


def _refuse_other_spellings(conditions: list[_Condition]) -> None:
    nearly = np.all([one.matches | one.resembles() for one in conditions], axis=0)
    for one in conditions:
        problem = f"another spelling of {listing(one.wanted)}"
        require(one.column, one.matches | ~nearly, problem, "Spell each label one way.")


def _another_name(df: pd.DataFrame, endpoint: _Condition, candidates: Array) -> Array:
    """The rows of an endpoint that only patients who lack the wanted one have."""
    patients = next(iter(patient_columns(df)), None)
    if patients is None or bare(endpoint.column.name) not in ("paramcd", "param"):
        return np.zeros(len(df), dtype=bool)
    has_it = patients.isin(patients[endpoint.matches]).to_numpy()
    if (
        not candidates.any() or has_it[candidates].mean() < _MOST_PATIENTS
    ):  # an endpoint of some patients only
        return np.zeros(len(df), dtype=bool)
    return ~np.isin(endpoint.codes, endpoint.codes[has_it])


def _lost_by_accident(df: pd.DataFrame, condition: _Condition, candidates: Array) -> list[Caution]:
    """Warn of rows that only a blank cell or a slip of the pen keeps out."""
    name = condition.column.name
    is_flag = bare(name).endswith(("fl", "flag")) or set(map(loosely, condition.levels)) == {"y"}
    blank = (condition.codes < 0) & (not is_flag)  # a flag is often blank for "no"
    slips = condition.resembles(without_stray_marks) | _another_name(df, condition, candidates)
    if not (doubtful := candidates & ~condition.matches & (blank | slips)).any():
        return []
    fact = (
        f"Some rows were left out that may belong in the analysis: {name} is "
        f"{condition.tally(doubtful)} of them."
    )
    return [Caution(fact, "Correct those cells, or drop the rows that do not belong.")]
