"""Telling which character separates the cells of a text file."""

import itertools
import re
from collections import Counter

from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .cells import is_numeric

_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 200
_INSIDE = r'(?:[^"]++|"")*+'
# A cell in quotes, whichever the delimiter is; or one that the end of the sample cuts short.
_QUOTED = re.compile(rf'(?<![^\t;|, \n])"{_INSIDE}"(?![^\t;|, \xa0\n])|(?<![^\t;|,\n])"{_INSIDE}\Z')
_ROW = re.compile(rf'(?:[^"\n]++|{_QUOTED.pattern}|")++')
_NO_SEPARATORS = str.maketrans("", "", _DELIMITERS + ' \n"')


def detect_delimiter(sample: str) -> str:
    """The delimiter that gives the most rows one width."""
    lines = _first_lines(sample)
    found = {option: _regularity([line.split(option) for line in lines]) for option in _DELIMITERS}
    best, second, *_ = sorted(found, key=found.__getitem__, reverse=True)
    # Labels hold spaces too, so spaces are the delimiter only where nothing else will do.
    spaced = [re.split(" +", line.strip()) for line in lines if line.strip()]
    count, width = _regularity(spaced)
    is_from_r = re.match(r'"[^"\n]*" "', sample)
    if count > len(spaced) / 2 and (is_from_r or found[best][0] < max(len(spaced) / 4, 1)):
        has_header = any(len(row) >= max(width - 1, 2) for row in spaced)
        has_header &= width > 2 or len(spaced[0]) > 1
        if has_header and any(is_numeric(cell) for row in spaced for cell in row):
            return " "
    if found[best][0] == found[second][0] > 1:
        warn(
            Caution(
                f"Both {best!r} and {second!r} divide the rows evenly. They were divided at "
                f"{best!r}.",
                "Set delimiter= to the right one.",
            )
        )
    return best


def _first_lines(sample: str) -> list[str]:
    """The first rows, each on one line, without what their quoted cells hold of any delimiter."""
    rows = _ROW.finditer(sample.replace('\\"', ""))
    return [
        _QUOTED.sub(lambda cell: cell[0].translate(_NO_SEPARATORS), row[0])
        for row in itertools.islice(rows, _SAMPLE_ROWS)
    ]


def _regularity(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows share one width above 1, and that width."""
    widths = Counter(len(row) for row in rows if sum(map(bool, map(str.strip, row))) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))
