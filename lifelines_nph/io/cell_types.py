"""From columns of cells to numbers, booleans and labels."""

import re
import unicodedata
from typing import Any, TypeGuard, cast

import numpy as np
import pandas as pd

from ..data.columns import MISSING_WORDS
from ..exceptions import warn

_BOOLEANS = {"true": True, "false": False}
_GROUPED = r"[1-9]\d{{0,2}}(?:{}\d{{3}})+"
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|{_GROUPED.format(f'[{other} ’]')})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in ((".", ",'"), (",", ".'"))
}
_SIGNS = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_INVISIBLE = "\ufeff\u200b"


def tidy(cell: object) -> object:
    """Strip text, and give accents one form; an empty cell becomes ''."""
    if isinstance(cell, str):
        cell = cell.strip()
        return (
            cell if cell.isascii() else unicodedata.normalize("NFC", cell.strip(_INVISIBLE).strip())
        )
    return "" if cell is None else cell


def _marks(text: str) -> set[str]:
    """The decimal marks with which this text is a number."""
    text = text if text.isascii() else text.translate(_SIGNS)
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)}


def is_numeric(cell: object) -> bool:
    """Whether a tidied cell holds a number in any notation."""
    return bool(_marks(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def is_missing_word(cell: object) -> TypeGuard[str]:
    """Whether a tidied cell is empty, or holds a word such as NA."""
    return isinstance(cell, str) and (not cell or cell.lower() in MISSING_WORDS)


class RawColumn:
    """One column's distinct cells, and the decimal marks that would make them all numbers."""

    def __init__(self, name: str, cells: list[Any], lines: list[int]) -> None:
        self.name, self._lines = name, lines
        self._codes, found = pd.factorize(np.array(cells, dtype=object), use_na_sentinel=False)
        self._cells = [tidy(cell) for cell in found]
        self._present = [cell for cell in self._cells if not is_missing_word(cell)]
        self._texts = [cell for cell in self._present if isinstance(cell, str)]
        self.marks = {".", ","}
        for cell in self._present:
            if isinstance(cell, str) or not is_numeric(cell):
                self.marks &= _marks(str(cell))
            if not self.marks:
                break

    @property
    def missing_words(self) -> set[str]:
        """The words that stand for a missing number here."""
        return set(filter(is_missing_word, self._cells)) if self.marks and self._present else set()

    def convert(self, marks: set[str], usual: str | None, missing_words: set[str]) -> pd.Series:
        """Read the column, given the file's likely decimal marks and its words for missing."""
        if self._present and all(str(cell).lower() in _BOOLEANS for cell in self._present):
            values: list[Any] = [_BOOLEANS.get(str(cell).lower(), np.nan) for cell in self._cells]
        elif self.marks and not any(re.fullmatch(r"0\d+", text) for text in self._texts):
            mark = self._decimal_mark(marks, usual)
            values = [_as_number(cell, mark) for cell in self._cells]
        else:
            # NA may be North America, unless this file writes its missing numbers that way.
            values = [
                np.nan if cell == "" or cell in missing_words else cell for cell in self._cells
            ]
            if self._texts:
                values = [cell if pd.isna(cell) else str(cell) for cell in values]
        return pd.Series(values).take(self._codes).set_axis(self._lines)

    def keep_only(self, mark: str) -> None:
        """Rule out the other decimal mark."""
        if self.marks and mark not in self.marks:
            text = next(text for text in self._texts if mark not in _marks(text))
            raise ValueError(f"{self._where(text)} is not a number with decimal={mark!r}.")
        self.marks &= {mark}

    def _decimal_mark(self, likely: set[str], usual: str | None) -> str:
        options = self.marks & likely or self.marks
        unclear = [text for text in self._texts if _MAY_BE_THOUSANDS.fullmatch(text)]
        if len(self.marks) == 1 or not unclear:
            return max(options)
        mark = unclear[0][-4]
        # Another column, perhaps of codes, cannot turn this kind of file's decimals to thousands.
        if options == {mark} or (len(options) == 1 and mark != usual):
            return max(options)
        # Four or more digits without a separator show that this column groups none.
        is_ungrouped = any(re.fullmatch(r"[-+]?\d{4,}", text) for text in self._texts)
        if is_ungrouped or mark == usual == ".":
            return mark
        if len(unclear) == len(self._present):  # the two readings differ only in their unit
            warn(f"{self._where(unclear[0])} was read with decimal={mark!r}, like all the others.")
            return mark
        raise ValueError(
            f"{self._where(unclear[0])} is ambiguous: {mark!r} may mark decimals or thousands. "
            "Set decimal='.' or decimal=','."
        )

    def _where(self, text: str) -> str:
        line = self._lines[int(np.argmax(self._codes == self._cells.index(text)))]
        return f"On line {line}, {text!r} in column {self.name!r}"


def _as_number(cell: object, mark: str) -> float:
    if is_missing_word(cell):
        return np.nan
    if not isinstance(cell, str):
        return cast(float, cell)
    text = re.sub(f"[^-+0-9eE{mark}]", "", cell.translate(_SIGNS)).replace(",", ".")
    return int(text) if len(text) < 19 and text.lstrip("+-").isdigit() else float(text)


def convert_columns(
    columns: list[RawColumn], decimal: str | None, usual: str | None
) -> list[pd.Series]:
    """Read the columns. One that is clear about its decimal mark settles it for the unclear."""
    if decimal is not None:
        for column in columns:
            column.keep_only(decimal)
    marks = {mark for column in columns if len(column.marks) == 1 for mark in column.marks}
    missing_words = {word for column in columns for word in column.missing_words}
    return [column.convert(marks, usual, missing_words) for column in columns]
