"""`print_summary` and notebook display, for every kind of result."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import cast

from ..utils.aliases import Style
from ..utils.settings import check_choice, check_count
from .document import Document, Facts
from .text import printable
from .text_formats import RENDERERS


def in_notebook() -> bool:
    """Whether output goes to a notebook; IPython merely being installed is not enough."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Printable(ABC):
    """A result that can describe itself."""

    @abstractmethod
    def _printout(self) -> Document:
        """What to print: the facts first."""

    def __str__(self) -> str:
        return render(self, "ascii")

    def __repr__(self) -> str:
        return f"<lifelines_nph.{printable(self._printout().title)}>"

    def _repr_html_(self) -> str | None:
        return render(self, "html")

    def print_summary(self, decimals: int = 2, style: Style | None = None, **facts: object) -> None:
        """Print the result.

        Parameters
        ----------
        decimals : int, default 2
            Decimal places. Small p-values get more.
        style : {"ascii", "html", "latex", "markdown"}, optional
            By default, a formatted table in a notebook and plain text elsewhere.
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

            display(HTML(render(self, "html", decimals, facts)))
        else:
            text = render(self, "ascii" if style is None else style, decimals, facts)
            # A stream in cp1252 lacks Greek. Escapes keep labels apart; "?" would not.
            escapes = "xmlcharrefreplace" if style in ("html", "markdown") else "backslashreplace"
            encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
            print(text.encode(encoding, escapes).decode(encoding))


def render(
    result: Printable, style: Style, decimals: int = 2, more: Mapping[str, object] | None = None
) -> str:
    """A result's printout as text, with `more` facts in its heading."""
    check_choice("style", style, RENDERERS)
    check_count("decimals", decimals, least=0)
    document = result._printout()  # noqa: SLF001
    heading, *rest = document.blocks
    facts = dict(cast(Facts, heading).values)
    for name, value in (more or {}).items():
        if name in facts or name == "columns":
            raise TypeError(f"print_summary cannot set {name!r}. Take what you need from summary.")
        facts[name] = str(value)
    return RENDERERS[style](Document(document.title, [Facts(facts), *rest]), decimals)
