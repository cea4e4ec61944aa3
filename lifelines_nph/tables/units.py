"""A table's unit of time: finding it, and changing it."""

import re
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import TimeScale, TimeUnit
from ..utils.cautions import Caution
from ..utils.settings import bare, check_choice, check_positive
from .columns import columns_named, is_elapsed_time, listing, read_labels, read_numbers, rows_with
from .dates import are_day_numbers, read_dates
from .missing_values import is_missing, means_unknown
from .spelling import loosely

DAYS_IN = {
    "seconds": 1 / 86400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "years": 365.25,
}
_SPELLINGS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
    "weeks": "w|wks?|weeks?",
    "months": "m|mos?|mons?|mths?|months?",
    "years": "y|yrs?|years?",
}
# The lengths in days that analysis plans give to a month and a year, beside the usual ones.
_OTHER_LENGTHS = {"months": (30.4, 365 / 12, 30.42, 30.44, 30.5, 30.0), "years": (365.0, 365.2425)}
_ROWS_COMPARED = 200


class Unit(NamedTuple):
    """A key of `DAYS_IN`, the table's own word for another unit, or None; and what showed it."""

    name: str | None = None
    source: str = ""
    cautions: tuple[Caution, ...] = ()


def find_unit(df: pd.DataFrame, rows: Array, times: pd.Series, setting: str | None = None) -> Unit:
    """The unit of `times`, which are at the positions `rows`. A setting must agree with it."""
    if is_elapsed_time(times):
        unit = Unit("days", "its type")
    elif df.columns.empty:  # bare arrays, with no column to state one
        unit = Unit()
    else:
        unit, dated = _stated_unit(df, rows, times), _dated_unit(df, rows, times)
        if dated.name and unit.name in DAYS_IN and unit.name != dated.name:
            caution = Caution(
                f"Column {times.name!r} is in {unit.name} by {unit.source}, but in {dated.name} "
                f"by {dated.source}. It was read as {dated.name}.",
                f"Correct {unit.source}.",
            )
            unit = dated._replace(cautions=(caution,))
        elif dated.name and unit.name not in DAYS_IN:
            unit = dated
    if setting is None:
        return unit
    check_choice("unit", setting, get_args(TimeUnit))
    if unit.name in DAYS_IN and unit.name != setting:
        raise ValueError(
            f"unit={setting!r}, but column {times.name!r} is in {unit.name}, by {unit.source}. "
            "Leave unit out, or correct the table."
        )
    return Unit(setting, "unit")


def endpoint_rows(df: pd.DataFrame, rows: Array) -> list[Array]:
    """The places among `rows` of each of ADaM's parameters; all of them, in any other table."""
    for name in ("paramcd", "param"):
        for column in columns_named(df, name):
            codes = read_labels(column.iloc[rows])[0]
            return [np.flatnonzero(codes == code) for code in np.unique(codes)]
    return [np.arange(len(rows))]


def endpoint_units(
    df: pd.DataFrame, rows: Array, times: pd.Series, setting: str | None = None
) -> list[tuple[Array, Unit]]:
    """Each endpoint's places among `rows`, and its unit. One that shows none takes the others'."""
    parts = endpoint_rows(df, rows)
    units = [find_unit(df, rows[part], times.iloc[part], setting) for part in parts]
    names = list(dict.fromkeys(unit.name for unit in units))
    if None in names and len(names) > 2:
        is_unstated = np.zeros(len(rows), dtype=bool)
        for part, unit in zip(parts, units, strict=True):
            is_unstated[part] = unit.name is None
        raise ValueError(
            f"{rows_with(times, is_unstated, 'no unit')}, and the other endpoints are in "
            f"{listing(filter(None, names))}. State the unit of each, as in ADaM's AVALU."
        )
    if None in names and len(names) == 2:
        shared = find_unit(df, rows, times)
        units = [unit if unit.name else shared for unit in units]
    return list(zip(parts, units, strict=True))


