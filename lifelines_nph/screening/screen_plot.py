"""A screen's effects against their p-values: a volcano plot."""

import numpy as np
import pandas as pd

from ..reporting import plots
from ..reporting.text import plain
from ..utils.aliases import Axes
from ..utils.exceptions import NoInformationError

_MOST_NAMED = 8
_NAME_HEIGHT, _NAME_WIDTH = 0.05, 0.25  # as shares of the axes


def plot_screen(ax: Axes | None, table: pd.DataFrame, alpha: float, label: str) -> Axes:
    """For a table in the order of its p-values."""
    from matplotlib import ticker

    table = table.dropna(subset=["p", "hazard ratio"])
    if table.empty:
        raise NoInformationError("No feature has both a p-value and a hazard ratio to plot.")
    ratio, height = table["hazard ratio"].to_numpy(), -table["log p"].to_numpy() / np.log(10)
    is_finite, is_found = (
        (ratio > 0) & np.isfinite(ratio),
        (table["adjusted p"] <= alpha).to_numpy(),
    )
    reach = 1.2 * np.abs(np.log(ratio[is_finite])).max(initial=0.2)
    ratio = np.clip(ratio, np.exp(-reach), np.exp(reach))
    ax = plots.axes(ax, label, "−log₁₀ p", f"{is_found.sum()} of {len(table)} features found")
    ax.set(
        xscale="log", xlim=np.exp([-1.1 * reach, 1.1 * reach]), ylim=(0, 1.1 * height.max() + 0.1)
    )
    steps = [1, 1.5, 2, 3, 5, 7] if reach < 1.3 else [1, 2, 5] if reach < 3 else [1]
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.axvline(1, color=plots.GREY, linewidth=0.8)
    kinds = [
        ("Others", ~is_found & is_finite, plots.GREY, "o"),
        (f"Adjusted p ≤ {alpha:g}", is_found & is_finite, plots.COLOURS[1], "o"),
        ("Ratio not finite", ~is_finite, "black", "x"),
    ]
    entries = [
        (name, ax.scatter(ratio[rows], height[rows], 14, colour, marker=marker, alpha=0.7))
        for name, rows, colour, marker in kinds
        if rows.any()
    ]
    spots, named = (
        np.column_stack([np.log(ratio) / (2 * reach), height / ax.get_ylim()[1]]),
        list[int](),
    )
    for place in np.flatnonzero(is_found)[:_MOST_NAMED].tolist():
        if (
            not (np.abs(spots[named] - spots[place]) < (_NAME_WIDTH, _NAME_HEIGHT))
            .all(axis=1)
            .any()
        ):
            named.append(place)
            inward, side = (-4, "right") if ratio[place] > 1 else (4, "left")
            point, name = (ratio[place], height[place]), plain(table.index[place])
            ax.annotate(name, point, (inward, 2), textcoords="offset points", ha=side, size="small")
    plots.legend(ax, entries)
    return ax
