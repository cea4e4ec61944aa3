"""The flags for a report's head, which every command has."""

from collections.abc import Callable


def add_report_flags(add: Callable[..., object], *more: str) -> None:
    """Those that every report takes, and `more` that hold text."""
    for flag in ("--title", "--study", "--cut-date", *more):
        add(flag, metavar="TEXT", help="for the head of the report")
    add("--no-appendix", action="store_true", help="leave the report's appendix of settings out")
