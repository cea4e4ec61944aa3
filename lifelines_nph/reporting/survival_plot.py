"""The figure of a study's curves: the curves, their axes, and the table and notes around them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..curves.summaries import quantile
from ..samples.arrays import Array
from ..tables.study import Study
from ..utils.aliases import Axes
from . import plots
from .curve_options import (
    CURVE,
    ArmStyle,
    CurveOptions,
    arm_styles,
    check_curve_options,
    points_shown,
)
from .figure_options import draw
from .line_options import time_window
from .step_curves import StepCurve, draw_curve

_LONGEST_LINE = 80  # characters; more would run off the figure


def plot_study(
    ax: Axes | None,
    study: Study,
    title: str = "",
    options: CurveOptions | None = None,
    findings: Callable[[Mapping[Any, object]], list[str]] | None = None,
) -> Axes:
    """Draw a study's curves. `findings` gives the hazard ratios' lines from the arms' names."""
    from matplotlib import ticker

    options = options or {}
    check_curve_options(options, study)
    styles = arm_styles(study, options)
    rises, in_percent = (
        options.get("cumulative", study.has_competing),
        options.get("percent", False),
    )
    estimate = _incidence if study.has_competing else _kaplan_meier
    curves = {arm: estimate(study, arm, options) for arm in styles}
    span = _time_span(curves.values(), options)
    lines = []
    if findings and options.get("show_hazard_ratio"):
        written = findings({arm: style.name for arm, style in styles.items()})
        lines = [part for line in written for part in plots.wrap(line, _LONGEST_LINE)]
    has_table = options.get("at_risk_counts", True)
    is_crowded = has_table and len(styles) > 2  # so many lines would cover the curves

    def picture(ax: Axes | None) -> Axes:
        ax = plots.axes(ax, study.duration_name, _ylabel(study, rises, in_percent), title)
        entries = [
            entry for arm in styles for entry in draw_curve(ax, curves[arm], styles[arm], options)
        ]
        if options.get("show_competing", study.has_competing):
            entries += [_draw_competing(ax, study, arm, styles[arm], options) for arm in styles]
        _set_scales(ax, span, rises, study.unit)
        if has_table:
            weighted = options.get("weighted_counts", False)
            _add_table(ax, study, styles, weighted, lines if is_crowded else [])
        plots.add_note(ax, _note(study, rises), is_on_top=rises)
        plots.legend(ax, entries, "" if is_crowded else "\n".join(lines))
        return ax

    ax = draw(picture, ax, options, CURVE)
    if in_percent:  # last, as a change of scale resets it
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(1, symbol=""))
    return ax


def weighting_note(study: Study) -> str:
    """What any figure of the study's estimates must say of them."""
    return "Weighted by sampling weights" if study.sample.is_weighted else ""


def _ylabel(study: Study, rises: bool, in_percent: bool) -> str:
    if not rises:
        return "Event-free (%)" if in_percent else "Survival probability"
    is_share = not (study.censoring_doubts or study.sample.n_switching)
    return ("Cumulative incidence" if is_share else "One less Kaplan-Meier") + " (%)" * in_percent


def _note(study: Study, rises: bool) -> str:
    lines = [weighting_note(study)]
    if rises and study.censoring_notes():
        lines += ["Too high, if a censored code", "marks a competing event"]
    if switching := study.sample.n_switching:
        who = "1 patient changes" if switching == 1 else f"{switching} patients change"
        lines += ["Curves are of time spent in each group:", f"{who} group"]
    return "\n".join(filter(None, lines))


def _kaplan_meier(study: Study, arm: object, options: CurveOptions) -> StepCurve:
    fitter = study.kaplan_meier[arm]
    estimate = fitter.survival_function_.to_numpy()[:, 0]
    band = fitter.confidence_interval_.to_numpy()
    if options.get("cumulative"):
        estimate, band = 1 - estimate, 1 - band
    is_censored = fitter.event_table["censored"].to_numpy() > 0
    median = quantile(fitter, 0.5)[0] if options.get("show_medians") else np.inf
    return StepCurve(fitter.timeline, estimate, band, is_censored, study.band_level, median)


def _incidence(study: Study, arm: object, options: CurveOptions) -> StepCurve:
    time, event, _, is_censored = study.incidence[arm]
    median = time[event[0] >= 0.5].min(initial=np.inf)
    return StepCurve(time, event[0], event[1:].T, is_censored, study.band_level, median)


def _draw_competing(
    ax: Axes, study: Study, arm: object, style: ArmStyle, options: CurveOptions
) -> tuple[object, Any]:
    curves = study.incidence[arm]
    shown = points_shown(curves.time, options)
    thin = {"color": style.line["color"], "linestyle": ":", "linewidth": 1}
    (line,) = ax.step(curves.time[shown], curves.competing[0, shown], where="post", **thin)
    return f"{style.name}, competing event", line


def _time_span(curves: Collection[StepCurve], options: CurveOptions) -> tuple[float, float]:
    """The limits of the time axis."""
    times = np.concatenate([one.time[points_shown(one.time, options)] for one in curves])
    if not len(times):
        name = "iloc" if options.get("iloc") else "loc"
        raise ValueError(f"{name} keeps no point of any curve. Widen it, or zoom with xlim.")
    start, stop = time_window(options.get("loc"))
    if (options.get("iloc") or slice(None)).start:
        start = times.min()
    # An end that was asked for keeps its tick and its numbers at risk, if it is followed up.
    last = max(one.time[-1] for one in curves)
    end = stop if stop <= last else times.max()
    return start, start + 1.02 * ((end - start) or 1.0)


def _set_scales(ax: Axes, span: tuple[float, float], rises: bool, unit: str | None) -> None:
    from .live_artists import TicksInView

    # Rare events would lie flat along the foot of a whole axis.
    top = min(1.3 * ax.dataLim.y1, 1.02) if rises and ax.dataLim.y1 > 0 else 1.02
    ax.set(xlim=span, ylim=(0, top))
    steps = [1, 1.2, 2, 3, 6, 10] if unit == "months" else [1, 2, 2.5, 5, 10]
    ax.xaxis.set_major_locator(TicksInView("auto", steps=steps))


def _add_table(
    ax: Axes, study: Study, styles: Mapping[Any, ArmStyle], weighted: bool, footer: Sequence[str]
) -> None:
    from .live_artists import AtRiskTable

    names = [style.name for style in styles.values()]
    colours = [style.line["color"] for style in styles.values()]
    heading = "At risk (weighted)" if weighted else "At risk"
    AtRiskTable(ax, names, colours, partial(_numbers_at_risk, study, weighted), footer, heading)


def _numbers_at_risk(study: Study, weighted: bool, times: Array) -> dict[Any, list[int]]:
    counts = study.numbers_at_risk(times, weighted)
    return {arm: counts[arm] for arm in study.shown_labels}
