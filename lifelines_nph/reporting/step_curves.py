"""Draws one estimated step curve, whatever it estimates."""

from typing import Any, NamedTuple

import numpy as np

from ..samples.arrays import Array, at_or_before
from ..utils.aliases import Axes
from ..utils.settings import checked_times
from .curve_options import ArmStyle, CurveOptions, has_band_of_lines, points_shown
from .text import percent


class StepCurve(NamedTuple):
    """The values from each time on, with two columns of limits."""

    time: Array
    estimate: Array
    band: Array
    is_censored: Array
    level: float
    median: float = np.inf


def draw_curve(
    ax: Axes, curve: StepCurve, style: ArmStyle, options: CurveOptions
) -> list[tuple[object, Any]]:
    """Draw the line and what `options` add to it, and give its entries for the legend."""
    from matplotlib import cbook
    from matplotlib.lines import Line2D

    shown, colour = points_shown(curve.time, options), style.line["color"]
    time, estimate = curve.time[shown], curve.estimate[shown]
    entries = [(style.name, ax.step(time, estimate, where="post", **style.line)[0])]
    if options.get("ci_show", True):
        band = _draw_band(ax, time, curve.band[shown], colour, options)
        if options.get("ci_legend"):
            entries.append((f"{style.name}, {percent(curve.level)} limits", band))
    if options.get("show_censors", True):
        ticks = {"marker": "|", "linestyle": "", "color": colour, "markersize": 4, "alpha": 0.7}
        ticks |= cbook.normalize_kwargs(dict(options.get("censor_styles") or {}), Line2D)
        censored = curve.is_censored[shown]
        ax.plot(time[censored], estimate[censored], **ticks)
    if options.get("show_medians") and np.isfinite(curve.median):
        ax.plot([0, curve.median, curve.median], [0.5, 0.5, 0], ":", color=colour, linewidth=1)
    if "point_in_time" in options:
        points = checked_times(options["point_in_time"])
        places = [at_or_before(curve.time, point).sum() - 1 for point in points]
        ax.scatter(points, curve.estimate[np.maximum(places, 0)], color=colour, zorder=3)
    return entries


def _draw_band(
    ax: Axes,
    time: Array,
    band: Array,
    colour: Any,  # noqa: ANN401
    options: CurveOptions,
) -> Any:  # noqa: ANN401
    if has_band_of_lines(options):
        opacity = options.get("ci_alpha", 0.6)
        return ax.step(time, band, where="post", color=colour, alpha=opacity, linewidth=1)[0]
    (lower, upper), opacity = band.T, options.get("ci_alpha", 0.12)
    edge = 0 if options.get("ci_no_lines", True) else 1
    return ax.fill_between(
        time, lower, upper, step="post", color=colour, alpha=opacity, linewidth=edge
    )
