"""The result of `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack, cast

import pandas as pd

from ..core.analysis import Analysis, method_of, pair_test
from ..core.competing import incidence_tables
from ..core.method import features_in
from ..core.plottable import plot_over_time, plot_with_findings
from ..core.row import pair_findings
from ..core.sentences import p_phrase
from ..core.support import Feature, is_supported, refusal
from ..cox.ratios import hazard_ratios_by_period, ties_of
from ..inference.early_harm import reversal_warning
from ..inference.score_process import plot_score_process
from ..multiarm.contrasts import pair_name
from ..reporting import plots
from ..reporting.curve_options import CurveOptions
from ..reporting.document import APPENDIX, Document, Facts, Table, Text, paragraphs, warning_blocks
from ..reporting.line_options import LineOptions
from ..reporting.reportable import ReportOptions
from ..reporting.text import PFormat, format_p, percent, report_p, shared_notes
from ..reporting.versions import software_versions
from ..tables.row_account import HOW_READ
from ..tables.study import Study
from ..tables.units import DAYS_IN
from ..utils.aliases import Alternative, Axes
from ..utils.cautions import Caution, for_readers, shared_cautions
from ..utils.exceptions import NoInformationError
from ..weightings import LOGRANK
from .arm_table import arm_table, two_medians
from .entries import Entry, SummaryRow, tidy_table
from .printed_tables import printed_tables
from .report_heading import StudyReportable, opening_facts
from .report_sections import (
    Sections,
    analysis_blocks,
    methods_text,
    notes_by_name,
    over_time_blocks,
    provenance_facts,
    report_table,
)
from .sensitivity import Variant, variant_blocks, variant_cautions, variants_summary
from .study_rows import is_table_mean, reason_cautions
from .study_table import StudyTable
from .verdict import verdict

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter


class Comparison(StudyReportable):
    """What `compare` returns.

    Attributes
    ----------
    summary : DataFrame
        A row for each test and effect size: its ``role`` (primary, exploratory or diagnostic),
        ``estimate``, ``lower`` and ``upper`` at ``level``, ``test_statistic``, ``p``,
        ``alternative``, and a ``note``, which gives the reason if it was not run. With covariates,
        ``adjusted`` says whether the row allows for them.
    arms_ : DataFrame
        Each arm's patients, events and median with its interval; infinite if not reached. The
        median is the first time at which the curve is a half or less, as in lifelines. With
        `competing` it gives way to both incidences at one ``time``, as in `study_table`.
    analyses_ : dict
        The fitted analyses by name, without those that could not run.
    sensitivity_ : DataFrame or None
        The main analysis and each of `sensitivity`: ``patients``, ``events``, the Cox
        ``hazard ratio`` with ``lower`` and ``upper``, and the primary analysis's
        ``test_statistic``, ``p`` and any ``estimate``.
    primary_ : str or None
        The name of the primary analysis.
    control_, treatment_ : label
        The arms.
    warnings_ : list of str
        The warnings that `compare` gave.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> from lifelines_nph import compare
    >>> result = compare(load_rossi(), "week", "arrest", "fin", analyses=["MaxCombo", "RMST"])
    >>> list(result.summary.index)
    ['MaxCombo', 'RMST difference', 'RMST ratio']
    """

    sensitivity_: pd.DataFrame | None = None
    _variants: Sequence[Variant] = ()
    _decision: Sequence[str] = ()  # that of a trial's looks, in place of the primary test's own
    _tested: Study | None = None  # the data in the unit of that test

    def __init__(
        self,
        study: Study,
        findings: list[Entry],
        milestones: Sequence[float] = (),
        *,
        variants: Sequence[Variant] = (),
        decision: Sequence[str] = (),
        tested: Study | None = None,
    ) -> None:
        self._variants, self._decision, self._tested = variants, decision, tested
        self.sensitivity_ = variants_summary(variants) if variants else None
        self._milestones = milestones
        self._study, self._entries = study, findings
        self._source: dict[str, str] = {}
        self._versions = software_versions()
        self.control_, self.treatment_ = study.control, study.treatment
        self.summary = tidy_table(self._rows)
        self.analyses_ = {entry.name: entry.analysis for entry in findings if not entry.failure}
        self.primary_ = findings[0].name if findings[0].is_primary else None
        sides = (method_of(entry.analysis).alternative for entry in findings)
        side: Alternative = next((one for one in sides if one != "two-sided"), "two-sided")
        reversal = reversal_warning(study, side) if study.sample.arm is None else []
        self.warnings_ = [*study.cautions, *reversal]
        self.warnings_ += self._own_warnings() + reason_cautions(study)
        self.warnings_ += variant_cautions(variants) if variants else []
        self.arms_, cautions = arm_table(study, milestones)
        self.warnings_ += cautions

    @property
    def _rows(self) -> list[SummaryRow]:
        return [row for entry in self._entries for row in entry.rows]

    @property
    def _primary(self) -> Entry | None:
        """The primary analysis, if there is one and it was run."""
        first = self._entries[0]
        return first if first.is_primary and not first.failure else None

    @property
    def _cox_ratio(self) -> float | None:
        """That of the ordinary model, which comes with the check of proportional hazards."""
        for entry in self._entries:
            is_checked = any(r.finding.subject == "proportional hazards" for r in entry.own_rows)
            if is_checked and entry.finding.effect:
                return entry.finding.effect.estimate
        return None

    def _title_of(self, entry: Entry) -> str:
        return f"{pair_name(self._study, entry.pair)}: {entry.title}" if entry.pair else entry.title

    def _own_warnings(self) -> list[Caution]:
        """Each warning once, with the analyses that gave it."""
        told = {*self.warnings_, *(note for row in self._rows for note in row.notes)}
        given = [
            (self._title_of(entry), caution)
            for entry in self._entries
            for caution in entry.finding.cautions
            if caution not in told
        ]
        first = self._entries[0]
        if first.is_primary and first.failure:
            reason = first.failure.explaining("The primary analysis was not run.")
            given.append((first.title, reason))
        elif first.is_primary and first.is_unadjusted:
            reason = cast(Caution, refusal(method_of(first.analysis), features_in(self._study)))
            given.append((first.title, reason.explaining("The primary analysis is not adjusted.")))
        return shared_cautions(given)

    @property
    def incidence_(self) -> dict[Any, pd.DataFrame]:
        """Each arm's cumulative incidences, as in `MaxComboTest.incidence_`."""
        return incidence_tables(self._study)

    @property
    def kaplan_meier_(self) -> "dict[Any, KaplanMeierFitter]":
        """Each arm's fitted, unstratified ``lifelines.KaplanMeierFitter``."""
        return self._study.kaplan_meier

    def __repr__(self) -> str:
        return f"<lifelines_nph.Comparison: {self._study.contrast}>"

    def _verdict(self, write: PFormat, decimals: int = 2, table: StudyTable | None = None) -> str:
        own = verdict(self._entries, bool(self._variants), write, decimals, table)
        found = [*self._decision, *own]
        return " ".join(found if write is format_p else map(for_readers, found))

    def _two_ratios(self, test: Analysis | None) -> list[str]:
        """Explain where the study table's intervals or Cox model differ from those below it."""
        level, lines = self._study.band_level, []
        effects = [row.finding.effect for row in self._rows if row.finding.effect]
        if others := {percent(effect.level) for effect in effects} - {percent(level)}:
            lines.append(
                f"The intervals in the table and figure above are at {percent(level)}. Elsewhere, "
                f"those at {' or '.join(sorted(others))} follow their own analysis's alpha or "
                "level, so one estimate can have two intervals."
            )
        if ties_of(test) != "efron" and self._cox_ratio is not None:
            lines.append("The row Cox HR below has Efron's rule for ties, and so can differ.")
        return lines

    def _printout(self) -> Document:
        tables = printed_tables(self._study, self._entries, self.summary, self.arms_)
        if self._study.sample.arm is None:
            notes = shared_notes(self.summary["note"].items())
        else:
            notes = notes_by_name(self._rows)
        if self.sensitivity_ is not None:
            tables["sensitivity analyses"] = self.sensitivity_.drop(columns="test_statistic")
        doubts = self._study.censoring_notes(self.warnings_)
        levels = (method_of(pair_test(entry.analysis)).level_note for entry in self._entries)
        blocks = [
            Facts(self.provenance()["data"]),
            *(Table(caption, table) for caption, table in tables.items() if len(table)),
            Text(self._verdict(format_p)),
            *warning_blocks(self.warnings_),
            *paragraphs(notes),
            *paragraphs([*dict.fromkeys(levels), *two_medians(self._study, self.arms_), *doubts]),
        ]
        return Document(f"compare: {self._study.size_phrase}", blocks)

    def add_source(self, facts: Mapping[str, str], left_out: Sequence[str] = ()) -> None:
        """Say where the data came from, and which rows never reached `compare`."""
        self._source |= facts
        rows = self._study.rows._replace(left_out=(*self._study.rows.left_out, *left_out))
        facts = self._study.facts | {HOW_READ: str(rows)}
        self._study = replace(self._study, rows=rows, facts=facts)

    def provenance(self) -> dict[str, dict[str, str]]:
        """The facts about the data, each analysis's settings, and the software's versions."""
        data = self._source | self._study.facts | self._source
        settings = {entry.name: entry.specification() for entry in self._entries}
        return {"data": data, "settings": settings, "versions": self._versions}

    def plot(self, ax: Axes | None = None, **options: Unpack[CurveOptions]) -> Axes:
        """Plot the Kaplan-Meier curves over a table of the numbers at risk.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            As in `MaxComboTest.plot_survival`; the p beside the hazard ratio is the primary one.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> ax = compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"]).plot()
        """
        primary, title = self._primary, ""
        if primary is None:
            return plot_with_findings(ax, self._study, title, options, [], "efron")
        if self._study.sample.arm is None and primary.finding.p is not None:
            title = f"{primary.title} ({primary.role}): {p_phrase(primary.finding, format_p)}"
        ties = ties_of(primary.analysis)
        findings = pair_findings(primary.own_rows) or [primary.finding]
        return plot_with_findings(ax, self._study, title, options, findings, ties)

    def plot_hazard_ratio(self, ax: Axes | None = None, **options: Unpack[LineOptions]) -> Axes:
        """Plot the Cox hazard ratio within periods of about equal numbers of events.

        A period whose ratio is not finite is marked as such. The options are those of
        `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> result = compare(load_rossi(), "week", "arrest", "fin", analyses=["Cox HR"])
        >>> ax = result.plot_hazard_ratio()
        """
        if self._study.sample.arm is not None:
            raise NoInformationError(
                "The ratio over time is for two arms. Pick them with treatment."
            )
        return plot_over_time(self._plot_periods, ax, self._study, options, "plot")

    def _plot_periods(self, ax: Axes | None) -> Axes:
        ax = plots.axes(ax, self._study.duration_name, self._study.ratio_label)
        lines = {}
        if (overall := self._cox_ratio) is not None:
            lines["Cox HR, all periods"] = ax.axhline(overall, color=plots.COLOURS[1], ls="--")
        periods = hazard_ratios_by_period(self._study, 1 - self._study.band_level)
        return plots.plot_periods(ax, periods, lines)

    def plot_process(self, ax: Axes | None = None, **options: Unpack[LineOptions]) -> Axes:
        """Plot the unadjusted running log-rank score against null draws, from seed 0.

        The options are those of `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> ax = compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"]).plot_process()
        """
        study = self._study.without_covariates()
        return plot_over_time(
            lambda ax: plot_score_process(ax, study, 0, ""), ax, study, options, "plot"
        )

    @property
    def _tau(self) -> float | None:
        """The horizon of the first restricted mean, in the report's unit of time."""
        for entry in self._entries:
            if entry.failure or not is_table_mean(method_of(entry.analysis), self._study):
                continue
            tau, unit = getattr(entry.analysis, "tau_", None), self._study.unit or ""
            if entry.unit == unit:
                return tau
            if tau and {entry.unit, unit} <= DAYS_IN.keys():  # a planned test keeps the data's unit
                return float(tau * DAYS_IN[entry.unit] / DAYS_IN[unit])
        return None

    def _sections(self, decimals: int, options: ReportOptions) -> Sections:
        study, test = self._study, self._primary.analysis if self._primary else None
        if test is None or not is_supported(method_of(pair_test(test)), Feature.TEST):
            test = next(filter(_is_logrank, self.analyses_.values()), None)
        table, unadjusted = report_table(study, self._milestones, test, self._tau, self._tested)
        if isinstance(table, StudyTable):
            result = " ".join([self._verdict(report_p, decimals, table), *unadjusted])
            described = table.table_and_figure(options.get("cumulative", False))
            described[1:1] = (Text(line, "note") for line in unadjusted)
        else:
            result, described = self._verdict(report_p, decimals), [table]
        differences = two_medians(study, self.arms_) + self._two_ratios(test)
        blocks = [
            *warning_blocks(self.warnings_),
            *described,
            *(Text(line, "note") for line in differences),
            *variant_blocks(self._variants, study, decimals),
            *analysis_blocks(study, self._entries, decimals),
        ]
        if study.sample.arm is None:
            blocks += over_time_blocks(self.plot_hazard_ratio, self.plot_process, study)
        return Sections(opening_facts(study, options), Text(result), blocks)

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        methods = methods_text(self.analyses_.values())
        head, result, evidence = self._sections(decimals, options)
        blocks = [
            head,
            Text("Result", "heading"),
            result,
            *evidence,
            Text("Methods", "heading"),
            Text(f"{methods} No p-value is adjusted for the number of analyses."),
            APPENDIX,
            *provenance_facts(self.provenance()),
        ]
        return Document(self._study.contrast, blocks)


def sections_of(result: Comparison, decimals: int, options: ReportOptions) -> Sections:
    """A comparison's report without its methods and appendix, for one on several."""
    return result._sections(decimals, options)  # noqa: SLF001


def _is_logrank(analysis: Analysis) -> bool:
    method = method_of(pair_test(analysis))
    return Feature.COUNTS in method.supports and tuple(method.weightings) == LOGRANK
