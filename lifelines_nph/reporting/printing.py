"""`print_summary` and notebook display, for every kind of result."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from ..tables.columns import listing
from ..utils.aliases import Style
from ..utils.settings import check_choice, check_count
from .document import Block, Document, Facts, Table
from .text import PRINTED_NAMES, printable
from .text_formats import RENDERERS

Columns = Iterable[Any] | None


def in_notebook() -> bool:
    """Whether output goes to a notebook; IPython merely being installed is not enough."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Printable(ABC):
    """A result that can describe itself."""

    @abstractmethod
    def _printout(self) -> Document:
        """What to print: the facts first."""

    def _whole_table(self) -> pd.DataFrame:
        """The table from which `columns` picks."""
        return cast(Any, self).summary

    def __str__(self) -> str:
        return render(self, "ascii")

    def __repr__(self) -> str:
        return f"<lifelines_nph.{printable(self._printout().title)}>"

    def _repr_html_(self) -> str | None:
        return render(self, "html")

    def print_summary(
        self,
        decimals: int = 2,
        style: Style | None = None,
        columns: Columns = None,
        **facts: object,
    ) -> None:
        """Print the result.

        Parameters
        ----------
        decimals : int, default 2
            Decimal places. Small p-values get more.
        style : {"ascii", "html", "latex", "markdown"}, optional
            By default, a formatted table in a notebook and plain text elsewhere.
        columns : list, optional
            Print these columns of ``summary`` in place of the usual tables. The heading,
            conclusions and warnings stay.
        **facts
            More lines for the heading, such as ``model="primary"``, as in lifelines.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import ZmaxTest
        >>> ZmaxTest().fit(load_rossi(), "week", "arrest", "fin").print_summary(decimals=3)
        <lifelines_nph.ZmaxTest: fitted with 432 total observations, 114 events>
        ...
        """
        if style is None and in_notebook():
            from IPython.display import HTML, display

            display(HTML(render(self, "html", decimals, facts, columns)))
        else:
            text = render(self, "ascii" if style is None else style, decimals, facts, columns)
            # A stream in cp1252 lacks Greek. Escapes keep labels apart; "?" would not.
            escapes = "xmlcharrefreplace" if style in ("html", "markdown") else "backslashreplace"
            encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
            print(text.encode(encoding, escapes).decode(encoding))


def render(
    result: Printable,
    style: Style,
    decimals: int = 2,
    more: Mapping[str, object] | None = None,
    columns: Columns = None,
) -> str:
    """A result's printout as text, with `more` facts in its heading."""
    check_choice("style", style, RENDERERS)
    check_count("decimals", decimals, least=0)
    document = result._printout()  # noqa: SLF001
    heading, *rest = document.blocks
    facts = dict(cast(Facts, heading).values)
    for name, value in (more or {}).items():
        if name in facts:
            raise TypeError(f"print_summary cannot set {name!r}, which the heading has. Rename it.")
        facts[name] = str(value)
    if columns is not None:
        rest = _narrowed(rest, result._whole_table(), columns)  # noqa: SLF001
    return RENDERERS[style](Document(document.title, [Facts(facts), *rest]), decimals)


def _narrowed(blocks: list[Block], summary: pd.DataFrame, columns: Iterable[Any]) -> list[Block]:
    """The blocks with one table for all of theirs. As in lifelines, columns keep their order."""
    names = [columns] if isinstance(columns, str) or not np.iterable(columns) else list(columns)
    if not names or not all(name in list(summary) for name in names):
        raise ValueError(
            f"columns must list some of those in summary, {listing(list(summary), 40)}; "
            f"got {names}."
        )
    tables = [block for block in blocks if isinstance(block, Table)]
    captions = [table.caption for table in tables if table.cells.columns.equals(summary.columns)]
    cells = summary.loc[:, [name in names for name in summary]].rename(columns=PRINTED_NAMES)
    if cells.index.nlevels > 1:
        cells.index = pd.Index([", ".join(filter(None, map(str, row))) for row in cells.index])
    elif cells.index.dtype.kind == "f":  # times
        cells.index = cells.index.map("{:g}".format)
    notes = [note for table in tables for note in table.notes]
    table = Table(captions[0] if len(captions) == 1 else "", cells, notes)
    return [table, *(block for block in blocks if not isinstance(block, Table))]
