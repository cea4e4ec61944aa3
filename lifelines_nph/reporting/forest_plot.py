"""A forest plot, with its columns of text."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..samples.arrays import Array, middles
from . import plots
from .text import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_forest(
    ax: "Axes | None", cells: pd.DataFrame, values: Array, is_ratio: bool, xlabel: str
) -> "Axes":
    """Draw rows of estimate, lower and upper beside their `cells`, the first row being overall."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(9.5, forest_height(len(cells))), layout="constrained")[1]
    ax.set_axis_off()
    rows = [[cells.index.name, *cells.columns], *cells.itertuples(name=None)]
    # The text and the picture share the axes' own width, so that no layout can clip either.
    widths = np.array(
        [
            max(len(line) for cell in column for line in str(cell).split("\n")) + 2.5
            for column in zip(*rows, strict=True)
        ]
    )
    picture = 0.42 * widths.sum()
    edges = np.append(0, np.cumsum(np.insert(widths, -2, picture))) / (widths.sum() + picture)
    size = min(
        9.0,
        1.72
        * ax.get_position().width
        / 0.775
        * 0.97
        * ax.figure.bbox.width
        * 72
        / ax.figure.dpi
        / (widths.sum() + picture),
    )
    height = len(rows) + 3.2
    ax.set(xlim=(0, 1), ylim=(height - 1.2, -1.2))
    centres = np.delete(middles(edges), -3)
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            is_bold = line == 0 or (place == 0 and not str(cell).startswith(" "))
            text = "\n".join(map(plain, str(cell).split("\n"))) if line == 0 else plain(cell)
            x, side = (centres[place], "center") if place else (0, "left")
            ax.text(
                x,
                -0.35 if line == 0 else line,
                text,
                ha=side,
                va="center",
                fontsize=size,
                fontweight="bold" if is_bold else "normal",
            )
    ax.axhline(0.5, color="black", linewidth=0.8)
    panel = ax.inset_axes(
        (edges[-4], 2.5 / height, edges[-3] - edges[-4], (len(rows) - 1) / height)
    )
    for line, (estimate, lower, upper) in enumerate(values):
        colour = plots.COLOURS[1] if line == 0 else plots.COLOURS[0]
        panel.plot([lower, upper], [line, line], color=colour, linewidth=1.3)
        panel.plot(estimate, line, "s" if line else "D", color=colour, markersize=5)
    panel.axvline(values[0, 0], color=plots.COLOURS[1], linestyle=":", linewidth=0.8)
    if is_ratio:
        plots.log_ratio_axis(panel, "x")
    else:
        panel.axvline(0, color=plots.GREY, linewidth=0.8)
        panel.locator_params("x", nbins=4)
    panel.set(ylim=(len(values) - 0.5, -0.5), yticks=[])
    panel.set_xlabel(plain(xlabel), fontsize=size)
    panel.tick_params(labelsize=size)
    panel.spines[["top", "left", "right"]].set_visible(False)
    return ax


def forest_height(n_rows: int) -> float:
    """Inches for a forest plot."""
    return 0.25 * (n_rows + 4.5)
