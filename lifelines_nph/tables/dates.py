"""Reading dates, without guessing between day and month."""

import datetime
import re

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from .columns import is_elapsed_time, listing, read_numbers, require

_YEAR_FIRST = r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})"
_DAY_THEN_NAME = r"(\d{1,2})\W*([a-z]{3,9})\W*(\d{4}|\d\d)"
_NAME_THEN_DAY = r"([a-z]{3,9})\W+(\d{1,2})\W+(\d{4}|\d\d)"
_THREE_NUMBERS = r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)"
_DIGITS = r"(\d{4})(\d\d)(\d\d)(?:\.0)?"
_CLOCK = (
    r"(?:[t:]|,? +(?:at +)?)(?P<hour>\d{1,2})(?:[:.]?(?P<minute>\d\d))?"
    r"(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))? *(?P<half>[ap](?=\.?m\b))?(?(half)\.?m\.?)"
)
# A time zone is dropped, so that each date stays the one on the site's own calendar.
_OFFSET = r"[-+]\d{1,2}(?::?\d\d){0,2}"
_ZONE = rf" *(?:z|utc|[a-z]{{1,3}}t)? *(?:{_OFFSET})? *(?:utc|[a-z]{{1,3}}t|[\[(].*[\])])?"
_DATE = re.compile(
    rf"(?P<day>{_YEAR_FIRST}|{_DAY_THEN_NAME}|{_NAME_THEN_DAY}|{_THREE_NUMBERS}|{_DIGITS})"
    rf"(?:{_CLOCK}{_ZONE}|z|[-+]\d\d:\d\d)?"
)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_FULL_YEAR_ORDERS = ["%d-%m-%Y", "%m-%d-%Y"]
_SHORT_YEAR_ORDERS = ["%d-%m-%y", "%m-%d-%y", "%y-%m-%d"]
_REMEDY = "Write each date in full, as 2024-03-31."
_STAND_IN_REMEDY = "They may stand for unknown dates. Correct them, or drop those rows."
# SAS's, Stata's, R's and Excel's numbers for the dates of recent decades all lie in this range.
_DAY_NUMBERS = (7_000, 60_000)


class AmbiguousDatesError(ValueError):
    """The day and the month could be read in either order."""


def read_dates(columns: list[pd.Series]) -> list[pd.Series]:
    """Read columns that are all dates, written one way, or all numbers on one calendar."""
    is_dated = list(map(holds_dates, columns))
    numbers = [_as_numbers(c) for c, dated in zip(columns, is_dated, strict=True) if not dated]
    if not any(is_dated):
        return numbers
    if numbers:
        names = listing(column.name for column in columns)
        raise ValueError(f"Of the columns {names}, only some hold dates. Give dates in all.")
    if all(map(_is_plainly_dated, columns)):
        return [column.dt.tz_localize(None).dt.as_unit("ns") for column in columns]
    # Dates repeat, so each different text is read once.
    texts = [pd.factorize(column.astype(str), use_na_sentinel=False) for column in columns]
    parts = [pd.DataFrame(map(_day_and_clock, found), columns=["day", "s"]) for _, found in texts]
    order = _day_and_month(
        [part["day"].rename(column.name) for column, part in zip(columns, parts, strict=True)]
    )
    dates = []
    for column, (codes, _), part in zip(columns, texts, parts, strict=True):
        plain = part["day"].map(_year_first)
        years = plain.str[:4].where(plain != "", part["day"].str[-4:])
        is_far = years.str.fullmatch(r"\d{4}") & ~years.between("1678", "2261")
        require(column, ~is_far.to_numpy()[codes], "dates centuries away", _STAND_IN_REMEDY)
        days = _parsed(plain, "%Y-%m-%d")
        if order:
            days = days.fillna(_in_order(part["day"], order))
        values = (days + pd.to_timedelta(part["s"], unit="s")).to_numpy()[codes]
        require(column, ~np.isnat(values), "text that is not a whole date", _REMEDY)
        dates.append(pd.Series(values, column.index, name=column.name))
    return dates


def holds_dates(column: pd.Series) -> bool:
    """Whether a column holds dates, which may be written as 20240331, and not numbers."""
    if column.dtype.kind == "M" or is_elapsed_time(column):
        return column.dtype.kind == "M"
    values = _loose_numbers(column)
    return bool(values.notna().mean() < 0.5 or values.between(19000101, 21991231).all())


