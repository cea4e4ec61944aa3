"""From the command's options to a comparison."""

import contextlib
import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..comparison.compare import compare
from ..comparison.comparison import Comparison
from ..io.cell_types import numbers_from_text
from ..io.read_table import read_numbered
from ..tables.columns import get_column, listing, no_such_column, read_labels
from ..tables.likely_mistakes import pooled_parameters, refuse_column_per_arm
from ..tables.row_account import RowAccount, account_of, with_account
from ..tables.spelling import loosely
from ..tables.where import Where, table_where
from ..utils.aliases import Column, Label
from ..utils.cautions import Caution
from ..utils.exceptions import collected_warnings
from ..utils.settings import bare, is_number
from .formats import FORMATS
from .output_files import check_outputs, write_outputs

_SETTINGS = (
    *("primary", "alternative", "alpha", "p_method"),
    *("confidence_level", "tau", "milestones", "time_scale"),
)


def run(options: Namespace) -> tuple[str, list[tuple[str, str]]]:
    """Return the output, and the notes and warnings that it does not itself show."""
    settings = {name: getattr(options, name) for name in _SETTINGS}
    settings["analyses"] = _analyses(options)
    check_outputs(options)
    if getattr(options, "looks", None):
        from .looks import report_of_looks

        return report_of_looks(options, settings)
    if getattr(options, "update", False):
        raise ValueError("--update goes with --looks.")
    with collected_warnings() as given:
        result = _demo(settings) if options.command == "demo" else _analyze(options, settings)
        if not result.analyses_:
            raise ValueError(result.summary["note"].iloc[0])
    result.warnings_ = [*given]  # the reader's too
    with collected_warnings() as later:
        output = FORMATS[options.format](result)
        write_outputs(result, result, options)
    of_files: list[tuple[str, str]] = [
        ("warning", caution) for caution in later if caution not in result.warnings_
    ]
    if options.format != "csv":
        return output, of_files
    facts = result.provenance()["data"]
    notes = [("note", f"{key}: {value}") for key, value in facts.items()]
    return output, notes + [("warning", caution) for caution in result.warnings_] + of_files


def _analyses(options: Namespace) -> list[str] | None:
    """The names, which commas outside brackets also separate, with the primary one among them."""
    if not options.analyses:
        return None
    names = [name for text in options.analyses for name in re.split(r",(?![^()]*\))", text)]
    is_listed = options.primary is None or bare(options.primary) in map(bare, names)
    return names if is_listed else [options.primary, *names]


def _demo(settings: dict[str, Any]) -> Comparison:
    from sksurv.datasets import load_gbsg2

    features, outcome = load_gbsg2()
    data = pd.DataFrame({"days": outcome["time"], "recurrence or death": outcome["cens"]})
    data["arm"] = np.where(features["horTh"] == "yes", "hormone therapy", "none")
    result = compare(data, "days", "recurrence or death", "arm", control="none", **settings)
    result.add_source({"data": "German Breast Cancer Study Group 2, from scikit-survival"})
    return result


def read_rows(options: Namespace, may_pool: bool = False) -> pd.DataFrame:
    """The file's rows that --where keeps, with their account and the reader's warnings."""
    path = Path(options.file).expanduser()
    reading = ("sheet", "encoding", "delimiter", "decimal", "na_values")
    with collected_warnings() as cautions:
        table = read_numbered(path, {name: getattr(options, name) for name in reading})
    refuse_column_per_arm(table)
    table = with_account(table, RowAccount(file=path.name, cautions=tuple(cautions)))
    table = table_where(table, _where(table, options.where or []))[0]
    if not may_pool and (parameters := pooled_parameters(table)):
        name, values = parameters
        raise ValueError(
            f"The file holds several parameters: {name} is {listing(values, 10)}. "
            f"Choose one, as in --where {name}={values[0]}."
        )
    return table


def flagged_columns(table: pd.DataFrame, options: Namespace, *flags: str) -> list[Column]:
    """The column that each flag names, or None."""
    return [_column(table, getattr(options, flag), flag) for flag in flags]


def status_values(
    table: pd.DataFrame, column: Column, typed: list[str] | None
) -> Label | list[Label]:
    """The value or values that --event-value or --competing names, or None."""
    values = [_label(table, column, text) for text in typed or []]
    return values[0] if len(values) == 1 else values or None


