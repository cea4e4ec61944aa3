"""A picture of the hypotheses, and of the arrows along which alpha passes."""

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..reporting import plots
from ..reporting.text import plain
from ..samples.arrays import Array
from ..utils.aliases import Axes
from .graph_history import Standing

if TYPE_CHECKING:
    from matplotlib.patches import Patch

_BEND, _WIDENING = 0.14, 1.9
_FILLS = {"rejected": "#bfe5d6", "harm": "#f6cdb0", "other": "white"}


def plot_graph(ax: Axes | None, standings: Mapping[str, Standing]) -> Axes:
    """Set the hypotheses round an ellipse, from the left, with the protocol's arrows."""
    ax = plots.axes(ax, "", "")
    ax.set_axis_off()
    count = len(standings)
    angles = math.pi * (1 - (1 / count if count > 2 else 0) - 2 * np.arange(count) / count)
    places = dict(zip(standings, np.c_[_WIDENING * np.cos(angles), np.sin(angles)], strict=True))
    boxes = {name: _add_box(ax, one, places[name]) for name, one in standings.items()}
    for name, one in standings.items():
        for other, share in (one.hypothesis.passes_to or {}).items():
            if share > 0:
                _add_arrow(ax, (places[name], places[other]), (boxes[name], boxes[other]), share)
    corners = np.array(list(places.values()))
    low, high = corners.min(axis=0) - [1, 0.55], corners.max(axis=0) + np.array([1, 0.55])
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    return ax


def _add_box(ax: Axes, one: Standing, place: Array) -> "Patch | None":
    lines = [*textwrap.wrap(plain(one.name), 22), f"α = {one.hypothesis.alpha:.4g}"]
    if one.sources:
        lines[-1] += f", then {one.alpha:.4g}"
    fill = "other"
    if one.is_rejected:
        fill = "harm" if one.shows in ("harm", "difference") else "rejected"
        lines.append(f"Rejected at look {one.rejected_at}")
        lines += [f"for {one.shows}"] if fill == "harm" else []
    box = {"boxstyle": "round,pad=0.6", "fc": _FILLS[fill], "lw": 2 if one.is_rejected else 1}
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 9, "bbox": box}
    return ax.text(place[0], place[1], "\n".join(lines), zorder=2, **style).get_bbox_patch()


def _add_arrow(ax: Axes, ends: tuple[Array, Array], boxes: tuple[Any, Any], share: float) -> None:
    """Bend each arrow to its right, so that a pair in both directions stays apart."""
    (start, end), step = ends, ends[1] - ends[0]
    arrow = {"arrowstyle": "-|>", "color": "#444444", "connectionstyle": f"arc3,rad={_BEND}"}
    arrow |= {"patchA": boxes[0], "patchB": boxes[1]}
    ax.annotate("", tuple(end), tuple(start), arrowprops=arrow, zorder=3)
    along = 0.42  # short of the middle, where two diagonals would cross
    x, y = start + along * step + 2 * along * (1 - along) * _BEND * np.array([step[1], -step[0]])
    backing = {"fc": "white", "ec": "none", "pad": 1.5}
    ax.text(x, y, f"{share:.6g}", ha="center", va="center", fontsize=9, bbox=backing, zorder=4)
