"""Reading the files of SAS, SPSS and Stata.

Not with `pandas.read_sas`, which turns a transport file's zeros into 5.4e-79.
"""

import functools
import re
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..tables.display import with_labels
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from . import limits
from .limits import (
    check_bytes,
    check_shape,
    choose_table,
    extra,
    parsing,
    refuse_damaged,
)
from .times import as_durations
from .value_labels import apply_labels

if TYPE_CHECKING:
    from pyreadstat import metadata_container

READERS = {
    "SAS transport": "read_xport",
    "sas7bdat": "read_sas7bdat",
    "SPSS": "read_sav",
    "Stata": "read_dta",
}
_RECORD = 80  # a transport file is made of records of this many bytes
_FALLBACK = "WINDOWS-1252"

_Read = Callable[..., tuple[pd.DataFrame, Any]]


def read_stat_file(
    path: Path,
    data: bytes,
    kind: str,
    encoding: str | None,
    sheet: str | None,
    missing: MissingValues,
) -> pd.DataFrame:
    """Read the table. Values declared missing become NaN, and value labels are applied."""
    pyreadstat = extra("pyreadstat", kind)
    member = _member(data, sheet) if kind == "SAS transport" else data
    is_whole, data = member is data, member

    def read(**options: object) -> tuple[pd.DataFrame, Any]:
        source = str(path) if is_whole else BytesIO(data)
        return getattr(pyreadstat, READERS[kind])(source, **options)

    if data.startswith(b"<stata_dta>") and b"</stata_dta>" not in data[-100:]:
        refuse_damaged("its closing mark is missing")
    candidates = [encoding] if encoding else [None, "UTF-8", _FALLBACK]
    with parsing(kind):
        for tried in candidates:
            try:
                table, about = _read_checked(functools.partial(read, encoding=tried), data, kind)
                break
            except (UnicodeError, pyreadstat.ReadstatError) as error:
                is_encoding = isinstance(error, UnicodeError) or re.search(
                    "convert string|character set", str(error)
                )
                if tried == candidates[-1] or not is_encoding:
                    raise
    if not encoding and tried == _FALLBACK:
        warn(
            Caution(
                "The file was read as Windows-1252.", "If labels look wrong, set encoding=NAME."
            )
        )
    for name in table.select_dtypes(["object", "string"]):
        if about.readstat_variable_types[name] == "string":
            table[name] = table[name].map(lambda cell: tidy(cell) or None, na_action="ignore")
        else:
            table[name] = table[name].infer_objects()
    for name, labels in about.variable_value_labels.items():
        title = about.column_names_to_labels.get(name) or ""
        table[name] = apply_labels(table[name], labels, missing, title)
    return with_labels(table, about.column_names_to_labels)


