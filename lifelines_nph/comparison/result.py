"""The result of `compare`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ..analysis import Analysis, interval_columns
from ..cox.against_control import hazard_ratio_lines, ties_of
from ..cox.periods import hazard_ratios_by_period
from ..estimation.ordinary_cox import PH_CHECK
from ..exceptions import NoInformationError
from ..inference.early_harm import reversal_warning
from ..inference.score_process import plot_score_process
from ..reporting import plots
from ..reporting.document import Block, Text, decision_phrase, p_phrase, percent, printed_p
from ..reporting.page import Page
from ..reporting.survival_plot import CurveOptions, plot_study
from ..reporting.versions import software_versions
from ..tables.robust_design import effective_size
from ..tables.study import Study
from .report_sections import analysis_blocks, closing_blocks, over_time_blocks, study_table_blocks
from .reportable import Heading, Reportable, opening_facts
from .summary_rows import Finding, tidy_table

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter
    from matplotlib.axes import Axes


class Comparison(Reportable):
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
        self, study: Study, findings: list[Finding], milestones: Sequence[float] = ()
    ) -> None:
        self._milestones = milestones
        self._study, self._findings = study, findings
        self._source: dict[str, str] = {}
        self._versions = software_versions()
        self.control_, self.treatment_ = study.control, study.treatment
        self.summary = tidy_table(findings)
        self.analyses_: dict[str, Analysis] = {
            f.name: f.analysis for f in findings if not f.failure
        }
        self.primary_ = findings[0].name if findings[0].is_primary else None
        self.warnings_ = [
            *study.cautions,
            *(reversal_warning(study) if study.sample.arm is None else []),
        ]
        self.warnings_ += self._own_warnings()
        self.arms_ = self._arm_table()

    def _own_warnings(self) -> list[str]:
        """Each warning once, with the analyses that gave it."""
        givers: dict[str, list[str]] = {}
        told = " ".join([*self.warnings_, *self.summary["note"]])
        for name, fitted in self.analyses_.items():
            for caution in fitted.warnings_:
                if caution not in told:
                    givers.setdefault(caution, []).append(name)
        first = self._findings[0]
        if first.is_primary and first.failure:
            givers[f"The primary analysis was not run. {first.failure}"] = [first.name]
        elif first.is_primary and first.is_unadjusted:
            givers["The primary analysis cannot adjust for covariates. Use strata."] = [first.name]
        return [f"{', '.join(names)}: {caution}" for caution, names in givers.items()]

    def _arm_table(self) -> pd.DataFrame:
        arms = self._study.arms
        counts = [[arm.patient_counts.sum(), arm.n_events] for arm in arms.values()]
        index = pd.Index(list(arms), name="arm", tupleize_cols=False)
        table = pd.DataFrame(counts, index, ["patients", "events"]).astype(int)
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

    def _verdict(self, phrase: Callable[[float], str] = printed_p) -> str:
        caveat = "exploratory, and not adjusted for the number of analyses."
        if self.primary_ is None:
            return f"No analysis was named as primary, so all are {caveat}"
        row, analysis = self.summary.iloc[0], self._findings[0].analysis
        outcome = "it was not run" if self._findings[0].failure else "it gives no p-value"
        if not np.isnan(row.get("adjusted p", np.nan)):
            outcome = f"its p-values ({row['alternative']}) are adjusted for the number of pairs"
        elif not np.isnan(row["p"]):
            rejected = getattr(analysis, "rejected_", row["p"] <= analysis.alpha)
            decision = decision_phrase(analysis.null_hypothesis, rejected, analysis.alpha)
            outcome = f"{phrase(row['p'])} ({row['alternative']}), and the {decision}"
        fitted = self.analyses_.get(self.primary_)
        sentences = [
            f"The primary analysis is {self.primary_}: {outcome}.",
            fitted.leaning() if fitted else "",
            f"The others are {caveat}",
        ]
        return " ".join(filter(None, sentences))

    def _page(self) -> Page:
        summary = self.summary
        is_effect = np.array([f.is_effect(row) for f in self._findings for row in f.rows.values()])
        effects = summary.assign(level=summary["level"].map(percent, "ignore"))
        sides = ["alternative"] * bool((summary["alternative"].dropna() != "two-sided").any())
        sides = ["adjusted p"] * ("adjusted p" in summary) + sides
        tables = {
            "arms": self.arms_.astype(object).where(self.arms_ != np.inf, "not reached"),
            "tests": summary.assign(statistic=self._statistic_names()).loc[
                ~is_effect, ["role", "statistic", "test_statistic", "p", *sides]
            ],
            "effect sizes, treatment against control": effects.loc[
                is_effect, ["role", "estimate", "lower", "upper", "level", "p", *sides]
            ],
        }
        noted: dict[str, list[str]] = {}
        for label, note in summary["note"][summary["note"] != ""].items():
            noted.setdefault(note, []).append(str(label))
        return Page(
            f"compare: {self._study.size_phrase}",
            self.provenance()["data"],
            {caption: table for caption, table in tables.items() if len(table)},
            [
                self._verdict(),
                *(f"Warning: {caution}" for caution in self.warnings_),
                *(f"{', '.join(labels)}: {note}" for note, labels in noted.items()),
                *dict.fromkeys(text for f in self._findings for text in f.analysis.level_remark()),
            ],
        )

    def _statistic_names(self) -> list[str]:
        """What each row's statistic is, in characters that any terminal has."""
        names = (
            "χ²" if label.endswith(PH_CHECK) else f.analysis.statistic_name
            for f in self._findings
            for label in f.rows
        )
        return [name.replace("χ²", "chi2") for name in names]

    def add_source(self, facts: Mapping[str, str]) -> None:
        """Say where the data came from, ahead of the other facts or in place of one."""
        self._source |= facts

    def provenance(self) -> dict[str, dict[str, str]]:
        """The facts about the data, each analysis's settings, and the software's versions."""
        data = self._source | self._study.facts | self._source
        return {"data": data, "settings": self._settings(), "versions": self._versions}

    def _settings(self) -> dict[str, str]:
        """Each analysis with every setting, defaults and seeds included."""
        return {finding.name: finding.analysis.specification() for finding in self._findings}

    def plot(self, ax: "Axes | None" = None, **options: Unpack[CurveOptions]) -> "Axes":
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
        primary, p, title = self.analyses_.get(self.primary_ or ""), self.summary["p"].iloc[0], ""
        if primary and self._study.sample.arm is None and not np.isnan(p):
            title = f"{self.primary_} (primary): {printed_p(p, primary.p_name)}"
        lines = partial(
            hazard_ratio_lines,
            self._study,
            primary.p_phrases() if primary else {},
            ties=ties_of(primary),
        )
        return plot_study(
            ax, self._study, "" if options.get("show_hazard_ratio") else title, options, lines
        )

    def plot_hazard_ratio(self, ax: "Axes | None" = None) -> "Axes":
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
        overall = [f.rows[f.name]["estimate"] for f in self._findings if PH_CHECK in f.rows]
        ax = plots.axes(ax, self._study.duration_name, self._study.ratio_label)
        lines = {}
        if overall:
            lines["Cox HR, all periods"] = ax.axhline(overall[0], color=plots.COLOURS[1], ls="--")
        return plots.plot_periods(
            ax, hazard_ratios_by_period(self._study, 1 - self._study.band_level), lines
        )

    def plot_process(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the unadjusted running log-rank score against null draws, from seed 0.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> ax = compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"]).plot_process()
        """
        return plot_score_process(ax, self._study.without_covariates(), 0, "")

    def _document(self, heading: Heading, decimals: int) -> list[Block]:
        study = self._study
        tests = (
            f.analysis
            for f in self._findings
            if (f.is_primary or f.name == "Log-rank") and not f.failure and not f.is_unadjusted
        )
        test = next((test for test in tests if test.pair_test()), None)
        cautions = [Text(f"Warning: {caution}", "warning") for caution in self.warnings_]
        provenance = self.provenance()
        return [
            opening_facts(study, provenance["data"], heading),
            Text("Result", "heading"),
            Text(self._verdict(p_phrase)),
            *cautions,
            *study_table_blocks(study, self._milestones, test),
            *analysis_blocks(self._findings, decimals),
            *(
                over_time_blocks(self.plot_hazard_ratio, self.plot_process, study)
                if study.sample.arm is None
                else []
            ),
            *closing_blocks(provenance),
        ]


def _median_with_limits(curve: "KaplanMeierFitter") -> list[float]:
    """The first times at which the curve and its band are at most a half; at 0 it has no band."""
    median, band = curve.median_survival_time_, curve.confidence_interval_
    band = band[curve.survival_function_.iloc[:, 0] > 0]
    lower, upper = (band.index[end <= 0.5].to_numpy().min(initial=np.inf) for end in band.values.T)
    return [median, lower if lower <= median else np.nan, upper]
