"""The sections of a comparison's report, written for a clinician."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..analysis import Analysis
from ..cox.against_control import ties_of
from ..estimation.ordinary_cox import PH_CHECK
from ..exceptions import NoInformationError
from ..inference.weighted_logrank import WeightedLogrankTest
from ..interfaces import SummaryRow
from ..reporting.document import (
    Block,
    Facts,
    Illustration,
    Table,
    Text,
    interval,
    number,
    p_phrase,
    percent,
    report_p,
)
from ..tables.study import Study
from .efficacy_table import StudyTable
from .summary_rows import Finding

_METHODS = (
    "Where they are used, weighted log-rank tests weight each event time by the pooled "
    "Kaplan-Meier estimate just before it, within any strata. A maximum test, such as MaxCombo, "
    "takes the most extreme of several weightings, and its p-value allows for that choice. The "
    "restricted mean survival time (RMST) is the mean time without the event up to a horizon, tau, "
    "and the average hazard is the chance of an event by then over that mean. A log-rank z is "
    "negative when the treatment arm lasts longer; a difference in RMST or in survival is then "
    "positive. Intervals are two-sided. No p-value is adjusted for the number of analyses."
)


def study_table_blocks(
    study: Study, milestones: Sequence[float], test: Analysis | None
) -> list[Block]:
    """The study table, with the given test or else the log-rank test, and the curves."""
    test = test or WeightedLogrankTest()
    try:
        is_adjusted = test.can_adjust(study.randomised) and study.sample.entry is None
        shown = study if is_adjusted or test.capabilities.covariates else study.without_covariates()
        blocks = StudyTable(
            shown, milestones, test.unfitted(), ties=ties_of(test)
        ).table_and_figure()
    except NoInformationError as error:
        return [Text(f"There is no study table. {error}", "note")]
    if shown.covariate_names != study.covariate_names:
        blocks.insert(1, Text("This table and its figure are not adjusted for covariates.", "note"))
    return blocks


def analysis_blocks(findings: Sequence[Finding], decimals: int) -> list[Block]:
    """The tables of tests and of effect sizes, and those that an analysis adds."""
    tests, effects, checks = _Rows(), _Rows(), []
    for finding in findings:
        analysis = finding.analysis
        if analysis.subgroup_columns and not finding.failure:  # it has a table of its own
            continue
        for label, row in finding.rows.items():
            if label.endswith(PH_CHECK):
                pair = label.removesuffix(PH_CHECK)
                checks.append(Text(_proportional_hazards(pair, row, decimals)))
                continue
            cells = _result_cells(row, analysis.statistic_name, decimals)
            (effects if finding.is_effect(row) else tests).add(
                label, row, cells, analysis.null_hazard_ratio != 1
            )
    own = [[] if f.failure else f.analysis.report_blocks(f.is_primary, decimals) for f in findings]
    first = own.pop(0) if findings[0].is_primary else []
    return [
        Text("All analyses", "heading"),
        *tests.table("Tests of no difference"),
        *first,
        *effects.table("Effect sizes, treatment against control"),
        *checks,
        *itertools.chain(*own),
    ]


def _result_cells(row: SummaryRow, statistic: str, decimals: int) -> dict[str, str]:
    cells = {"Role": row["role"].capitalize()}
    if "estimate" in row:
        estimate = interval((row["estimate"], row["lower"], row["upper"]), decimals)
        return cells | {"Estimate (CI)": estimate, "Level": percent(row["level"])}
    if "p" in row:
        value = number(row["test_statistic"], decimals)
        cells["Statistic"] = (
            f"{value} events" if statistic == "events" else f"{statistic} = {value}"
        )
    return cells


@dataclass
class _Rows:
    """The cells of a table, and which rows share each note."""

    cells: dict[str, dict[str, str]] = field(default_factory=dict)
    noted: dict[str, list[str]] = field(default_factory=dict)

    def add(
        self, label: str, row: Mapping[str, Any], cells: dict[str, str], has_margin: bool
    ) -> None:
        self.cells[label] = cells | {
            name: report_p(row[name]) for name in ("p", "adjusted p") if name in row
        }
        if (side := row.get("alternative", "two-sided")) != "two-sided":
            sought = "" if has_margin else f", for a {side} time to event on treatment"
            self.noted.setdefault(f"The p-value is one-sided{sought}.", []).append(label)
        if row.get("note"):
            self.noted.setdefault(row["note"], []).append(label)

    def table(self, caption: str) -> list[Block]:
        if not self.cells:
            return []
        cells = pd.DataFrame(
            list(self.cells.values()), pd.Index(list(self.cells), name="Analysis")
        ).fillna("")
        notes = [f"{', '.join(labels)}: {note}" for note, labels in self.noted.items()]
        return [Table(caption, cells.rename(columns={"adjusted p": "Adjusted p"}), notes)]


def _proportional_hazards(pair: str, row: SummaryRow, decimals: int) -> str:
    if "p" not in row:
        return f"{pair}The check of proportional hazards was n{row['note'][1:]}"
    reading = (
        "suggests that the ratio changes over time, so a single hazard ratio is only an average"
        if row["p"] < 0.05
        else "shows no clear trend, though it can miss one"
    )
    return (
        f"{pair}The PH check asks whether hazards are proportional, that is, whether the hazard "
        f"ratio stays the same over time; it does not test the treatment. Here it {reading} (χ² = "
        f"{number(row['test_statistic'], decimals)}, {p_phrase(row['p'])}, by lifelines' "
        "approximate test of the scaled Schoenfeld residuals)."
    )


def over_time_blocks(
    ratios: Callable[[Any], object], score: Callable[[Any], object], study: Study
) -> list[Block]:
    """The figures that show when the effect comes."""
    return [
        Text("The effect over time", "heading"),
        Illustration(
            ratios,
            "The Cox hazard ratio within periods of about equal numbers of events, with "
            f"{percent(study.band_level)} intervals. Below 1, events come more slowly on "
            "treatment.",
            3.2,
        ),
        Illustration(
            score,
            "Observed minus expected events on treatment, added up over time and without "
            "covariates. It falls while events come more slowly on treatment. The grey lines show "
            "what chance alone gives.",
            3.2,
        ),
    ]


def closing_blocks(provenance: dict[str, dict[str, str]]) -> list[Block]:
    """The methods, and all that is needed to repeat the analysis."""
    captions = {"data": "Data", "settings": "Settings and seeds", "versions": "Software"}
    appendix = (Facts(provenance[key], caption) for key, caption in captions.items())
    return [Text("Methods", "heading"), Text(_METHODS), Text("Appendix", "heading"), *appendix]
