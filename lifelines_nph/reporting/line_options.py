"""lifelines' keywords for estimates over time: how their lines look, and which times they show."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..tables.columns import listing
from ..utils.aliases import Axes
from ..utils.settings import check_flag, is_number
from . import plots
from .figure_options import FigureOptions, check_options, draw


class LineOptions(FigureOptions, total=False):
    """`Analysis.plot` documents these."""

    color: Any
    c: Any
    linestyle: Any
    ls: Any
    linewidth: Any
    lw: Any
    alpha: Any
    marker: Any
    label: Any
    ci_show: bool
    ci_alpha: float
    loc: slice | None
    logx: bool
    logy: bool


_SPELLINGS = {
    "color": ("color", "c", "colors"),
    "linestyle": ("linestyle", "ls"),
    "linewidth": ("linewidth", "lw"),
    "alpha": ("alpha",),
    "marker": ("marker",),
}


def one_of(options: Mapping[str, Any], *names: str) -> str | None:
    """Whichever of these was given, as they exclude one another."""
    given = [name for name in names if options.get(name) is not None]
    if len(given) > 1:
        raise ValueError(f"Give {given[0]} or {given[1]}, not both.")
    return given[0] if given else None


def for_each(name: str, value: object, keys: Sequence[Any]) -> dict[Any, Any]:
    """An option's value by line, from one value for all, a list in their order, or a dict."""
    from matplotlib.colors import is_color_like

    if isinstance(value, Mapping):
        if not set(value) <= set(keys):
            raise ValueError(f"{name} must be a dict whose keys are among {listing(keys, 20)}.")
        return dict(value)
    is_dashes = isinstance(value, tuple) and len(value) == 2 and is_number(value[0])
    is_one = (name in _SPELLINGS["color"] and is_color_like(value)) or (
        name in _SPELLINGS["linestyle"] and is_dashes
    )
    if is_one or isinstance(value, str) or not np.iterable(value):
        return dict.fromkeys(keys, value)
    values = list(value)
    if len(values) != len(keys):
        raise ValueError(
            f"{name} needs one value for each of the {len(keys)} lines, in this order: "
            f"{listing(keys, 20)}."
        )
    return dict(zip(keys, values, strict=True))


def line_styles(options: Mapping[str, Any], keys: Sequence[Any]) -> dict[Any, dict[str, Any]]:
    """What the user asked for each line, in matplotlib's words."""
    from matplotlib.lines import Line2D

    styles: dict[Any, dict[str, Any]] = {key: {} for key in keys}
    for setting, spellings in _SPELLINGS.items():
        if name := one_of(options, *spellings):
            for key, value in for_each(name, options[name], keys).items():
                Line2D([], []).set(**{setting: value})  # matplotlib's own check
                styles[key][setting] = value
    return styles


def line_names(label: object, names: Mapping[Any, object]) -> dict[Any, object]:
    """The names in the legend. One `label` for several lines goes before the name of each."""
    if label is None:
        return dict(names)
    if len(names) > 1 and (isinstance(label, str) or not np.iterable(label)):
        return {key: f"{label}: {name}" for key, name in names.items()}
    return dict(names) | for_each("label", label, list(names))


def check_band(options: Mapping[str, Any]) -> None:
    """Refuse a style for a band that is not drawn."""
    check_flag("ci_show", options.get("ci_show", True))
    opacity = options.get("ci_alpha", 0)
    if not (is_number(opacity) and 0 <= opacity <= 1):
        raise ValueError(f"ci_alpha is the bands' opacity, from 0 to 1; got {opacity!r}.")
    for name, value in options.items():
        if name.startswith("ci_") and value and not options.get("ci_show", True):
            raise ValueError(f"{name} styles the bands, which ci_show=False hides. Drop either.")


def time_window(loc: object) -> tuple[float, float]:
    """The first and last time that `loc` keeps."""
    if loc is None:
        return 0, np.inf
    if isinstance(loc, slice) and loc.step is None:
        start, stop = loc.start or 0, np.inf if loc.stop is None else loc.stop
        if is_number(start) and is_number(stop) and max(start, 0) < stop:
            return max(start, 0), stop
    raise ValueError(
        f"loc is a span of time, as in lifelines, such as slice(0, 24); got {loc!r}. "
        "To move the legend, call ax.get_legend().set_loc('upper right') afterwards."
    )


def draw_lines(
    picture: Callable[[Axes | None], Axes],
    ax: Axes | None,
    options: Mapping[str, Any],
    elsewhere: Mapping[str, str],
) -> Axes:
    """Draw a picture over time, and restyle the lines that it marked with `plots.mark`."""
    check_options(options, LineOptions.__annotations__, elsewhere)
    check_band(options)
    start, stop = time_window(options.get("loc"))

    def styled(ax: Axes | None) -> Axes:
        with plots.marked() as estimates:
            ax = picture(ax)
        _restyle(ax, estimates, options)
        if options.get("loc") is not None:
            end = ax.get_xlim()[1]
            if start >= end:
                raise ValueError(f"loc starts after the plot ends. Start it before {end:.3g}.")
            ax.set_xlim(start, min(stop, end))
        return ax

    return draw(styled, ax, options, LineOptions.__annotations__)


def _restyle(ax: Axes, estimates: Sequence[plots.Estimate], options: Mapping[str, Any]) -> None:
    keys = list(dict.fromkeys(one.name for one in estimates))
    styles = line_styles(options, keys)
    for name in ("ci_show", "ci_alpha"):
        if options.get(name) and not any(one.band for one in estimates):
            raise ValueError(f"This plot has no confidence band. Leave {name} out.")
    for name in ("label", *(name for names in _SPELLINGS.values() for name in names)):
        if options.get(name) is not None and not estimates:
            raise ValueError(f"This plot has no estimate to draw as a line. Leave {name} out.")
    for name, line, band in estimates:
        line.set(**styles[name])
        if band and options.get("ci_show", True):
            band.set(color=line.get_color(), alpha=options.get("ci_alpha", band.get_alpha()))
        elif band:
            band.remove()
    last = {one.name: one for one in estimates}  # of a line in pieces, the one in the legend
    if options.get("label") is not None:
        for key, label in line_names(options["label"], {key: key for key in keys}).items():
            plots.set_label(last[key].line, label)
    elif not options.get("ci_show", True):  # their entries may speak of the bands
        for key, one in last.items():
            plots.set_label(one.line, key)
    if options.get("label") is not None or (
        ax.get_legend() and (any(styles.values()) or "ci_show" in options)
    ):
        plots.legend(ax, [])
