"""The errors and warnings that a caller may want to catch."""

import inspect
import warnings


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


def warn(*messages: str) -> None:
    """Issue each as an `AnalysisWarning` that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while messages and frame and frame.f_globals.get("__name__", "").startswith("lifelines_nph."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, AnalysisWarning, stacklevel=level)
