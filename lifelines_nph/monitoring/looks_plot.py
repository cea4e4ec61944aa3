"""A monitor's statistics against their bounds."""

from collections.abc import Sequence

import numpy as np

from ..core.method import Method
from ..reporting import plots
from ..reporting.text import plain
from ..sequential.group_sequential import GroupSequential
from ..utils.aliases import Axes
from .committee_report import decision_words, look_methods, signed_bounds
from .taken_look import TakenLook


def plot_looks(
    ax: Axes | None, plan: GroupSequential, looks: Sequence[TakenLook], final_events: int
) -> Axes:
    """Draw each look's statistic against its bounds, with the statistic's own sign."""
    last, events = looks[-1], np.array([one.events for one in looks])
    title = f"Look {len(looks)}: {decision_words(last)}"
    if last.finding.veto and last.reaches_bound:  # the path alone looks like a rejection
        title += f", because of {last.finding.veto}"
    ax = plots.axes(ax, "Events", "Statistic", title)
    statistics = np.array([one.finding.statistic for one in looks])
    bounds = np.array([signed_bounds(plan, one) for one in looks])
    has_bound = np.isfinite(bounds[:, 0])
    for side in bounds[has_bound].T:
        ax.plot(events[has_bound], side, "s--", color=plots.COLOURS[1])
        ax.fill_between(
            events[has_bound], side, 100 * side, color=plots.COLOURS[1], alpha=0.1, lw=0
        )
    (path,) = ax.plot(events, statistics, "o-", color=plots.COLOURS[0])
    end = ax.axvline(final_events, color=plots.GREY, linestyle=":")
    ax.axhline(0, color="black", linewidth=0.6)
    shown = np.concatenate([statistics, bounds[has_bound].ravel(), [-0.5, 0.5]])
    ax.set_xlim(0, 1.1 * max(final_events, events.max()))
    ax.set_ylim(np.nanmin(shown) - 0.6, np.nanmax(shown) + 0.6)
    methods = look_methods(plan, looks)
    if all(method.sign_names_an_arm for method in methods):
        _name_sides(ax, methods[-1], last)
    plots.legend(ax, [("Bound", ax.lines[0]), ("Observed", path), ("Planned final events", end)])
    return ax


def _name_sides(ax: Axes, method: Method, taken: TakenLook) -> None:
    control, treatment = taken.finding.control, taken.finding.treatment
    names = [f"Longer time to event with {treatment}", f"Longer time to event with {control}"]
    if method.margin is not None:
        names = [f"{side} with {treatment} than at the margin" for side in ("Longer", "Shorter")]
    for name, sign in zip(names, (method.benefit, -method.benefit), strict=True):
        arrow, edge = ("↑", "bottom") if sign > 0 else ("↓", "top")
        ax.annotate(
            f"{arrow} {plain(name)}",
            (0, 0),
            (4, 3 * sign),
            textcoords="offset points",
            va=edge,
            fontsize="small",
        )
