"""`to_html`, `to_docx` and `to_markdown`, for every result that writes a report."""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, TypedDict, Unpack, get_args

from ..tables.options import shows_options
from ..utils.aliases import PathLike, TimeUnit
from ..utils.settings import check_choice, check_count, check_flag, check_keywords
from .document import Document, without_remedies
from .html_report import html_page
from .printing import Printable
from .saving import deliver
from .text_formats import markdown_report
from .word_report import write_word


class ReportOptions(TypedDict, total=False):
    """What the user says of a report, where the result cannot. `to_html` documents these."""

    unit: TimeUnit | None
    endpoint: str | None
    population: str | None
    cumulative: bool


shows_report_options = shows_options(ReportOptions)


class Reportable(Printable):
    """A result that can be sent as a document."""

    _report_options: ClassVar[tuple[str, ...]] = ()  # those that its report can honour

    @abstractmethod
    def _report(self, decimals: int, options: ReportOptions) -> Document:
        """The report, under its usual title."""

    def _for_readers(self, title: str | None, decimals: int, options: ReportOptions) -> Document:
        check_count("decimals", decimals, least=0)
        check_keywords(options, ReportOptions.__annotations__, "option")
        check_flag("cumulative", options.get("cumulative", False))
        if options.get("unit") is not None:
            check_choice("unit", options["unit"], get_args(TimeUnit))
        for name in options.keys() - self._report_options:
            if options.get(name):
                raise TypeError(f"The report of a {type(self).__name__} takes no {name}.")
        document = without_remedies(self._report(decimals, options))
        return document if title is None else replace(document, title=title)

    @shows_report_options
    def to_html(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        decimals: int = 2,
        **options: Unpack[ReportOptions],
    ) -> str:
        """Write the report as one self-contained page.

        Parameters
        ----------
        path : str or path, optional
            Where to save it. An existing file is replaced only once the new one is complete.
        title : str, optional
            In place of the usual title.
        decimals : int, default 2
            Decimal places of statistics and effect sizes, outside a study table. A design's tables
            give times one place fewer than this, and bounds one more.
        unit : {"days", "weeks", "months", "years"}, optional
            For a design: the unit in which the trial's times were stated; nothing is converted.
            Without it, the text says "time units".
        endpoint, population : str, optional
            For a comparison or a study table: their names in the protocol. The endpoint is
            otherwise ADaM's PARAM, or the time column.
        cumulative : bool, default False
            For the same two: whether the Kaplan-Meier curves rise, as one less survival.

        Returns
        -------
        str
            The report.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"]).to_html()[:15]
        '<!DOCTYPE html>'
        """
        return deliver(html_page(self._for_readers(title, decimals, options), decimals), path)

    @shows_report_options
    def to_docx(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        decimals: int = 2,
        **options: Unpack[ReportOptions],
    ) -> None:
        """Write the same report for Word; see `to_html`. It needs the ``report`` extra.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import study_table
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table = study_table(load_rossi(), "week", "arrest", "fin")
        ...     table.to_docx(pathlib.Path(folder, "table.docx"))
        """
        write_word(self._for_readers(title, decimals, options), decimals, path)

    @shows_report_options
    def to_markdown(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        decimals: int = 2,
        figures: bool = True,
        **options: Unpack[ReportOptions],
    ) -> str:
        """Write the same report as Markdown; see `to_html`.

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
        report = self._for_readers(title, decimals, options)
        return deliver(markdown_report(report, decimals, figures), path)
