"""A Cox model's terms with their intervals, as ``CoxPHFitter.plot`` lays them out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..tables.columns import listing
from ..utils.aliases import Axes
from ..utils.settings import check_flag
from . import plots
from .figure_options import FIGURE, check_options, draw
from .line_options import one_of
from .text import percent, plain

COEFFICIENT_OPTIONS = ("hazard_ratios", "columns")
ERRORBAR_OPTIONS = (
    *("color", "c", "alpha", "label", "zorder", "fmt", "marker", "markersize", "ms"),
    *("markerfacecolor", "mfc", "markeredgecolor", "mec", "markeredgewidth", "mew"),
    *("linestyle", "ls", "linewidth", "lw", "ecolor", "elinewidth", "capsize", "capthick"),
)


def plot_coefficients(
    ax: Axes | None,
    logs: pd.DataFrame,
    level: float,
    title: str,
    note: str,
    options: Mapping[str, Any],
) -> Axes:
    """Draw each row of `logs`: a log hazard ratio, and its lower and upper limit."""
    from matplotlib import cbook
    from matplotlib.lines import Line2D

    known = [*COEFFICIENT_OPTIONS, *FIGURE, "logx", *ERRORBAR_OPTIONS]
    check_options(options, known)
    check_flag("hazard_ratios", as_ratios := options.get("hazard_ratios", False))
    if options.get("logx") and not as_ratios:
        raise ValueError("The coefficients are logarithms already. Add hazard_ratios=True.")
    one_of(options, "color", "c")
    rows = _chosen(logs, options.get("columns"))
    estimate, lower, upper = (np.exp(rows) if as_ratios else rows).to_numpy().T
    asked = {name: options[name] for name in ERRORBAR_OPTIONS if name in options}
    style: dict[str, Any] = {"capsize": 3} | cbook.normalize_kwargs(asked, Line2D)
    if "fmt" not in style:  # which may itself name a marker, a line and a colour
        style = {"marker": "s", "linestyle": "", "color": plots.COLOURS[0]} | style

    def picture(ax: Axes | None) -> Axes:
        xlabel = f"{'HR' if as_ratios else 'log(HR)'} ({percent(level)} CI)"
        ax, places = plots.axes(ax, xlabel, "", title), np.arange(len(rows))
        reach = [estimate - lower, upper - estimate]
        ax.errorbar(estimate, places, xerr=reach, **style)
        ax.axvline(1 if as_ratios else 0, color=plots.GREY, linestyle="--", linewidth=1)
        ax.set_yticks(places, [plain(name) for name in rows.index])
        ax.set_ylim(-0.7, len(rows) - 0.3)
        plots.add_note(ax, note)
        if "label" in style:
            plots.legend(ax, [])
        return ax

    return draw(picture, ax, options, known)


def _chosen(logs: pd.DataFrame, columns: Any) -> pd.DataFrame:  # noqa: ANN401
    """The rows from the foot up: all by their size, or those named, with the first on top."""
    if columns is None:
        return logs.sort_values(logs.columns[0])
    names = [columns] if isinstance(columns, str) or not np.iterable(columns) else list(columns)
    if not names or not all(name in logs.index for name in names):
        raise ValueError(
            f"columns must list some of the model's terms, {listing(list(logs.index), 30)}; "
            f"got {names}."
        )
    return logs.loc[names[::-1]]
