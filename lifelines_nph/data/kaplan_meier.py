"""lifelines' Kaplan-Meier fitter, with a median that does not turn on rounding error."""

from typing import Self

import lifelines
import pandas as pd


class KaplanMeierFitter(lifelines.KaplanMeierFitter):
    """lifelines sums logarithms, so a half can be stored as 0.5000000000000001 and be passed."""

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
