"""From lifelines' arguments to a fitted test."""

from typing import Any, TypeVar

from ..core.analysis import Analysis, fit_in_place, method_of
from ..tables.two_samples import Patients, require_readable
from ..utils.exceptions import NoInformationError
from ..utils.settings import bare

_Test = TypeVar("_Test", bound=Analysis)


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
    try:
        if patients.sizes:
            return fit_in_place(patients.study(method_of(test).arms), test)
        return test.fit(patients.table(), *patients.names, **patients.options)
    except ValueError as error:
        if isinstance(error, NoInformationError):
            raise
    # Naming the rows by arm takes longer than a small fit, so it is done only for the message.
    require_readable(table := patients.table())
    return test.fit(table, *patients.names, **patients.options)
