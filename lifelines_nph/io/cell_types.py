"""From columns of cells to numbers, booleans and labels.

The rules look at a cell's *shape*, in which each digit but a leading zero is a 1. A million
numbers have a few dozen shapes, so every cell is checked, at little cost.
"""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..tables.columns import listing
from ..tables.doubtful_dates import half_swapped
from ..tables.missing_values import MissingValues
from ..tables.spelling import loosely, tidy
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from ..utils.settings import is_number
from .cells import SIGNS, CellBlock, decimal_marks, is_missing_word, is_numeric, is_unknown_word
from .long_integers import LARGEST_EXACT, blank_out_exactly, is_long

_BOOLEANS = {"true": True, "false": False}
_AS_THE_MARK = {".": "the point as the decimal mark", ",": "the comma as the decimal mark"}
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CODE = re.compile(r"0\d+|\d{300,}")  # too long for a float, in the second case
_SPACES = [character for character in map(chr, range(128)) if character.isspace()]
_DIGITS_TO_ONE = bytes.maketrans(b"0123456789", b"1" * 10)


def _shapes(text: str) -> list[str]:
    """The shape of each cell in a block's text."""
    data = b"\0" + text.encode()
    shapes = np.frombuffer(bytearray(data.translate(_DIGITS_TO_ONE)), np.uint8)
    shapes[1:] -= (np.frombuffer(data, np.uint8)[1:] == ord("0")) & (shapes[:-1] != ord("1"))
    return shapes[1:].tobytes().decode().split("\0")


