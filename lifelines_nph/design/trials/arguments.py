"""Checks of the arguments that the design functions share."""

from typing import Literal

from ...tables.columns import as_list
from ...utils.settings import check_flag
from .trial import Trial

BySubgroup = Literal["subgroup"] | None
SearchMethod = Literal["analytic", "simulation"]


def require_trial(trial: Trial) -> None:
    """Refuse anything else in a trial's place."""
    if not isinstance(trial, Trial):
        raise TypeError(f"trial must be a Trial, not a {type(trial).__name__}.")


def uses_subgroups(trial: Trial, name: str, value: BySubgroup) -> bool:
    """Check a request to stratify or adjust a design's analyses by subgroup."""
    require_trial(trial)
    if not as_list(value):
        return False
    if as_list(value) != ["subgroup"] or len(trial.subgroups or ()) < 2:
        raise ValueError(
            f"{name} can only be 'subgroup', for a trial with two or more; got {value!r}."
        )
    return True


def require_randomised(randomised: bool) -> None:
    """Refuse to treat a simulated trial as anything else."""
    check_flag("randomised", randomised)
    if not randomised:
        raise ValueError("Simulated trials are always randomised. Leave randomised out.")
