"""From lifelines' arguments to a fitted test."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ..core.analysis import Analysis
from ..tables.two_samples import Patients
from ..utils.exceptions import NoInformationError
from ..utils.settings import bare

_Test = TypeVar("_Test", bound=Analysis)
_FOR_ARRAYS = {
    "pass dropna=True": "leave those rows out of every array",
    "dropna=True would drop": "leaving them out would drop",
    "Name the one that marks an event with event_value, or pass an ADaM censor flag as "
    "censor_col.": "Pass True for an event and False if censored, as in status == 2 or CNSR == 0.",
}


@contextmanager
def remedies_for_arrays() -> Iterator[None]:
    """Reword an error whose remedy is an option of `fit`, which the functions do not have."""
    try:
        yield
    except ValueError as error:
        for of_fit, of_arrays in _FOR_ARRAYS.items():
            if of_fit in str(error):
                error.args = (str(error).replace(of_fit, of_arrays),)
        raise


def with_our_weighting(settings: dict[str, Any]) -> dict[str, Any]:
    """Translate lifelines' ``weightings``, ``p`` and ``q``, for a test of one weighting."""
    if "weighting" in settings or "weightings" not in settings:
        return settings
    weighting = settings.pop("weightings")
    if bare(weighting) == "flemingharrington":
        if not {"p", "q"} <= settings.keys():
            raise ValueError("'fleming-harrington' needs p and q, as in p=0, q=1.")
        weighting = settings.pop("p"), settings.pop("q")
    return settings | {"weighting": "logrank" if weighting is None else weighting}


def fit_arrays(test: _Test, patients: Patients) -> _Test:
    """Fit what `two_samples` or `many_samples` gave."""
    group = "group" if "group" in patients.table else "groups"
    try:
        return test.fit(patients.table, "durations", "event_observed", group, **patients.options)
    except ValueError as error:
        if group == "groups" or isinstance(error, NoInformationError):
            raise
    # Naming the rows by arm takes longer than a small fit, so it is done only for the message.
    table, options = patients.with_rows_by_arm()
    return test.fit(table, "durations", "event_observed", group, **options)
