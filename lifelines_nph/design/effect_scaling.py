"""A trial's pattern of hazard ratios, made stronger or weaker on the log scale."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.arrays import Array, middles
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


def strongest_ratio(trial: Trial) -> float:
    """The hazard ratio furthest from 1, on the log scale, in any subgroup before the analysis."""
    model, ratios = model_of(trial), []
    date = model.expected_study_time()
    for effect, (curve, _) in zip(effects_of(trial).values(), model.hazards, strict=True):
        ratios.append(ratio_at(effect, np.minimum(middles(curve.knots), date)))
    with np.errstate(divide="ignore"):
        return float(max(np.concatenate(ratios), key=lambda ratio: abs(np.log(ratio))))


def scaled_effects(trial: Trial, size: float) -> dict[str, Any]:
    """The fields that give the strongest ratio a logarithm of this size."""
    exponent = size / abs(math.log(strongest_ratio(trial)))

    def raised(ratio: HazardRatio) -> HazardRatio:
        if isinstance(ratio, Piecewise):
            return Piecewise([value**exponent for value in ratio.values], ratio.breaks)
        return _Raised(ratio, exponent) if callable(ratio) else ratio**exponent

    groups = {
        name: group
        if group.hazard_ratio is None
        else replace(group, hazard_ratio=raised(group.hazard_ratio))
        for name, group in (trial.subgroups or {}).items()
    }
    return {"hazard_ratio": raised(trial.hazard_ratio), "subgroups": groups or None}
