"""Reading a data frame that R saved with saveRDS."""

import bz2
import gzip
import lzma
import re
import warnings
from collections.abc import Callable
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..exceptions import warn
from ..samples.arrays import Array
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from . import limits
from .formats import RDS_START, refuse_known_format
from .limits import RefusedFileError, check_bytes, check_cells, check_shape, extra, parsing
from .value_labels import apply_labels

if TYPE_CHECKING:
    from rdata.parser import RObject

MOST_TEXTS = 2_000_000  # the parser takes about 500 bytes for each

_PACKINGS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZ": ("bzip2", bz2.open),
    b"\xfd7": ("xz", lzma.open),
}
# How a text starts if it is ASCII, UTF-8, Latin-1 or NA.
_TEXT_STARTS = (b"\0\4\0\t", b"\0\0\x80\t", b"\0\0\x40\t", b"\0\0\0\t\xff\xff\xff\xff")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def read_rds(data: bytes, encoding: str | None, missing: MissingValues) -> pd.DataFrame:
    """Read the data frame. Factors become categories in the order of their levels."""
    data = _unpack(data)
    if (n_texts := sum(map(data.count, _TEXT_STARTS))) > MOST_TEXTS:
        raise ValueError(
            f"The file holds {n_texts:,} cells of text; the limit for rds is {MOST_TEXTS:,}. "
            "Make them factors, or save the table as CSV or Parquet."
        )
    rdata = extra("rdata", "rds")
    with parsing("rds"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the file's name, which it is not given
            parsed = rdata.parser.parse_data(
                data, extension=".rds", altrep_constructor_dict=_limited_sequences()
            )
        frame = _Vector(parsed.object, encoding or parsed.extra.encoding or "utf-8")
        if frame.kind != "VEC" or "data.frame" not in frame.classes:
            what = f"an R {frame.classes[0]}" if frame.classes else "an R list, vector or matrix"
            raise RefusedFileError(f"This holds {what}, not a data frame. Save one with saveRDS.")
        columns = []
        for name, vector in zip(frame.attribute("names"), frame.parts(), strict=True):
            is_matrix = np.prod(vector.attribute("dim")[1:]) > 1
            if vector.kind in ("LGL", "INT", "REAL", "STR") and not is_matrix:
                columns.append(_column(vector, name, missing))
            else:
                warn(f"Column {name!r} was left out, since it is not plain numbers or text.")
        if len(set(map(len, columns))) > 1:
            limits.refuse_damaged("its columns differ in length")
        check_shape(len(columns[0]) if columns else 0, len(columns))
        return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def _unpack(data: bytes) -> bytes:
    if data[:2] not in _PACKINGS:
        return data
    name, open_packed = _PACKINGS[data[:2]]
    with parsing(name), open_packed(BytesIO(data)) as file:
        start = file.read(1000)
        if not re.match(RDS_START, start):
            if start.startswith(b"RD"):
                refuse_known_format(start)
            raise RefusedFileError(f"This is a compressed ({name}) file. Unpack it first.")
        file.seek(0)
        data = file.read(limits.MOST_BYTES + 1)
    check_bytes(len(data))
    return data


def _limited_sequences() -> dict[bytes, Any]:
    """Expand R's sequences only within the cell limit, since 1:n is stored as three numbers."""
    usual, n_cells = extra("rdata", "rds").parser.DEFAULT_ALTREP_MAP, 0

    def expand(name: bytes, state: "RObject") -> object:
        nonlocal n_cells
        n_cells += int(state.value[0])
        check_cells(n_cells)
        return usual[name](state)

    names = (b"compact_intseq", b"compact_realseq")
    return {**usual, **{name: lambda state, name=name: expand(name, state) for name in names}}


class _Vector:
    """A parsed R vector. rdata's own conversion pads every text to the length of the longest."""

    def __init__(self, parsed: "RObject", encoding: str) -> None:
        self._parsed, self._encoding = parsed, encoding
        self.kind = parsed.info.type.name
        self.attributes: dict[str, _Vector] = {}
        pair = parsed.attributes
        while pair is not None and pair.tag is not None:
            symbol = pair.tag.referenced_object or pair.tag
            self.attributes[symbol.value.value.decode("latin-1")] = _Vector(pair.value[0], encoding)
            pair = pair.value[1]
        self.classes = self.attribute("class")

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].values().tolist() if name in self.attributes else []

    def parts(self) -> list["_Vector"]:
        return [_Vector(part, self._encoding) for part in self._parsed.value]

    def values(self) -> Array:
        values = self._parsed.value
        if self.kind == "STR":
            return np.array([self._text(cell) for cell in values], dtype=object)
        if np.ma.is_masked(values):
            return values.astype(object if self.kind == "LGL" else float).filled(np.nan)
        return np.asarray(values, dtype=int if self.kind == "INT" else None)

    def _text(self, cell: "RObject") -> object:
        if cell.value is None:
            return None
        encoding = "utf-8" if cell.info.gp & 8 else "cp1252" if cell.info.gp & 4 else self._encoding
        try:
            return tidy(cell.value.decode(encoding)) or None
        except (UnicodeError, LookupError):
            raise RefusedFileError(
                f"The text {cell.value[:40]!r} is not valid {encoding}. Set encoding=NAME."
            ) from None


def _column(vector: _Vector, name: str, missing: MissingValues) -> pd.Series:
    values = vector.values()
    if vector.kind == "REAL" and "integer64" in vector.classes:
        whole = pd.Series(values.view(np.int64), name=name)
        return whole.mask(whole == np.iinfo(np.int64).min)
    if vector.kind == "REAL":
        values = np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that signals
    column = pd.Series(values, name=name)
    if "factor" in vector.classes:
        levels = vector.attribute("levels")
        categories = list(dict.fromkeys(level for level in levels if level is not None))
        dtype = pd.CategoricalDtype(categories, ordered="ordered" in vector.classes)
        return column.map(dict(enumerate(levels, start=1))).astype(dtype)
    if "Date" in vector.classes or "POSIXct" in vector.classes:
        seconds = column * (_SECONDS["days"] if "Date" in vector.classes else 1)
        is_in_range = seconds.dropna().abs().lt(9e9).all()
        return pd.to_datetime(seconds, unit="s") if is_in_range else column
    if "difftime" in vector.classes:
        return pd.to_timedelta(column * _SECONDS[vector.attribute("units")[0]], unit="s")
    if declared := vector.attribute("na_values"):
        column = column.mask(column.isin(declared))
    if bounds := vector.attribute("na_range"):
        column = column.mask(column.between(*bounds))
    if codes := vector.attribute("labels"):
        names = vector.attributes["labels"].attribute("names")
        title = " ".join(map(str, vector.attribute("label")))
        column = apply_labels(column, dict(zip(codes, names, strict=False)), missing, title)
    return column
