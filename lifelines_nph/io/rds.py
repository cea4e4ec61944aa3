"""Reading a data frame that R saved with saveRDS, or in an RData workspace."""

import bz2
import gzip
import lzma
import re
import warnings
import zoneinfo
from collections.abc import Callable
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..tables.display import with_labels
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from . import limits
from .formats import R_START, WORKSPACE_START
from .limits import RefusedFileError, check_bytes, check_shape, choose_table, extra, parsing
from .long_integers import exact_column
from .r_compact_vectors import CompactVectors
from .times import as_dates, as_durations
from .value_labels import apply_labels

if TYPE_CHECKING:
    from rdata.parser import RObject

_PACKINGS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZ": ("bzip2", bz2.open),
    b"\xfd7": ("xz", lzma.open),
}
# How a text starts if it is ASCII, UTF-8, Latin-1 or NA.
_TEXT_STARTS = (b"\0\4\0\t", b"\0\0\x80\t", b"\0\0\x40\t", b"\0\0\0\t\xff\xff\xff\xff")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def read_rds(
    data: bytes, encoding: str | None, sheet: str | None, missing: MissingValues
) -> pd.DataFrame:
    """Read the data frame. Factors become categories in the order of their levels."""
    data = _unpack(data)
    compact = CompactVectors(sum(map(data.count, _TEXT_STARTS)))
    rdata = extra("rdata", "rds")
    if workspace := re.match(WORKSPACE_START, data):
        data = data[workspace.end() :]
    elif sheet is not None:
        raise ValueError(
            "sheet= has no effect on an rds file, which holds one table. Leave it out."
        )
    with parsing("RData" if workspace else "rds"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the file's name, which it is not given
            parsed = rdata.parser.parse_data(
                data, extension=".rds", altrep_constructor_dict=compact.constructors()
            )
        encoding = encoding or parsed.extra.encoding or "utf-8"
        if workspace:
            frame = _chosen_frame(_named_parts(parsed.object, encoding), sheet)
        elif not (frame := _Vector(parsed.object, encoding)).is_frame:
            what = f"an R {frame.classes[0]}" if frame.classes else "an R list, vector or matrix"
            raise RefusedFileError(f"This holds {what}, not a data frame. Save one with saveRDS.")
        columns, labels = [], {}
        for name, vector in zip(frame.attribute("names"), frame.parts(), strict=True):
            is_matrix = np.prod(vector.attribute("dim")[1:]) > 1
            if vector.kind in ("LGL", "INT", "REAL", "STR") and not is_matrix:
                columns.append(_column(vector, name, missing))
                labels[name] = _label(vector)
            else:
                warn(
                    Caution(f"Column {name!r} was left out, since it is not plain numbers or text.")
                )
        if len(set(map(len, columns))) > 1:
            limits.refuse_damaged("its columns differ in length")
        check_shape(len(columns[0]) if columns else 0, len(columns))
        return with_labels(pd.concat(columns, axis=1), labels) if columns else pd.DataFrame()


def _unpack(data: bytes) -> bytes:
    if data[:2] not in _PACKINGS:
        return data
    name, open_packed = _PACKINGS[data[:2]]
    with parsing(name), open_packed(BytesIO(data)) as file:
        start = file.read(1000)
        if not re.match(R_START, start):
            raise RefusedFileError(f"This is a compressed ({name}) file. Unpack it first.")
        file.seek(0)
        data = file.read(limits.MOST_BYTES + 1)
    check_bytes(len(data))
    return data


def _named_parts(pair: "RObject | None", encoding: str) -> dict[str, "_Vector"]:
    """The contents of a pairlist, which is how R stores attributes and workspaces."""
    parts = {}
    while pair is not None and pair.tag is not None:
        symbol = pair.tag.referenced_object or pair.tag
        parts[symbol.value.value.decode(errors="replace")] = _Vector(pair.value[0], encoding)
        pair = pair.value[1]
    return parts


def _chosen_frame(objects: dict[str, "_Vector"], sheet: str | None) -> "_Vector":
    names = [name for name, vector in objects.items() if vector.is_frame]
    if not names:
        raise RefusedFileError(
            "This RData workspace holds no data frame. Save the table to analyse with saveRDS."
        )
    return objects[names[choose_table(names, sheet, "This RData workspace")]]


class _Vector:
    """A parsed R vector. rdata's own conversion pads every text to the length of the longest."""

    def __init__(self, parsed: "RObject", encoding: str) -> None:
        self._parsed, self._encoding = parsed, encoding
        self.kind = parsed.info.type.name
        self.attributes = _named_parts(parsed.attributes, encoding)
        self.classes = self.attribute("class")
        self.is_frame = self.kind == "VEC" and "data.frame" in self.classes

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].values().tolist() if name in self.attributes else []

    def parts(self) -> list["_Vector"]:
        return [_Vector(part, self._encoding) for part in self._parsed.value]

    def values(self) -> Array:
        values = self._parsed.value
        if self.kind == "STR" and not isinstance(values, np.ndarray):  # else expanded already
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


