"""The one reader of data files."""

import contextlib
import importlib
import warnings
import zipfile
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from ..aliases import PathLike
from ..data.columns import listing
from ..exceptions import warn
from ..settings import check_choice
from .cell_types import is_numeric, tidy
from .delimited import decode, split_rows
from .table_layout import Row, build_table

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

MOST_BYTES = 200_000_000
MOST_CELLS = 50_000_000

_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"PAR1": "Parquet",
    b"HEADER RECORD*******LIB": "SAS transport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    b"\x1f\x8b": "a compressed file. Unpack it first",
    b"**COMPRESSED**": "a SAS CPORT file. Export it with the XPORT engine",
}
_EXTENSIONS = {
    ".xlsx": "xlsx",
    ".parquet": "Parquet",
    ".xpt": "SAS transport",
    ".sas7bdat": "sas7bdat",
}
_OPTIONS = {
    "text": {"encoding", "delimiter", "decimal"},
    "xlsx": {"sheet", "decimal"},
    "Parquet": set(),
    "SAS transport": {"encoding"},
    "sas7bdat": {"encoding"},
}


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, xlsx, SAS transport, sas7bdat or Parquet file.

    The format is told from the content. Titles, empty rows and stray spaces are passed over, and
    the encoding, delimiter and decimal mark are detected. Formats other than text need the
    ``files`` extra. The limit is 200 MB, also once unpacked, and 50 million cells.

    Parameters
    ----------
    path : str or path
        The file.
    sheet : str, optional
        The name of a workbook's sheet, needed where several hold a table.
    encoding : str, optional
        The encoding of a text or SAS file. Without it, text that is not Unicode is read as
        Windows-1252, with a warning.
    delimiter : str, optional
        The character between cells, if not a comma, semicolon, tab or bar.
    decimal : {".", ","}, optional
        The decimal mark, needed where a number such as ``1,234`` can be read both ways.

    Returns
    -------
    DataFrame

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
    return read_numbered(Path(path), options).reset_index(drop=True)


def read_numbered(path: Path, options: dict[str, Any]) -> pd.DataFrame:
    """Read a table whose index is each row's line in the file, or else its number from 1."""
    path = path.expanduser()
    _check_size(path.stat().st_size, MOST_BYTES, "bytes")
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)  # a pipe has no size to check beforehand
    _check_size(len(data), MOST_BYTES, "bytes or more")
    kind = _kind(data, path)
    if idle := {name for name, value in options.items() if value is not None} - _OPTIONS[kind]:
        raise ValueError(f"{min(idle)}= has no effect on a {kind} file. Leave it out.")
    if options["decimal"] is not None:
        check_choice("decimal", options["decimal"], (".", ","))
    if kind == "text":
        rows, delimiter = split_rows(decode(data, options["encoding"]), options["delimiter"])
        return build_table(rows, options["decimal"], delimiter)
    if kind == "xlsx":
        return _read_workbook(data, options["sheet"], options["decimal"])
    table = _read_parquet(data) if kind == "Parquet" else _read_sas(path, kind, options["encoding"])
    return table.set_axis(range(1, len(table) + 1))


def _kind(data: bytes, path: Path) -> str:
    for signature, what in _UNSUPPORTED.items():
        if data.startswith(signature):
            raise ValueError(f"This is {what}.")
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature) and (kind != "Parquet" or data.endswith(signature)):
            return kind
    return _EXTENSIONS.get(path.suffix.lower(), "text")


class _TooLargeError(ValueError):
    pass


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise _TooLargeError(
            f"The file holds {size:,} {unit}; the limit is {limit:,}. "
            "Keep only the rows and columns of this analysis."
        )


def _extra(module: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"Reading {kind} files needs the files extra: pip install 'lifelines-nph[files]'"
        ) from None


@contextlib.contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """Each library has its own errors for a damaged file; give them one form."""
    try:
        yield
    except _TooLargeError:
        raise
    except Exception as error:
        raise ValueError(f"This is not a readable {kind} file ({error}).") from error


def _read_workbook(data: bytes, sheet: str | None, decimal: str | None) -> pd.DataFrame:
    openpyxl = _extra("openpyxl", "xlsx")
    with _parsing("xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and other parts that hold no data
        with zipfile.ZipFile(BytesIO(data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        _check_size(unpacked, MOST_BYTES, "bytes once unpacked")
        book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
        sheets = {
            page.title: _sheet_rows(page)
            for page in book.worksheets
            if page.title == sheet or (sheet is None and page.sheet_state == "visible")
        }
    if not sheets:
        raise ValueError(f"sheet={sheet!r} is not among the sheets {listing(book.sheetnames, 20)}.")
    tables = [name for name, rows in sheets.items() if _holds_table(rows)] or [next(iter(sheets))]
    if len(tables) > 1:
        raise ValueError(f"The sheets {listing(tables, 20)} all hold a table. Set sheet=NAME.")
    return build_table(sheets[tables[0]], decimal)


def _sheet_rows(page: "Worksheet") -> list[Row]:
    page.reset_dimensions()  # some programs store wrong ones, which would cut the data short
    rows, n_cells = [], 0
    for line, cells in enumerate(page.iter_rows(values_only=True), start=1):
        _check_size(n_cells := n_cells + len(cells), MOST_CELLS, "cells or more")
        if any(cell is not None for cell in cells):
            rows.append(Row(line, list(cells)))
    width = max((len(row.cells) for row in rows), default=0)
    _check_size(width * len(rows), MOST_CELLS, "cells")
    return [Row(line, cells + [None] * (width - len(cells))) for line, cells in rows]


def _holds_table(rows: list[Row]) -> bool:
    """A cover sheet has few rows that mix a number with other cells."""
    return sum(len(row.filled) > 1 and any(map(is_numeric, row.filled)) for row in rows[:200]) > 2


def _read_parquet(data: bytes) -> pd.DataFrame:
    parquet = _extra("pyarrow.parquet", "Parquet")
    with _parsing("Parquet"):
        file = parquet.ParquetFile(BytesIO(data))
        _check_size(file.metadata.num_rows * file.metadata.num_columns, MOST_CELLS, "cells")
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        _check_size(
            sum(group.total_byte_size for group in groups), MOST_BYTES, "bytes once unpacked"
        )
        table = file.read().to_pandas()
        return table.reset_index() if any(table.index.names) else table


def _read_sas(path: Path, kind: str, encoding: str | None) -> pd.DataFrame:
    # Not pandas.read_sas: it turns a transport file's zeros into 5.4e-79.
    pyreadstat = _extra("pyreadstat", kind)
    read = pyreadstat.read_sas7bdat if kind == "sas7bdat" else pyreadstat.read_xport
    with _parsing(kind):
        about = read(str(path), metadataonly=True, encoding=encoding or "WINDOWS-1252")[1]
        _check_size((about.number_rows or 0) * about.number_columns, MOST_CELLS, "cells")
        try:
            table = read(str(path), encoding=encoding)[0]
        except (UnicodeError, pyreadstat.ReadstatError):
            if encoding:
                raise
            table, encoding = read(str(path), encoding="WINDOWS-1252")[0], ""
    if encoding == "":
        warn("The file was read as Windows-1252. If labels look wrong, set encoding=NAME.")
    for name in table.select_dtypes(["object", "string"]):
        table[name] = table[name].map(lambda cell: tidy(cell) or None, na_action="ignore")
    return table