class RawColumn:
    """A column before its type is known. `marks` are the decimal marks that fit all its cells."""

    def __init__(
        self, name: str, blocks: Iterable[CellBlock], lines: pd.Index, missing: MissingValues
    ) -> None:
        self.name, self._lines, self._missing = name, lines, missing
        self.marks = {".", ","}
        self._shapes: set[str] = set()
        self._words: set[str] = set()
        self._types: set[type] = set()
        self._blocks = [self._survey(block) for block in blocks]
        self._has_numbers = bool(self._shapes or self._types)
        self._has_unknown = not all(map(is_missing_word, self._words))
        if self._has_unknown and not self._has_numbers:
            self.marks = set()

    def _survey(self, block: CellBlock) -> CellBlock:
        codes, text, set_aside = block
        self._types |= set(map(type, set_aside.values()))
        if not all(map(is_numeric, set_aside.values())):
            self.marks = set()
        if not text.isascii():
            text = "\0".join(map(str, map(tidy, text.split("\0"))))
        elif any(space in text for space in _SPACES):
            text = "\0".join(map(str.strip, text.split("\0")))
        if self._missing.named or "#" in text or "Err:" in text:
            words = self._missing.words
            # One call of `loosely` for the block is much faster than `matches` on each cell.
            pairs = zip(text.split("\0"), loosely(text).split("\0"), strict=True)
            text = "\0".join(["" if word in words else cell for cell, word in pairs])
        if self.marks and (places := self._survey_shapes(_shapes(text))):
            cells = text.split("\0")
            for place in places:
                set_aside.setdefault(place, cells[place])
                cells[place] = "0"
            text = "\0".join(cells)
        return CellBlock(codes.astype(np.min_scalar_type(codes.max())), text, set_aside)

    def _survey_shapes(self, shapes: list[str]) -> list[int]:
        """Rule out decimal marks, and find the cells that hold a word in place of a number."""
        words = set()
        for shape in set(shapes) - self._shapes:
            if is_missing_word(shape) or is_unknown_word(shape):
                words.add(shape)
                continue
            self._shapes.add(shape)
            self.marks &= decimal_marks(shape)
            if not self.marks:
                return []
        self._words |= words
        return [place for place, shape in enumerate(shapes) if shape in words] if words else []

    @property
    def missing_words(self) -> set[str]:
        """The words that stand for a missing number here."""
        is_evidence = self.marks and self._has_numbers
        return set(filter(is_missing_word, self._words)) if is_evidence else set()

    def convert(self, marks: set[str], usual: str | None, missing_words: set[str]) -> pd.Series:
        """Read the column, given the file's likely decimal marks and its words for missing."""
        if self._is_boolean():
            return self._expand(_as_booleans, object).infer_objects()
        if self.marks and not any(map(_CODE.fullmatch, self._shapes)):
            return self._numbers(self._decimal_mark(marks, usual))
        # NA may be North America, unless this file writes its missing numbers that way.
        absent = missing_words | {""}
        labels = self._expand(lambda block: _as_labels(block, absent), object)
        if self._types and any(isinstance(c, str) and not is_missing_word(c) for c in labels):
            labels = labels.map(lambda cell: np.nan if self._missing.matches(cell) else cell)
            warn(*half_swapped(labels.rename(self.name)))
            return labels.map(str, na_action="ignore")
        return labels.infer_objects()

    def _is_boolean(self) -> bool:
        found = False
        for block in self._blocks:
            for cell in block.cells():
                if str(cell).lower() in _BOOLEANS:
                    found = True
                elif not is_missing_word(cell) and not is_unknown_word(cell):
                    return False
        return found

    def _expand(self, read: Callable[[CellBlock], Array], dtype: type) -> pd.Series:
        values: Array = np.empty(len(self._lines), dtype)
        start = 0
        for block in self._blocks:
            values[start : start + len(block.codes)] = read(block)[block.codes]
            start += len(block.codes)
        return pd.Series(values, index=self._lines, dtype=dtype, copy=False)

    def _numbers(self, mark: str) -> pd.Series:
        spelling: dict[int, str | None] = dict.fromkeys(map(ord, ",.' ’\xa0\u202f\u2009"))
        spelling |= {ord(mark): ".", 0x2212: "-"}
        plain = [shape.translate(SIGNS).translate(spelling) for shape in self._shapes]
        dtype = self._number_type(plain)
        kind = float if dtype is float else int

        def read(block: CellBlock) -> Array:
            text = block.text if set(plain) == self._shapes else block.text.translate(spelling)
            values: Array = np.fromiter(map(kind, text.split("\0")), dtype)
            for place, cell in block.set_aside.items():
                values[place] = np.nan if isinstance(cell, str) else cell
            return values

        numbers = self._expand(read, dtype)
        if self._missing.numbers:
            numbers = blank_out_exactly(numbers, self._missing)
        has_long = dtype is float and any(re.match(r"[-+]?\d{16}", shape) for shape in plain)
        if has_long and numbers.abs().max() >= LARGEST_EXACT:
            warn(
                Caution(
                    f"Column {self.name!r} has decimals, so its numbers were rounded to about 16 "
                    "digits.",
                    "If they are identifiers, write them all as whole numbers.",
                )
            )
        return self._with_unknown_words(numbers) if self._has_unknown else numbers

    def _number_type(self, shapes: list[str]) -> type:
        """The type that holds these numbers exactly; `object` stands for Python's integers."""
        digits = [shape.lstrip("+-") for shape in shapes]
        if not self._types <= {int, bool} or not all(map(str.isdigit, digits)):
            return float
        others = [cell for block in self._blocks for cell in block.set_aside.values()]
        longest = max(map(len, [*digits, *map(str, filter(is_long, others))]), default=0)
        if any(isinstance(cell, str) for cell in others):  # a gap, which int64 cannot hold
            return float if longest < 16 else object
        return int if longest < 19 else object

    def _with_unknown_words(self, numbers: pd.Series) -> pd.Series:
        """Put the words back among the numbers, since "Unknown" is a fair label for a stratum."""
        words = self._expand(_unknown_words, object).to_numpy()
        cells, present = numbers.to_numpy(dtype=object), numbers.dropna()
        if (present.abs() < LARGEST_EXACT).all() and (present % 1 == 0).all():
            cells[numbers.notna().to_numpy()] = present.astype(int).to_numpy(dtype=object)
        return pd.Series(np.where(pd.isna(words), cells, words), index=self._lines)

    def depends_on(self, mark: str) -> bool:
        """Whether the column holds numbers that need this mark, or that change with it."""
        is_unclear = any(map(_MAY_BE_THOUSANDS.fullmatch, self._shapes))
        return self.marks == {mark} or (mark in self.marks and is_unclear)

    def first_misfit(self, mark: str) -> str:
        """Say which cell is a number only with the other decimal mark."""
        return self._where({s for s in self._shapes if mark not in decimal_marks(s)})[0]

    def _decimal_mark(self, likely: set[str], usual: str | None) -> str:
        unclear = set(filter(_MAY_BE_THOUSANDS.fullmatch, self._shapes))
        if len(self.marks) == 1 or not unclear:
            return max(self.marks)
        where, text = self._where(unclear)
        mark, elsewhere = text[-4], max(likely) if len(likely) == 1 else None
        if mark == usual == "." or mark == elsewhere == (usual or "."):
            return mark
        # Four or more digits without a separator show that this column groups none.
        is_ungrouped = any(re.fullmatch(r"[-+]?\d{4,}", shape) for shape in self._shapes)
        if is_ungrouped and elsewhere in (None, mark):
            return mark
        is_uniform = unclear == self._shapes and not self._types  # the readings differ in unit only
        # The other columns may hold lists or codes, such as 1,2, so they never decide in silence.
        fits_delimiter = elsewhere == usual and (usual == "." or not is_uniform)
        if elsewhere and (elsewhere == mark or fits_delimiter):
            warn(
                Caution(
                    f"{where} was read with {_AS_THE_MARK[elsewhere]}, as other columns suggest.",
                    "Set decimal='.' or decimal=',' to settle it.",
                )
            )
            return elsewhere
        if is_uniform and not elsewhere:
            warn(Caution(f"{where} was read with {_AS_THE_MARK[mark]}, like all the others."))
            return mark
        raise ValueError(
            f"{where} is ambiguous: {mark!r} may mark decimals or thousands. "
            "Set decimal='.' or decimal=','."
        )

    def _where(self, shapes: set[str]) -> tuple[str, str]:
        """The place and the text of the first cell with one of these shapes."""
        start = 0
        for block in self._blocks:
            found = np.array([shape in shapes for shape in _shapes(block.text)])[block.codes]
            if found.any():
                break
            start += len(block.codes)
        row = int(found.argmax())
        text = block.cells()[block.codes[row]]
        return f"On line {self._lines[start + row]}, {text!r} in column {self.name!r}", text


