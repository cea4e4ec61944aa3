"""A trial's pattern of hazard ratios, made stronger or weaker on the log scale."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...samples.arrays import Array, middles
from ...utils.cautions import Caution
from ...utils.exceptions import AnalysisWarning
from ...utils.time_words import TimeWords
from .hazards import HazardRatio, ratio_at
from .piecewise import Piecewise
from .trial import Trial, effects_of, model_of


@dataclass(frozen=True)
class _Raised:
    ratio: HazardRatio
    exponent: float

    def __call__(self, times: Array) -> Array:
        return ratio_at(self.ratio, np.asarray(times, dtype=float)) ** self.exponent

    def __str__(self) -> str:
        return f"the given function to the power {self.exponent:.4g}"


def _extreme_ratios(trial: Trial, until: float = math.inf) -> list[float]:
    """Any subgroup's lowest and highest ratio before the analysis, the further from 1 first."""
    model, ratios = model_of(trial), []
    end = min(model.expected_study_time(), until)
    for effect, (curve, _) in zip(effects_of(trial).values(), model.hazards, strict=True):
        ratios.append(ratio_at(effect, middles(np.append(curve.knots[curve.knots < end], end))))
    low, high = (float(extreme(np.concatenate(ratios))) for extreme in (np.min, np.max))
    return [low, high] if low == 0 or low * high <= 1 else [high, low]


def strongest_ratio(trial: Trial) -> float:
    """The hazard ratio furthest from 1, on the log scale."""
    return _extreme_ratios(trial)[0]


def constant_ratio(trial: Trial) -> float | None:
    """The stated hazard ratio, if it is the same at all times and in all subgroups."""
    if trial.treatment is not None:
        return None
    strongest, other = _extreme_ratios(trial)
    return strongest if strongest == other else None


def pattern_cautions(trial: Trial, horizon: float, time: TimeWords) -> list[Caution]:
    """Say where the strongest ratio alone would mislead, for a test that looks up to `horizon`."""
    (strongest, other), seen = _extreme_ratios(trial), _extreme_ratios(trial, horizon)[0]
    opening = f"The hazard ratio of {strongest:.3g} is the furthest from 1"
    cautions = []
    if (strongest - 1) * (other - 1) < 0:
        cautions.append(Caution(f"{opening}, but the same effect also reaches {other:.3g}."))
    if not math.isclose(seen, strongest, rel_tol=0.01):
        end = time.point(horizon)
        cautions.append(
            Caution(f"{opening}, but the test looks only up to {end}, where that is {seen:.3g}.")
        )
    return cautions


def with_constant_effect(trial: Trial, ratio: float) -> Trial:
    """The trial with one hazard ratio, at all times and in all subgroups."""
    groups = {name: replace(g, hazard_ratio=None) for name, g in (trial.subgroups or {}).items()}
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
        return trial.replace(hazard_ratio=ratio, subgroups=groups or None)


def require_scalable(trial: Trial, has_margin: bool) -> None:
    """Refuse an effect that cannot be made stronger or weaker."""
    if trial.treatment is not None:
        raise ValueError(
            "detectable_effect scales a hazard ratio, and this trial states the treatment arm's "
            "survival. Give hazard_ratio instead, or try several survival curves in power_table."
        )
    strongest = strongest_ratio(trial)
    if strongest in (0, math.inf) or (strongest == 1 and not has_margin):
        raise ValueError(
            f"A hazard ratio of {strongest:g} cannot be scaled. Give the trial an effect "
            "of the right shape and any size, such as 0.7 or Piecewise([1, 0.7], [4])."
        )


def scaled_effects(trial: Trial, size: float) -> dict[str, Any]:
    """The fields that give the strongest ratio a logarithm of this size; below 0, reversed."""
    exponent = size / abs(math.log(strongest_ratio(trial)))

    def raised(ratio: HazardRatio) -> HazardRatio:
        if isinstance(ratio, Piecewise):
            return Piecewise([value**exponent for value in ratio.values], ratio.breaks)
        return _Raised(ratio, exponent) if callable(ratio) else ratio**exponent

    groups = dict(trial.subgroups or {})
    for name, group in groups.items():
        if group.hazard_ratio is not None:
            groups[name] = replace(group, hazard_ratio=raised(group.hazard_ratio))
    return {"hazard_ratio": raised(trial.hazard_ratio), "subgroups": groups or None}
