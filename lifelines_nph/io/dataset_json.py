"""Reading CDISC Dataset-JSON 1.0 and 1.1, also with one row on each line (NDJSON)."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ..tables.display import with_labels
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from .cells import is_missing_word, is_unknown_word
from .limits import (
    RefusedFileError,
    check_cells,
    check_shape,
    choose_table,
    parsing,
    refuse_damaged,
)
from .long_integers import exact_column, is_long

_NUMERIC = {"integer", "float", "double", "decimal"}
_DECIMAL = re.compile(r"[-+]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_ZONE = r"(T[\d:.,]+) ?(?:Z|[-+]\d\d(?::?\d\d)?)$"
_GAP = re.compile(r"\s*")


def read_dataset_json(data: bytes, sheet: str | None, missing: MissingValues) -> pd.DataFrame:
    """Read a data set, and check it against its own description."""
    check_cells(data.count(b","))
    with parsing("Dataset-JSON"):
        about, *lines = _documents(_decoded(data))
        about = _data_set(about, sheet)
        columns, rows = about["columns"], about.get("rows") or lines
        check_shape(len(rows), len(columns))
        if about.get("records") not in (None, len(rows), str(len(rows))):
            refuse_damaged(f"it has {len(rows):,} rows, but states {about['records']} records")
        for number, row in enumerate(rows, start=1):
            if not isinstance(row, list) or len(row) != len(columns):
                refuse_damaged(f"row {number} does not have {len(columns)} cells")
        converted = [
            _column(column, [tidy(row[place]) for row in rows], missing)
            for place, column in enumerate(columns)
        ]
        labels = {column["name"]: column.get("label") for column in columns}
        return with_labels(pd.concat(converted, axis=1), labels)


def _decoded(data: bytes) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise RefusedFileError(
            f"Line {line} is not valid UTF-8, which Dataset-JSON must be. Save the file as UTF-8."
        ) from None


def _documents(text: str) -> list[Any]:
    documents, position, decoder = [], 0, json.JSONDecoder()
    while (gap := _GAP.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        documents.append(document)
    return documents


def _data_set(about: dict[str, Any], sheet: str | None) -> dict[str, Any]:
    """The data set in the terms of version 1.1."""
    groups = [
        group
        for part in ("clinicalData", "referenceData")
        for group in about.get(part, {}).get("itemGroupData", {}).values()
    ]
    names = [str(one.get("name")) for one in groups or [about]]
    place = choose_table(names, sheet, "The file")
    if groups:
        group = groups[place]
        columns = [{**item, "dataType": item.get("type")} for item in group["items"]]
        return {**group, "columns": columns, "rows": group["itemData"]}
    described = about.get("columns")
    if not (isinstance(described, list) and described and isinstance(described[0], dict)) or (
        "dataType" not in described[0]
    ):
        raise RefusedFileError("This is JSON, but not CDISC Dataset-JSON. Export the table as CSV.")
    return about


def _column(about: dict[str, Any], cells: list[Any], missing: MissingValues) -> pd.Series:
    name, kind = about["name"], about.get("dataType")
    if kind in _NUMERIC:
        values = [_number(cell, about, row, missing) for row, cell in enumerate(cells, start=1)]
        return exact_column(values, name)
    column = exact_column([np.nan if cell == "" else cell for cell in cells], name)
    # Dates meant for arithmetic are marked so. The others may be partial, as "2020-03" is.
    if kind in ("date", "datetime") and about.get("targetDataType") == "integer":
        # Without its offset, each time stays on the site's own calendar.
        local = column.dropna().astype(str).str.replace(" ", "T", n=1)
        local = local.str.replace(_ZONE, r"\1", regex=True)
        if local.str.fullmatch(r"\d{4}-\d\d-\d\d(?:T[\d:.,]+)?").all():
            dates = pd.to_datetime(local, format="ISO8601", errors="coerce")
            if dates.notna().all():
                return dates.reindex(column.index)
    return column


def _number(cell: object, about: dict[str, Any], row: int, missing: MissingValues) -> object:
    if isinstance(cell, int | float) or is_unknown_word(cell):
        return cell
    if is_missing_word(cell) or missing.matches(cell):
        return np.nan
    text = str(cell)
    # The standard makes a comma in a decimal one of thousands. It is silent on other types.
    is_clear = "," not in text or "." in text or about["dataType"] == "decimal"
    if is_clear and _DECIMAL.fullmatch(text):
        text = text.replace(",", "")
        return int(text) if text.lstrip("+-").isdigit() and is_long(int(text)) else float(text)
    raise RefusedFileError(
        f"In row {row}, {cell!r} in column {about['name']!r} is not a number, though the column is "
        "declared to hold numbers. Correct it, or list it in na_values=."
    )
