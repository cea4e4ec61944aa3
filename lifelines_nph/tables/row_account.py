"""The one record of which rows were analysed and why, from the file to a report or a saved look."""

from typing import NamedTuple

import pandas as pd

from ..utils.aliases import Column
from ..utils.cautions import Caution

HOW_READ = "read as"
_KEY = "lifelines_nph rows"


class RowAccount(NamedTuple):
    """Where the rows came from, what chose them, and how many were left out for each reason."""

    size: str = ""  # the patients and events that were read
    left_out: tuple[str, ...] = ()
    file: str = ""
    conditions: tuple[tuple[Column, str], ...] = ()  # a column, and a value that it may hold
    n_chosen: int = 0  # the rows that meet them
    cautions: tuple[Caution, ...] = ()  # from reading the file and choosing its rows

    @property
    def reasons(self) -> str:
        """The rows left out, in words."""
        return " and ".join(self.left_out) or "none"

    @property
    def selection(self) -> list[str]:
        """The conditions, as the command takes them."""
        return [f"{name}={value}" for name, value in self.conditions]

    @property
    def source(self) -> dict[str, str]:
        """The file and the conditions, for the head of a printout."""
        where = f"{', '.join(self.selection)} ({self.n_chosen} rows)" if self.conditions else ""
        return {name: text for name, text in (("file", self.file), ("where", where)) if text}

    def __str__(self) -> str:
        return f"{self.size}; rows left out: {self.reasons}"


def account_of(table: pd.DataFrame) -> RowAccount:
    """What has been done so far to choose a table's rows."""
    return table.attrs.get(_KEY, RowAccount())


def with_account(table: pd.DataFrame, account: RowAccount) -> pd.DataFrame:
    """A table that carries its account to the input check.

    It must not be handed to the user, whose own filters would leave the account untrue.
    """
    table = table.copy(deep=False)
    table.attrs = {**table.attrs, _KEY: account}
    return table
