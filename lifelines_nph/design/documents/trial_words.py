"""A trial's assumptions as a protocol words them: medians and shares, never hazards."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ...utils.settings import is_number
from ...utils.time_words import TimeWords, figures
from ..trials.hazards import Control, HazardRatio, Mixture, ratio_at
from ..trials.piecewise import Piecewise
from ..trials.trial import Subgroup, Trial, model_of
from ..trials.trial_facts import implied_medians, share_lost

_DISTRIBUTIONS = {"weibull_min": "Weibull", "expon": "exponential", "lognorm": "log-normal"}
_DISTRIBUTIONS |= {"fisk": "log-logistic", "gompertz": "Gompertz"}
_FITTERS = {"KaplanMeier": "Kaplan-Meier", "NelsonAalen": "Nelson-Aalen"}


def assumptions(trial: Trial, time: TimeWords) -> dict[str, str]:
    """Each assumption, under its heading."""
    rows = patient_words(trial, time) | endpoint_words(trial, time)
    rows |= {"Loss to follow-up": _dropout(trial, time), "Final analysis": _analysis(trial, time)}
    return capitalised(rows)


def capitalised(rows: dict[str, str]) -> dict[str, str]:
    """Each text with a capital first letter."""
    return {heading: text[0].upper() + text[1:] for heading, text in rows.items()}


def patient_words(trial: Trial, time: TimeWords) -> dict[str, str]:
    """The patients and their accrual."""
    model = model_of(trial)
    return {
        "Patients": f"{trial.n:,}, randomised {allocation_words(trial.allocation)}: "
        f"{model.n_treated:,} to treatment and {trial.n - model.n_treated:,} to control",
        "Accrual": _accrual(trial, time),
    }


def endpoint_words(trial: Trial, time: TimeWords) -> dict[str, str]:
    """The curves of the arms."""
    rows = {"Control arm": _survival(trial.control, time)}
    if trial.treatment is not None:
        rows["Treatment arm"] = _survival(trial.treatment, time)
    elif any(
        group.hazard_ratio is None for group in (trial.subgroups or {0: Subgroup(1)}).values()
    ):
        rows["Treatment effect"] = _effect(trial.hazard_ratio, trial, time)
    for place, (name, group) in enumerate((trial.subgroups or {}).items(), start=1):
        rows[f"Subgroup {place}"] = f"“{name}”: {_subgroup(group, trial, time)}"
    control, treated = (
        "not reached" if median.startswith("over") else time.of(median)
        for median in implied_medians(trial)
    )
    rows["Implied medians"] = f"{control} on control and {treated} on treatment"
    return rows


def allocation_words(allocation: float) -> str:
    """Treatment to control, in whole numbers where it is a simple ratio."""
    ratio = Fraction(float(allocation)).limit_denominator(10)
    if math.isclose(ratio, allocation):
        return f"{ratio.numerator}:{ratio.denominator}"
    return f"{figures(allocation)}:1"


def _share(share: float) -> str:
    return f"{figures(100 * share)}%"


def _ratio(ratio: float) -> str:
    return f"{ratio:.4g}" if 1 < ratio < 10 else figures(ratio)


def _periods(steps: Piecewise, word: Callable[[float], str], time: TimeWords) -> str:
    """Each period that is not empty, with its end."""
    periods = zip(steps.values, [0, *steps.breaks], steps.breaks, strict=False)
    parts = [f"{word(value)} until {time.of(end)}" for value, start, end in periods if end > start]
    return ", then ".join([*parts, word(steps.values[-1])])


def _accrual(trial: Trial, time: TimeWords) -> str:
    model = model_of(trial)
    if model.accrual_end == 0:
        return "all patients at the start"
    knots = np.unique(model.accrual.knots)
    enrolled = model.accrual.at(knots)
    rates = Piecewise((trial.n * np.diff(enrolled) / np.diff(knots)).tolist(), knots[1:-1].tolist())
    paces = _periods(rates, lambda rate: f"{figures(rate)} patients a {time.one}", time)
    return f"over {time.of(model.accrual_end)}, at {paces}"


def _survival(survival: Control, time: TimeWords) -> str:
    def median(hazard: float) -> str:
        return f"a median of {time.of(math.log(2) / hazard)}"

    def pace(hazard: float) -> str:
        return f"the hazard of {median(hazard)}" if hazard else "no events"

    if isinstance(survival, Mixture):
        others = _survival(survival.others, time)
        return f"a cure model, with {_share(survival.cured)} cured; for the others, {others}"
    if isinstance(survival, Piecewise):
        return f"piecewise exponential survival: {_periods(survival, pace, time)}"
    if is_number(survival):
        return f"exponential survival with {median(survival)}" if survival else "no events"
    if hasattr(survival, "dist"):
        names = survival.dist.shapes.split(", ") if survival.dist.shapes else []
        given = dict(zip(names, survival.args, strict=False)) | survival.kwds
        shapes = "".join(f"shape {figures(given[name])} and " for name in names)
        start = f", with no events before {time.of(at)}" if (at := survival.support()[0]) else ""
        family = _DISTRIBUTIONS.get(survival.dist.name, survival.dist.name)
        return f"{family} survival with {shapes}a median of {time.of(survival.median())}{start}"
    family = type(survival).__name__.removesuffix("Fitter")
    return f"a {_FITTERS.get(family, family)} curve fitted to earlier data"


def _effect(ratio: HazardRatio, trial: Trial, time: TimeWords) -> str:
    if isinstance(ratio, Piecewise):
        since = ", by time since randomisation" if any(ratio.breaks) else ""
        return f"a hazard ratio of {_periods(ratio, _ratio, time)}{since}"
    if not callable(ratio):
        return f"a constant hazard ratio of {_ratio(ratio)}"
    times = trial.expected_study_time() * np.array([0.1, 0.25, 0.5, 1])
    points = (
        f"{_ratio(value)} at {time.of(at)}"
        for value, at in zip(ratio_at(ratio, times), times, strict=True)
    )
    return f"a hazard ratio that is a function of time since randomisation: {', '.join(points)}"


def _subgroup(group: Subgroup, trial: Trial, time: TimeWords) -> str:
    text = f"{_share(group.prevalence)} of patients"
    if group.prognostic_hr != 1:
        text += f", with {figures(group.prognostic_hr)} times the hazard above in both arms"
    if group.hazard_ratio is not None:
        text += f"; their treatment effect is {_effect(group.hazard_ratio, trial, time)}"
    return text


def dropout_words(trial: Trial, time: TimeWords) -> str:
    """The shares who are lost."""
    model, (length, period) = model_of(trial), time.period

    def lost(hazard: float) -> str:
        return f"{_share(-math.expm1(-hazard * length))} lost a {period}"

    control, treated = (_periods(arm, lost, time) for arm in model.dropout)
    text = control if control == treated else f"{control} on control and {treated} on treatment"
    return text if model.has_dropout else "none"


def _dropout(trial: Trial, time: TimeWords) -> str:
    if (text := dropout_words(trial, time)) == "none":
        return text
    lost = f"{share_lost(trial):.1%} of patients"
    return f"{text}; {lost} are lost before their event or the final analysis"


def _analysis(trial: Trial, time: TimeWords) -> str:
    if trial.follow_up is not None:
        return f"{time.of(trial.follow_up)} after accrual ends"
    if trial.study_time is not None:
        return f"{time.of(trial.study_time)} after accrual starts"
    text = f"at {trial.events:,} events"
    if trial.min_follow_up is None:
        return text
    wait = f"{time.of(trial.min_follow_up)} after " if trial.min_follow_up else ""
    return f"{text}, but no sooner than {wait}accrual ends"
