"""The keywords of a figure of curves by arm, checked and turned into a style for each arm."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..samples.arrays import Array, at_or_before
from ..tables.columns import listing
from ..tables.study import Study
from ..utils.settings import check_flag, checked_times
from . import plots
from .figure_options import check_options
from .line_options import LineOptions, check_band, line_names, line_styles, one_of, time_window

_DASHES = ("-", (0, (4, 1)), (0, (1, 1)), (0, (5, 1, 1, 1)))


class CurveOptions(LineOptions, total=False):
    """`Analysis.plot_survival` documents these."""

    at_risk_counts: bool
    weighted_counts: bool
    show_censors: bool
    censor_styles: Mapping[str, Any] | None
    show_medians: bool
    show_competing: bool
    show_hazard_ratio: bool
    point_in_time: float | Sequence[float]
    percent: bool
    cumulative: bool
    labels: Mapping[Any, str]
    colors: Sequence[str]
    iloc: slice | None
    ci_only_lines: bool
    ci_force_lines: bool
    ci_no_lines: bool
    ci_legend: bool


CURVE = list(CurveOptions.__annotations__)


class ArmStyle(NamedTuple):
    """An arm's name in the figure, and matplotlib's settings for its line."""

    name: object
    line: dict[str, Any]


def report_options(n_arms: int, cumulative: bool) -> CurveOptions:
    """How a report draws the curves. The bands of three arms would hide one another."""
    options = CurveOptions(percent=True, ci_show=n_arms == 2, show_hazard_ratio=True)
    return options | {"cumulative": True} if cumulative else options


def check_curve_options(options: CurveOptions, study: Study) -> None:
    """Refuse what is unknown, and what would have no effect."""
    check_options(options, CURVE)
    for name, kind in CurveOptions.__annotations__.items():
        if kind is bool:
            check_flag(name, options.get(name, False))
    check_band(options)
    if study.has_competing and not options.get("cumulative", True):
        raise ValueError("With competing events the curves always rise. Leave cumulative out.")
    if "show_competing" in options and not study.has_competing:
        raise ValueError("show_competing needs a fit with competing=. Leave it out.")
    if options.get("weighted_counts") and not (
        study.sample.is_weighted and options.get("at_risk_counts", True)
    ):
        raise ValueError(
            "weighted_counts needs sampling weights, and the table of numbers at risk."
        )
    if options.get("ci_no_lines") and has_band_of_lines(options):
        raise ValueError("ci_no_lines with ci_only_lines leaves no band. Drop either.")
    if not isinstance(options.get("censor_styles") or {}, Mapping):
        raise ValueError("censor_styles must be a dict, such as {'marker': '+', 'ms': 8}.")
    if options.get("censor_styles") and not options.get("show_censors", True):
        raise ValueError("censor_styles styles ticks that show_censors=False hides. Drop either.")
    if one_of(options, "loc", "iloc") == "iloc" and not isinstance(options["iloc"], slice):
        raise ValueError("iloc is a slice of each curve's points, such as slice(0, 10).")
    time_window(options.get("loc"))
    if "point_in_time" in options:
        end = min(arm.time.max() for arm in study.arms.values())
        if not at_or_before(checked_times(options["point_in_time"]), end).all():
            raise ValueError(f"point_in_time is past a curve's end. Choose a time up to {end}.")


def has_band_of_lines(options: CurveOptions) -> bool:
    """Lifelines has two names for it."""
    return options.get("ci_only_lines", False) or options.get("ci_force_lines", False)


def arm_styles(study: Study, options: CurveOptions) -> dict[Any, ArmStyle]:
    """By arm, in the order shown. A user's lists follow the order of the results."""
    arms, given = study.labels, options.get("labels", {})
    if not isinstance(given, Mapping) or not set(given) <= set(arms):
        raise ValueError(f"labels must be a dict of new names for the arms {listing(arms, 20)}.")
    if not isinstance(options.get("label"), str):
        one_of(options, "label", "labels")
    usual = {arm: given.get(arm, study.arm_name(arm)) for arm in arms}
    names, asked = line_names(options.get("label"), usual), line_styles(options, arms)
    styles = {}
    for place, arm in enumerate(study.shown_labels):
        colour, dashes = plots.COLOURS[place % len(plots.COLOURS)], _DASHES[place % len(_DASHES)]
        styles[arm] = ArmStyle(names[arm], {"color": colour, "linestyle": dashes} | asked[arm])
    return styles


def points_shown(times: Array, options: CurveOptions) -> Array:
    """The indices of a curve's points that `loc` or `iloc` keeps, and that a plot can show."""
    start, stop = time_window(options.get("loc"))
    kept = np.flatnonzero((times >= start) & (times <= stop))[options.get("iloc") or slice(None)]
    kept = np.sort(kept)
    return kept[plots.thinned(times[kept])]
