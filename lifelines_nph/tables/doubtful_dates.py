"""Dates that can be read, but are probably not the true ones."""

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.cautions import Caution
from .columns import listing, rows_with
from .dates import are_day_numbers

# The zeros of Excel, SAS, Unix and SQL Server, and what people type for "never" or "unknown".
_STAND_INS = np.array(
    [
        *("1753-01-01", "1800-01-01", "1899-12-29", "1899-12-30", "1899-12-31", "1900-01-01"),
        *("1901-01-01", "1904-01-01", "1959-12-31", "1960-01-01", "1969-12-31", "1970-01-01"),
        *("2049-12-31", "2050-01-01", "2050-12-31", "2079-06-06", "2099-01-01", "2099-09-09"),
        *("2099-12-31", "2100-01-01", "2100-12-31", "2199-12-31", "2200-01-01"),
    ],
    dtype="datetime64[D]",
).astype(float)
_YEAR = 365.25
_FEWEST_DAYS = 10  # to tell where the usual dates lie
_EARLY_DAYS = 12 / 30.4  # the share of dates whose day could be a month


def date_doubts(
    columns: list[pd.Series], dates: list[pd.Series], has_na_values: bool = False
) -> list[Caution]:
    """The cautions about columns, given what `read_dates` made of them."""
    cautions = []
    for column, read in zip(columns, dates, strict=True):
        cautions += half_swapped(column)
        if (is_stand_in := _stand_ins(read)).any():
            shown = column.astype(str).str.removesuffix(" 00:00:00")
            remedy = "Correct them, or drop those rows."
            if has_na_values:
                values = shown[is_stand_in].unique().tolist()
                named = listing(values) if len(values) == 1 else f"[{listing(values, 20)}]"
                remedy = f"Correct them, or drop those rows with na_values={named} and dropna=True."
            problem = "dates far from all the others"
            fact = (
                f"{rows_with(shown, is_stand_in, problem)}. They may stand for unknown dates, "
                "but were read as real."
            )
            cautions.append(Caution(fact, remedy))
    return cautions


def half_swapped(column: pd.Series) -> list[Caution]:
    """Warn of what Excel leaves when it opens dates that are in another country's order.

    It turns those that it can into dates, with day and month exchanged, and keeps the rest as text.
    """
    if column.dtype.kind not in "OU":
        return []
    texts = pd.Series([str(cell).strip() for cell in column.dropna().unique()], dtype=object)
    stored = texts.str.extract(r"^\d{4}-\d\d-(\d\d)")[0].dropna().astype(int)
    if stored.nunique() < 3 or stored.max() > 12:  # dates known to the month all share a day
        return []
    typed = texts.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]\d\d").dropna().astype(int)
    by_chance = _EARLY_DAYS ** len(stored) * (1 - _EARLY_DAYS) ** len(typed)
    if typed.empty or typed.max(axis=1).min() <= 12 or by_chance > 0.02:
        return []
    return [
        Caution(
            f"In column {column.name!r}, every date stored as a date has a day up to 12, and every "
            "one left as text has a later day. A spreadsheet has probably exchanged the day and "
            "the month of the first kind, which makes their times wrong.",
            "Read the original text file, or import it again with its order of day and month.",
        )
    ]


def _stand_ins(dates: pd.Series) -> Array:
    """Mark the usual stand-ins where they lie apart, and any date that lies very far apart."""
    is_dated = dates.dtype.kind == "M"
    days = dates.to_numpy("datetime64[D]").astype(float) if is_dated else dates.to_numpy(float)
    # Each day counts once, since a stand-in may fill most of a column.
    distinct = np.unique(days)
    is_known = np.isin(distinct, _STAND_INS) & is_dated
    others, found = distinct[~is_known], []
    if not len(others) or not (is_dated or are_day_numbers(others[[len(others) // 2]])):
        return np.zeros(len(days), dtype=bool)
    if len(others) >= _FEWEST_DAYS:
        spread = np.ptp(np.quantile(others, [0.15, 0.85]))
        run = np.cumsum(np.diff(others, prepend=others[0]) > max(20 * _YEAR, 5 * spread))
        is_usual = run == run[len(run) // 2]
        others, found = others[is_usual], others[~is_usual].tolist()
    # Where dates are few or given to the year, a wide gap is no surprise.
    margin = max(_YEAR + 1, 3 * np.ptp(others) / len(others))
    known = distinct[is_known]
    found += known[(known < others[0] - margin) | (known > others[-1] + margin)].tolist()
    return np.isin(days, found)
