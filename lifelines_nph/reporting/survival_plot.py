"""The Kaplan-Meier figure."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypedDict

import numpy as np

from ..curves.summaries import quantile
from ..samples.arrays import Array
from ..tables.columns import listing
from ..tables.study import Study
from ..utils.aliases import Axes
from ..utils.settings import check_flag, check_keywords
from . import plots

_DASHES = ("-", (0, (4, 1)), (0, (1, 1)), (0, (5, 1, 1, 1)))
_LONGEST_LINE = 80  # characters; more would run off the figure
_YLABELS = {  # by whether the curves rise, and whether they are in percent
    (False, False): "Survival probability",
    (False, True): "Event-free (%)",
    (True, False): "Cumulative incidence",
    (True, True): "Cumulative incidence (%)",
}


class CurveOptions(TypedDict, total=False):
    """`Analysis.plot_survival` documents these."""

    ci_show: bool
    at_risk_counts: bool
    weighted_counts: bool
    show_censors: bool
    show_medians: bool
    show_hazard_ratio: bool
    percent: bool
    cumulative: bool
    labels: Mapping[Any, str]
    colors: Sequence[str]
    xlabel: str
    ylabel: str
    title: str


def report_options(n_arms: int, cumulative: bool) -> CurveOptions:
    """How a report draws the curves. The bands of three arms would hide one another."""
    return CurveOptions(
        percent=True, ci_show=n_arms == 2, show_hazard_ratio=True, cumulative=cumulative
    )


def plot_study(
    ax: Axes | None,
    study: Study,
    title: str = "",
    options: CurveOptions | None = None,
    findings: Callable[[Mapping[Any, object]], list[str]] | None = None,
) -> Axes:
    """Draw a study's curves. `findings` gives the hazard ratios' lines from the arms' names."""
    from matplotlib import ticker

    from .live_artists import AtRiskTable, TicksInView

    options = options or {}
    names, colours = _checked(options, study)
    in_percent = options.get("percent", False)
    rises = options.get("cumulative", False)
    ylabel = options.get("ylabel", _YLABELS[rises, in_percent])
    xlabel = options.get("xlabel", study.duration_name)
    ax = plots.axes(ax, xlabel, ylabel, options.get("title", title))
    entries = []
    for place, label in enumerate(names):
        fitter = study.kaplan_meier[label]
        colour, shown = colours[place], plots.thinned(fitter.timeline)
        time, survival = fitter.timeline[shown], fitter.survival_function_.to_numpy()[shown, 0]
        band = fitter.confidence_interval_.to_numpy()[shown]
        if rises:
            survival, band = 1 - survival, 1 - band
        (line,) = ax.step(
            time, survival, where="post", color=colour, linestyle=_DASHES[place % len(_DASHES)]
        )
        entries.append((names[label], line))
        if options.get("ci_show", True):
            lower, upper = band.T
            ax.fill_between(time, lower, upper, step="post", color=colour, alpha=0.12, linewidth=0)
        if options.get("show_censors", True):
            censored = fitter.event_table["censored"].to_numpy()[shown] > 0
            ax.plot(time[censored], survival[censored], "|", color=colour, markersize=4, alpha=0.7)
        if options.get("show_medians") and np.isfinite(median := quantile(fitter, 0.5)[0]):
            ax.plot([0, median, median], [0.5, 0.5, 0], ":", color=colour, linewidth=1)
    # Rare events would lie flat along the foot of a whole axis.
    top = min(1.3 * ax.dataLim.y1, 1.02) if rises and ax.dataLim.y1 > 0 else 1.02
    ax.set(xlim=(0, 1.02 * (study.sample.time.max() or 1.0)), ylim=(0, top))
    in_months = study.unit == "months"
    ax.xaxis.set_major_locator(
        TicksInView("auto", steps=[1, 1.2, 2, 3, 6, 10] if in_months else [1, 2, 2.5, 5, 10])
    )
    if in_percent:
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(1, symbol=""))
    lines = findings(names) if findings and options.get("show_hazard_ratio") else []
    lines = [part for line in lines for part in plots.wrap(line, _LONGEST_LINE)]
    footer: list[str] = []
    if options.get("at_risk_counts", True):
        if len(names) > 2:  # so many lines would cover the curves
            lines, footer = [], lines
        weighted = options.get("weighted_counts", False)
        heading = "At risk (weighted)" if weighted else "At risk"
        counts = partial(_numbers_at_risk, study, weighted)
        AtRiskTable(ax, list(names.values()), colours, counts, footer, heading)
    plots.legend(ax, entries, "\n".join(lines))
    return ax


def _numbers_at_risk(study: Study, weighted: bool, times: Array) -> dict[Any, list[int]]:
    counts = study.numbers_at_risk(times, weighted)
    return {arm: counts[arm] for arm in study.shown_labels}


def _checked(options: CurveOptions, study: Study) -> tuple[dict[Any, object], list[str]]:
    """Each arm's name and colour, in the order shown."""
    check_keywords(options, CurveOptions.__annotations__, "option")
    for name, kind in CurveOptions.__annotations__.items():
        if kind is bool:
            check_flag(name, options.get(name, False))
    if options.get("weighted_counts") and not (
        study.sample.is_weighted and options.get("at_risk_counts", True)
    ):
        raise ValueError(
            "weighted_counts needs sampling weights, and the table of numbers at risk."
        )
    arms, given = study.labels, options.get("labels", {})
    if not isinstance(given, Mapping) or not set(given) <= set(arms):
        raise ValueError(f"labels must be a dict of new names for the arms {listing(arms, 20)}.")
    colours = list(options.get("colors", np.resize(plots.COLOURS, len(arms)).tolist()))
    if len(colours) != len(arms):
        raise ValueError(
            f"colors needs one colour for each of the {len(arms)} arms, control first."
        )
    shown = study.shown_labels
    if "colors" in options:  # a user's follow the order of the results
        colours = [colours[arms.index(arm)] for arm in shown]
    return {arm: given.get(arm, study.arm_name(arm)) for arm in shown}, colours
