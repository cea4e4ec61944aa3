"""From the command's options to the next look of a saved monitor or graph."""

from argparse import Namespace
from typing import Any

from ..monitoring.hypothesis_graph import HypothesisGraph
from ..monitoring.monitor import Monitor
from ..monitoring.storage import GRAPH, kind_of
from ..utils.exceptions import collected_warnings
from . import show, tell
from .analyze import fit_arguments, read_rows
from .output_files import check_outputs, write_report


def run(options: Namespace) -> None:
    """Take a look, show it, and only then keep it, so that a run which fails can be run again."""
    check_outputs(options)
    is_graph = kind_of(options.saved) is GRAPH
    look = _graph_look(options) if is_graph else _monitor_look(options)
    with collected_warnings() as given:
        result = (HypothesisGraph if is_graph else Monitor).load(options.saved)
        table = read_rows(options, may_pool=is_graph)
        result.add_look(**fit_arguments(table, options), **look)
        output = str(result)
        write_report(result, result.plot, options)
    remarks: list[tuple[str, str]] = [
        ("warning", caution) for caution in given if caution not in result.warnings_
    ]
    if not options.save:
        show(output, [*remarks, ("note", "This look is not kept. To keep it, add --save FILE.")])
        return
    try:
        show(output, remarks)
    except OSError:
        tell("note", "The look could not be shown, so it was not saved.")
        raise
    with collected_warnings() as of_saving:
        result.save(options.save)
    for caution in of_saving:
        tell("warning", caution)


def _monitor_look(options: Namespace) -> dict[str, Any]:
    if options.final or options.skip or options.p_value or options.information_fraction:
        raise ValueError(
            f"{options.saved!r} holds a monitor, which has no hypotheses to name. It takes a plain "
            "--final, and neither --skip nor --p-value, nor its fraction."
        )
    return {
        "final": options.final is not None,
        "interim": _only(options.interim, "--interim"),
        "spending_time": _only(options.spending_time, "--spending-time"),
    }


def _graph_look(options: Namespace) -> dict[str, Any]:
    return {
        "final": options.final or options.final is not None,
        "skip": options.skip or (),
        "spending_times": _by_name(options.spending_time, "--spending-time"),
        "interims": _by_name(options.interim, "--interim"),
        "p_values": _by_name(options.p_value, "--p-value"),
        "information_fractions": _by_name(options.information_fraction, "--information-fraction"),
    }


def _only(texts: list[str] | None, flag: str) -> float | None:
    if texts and len(texts) > 1:
        raise ValueError(f"A monitor takes {flag} once.")
    return _number(texts[0], flag) if texts else None


def _by_name(texts: list[str] | None, flag: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for text in texts or []:
        name, _, value = text.rpartition("=")
        if not name or name in values:
            raise ValueError(f"Give {flag} once for each hypothesis, as NAME=NUMBER; got {text!r}.")
        values[name] = _number(value, flag)
    return values


def _number(text: str, flag: str) -> float:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise ValueError(f"{flag} needs a number; got {text!r}.") from None
