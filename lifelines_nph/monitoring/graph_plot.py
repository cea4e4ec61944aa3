"""A picture of the hypotheses, and of the arrows along which alpha passes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..reporting import plots
from ..samples.arrays import Array
from ..utils.aliases import Axes
from .graph_history import Standing
from .graph_layout import Arrow, Ring, ring_layout

_FILLS = {"rejected": "#bfe5d6", "harm": "#f6cdb0", "other": "white"}
_SIZE, _SMALLEST = 9.0, 7.0  # points
_PAD, _LINE = 0.6, 1.25  # ems
_MOST_IN_A_RING, _MOST_ARROWS = 16, 40
_TALLEST = 9.0  # inches, to fit a page


def plot_graph(ax: Axes | None, standings: Mapping[str, Standing]) -> Axes:
    """Set the hypotheses round an ellipse with the protocol's arrows, or else in a list."""
    ax = plots.axes(ax, "", "")
    ax.set_axis_off()
    names, ones = list(standings), list(standings.values())
    shares = {
        (place, names.index(other)): f"{share:.6g}"
        for place, one in enumerate(ones)
        for other, share in (one.hypothesis.passes_to or {}).items()
        if share > 0
    }
    if len(ones) <= _MOST_IN_A_RING and len(shares) <= _MOST_ARROWS:
        texts = ["\n".join([*plots.wrap(one.name, 22), _alpha(one), *_status(one)]) for one in ones]
        boxes = np.array([_extent(text) for text in texts]) + 2 * _PAD
        labels = {ends: _extent(text) + 0.3 for ends, text in shares.items()}
        for height in (0, 5.5, 7):  # inches to which the figure may grow
            for size in (_SIZE, 8.0, _SMALLEST):
                if ring := ring_layout(boxes, labels, plots.room(ax, height) / size):
                    plots.grow(ax, height)
                    _draw_ring(ax, ring, list(zip(texts, ones, strict=True)), shares, size)
                    return ax
    _draw_list(ax, ones)
    return ax


def _alpha(one: Standing) -> str:
    return f"α = {one.hypothesis.alpha:.4g}" + (f", then {one.alpha:.4g}" if one.sources else "")


def _fill(one: Standing) -> str:
    if not one.is_rejected:
        return "other"
    return "harm" if one.shows in ("harm", "difference") else "rejected"


def _status(one: Standing) -> list[str]:
    lines = [f"Rejected at look {one.rejected_at}"] if one.is_rejected else []
    return [*lines, f"for {one.shows}"] if _fill(one) == "harm" else lines


def _extent(text: str) -> Array:
    """Width and height, in ems."""
    lines = text.split("\n")
    return np.array([max(map(plots.text_width, lines)), _LINE * len(lines)])


def _draw_ring(
    ax: Axes,
    ring: Ring,
    boxes: list[tuple[str, Standing]],
    shares: Mapping[tuple[int, int], str],
    size: float,
) -> None:
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size}
    patches = []
    for (x, y), (text, one) in zip(ring.places, boxes, strict=True):
        box = {"boxstyle": f"round,pad={_PAD}", "fc": _FILLS[_fill(one)], "lw": 1 + one.is_rejected}
        patches.append(ax.text(x, y, text, zorder=2, bbox=box, **style).get_bbox_patch())
    for (first, second), arrow in ring.arrows.items():
        _draw_arrow(ax, ring.places[[first, second]], (patches[first], patches[second]), arrow)
        backing = {"fc": "white", "ec": "none", "pad": 1.5}
        x, y = arrow.label
        ax.text(x, y, shares[first, second], bbox=backing, zorder=4, **style)
    x, y = ring.extent / 2
    ax.set(xlim=(-x, x), ylim=(-y, y), aspect="equal")


def _draw_arrow(ax: Axes, ends: Array, boxes: tuple[Any, Any], arrow: Arrow) -> None:
    style = {"arrowstyle": "-|>", "color": "#444444", "connectionstyle": f"arc3,rad={arrow.bend}"}
    style |= {"patchA": boxes[0], "patchB": boxes[1]}
    ax.annotate("", tuple(ends[1]), tuple(ends[0]), arrowprops=style, zorder=3)


def _passing(one: Standing, n_others: int) -> str:
    """A hypothesis's arrows in words, with each share once."""
    takers: dict[str, list[str]] = {}
    for other, share in (one.hypothesis.passes_to or {}).items():
        if share > 0:
            takers.setdefault(f"{share:.6g}", []).append(other)
    parts = []
    for text, names in takers.items():
        whom = "the others" if len(names) == n_others > 2 else ", ".join(names)
        parts.append(f"{text} to {'each of ' if len(names) > 1 else ''}{whom}")
    return "; ".join(parts)


def _draw_list(ax: Axes, ones: list[Standing]) -> None:
    """A row for each hypothesis, where arrows would hide the names or one another."""
    rows = [["Hypothesis", "Level", "Passes on"]]
    for one in ones:
        level = [_alpha(one), " ".join(_status(one))] if one.is_rejected else [_alpha(one)]
        passing = plots.wrap(_passing(one, len(ones) - 1), 56)
        rows.append(["\n".join(lines) for lines in (plots.wrap(one.name, 32), level, passing)])
    extents = np.array([[_extent(cell) for cell in row] for row in rows])
    lefts = np.append(0, np.cumsum(extents[..., 0].max(axis=0) + 1.5))
    tops = np.append(0, np.cumsum(extents[..., 1].max(axis=1) + 0.3))
    plots.grow(ax, min(_SIZE * tops[-1] / 72 + 0.3, _TALLEST))
    size = min(_SIZE, *plots.room(ax) / [lefts[-1], tops[-1]])
    for number, row in enumerate(rows):
        style: dict[str, Any] = {"fontsize": size, "fontweight": "normal" if number else "bold"}
        for left, cell in zip(lefts, row, strict=False):
            text = ax.text(left + 0.4, tops[number : number + 2].mean(), cell, va="center", **style)
            text.set_in_layout(False)  # it is within the axes, and measuring it again is slow
        if number and ones[number - 1].is_rejected:
            ax.axhspan(*tops[number : number + 2], color=_FILLS[_fill(ones[number - 1])], lw=0)
    ax.hlines(tops[1:], 0, lefts[-1], color=plots.GREY, linewidth=0.4)
    ax.set(xlim=(0, lefts[-1]), ylim=(tops[-1] + 0.1, 0))