def are_day_numbers(values: Array) -> bool:
    """Whether numbers look like dates as SAS and others store them: days since a fixed year."""
    low, high = _DAY_NUMBERS
    return bool(((values >= low) & (values <= high) & (values % 1 == 0)).all())


def written_like(column: pd.Series, date: pd.Timestamp) -> object:
    """A date as a value for this column of dates. Text gets the form that is never ambiguous."""
    example = column.dropna().iloc[0]
    if isinstance(example, datetime.datetime):
        return date.tz_localize(example.tzinfo, ambiguous=True, nonexistent="shift_forward")
    if isinstance(example, datetime.date):
        return date.date()
    if isinstance(example, str):
        return str(date).removesuffix(" 00:00:00")
    return int(date.strftime("%Y%m%d"))


def _is_plainly_dated(column: pd.Series) -> bool:
    """Whether a column is of pandas' own dates, with no stand-in such as the year 9999."""
    is_native = column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype)
    return is_native and bool(column.dt.year.between(1700, 2200).all())


def _loose_numbers(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return column.astype(float)
    return pd.to_numeric(column.astype(object), errors="coerce").astype(float)


def _as_numbers(column: pd.Series) -> pd.Series:
    values = pd.Series(read_numbers(column), column.index, name=column.name)
    if not is_elapsed_time(column) and (values % 1 == 0).all() and values.min() > 50_000:
        digits = values.astype("int64").astype(str).str.zfill(6)
        if values.min() >= 100_000 or _parsed(digits, "%y%m%d").notna().all():
            raise ValueError(
                f"Column {column.name!r} holds numbers such as {digits.iloc[0]}, which look like "
                f"dates written as digits, and cannot be subtracted. {_REMEDY}"
            )
    return values


def _parsed(text: pd.Series, form: str) -> pd.Series:
    return pd.to_datetime(text, format=form, errors="coerce")


def _day_and_clock(text: object) -> tuple[str, float]:
    """The part of a text that names the day, and the seconds since midnight; '' if no date."""
    if not (match := _DATE.fullmatch(" ".join(str(text).lower().split()))):
        return "", 0.0
    hour, minute, second = (
        float((match[part] or "0").replace(",", ".")) for part in ("hour", "minute", "second")
    )
    if hour > (12 if match["half"] else 23) or minute > 59 or second >= 61:
        return "", 0.0
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return match["day"], 3600 * hour + 60 * minute + second


def _year_first(day: str) -> str:
    """A day whose order is plain, as 2024-3-31; otherwise ''."""
    if match := re.fullmatch(_YEAR_FIRST, day) or re.fullmatch(_DIGITS, day):
        return "-".join(match.groups())
    if match := re.fullmatch(_DAY_THEN_NAME, day):
        number, name, year = match.groups()
    elif match := re.fullmatch(_NAME_THEN_DAY, day):
        name, number, year = match.groups()
    else:
        return ""
    if len(year) == 2:
        year = str(datetime.datetime.strptime(year, "%y").year)
    months = [place for place, month in enumerate(_MONTHS, 1) if month.startswith(name)]
    return f"{year}-{months[0]}-{number}" if months else ""


def _in_order(days: pd.Series, order: str) -> pd.Series:
    """Days of three numbers, read in the given order; missing where that is no date."""
    dashed = days.str.replace(r"[/.]", "-", regex=True)
    return _parsed(dashed.where(days.str.fullmatch(_THREE_NUMBERS), ""), order)


def _day_and_month(columns: list[pd.Series]) -> str | None:
    """The one order in which all the days of three numbers can be read."""
    columns = [days[days.str.fullmatch(_THREE_NUMBERS)] for days in columns]
    together = pd.concat(columns, ignore_index=True)
    if together.empty:
        return None
    orders = _FULL_YEAR_ORDERS if together.iloc[0][-4:].isdigit() else _SHORT_YEAR_ORDERS
    readings = {order: _in_order(together, order) for order in orders}
    best = max(readings, key=lambda order: readings[order].count())
    for order, reading in readings.items():
        if order != best and reading.notna().all() and not reading.equals(readings[best]):
            column = next(column for column in columns if len(column))
            raise AmbiguousDatesError(
                f"The dates in column {column.name!r}, such as {column.iloc[0]!r}, are ambiguous: "
                f"the day, the month and the year can be read in two orders. {_REMEDY}"
            )
    return best
