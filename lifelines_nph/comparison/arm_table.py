"""A comparison's row for each arm, with its median or its incidences."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..curves.summaries import quantile
from ..reporting.text import interval, interval_columns
from ..tables.robust_design import effective_size
from ..tables.study import Study
from ..utils.cautions import Caution, caution_in
from ..utils.exceptions import NoInformationError
from .study_rows import times_shown

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter


def arm_table(study: Study, milestones: Sequence[float]) -> tuple[pd.DataFrame, list[Caution]]:
    """The table, and why it has no medians if it has none."""
    arms = study.arms
    index = pd.Index(list(arms), name="arm", tupleize_cols=False)
    table = pd.DataFrame(study.arm_counts, index, ["patients", "events"])
    if study.sample.is_weighted:
        table["effective size"] = [effective_size(arm) for arm in arms.values()]
    if study.has_competing:
        return table.assign(**_incidence_columns(study, milestones)), []
    medians: Any = np.nan
    cautions = []
    try:
        medians = [_median_with_limits(curve) for curve in study.kaplan_meier.values()]
    except NoInformationError as error:
        cautions.append(caution_in(error))
    table[["median", *interval_columns(1 - study.band_level)]] = medians
    return table, cautions


def two_medians(study: Study, arms: pd.DataFrame) -> list[str]:
    """Explain where that table and the report's study table differ, by their two rules."""
    if study.has_competing:
        return []
    lines = []
    for arm, *medians in arms.iloc[:, -3:].dropna(how="all").itertuples(name=None):
        ours = np.where(np.isfinite(medians), medians, np.nan)
        sas = quantile(study.kaplan_meier[arm], 0.5)
        if interval(ours, 1) != interval(sas, 1):
            unit = f" {study.unit}" if study.unit else ""
            lines.append(
                f"The median with {study.arm_name(arm)} is {interval(ours, 1)}{unit} by "
                f"lifelines' rule, and {interval(sas, 1)}{unit} by SAS's, which the study "
                "table uses. They differ where the curve is flat at a half, or where a limit "
                "crosses a half more than once."
            )
    return lines


def _incidence_columns(study: Study, milestones: Sequence[float]) -> dict[str, Any]:
    time = max(times_shown(study, milestones))
    event, competing = np.transpose([one.at(time) for one in study.incidence.values()], (1, 2, 0))
    names = "incidence", *interval_columns(1 - study.band_level)
    return {
        "competing events": [arm.n_competing for arm in study.arms.values()],
        "time": time,
        **dict(zip(names, event, strict=True)),
        "competing incidence": competing[0],
    }


def _median_with_limits(curve: "KaplanMeierFitter") -> list[float]:
    """The first times at which the curve and its band are at most a half; at 0 it has no band."""
    median, band = curve.median_survival_time_, curve.confidence_interval_
    band = band[curve.survival_function_.iloc[:, 0] > 0]
    lower, upper = (band.index[end <= 0.5].to_numpy().min(initial=np.inf) for end in band.values.T)
    return [median, lower if lower <= median else np.nan, upper]
