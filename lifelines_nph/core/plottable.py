"""The plots that every analysis has, with its finding written on them."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Unpack

from ..cox.model import CoxModel
from ..cox.ratios import cox_ratio, pairs_with_control, ties_of
from ..reporting.survival_plot import CurveOptions, plot_study
from ..reporting.text import format_p, interval, interval_phrase
from ..tables.study import Study
from ..utils.aliases import Axes, Ties
from .finding import Finding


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


class Plottable:
    """Draws a fitted study's curves, and a method's own plot if it has one."""

    _study: Study

    @cached_property
    @abstractmethod
    def _finding(self) -> Finding:
        """What the fit concluded."""

    def plot_survival(self, ax: Axes | None = None, **options: Unpack[CurveOptions]) -> Axes:
        """Plot the Kaplan-Meier curves over a table of the numbers at risk.

        The table follows later calls of ``set_xticks`` and ``set_xlim``.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        ci_show, at_risk_counts, show_censors : bool, default True
            Whether to draw the pointwise bands, the table and the ticks for censoring.
        weighted_counts : bool, default False
            With sampling weights, whether the table adds those up in place of counting patients.
        show_medians, show_hazard_ratio : bool, default False
            Whether to mark the medians, and to write the Cox hazard ratio with this analysis's p.
        percent : bool, default False
            Whether the vertical axis is in percent.
        cumulative : bool, default False
            Whether the curves rise, as one less survival, on an axis that fits them.
        labels : dict, optional
            New names for the arms.
        colors : list, optional
            A colour for each arm, control first and then as `summary` lists them.
        xlabel, ylabel, title : str, optional
            Text in place of the default.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import MaxComboTest
        >>> ax = MaxComboTest().fit(load_rossi(), "week", "arrest", "fin").plot_survival()
        """
        return self._plot_curves(ax, "", options)

    def _plot_curves(self, ax: Axes | None, title: str, options: CurveOptions) -> Axes:
        return plot_with_findings(ax, self._study, title, options, self._finding, ties_of(self))

    def plot(self, ax: Axes | None = None, **options: Unpack[CurveOptions]) -> Axes:
        """Plot what lies behind the result; each class says what that is.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            Those of `plot_survival`, for a class whose plot is just the curves.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import MaxComboTest
        >>> ax = MaxComboTest().fit(load_rossi(), "week", "arrest", "fin").plot()
        """
        if type(self)._plot is Plottable._plot:  # noqa: SLF001
            return self._plot_curves(ax, self._headline, options)
        if options:
            raise TypeError(f"{min(options)} is an option of plot_survival, and not of this plot.")
        return self._plot(ax)

    def _plot(self, ax: Axes | None) -> Axes:
        """Draw this method's own plot, if it has one beside the curves."""
        return self._plot_curves(ax, self._headline, {})

    @property
    def _headline(self) -> str:
        finding = self._finding
        return (
            finding.label if finding.p is None else f"{finding.label}: {finding.p_phrase(format_p)}"
        )
