"""The keywords that every plot takes, under the names that lifelines passes on to pandas."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict

import numpy as np

from ..utils.aliases import Axes
from ..utils.settings import check_flag, is_number
from . import plots

Limits = tuple[Any, Any]


class SizeOption(TypedDict, total=False):
    """All that a figure of several panels takes."""

    figsize: tuple[float, float] | None


class DiagramOptions(SizeOption, total=False):
    """Those of a picture without scales."""

    title: str | None


class FigureOptions(DiagramOptions, total=False):
    """`Analysis.plot` documents these."""

    xlabel: str | None
    ylabel: str | None
    xlim: Limits | None
    ylim: Limits | None
    xticks: Sequence[Any] | None
    yticks: Sequence[float] | None
    fontsize: float | str | None
    rot: float | None
    grid: bool | None
    legend: bool


FIGURE, DIAGRAM = list(FigureOptions.__annotations__), list(DiagramOptions.__annotations__)


def check_options(
    options: Mapping[str, Any], known: Collection[str], elsewhere: Mapping[str, str] | None = None
) -> None:
    """Refuse what a plot cannot honour. `elsewhere` has a remedy for some such names."""
    for name in options:
        if name not in known:
            remedy = (elsewhere or {}).get(name, "Leave it out, and edit the axes that you get.")
            raise TypeError(
                f"Got an unexpected keyword argument {name!r}. {remedy} "
                f"The options of this plot are {', '.join(known)}."
            )
    for name in ("grid", "legend", "logx", "logy"):
        if options.get(name) is not None:
            check_flag(name, options[name])


def draw(
    picture: Callable[[Axes | None], Axes],
    ax: Axes | None,
    options: Mapping[str, Any],
    known: Collection[str] = FIGURE,
) -> Axes:
    """Draw a picture at the size asked for, and then set its axes as `options` say."""
    from matplotlib import axes

    check_options(options, known)
    if ax is not None and not isinstance(ax, axes.Axes):
        raise TypeError(
            f"ax must be one matplotlib Axes; got {type(ax).__name__}. Pass one panel of a grid, "
            "and give every other option by its name."
        )
    with sized(ax, options.get("figsize")) as place:
        ax = picture(place)
        _set_axes(ax, {name: value for name, value in options.items() if value is not None})
    return ax


@contextmanager
def sized(ax: Any, figsize: object, panels: int = 1) -> Iterator[Any]:  # noqa: ANN401
    """The axes to draw on. As in lifelines, `figsize` also resizes a figure of the user's."""
    if figsize is None:
        yield ax
        return
    size: Any = np.array(figsize, dtype=object)
    if size.shape != (2,) or not all(is_number(side) and 0 < side < np.inf for side in size):
        raise ValueError(f"figsize must be a width and a height in inches; got {figsize!r}.")
    if ax is not None:
        figure = np.ravel(ax)[0].figure.figure  # through any subfigure
        figure.set_size_inches(*size)
        plots.OWN_FIGURES.discard(figure)
        yield ax
        return
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(1, panels, figsize=tuple(size), layout="constrained")
    try:
        yield ax
    except Exception:
        plt.close(figure)  # or a notebook shows it empty
        raise


def _set_axes(ax: Axes, options: Mapping[str, Any]) -> None:
    for name in "xy":
        if f"log{name}" in options:
            _set_scale(ax, name, options[f"log{name}"])
    # Ticks come before limits, which they would widen.
    for name in ("xticks", "yticks", "xlim", "ylim"):
        if name in options:
            ax.set(**{name: options[name]})
    if "xlabel" in options:
        ax.set_xlabel(plots.plain(options["xlabel"]))
    if "ylabel" in options:
        plots.set_ylabel(ax, options["ylabel"])
    if "title" in options:
        ax.set_title("")
        plots.set_title(ax, options["title"])
    if "fontsize" in options:
        ax.tick_params(labelsize=options["fontsize"])
    if "rot" in options:
        ax.tick_params("x", labelrotation=options["rot"])
    if "grid" in options:
        ax.grid(options["grid"])
    if not options.get("legend", True) and (box := ax.get_legend()):
        note = box.get_title().get_text()  # a finding, which stays
        box.remove()
        if note:
            plots.legend_box(ax, [], [], note)


def _set_scale(ax: Axes, name: str, is_log: bool) -> None:
    from matplotlib import ticker

    axis = ax.xaxis if name == "x" else ax.yaxis
    if is_log == (axis.get_scale() == "log"):
        return
    if not is_log:
        ax.set(**{f"{name}scale": "linear"})
        return
    low, high = axis.get_view_interval()
    if axis.get_data_interval()[0] < 0 or not axis.get_minpos() < high:
        raise ValueError(f"log{name} needs values above 0, and this plot has others. Leave it out.")
    low = low if low > 0 else 0.9 * axis.get_minpos()
    ax.set(**{f"{name}lim": (low, high)})
    ax.set(**{f"{name}scale": "log"})
    if high / low > 4:
        axis.set_major_locator(ticker.LogLocator(subs=[1, 2, 5] if high / low < 300 else [1]))
    else:
        axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