def _label(vector: _Vector) -> str:
    """A column's label. It is only for show, so one that cannot be read stops nothing."""
    label = vector.attributes.get("label")
    if label is None or label.kind != "STR":
        return ""
    try:
        return " ".join(filter(None, label.values()))
    except RefusedFileError:
        return ""


def _column(vector: _Vector, name: str, missing: MissingValues) -> pd.Series:
    values = vector.values()
    if vector.kind == "REAL" and "integer64" in vector.classes:
        absent = np.iinfo(np.int64).min
        whole = values.view(np.int64).tolist()
        return exact_column([np.nan if cell == absent else cell for cell in whole], name)
    if vector.kind == "REAL":
        values = np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that signals
    column = pd.Series(values, name=name)
    if "factor" in vector.classes:
        levels = vector.attribute("levels")
        categories = list(dict.fromkeys(level for level in levels if level is not None))
        dtype = pd.CategoricalDtype(categories, ordered="ordered" in vector.classes)
        return column.map(dict(enumerate(levels, start=1))).astype(dtype)
    if "Date" in vector.classes:
        return as_dates(column, _SECONDS["days"], "days")
    if "POSIXct" in vector.classes:
        return _on_local_clock(as_dates(column, 1, "seconds"), vector.attribute("tzone"))
    if "difftime" in vector.classes:
        unit = vector.attribute("units")[0]
        return as_durations(column, _SECONDS[unit], unit)
    if declared := vector.attribute("na_values"):
        column = column.mask(column.isin(declared))
    if bounds := vector.attribute("na_range"):
        column = column.mask(column.between(*bounds))
    if codes := vector.attribute("labels"):
        names = vector.attributes["labels"].attribute("names")
        title = " ".join(map(str, vector.attribute("label")))
        column = apply_labels(column, dict(zip(codes, names, strict=False)), missing, title)
    return column


def _on_local_clock(times: pd.Series, tzone: list[str | None]) -> pd.Series:
    """R stores times in UTC, and shows them in their zone or else in the computer's own."""
    zone = tzone[0] if tzone else None
    if times.dtype.kind != "M" or zone in ("UTC", "GMT"):
        return times
    try:
        clock = zoneinfo.ZoneInfo(zone or "")
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = times.dropna()
        if zone or (known != known.dt.normalize()).any():  # else they are dates made in UTC
            problem = f"the unknown time zone {zone!r}" if zone else "no time zone"
            warn(
                Caution(
                    f"Column {times.name!r} has {problem}, so its times were read in UTC, and a "
                    "date may be a day off.",
                    "In R, set its tzone attribute to the site's, such as 'Asia/Tokyo'.",
                )
            )
        return times
    return times.dt.tz_localize("UTC").dt.tz_convert(clock).dt.tz_localize(None)
