"""Reading a column of statuses: who had the event, who a competing one, and who was censored."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from .columns import as_list, listing, read_counts, read_labels, refuse_lookalikes, require
from .spelling import loosely, without_stray_marks

_ONE_READING = (
    "Name the one that marks an event with event_value, or pass an ADaM censor flag as censor_col."
)
BOTH_READINGS = (
    "Name the one that marks an event with event_value. If another marks an event that prevents "
    "it, such as death before relapse, name that with competing=, to compare the shares who have "
    "the event. Left unnamed it is censored, which compares the rates among those with neither. "
    "Pass an ADaM censor flag as censor_col."
)


class Status(NamedTuple):
    """What a column says of each row, and how it was read."""

    event: Array
    competing: Array | None = None
    censored: Sequence[Any] = ()  # the codes taken as censored, unless it is a flag of events
    cautions: Sequence[Caution] = ()


def read_status(
    column: pd.Series,
    is_censor_flag: bool,
    event_value: object,
    competing: object = None,
    remedy: str = BOTH_READINGS,
) -> Status:
    """Read `event_col` or `censor_col`. The `remedy` is for codes that nobody named."""
    if is_censor_flag:
        rule = "A censor flag is 0 for an event and 1, 2, ... if censored."
        column = pd.Series(read_counts(column, rule).astype(int), column.index, name=column.name)
        status = Status(column.to_numpy() == 0)
        if competing is None:
            return status._replace(censored=[code for code in read_labels(column)[1] if code])
    elif event_value is None and competing is None:
        return Status(read_event_flag(column, remedy))
    else:
        status = _coded_event(column, 1 if event_value is None else event_value, as_list(competing))
    if competing is None:
        return status
    event_values = [0] if is_censor_flag else as_list(1 if event_value is None else event_value)
    return _with_competing(status, column, event_values, as_list(competing))


def read_event_flag(column: pd.Series, remedy: str = _ONE_READING) -> Array:
    """Read 1 or True as an event, and 0 or False as censored."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy()
    else:
        values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy()
    event = np.asarray(values == 1, dtype=bool)
    is_flag = event | np.asarray(values == 0, dtype=bool)
    if not is_flag.all():
        levels = read_labels(column)[1]
        remedy = _ONE_READING if len(levels) < 3 and remedy == BOTH_READINGS else remedy
        problem = "values other than 0 and 1"
        require(column, is_flag, problem, f"Its values are {listing(levels, 8)}. {remedy}")
    return event


class _Named(NamedTuple):
    """The rows with some codes, the column's other codes, and the named ones that no row has."""

    rows: Array
    others: list[Any]
    absent: list[Any]


def _rows_named(column: pd.Series, wanted: list[Any], argument: str) -> _Named:
    codes, levels = read_labels(column)
    if not wanted:
        raise ValueError(f"{argument} is empty. Column {column.name!r} holds {listing(levels, 8)}.")
    absent = [value for value in wanted if value not in levels]
    others = [level for level in levels if level not in wanted]
    has_some = len(absent) < len(wanted) or argument != "event_value"
    if has_some and (twins := [one for one in others if loosely(one) in map(loosely, absent)]):
        raise ValueError(
            f"{_none_has(column, absent)}, but some have {listing(twins)}. Write {argument} as "
            "the column does."
        )
    refuse_lookalikes(column, codes, levels, [value for value in wanted if value in levels])
    return _Named(np.array([level in wanted for level in levels])[codes], others, absent)


def _none_has(column: pd.Series, absent: list[Any]) -> str:
    return f"No row of column {column.name!r} has {listing(absent)}"


def _coded_event(column: pd.Series, event_value: object, competing: list[Any]) -> Status:
    """Read the events named by `event_value`. Some of its values may not have happened yet."""
    wanted = as_list(event_value)
    event, others, absent = _rows_named(column, wanted, "event_value")
    if not event.any():
        raise NoInformationError(
            Caution(
                f"{_none_has(column, absent)}, so there are no events.",
                f"Check event_value={event_value!r}: the column holds {listing(others, 8)}.",
            )
        )
    censored = [level for level in others if level not in competing]
    caution = Caution(
        f"{_none_has(column, absent)}, which would mark an event. "
        f"Read as censored: {listing(censored, 8) or 'nothing'}.",
        "If it has not happened yet, all is well. Otherwise correct event_value.",
    )
    cautions, spellings = [caution] if absent else [], set(map(without_stray_marks, wanted))
    if slips := [level for level in censored if without_stray_marks(level) in spellings]:
        fact = f"In column {column.name!r}, {listing(slips)} was read as censored."
        cautions.append(Caution(fact, "If it marks an event, correct it or add it to event_value."))
    return Status(event, None, censored, cautions)


def _with_competing(
    status: Status, column: pd.Series, event_values: list[Any], wanted: list[Any]
) -> Status:
    if both := [value for value in wanted if value in event_values]:
        raise ValueError(
            f"In column {column.name!r}, {listing(both)} cannot mark both the event and a "
            "competing event. Give competing= the codes of the other events, and if need be name "
            "the event's own with event_value."
        )
    rows, others, absent = _rows_named(column, wanted, "competing=")
    if column.dtype.kind in "biuf" and any(isinstance(value, str) for value in absent):
        raise ValueError(
            f"Column {column.name!r} holds numbers, so it never has {listing(absent)}. Give "
            "competing= the codes in that column that mark a competing event, not a column's name."
        )
    cautions = [*status.cautions]
    if absent:
        censored = [level for level in others if level not in event_values]
        fact = (
            f"{_none_has(column, absent)}, which would mark a competing event. "
            f"Read as censored: {listing(censored, 8) or 'nothing'}."
        )
        remedy = "If it has not happened yet, all is well. Otherwise correct competing=."
        cautions.append(Caution(fact, remedy))
    elif len(status.censored) > 1:
        fact = (
            f"In column {column.name!r}, {listing(status.censored, 8)} were all read as censored. "
            "If one of them prevents the event, the cumulative incidence is too high."
        )
        cautions.append(Caution(fact, "Add any such code to competing=, or give them one code."))
    return status._replace(competing=rows, cautions=cautions)


def censoring_doubts(censored: Sequence[Any]) -> list[Caution]:
    """What to say of a share without the event, where several codes are censored."""
    if len(censored) < 2:
        return []
    doubt = Caution(
        f"The codes {listing(censored, 8)} are all censored. If one marks an event that prevents "
        "this one, such as death before relapse, the curves suppose that it never happens, and "
        "overstate the share who have this event. Hazard ratios and log-rank tests then compare "
        "the rates among those who have had neither.",
        "For the true share, name that code with competing=. If none does, give them one code.",
    )
    return [doubt]
