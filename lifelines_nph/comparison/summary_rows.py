"""Running each analysis, and reducing it to rows of the tidy table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import Analysis
from ..data.study import Study
from ..distributions.p_values import normal_quantile
from ..estimation.hazard_ratio import HazardRatioEstimator
from ..estimation.ordinary_cox import OrdinaryCox
from ..estimation.rmst import RMST
from ..estimation.separation import SeparationTime
from ..estimation.survival_contrast import SurvivalContrast
from ..inference.inf_sup import InfSupLogrank
from ..inference.weighted_scores import weighted_scores
from ..weightings import as_weightings

COLUMNS = [
    "role",
    "estimate",
    "lower",
    "upper",
    "level",
    "test_statistic",
    "p",
    "alternative",
    "note",
]
PH_CHECK = "PH check"

_SIGN_LEVEL = 0.05


@dataclass
class Finding:
    """One analysis: fitted, or with the reason why not."""

    name: str
    analysis: Analysis
    is_primary: bool
    failure: str | None = None
    is_unadjusted: bool = False
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)

    def run(self, study: Study, unadjusted: Study) -> None:
        """Fit, and fill in `rows`."""
        if study.covariate_names and not self.analysis._takes_covariates:
            study, self.is_unadjusted = unadjusted, True
        try:
            self.rows = _rows(self.name, self.analysis._fit_study(study))
        except ValueError as error:
            self.failure = str(error)
            self.rows = {self.name: {"note": f"Not run: {error}"}}
        for place, row in enumerate(self.rows.values()):
            row.setdefault("role", "primary" if self.is_primary and not place else "exploratory")
            if "p" in row:
                row["alternative"] = getattr(self.analysis, "alternative", "two-sided")
            notes = [
                row.get("note"),
                "Not adjusted for covariates." * (self.is_unadjusted and not self.failure),
            ]
            row["note"] = " ".join(filter(None, notes))

    @property
    def is_estimator(self) -> bool:
        """Whether it gives an effect size."""
        return isinstance(self.analysis, HazardRatioEstimator | SurvivalContrast | SeparationTime)


def _interval(analysis: Analysis, values: Any) -> dict[str, Any]:
    return dict(zip(("estimate", "lower", "upper"), values, strict=True), level=1 - analysis.alpha)


def _rows(name: str, fitted: Any) -> dict[str, dict[str, Any]]:
    summary = fitted.summary
    if isinstance(fitted, SeparationTime):
        note = fitted.warnings_[-1] if np.isnan(fitted.hazard_ratio_) else None
        time, ratio = (_interval(fitted, row) | {"note": note} for row in summary.to_numpy())
        return {f"{name} time": time, f"HR after {name}": ratio}
    if isinstance(fitted, SurvivalContrast):
        note = f"Up to tau = {fitted.tau_:g}." if isinstance(fitted, RMST) else None
        return {
            f"{name} {label}": _interval(fitted, row.iloc[:3])
            | {"test_statistic": row["z"], "p": row["p"], "note": note}
            for label, row in summary.iterrows()
        }
    first = summary.iloc[0]
    if isinstance(fitted, HazardRatioEstimator):
        row = _interval(fitted, first.filter(like="exp(coef)"))
        rows = {name: row | {"test_statistic": first["z"], "p": first["p"]}}
        if isinstance(fitted, OrdinaryCox):
            return rows | {PH_CHECK: _proportional_hazards_row(fitted)}
        return {name: rows[name] | {"note": fitted._meaning()}}
    row = {"test_statistic": first["test_statistic"], "p": first["p"]}
    if isinstance(fitted, InfSupLogrank):
        row["note"] = " ".join([f"The statistic is {fitted._name}.", *fitted._cautions_on_p()])
    return {name: row}


def _proportional_hazards_row(cox: OrdinaryCox) -> dict[str, Any]:
    try:
        statistic, p = cox.proportional_hazards_check()
    except ValueError as error:
        return {"role": "diagnostic", "note": f"Not run: {error}"}
    note = "Tests proportional hazards, not the treatment effect."
    return {"role": "diagnostic", "test_statistic": statistic, "p": p, "note": note}


def tidy_table(findings: list[Finding]) -> pd.DataFrame:
    """A row for each test and each effect size."""
    labels = pd.Index([label for finding in findings for label in finding.rows], name="analysis")
    rows = [row for finding in findings for row in finding.rows.values()]
    return pd.DataFrame(rows, labels, COLUMNS)


def reversal_warning(study: Study) -> list[str]:
    """Warn where one arm does worse at first and better later.

    Each half needs a one-sided p below 0.05, from the running log-rank score (which catches a
    long stretch) or from a test weighted to that end of follow-up (which catches a short one).
    """
    table = study.sample.table
    variance = table.variance.sum()
    if variance == 0:
        return []
    running = np.cumsum(table.by_time(table.excess)[0]) / np.sqrt(variance)
    z = np.nan_to_num(weighted_scores(table, as_weightings([(4, 0), (0, 1)])).z[0])
    tail, supremum = normal_quantile(_SIGN_LEVEL), normal_quantile(_SIGN_LEVEL / 2)
    for sign, pattern in (
        (1, "early harm beside late benefit"),
        (-1, "early benefit beside late harm"),
    ):
        peak = (sign * running).max(initial=0)
        early = peak > supremum or sign * z[0] > tail
        late = peak - sign * running[-1] > supremum or -sign * z[1] > tail
        if early and late:
            return [
                f"There are signs of {pattern} on {study.treatment!r}, against "
                f"{study.control!r}. A small p then does not show that either arm is better "
                "overall; read the curves and the RMST."
            ]
    return []
