"""The plots that every analysis has, with its finding written on them."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Unpack

from ..cox.model import CoxModel
from ..cox.ratios import cox_ratio, pairs_with_control, ties_of
from ..reporting.survival_plot import CurveOptions, plot_study
from ..reporting.text import format_p, interval, interval_phrase
from ..tables.study import Study
from ..utils.aliases import Axes, Ties
from .finding import Finding
from .row import Row, pair_findings
from .sentences import p_phrase


def plot_with_findings(
    ax: Axes | None,
    study: Study,
    title: str,
    options: CurveOptions,
    findings: Sequence[Finding],
    ties: Ties,
) -> Axes:
    """Draw the curves. With ``show_hazard_ratio``, each Cox ratio and p replaces the title."""
    tested = [one for one in findings if one.p is not None and one.control == study.control_name]
    if tested and not tested[0].adjusted_for:
        study = study.without_covariates()  # so that the ratio matches the p beside it

    def lines(names: Mapping[Any, object]) -> list[str]:
        pairs, found = pairs_with_control(study), {one.treatment: _p_line(one) for one in tested}
        written: list[str] = []
        for label in study.shown_labels[1:]:
            ratio = interval(cox_ratio(CoxModel(pairs[label].sample, ties), study.band_level), 2)
            parts = [f"Cox HR {interval_phrase(ratio, study.band_level)}"]
            if study.arm_name(label) in found:
                parts.append(found.pop(study.arm_name(label)))
            written += parts if len(pairs) == 1 else [f"{names[label]}: {'; '.join(parts)}"]
        written += found.values()
        if study.covariate_names:
            written.append(f"Adjusted for {study.in_words('covariates')}")
        return written

    return plot_study(ax, study, "" if options.get("show_hazard_ratio") else title, options, lines)


def _p_line(found: Finding) -> str:
    if found.effect and found.effect.is_weighted:  # which the Cox ratio must not stand for
        return f"{found.label} {interval(found.effect.values, 2)}, {p_phrase(found)}"
    return f"{found.label} {p_phrase(found)}"


class Plottable:
    """Draws a fitted study's curves, and a method's own plot if it has one."""

    _study: Study

    @cached_property
    @abstractmethod
    def _finding(self) -> Finding:
        """What the fit concluded."""

    @cached_property
    def _rows(self) -> Sequence[Row]:
        """How a table of several analyses lists that."""
        return [Row(self._finding)]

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
        findings = pair_findings(self._rows) or [self._finding]
        return plot_with_findings(ax, self._study, title, options, findings, ties_of(self))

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
            finding.label
            if finding.p is None
            else f"{finding.label}: {p_phrase(finding, format_p)}"
        )
