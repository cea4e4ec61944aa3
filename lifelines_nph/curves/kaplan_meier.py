"""lifelines' Kaplan-Meier fitter, with an exact median, and robust bands where they are needed."""

import warnings
from dataclasses import replace
from typing import Self

import lifelines
import numpy as np
import pandas as pd
from scipy import special

from ..samples.sample import Sample
from .log_log import log_log_limits
from .robust_curve import robust_curve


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
        survival, variance = robust_curve(replace(arm, stratum=None), fitter.timeline)
        error = survival * np.sqrt(variance)
        band = log_log_limits(survival, error, special.ndtri(0.5 + level / 2))[1:].T
        fitter.survival_function_[:] = survival[:, None]
        fitter.cumulative_density_[:] = 1 - survival[:, None]
        fitter.confidence_interval_[:] = fitter.confidence_interval_survival_function_[:] = band
        fitter.confidence_interval_cumulative_density_[:] = 1 - band[:, ::-1]
    return fitter
