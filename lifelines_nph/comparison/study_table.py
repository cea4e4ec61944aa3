"""`study_table`: the standard table of a time-to-event endpoint."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Unpack, get_args

import numpy as np
import pandas as pd

from ..core.analysis import (
    Analysis,
    decision_cautions_of,
    finding_of,
    fitted_to,
    method_for,
    method_of,
    pair_test,
    require_analysis,
    seeded,
)
from ..core.competing import censoring_cautions
from ..core.finding import Finding
from ..core.method import NO_DIFFERENCE, Method, features_in
from ..core.plottable import plot_with_findings
from ..core.sentences import p_name, p_phrase, sided_p_name, with_veto
from ..core.support import Feature, is_supported, require_supported
from ..cox.ratios import pairs_with_control, ties_of
from ..inference.weighted_logrank import WeightedLogrankTest
from ..multiarm.contrasts import pairs_of
from ..multiarm.multi_arm import MultiArmTest
from ..reporting.curve_options import CurveOptions, report_options
from ..reporting.document import (
    APPENDIX,
    Block,
    Document,
    Facts,
    Illustration,
    Table,
    Text,
    paragraphs,
    warning_blocks,
)
from ..reporting.reportable import ReportOptions
from ..reporting.text import interval, interval_phrase, number, percent, report_p
from ..reporting.versions import software_versions
from ..samples.arrays import Array
from ..tables.options import FitOptions, shows_fit_options
from ..tables.row_account import HOW_READ
from ..tables.study import Study
from ..tables.validation import check_study
from ..utils.aliases import Axes, Column, Label, Ties, TimeScale
from ..utils.cautions import Caution, caution_in, for_readers
from ..utils.exceptions import NoInformationError, warn
from ..utils.settings import check_choice, check_count, check_level, check_positive, distinct_times
from .report_heading import StudyReportable, opening_facts
from .study_rows import (
    COUNTS,
    MEAN,
    SHARES,
    arm_rows,
    mean_rows,
    method_notes,
    ratio_name,
    ratio_rows,
    reason_cautions,
    reason_rows,
    row_names,
    times_shown,
)

_RMST = (
    " The restricted mean survival time (RMST) is the area under the arm's curve up to that time."
)
_TIME_LOST = " The time lost is the area under the arm's cumulative incidence up to that time."


class StudyTable(StudyReportable):
    """What `study_table` returns.

    Attributes
    ----------
    table : DataFrame
        The cells as text, with a column for each arm.
    summary : DataFrame
        ``estimate``, ``lower`` and ``upper`` by arm and quantity: ``patients``, ``events``,
        ``censored``, ``25%``, ``median``, ``75%``, ``follow-up``, rates such as ``rate at 6`` (as
        proportions), and against control ``hazard ratio``, ``p`` and with several arms
        ``adjusted p``. `tau` adds the ``restricted mean``, and `reason_col` counts such as
        ``events: Death``. What is not estimable is NaN, and NE in `table`. With `competing`, the
        percentiles and rates give way to ``competing events``, ``incidence at 6`` and
        ``competing incidence at 6``, and the hazard ratio to rows such as ``Fine-Gray HR, event``.
    footnotes : list of str
        The methods.
    warnings_ : list of str
        The warnings that `study_table` gave.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> result = study_table(load_gbsg2(), "time", "cens", "horTh")
    >>> result.summary.loc[("no", "median")].tolist()
    [1528.0, 1280.0, 1814.0]
    """

    _transient = ("_findings",)
    _tau: float | None = None
    _tested: Study | None = None  # the same in another unit, if the test's times are in that

    def __init__(
        self,
        study: Study,
        times: Sequence[float],
        test: Analysis,
        decimals: int = 1,
        ties: Ties = "efron",
        *,
        tau: float | None = None,
        tested: Study | None = None,
    ) -> None:
        self._tau, self._tested = tau, tested
        # A report's test may be a whole family, whose adjustment the table must then share.
        self._family = test if method_of(test).arms != "two" else None
        self._test = pair_test(test)
        self._study, self._times, self._ties = study, times_shown(study, times), ties
        self._decimals, self._versions = decimals, software_versions()
        self.warnings_, means = [*study.cautions, *reason_cautions(study)], mean_rows(study, tau)
        rows = {
            label: arm_rows(study, label, arm, self._times) | reason_rows(study, arm) | means[label]
            for label, arm in study.arms.items()
        }
        for found, pair in zip(self._findings, pairs_with_control(study).values(), strict=True):
            label = pair.treatment
            rows[label] |= ratio_rows(pair, ties)
            rows[label]["p"] = [found.p, np.nan, np.nan]
            if found.adjusted_p is not None:
                rows[label]["adjusted p"] = [found.adjusted_p, np.nan, np.nan]
            cautions = dict.fromkeys([*found.cautions, *censoring_cautions(pair)])
            self.warnings_ += [caution.about(self._subject(found)) for caution in cautions]
        self.warnings_ += self._family_cautions
        frames = {
            label: pd.DataFrame(row, ["estimate", "lower", "upper"], dtype=float).T
            for label, row in rows.items()
        }
        arms = pd.Index(list(frames), dtype=object, tupleize_cols=False)
        self.summary = pd.concat(frames.values(), keys=arms, names=["arm", "quantity"])
        self.table = self._text(frames).set_axis(arms, axis=1)
        self.footnotes = self._footnotes()

    @property
    def _method(self) -> Method:
        return method_for(self._test, self._study.has_competing)

    def _subject(self, found: Finding) -> str:
        """The arm that a sentence on its test must name, if there are several."""
        return found.treatment if len(self._study.labels) > 2 else ""

    @cached_property
    def _findings(self) -> list[Finding]:
        """The test of each arm against control."""
        study, method = self._tested or self._study, self._method
        adjusted: dict[str, float] = {}
        self._family_cautions: list[Caution] = []
        if len(study.labels) > 2 and is_supported(method, features_in(study) | Feature.ARMS):
            adjusted = dict.fromkeys(pairs_of(study, "control"), np.nan)
            with contextlib.suppress(NoInformationError):
                family = fitted_to(study, self._family or MultiArmTest(self._test), False)
                adjusted = family.summary["adjusted p"].to_dict()
                self._family_cautions = [*map(Caution, finding_of(family).notes)]
                self._family_cautions += decision_cautions_of(family)
        findings = []
        pairs = pairs_with_control(study).values()
        for name, pair in zip(pairs_of(study, "control"), pairs, strict=True):
            try:
                found = finding_of(fitted_to(replace(pair, cautions=[]), self._test, not adjusted))
            except NoInformationError as error:
                why = [caution_in(error).explaining(f"{method.title} is not estimable.")]
                arms = pair.control_name, pair.treatment_name
                found = Finding.of(method, *arms, study.time, p=np.nan, cautions=why)
                found = replace(found, adjusted_for=study.covariate_names)
            if name in adjusted:
                found = found.adjusted_to(adjusted[name])
            findings.append(found)
        return findings

    def _test_notes(self) -> list[str]:
        notes = []
        for found in self._findings:
            if found.null_hypothesis != NO_DIFFERENCE:
                notes.append(f"The p-value tests against {found.null_hypothesis}.")
            if getattr(self._test, "ties", self._ties) != self._ties:
                notes.append(f"The p-value is by {ties_of(self._test).capitalize()}'s rule.")
            for note in found.notes:
                is_shared = all(note in other.notes for other in self._findings)
                notes.append(caution_in(note).about("" if is_shared else found.treatment))
        return list(dict.fromkeys(map(for_readers, notes)))

    def _row_names(self, test: str, has_units: bool = False) -> dict[str, str]:
        """The heading of each quantity."""
        name = (sided_p_name if has_units else p_name)(self._findings[0])
        return row_names(self._study, self._times, self._tau, f"{test} {name}", has_units)

    def _shown_table(self) -> pd.DataFrame:
        """The table for a reader. `table` keeps the labels and order by which programs index it."""
        known = self._row_names(self._method.label)
        shown = self._row_names(self._findings[0].label, has_units=True)
        table = self.table.iloc[:, list(self._study.display.arms) or slice(None)]
        names = [*map(self._study.arm_name, table.columns)]
        return table.rename(index={known[key]: shown[key] for key in known}).set_axis(names, axis=1)

    def _text(self, frames: dict[Any, pd.DataFrame]) -> pd.DataFrame:
        names = self._row_names(self._method.label)
        tested = dict(zip(self._study.labels[1:], self._findings, strict=True))

        def cell(arm: Label, quantity: str) -> str:
            frame = frames[arm]
            values, n = frame.loc[quantity], frame.loc["patients", "estimate"]
            if quantity.partition(":")[0] in COUNTS:
                count, share = f"{values.iloc[0]:.0f}", number(100 * values.iloc[0] / n, 1)
                return count if quantity == "patients" else f"{count} ({share})"
            if quantity in ("p", "adjusted p"):
                return with_veto(tested[arm], report_p(values.iloc[0]))
            if quantity.startswith(SHARES):
                return interval(100 * values, 1)
            is_time = quantity in ("25%", "median", "75%", MEAN, "follow-up")
            return interval(values, self._decimals if is_time else 2)

        shown = [q for q in names if any(q in frame.index for frame in frames.values())]
        cells = [[cell(arm, q) if q in frames[arm].index else "" for arm in frames] for q in shown]
        return pd.DataFrame(cells, [names[q] for q in shown])

    def _footnotes(self) -> list[str]:
        study, facts = self._study, self._study.facts
        notes = method_notes(study, self._ties)
        if self._tau is not None:
            notes[0] += _TIME_LOST if study.has_competing else _RMST
        if "strata" in facts:
            notes[1] += f" Both are stratified by {study.in_words('strata')}."
        if study.covariate_names:
            notes[1] += f" Both are adjusted for {study.in_words('covariates')}."
        if "adjusted p" in self.summary.index.get_level_values(1):
            family = (self._family or MultiArmTest()).get_params()
            pairs = "all pairs" if family["contrasts"] == "all" else "these comparisons"
            notes[1] += f" Adjusted p-values allow for {pairs}, by the {family['adjust']} method."
        elif len(study.labels) > 2:
            notes[1] += " They are not adjusted for the number of arms."
        notes[1] = " ".join([notes[1], *self._test_notes()])
        if study.sample.entry is not None:
            notes.append(
                "Patients are at risk only after their time of entry, so the estimates are "
                "conditional on reaching each arm's first entry. Only the median follow-up "
                "counts from entry."
            )
        if study.sample.is_robust:
            variances = f"Variances are {facts['variance']}."
            if study.sample.is_weighted:
                variances = f"Estimates are weighted, but the table's counts are not. {variances}"
            notes.append(variances)
        return [*notes, *study.censoring_notes()]

    def plot(self, ax: Axes | None = None, **options: Unpack[CurveOptions]) -> Axes:
        """Plot the curves, with the options of `MaxComboTest.plot_survival`.

        Examples
        --------
        >>> from lifelines.datasets import load_gbsg2
        >>> ax = study_table(load_gbsg2(), "time", "cens", "tgrade").plot(ci_show=False)
        """
        return plot_with_findings(ax, self._study, "", options, self._findings, self._ties)

    def _printout(self) -> Document:
        blocks = [
            Facts({HOW_READ: self._study.facts[HOW_READ]}),
            Table("", self._shown_table()),
            *paragraphs(self.footnotes),
            *warning_blocks(self.warnings_),
        ]
        return Document(f"study_table: {self._study.size_phrase}", blocks)

    def ratio_sentences(self, decimals: int, with_p: bool) -> list[str]:
        """Each arm's hazard ratio as the table has it, for a report's opening."""
        study, sentences = self._study, []
        model = "Fine-Gray" if study.has_competing else "Cox"
        for place in study.display.arms[1:] or range(1, len(study.labels)):
            found = self._findings[place - 1]
            rows = self.summary.index.get_level_values("quantity") == ratio_name(study)
            ratio = interval(self.summary[rows].iloc[place - 1], decimals)
            side = " (two-sided)" * (found.alternative == "two-sided")
            p = f"; {found.label} {p_phrase(found)}{side}" if with_p else ""
            sentences.append(
                f"The {model} hazard ratio of {found.treatment} against {found.control} is "
                f"{interval_phrase(ratio, study.band_level)}{p}."
            )
        return sentences

    def table_and_figure(self, cumulative: bool = False) -> list[Block]:
        """The table and the curves, for a report."""
        n_arms, level = len(self._study.labels), percent(self._study.band_level)
        bands = f" with pointwise {level} bands" if n_arms == 2 else ""
        curves = "One less the Kaplan-Meier estimates" if cumulative else "Kaplan-Meier curves"
        caption = f"{curves}{bands}. Ticks mark censoring."
        if self._study.has_competing:
            caption = (
                f"The cumulative incidence of the event{bands}, and in dotted lines that of the "
                "competing events. Ticks mark censoring. Those at risk have had neither kind."
            )
        draw = partial(self.plot, **report_options(n_arms, cumulative))
        return [
            Table("Time to event", self._shown_table(), self.footnotes),
            Illustration(draw, caption, 4 + 0.17 * n_arms),
        ]

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        software = "Made with " + ", ".join(f"{k} {v}" for k, v in self._versions.items()) + "."
        blocks = [
            opening_facts(self._study, options),
            *warning_blocks(self.warnings_),
            *self.table_and_figure(options.get("cumulative", False)),
            APPENDIX,
            Text(software, "note"),
        ]
        return Document(self._study.contrast, blocks)


@shows_fit_options
def study_table(
    df: pd.DataFrame | Array,
    duration_col: Column | Array,
    event_col: Column = None,
    group_col: Column = None,
    *,
    times: float | Sequence[float] | None = None,
    test: Analysis | None = None,
    time_scale: TimeScale | None = None,
    confidence_level: float | None = None,
    ties: Ties = "efron",
    decimals: int = 1,
    tau: float | None = None,
    reason_col: Column = None,
    **options: Unpack[FitOptions],
) -> StudyTable:
    """The efficacy table of a study report, for two or more arms.

    It gives each arm's patients, events, quartiles, event-free rates and median follow-up, and
    against control the hazard ratio and a test. Strata and covariates apply to those last two
    alone.

    Parameters
    ----------
    df, duration_col, event_col, group_col
        As in `MaxComboTest.fit`.
    times : list of float, optional
        When to give event-free rates, or with `competing` the cumulative incidences. Those are by
        default at a time at which a tenth of each arm is still at risk.
    test : test, optional
        The test of each arm against control; the log-rank test by default.
    time_scale : float or {"days", "weeks", "months", "years"}, optional
        A divisor, or a new unit for times in the table's own (by AVALU or dates, else days).
        `times`, and any time in `test`, are in the new unit.
    confidence_level : float, default 0.95
        The level of all intervals.
    ties : {"efron", "breslow"}, default "efron"
        The Cox model's rule for tied times. SAS's default is Breslow's.
    decimals : int, default 1
        Decimal places for times.
    tau : float, optional
        Also give each arm's RMST up to this time, or with `competing` its time lost.
    reason_col : str, optional
        A column such as ADaM's EVNTDESC, to count each kind of event and reason for censoring.
    **options
        As in `MaxComboTest.fit`.

    Returns
    -------
    StudyTable

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> result = study_table(load_gbsg2(), "time", "cens", "horTh", times=[24], time_scale="months")
    >>> result.table.loc["Median (95% CI)"].tolist()
    ['50.2 (42.1, 59.6)', '66.3 (63.0, NE)']
    """
    expectation = "test must be a test of two arms, such as MaxComboTest()"
    test = WeightedLogrankTest() if test is None else seeded(require_analysis(test, expectation))
    require_supported(method_of(test), Feature.TEST)
    check_level(confidence_level)
    check_choice("ties", ties, get_args(Ties))
    check_count("decimals", decimals, least=0)
    if tau is not None:
        check_positive("tau", tau)
    columns, one_sided = (duration_col, event_col, group_col), method_of(test).is_one_sided
    study = check_study(
        df, columns, options, one_sided=one_sided, arms="with control", reason_col=reason_col
    )
    require_supported(method_of(test), features_in(study) & (Feature.COMPETING | Feature.ENTRY))
    milestones = distinct_times(times)
    study = study.presented(confidence_level, time_scale)
    result = StudyTable(study, milestones, test, decimals, ties, tau=tau)
    warn(*result.warnings_)
    return result