def _as_booleans(block: CellBlock) -> Array:
    values = [
        np.nan if is_missing_word(cell) else _BOOLEANS.get(str(cell).lower(), cell)
        for cell in block.cells()
    ]
    return np.array(values, dtype=object)


def _as_labels(block: CellBlock, absent: set[str]) -> Array:
    return np.array([np.nan if cell in absent else cell for cell in block.cells()], dtype=object)


def _unknown_words(block: CellBlock) -> Array:
    words = np.full(block.text.count("\0") + 1, None)
    for place, cell in block.set_aside.items():
        if is_unknown_word(cell):
            words[place] = cell
    return words


class RawTable(NamedTuple):
    """Columns before their types are known, and the usual decimal mark for the delimiter."""

    columns: list[RawColumn]
    usual_decimal: str | None

    def convert(self, decimal: str | None) -> pd.DataFrame:
        """Convert the columns. An ambiguous decimal mark is taken from the other columns."""
        if decimal is not None:
            self._keep_only(decimal)
        marks = {mark for column in self.columns if len(column.marks) == 1 for mark in column.marks}
        words = {word for column in self.columns for word in column.missing_words}
        converted = [column.convert(marks, self.usual_decimal, words) for column in self.columns]
        if len(marks) > 1:
            self._warn_of_two_marks()
        table = pd.DataFrame(dict(enumerate(converted)), copy=False)
        table.columns = pd.Index([column.name for column in self.columns])
        return table

    def _keep_only(self, mark: str) -> None:
        """Rule out the other mark. A column that needs it is text, if `mark` serves another."""
        is_of_use = any(column.depends_on(mark) for column in self.columns)
        for column in self.columns:
            if column.marks and mark not in column.marks:
                where = column.first_misfit(mark)
                if not is_of_use:
                    raise ValueError(f"{where} is not a number with decimal={mark!r}.")
                warn(
                    Caution(
                        f"{where} is not a number with {_AS_THE_MARK[mark]}, so the column was "
                        "kept as text."
                    )
                )
            column.marks &= {mark}

    def _warn_of_two_marks(self) -> None:
        points, commas = (
            listing(column.name for column in self.columns if column.marks == {mark})
            for mark in ".,"
        )
        warn(
            Caution(
                f"Decimal points were read in {points}, but decimal commas in {commas}.",
                "If one kind are lists or codes, set decimal= to the true mark, and they will "
                "stay text.",
            )
        )


def numbers_from_text(column: pd.Series) -> pd.Series | None:
    """A column of text as numbers, if a CSV file would give numbers for it without a guess."""
    if pd.api.types.infer_dtype(column) != "string":
        return None
    codes, cells = pd.factorize(column.fillna(""))
    text = "\0".join(cells)
    if "," in text or text.count("\0") >= len(cells):
        return None
    raw = RawColumn(str(column.name), [CellBlock(codes, text, {})], column.index, MissingValues())
    numbers = raw.convert(set(), ".", set())
    return numbers if any(map(is_number, numbers.dropna().unique())) else None
