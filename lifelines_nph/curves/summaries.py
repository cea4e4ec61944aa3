"""Quantiles and rates of a fitted Kaplan-Meier curve, by the rules of SAS's PROC LIFETEST."""

from typing import TYPE_CHECKING

import numpy as np

from ..samples.arrays import Array, at_or_before

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter

_ROUNDING = 1e-9


def _first(times: Array) -> float:
    return float(times[0]) if len(times) else np.nan


def quantile(curve: "KaplanMeierFitter", share: float) -> Array:
    """A quantile of the time to event, with Brookmeyer-Crowley limits; NaN if not reached.

    Where the curve is flat at exactly that level, it is the middle of the step.
    """
    has_event = curve.event_table["observed"].to_numpy() > 0
    time, survival = curve.timeline[has_event], curve.survival_function_.to_numpy()[has_event, 0]
    level = 1 - share
    reached, left = time[survival <= level + _ROUNDING], time[survival < level - _ROUNDING]
    lower, upper = curve.confidence_interval_.to_numpy()[has_event][survival > 0].T
    time, plausible = time[survival > 0], np.flatnonzero(upper >= level)
    latest = _first(time[plausible[-1] + 1 :]) if len(plausible) else np.nan
    return np.array([(_first(reached) + _first(left)) / 2, _first(time[lower <= level]), latest])


def rate(curve: "KaplanMeierFitter", time: float) -> Array:
    """Survival at a time, and its confidence limits; NaN after a last censoring."""
    row = np.count_nonzero(at_or_before(curve.timeline, time)) - 1
    survival = 1.0 if row < 0 else curve.survival_function_.iloc[row, 0]
    if survival > 0 and not at_or_before(time, curve.timeline[-1]):
        return np.full(3, np.nan)
    if 0 < survival < 1:
        return np.array([survival, *curve.confidence_interval_.iloc[row]])
    return np.array([survival, np.nan, np.nan])