def _read_checked(read: _Read, data: bytes, kind: str) -> tuple[pd.DataFrame, Any]:
    about = read(metadataonly=True)[1]
    row_size = sum(about.variable_storage_width.values())
    n_rows = about.number_rows if (about.number_rows or 0) > 0 else None
    if kind == "SAS transport":
        check_shape(_count_transport_rows(data, row_size), about.number_columns)
    elif n_rows:
        check_shape(n_rows, about.number_columns)
        check_bytes(n_rows * row_size, "bytes once unpacked")
    elif row_size:  # the header gives no count, so look for a row past the limits
        most = min(limits.MOST_BYTES // row_size, limits.MOST_CELLS // about.number_columns)
        if len(read(row_offset=most, row_limit=1, disable_datetime_conversion=True)[0]):
            check_shape(most + 1, about.number_columns)
            check_bytes((most + 1) * row_size)
    # A failed copy can leave zeros, which pass for data. A real row with text is never all zeros.
    has_text = "string" in about.readstat_variable_types.values()
    n_zeros = max(row_size, 16) if has_text else max(4 * row_size, 512)
    if kind != "sas7bdat" and not any(data[-n_zeros:]):
        refuse_damaged("it ends in NUL bytes")
    if kind == "Stata":
        _check_long_strings(read, data, about)
        formats = [str(name) for name in about.original_variable_types.values()]
        dates = [name for name in formats if re.match("%-?t?d", name)]
        read = functools.partial(read, extra_date_formats=dates)
    table = _read_with_dates(read, about)
    _restore_durations(table, read, kind)
    # The count in a sas7bdat file takes in the rows that SAS marked as deleted.
    if kind in ("SPSS", "Stata") and n_rows and len(table) != n_rows:
        refuse_damaged(f"it has {len(table):,} of {n_rows:,} rows")
    return table, about


def _read_with_dates(read: _Read, about: "metadata_container") -> pd.DataFrame:
    """Read the table. A date column with a value out of range is left as numbers."""
    try:
        return read()[0]
    except OverflowError:
        table = read(disable_datetime_conversion=True)[0]
    for name in table.select_dtypes("number"):
        if about.original_variable_types.get(name):
            try:
                table[name] = read(usecols=[name])[0][name]
            except OverflowError:
                continue
    return table


def _restore_durations(table: pd.DataFrame, read: _Read, kind: str) -> None:
    """Read again what pyreadstat made times of day, in which 36 hours are 12:00."""
    names = [name for name in table if pd.api.types.infer_dtype(table[name]) == "time"]
    if names:
        stored = read(usecols=names, disable_datetime_conversion=True)[0]
        unit = (0.001, "milliseconds") if kind == "Stata" else (1, "seconds")
        for name in names:
            table[name] = as_durations(stored[name], *unit)


def _check_long_strings(read: _Read, data: bytes, about: "metadata_container") -> None:
    """Check the size of Stata's long texts, each stored once however many cells hold it."""
    start, stop = data.find(b"<strls>GSO"), data.rfind(b"</strls>")
    if not 0 <= start < stop:
        return
    ends = np.flatnonzero(np.frombuffer(data, np.uint8)[start:stop] == 0)
    longest = int(np.diff(ends, prepend=0, append=stop - start).max())
    texts = [name for name, kind in about.readstat_variable_types.items() if kind == "string"]
    check_bytes(longest)
    step, n_bytes = max(limits.MOST_BYTES // (longest * max(len(texts), 1)), 1), 0
    if step < (n_rows := about.number_rows or 0):
        for offset in range(0, n_rows, step):
            part = read(usecols=texts, row_offset=offset, row_limit=step)[0]
            n_bytes += sum(map(len, part.to_numpy().ravel()))
            check_bytes(n_bytes)


def _headers(data: bytes, name: bytes) -> list[int]:
    found = re.finditer(rb"HEADER RECORD\*{7}%b *HEADER RECORD!{7}" % name, data)
    return [match.start() for match in found if match.start() % _RECORD == 0]


def _member(data: bytes, sheet: str | None) -> bytes:
    """A transport file with the chosen data set alone."""
    if not (starts := _headers(data, b"MEMB(?:ER|V8)")):
        return data
    if len(data) % _RECORD:
        refuse_damaged(f"its length is not a multiple of {_RECORD} bytes")
    size = 32 if b"LIBV8" in data[:_RECORD] else 8
    fields = (start + 2 * _RECORD + 8 for start in starts)
    names = [data[field : field + size].decode("latin-1").strip() for field in fields]
    place = choose_table(names, sheet, "The file")
    if len(starts) == 1:
        return data
    return data[: starts[0]] + data[starts[place] : [*starts, len(data)][place + 1]]


def _count_transport_rows(data: bytes, row_size: int) -> int:
    """Count the rows from the file's length. Blanks pad its last record."""
    headers = _headers(data, b"OBS(?:V8)?")
    if not headers or not row_size:
        refuse_damaged("it ends before its first row")
    n_rows, n_left = divmod(len(data) - headers[0] - _RECORD, row_size)
    if n_left >= _RECORD or data[len(data) - n_left :].strip(b" "):
        refuse_damaged(f"it ends within row {n_rows + 1:,}")
    stated = re.match(rb" *(\d+) ", data[headers[0] + 48 : headers[0] + 64])  # from version 8 on
    if stated and int(stated[1]) > n_rows:
        refuse_damaged(f"it has {n_rows:,} of {int(stated[1]):,} rows")
    return n_rows
