"""The errors and warnings that a caller may want to catch."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .cautions import Caution, caution_in


class NoInformationError(ValueError):
    """The data are valid, but hold nothing for this analysis to measure.

    Examples
    --------
    >>> from lifelines_nph import NoInformationError, maxcombo_test
    >>> try:
    ...     maxcombo_test([1, 2], [3, 4], [0, 0], [0, 0])
    ... except NoInformationError as error:
    ...     print(error)
    There are no events in the data, so there is nothing to compare...
    """


class AnalysisWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it.

    Examples
    --------
    >>> import warnings
    >>> from lifelines_nph import AnalysisWarning
    >>> warnings.simplefilter("error", AnalysisWarning)
    """


def warn(*messages: Caution) -> None:
    """Issue each as an `AnalysisWarning` that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while messages and frame and frame.f_globals.get("__name__", "").startswith("lifelines_nph."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(AnalysisWarning(message), stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[Caution]]:
    """A list that holds, once the block is over, each distinct warning of ours given in it."""
    given: list[Caution] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AnalysisWarning)
        yield given
    ours = (item.message for item in caught if item.category is AnalysisWarning)
    given += dict.fromkeys(map(caution_in, ours))
