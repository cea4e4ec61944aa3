"""The size limits, and one form for the errors of the libraries that read files."""

import contextlib
import importlib
from collections.abc import Iterator
from types import ModuleType
from typing import NoReturn

from ..tables.columns import listing

MOST_BYTES = 200_000_000
MOST_CELLS = 50_000_000
MOST_COLUMNS = 100_000

# Libraries written in C report a failed allocation in errors of their own.
_OUT_OF_MEMORY = ("allocate memory", "out of memory", "bad_alloc", "launch worker thread")


class RefusedFileError(ValueError):
    """An error that already names its cause, which `parsing` lets through."""


def check_size(size: int, limit: int, unit: str) -> None:
    """Refuse a file that is past a limit."""
    if size > limit:
        raise RefusedFileError(
            f"The file holds {size:,} {unit}; the limit is {limit:,}. "
            "Keep only the rows and columns of this analysis."
        )


def check_bytes(size: int, unit: str = "bytes or more once unpacked") -> None:
    """Refuse too many bytes."""
    check_size(size, MOST_BYTES, unit)


def check_cells(size: int) -> None:
    """Refuse too many cells, while they are still being counted."""
    check_size(size, MOST_CELLS, "cells or more")


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse too large a table. Empty cells count, since they take memory too."""
    check_size(n_rows * n_columns, MOST_CELLS, "cells")
    check_size(n_columns, MOST_COLUMNS, "columns")


def choose_table(names: list[str], sheet: str | None, holder: str) -> int:
    """The place of the table that `sheet` names, or of a file's only table."""
    if sheet is None and len(names) == 1:
        return 0
    if sheet in names:
        return names.index(sheet)
    if sheet is None:
        raise RefusedFileError(
            f"{holder} holds {len(names)} tables: {listing(names, 20)}. Set sheet=NAME."
        )
    raise RefusedFileError(f"sheet={sheet!r} is not among the tables {listing(names, 20)}.")


def refuse_damaged(sign: str) -> NoReturn:
    """Raise the error for a file that can be seen to be incomplete."""
    raise RefusedFileError(f"The file is damaged or cut short: {sign}. Copy or export it again.")


def extra(module: str, kind: str) -> ModuleType:
    """Import a library of the files extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        if "failed to map segment" in str(error):
            raise MemoryError from error
        raise ImportError(
            f"Reading {kind} files needs the files extra: pip install 'lifelines-nph[files]'"
        ) from None


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Each library has its own errors for a damaged file; give them one form."""
    try:
        yield
    except (RefusedFileError, MemoryError, Warning):
        raise
    except Exception as error:
        if any(words in str(error).lower() for words in _OUT_OF_MEMORY):
            raise MemoryError from error
        raise ValueError(
            f"This is not a readable {kind} file ({str(error) or type(error).__name__}). "
            "It may be damaged or cut short."
        ) from error
