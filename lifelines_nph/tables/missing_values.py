"""Which values are missing, in a file that is read and in a table that is analysed."""

import contextlib
import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.settings import is_number
from .frames import factorize
from .spelling import loosely, tidy

MISSING_WORDS = {"na", "n/a", "#n/a", "<na>", "nan", "null", "."}
SHEET_ERRORS = {
    *("#value!", "#div/0!", "#n/a", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!"),
    *("#error!", "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#getting_data"),
    *("#wert!", "#nv", "#bezug!", "#zahl!", "#valeur!", "#nom?", "#nombre!", "#¡valor!"),
    *("#¡div/0!", "#¡ref!", "#n/d", "#valore!", "#valor!", "#waarde!", "#n/b"),
    *(f"err:{code}" for code in range(501, 541)),
}
UNKNOWN_WORDS = {
    *("unknown", "unk", "not known", "missing", "no data", "pending", "discrepancy"),
    *("not available", "not reported", "not recorded", "not collected", "not applicable"),
    *("u", "not asked", "not allowed to collect", "indeterminate", "undetermined"),
    *("not evaluated", "not evaluable", "not assessed", "not done", "not specified"),
    *("unavailable", "unspecified", "n.a.", "n.d.", "n/d", "n/k", "nat"),
    *("?", "-", "--", "---", "–", "—"),
}
# As a status, these may also mean that there was no event.
UNCLEAR_WORDS = {"none", "nd", "ne", "nr"}

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)


def _word(label: object) -> str:
    """A label without its case, its brackets, or the apostrophe that keeps it text in a sheet."""
    return loosely(str(label).replace("_", " ")).strip("[]()'")


def means_unknown(label: object) -> bool:
    """Whether a label is one of the usual words for a value that nobody knows."""
    return isinstance(label, str) and _word(label) in MISSING_WORDS | UNKNOWN_WORDS


def is_unclear(label: object) -> bool:
    """Whether a label may or may not stand for a missing value."""
    return isinstance(label, str) and _word(label) in UNCLEAR_WORDS


def is_blank(label: object) -> bool:
    """Whether a label is NaN, a spreadsheet error, or blank text, which is SAS's missing text."""
    if isinstance(label, str | bytes):
        return not label.strip() or label.strip().lower() in SHEET_ERRORS
    return isinstance(label, float) and np.isnan(label)


def is_missing(column: pd.Series) -> Array:
    """Mark the values that are missing whatever `na_values` says."""
    if column.dtype.kind == "f":  # Arrow tells NaN from null
        if isinstance(column.dtype, np.dtype):
            return np.isnan(column.to_numpy())
        return np.isnan(column.to_numpy(dtype=float, na_value=np.nan))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu":
        return np.zeros(len(column), bool)
    if column.dtype.kind in "biumM":
        return np.asarray(pd.isna(column.array))
    codes, labels = factorize(column)
    return np.array([*map(is_blank, labels), True])[codes]


class MissingValues:
    """Matches spreadsheet errors and the user's `na_values`.

    Text is matched whatever its case and spacing, and numbers and dates by their value.
    """

    def __init__(self, na_values: Sequence[Any] = ()) -> None:
        self.named = list(na_values)
        texts = [loosely(tidy(str(value))) for value in na_values]
        self.numbers = [float(text) for text in texts if _NUMBER.fullmatch(text)]
        if texts:  # pandas also reads "inf", and may round a last digit as it did in the table
            self.numbers += pd.to_numeric(pd.Series(texts), errors="coerce").dropna().tolist()
        self._dates = []
        for value in map(str, na_values):
            if re.match(r"\d{4}-\d\d-\d\d", value):
                with contextlib.suppress(ValueError):  # 0000-00-00 is matched only as text
                    self._dates.append(pd.Timestamp(value))
        days = [date.isoformat()[:10] for date in self._dates]
        self.words = SHEET_ERRORS | {*texts, *days, *(f"{day} 00:00:00" for day in days)}

    def matches(self, cell: object) -> bool:
        """Whether one value is missing."""
        if isinstance(cell, str):
            return loosely(tidy(cell)) in self.words
        if not self.named:
            return False
        if isinstance(cell, datetime.date) and self._dates and pd.Timestamp(cell) in self._dates:
            return True
        if is_number(cell) and cell in self.numbers:
            return True
        return cell in self.named or loosely(cell) in self.words

    def blank_out(self, column: pd.Series) -> pd.Series:
        """Replace the matching values of a file's column by NaN. Booleans are left alone."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            found = list(filter(self.matches, column.cat.categories))
            return column.cat.remove_categories(found) if found else column
        if column.dtype.kind in "iufmM":
            is_match = self._match_by_value(column)
        elif column.dtype.kind in "OU":
            try:
                codes, labels = pd.factorize(column.to_numpy(dtype=object))
            except TypeError:  # the cells are lists
                return column
            is_match = np.array([*map(self.matches, labels), False])[codes]
        else:
            return column
        return column.mask(is_match) if is_match.any() else column

    def find(self, column: pd.Series, argument: str, event_values: Sequence[Any] = ()) -> Array:
        """Mark all the missing values of the column that was passed to `fit` as `argument`."""
        if column.dtype.kind in "biufmM":
            missing = is_missing(column)
            return missing | self._match_by_value(column) if self.named else missing
        codes, found = factorize(column)
        labels = [label.item() if isinstance(label, np.generic) else label for label in found]
        levels = [label for label in labels if not is_blank(label)]
        absent = set(_unknown_levels(column, levels, argument, event_values))
        if self.named:
            absent.update(filter(self.matches, levels))
        return np.array([*(label in absent or is_blank(label) for label in labels), True])[codes]

    def _match_by_value(self, column: pd.Series) -> Array:
        """Mark the named numbers, dates or timedeltas (in days)."""
        if column.dtype.kind == "M":
            # pandas' own dates are not converted, since the year 9999 does not fit nanoseconds.
            is_arrow = isinstance(column.dtype, pd.ArrowDtype)
            stamps = pd.to_datetime(column.astype(object)) if is_arrow else column
            is_match = np.zeros(len(column), dtype=bool)
            for date in self._dates:
                is_match |= (stamps.dt.tz_localize(None) == date).to_numpy()
            return is_match
        wanted = np.array(self.numbers, dtype=float)
        if column.dtype.kind == "m":
            given = [value for value in self.named if isinstance(value, datetime.timedelta)]
            return column.isin([*pd.to_timedelta(wanted, unit="D"), *given]).to_numpy()
        if "32" in str(column.dtype) and column.dtype.kind == "f":  # -99.9 is another number there
            wanted = wanted.astype(np.float32).astype(float)
        return np.isin(column.to_numpy(dtype=float, na_value=np.nan), wanted)


def _unknown_levels(
    column: pd.Series, levels: list[Any], argument: str, event_values: Sequence[Any]
) -> list[Any]:
    """The words, such as "Unknown", that mean missing in a column with this role."""
    if argument in ("group_col", "strata", "id_col"):
        return []
    unknown = list(filter(means_unknown, levels))
    if argument in ("event_col", "censor_col"):
        if "+" in levels:  # beside a plus sign, a minus sign is a code like any other
            unknown = [level for level in unknown if level != "-"]
        return [level for level in unknown if level not in event_values]
    if argument == "cluster_col":  # they would otherwise form one large cluster
        return unknown
    if argument == "covariates":
        others = [level for level in levels if level not in unknown]
        is_measure = len(others) > 2 and all(map(is_number, others))
        return unknown if is_measure and column.dtype != "category" else []
    return unknown + list(filter(is_unclear, levels))
