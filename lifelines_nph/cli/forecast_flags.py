"""The flags of ``forecast``, apart from its work so that help imports nothing slow."""

import argparse
from collections.abc import Callable

from .report_flags import add_report_flags

# The library's arguments, as its messages write them, and the flags to name in their place.
FORECAST_FLAGS = {
    "enrolled_col": "--enrolled",
    "lost_col": "--lost",
    "first_day": "--first-day",
    "first_day=": "--first-day ",
    "max_follow_up": "--max-follow-up",
    "max_follow_up=": "--max-follow-up ",
    "up_to_date=True": "--up-to-date",
    "up_to_date=False": "--no-up-to-date",
    "date must be": "--date must be",
    "planned must be": "--planned must be",
    "n_trials": "--n-trials",
    "n_trials=": "--n-trials ",
    "planned=": "--planned ",
    "unit=": "--unit ",
    "Set unit": "Set --unit",
    "rng, if not a numpy.random.Generator,": "--seed",
}


def add_forecast(add_parser: Callable[..., argparse.ArgumentParser]) -> argparse.ArgumentParser:
    """Add the command, without the hints for reading a file."""
    parser = add_parser(
        "forecast", help="forecast when event targets will be reached", allow_abbrev=False
    )
    parser.add_argument("file", help="a row for each patient, in any format that analyze reads")
    parser.set_defaults(endpoint=None, population=None)

    add = parser.add_argument_group("columns and rows").add_argument
    add("--time", required=True, metavar="COLUMN", help="time or date of event or last contact")
    add("--event", metavar="COLUMN", help="1 for an event, 0 if censored")
    add("--censor", metavar="COLUMN", help="in place of --event: ADaM's CNSR, 0 for an event")
    add("--event-value", action="append", metavar="VALUE", help="what marks an event in --event")
    add("--enrolled", required=True, metavar="COLUMN", help="when each patient was randomised")
    add("--lost", metavar="COLUMN", help="1 or Y for a patient who is no longer followed")
    add("--unit", choices=["days", "weeks", "months", "years"], help="of --time, beside dates")
    add("--first-day", type=int, choices=[0, 1], help="the time of the day of enrolment")
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep these rows; repeatable")
    add("--na-values", action="extend", nargs="+", metavar="VALUE", help="more words for missing")

    add = parser.add_argument_group("forecast and output").add_argument
    add("--date", required=True, help="the data cut, such as 2024-03-31")
    add("--events", required=True, action="extend", nargs="+", type=int, help="the targets")
    add("--planned", type=int, metavar="N", help="the whole size (default: enrolment is over)")
    add("--max-follow-up", type=float, metavar="TIME", help="where each patient's follow-up ends")
    add(
        "--up-to-date",
        action=argparse.BooleanOptionalAction,
        help="whether every event before the cut is in the data (by default, the data decide)",
    )
    add("--confidence-level", type=float, default=0.9, metavar="LEVEL", help="default: 0.9")
    add("--n-trials", type=int, default=4000, metavar="N", help="simulated trials (default: 4000)")
    add("--seed", type=int, help="default: 0")
    add("--format", choices=["text", "csv", "json"], default="text", help="default: text")
    add("--html", metavar="FILE", help="also write a self-contained report")
    add("--docx", metavar="FILE", help="also write that report for Word")
    add("--figure", metavar="FILE", help="also write the plot, as png, pdf, svg or the like")
    add_report_flags(add)
    return parser
