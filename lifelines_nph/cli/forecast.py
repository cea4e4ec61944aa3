"""From the command's options to an event forecast."""

import json
from argparse import Namespace

import numpy as np
import pandas as pd

from ..forecasting.event_forecast import EventForecast
from ..utils.exceptions import collected_warnings
from .analyze import flagged_columns, read_rows, status_values
from .output_files import check_outputs, write_report

JSON_FORMAT = 1


def run(options: Namespace) -> tuple[str, list[tuple[str, str]]]:
    """Return the output, and the notes and warnings that it does not itself show."""
    check_outputs(options)
    with collected_warnings() as given:
        result = _forecast(options)
    result.warnings_ = given  # the reader's too
    with collected_warnings() as later:
        write_report(result, result.plot, options)
    of_files: list[tuple[str, str]] = [
        ("warning", caution) for caution in later if caution not in given
    ]
    if options.format == "text":
        return str(result), of_files
    targets, provenance = _targets(result), result.provenance()
    if options.format == "json":
        document = {
            "format_version": JSON_FORMAT,
            "targets": targets.to_dict("records"),
            "warnings": result.warnings_,
            **provenance,
        }
        return json.dumps(document, indent=2, allow_nan=False), of_files
    notes = [f"{key}: {value}" for key, value in provenance["data"].items()]
    remarks = [("note", note) for note in notes + provenance["assumptions"]]
    remarks += [("warning", caution) for caution in result.warnings_]
    return targets.to_csv(index=False, lineterminator="\n").rstrip("\n"), remarks + of_files


def _forecast(options: Namespace) -> EventForecast:
    result = EventForecast(
        options.n_trials, options.up_to_date, options.confidence_level, options.seed
    )
    table = read_rows(options)
    time, event, censor, enrolled, lost = flagged_columns(
        table, options, "time", "event", "censor", "enrolled", "lost"
    )
    try:
        date = float(options.date)
    except ValueError:
        date = options.date
    result.fit(
        table,
        time,
        event,
        enrolled,
        date=date,
        planned=options.planned,
        lost_col=lost,
        events=options.events,
        censor_col=censor,
        unit=options.unit,
        first_day=options.first_day,
        max_follow_up=options.max_follow_up,
        event_value=status_values(table, event, options.event_value),
    )
    return result


def _targets(result: EventForecast) -> pd.DataFrame:
    """The summary with dates as text, and None for what is not reached."""
    table = result.summary.assign(level=result.confidence_level).reset_index()
    for name in table.select_dtypes("datetime"):
        table[name] = table[name].dt.strftime("%Y-%m-%d")
    table = table.astype(object)
    return table.mask(table.isna() | table.isin([np.inf]), None)
