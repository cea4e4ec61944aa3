"""`to_html`, `to_docx` and `to_markdown`, for results that write a report of their own."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace

from ..utils.aliases import PathLike, TimeUnit
from ..utils.settings import check_count, check_flag
from ..utils.time_words import TimeWords
from .document import Document
from .html_report import write_html
from .plain_words import for_readers
from .printing import Printable
from .saving import deliver
from .text_formats import markdown_report
from .word_report import write_word


def titled(
    report: Callable[..., Document], title: str | None, decimals: int, *more: object
) -> Document:
    """Make a report in plain words, under the user's title if there is one."""
    check_count("decimals", decimals, least=0)
    document = for_readers(report(decimals, *more))
    return document if title is None else replace(document, title=title)


class Reportable(Printable):
    """A result that can be sent as a document."""

    @abstractmethod
    def _report(self, decimals: int) -> Document:
        """The report, under its usual title."""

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
        return write_html(titled(self._report, title, decimals), decimals, path)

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
        write_word(titled(self._report, title, decimals), decimals, path)


class TimedReportable(Printable):
    """The same for a result that has no data, and so must be told its unit of time."""

    @abstractmethod
    def _report(self, decimals: int, time: TimeWords) -> Document:
        """The report, under its usual title."""

    def to_html(
        self,
        path: PathLike | None = None,
        *,
        unit: TimeUnit | None = None,
        title: str | None = None,
        decimals: int = 2,
    ) -> str:
        """Write a section of a protocol, as one self-contained page.

        Parameters
        ----------
        path : str or Path, optional
            Where to save it. The text is returned either way.
        unit : {"days", "weeks", "months", "years"}, optional
            The unit in which the trial's times were stated; nothing is converted. Without it, the
            text says "time units".
        title : str, optional
            In place of the usual title.
        decimals : int, default 2
            Tables give times one place fewer than this, and bounds one more.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> from lifelines_nph.design import Trial, from_median, power_table
        >>> trial = Trial(400, from_median(12), 0.7, accrual_time=12, events=300)
        >>> table = power_table({"Planned": trial}, ZmaxTest())
        >>> "a median of 12 months" in table.to_html(unit="months")
        True
        """
        return write_html(titled(self._report, title, decimals, TimeWords(unit)), decimals, path)

    def to_docx(
        self,
        path: PathLike,
        *,
        unit: TimeUnit | None = None,
        title: str | None = None,
        decimals: int = 2,
    ) -> None:
        """Write the same section for Word; see `to_html`. It needs the ``report`` extra.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> from lifelines_nph.design import Trial, sample_size
        >>> needed = sample_size(Trial(400, 0.1, 0.7, accrual_time=12, follow_up=12), ZmaxTest())
        >>> needed.to_docx("sample-size.docx", unit="months")  # doctest: +SKIP
        """
        write_word(titled(self._report, title, decimals, TimeWords(unit)), decimals, path)

    def to_markdown(
        self,
        path: PathLike | None = None,
        *,
        unit: TimeUnit | None = None,
        title: str | None = None,
        decimals: int = 2,
        figures: bool = True,
    ) -> str:
        """Write the same section as Markdown; see `to_html`.

        The figures are embedded at the end of the text. ``figures=False`` leaves them out.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> from lifelines_nph.design import Trial, from_median, power_table
        >>> trial = Trial(400, from_median(12), 0.7, accrual_time=12, events=300)
        >>> table = power_table({"Planned": trial}, ZmaxTest())
        >>> "a median of 12 months" in table.to_markdown(unit="months", figures=False)
        True
        """
        check_flag("figures", figures)
        report = titled(self._report, title, decimals, TimeWords(unit))
        return deliver(markdown_report(report, decimals, figures), path)
