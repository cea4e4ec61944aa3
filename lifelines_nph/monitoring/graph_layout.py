"""Places for a graph's boxes, arrows and shares, such that none hides another. All is in ems."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..samples.arrays import Array

_BENDS = (0.14, 0.28, 0.42, -0.2, -0.35)  # to the right first, so that a pair of arrows parts
_ALONG = (0.42, 0.5, 0.34, 0.58, 0.26, 0.66, 0.2, 0.74)  # diagonals cross at the middle
_WIDENING, _CLEARANCE, _HEAD = 1.9, 0.5, 1.4


class Arrow(NamedTuple):
    """How far an arrow bends to its right, and the place of its label."""

    bend: float
    label: Array


class Ring(NamedTuple):
    """The boxes' centres, the arrows by the places of their ends, and the whole picture's size."""

    places: Array
    arrows: dict[tuple[int, int], Arrow]
    extent: Array


def ring_layout(boxes: Array, labels: Mapping[tuple[int, int], Array], room: Array) -> Ring | None:
    """Lay out boxes and labels of these widths and heights, or give None if they do not fit."""
    margin = boxes.max(axis=0) + 1
    if (room < margin).any():
        return None
    places = _round_an_ellipse(len(boxes), (room - margin) / 2, margin + 3)
    if (_overlaps(places, boxes + 1, places, boxes).sum(axis=1) > 1).any():
        return None
    arrows: dict[tuple[int, int], Arrow] = {}
    taken, sizes = places, boxes + _CLEARANCE
    # Short arrows have the least choice, so they choose first.
    for ends in sorted(labels, key=lambda ends: np.hypot(*(places[ends[0]] - places[ends[1]]))):
        reverse = arrows.get((ends[1], ends[0]))
        # Two arrows that bend to opposite sides, in opposite directions, would lie together.
        bends = [bend for bend in _BENDS if reverse is None or abs(bend + reverse.bend) > 0.2]
        for bend in bends:
            path = _curve(places[list(ends)], bend, np.linspace(0, 1, 60))
            others = np.delete(places, ends, axis=0), np.delete(boxes, ends, axis=0)
            if (
                _overlaps(path, np.full(2, _CLEARANCE), *others).any()
                or (2 * np.abs(path) > room).any()
            ):
                continue
            spots = _curve(places[list(ends)], bend, np.array(_ALONG))
            kept_clear = sizes.copy()
            kept_clear[ends[1]] += 2 * _HEAD  # or the label would hide which way it points
            if (is_free := ~_overlaps(spots, labels[ends], taken, kept_clear).any(axis=1)).any():
                arrows[ends] = Arrow(bend, spots[is_free.argmax()])
                taken = np.vstack([taken, arrows[ends].label])
                sizes = np.vstack([sizes, labels[ends]])
                break
        else:
            return None
    paths = [_curve(places[list(ends)], one.bend, np.array(_ALONG)) for ends, one in arrows.items()]
    reach = np.vstack([np.abs(taken) + sizes / 2, *map(np.abs, paths)]).max(axis=0)
    return Ring(places, {ends: arrows[ends] for ends in labels}, 2 * reach + 0.5)


def _round_an_ellipse(count: int, radii: Array, spacing: Array) -> Array:
    """Go clockwise from the left, in steps that leave the same room between wide, low boxes."""
    if count < 5:
        radii = np.minimum(radii, [_WIDENING * radii[1], np.inf]) if count > 2 else radii * 0.8
    angles = np.pi * (1 - np.linspace(0, 2, 721))
    outline = radii * np.c_[np.cos(angles), np.sin(angles)]
    walked = np.append(0, np.cumsum(np.hypot(*(np.diff(outline, axis=0) / spacing).T)))
    steps = (np.arange(count) + (0.5 if count > 2 else 0)) * walked[-1] / count
    places = np.c_[tuple(np.interp(steps, walked, outline[:, axis]) for axis in (0, 1))]
    return places - (places.min(axis=0) + places.max(axis=0)) / 2


def _curve(ends: Array, bend: float, along: Array) -> Array:
    """Points on matplotlib's arc3."""
    step, along = ends[1] - ends[0], along[:, None]
    return ends[0] + along * step + 2 * along * (1 - along) * bend * np.array([step[1], -step[0]])


def _overlaps(centres: Array, sizes: Array, others: Array, other_sizes: Array) -> Array:
    """Which of some rectangles, in rows, overlap which of some others, in columns."""
    sizes = np.broadcast_to(sizes, centres.shape)
    return (2 * np.abs(centres[:, None] - others) < sizes[:, None] + other_sizes).all(axis=2)
