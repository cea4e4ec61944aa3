"""Plots, drawn from plain arrays and lifelines' fitters."""

import itertools
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ..data.arrays import Array
from .page import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8c8c8c"
_ARM_LINES = ("-", (0, (4, 1)), (0, (1, 1)), (0, (5, 1, 1, 1)))


def plain(text: object) -> str:
    """Keep matplotlib from reading a label as mathematics."""
    return printable(text).replace("$", r"\$")


def axes(ax: "Axes | None", xlabel: str, ylabel: str, title: str = "") -> "Axes":
    """Label the given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4.4), layout="constrained")[1]
    ax.set(xlabel=plain(xlabel), ylabel=textwrap.fill(plain(ylabel), 36))
    ax.set_title(plain(title), loc="left", fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: "Axes", entries: Sequence[tuple[Any, Any]]) -> None:
    """Add a legend from (label, artist) pairs, keeping labels that start with an underscore."""
    box = ax.legend(
        [artist for _, artist in entries],
        [f" {plain(label)}" for label, _ in entries],
        fontsize="small",
        loc="best",
    )
    box.get_frame().set_linewidth(0)


def thinned(times: Array, most: int = 2000) -> Array:
    """The indices of as many points as a plot can show: half even in rank, half in time."""
    if len(times) <= most:
        return np.arange(len(times))
    travelled = np.cumsum(np.abs(np.diff(times, prepend=times[0])))
    by_time = np.searchsorted(travelled, np.linspace(0, travelled[-1], most // 2))
    return np.union1d(by_time, np.linspace(0, len(times) - 1, most // 2).round().astype(int))


def log_ratio_axis(ax: "Axes") -> None:
    """Put ratios on a logarithmic axis with plain numbers and a line at 1."""
    from matplotlib import ticker

    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    low, high = min(low, 0.65), max(high, 1.55)
    ax.set_ylim(low, high)
    steps = (1, 1.5, 2, 3, 5, 7) if high / low < 20 else (1, 2, 5) if high / low < 1e3 else (1,)
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_locator(ticker.NullLocator())


def plot_curves(
    ax: "Axes | None",
    fitters: Mapping[Any, Any],
    numbers_at_risk: Callable[[Array], Mapping[Any, list[int]]],
    time_label: str,
    title: str,
) -> "Axes":
    """Draw Kaplan-Meier curves with their bands and censoring marks, over an at-risk table."""
    ax = axes(ax, time_label, "Survival probability", title)
    entries = []
    for (label, fitter), colour, dashes in zip(
        fitters.items(), itertools.cycle(COLOURS), itertools.cycle(_ARM_LINES)
    ):
        shown = thinned(fitter.timeline)
        time, survival = fitter.timeline[shown], fitter.survival_function_.to_numpy()[shown, 0]
        lower, upper = fitter.confidence_interval_.to_numpy()[shown].T
        (line,) = ax.step(time, survival, where="post", color=colour, linestyle=dashes)
        ax.fill_between(time, lower, upper, step="post", color=colour, alpha=0.12, linewidth=0)
        censored = fitter.event_table["censored"].to_numpy()[shown] > 0
        ax.plot(time[censored], survival[censored], "|", color=colour, markersize=4, alpha=0.7)
        entries.append((label, line))
    end = max(fitter.timeline[-1] for fitter in fitters.values()) or 1.0
    ax.set(xlim=(0, 1.02 * end), ylim=(0, 1.02))
    ticks = np.array([tick for tick in ax.get_xticks() if 0 <= tick <= 1.02 * end])
    ax.set_xticks(ticks)
    legend(ax, entries)
    add_at_risk_table(ax, ticks, numbers_at_risk(ticks))
    return ax


def add_at_risk_table(ax: "Axes", ticks: Array, counts: Mapping[Any, list[int]]) -> None:
    """Write each row of counts under the given ticks."""

    def write(text: str, x: float, line: int, indent: float = 0, **style: str) -> None:
        ax.annotate(
            text,
            (x, 0),
            (indent, -40 - 12 * line),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            annotation_clip=False,
            va="top",
            fontsize="small",
            **cast(dict[str, Any], style),
        )

    indent = -8 - 2.6 * max(len(str(numbers[0])) for numbers in counts.values())
    write("At risk", 0, 0, indent, ha="right", weight="bold")
    for line, (label, numbers) in enumerate(counts.items(), start=1):
        colour = COLOURS[(line - 1) % len(COLOURS)]
        name = str(label) if len(str(label)) <= 24 else f"{str(label)[:11]}…{str(label)[-12:]}"
        write(plain(name), 0, line, indent, ha="right", color=colour)
        for tick, number in zip(ticks, numbers, strict=True):
            write(str(number), tick, line, ha="center", color=colour)


def plot_weights(
    ax: "Axes | None",
    time: Array,
    weights: Mapping[str, Array],
    selected: int | None,
    time_label: str,
    title: str,
) -> "Axes":
    """Draw weights over time. Where time steps back, a new stratum starts a new line."""
    ax = axes(ax, time_label, "Weight (largest = 1)", title)
    shown = thinned(time)
    breaks = np.flatnonzero(np.diff(time[shown]) <= 0) + 1
    entries = []
    for index, (label, weight) in enumerate(weights.items()):
        scaled = weight[shown] / (np.abs(weight).max() or 1)
        (line,) = ax.step(
            np.insert(time[shown], breaks, np.nan),
            np.insert(scaled, breaks, np.nan),
            where="pre",
            color=COLOURS[index % len(COLOURS)],
            linewidth=2.8 if index == selected else 1.2,
        )
        entries.append((label, line))
    ax.set_xlim(left=0)
    legend(ax, entries)
    return ax


def plot_process(
    ax: "Axes | None",
    time: Array,
    process: Array,
    labels: tuple[str, str, str],
    *,
    draws: Array | None = None,
    bounds: Sequence[float] = (),
) -> "Axes":
    """Draw a score process against null draws or critical bounds; `labels` go to `axes`."""
    ax = axes(ax, *labels)
    entries = []
    if draws is not None:
        lines = ax.step(time, draws, where="post", color=GREY, alpha=0.3, linewidth=0.6)
        entries.append((f"{len(lines)} draws under no difference", lines[0]))
    if bounds:
        lines = [ax.axhline(bound, color=COLOURS[1], linestyle="--") for bound in bounds]
        entries.append(("Critical value", lines[0]))
    ax.margins(y=0.25)  # room for the legend
    ax.axhline(0, color="black", linewidth=0.6)
    (line,) = ax.step(time, process, where="post", color=COLOURS[0], linewidth=2)
    ax.set_xlim(left=0)
    legend(ax, [("Observed", line), *entries])
    return ax


def add_band(
    ax: "Axes", x: Array, band: Array, *, index: int = 0, step: str | None = None
) -> "Line2D":
    """Draw columns of estimate, lower and upper as a line in its band."""
    colour = COLOURS[index % len(COLOURS)]
    fill: dict[str, Any] = {"step": step, "color": colour, "alpha": 0.15, "linewidth": 0}
    ax.fill_between(x, band[:, 1], band[:, 2], **fill)
    drawstyle = f"steps-{step}" if step else "default"
    return ax.plot(x, band[:, 0], drawstyle=drawstyle, color=colour, linewidth=2)[0]


def plot_periods(ax: "Axes", ratios: pd.DataFrame, overall: Sequence[float]) -> "Axes":
    """Draw each period's ratio as a line in a box, from a table with its start, end and bounds."""
    entries: dict[str, object] = {}
    for row in ratios.itertuples():
        span = [row.start, row.end]
        if np.isfinite(row.estimate):
            band = np.tile([row.estimate, row.lower, row.upper], (2, 1))
            entries["Within the period"] = add_band(ax, np.array(span), band)
        else:
            entries["Not finite"] = ax.axvspan(*span, fill=False, hatch="//", color=GREY, alpha=0.3)
    for ratio in overall:
        entries["Cox HR, all periods"] = ax.axhline(ratio, color=COLOURS[1], linestyle="--")
    log_ratio_axis(ax)
    ax.set_xlim(left=0)
    legend(ax, list(entries.items()))
    return ax


def plot_bounds(ax: "Axes | None", events: pd.Series, bounds: pd.Series, title: str) -> "Axes":
    """Draw the efficacy bounds of some looks, with the region above them shaded."""
    ax = axes(ax, "Events", "Statistic, toward the alternative", title)
    is_finite = np.isfinite(bounds)
    top = 1.2 * bounds[is_finite].to_numpy().max(initial=2)
    ax.plot(events[is_finite], bounds[is_finite], "s--", color=COLOURS[1], label="Bound")
    ax.fill_between(events[is_finite], bounds[is_finite], 100, color=COLOURS[1], alpha=0.1, lw=0)
    ax.set(xlim=(0, 1.1 * events.max()), ylim=(0, top))
    return ax