def fit_arguments(table: pd.DataFrame, options: Namespace) -> dict[str, Any]:
    """`fit`'s arguments, from the flags that stand for them."""
    time, event, censor, group, start, patient = flagged_columns(
        table, options, "time", "event", "censor", "group", "start", "id"
    )
    covariates = _columns(table, options.covariates, "covariates")
    return {
        "df": _with_numeric_covariates(table, covariates),
        "duration_col": time,
        "event_col": event,
        "group_col": group,
        "censor_col": censor,
        "start_col": start,
        "id_col": patient,
        "event_value": status_values(table, event, options.event_value),
        "competing": status_values(table, censor if event is None else event, options.competing),
        "control": _label(table, group, options.control),
        "treatment": _label(table, group, options.treatment),
        "strata": _columns(table, options.strata, "strata"),
        "covariates": covariates,
        "dropna": options.dropna,
        "randomised": options.randomised,
        "sampling_weights_col": _column(table, options.sampling_weights, "sampling-weights"),
        "cluster_col": _column(table, options.cluster, "cluster"),
    }


def compare_arguments(table: pd.DataFrame, options: Namespace) -> dict[str, Any]:
    """`fit`'s arguments, and those of `compare` that name columns."""
    return fit_arguments(table, options) | {
        "subgroups": _columns(table, options.subgroups, "subgroups"),
        "stratify_subgroups": not options.unstratified_subgroups,
        "reason_col": _column(table, options.reason, "reason"),
    }


def _analyze(options: Namespace, settings: dict[str, Any]) -> Comparison:
    arguments = compare_arguments(read_rows(options), options) | settings
    return compare(**arguments, contrasts=options.contrasts)


def _with_numeric_covariates(table: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """Convert numbers stored as text, which the command's user has no other way to do."""
    table, account = table.copy(deep=False), account_of(table)
    cautions = list(account.cautions)
    for name in names:
        column = get_column(table, name, "--covariates")
        numbers = numbers_from_text(column)
        if numbers is not None and column.nunique() > 2:
            fact = f"Covariate {name!r} is stored as text, and was read as numbers."
            cautions.append(Caution(fact, "If they are labels, such as sites, use --strata."))
            table[name] = numbers
    return with_account(table, account._replace(cautions=tuple(cautions)))


def _column(table: pd.DataFrame, name: str | None, flag: str) -> Column:
    """Find a column whatever its letter case and spaces."""
    if name is None or name in table.columns:
        return name
    matches = [column for column in table.columns if loosely(column) == loosely(name)]
    if len(matches) > 1:
        raise ValueError(f"--{flag} {name!r} could be any of the columns {listing(matches)}.")
    if not matches:
        raise ValueError(f"--{flag}: {no_such_column(name, list(table.columns))}")
    return matches[0]


def _columns(table: pd.DataFrame, given: list[str] | None, flag: str) -> list[Any]:
    """Columns may be listed with spaces or with commas between them."""
    known = set(map(loosely, table.columns))
    names = [
        n for text in given or [] for n in ([text] if loosely(text) in known else text.split(","))
    ]
    return [_column(table, name, flag) for name in names]


def _label(table: pd.DataFrame, name: Column, text: str | None) -> Label:
    """Find the value that typed text stands for; without a match, the text itself."""
    if text is None or name is None:
        return text
    levels = read_labels(get_column(table, name, "column"))[1]
    if text in levels:
        return text
    matches = [level for level in levels if loosely(level) == loosely(text)]
    with contextlib.suppress(ValueError):
        matches = matches or [level for level in levels if level == float(text)]
        if not matches and text.isdecimal() and all(map(is_number, levels)):
            return int(text)  # a code that has not occurred
    return matches[0] if matches else text


def _where(table: pd.DataFrame, conditions: list[str]) -> Where:
    """The values that the conditions name for each column."""
    where: dict[Column, list[Label]] = {}
    for condition in conditions:
        typed_name, equals, text = condition.partition("=")
        if not equals:
            raise ValueError(f"--where needs COLUMN=VALUE; got {condition!r}.")
        name = _column(table, typed_name, "where")
        where.setdefault(name, []).append(_label(table, name, text))
    return where
