"""The command's output formats."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..comparison.comparison import Comparison
from ..reporting.printing import render
from ..tables.columns import as_list

if TYPE_CHECKING:
    from ..monitoring.study_document import StudyReport

JSON_FORMAT = 1


def _inert(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def _csv(result: Comparison) -> str:
    several = isinstance(result.treatment_, tuple)
    treatment = "; ".join(map(str, as_list(result.treatment_))) if several else result.treatment_
    table = result.summary.reset_index().assign(control=result.control_, treatment=treatment)
    return _as_csv(table)


def _as_csv(table: pd.DataFrame) -> str:
    return table.map(_inert).to_csv(index=False, lineterminator="\n").rstrip("\n")


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no NaN or infinity, so both become null."""
    table = table.reset_index().astype(object)
    return table.mask(table.isna() | table.isin([np.inf, -np.inf]), None).to_dict("records")


def _as_json(document: dict[str, Any]) -> str:
    document = {"format_version": JSON_FORMAT} | document
    return json.dumps(document, indent=2, allow_nan=False, default=str)


def _fields(result: Comparison) -> dict[str, Any]:
    return {
        "control": result.control_,
        "treatment": result.treatment_,
        "primary": result.primary_,
        "arms": _records(result.arms_),
        "analyses": _records(result.summary),
        "warnings": result.warnings_,
        **result.provenance(),
    }


def _report_as_json(report: "StudyReport") -> str:
    comparisons = {name: _fields(one) for name, one in report.comparisons.items()}
    hypotheses = _records(report.summary)
    return _as_json(
        {"hypotheses": hypotheses, "warnings": report.warnings_, "comparisons": comparisons}
    )


FORMATS: dict[str, Callable[[Comparison], str]] = {
    "text": lambda result: render(result, "ascii"),
    "csv": _csv,
    "json": lambda result: _as_json(_fields(result)),
}
REPORT_FORMATS: "dict[str, Callable[[StudyReport], str]]" = {
    "text": lambda report: render(report, "ascii"),
    "csv": lambda report: _as_csv(report.summary.reset_index().astype(object)),
    "json": _report_as_json,
}
