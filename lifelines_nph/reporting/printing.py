"""`print_summary` and notebook display, for every kind of result."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping

from ..aliases import Style
from ..settings import check_choice, check_count
from .page import RENDERERS, Page, printable


def in_notebook() -> bool:
    """Whether output goes to a notebook; IPython merely being installed is not enough."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Printable(ABC):
    """A result that can describe itself as a `Page`."""

    @abstractmethod
    def _page(self) -> Page:
        """What to print."""

    def render(self, style: Style, decimals: int, facts: Mapping[str, object] | None = None) -> str:
        """The printed page as text."""
        check_choice("style", style, RENDERERS)
        check_count("decimals", decimals, least=0)
        page = self._page()
        for name, value in (facts or {}).items():
            if name in page.facts or name == "columns":
                raise TypeError(
                    f"print_summary cannot set {name!r}. Take what you need from summary."
                )
            page.facts = page.facts | {name: str(value)}
        return RENDERERS[style](page, decimals)

    def __str__(self) -> str:
        return self.render("ascii", 2)

    def __repr__(self) -> str:
        return f"<lifelines_nph.{printable(self._page().title)}>"

    def _repr_html_(self) -> str | None:
        return self.render("html", 2)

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

            display(HTML(self.render("html", decimals, facts)))
        else:
            print(self.render("ascii" if style is None else style, decimals, facts))
