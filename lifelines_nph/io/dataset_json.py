"""Reading CDISC Dataset-JSON 1.0 and 1.1, also with one row on each line (NDJSON)."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ..tables.columns import listing
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from .cells import is_missing_word, is_unknown_word
from .limits import RefusedFileError, check_cells, check_shape, parsing, refuse_damaged

_NUMERIC = {"integer", "float", "double", "decimal"}
_DECIMAL = re.compile(r"[-+]?(([1-9]\d{0,2}(,\d{3})+(?=\.)|\d+)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_GAP = re.compile(r"\s*")


def read_dataset_json(data: bytes, missing: MissingValues) -> pd.DataFrame:
    """Read the one data set, and check it against its own description."""
    check_cells(data.count(b","))
    with parsing("Dataset-JSON"):
        about, *lines = _documents(data.decode("utf-8-sig"))
        about = _data_set(about)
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
        return pd.concat(converted, axis=1)


def _documents(text: str) -> list[Any]:
    documents, position, decoder = [], 0, json.JSONDecoder()
    while (gap := _GAP.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        documents.append(document)
    return documents


def _data_set(about: dict[str, Any]) -> dict[str, Any]:
    """The data set in the terms of version 1.1."""
    groups = [
        group
        for part in ("clinicalData", "referenceData")
        for group in about.get(part, {}).get("itemGroupData", {}).values()
    ]
    if len(groups) > 1:
        raise RefusedFileError(
            f"The file holds {len(groups)} data sets: {listing(g.get('name') for g in groups)}. "
            "Export the one to analyse to a file of its own."
        )
    if groups:
        columns = [{**item, "dataType": item.get("type")} for item in groups[0]["items"]]
        return {**groups[0], "columns": columns, "rows": groups[0]["itemData"]}
    described = about.get("columns")
    if not (isinstance(described, list) and described and isinstance(described[0], dict)) or (
        "dataType" not in described[0]
    ):
        raise RefusedFileError("This is JSON, but not CDISC Dataset-JSON. Export the table as CSV.")
    return about


def _column(about: dict[str, Any], cells: list[Any], missing: MissingValues) -> pd.Series:
    name, kind = about["name"], about.get("dataType")
    if kind in _NUMERIC:
        values = [_number(cell, name, row, missing) for row, cell in enumerate(cells, start=1)]
        return pd.Series(values, name=name)
    column = pd.Series([np.nan if cell == "" else cell for cell in cells], name=name)
    # Dates meant for arithmetic are marked so. The others may be partial, as "2020-03" is.
    if kind in ("date", "datetime") and about.get("targetDataType") == "integer":
        dates = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=True)
        if dates.count() == column.count() and column.dropna().astype(str).str.len().ge(10).all():
            return dates.dt.tz_localize(None)
    return column


def _number(cell: object, name: str, row: int, missing: MissingValues) -> object:
    if isinstance(cell, int | float) or is_unknown_word(cell):
        return cell
    if is_missing_word(cell) or missing.matches(cell):
        return np.nan
    if isinstance(cell, str) and _DECIMAL.fullmatch(cell):
        return float(cell.replace(",", ""))
    raise RefusedFileError(
        f"In row {row}, {cell!r} in column {name!r} is not a number, though the column is declared "
        "to hold numbers. Correct it, or list it in na_values=."
    )
