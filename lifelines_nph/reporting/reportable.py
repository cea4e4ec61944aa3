"""`to_html`, `to_docx` and `to_markdown`, for every result that writes a report."""

from abc import abstractmethod
from dataclasses import replace
from datetime import date
from typing import ClassVar, TypedDict, Unpack, get_args

from ..tables.columns import as_list
from ..tables.options import shows_options
from ..utils.aliases import PathLike, TimeScale, TimeUnit
from ..utils.settings import check_choice, check_count, check_flag, check_keywords
from .document import Document, with_head, without_appendix, without_remedies
from .html_report import html_page
from .printing import Printable
from .saving import deliver
from .text import joined
from .text_formats import markdown_report
from .word_report import write_word


class ReportOptions(TypedDict, total=False):
    """What the user says of a report, where the result cannot. `to_html` documents these."""

    unit: TimeUnit | None
    endpoint: str | None
    population: str | None
    cumulative: bool
    study: str | None
    cut_date: str | date | None
    strata: str | None
    time_scale: TimeScale | None


OF_A_DESIGN = ("unit", "endpoint", "population", "strata")
_HEAD = {
    "study": "Study",
    "cut_date": "Data cut-off",
    "endpoint": "Endpoint",
    "population": "Population",
    "strata": "Strata",
}

shows_report_options = shows_options(ReportOptions)


class Reportable(Printable):
    """A result that can be sent as a document."""

    _report_options: ClassVar[
        tuple[str, ...]
    ] = ()  # those that it takes, beside the study's and cut's

    @abstractmethod
    def _report(self, decimals: int, options: ReportOptions) -> Document:
        """The report, under its usual title."""

    def _for_readers(
        self, title: str | None, decimals: int, appendix: bool, options: ReportOptions
    ) -> Document:
        check_count("decimals", decimals, least=0)
        check_keywords(options, ReportOptions.__annotations__, "option")
        check_flag("appendix", appendix)
        check_flag("cumulative", options.get("cumulative", False))
        if options.get("unit") is not None:
            check_choice("unit", options["unit"], get_args(TimeUnit))
        given = {name: value for name, value in options.items() if value}
        for name in given.keys() - {"study", "cut_date", *self._report_options}:
            raise TypeError(f"The report of this {type(self).__name__} takes no {name}.")
        head = {label: _in_words(given[name]) for name, label in _HEAD.items() if name in given}
        whole = self._report(decimals, options)
        document = with_head(without_remedies(whole if appendix else without_appendix(whole)), head)
        return document if title is None else replace(document, title=title)

    @shows_report_options
    def to_html(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        decimals: int = 2,
        appendix: bool = True,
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
        appendix : bool, default True
            Whether to end with the settings, as code, and the software's versions.
        study : str, optional
            The study's name, for the head of the page.
        cut_date : str or date, optional
            The date of the data cut-off, likewise.
        unit : {"days", "weeks", "months", "years"}, optional
            For a design: the unit in which the trial's times were stated; nothing is converted.
            Without it, the text says "time units".
        endpoint, population : str, optional
            In a report on one endpoint: their names in the protocol. The endpoint is otherwise
            ADaM's PARAM, or the time column.
        strata : str, optional
            For a design: what the real analysis will be stratified by, for the head of the page.
        cumulative : bool, default False
            For a comparison, a study table or a study report: whether the Kaplan-Meier curves
            rise, as one less survival.
        time_scale : float or str, optional
            For a committee's report: the unit of its medians, curves and differences in time, as
            in `study_table`.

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
        return deliver(
            html_page(self._for_readers(title, decimals, appendix, options), decimals), path
        )

    @shows_report_options
    def to_docx(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        decimals: int = 2,
        appendix: bool = True,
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
        write_word(self._for_readers(title, decimals, appendix, options), decimals, path)

    @shows_report_options
    def to_markdown(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        decimals: int = 2,
        figures: bool = True,
        appendix: bool = True,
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
        report = self._for_readers(title, decimals, appendix, options)
        return deliver(markdown_report(report, decimals, figures), path)


def _in_words(value: object) -> str:
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return joined([*map(str, as_list(value))])
