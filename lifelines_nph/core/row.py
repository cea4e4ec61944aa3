"""A finding's place in a table of several analyses."""

from collections.abc import Sequence
from typing import NamedTuple

from .finding import Finding


class Row(NamedTuple):
    """An analysis may fill several rows. Each is named from the analysis, or has a title."""

    finding: Finding
    around_name: tuple[str, str] = ("", "")
    title: str = ""
    rank: int = 0  # among the analysis's rows, where a reader's order is not that of `summary`
    pair: str = ""  # such as "b vs a", where there are several


def pair_findings(rows: Sequence[Row]) -> list[Finding]:
    """The findings of the rows that each test one of several pairs."""
    return [row.finding for row in rows if row.pair]
