"""Reading dates, without guessing between day and month."""

import re

import pandas as pd

from .columns import is_elapsed_time, listing, read_numbers, require

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}

_YEAR_FIRST = r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}(?:[ T].*)?"
_NAMED_MONTH = r"\d{1,2}\W*[A-Za-z]{3,9}\W*\d{2,4}.*|[A-Za-z]{3,9}\W+\d{1,2}\W+\d{2,4}.*"
_THREE_NUMBERS = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})( \d{1,2}:\d\d(?::\d\d)?)?")
_ZONE = r"(?<=:\d\d)(?:\.\d+)? ?(?:Z|[-+]\d\d:?\d\d)$"
_FULL_YEAR_ORDERS = ["%d-%m-%Y", "%m-%d-%Y"]
_SHORT_YEAR_ORDERS = ["%d-%m-%y", "%m-%d-%y", "%y-%m-%d"]
_REMEDY = "Write each date in full, as 2024-03-31."


def read_dates(columns: list[pd.Series]) -> list[pd.Series]:
    """Read columns that are all dates, written one way, or all numbers on one calendar."""
    numbers = [_as_numbers(column) for column in columns]
    if all(values is not None for values in numbers):
        return numbers
    if any(values is not None for values in numbers):
        names = listing(column.name for column in columns)
        raise ValueError(f"Of the columns {names}, only some hold dates. Give dates in all.")
    texts = [_as_text(column) for column in columns]
    short = [text[text.str.fullmatch(_THREE_NUMBERS)] for text in texts]
    order = _day_and_month(short)
    dates = []
    for column, text in zip(columns, texts, strict=True):
        known = text.where(text.str.fullmatch(f"{_YEAR_FIRST}|{_NAMED_MONTH}"))
        if order:
            known = known.fillna(_rewritten(text, order))
        values = pd.to_datetime(known, format="ISO8601", utc=True, errors="coerce")
        if (left := values.isna() & known.notna()).any():
            spelt = known.where(left).str.replace(r"(?<=[A-Za-z]{3}\d{4}):", " ", regex=True)
            values = values.where(
                ~left, pd.to_datetime(spelt, format="mixed", utc=True, errors="coerce")
            )
        require(column, values.notna().to_numpy(), "text that is not a whole date", _REMEDY)
        dates.append(values.dt.tz_localize(None))
    return dates


def _as_numbers(column: pd.Series) -> pd.Series | None:
    """Numbers, unless the column holds dates, which may be written as 20240331."""
    if column.dtype.kind == "M":
        return None
    if is_elapsed_time(column):
        return pd.Series(read_numbers(column), column.index, name=column.name)
    values = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
    if values.notna().mean() < 0.5 or values.between(19000101, 21991231).all():
        return None
    digits = values.dropna().astype("int64").astype(str).str.zfill(6)
    is_short_date = pd.to_datetime(digits, format="%y%m%d", errors="coerce").notna().all()
    if (values % 1 == 0).all() and (
        values.min() >= 100_000 or (is_short_date and values.min() > 50_000)
    ):
        raise ValueError(
            f"Column {column.name!r} holds numbers such as {digits.iloc[0]}, which look like dates "
            f"written as digits, and cannot be subtracted. {_REMEDY}"
        )
    return pd.Series(read_numbers(column), column.index, name=column.name)


def _as_text(column: pd.Series) -> pd.Series:
    # A time zone is dropped, so that each date stays the one on the site's own calendar.
    text = column.astype(str).str.strip().str.replace(_ZONE, "", regex=True)
    return text.str.replace(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", regex=True)


def _rewritten(text: pd.Series, order: str) -> pd.Series:
    """Dates of three numbers in the given order, year first; missing where that is no date."""
    parts = text.str.extract(f"^{_THREE_NUMBERS.pattern}$").fillna("")
    days = pd.to_datetime(parts[0] + "-" + parts[1] + "-" + parts[2], format=order, errors="coerce")
    return days.dt.strftime("%Y-%m-%d") + parts[3]


def _day_and_month(columns: list[pd.Series]) -> str | None:
    """The one order in which all the dates of three numbers can be read."""
    together = pd.concat(columns, ignore_index=True)
    if together.empty:
        return None
    last_number = together.str.extract(_THREE_NUMBERS)[2].iloc[0]
    orders = _SHORT_YEAR_ORDERS if len(last_number) == 2 else _FULL_YEAR_ORDERS
    readings = {order: _rewritten(together, order) for order in orders}
    best = max(readings, key=lambda order: readings[order].count())
    for order, reading in readings.items():
        if order != best and reading.notna().all() and not reading.equals(readings[best]):
            column = next(column for column in columns if len(column))
            raise ValueError(
                f"The dates in column {column.name!r}, such as {column.iloc[0]!r}, are ambiguous: "
                f"the day, the month and the year can be read in two orders. {_REMEDY}"
            )
    return best
