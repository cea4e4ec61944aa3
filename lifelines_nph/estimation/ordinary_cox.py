"""The ordinary Cox model that a report sets beside our methods."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
from scipy import special

from ..core.analysis import method_for
from ..core.row import Row
from ..cox.model import CoxModel
from ..cox.trend_check import trend_statistic
from ..distributions.p_values import SMALLEST_P
from ..utils.cautions import Caution
from .cox_methods import WeightedCox
from .weighted_cox import WeightedCoxHR

_PH_LEVEL = 0.05
_QUICK_PATIENTS = 5_000  # lifelines' residuals take quadratic time
_NO_CHECK = Caution(
    "The check needs several event times, and no delayed entry, sampling weights or clusters.",
    "schoenfeld_test takes those, given the cox_fitter_ of WeightedCoxHR('logrank').",
)


class OrdinaryCox(WeightedCoxHR):
    """The unweighted model, fitted by ``CoxPHFitter`` so that lifelines can check it."""

    weighting, estimand, ties, alternative = "logrank", "average", "efron", "two-sided"
    margin = None

    def __init__(self, *, alpha: float = 0.05, confidence_level: float | None = None) -> None:
        self._configure(locals())

    @cached_property
    def _method(self) -> WeightedCox:
        same = cast(WeightedCox, method_for(self._as_written(), self._has_competing))
        return replace(same, label=same.label if self._has_competing else "Cox HR", plain_label="")

    def _as_written(self) -> WeightedCoxHR:
        return WeightedCoxHR("logrank", **self.get_params())

    def _refit_in_lifelines(self, model: CoxModel) -> None:
        from lifelines import CoxPHFitter
        from lifelines.exceptions import ConvergenceWarning
        from lifelines.statistics import proportional_hazard_test

        self._check: tuple[float, float] | None = None
        sample = model.sample
        if sample.entry is not None or sample.is_robust or self._has_competing:
            super()._refit_in_lifelines(model)
            return
        if self._study.n_patients > _QUICK_PATIENTS:
            statistic = trend_statistic(model)
            self._check = statistic, max(special.chdtrc(1, statistic), SMALLEST_P)
            return
        sample = model.sample.expanded()  # lifelines' weights are not repeats under Efron's rule
        terms = [sample.treated[0], *([] if sample.covariates is None else sample.covariates[:, 0])]
        frame = pd.DataFrame(
            {f"x{index:03}": term for index, term in enumerate(terms)}, dtype=float
        )
        frame.iloc[:, 1:] -= frame.iloc[:, 1:].mean()  # lifelines' residuals overflow on an offset
        start = self._coefficients * frame.std().to_numpy()
        frame = frame.assign(time=sample.time[0], event=sample.event[0])
        strata = None if sample.stratum is None else "stratum"
        if strata:
            frame[strata] = sample.strata[0]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # `solve` has ruled that out
            fitter = CoxPHFitter().fit(frame, "time", "event", strata=strata, initial_point=start)
            check = proportional_hazard_test(fitter, frame, time_transform="km")
        self._fitted_by = "lifelines' CoxPHFitter"
        self._coefficients = fitter.params_.to_numpy()
        self._covariance = fitter.variance_matrix_.to_numpy()
        statistic, p = check.summary.loc["x000", ["test_statistic", "p"]]
        self._check = statistic, max(p, SMALLEST_P)

    @cached_property
    def _rows(self) -> Sequence[Row]:
        """The hazard ratio, and lifelines' test for a trend in the treatment's residuals."""
        if self._has_competing:
            return super()._rows
        check = self._found(subject="proportional hazards", statistic_name="χ²")
        if self._check is None or np.isnan(self._check[0]):
            check = replace(check, failure=_NO_CHECK)
        else:
            statistic, p = self._check
            notes = ["Tests proportional hazards, not the treatment effect."]
            check = replace(check, statistic=statistic, p=p, rejected=p < _PH_LEVEL, notes=notes)
        return [Row(self._finding), Row(check, title="PH check")]
