"""A planned trial's assumptions, and what they imply, in words."""

import contextlib
import dataclasses
from collections.abc import Mapping

import numpy as np

from ...utils.settings import is_number
from ...utils.time_words import figures
from .hazards import Control, Mixture
from .trial import Subgroup, Trial, model_of


def trial_facts(trial: Trial, stratified: bool = False, adjusted: bool = False) -> dict[str, str]:
    """The assumptions as text, for a printed page."""
    values = {field.name: getattr(trial, field.name) for field in dataclasses.fields(trial)}
    if trial.treatment is not None:
        del values["hazard_ratio"]
    facts = {
        name.replace("_", " "): _describe(value)
        for name, value in values.items()
        if value is not None
    }
    if trial.accrual_rate is not None and trial.accrual_time is not None:
        facts["accrual rate"] += " (relative)"
    control, treated = implied_medians(trial)
    facts |= {
        "implied medians": f"{control} on control, {treated} on treatment",
        "share lost": f"{share_lost(trial):.1%} drop out before the analysis",
    }
    if stratified or adjusted:
        facts["strata" if stratified else "covariates"] = "subgroup"
    return facts


def share_lost(trial: Trial) -> float:
    """The share of patients who are expected to drop out before the analysis."""
    model = model_of(trial)
    try:
        return model.share_lost(model.expected_study_time())
    except ValueError:  # an event target that is not expected to be met
        return model.share_lost(model.horizon)


def implied_medians(trial: Trial) -> list[str]:
    """Each arm's true median, or a time that it is over."""
    model = model_of(trial)
    if np.isinf(model.medians()).any():
        with contextlib.suppress(ValueError):  # a user's function may fail so far ahead
            model = model_of(trial, until=10 * model.horizon)
    return [
        figures(median) if np.isfinite(median) else f"over {figures(model.horizon)}"
        for median in model.medians()
    ]


def _describe(value: Control | Subgroup) -> str:
    if is_number(value):
        return f"{value:.7g}"
    if isinstance(value, Mapping):
        return "; ".join(f"{name} ({_describe(group)})" for name, group in value.items())
    if isinstance(value, tuple):
        return f"({', '.join(map(_describe, value))})"
    if isinstance(value, Mixture):
        return f"{100 * value.cured:g}% cured, others {_describe(value.others)}"
    if isinstance(value, Subgroup):
        own = "" if value.hazard_ratio is None else f", effect {_describe(value.hazard_ratio)}"
        return f"prevalence {value.prevalence:g}, prognostic HR {value.prognostic_hr:g}{own}"
    if hasattr(value, "dist"):
        arguments = [*map(str, value.args), *(f"{k}={v}" for k, v in value.kwds.items())]
        return f"{value.dist.name}({', '.join(arguments)})"
    return f"function {value.__name__}" if hasattr(value, "__name__") else str(value)
