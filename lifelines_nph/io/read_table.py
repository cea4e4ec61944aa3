"""The one reader of data files."""

from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ..tables.columns import as_list
from ..tables.missing_values import MissingValues
from ..utils.aliases import PathLike
from ..utils.exceptions import warn
from ..utils.settings import check_choice
from . import limits
from .cell_types import RawTable
from .dataset_json import read_dataset_json
from .delimited import read_delimited
from .formats import detect_format
from .long_integers import blank_out_exactly, merged_identifiers
from .parquet import read_parquet
from .rds import read_rds
from .stat_packages import READERS, read_stat_file
from .workbooks import read_workbook

_OPTIONS = {
    "text": {"encoding", "delimiter", "decimal"},
    "xlsx": {"sheet", "decimal"},
    "xls": {"sheet", "decimal"},
    "Parquet": set(),
    "Dataset-JSON": {"sheet"},
    **{kind: {"encoding"} for kind in READERS},
    **{kind: {"encoding", "sheet"} for kind in ("SAS transport", "rds")},
}


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    na_values: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    r"""Read a table from a text, Excel, SAS, SPSS, Stata, R, Dataset-JSON or Parquet file.

    The format is told from the content. Titles, empty rows and stray spaces are passed over, and
    the encoding, delimiter and decimal mark are detected. Formats other than text and
    Dataset-JSON need the ``files`` extra. The limit is 200 MB, also once unpacked, and 50 million
    cells. A file that can be seen to be damaged is refused.

    Parameters
    ----------
    path : str or path
        The file.
    sheet : str, optional
        The name of a workbook's sheet, or of a table in an RData, SAS transport or Dataset-JSON
        file. It is needed where there are several.
    encoding : str, optional
        The encoding of a text, SAS, SPSS, Stata or R file. Without it, text that is not Unicode
        is read as Windows-1252, with a warning.
    delimiter : str, optional
        The character between cells, if not a comma, semicolon, tab, bar or space.
    decimal : {".", ","}, optional
        The decimal mark, needed where a number such as ``1,234`` can be read both ways. A
        column that does not fit it stays text.
    na_values : str or list of str, optional
        More values that mean missing, in any column. Text is matched whatever its case, and
        ``"999"`` also matches the number 999.

    Returns
    -------
    DataFrame
        ``attrs["labels"]`` holds any labels that the file gives its columns. Reports use them.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("Final data\n\ntime;event;arm\n1,5;1;A\n2;0;B\n", "utf-16")
    ...     read_table(path)
       time  event arm
    0   1.5      1   A
    1   2.0      0   B
    """
    options = {"sheet": sheet, "encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    table = read_numbered(Path(path), {**options, "na_values": na_values})
    table.index = pd.RangeIndex(len(table))
    return table


def read_numbered(path: Path, options: dict[str, Any]) -> pd.DataFrame:
    """Read a table whose index is each row's line in the file, or else its number from 1."""
    na_values = options.get("na_values")
    named = as_list(na_values)
    if not all(isinstance(value, str | Real) for value in named):
        raise TypeError(f"na_values must be a string or a list of them, not {na_values!r}.")
    missing = MissingValues(named)
    try:
        # In two steps, so that the file's bytes are freed before the columns are built.
        table = _read(path.expanduser(), options, missing)
        if isinstance(table, RawTable):
            table = table.convert(options["decimal"])
        else:
            _number_and_blank(table, missing)
        for _, column in table.items():
            warn(*merged_identifiers(column))
        return table
    except MemoryError:
        raise MemoryError(
            "There is not enough memory to read the file. "
            "Keep only the rows and columns of this analysis."
        ) from None


def _number_and_blank(table: pd.DataFrame, missing: MissingValues) -> None:
    if not table.size:
        raise ValueError("The file holds no rows.")
    table.index = pd.RangeIndex(1, len(table) + 1)
    for place in range(table.shape[1]):
        column = table.iloc[:, place]
        if (blanked := blank_out_exactly(column, missing)) is not column:
            table.isetitem(place, blanked)


def _read(path: Path, options: dict[str, Any], missing: MissingValues) -> pd.DataFrame | RawTable:
    size = path.stat().st_size
    limits.check_bytes(size, "bytes")
    with path.open("rb") as file:
        data = file.read(size or limits.MOST_BYTES + 1)  # a pipe has no size to check beforehand
        if file.peek(1):
            data += file.read(limits.MOST_BYTES + 1 - len(data))
    limits.check_bytes(len(data), "bytes or more")
    kind = detect_format(data, path.suffix)
    given = {name for name, value in options.items() if value is not None}
    if idle := given - _OPTIONS[kind] - {"na_values"}:
        raise ValueError(f"{min(idle)}= has no effect on a {kind} file. Leave it out.")
    if options["decimal"] is not None:
        check_choice("decimal", options["decimal"], (".", ","))
    match kind:
        case "text":
            return read_delimited(data, options["encoding"], options["delimiter"], missing)
        case "xlsx" | "xls":
            return read_workbook(data, kind, options["sheet"], missing)
        case "Parquet":
            return read_parquet(data)
        case "Dataset-JSON":
            return read_dataset_json(data, options["sheet"], missing)
        case "rds":
            return read_rds(data, options["encoding"], options["sheet"], missing)
    return read_stat_file(path, data, kind, options["encoding"], options["sheet"], missing)