def _known(label: object) -> str | None:
    return next(
        (unit for unit, ways in _SPELLINGS.items() if re.fullmatch(ways, bare(label))), None
    )


def names_a_unit(label: str) -> bool:
    """Whether some word of a label is a unit of time."""
    return any(map(_known, re.findall("[a-z]+", label.casefold())))


def in_unit(label: str, unit: str | None) -> str:
    """An endpoint's name, so that it does not contradict the unit in which its times are shown."""
    words = re.findall("[a-z]{3,}", label.casefold())
    if unit is None or not {*map(_known, words)} - {None, unit}:
        return label
    if _in_brackets(label):
        return re.sub(r"\s*[(\[][^(\[]*$", "", label)
    return f"{label} (shown here in {unit})"


def _own_word(label: object) -> str | None:
    is_word = isinstance(label, str) and bare(label).isalpha() and not means_unknown(label)
    return _known(label) or (loosely(label) if is_word else None)


def _in_brackets(label: object) -> str | None:
    match = re.search(r"[(\[](?:in )?([a-z]{3,})[)\]]$", loosely(label))
    return _known(match[1]) if match else None


def _stated_unit(df: pd.DataFrame, rows: Array, times: pd.Series) -> Unit:
    """The unit in a column such as ADaM's AVALU, or at the end of its PARAM. Two are refused."""
    name = bare(times.name)
    own = rf"{re.escape(name)}(u|units?)"
    sources = [(column, _own_word, True) for column in columns_named(df, own)]
    if name == "aval":
        sources += [(column, _in_brackets, True) for column in columns_named(df, "param")]
    # A column called just "unit" may belong to another column of times.
    is_the_time = name in ("aval", "time", "duration")
    sources += [(column, _known, is_the_time) for column in columns_named(df, "(time)?units?")]
    for whole_column, read, is_ours in sources:
        column = whole_column.iloc[rows]
        codes, labels = read_labels(column)
        units = list(map(read, labels))
        found = set(filter(None, units))
        if len(found) > 1:
            remedy = f"set {column.name!r} to it"
            if read is _in_brackets:
                remedy = "correct the unit in the brackets of each name"
            raise ValueError(
                f"Column {column.name!r} shows that {times.name!r} mixes the units "
                f"{listing(labels)}. Convert the times to one unit, and {remedy}."
            )
        is_unstated = np.array([*(unit is None for unit in units), True])[codes]
        # Among wards named A to D, "D" is not a day.
        if found and is_ours and not (read is _known and None in units):
            (unit,) = found
            if not is_unstated.any():
                return Unit(unit, repr(column.name))
            caution = Caution(
                f"{rows_with(column, is_unstated, 'no unit')}, where {times.name!r} was read as "
                f"{unit} like the rest.",
                "Fill in the unit.",
            )
            return Unit(unit, repr(column.name), (caution,))
    return Unit()


def _dated_unit(df: pd.DataFrame, rows: Array, times: pd.Series) -> Unit:
    """The unit in which ADaM's AVAL is the time from STARTDT to ADT. Two are refused."""
    if bare(times.name) != "aval":
        return Unit()
    ends = [column for name in ("startdt", "adt") for column in columns_named(df, name)]
    if len(ends) != 2:
        return Unit()
    source = f"{ends[0].name!r} and {ends[1].name!r}"
    parts = [np.arange(len(rows))]
    if len(apart := endpoint_rows(df, rows)) > 1:  # so that a small one is not outvoted
        parts += apart
    shown = [_units_shown(ends, rows[part], times.iloc[part]) for part in parts]
    if len(found := list(dict.fromkeys(unit for units in shown for unit in units))) > 1:
        raise ValueError(
            f"Columns {source} show that {times.name!r} mixes the units {listing(found)}. "
            "Convert the times to one unit."
        )
    return Unit(found[0], source) if shown[0] else Unit()


