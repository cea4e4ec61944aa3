"""The plots that every analysis has."""

from abc import abstractmethod
from functools import cached_property
from typing import Unpack

from .aliases import Axes
from .cox.against_control import ties_of
from .curve_figure import plot_with_findings
from .finding import Finding
from .reporting.survival_plot import CurveOptions
from .reporting.text import format_p
from .tables.study import Study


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
