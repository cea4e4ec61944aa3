"""Reading xlsx and xls workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ..tables.columns import listing
from ..tables.missing_values import MissingValues
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .cell_types import RawTable
from .cells import BLOCK_ROWS, CellBlock, Row, is_numeric
from .limits import check_bytes, check_cells, check_shape, extra, parsing, refuse_damaged
from .table_layout import collect_columns, find_layout, is_total
from .xlsx_dialects import for_openpyxl, unescape

if TYPE_CHECKING:
    from xlrd.sheet import Cell

_LAST_ROW = 2**20
_DATE = re.compile(r"\d{1,4}([-/.]\d\d?[-/.]|\W?[A-Za-z]{3,9}\W?)\d\d|[A-Za-z]{3,9} \d\d?, \d{4}")
_ELAPSED_FORMAT = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_OTHER_OFFICE_FILES = {
    "EncryptedPackage": "a password-protected workbook. Save it without the password",
    "WordDocument": "a Word (doc) document. Export the table as CSV",
    "PowerPoint Document": "a PowerPoint (ppt) file. Export the table as CSV",
}


class _Sheet(NamedTuple):
    rows: list[Row]
    hidden_lines: list[int]
    uncalculated_lines: set[int]
    impossible_dates: Sequence[str] = ()

    @property
    def holds_values(self) -> bool:
        """Whether several rows mix a number or a date with other cells, unlike on a cover sheet."""
        filled = (row.filled for row in self.rows[:200])
        n_rows = sum(len(cells) > 1 and any(map(_is_value, cells)) for cells in filled)
        return max(n_rows, len(self.uncalculated_lines)) > 2

    @property
    def height(self) -> int:
        """The number of rows with several cells."""
        return sum(len(row.filled) > 1 for row in self.rows)


def _is_value(cell: object) -> bool:
    return not isinstance(cell, str) or is_numeric(cell) or bool(_DATE.match(cell))


def _only_table(sheets: dict[str, _Sheet]) -> str:
    """The sheet with the data. One of mere words is in doubt too, if no other is longer."""
    if len(sheets) == 1:
        return next(iter(sheets))
    heights = {title: sheet.height for title, sheet in sheets.items()}
    tallest = max(heights, key=heights.__getitem__)
    tables = [
        title
        for title, sheet in sheets.items()
        if sheet.holds_values or heights[title] == heights[tallest] > 2
    ]
    if len(tables) > 1:
        raise ValueError(f"The sheets {listing(tables, 20)} all hold a table. Set sheet=NAME.")
    return tables[0] if tables else tallest


class _SheetGrid:
    def __init__(self, rows: list[Row]) -> None:
        self._rows, self._width = rows, max((len(row.cells) for row in rows), default=0)
        check_shape(len(rows), self._width)
        self.lines = np.array([row.line for row in rows])
        self.widths = np.full(len(rows), self._width)

    def row(self, index: int) -> Row:
        line, cells = self._rows[index]
        return Row(line, cells + [""] * (self._width - len(cells)))

    def column(self, place: int, rows: range) -> Iterator[CellBlock]:
        for start in rows[::BLOCK_ROWS]:
            block = self._rows[start : min(start + BLOCK_ROWS, rows.stop)]
            column = [cells[place] if place < len(cells) else "" for _, cells in block]
            codes, found = pd.factorize(np.array(column, dtype=object), use_na_sentinel=False)
            text = "\0".join(c.replace("\0", "") if isinstance(c, str) else "" for c in found)
            yield CellBlock(
                codes, text, {i: c for i, c in enumerate(found) if not isinstance(c, str)}
            )


def read_workbook(data: bytes, kind: str, name: str | None, missing: MissingValues) -> RawTable:
    """Find the table in the named sheet, or in the one visible sheet that holds one."""
    sheets, names = _read_xlsx(data, name) if kind == "xlsx" else _read_xls(data, name)
    if not sheets and name is None:
        remedy = (
            f"Set sheet= to one of {listing(names, 20)}." if names else "Save it again as xlsx."
        )
        raise ValueError(f"No visible sheet of cells was found in the workbook. {remedy}")
    if not sheets:
        raise ValueError(f"sheet={name!r} is not among the sheets {listing(names, 20)}.")
    title = _only_table(sheets)
    sheet = sheets[title]
    if sheet.uncalculated_lines and (
        lines := sheet.uncalculated_lines - {row.line for row in sheet.rows if is_total(row)}
    ):
        noun = "rows" if len(lines) > 1 else "row"
        raise ValueError(
            f"Sheet {title!r} has formulas that were never calculated, in "
            f"{noun} {listing(sorted(lines))}. Open it in Excel and save it. "
            "In LibreOffice, press Ctrl+Shift+F9 before saving."
        )
    grid = _SheetGrid(sheet.rows)
    layout = find_layout(grid, missing)
    hidden = np.intersect1d(grid.lines[layout.body.start : layout.body.stop], sheet.hidden_lines)
    if len(hidden):
        warn(
            Caution(
                f"Sheet {title!r} has hidden or filtered rows: {listing(hidden)}. They were read "
                "like the others.",
                "To leave them out, delete them.",
            )
        )
    if sheet.impossible_dates:
        warn(
            Caution(
                f"Sheet {title!r} has cells formatted as dates whose numbers are no dates: "
                f"{listing(sheet.impossible_dates)}. They were read as missing.",
                "To keep them, format them as numbers.",
            )
        )
    return RawTable(collect_columns(grid, layout, missing), None)


class _RowCollector:
    """Counts all sheets against the limits. A text stored once counts wherever it is shown."""

    def __init__(self) -> None:
        self._n_cells = self._n_characters = 0

    def collect(self, values: Iterable[Sequence[Any]]) -> list[Row]:
        rows = []
        for line, cells in enumerate(values, start=1):
            if line > _LAST_ROW:
                refuse_damaged("it has a row past the last that a sheet can have")
            self._n_cells += len(cells)
            check_cells(self._n_cells)
            present = [cell for cell in cells if cell is not None]
            self._n_characters += sum(len(cell) for cell in present if isinstance(cell, str))
            check_bytes(self._n_characters)
            if Row(line, present).filled:
                rows.append(Row(line, ["" if cell is None else cell for cell in cells]))
        return rows


def _read_xlsx(data: bytes, name: str | None) -> tuple[dict[str, _Sheet], list[str]]:
    extra("openpyxl", "xlsx")
    excel = extra("openpyxl.reader.excel", "xlsx")
    sheets, collector = {}, _RowCollector()
    with parsing("xlsx"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")  # about styles and other parts that hold no data
        warnings.filterwarnings("always", "Cell .* is marked as a date")
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            check_bytes(sum(part.file_size for part in packed.infolist()), "bytes once unpacked")
        reader = excel.ExcelReader(io.BytesIO(for_openpyxl(data)), read_only=True, data_only=True)
        reader.read()
        archive = reader.archive
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        if lost := [title for title, part in parts.items() if part not in archive.namelist()]:
            refuse_damaged(f"it lacks the sheet {listing(lost)}")
        settings = archive.read(reader.parser.workbook_part_name)
        is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings))
        for page in reader.wb.worksheets:
            if page.title == name or (name is None and page.sheet_state == "visible"):
                page.reset_dimensions()  # some programs store wrong ones, which cut the data short
                rows = collector.collect(page.iter_rows(values_only=True))
                for row in rows:
                    row.cells[:] = map(unescape, row.cells)
                marked = _marked_lines(archive.read(parts[page.title]), is_stale)
                no_dates = [str(warning.message).split()[1] for warning in caught]
                caught.clear()
                sheets[page.title] = _Sheet(rows, *marked, no_dates)
        return sheets, reader.wb.sheetnames


def _marked_lines(xml: bytes, is_stale: bool) -> tuple[list[int], set[int]]:
    """The hidden rows, and those with a formula never calculated. openpyxl shows neither."""
    hidden: list[int] = []
    uncalculated: set[int] = set()
    if not re.search(rb"[<:]f[ >/]|hidden=.[1t]", xml):
        return hidden, uncalculated
    zeros: dict[str, list[int]] = {}
    calculated, line = set(), 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        line = int(row.get("r", line + 1))
        if row.get("hidden") in ("1", "true"):
            hidden.append(line)
        for cell in row.iterfind("{*}c[{*}f]"):
            value, column = cell.findtext("{*}v"), cell.get("r", "").rstrip("0123456789")
            if value is None or (not value and (is_stale or cell.get("t") != "str")):
                uncalculated.add(line)
            elif value == "0":
                zeros.setdefault(column, []).append(line)
            else:
                calculated.add(column)
        row.clear()
    if is_stale:  # a program that cannot calculate stores 0, and asks Excel to do it on opening
        uncalculated.update(*(lines for column, lines in zeros.items() if column not in calculated))
    return hidden, uncalculated


def _read_xls(data: bytes, name: str | None) -> tuple[dict[str, _Sheet], list[str]]:
    for stream, what in _OTHER_OFFICE_FILES.items():
        # A workbook can embed a document, but then has a stream of its own as well.
        if stream.encode("utf-16-le") in data and "Workbook\0".encode("utf-16-le") not in data:
            raise ValueError(f"This is {what}.")
    xlrd = extra("xlrd", "xls")
    sheets, collector = {}, _RowCollector()

    def is_elapsed(cell: "Cell") -> bool:
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return bool(_ELAPSED_FORMAT.search(shown or ""))

    def value(cell: "Cell") -> object:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                return int(cell.value) if cell.value.is_integer() else cell.value
            case xlrd.XL_CELL_DATE if abs(cell.value) < 100_000 and is_elapsed(cell):
                return datetime.timedelta(milliseconds=round(cell.value * 86_400_000))
            case xlrd.XL_CELL_DATE if 0 <= cell.value < 2_950_000:  # before the year 10,000
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return cell.value

    with parsing("xls"):
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
        )
        for title in book.sheet_names():
            if name in (None, title) and (page := book.sheet_by_name(title)):
                if name is not None or page.visibility == 0:
                    rows = collector.collect(list(map(value, cells)) for cells in page.get_rows())
                    hidden = [row + 1 for row, about in page.rowinfo_map.items() if about.hidden]
                    sheets[title] = _Sheet(rows, hidden, set())
                book.unload_sheet(title)
        return sheets, book.sheet_names()
