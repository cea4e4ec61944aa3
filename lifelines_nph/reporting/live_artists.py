"""Parts of a plot that keep in step with a user's later edits, by acting as it is drawn."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib import rcParams, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.gridspec import SubplotSpec
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox
from typing_extensions import override

from ..samples.arrays import Array
from .text import plain

_LONGEST_NAME = 24


class _Watcher(Artist):
    """Draws before all else on its axes, and takes no room."""

    zorder = -10

    def __init__(self) -> None:
        super().__init__()
        self.set_in_layout(False)


class YieldingTitle(_Watcher):
    """Clears our title, on the left, once the user has set one of their own."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title

    @override
    def draw(self, renderer: RendererBase) -> None:
        ax = cast(Axes, self.axes)
        if (ax.get_title() or ax.get_title("right")) and ax.get_title("left") == self._title:
            ax.set_title("", loc="left")


class TicksInView(ticker.MaxNLocator):
    """Round times, without those outside the limits."""

    @override
    def __call__(self) -> Sequence[float]:
        ticks = np.asarray(super().__call__())
        low, high = sorted(cast(Any, self.axis).get_view_interval())
        return ticks[(ticks >= max(low, 0) - 1e-9) & (ticks <= high + 1e-9)].tolist()


class AtRiskTable(_Watcher):
    """Rows of counts under whichever ticks the time axis has."""

    n_lines: int

    def __init__(
        self,
        ax: Axes,
        names: Sequence[object],
        colours: Sequence[str],
        counts: Callable[[Array], Mapping[Any, list[int]]],
        footer: Sequence[str] = (),
        heading: str = "At risk",
    ) -> None:
        super().__init__()
        self._first_line = sum(table.n_lines + 0.5 for table in _tables(ax))  # under any other
        ax.add_artist(self)
        self._counts, self._colours = counts, colours
        self._size = 0.85 * rcParams["font.size"]
        self._ticks: list[float] = []
        self._cells: list[Annotation] = []
        widest = max(len(str(numbers[0])) for numbers in counts(np.zeros(1)).values())
        indent = -self._size * (0.9 + 0.31 * widest)
        names = [_shortened(str(name)) for name in names]
        for line, (name, colour) in enumerate(
            zip([heading, *names], ["black", *colours], strict=True)
        ):
            label = self._write(plain(name), 0, "axes fraction", line, colour)
            label.set(x=indent, ha="right", fontweight="normal" if line else "bold")
        for line, text in enumerate(footer, start=len(names) + 2):
            self._write(text, 1, "axes fraction", line, "black").set(ha="right")
        self.n_lines = len(names) + 1 + len(footer) + bool(footer)
        # In points, to the left of the axes and under their label.
        self.width = -indent + 0.62 * self._size * max(map(len, [heading, *names]))
        self.depth = self._size * (1.2 + 1.4 * (self._first_line + self.n_lines))
        if isinstance(ax.get_axes_locator(), _RoomForTables | None):
            room: Any = _RoomForTables(ax)
            ax.set_axes_locator(room)
            ax.apply_aspect(room(ax))
        self._update()
        ax.callbacks.connect("xlim_changed", self._on_new_limits)

    def _write(self, text: str, x: float, system: str, line: int, colour: str) -> Annotation:
        return cast(Axes, self.axes).annotate(
            text,
            (x, 0),
            (0, -self._size * (4.7 + 1.4 * (self._first_line + line))),
            xycoords=(system, "axes fraction"),
            textcoords="offset points",
            annotation_clip=False,
            ha="center",
            va="top",
            fontsize=self._size,
            color=colour,
        )

    def _on_new_limits(self, ax: Axes) -> None:
        self._update()

    def _update(self) -> bool:
        ax = cast(Axes, self.axes)
        low, high = sorted(ax.get_xlim())
        slack = 1e-9 * (high - low)
        ticks = [float(t) for t in ax.get_xticks() if max(low, 0) - slack <= t <= high + slack]
        if ticks == self._ticks:
            return False
        for cell in self._cells:
            cell.set_visible(False)  # a drawing under way has already listed it
            # In a deep copy, matplotlib looks for it in the original's axes. There it stays hidden.
            with contextlib.suppress(ValueError):
                cell.remove()
        rows = zip(self._counts(np.array(ticks)).values(), self._colours, strict=True)
        self._ticks = ticks
        self._cells = [
            self._write(str(number), tick, "data", line, colour)
            for line, (numbers, colour) in enumerate(rows, start=1)
            for tick, number in zip(ticks, numbers, strict=True)
        ]
        for cell in self._cells:
            cell.set_in_layout(False)  # the names of the rows keep their room
        return True

    @override
    def draw(self, renderer: RendererBase) -> None:
        if self._update():
            for cell in self._cells:
                cell.draw(renderer)


def _tables(ax: Axes) -> list[AtRiskTable]:
    return [artist for artist in ax.artists if isinstance(artist, AtRiskTable)]


class _RoomForTables:
    """Shrinks axes so that their tables stay within their place, until a layout makes room.

    Moving the axes once would not do: ``tight_layout`` would see no need for a margin, and then
    put them back.
    """

    def __init__(self, ax: Axes) -> None:
        self._ax = ax
        self._unmoved = ax.get_position(original=True).bounds if _is_idle(ax) else None

    def get_subplotspec(self) -> SubplotSpec | None:
        """By this ``tight_layout`` finds the axes in their grid."""
        return self._ax.get_subplotspec()

    def __call__(self, ax: Axes, renderer: RendererBase | None = None) -> Bbox:
        figure: Any = ax.figure
        box, tables = ax.get_position(original=True), _tables(ax)
        is_unmade = figure.get_layout_engine() is None or (
            _is_idle(ax) and box.bounds == self._unmoved
        )
        if not (tables and is_unmade):
            return box
        width, height = figure.bbox.size * 72 / figure.dpi
        margin = min(box.x0 * width, 55)
        dx = np.clip((max(one.width for one in tables) + 4 - margin) / width, 0, box.width / 2)
        dy = min(tables[-1].depth / height, box.height / 2)
        return Bbox.from_extents(box.x0 + dx, box.y0 + dy, box.x1, box.y1)


def _is_idle(ax: Axes) -> bool:
    """Whether no layout engine is at work. ``tight_layout`` leaves a placeholder behind."""
    return isinstance(cast(Any, ax.figure).get_layout_engine(), PlaceHolderLayoutEngine | None)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[:11]}…{name[-12:]}"
