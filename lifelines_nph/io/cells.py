"""What a single cell holds: a number, a word for missing, or other text."""

import re
from typing import Any, NamedTuple, TypeGuard

from ..samples.arrays import Array
from ..tables.missing_values import MISSING_WORDS, is_unclear, means_unknown
from ..tables.spelling import tidy

BLOCK_ROWS = 2**14

SIGNS = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})

_GROUPED = r"[1-9]\d{{0,2}}(?:{}\d{{3}})+"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|{_GROUPED.format(f'[{other} ’]')})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in ((".", ",'"), (",", ".'"))
}


class Row(NamedTuple):
    """Cells, with their line in the file."""

    line: int
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        """The cells that hold something."""
        return [cell for cell in map(tidy, self.cells) if cell != ""]


class CellBlock(NamedTuple):
    """Some rows of a column: the cells joined in one text, and each row's index among them."""

    codes: Array
    text: str  # with NUL between the cells
    set_aside: dict[int, Any]  # what stands in for the text at some places, such as a sheet's date

    def cells(self) -> list[Any]:
        """The cells that the codes point to."""
        cells = self.text.split("\0")
        for place, cell in self.set_aside.items():
            cells[place] = cell
        return cells


def decimal_marks(text: str) -> set[str]:
    """The decimal marks with which this text is a number."""
    text = text if text.isascii() else text.translate(SIGNS)
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)}


def is_numeric(cell: object) -> bool:
    """Whether a tidied cell holds a number in any notation."""
    return bool(decimal_marks(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def is_missing_word(cell: object) -> TypeGuard[str]:
    """Whether a tidied cell is empty, or holds a word such as NA."""
    return isinstance(cell, str) and (not cell or cell.lower() in MISSING_WORDS)


def is_unknown_word(cell: object) -> bool:
    """Whether a tidied cell says that the value is not known, as "[Not Available]" does."""
    return (means_unknown(cell) or is_unclear(cell)) and not is_missing_word(cell)