def _units_shown(ends: list[pd.Series], rows: Array, times: pd.Series) -> list[str]:
    """The unit that fits nearly all these rows' dates, or else the several that together do."""
    # Not every nth row: where endpoints alternate, that could be one endpoint's alone.
    some = np.random.default_rng(0).choice(len(rows), min(len(rows), _ROWS_COMPARED), False)
    ends = [column.iloc[rows[some]] for column in ends]
    is_dated = ~(is_missing(ends[0]) | is_missing(ends[1]))
    if not is_dated.any():
        return []
    try:
        start, end = read_dates([column[is_dated] for column in ends])
        span, time = read_numbers(end - start.to_numpy()), read_numbers(times.iloc[some][is_dated])
    except ValueError:  # nobody asked for these dates, so their faults stop nothing
        return []
    if start.dtype.kind != "M" and not are_day_numbers(start.to_numpy()):
        return []
    units = np.array(get_args(TimeUnit))
    fits = np.array([is_about(time, unit, span) for unit in units])
    if (is_usual := fits.mean(axis=1) >= 0.9).any():
        return units[is_usual].tolist() if is_usual.sum() == 1 else []
    needed = units[(fits & (fits.sum(axis=0) == 1)).any(axis=1)].tolist()
    return needed if len(needed) > 1 and fits.any(axis=0).mean() >= 0.9 else []


def is_about(time: Array, unit: str, days: Array) -> Array:
    """Whether times are these days, but for the first day, one decimal, or a month's length."""
    length = DAYS_IN[unit]
    return np.abs(time * length - days) <= 1 + 0.05 * length + 0.015 * np.abs(days)


def whole_days(time: Array, unit: str) -> tuple[Array | None, float]:
    """The whole days from which times were made, if that is clear, and the days in their unit."""

    def error(length: float) -> float:
        return float(np.abs(time * length - np.round(time * length)).max())

    length = DAYS_IN[unit]
    # Rounded to this many decimals, a time is within a fifth of a day; to fewer, its day is lost.
    decimals = int(np.ceil(np.log10(2.5 * length)))
    is_fine = length > 1 and not np.allclose(time, np.round(time, decimals - 1), 0, 1e-6)
    if is_fine and len(np.unique(time)) >= 20:  # fewer could fit another length by chance
        best = min((length, *_OTHER_LENGTHS.get(unit, ())), key=error)
        length = best if error(best) < min(0.2, error(length) / 2) else length
    is_whole = error(length) < (0.2 if is_fine else 1e-6)
    return (np.round(time * length) if is_whole else None), length


def are_unlike_days(time: Array) -> bool:
    """Whether times are mostly fractions and all short, as weeks, months or years would be."""
    return bool(time.max() < 400 and np.mean(time % 1 != 0) > 0.5)


def rescaling(unit: str | None, time_scale: TimeScale, name: str) -> tuple[float, str | None]:
    """What to divide the times called `name` by, and their unit then. None is taken as days."""
    length = DAYS_IN.get(unit or "days")
    if isinstance(time_scale, str):
        check_choice("time_scale, if not a number,", time_scale, get_args(TimeUnit))
        if length is None:
            raise ValueError(
                f"The times in {name!r} are in {unit!r}, whose length is not known. Leave "
                "time_scale out, or give it the number to divide by."
            )
        return DAYS_IN[time_scale] / length, time_scale
    check_positive("time_scale", time_scale)
    if time_scale == 1:
        return 1.0, unit
    if length is None:
        return time_scale, None
    new, from_days = _unit_of_length(time_scale * length), _unit_of_length(time_scale)
    if from_days not in (None, "days") and new is None:
        raise ValueError(
            f"time_scale={time_scale:g} turns days into {from_days}, but the times in {name!r} "
            f"are in {unit}. Use time_scale={from_days!r}."
        )
    return time_scale, new


def _unit_of_length(days: float) -> str | None:
    return next((unit for unit in get_args(TimeUnit) if abs(days / DAYS_IN[unit] - 1) < 0.02), None)
