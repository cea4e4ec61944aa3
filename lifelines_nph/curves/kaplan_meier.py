"""lifelines' Kaplan-Meier fitter, with an exact median, and robust bands where they are needed."""

import warnings
from dataclasses import replace
from typing import Self, cast

import lifelines
import numpy as np
import pandas as pd
from scipy import special

from ..samples.arrays import Array, divide
from ..samples.sample import Sample


class KaplanMeierFitter(lifelines.KaplanMeierFitter):
    """Corrects rounding: lifelines can store 0.5 as 0.5000000000000001, and miss the median."""

    def fit(self, *data: object, **options: object) -> Self:
        """Fit as lifelines does, and put values that are whole percentages exactly there."""
        super().fit(*data, **options)
        survival: pd.DataFrame = self.survival_function_  # type: ignore[has-type]
        tidy = survival.round(2)
        self.survival_function_ = survival.mask((survival - tidy).abs() < 1e-12, tidy)
        return self

    @property
    def median_survival_time_(self) -> float:
        """The first time at which the curve is a half or less."""
        return lifelines.utils.median_survival_times(self.survival_function_)


def fit_curve(arm: Sample, label: str, level: float) -> KaplanMeierFitter:
    """One arm's curve. With sampling weights or clusters, its band is robust."""
    with warnings.catch_warnings():
        # lifelines warns that its variance does not suit fractional weights; it is replaced here.
        if arm.is_robust:
            warnings.simplefilter("ignore")
        fitter = KaplanMeierFitter(alpha=round(1 - level, 12)).fit(
            arm.time[0],
            arm.event[0],
            entry=None if arm.entry is None else arm.entry[0],
            weights=None if arm.count is None and arm.weight is None else arm.counts[0],
            label=label,
        )
    if arm.is_robust:
        survival, variance = _robust_curve(replace(arm, stratum=None), fitter.timeline)
        is_inside = (survival > 0) & (survival < 1)
        log_log_error = divide(np.sqrt(variance), -np.log(np.where(is_inside, survival, 1)))
        reach = np.outer(log_log_error, [1, -1]) * special.ndtri(0.5 + level / 2)
        band = survival[:, None] ** np.exp(reach)
        fitter.survival_function_[:] = survival[:, None]
        fitter.cumulative_density_[:] = 1 - survival[:, None]
        fitter.confidence_interval_[:] = fitter.confidence_interval_survival_function_[:] = band
        fitter.confidence_interval_cumulative_density_[:] = 1 - band[:, ::-1]
    return fitter


def _robust_curve(arm: Sample, times: Array) -> tuple[Array, Array]:
    """Survival, and the robust variance of its logarithm, at every time in one pass.

    With H the running sum of d / (Y·(Y − d)), a cluster's influence is a − W·H, where a and W
    change only as its patients enter and leave. So three running sums give the variance.
    """
    table, (time,), (weight,) = arm.table, arm.time, arm.counts
    left = table.at_risk - table.events

    def at(values: Array, when: Array, before_all: float = 0) -> Array:
        return np.append(before_all, values)[np.searchsorted(table.time[0], when, side="right")]

    total = np.cumsum(divide(table.hazard, left))
    entry = np.full(len(time), -1.0)
    if arm.entry is not None:
        entry = np.where(arm.entry[0] > 0, arm.entry[0], -1)
    jump = arm.event[0] * at(divide(1, left), time)
    steps = pd.DataFrame(
        {
            "time": np.append(entry, time),
            "cluster": np.tile(cast(Array, arm.cluster)[0], 2),
            "a": np.append(weight * at(total, entry), weight * (jump - at(total, time))),
            "W": np.append(weight, -weight),
        }
    ).sort_values("time", kind="stable")
    after = steps.groupby("cluster")[["a", "W"]].cumsum().to_numpy().T
    before = after - steps[["a", "W"]].to_numpy().T
    changed = [after[i] * after[j] - before[i] * before[j] for i, j in ((0, 0), (0, 1), (1, 1))]
    place = np.searchsorted(steps["time"], times, side="right")
    squares, cross, weights = np.pad(np.cumsum(changed, axis=1), ((0, 0), (1, 0)))[:, place]
    hazard = at(total, times)
    variance = np.maximum(squares - 2 * hazard * cross + hazard**2 * weights, 0)
    return at(np.cumprod(1 - table.hazard).round(14), times, 1), variance
