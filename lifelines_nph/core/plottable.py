"""The plots that every analysis has, with its finding written on them."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Unpack

from ..cox.model import CoxModel
from ..cox.ratios import cox_ratio, pairs_with_control, ties_of
from ..reporting import plots
from ..reporting.curve_options import CURVE, CurveOptions
from ..reporting.line_options import draw_lines
from ..reporting.survival_plot import plot_study, weighting_note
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
        model = "Fine-Gray" if study.has_competing else "Cox"
        for label in study.shown_labels[1:]:
            ratio = interval(cox_ratio(CoxModel(pairs[label].sample, ties), study.band_level), 2)
            parts = [f"{model} HR {interval_phrase(ratio, study.band_level)}"]
            if study.arm_name(label) in found:
                parts.append(found.pop(study.arm_name(label)))
            written += parts if len(pairs) == 1 else [f"{names[label]}: {'; '.join(parts)}"]
        written += found.values()
        if study.covariate_names:
            written.append(f"Adjusted for {study.in_words('covariates')}")
        return written

    return plot_study(ax, study, "" if options.get("show_hazard_ratio") else title, options, lines)


def plot_over_time(
    picture: Callable[[Axes | None], Axes],
    ax: Axes | None,
    study: Study,
    options: Mapping[str, Any],
    curves: str = "plot_survival",
    remedies: Mapping[str, str] | None = None,
) -> Axes:
    """Draw a picture of a study other than its curves, which the method named `curves` draws."""

    def noted(ax: Axes | None) -> Axes:
        plots.add_note(ax := picture(ax), weighting_note(study))
        return ax

    elsewhere = dict.fromkeys(CURVE, f"It is for the survival curves, which {curves} draws.")
    return draw_lines(noted, ax, options, elsewhere | dict(remedies or {}))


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

        With competing events it plots each arm's cumulative incidence of the event, and in thin
        dotted lines that of the competing events.

        The table follows later calls of ``set_xticks`` and ``set_xlim``. A note in the figure says
        if the curves are weighted, or are of the time spent in each group.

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
        show_competing : bool, default True
            With competing events, whether to draw their curves too.
        labels : dict, optional
            New names for the arms.
        color, linestyle, linewidth, alpha, marker : optional
            For the lines: one value for all, a dict by arm, or a list with control first and then
            as `summary` lists them. ``c``, ``colors``, ``ls`` and ``lw`` are other spellings.
        label : str or list, optional
            Text to put before each arm's name, or a name for each arm.
        loc, iloc : slice, optional
            As in lifelines, the times to draw, or the places of each curve's points.
        ci_alpha : float, default 0.12
            The opacity of the bands.
        ci_only_lines, ci_legend : bool, default False
            Whether the limits are lines without shading (also ``ci_force_lines``), and whether
            the legend lists them.
        ci_no_lines : bool, default True
            Whether the shading has no border.
        censor_styles : dict, optional
            matplotlib's settings for the ticks, such as ``{"marker": "+", "ms": 8}``.
        point_in_time : float, optional
            A time at which to put a dot on each curve.
        **options
            ``figsize``, ``title``, ``logx`` and the others for the figure and its axes, as in
            `plot`.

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
        figsize : (float, float), optional
            The width and height in inches, also of the figure of a given `ax`.
        title, xlabel, ylabel : str, optional
            Text in place of the default.
        xlim, ylim, xticks, yticks : sequence, optional
            The limits and ticks of the axes.
        fontsize, rot : float, optional
            The size of the ticks' labels, and the angle of those along the foot.
        grid, legend : bool, optional
            Whether to show each. Every ``plot`` in the package with one pair of scales takes the
            options up to here.
        logx, logy : bool, optional
            Whether an axis is logarithmic.
        loc : slice, optional
            The span of time to show, as in lifelines. It is not the legend's place.
        color, linestyle, linewidth, alpha, marker, label : optional
            For the line of the estimate; for several lines, one value or a list. ``c``, ``ls``
            and ``lw`` are short for the first three.
        ci_show, ci_alpha : optional
            Whether to draw the estimate's band, if it has one, and its opacity.
        **options
            Those of `plot_survival`, for a class whose plot shows the curves. A forest plot takes
            only `figsize` and `title`.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import MaxComboTest
        >>> ax = MaxComboTest().fit(load_rossi(), "week", "arrest", "fin").plot(figsize=(6, 4))
        """
        return self._plot_with(ax, options)

    def _plot_with(self, ax: Axes | None, options: CurveOptions) -> Axes:
        """Override this for a plot that adds to the curves, or that is not over time."""
        if type(self)._plot is Plottable._plot:  # noqa: SLF001
            return self._plot_curves(ax, self._headline, options)
        ax = plot_over_time(self._plot, ax, self._study, options)
        if options.get("ci_show") is False and "title" not in options and ax.get_title("left"):
            plots.set_title(ax, self._headline)  # the plot's own may speak of its band
        return ax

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
