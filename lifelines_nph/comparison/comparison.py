"""The result of `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ..core.analysis import Analysis, level_remark, method_of
from ..core.finding import Finding
from ..core.method import features_on
from ..core.plottable import plot_with_findings
from ..core.support import Feature, refusal
from ..cox.ratios import hazard_ratios_by_period, ties_of
from ..curves.summaries import quantile
from ..estimation.ordinary_cox import OrdinaryCox
from ..inference.early_harm import reversal_warning
from ..inference.score_process import plot_score_process
from ..inference.weighted_scores import weightings_of
from ..multiarm.multi_arm import pair_test
from ..reporting import plots
from ..reporting.document import Block, Document, Facts, Table, Text, paragraphs, warning_blocks
from ..reporting.survival_plot import CurveOptions
from ..reporting.text import (
    PFormat,
    format_p,
    interval,
    interval_columns,
    percent,
    report_p,
    shared_notes,
)
from ..reporting.versions import software_versions
from ..tables.robust_design import effective_size
from ..tables.study import HOW_READ, Study
from ..utils.aliases import Axes
from ..utils.exceptions import NoInformationError
from ..weightings import LOGRANK
from .entries import Entry, SummaryRow, by_pair, tidy_table
from .report_sections import (
    analysis_blocks,
    closing_blocks,
    notes_by_name,
    over_time_blocks,
    report_table,
)
from .study_report import Heading, StudyReport, opening_facts
from .study_table import StudyTable, is_test_of_a_pair

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter


class Comparison(StudyReport):
    """What `compare` returns.

    Attributes
    ----------
    summary : DataFrame
        A row for each test and effect size: its ``role`` (primary, exploratory or diagnostic),
        ``estimate``, ``lower`` and ``upper`` at ``level``, ``test_statistic``, ``p``,
        ``alternative``, and a ``note``, which gives the reason if it was not run.
    arms_ : DataFrame
        Each arm's patients, events and median with its interval; infinite if not reached. The
        median is the first time at which the curve is a half or less, as in lifelines.
    analyses_ : dict
        The fitted analyses by name, without those that could not run.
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

    _milestones: Sequence[float] = ()

    def __init__(
        self, study: Study, findings: list[Entry], milestones: Sequence[float] = ()
    ) -> None:
        self._milestones = milestones
        self._study, self._entries = study, findings
        self._source: dict[str, str] = {}
        self._versions = software_versions()
        self.control_, self.treatment_ = study.control, study.treatment
        self.summary = tidy_table(self._rows)
        self.analyses_ = {entry.name: entry.analysis for entry in findings if not entry.failure}
        self.primary_ = findings[0].name if findings[0].is_primary else None
        reversal = reversal_warning(study) if study.sample.arm is None else []
        self.warnings_ = [*study.cautions, *reversal]
        self.warnings_ += self._own_warnings()
        self.arms_ = self._arm_table()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_findings" in state:  # before format 3, only its name showed an entry's pair
            self._entries = vars(self).pop("_findings")
            for entry in self._entries if self._study.sample.arm is not None else ():
                entry.pair_prefix = "".join(entry.name.rpartition(": ")[:2])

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
        fits = self.analyses_.values()
        return next((one.hazard_ratio_ for one in fits if isinstance(one, OrdinaryCox)), None)

    def _own_warnings(self) -> list[str]:
        """Each warning once, with the analyses that gave it."""
        told, first = " ".join([*self.warnings_, *self.summary["note"]]), self._entries[0]
        given = [
            (entry.title, caution)
            for entry in self._entries
            for caution in entry.finding.cautions
            if caution not in told
        ]
        if first.is_primary and first.failure:
            given.append((first.title, f"The primary analysis was not run. {first.failure}"))
        elif first.is_primary and first.is_unadjusted:
            method = method_of(first.analysis)
            reason = refusal(features_on(self._study, method), method.title)
            given.append((first.title, f"The primary analysis is not adjusted. {reason}"))
        return shared_notes(given)

    def _arm_table(self) -> pd.DataFrame:
        arms = self._study.arms
        index = pd.Index(list(arms), name="arm", tupleize_cols=False)
        table = pd.DataFrame(self._study.arm_counts, index, ["patients", "events"])
        if self._study.sample.is_weighted:
            table["effective size"] = [effective_size(arm) for arm in arms.values()]
        medians: Any = np.nan
        try:
            medians = [_median_with_limits(curve) for curve in self.kaplan_meier_.values()]
        except NoInformationError as error:
            self.warnings_.append(str(error))
        table[["median", *interval_columns(1 - self._study.band_level)]] = medians
        return table

    @property
    def kaplan_meier_(self) -> "dict[Any, KaplanMeierFitter]":
        """Each arm's fitted, unstratified ``lifelines.KaplanMeierFitter``."""
        return self._study.kaplan_meier

    def __repr__(self) -> str:
        return f"<lifelines_nph.Comparison: {self.treatment_!r} against {self.control_!r}>"

    def _verdict(self, write_p: PFormat, decimals: int = 2, table: StudyTable | None = None) -> str:
        """The result in a paragraph. A `table` lends its ratios, where the primary one has none."""
        caveat = "exploratory, and not adjusted for the number of analyses."
        if self.primary_ is None:
            ratios = table.ratio_sentences(decimals, with_p=True) if table else []
            return " ".join([f"No analysis was named as primary, so all are {caveat}", *ratios])
        entry = self._entries[0]
        finding, rows, pairs = entry.finding, entry.rows, []
        outcome = "it was not run" if finding.failure else "it gives no p-value"
        if finding.rows[0].pair:
            outcome = "its p-values are adjusted for the number of pairs"
            for pair, (place, *_) in by_pair(self._study, rows).items():
                found = rows[place].finding
                result = f"{_estimate(found, decimals)}{found.p_phrase(write_p)}"
                pairs.append(f"For {pair}, {'it was not run' if found.failure else result}.")
                # A one-sided test cannot reject for harm, so the family's sentence would hide it.
                is_named = found.rejected and not found.is_non_inferiority
                if found.alternative != "two-sided" and not is_named:
                    pairs.append(found.direction.after_estimate)
        elif finding.p is not None:
            side = " (two-sided)" if finding.alternative == "two-sided" else ""
            p = write_p.phrase(finding.p, finding.p_name)
            outcome = f"{_estimate(finding, decimals)}{p}{side}, and the {finding.decision}"
        elif finding.effect:
            outcome = f"{_estimate(finding, decimals)}and {outcome}"
        has_effect = any(row.finding.effect for row in rows)
        sentences = [
            f"The primary analysis is {entry.name_for(finding.rows[0])}: {outcome}.",
            *pairs,
            finding.direction.after_estimate,
            *finding.caveats,
            *(table.ratio_sentences(decimals, with_p=False) if table and not has_effect else []),
            f"The other analyses are {caveat}" if self._entries[1:] else "",
        ]
        return " ".join(filter(None, sentences))

    def _two_medians(self) -> list[str]:
        """Explain where `arms_` and the report's study table differ, by their two rules."""
        lines = []
        for arm, *medians in self.arms_.iloc[:, -3:].dropna(how="all").itertuples(name=None):
            ours = np.where(np.isfinite(medians), medians, np.nan)
            sas = quantile(self.kaplan_meier_[arm], 0.5)
            if interval(ours, 2) != interval(sas, 2):
                unit = f" {self._study.unit}" if self._study.unit else ""
                lines.append(
                    f"The median of {arm!r} is {interval(ours, 2)}{unit} as the first time at "
                    "which the curve is a half or less. The report's study table has "
                    f"{interval(sas, 2)}{unit} by SAS's rule, which takes the middle of a step at "
                    "a half, and the last time that the upper limit falls below it."
                )
        return lines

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

    def _printed_groups(self) -> dict[tuple[str, str], list[int]]:
        """The places in `summary` of each printed table's rows, by its pair and its kind."""
        rows, owners = self._rows, [n for n, entry in enumerate(self._entries) for _ in entry.rows]
        groups: dict[tuple[str, str], list[int]] = {}
        for pair, places in by_pair(self._study, rows).items():
            groups |= {(pair, kind): [] for kind in ("tests", "effect sizes", "subgroups")}
            for place in sorted(places, key=lambda at: (owners[at], rows[at].finding.rank)):
                by = method_of(self._entries[owners[place]].analysis).subgroup_columns
                kind = "subgroups" if by else "effect sizes"
                groups[pair, kind if rows[place].is_effect else "tests"].append(place)
        return {key: places for key, places in groups.items() if places}

    def _printout(self) -> Document:
        summary, rows = self.summary, self._rows
        last = ["p", "adjusted p"] if "adjusted p" in summary else ["p"]
        if (summary["alternative"].dropna() != "two-sided").any():
            last.append("alternative")
        # Any terminal can show these names.
        names = [row.finding.statistic_name.replace("χ²", "chi2") for row in rows]
        tests = summary.assign(statistic=names)[["role", "statistic", "test_statistic", *last]]
        effects = summary.assign(level=summary["level"].map(percent, "ignore"))
        effects = effects[["role", "estimate", "lower", "upper", "level", *last]]
        arms = self.arms_.iloc[list(self._study.display.arms) or slice(None)]
        tables = {"arms": arms.astype(object).where(arms != np.inf, "not reached")}
        kinds = {"tests": tests, "effect sizes": effects, "subgroups": effects}
        if self._study.sample.arm is None:
            notes = shared_notes(summary["note"].items())
        else:
            notes = notes_by_name(rows)
        for (pair, kind), places in self._printed_groups().items():
            prefix = f"{pair}: " if pair else ""
            names = [rows[place].label.removeprefix(prefix) for place in places]
            part = kinds[kind].iloc[places].set_axis(pd.Index(names, name="analysis"))
            if self._study.sample.arm is not None:
                tables[f"{pair or 'all arms'}: {kind}"] = part.dropna(axis=1, how="all")
            else:
                tables[kind if kind == "tests" else f"{kind}, treatment against control"] = part
        levels = (level_remark(method_of(entry.analysis)) for entry in self._entries)
        blocks = [
            Facts(self.provenance()["data"]),
            *(Table(caption, table) for caption, table in tables.items() if len(table)),
            Text(self._verdict(format_p)),
            *warning_blocks(self.warnings_),
            *paragraphs(notes),
            *paragraphs([*dict.fromkeys(levels), *self._two_medians()]),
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
            return plot_with_findings(ax, self._study, title, options, None, "efron")
        if self._study.sample.arm is None and primary.finding.p is not None:
            name = primary.name_for(primary.finding)
            title = f"{name} (primary): {primary.finding.p_phrase(format_p)}"
        ties = ties_of(primary.analysis)
        return plot_with_findings(ax, self._study, title, options, primary.finding, ties)

    def plot_hazard_ratio(self, ax: Axes | None = None) -> Axes:
        """Plot the Cox hazard ratio within periods of about equal numbers of events.

        A period whose ratio is not finite is marked as such.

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
        ax = plots.axes(ax, self._study.duration_name, self._study.ratio_label)
        lines = {}
        if (overall := self._cox_ratio) is not None:
            lines["Cox HR, all periods"] = ax.axhline(overall, color=plots.COLOURS[1], ls="--")
        periods = hazard_ratios_by_period(self._study, 1 - self._study.band_level)
        return plots.plot_periods(ax, periods, lines)

    def plot_process(self, ax: Axes | None = None) -> Axes:
        """Plot the unadjusted running log-rank score against null draws, from seed 0.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> ax = compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"]).plot_process()
        """
        return plot_score_process(ax, self._study.without_covariates(), 0, "")

    def _report(self, heading: Heading, decimals: int) -> list[Block]:
        study, provenance = self._study, self.provenance()
        test = self._primary.analysis if self._primary else None
        if test is None or not is_test_of_a_pair(pair_test(test)):
            test = next(filter(_is_logrank, self.analyses_.values()), None)
        table, unadjusted = report_table(study, self._milestones, test)
        if isinstance(table, StudyTable):
            verdict = [self._verdict(report_p, decimals, table), *unadjusted]
            described = table.table_and_figure(heading.cumulative)
            described[1:1] = (Text(line, "note") for line in unadjusted)
        else:
            verdict, described = [self._verdict(report_p, decimals)], [table]
        blocks = [
            opening_facts(study, provenance["data"], heading),
            Text("Result", "heading"),
            Text(" ".join(verdict)),
            *warning_blocks(self.warnings_),
            *described,
            *(Text(line, "note") for line in self._two_medians() + self._two_ratios(test)),
            *analysis_blocks(study, self._entries, decimals),
        ]
        if study.sample.arm is None:
            blocks += over_time_blocks(self.plot_hazard_ratio, self.plot_process, study)
        return blocks + closing_blocks(self.analyses_.values(), provenance)


def _estimate(found: Finding, decimals: int) -> str:
    """The opening of a clause that gives any effect; empty without one."""
    if found.effect is None:
        return ""
    name = found.around_name[1].strip() or "hazard ratio"
    return f"the {name} is {found.effect_phrase(decimals)}, "


def _is_logrank(analysis: Analysis) -> bool:
    method = method_of(pair_test(analysis))
    return method.kind is Feature.LOGRANK and tuple(weightings_of(method)) == LOGRANK


def _median_with_limits(curve: "KaplanMeierFitter") -> list[float]:
    """The first times at which the curve and its band are at most a half; at 0 it has no band."""
    median, band = curve.median_survival_time_, curve.confidence_interval_
    band = band[curve.survival_function_.iloc[:, 0] > 0]
    lower, upper = (band.index[end <= 0.5].to_numpy().min(initial=np.inf) for end in band.values.T)
    return [median, lower if lower <= median else np.nan, upper]
