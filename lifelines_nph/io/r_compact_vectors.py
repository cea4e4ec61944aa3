"""Expanding the vectors that R stores in a compact form (ALTREP), such as `1:n`.

rdata 1.1 does this too, but drops the last two of a descending sequence, writes `as.character` of
NA as "nan" and of the integer 100000 as "1e+05", and does not know a wrapped list.
"""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..samples.arrays import Array
from .limits import RefusedFileError, check_cells, extra

if TYPE_CHECKING:
    from rdata.parser import RObject

MOST_TEXTS = 2_000_000  # the parser takes about 500 bytes for each

_NA_MARK = 1954  # the low bits of the NaN that is R's NA


class CompactVectors:
    """Expands one file's vectors within the limits, since a few bytes can stand for any length."""

    def __init__(self, n_texts: int) -> None:
        self._parser = extra("rdata", "rds").parser
        self._n_cells = self._n_texts = 0
        self._count_texts(n_texts)

    def constructors(self) -> dict[bytes, Any]:
        """What rdata's parser takes as `altrep_constructor_dict`."""
        usual = self._parser.DEFAULT_ALTREP_MAP
        return {
            **usual,
            b"compact_intseq": lambda state: self._sequence(state, "INT", np.int32),
            b"compact_realseq": lambda state: self._sequence(state, "REAL", np.float64),
            b"deferred_string": self._texts,
            b"wrap_list": usual[b"wrap_real"],
        }

    def _count_texts(self, count: int) -> None:
        self._n_texts += count
        if self._n_texts > MOST_TEXTS:
            raise RefusedFileError(
                f"The file holds {self._n_texts:,} cells of text; the limit for rds is "
                f"{MOST_TEXTS:,}. Make them factors, or save the table as CSV or Parquet."
            )

    def _info(self, state: "RObject", kind: str) -> object:
        plain = {"object": False, "attributes": False, "tag": False}
        return dataclasses.replace(state.info, type=self._parser.RObjectType[kind], **plain)

    def _sequence(self, state: "RObject", kind: str, dtype: type) -> tuple[object, Array]:
        length, start, step = state.value
        self._n_cells += max(int(length), 0)
        check_cells(self._n_cells)
        return self._info(state, kind), (start + step * np.arange(int(length))).astype(dtype)

    def _texts(self, state: "RObject") -> tuple[object, Array]:
        numbers, scipen = state.value[0].value, int(state.value[1].value[0])
        self._count_texts(len(numbers))
        if numbers.dtype.kind == "f":
            numbers = np.asarray(numbers, dtype=np.float64)
            is_na = np.isnan(numbers) & (numbers.view(np.uint64) % 2**32 == _NA_MARK)
            texts = [_as_character(number, scipen) for number in numbers.tolist()]
        else:
            is_na, texts = np.ma.getmaskarray(numbers), list(map(str, numbers.tolist()))
        return self._info(state, "STR"), np.where(is_na, np.array(None), np.array(texts, object))


def _as_character(number: float, scipen: int) -> str:
    """A double as R writes it: to 15 digits unless it is whole, in the shorter notation."""
    if not math.isfinite(number):
        return {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}[str(number)]
    rounded = (number if number.is_integer() else float(f"{number:.15g}")) + 0.0
    fixed = np.format_float_positional(rounded, trim="-") if rounded % 1 else f"{rounded:.0f}"
    scientific = np.format_float_scientific(rounded, trim="-")
    return fixed if len(fixed) <= len(scientific) + scipen else scientific
