"""Catching the library's warnings, so that a command can show each once, in its own way."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..utils.exceptions import AnalysisWarning


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds, once the block is over, each distinct warning given in it."""
    given: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AnalysisWarning)
        yield given
    given += dict.fromkeys(str(item.message) for item in caught if item.category is AnalysisWarning)
