"""The events so far, the fan ahead and the targets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..reporting.plots import COLOURS, GREY, add_band, axes, legend
from ..reporting.text import percent
from ..samples.arrays import Array
from ..utils.aliases import Axes
from .outlook import Outlook, Target


def plot_forecast(ax: Axes | None, outlook: Outlook, targets: Sequence[Target]) -> Axes:
    """Draw the count of events against the calendar."""
    from matplotlib import dates, ticker

    trial, clock = outlook.trial, outlook.trial.clock

    def on_axis(days: Array) -> Array:
        return clock.dates(days).to_numpy()

    xlabel = "Date" if clock.has_dates else f"Calendar time ({clock.unit or 'as in the data'})"
    ax = axes(ax, xlabel, "Events", f"Forecast from the data at {clock.text(0)}")
    first, last = trial.start.min(), _last_day(outlook, targets)
    past = np.array([np.floor(first), *trial.event_days, 0])
    seen = np.minimum(np.arange(len(past)), trial.n_events)
    (observed,) = ax.step(on_axis(past), seen, where="post", color="black", linewidth=1.6)
    # With a lag, the fan opens before the cut.
    opening = (outlook.model.start + outlook.model.time).min(initial=0)
    ahead = np.unique(clock.day_of(np.append(np.linspace(opening, last, 300), 0)))
    counts = outlook.fan.counts_by(ahead)
    median = add_band(ax, on_axis(ahead), counts)
    observed.set_zorder(median.get_zorder() + 0.1)
    entries: list[tuple[str, Any]] = [
        ("Observed", observed),
        (f"Median and {percent(outlook.level)} interval", (ax.collections[-1], median)),
        ("Data cut", ax.axvline(on_axis(np.zeros(1))[0], color=GREY, linestyle=":")),
    ]
    top, below, indent = max([counts.max(), *(target.events for target in targets)]), -np.inf, 0.0
    for target in sorted(targets, key=lambda target: target.events):
        indent = (
            (indent + 0.26) % 0.78 if target.events - below < 0.045 * top else 0
        )  # side by side
        below = target.events
        ax.axhline(target.events, color=COLOURS[1], linewidth=0.7, linestyle="--")
        # The curve crosses a reached target's line on the left, and the legend is at the foot.
        is_behind = target.status == "reached" and target.events > 0.3 * top
        ax.annotate(
            _label(outlook, target),
            (0.99 - indent if is_behind else 0.01 + indent, target.events),
            horizontalalignment="right" if is_behind else "left",
            xycoords=("axes fraction", "data"),
            xytext=(0, 2),
            textcoords="offset points",
            color=COLOURS[1],
            fontsize="small",
        )
        if target.days[1] <= last:
            span = on_axis(np.minimum(target.days[1:], last))
            ax.plot(span, [target.events] * 2, color=COLOURS[1], linewidth=2.2)
        if target.days[0] <= last:
            ax.plot(on_axis(target.days[:1]), [target.events], "o", color=COLOURS[1])
    ax.set(xlim=tuple(on_axis(np.array([first, last]))), ylim=(0, 1.08 * top))
    ax.yaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if clock.has_dates:
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    legend(ax, entries, place="lower right")
    return ax


def _last_day(outlook: Outlook, targets: Sequence[Target]) -> float:
    """Past every interval that has an end."""
    so_far = -outlook.trial.start.min()
    ends = [
        1.1 * target.days[2]
        if np.isfinite(target.days[2])
        else max(3 * so_far, 1.2 * np.nan_to_num(target.days[:2], posinf=0).max())
        for target in targets
        if target.status not in ("reached", "impossible")
    ]
    return max(*ends, so_far / 4, 1) if ends else max(so_far, 1)


def _label(outlook: Outlook, target: Target) -> str:
    if target.status == "impossible":
        return f"{target.events}: impossible"
    label = f"{target.events}: {outlook.trial.clock.text(target.days[0])}"
    return label if target.status == "forecast" else f"{label} ({target.status})"
