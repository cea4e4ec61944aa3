"""A forest plot, with its columns of text."""

from typing import Literal

import numpy as np
import pandas as pd

from ..samples.arrays import Array, middles
from ..tables.study import Study
from ..utils.aliases import Axes
from . import plots
from .text import plain

_SIZE = 9.7  # a report's figure is set a little smaller, which makes this its tables' 9 points
_GAP, _LEAST_PICTURE = 1.0, 11.0  # in ems
_BELOW = 3.2  # lines, for the axis and its label


def plot_forest(
    ax: Axes | None, cells: pd.DataFrame, values: Array, is_ratio: bool, xlabel: str
) -> Axes:
    """Draw rows of estimate, lower and upper beside their `cells`, the first row being overall."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8, forest_height(cells)), layout="constrained")[1]
    ax.set_axis_off()
    rows = _wrapped(cells)
    # The text and the picture share the axes' own width, so that no layout can clip either.
    widths = _column_widths(rows)
    share = min(ax.get_position().width / 0.775, 1) * 0.98
    points = share * ax.figure.bbox.width * 72 / ax.figure.dpi
    size = min(_SIZE, points / (widths.sum() + _LEAST_PICTURE))
    edges = np.append(0, np.cumsum(np.insert(widths, -2, points / size - widths.sum())))
    edges, tops = edges / edges[-1], np.append(0, np.cumsum(_row_heights(rows)))
    height, lines = tops[-1] + _BELOW, middles(tops)
    ax.set(xlim=(0, 1), ylim=(height, 0))
    centres = np.delete(middles(edges), -3)
    for number, (line, row) in enumerate(zip(lines, rows, strict=True)):
        for place, cell in enumerate(row):
            x, side = (centres[place], "center") if place else (0, "left")
            weight = _weight(number, place, cell)
            ax.text(x, line, cell, ha=side, va="center", fontsize=size, fontweight=weight)
    ax.axhline(tops[1], color="black", linewidth=0.8)
    panel = ax.inset_axes(
        (edges[-4], _BELOW / height, edges[-3] - edges[-4], (tops[-1] - tops[1]) / height)
    )
    for number, (line, (estimate, lower, upper)) in enumerate(zip(lines[1:], values, strict=True)):
        colour = plots.COLOURS[0] if number else plots.COLOURS[1]
        panel.plot([lower, upper], [line, line], color=colour, linewidth=1.3)
        panel.plot(estimate, line, "s" if number else "D", color=colour, markersize=5)
    panel.axvline(values[0, 0], color=plots.COLOURS[1], linestyle=":", linewidth=0.8)
    if is_ratio:
        plots.log_ratio_axis(panel, "x")
        low, high = panel.get_xlim()
        if high / low > 12:  # the panel is narrow
            ticks = (0.01, 0.1, 1, 10, 100) if high / low > 150 else (0.05, 0.2, 1, 5, 20)
            panel.set_xticks([tick for tick in ticks if low <= tick <= high])
        elif low > 0.5 and high < 2:  # or 1 would be the only tick
            panel.set_xticks([0.7, 1, 1.4])
    else:
        panel.axvline(0, color=plots.GREY, linewidth=0.8)
        panel.locator_params("x", nbins=4)
    panel.set(ylim=(tops[-1], tops[1]), yticks=[])
    panel.set_xlabel(plain(xlabel), fontsize=size)
    panel.patch.set_visible(False)
    panel.tick_params(labelsize=size)
    panel.spines[["top", "left", "right"]].set_visible(False)
    return ax


def sides(study: Study, benefit: int) -> str:
    """The label of the axis, for an effect that has this sign where treatment does better."""
    left, right = (study.control_name, study.treatment_name)[::benefit]
    better = study.outcome.longer
    return f"← {better} with {left}  |  {better} with {right} →"


def _wrapped(cells: pd.DataFrame) -> list[list[str]]:
    """The header and the rows. Long text takes more lines, so that it need not be smaller."""

    def wrap(text: str, width: int) -> str:
        indent = "  " if text.startswith(" ") else ""
        return "\n".join(indent + line for line in plots.wrap(text, width - len(indent)))

    header = [
        "\n".join(wrap(line, width) for line in str(name).split("\n"))
        for name, width in zip(
            [cells.index.name, *cells.columns], (18, 11, 11, 18, 11), strict=True
        )
    ]
    rows = cells.itertuples(name=None)
    return [header, *([wrap(name, 18 if rest[0] else 40), *rest] for name, *rest in rows)]


def _weight(row: int, place: int, cell: str) -> Literal["bold", "normal"]:
    return "bold" if row == 0 or (place == 0 and not cell.startswith(" ")) else "normal"


def _column_widths(rows: list[list[str]]) -> Array:
    """In ems. A factor's name may run on over the counts, which its row lacks."""
    widths = np.zeros(len(rows[0]))
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            for line in cell.splitlines() if place or row[1] else ():
                width = plots.text_width(line, _weight(number, place, cell))
                widths[place] = max(widths[place], width)
    return widths + _GAP


def _row_heights(rows: list[list[str]]) -> Array:
    return np.array([1 + 0.75 * max(cell.count("\n") for cell in row) for row in rows])


def forest_height(cells: pd.DataFrame) -> float:
    """Inches for a forest plot."""
    return float(0.23 * (_row_heights(_wrapped(cells)).sum() + _BELOW) + 0.1)
