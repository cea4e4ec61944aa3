"""`to_html` and `to_docx`, for results that write a report of their own."""

from abc import abstractmethod
from dataclasses import replace

from ..aliases import PathLike
from ..settings import check_count
from .document import Document
from .html_report import write_html
from .printing import Printable
from .word_report import write_word


class Reportable(Printable):
    """A result that can be sent as a document."""

    @abstractmethod
    def _report(self, decimals: int) -> Document:
        """The report, under its usual title."""

    def _titled(self, title: str | None, decimals: int) -> Document:
        check_count("decimals", decimals, least=0)
        report = self._report(decimals)
        return report if title is None else replace(report, title=title)

    def to_html(
        self, path: PathLike | None = None, *, title: str | None = None, decimals: int = 2
    ) -> str:
        """Write the report as one self-contained page.

        `path`, `title` and `decimals` are as in `Comparison.to_html`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import GroupSequential, Monitor, ZmaxTest
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [0.5]), final_events=220)
        >>> "does not reach" in monitor.add_look(load_rossi(), "week", "arrest", "fin").to_html()
        True
        """
        return write_html(self._titled(title, decimals), decimals, path)

    def to_docx(self, path: PathLike, *, title: str | None = None, decimals: int = 2) -> None:
        """Write the same report for Word; see `to_html`. It needs the ``report`` extra.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lifelines_nph import GroupSequential, Monitor, ZmaxTest
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [0.5]), final_events=220)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     monitor.to_docx(pathlib.Path(folder, "committee.docx"))
        """
        write_word(self._titled(title, decimals), decimals, path)
