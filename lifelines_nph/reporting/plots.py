"""Plots, drawn from plain arrays and lifelines' fitters."""

import re
import textwrap
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Axes
from .text import plain, printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.collections import Collection
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8c8c8c"

# The figures whose size we chose, and so may change. A user's figure keeps its size.
OWN_FIGURES: "weakref.WeakSet[Figure]" = weakref.WeakSet()

_BETWEEN_NAMES = re.compile(r"(?<=[,;:]) | (?=against )|(?<= against) ")
_RELATION = re.compile(r" ?[=<>≤≥]+ ?")
_GLUE = "\0"  # `printable` leaves none of these in a text


def axes(ax: Axes | None, xlabel: str, ylabel: str, title: str = "") -> Axes:
    """Label the given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4.4), layout="constrained")[1]
        OWN_FIGURES.add(cast("Figure", ax.figure))
    ax.set_xlabel(plain(xlabel))
    set_ylabel(ax, ylabel)
    if title and not (ax.get_title() or ax.get_title("right")):
        set_title(ax, title)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def set_ylabel(ax: Axes, label: str) -> None:
    """Label the upright axis, in lines short enough to fit beside it."""
    ax.set_ylabel("\n".join(wrap(label, 36)))


def set_title(ax: Axes, title: str) -> None:
    """Write a title on the left, which gives way to one that the user sets later."""
    from .live_artists import YieldingTitle

    ax.set_title(plain(title), loc="left", fontsize="medium")
    ax.add_artist(YieldingTitle(ax.get_title("left")))


def add_note(ax: Axes, text: str, *, is_on_top: bool = False) -> None:
    """Write in a corner, where it outlasts a new title, label or legend."""
    if text and not any(other.get_text() == text for other in ax.texts):
        corner, offset, side = ((0, 1), -4, "top") if is_on_top else ((0, 0), 4, "bottom")
        style: dict[str, Any] = {"va": side, "fontsize": "small", "fontstyle": "italic"}
        ax.annotate(text, corner, (5, offset), "axes fraction", "offset points", **style)


class Estimate(NamedTuple):
    """A line that a user's `color` and the like apply to. Pieces of one line share a name."""

    name: str
    line: "Line2D"
    band: "Collection | None"


_MARKED: ContextVar[list[Estimate]] = ContextVar("marked")


@contextmanager
def marked() -> Iterator[list[Estimate]]:
    """Collect the estimates drawn meanwhile, so that no picture need handle options itself."""
    token = _MARKED.set([])
    try:
        yield _MARKED.get()
    finally:
        _MARKED.reset(token)


def mark(name: str, line: "Line2D", band: "Collection | None" = None) -> None:
    """Say that a line is what the plot is of, and not a guide beside it."""
    _MARKED.get([]).append(Estimate(name, line, band))


def wrap(text: str, width: int) -> list[str]:
    """The lines of a label. An arm's name stays on one if it can, and "arm = 1" always does."""
    words = printable(text).lstrip()
    pieces = [
        phrase.replace(" ", _GLUE) if len(phrase) <= width else _RELATION.sub(_glued, phrase)
        for phrase in _BETWEEN_NAMES.split(words)
    ]
    is_spaced = " " in words  # Chinese, for one, can only be broken within a "word"
    lines = textwrap.wrap(
        " ".join(pieces), width, break_long_words=not is_spaced, break_on_hyphens=False
    )
    return [plain(line.replace(_GLUE, " ")) for line in lines]


def _glued(match: re.Match[str]) -> str:
    return match[0].replace(" ", _GLUE)


def text_width(line: str, weight: Literal["bold", "normal"] = "normal") -> float:
    """In ems."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=1, weight=weight)
    return text_to_path.get_text_width_height_descent(line, font, False)[0]


def room(ax: Axes, height: float = 0) -> Array:
    """The width and height in points of axes without ticks, after `grow` to this height."""
    figure: Any = ax.figure
    points = figure.bbox.size * 72 / figure.dpi
    if figure in OWN_FIGURES:
        return np.maximum(points, [0, 72 * height]) - 10
    return points * ax.get_position(original=True).size


def grow(ax: Axes, height: float) -> None:
    """Make a figure at least so many inches high, unless it is the user's."""
    figure: Any = ax.figure
    if figure in OWN_FIGURES and figure.get_figheight() < height:
        figure.set_figheight(height)


def legend(
    ax: Axes,
    entries: Sequence[tuple[Any, Any]],
    note: str = "",
    place: Literal["best", "lower right"] = "best",
) -> None:
    """Add (label, artist) pairs to the legend, after whatever has a label on these axes."""
    earlier = ax.get_legend_handles_labels()[0]
    handles = [one for one in earlier if not any(one is artist for _, artist in entries)]
    labels = [f" {str(one.get_label()).removeprefix(' ')}" for one in handles]
    for label, artist in entries:
        set_label(artist[-1] if isinstance(artist, tuple) else artist, label)
        handles.append(artist)
        labels.append(f" {plain(label)}")
    legend_box(ax, handles, labels, note, place)


