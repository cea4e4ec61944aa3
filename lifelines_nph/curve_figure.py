"""The Kaplan-Meier figure with a finding written on it."""

from collections.abc import Mapping
from typing import Any

from .aliases import Axes, Ties
from .cox.against_control import cox_ratio, pairs_with_control
from .cox.model import CoxModel
from .finding import Finding
from .reporting.survival_plot import CurveOptions, plot_study
from .reporting.text import interval, interval_phrase
from .tables.study import Study


def plot_with_findings(
    ax: Axes | None,
    study: Study,
    title: str,
    options: CurveOptions,
    finding: Finding | None,
    ties: Ties,
) -> Axes:
    """Draw the curves. With ``show_hazard_ratio``, each Cox ratio and p replaces the title."""
    if finding and finding.p is not None and not finding.adjusted_for:
        study = study.without_covariates()  # so that the ratio matches the p beside it

    def lines(names: Mapping[Any, object]) -> list[str]:
        pairs, found = pairs_with_control(study), _p_lines(finding, study)
        written: list[str] = []
        for label in study.shown_labels[1:]:
            ratio = interval(cox_ratio(CoxModel(pairs[label].sample, ties), study.band_level), 2)
            parts = [f"Cox HR {interval_phrase(ratio, study.band_level)}"]
            if label in found:
                parts.append(found.pop(label))
            written += parts if len(pairs) == 1 else [f"{names[label]}: {'; '.join(parts)}"]
        written += found.values()
        if study.covariate_names:
            written.append(f"Adjusted for {study.in_words('covariates')}")
        return written

    return plot_study(ax, study, "" if options.get("show_hazard_ratio") else title, options, lines)


def _p_lines(finding: Finding | None, study: Study) -> dict[Any, str]:
    """Each p-value in words, by the arm that it sets against control."""
    if finding is None or finding.p is None:
        return {}
    if pairs := [row for row in finding.rows if row.pair]:
        tested = (row for row in pairs if row.control == study.control and row.p is not None)
        return {row.treatment: f"{row.label} {row.p_phrase()}" for row in tested}
    effect, label = finding.effect, finding.label
    if effect and effect.name == label:  # a weighted ratio, which the Cox ratio must not stand for
        label = f"{label} {interval(effect.values, 2)}"
    return {finding.treatment: f"{label}: {finding.p_phrase()}"}
