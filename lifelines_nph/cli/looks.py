"""From the options of ``analyze --looks`` to a study report."""

from argparse import Namespace
from typing import Any

from ..monitoring.hypothesis_graph import HypothesisGraph
from ..monitoring.monitor import Monitor
from ..monitoring.storage import GRAPH, kind_of
from ..monitoring.study_report import study_report
from ..utils.exceptions import collected_warnings
from .analyze import compare_arguments, read_rows
from .formats import REPORT_FORMATS
from .output_files import write_outputs


def report_of_looks(
    options: Namespace, settings: dict[str, Any]
) -> tuple[str, list[tuple[str, str]]]:
    """Return the output, and the warnings that it does not itself show."""
    if settings.pop("primary") or options.contrasts:
        raise ValueError("The looks say what is tested. Leave --primary and --contrasts out.")
    is_graph = kind_of(options.looks) is GRAPH
    with collected_warnings() as given:
        looks = (HypothesisGraph if is_graph else Monitor).load(options.looks)
        arguments = compare_arguments(read_rows(options, may_pool=is_graph), options)
        report = study_report(looks, **arguments, **settings, update=options.update)
        first, *others = report.comparisons.values()
        if others and (options.figure or options.endpoint):
            raise ValueError(
                "--figure and --endpoint are for one hypothesis. The report has the curves and the "
                "endpoint of each."
            )
        output = REPORT_FORMATS[options.format](report)
        write_outputs(report, first, options)
    shown = [] if options.format == "csv" else report.warnings_
    return output, [("warning", caution) for caution in given if caution not in shown]