def set_label(artist: "Artist", label: object) -> None:
    """Name an artist for a later ``ax.legend()``, which would skip a leading underscore."""
    artist.set_label(re.sub("^_", " _", plain(label)))


def legend_box(
    ax: Axes,
    handles: Sequence[Any],
    labels: Sequence[str],
    note: str,
    place: Literal["best", "lower right"] = "best",
) -> None:
    """A legend of just these."""
    box = ax.legend(
        handles,
        labels,
        fontsize="small",
        loc=place,
        title=note or None,
        title_fontsize="small",
        alignment="left",
    )
    box.get_frame().set_linewidth(0)


def thinned(times: Array, most: int = 2000) -> Array:
    """The indices of as many points as a plot can show: half even in rank, half in time."""
    if len(times) <= most:
        return np.arange(len(times))
    travelled = np.cumsum(np.abs(np.diff(times, prepend=times[0])))
    by_time = np.searchsorted(travelled, np.linspace(0, travelled[-1], most // 2))
    return np.union1d(by_time, np.linspace(0, len(times) - 1, most // 2).round().astype(int))


def log_ratio_axis(ax: Axes, name: Literal["x", "y"] = "y") -> None:
    """Put ratios on a logarithmic axis with plain numbers and a line at 1."""
    from matplotlib import ticker

    axis, line = (ax.xaxis, ax.axvline) if name == "x" else (ax.yaxis, ax.axhline)
    line(1, color=GREY, linewidth=0.8)
    ax.set(**{f"{name}scale": "log"})
    low, high = ax.get_xlim() if name == "x" else ax.get_ylim()
    low, high = float(np.clip(low, 0.01, 0.65)), float(np.clip(high, 1.55, 100))
    ax.set(**{f"{name}lim": (low, high)})
    if name == "y" and high / low < 20:
        steps = [1, 1.5, 2, 3, 5, 7]
    elif high / low < (1e3 if name == "y" else 150):
        steps = [1, 2, 5]
    else:
        steps = [1]
    axis.set_major_locator(ticker.LogLocator(subs=steps))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def plot_weights(
    ax: Axes | None,
    time: Array,
    weights: Mapping[str, Array],
    selected: int | None,
    time_label: str,
    title: str,
) -> Axes:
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
        mark(label, line)
        entries.append((label, line))
    ax.set_xlim(left=0)
    legend(ax, entries)
    return ax


def plot_process(
    ax: Axes | None,
    time: Array,
    process: Array,
    labels: tuple[str, str, str],
    *,
    draws: Array | None = None,
    bounds: Sequence[float] = (),
) -> Axes:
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
    mark("Observed", line)
    ax.set_xlim(left=0)
    legend(ax, [("Observed", line), *entries])
    return ax


def add_band(
    ax: Axes, x: Array, band: Array, *, step: str | None = None, name: str = "Estimate"
) -> "Line2D":
    """Draw columns of estimate, lower and upper as a line in its band."""
    colour = COLOURS[0]
    fill: dict[str, Any] = {"step": step, "color": colour, "alpha": 0.15, "linewidth": 0}
    area = ax.fill_between(x, band[:, 1], band[:, 2], **fill)
    drawstyle = f"steps-{step}" if step else "default"
    (line,) = ax.plot(x, band[:, 0], drawstyle=drawstyle, color=colour, linewidth=2)
    mark(name, line, area)
    return line


def plot_periods(ax: Axes, ratios: pd.DataFrame, others: Mapping[str, object]) -> Axes:
    """Draw each period's ratio as a line in a box, from a table with its start, end and bounds."""
    entries: dict[str, object] = {}
    for row in ratios.itertuples():
        span = [row.start, row.end]
        if np.isfinite(row.estimate):
            band = np.tile([row.estimate, row.lower, row.upper], (2, 1))
            name = "Within the period"
            entries[name] = add_band(ax, np.array(span), band, name=name)
        else:
            entries["Not finite"] = ax.axvspan(*span, fill=False, hatch="//", color=GREY, alpha=0.3)
    entries |= others
    log_ratio_axis(ax)
    ax.set_xlim(left=0)
    legend(ax, list(entries.items()))
    return ax


def plot_bounds(ax: Axes | None, events: pd.Series, bounds: pd.Series, title: str) -> Axes:
    """Draw the efficacy bounds of some looks, with the region above them shaded."""
    ax = axes(ax, "Events", "Statistic, toward the alternative", title)
    is_finite = np.isfinite(bounds)
    top = 1.2 * bounds[is_finite].to_numpy().max(initial=2)
    ax.plot(events[is_finite], bounds[is_finite], "s--", color=COLOURS[1], label="Bound")
    ax.fill_between(events[is_finite], bounds[is_finite], 100, color=COLOURS[1], alpha=0.1, lw=0)
    ax.set(xlim=(0, 1.1 * events.max()), ylim=(0, top))
    return ax
