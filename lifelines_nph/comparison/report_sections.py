"""The sections of a comparison's report, written for a clinician."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ..core.analysis import Analysis, details_of, method_of
from ..core.configurable import unfitted
from ..core.method import features_in, side_words
from ..core.sentences import effect_cell, p_phrase, with_veto
from ..core.support import is_supported
from ..cox.ratios import hazard_ratios_by_period, ties_of
from ..inference.weighted_logrank import WeightedLogrankTest
from ..multiarm.contrasts import pair_name, shown_pairs
from ..reporting.document import Block, Facts, Illustration, Table, Text
from ..reporting.text import NOT_ESTIMABLE, number, percent, report_p, shared_notes
from ..tables.study import Study
from ..utils.cautions import caution_in
from ..utils.exceptions import NoInformationError
from .entries import Entry, SummaryRow, by_pair
from .study_table import StudyTable

_UNADJUSTED = "The study table, its hazard ratios and its figure are not adjusted for covariates."


class Sections(NamedTuple):
    """A comparison's report up to its methods."""

    head: Facts
    result: Text
    evidence: list[Block]


def report_table(
    study: Study,
    milestones: Sequence[float],
    test: Analysis | None,
    tau: float | None,
    tested: Study | None,
) -> tuple[StudyTable | Text, list[str]]:
    """The study table, by default with the log-rank test, or why there is none; and any note."""
    test, notes = test or WeightedLogrankTest(), []
    if study.covariate_names and not is_supported(method_of(test), features_in(study)):
        study = study.without_covariates()
        notes = [_UNADJUSTED]
    try:
        settings: Any = {"ties": ties_of(test), "tau": tau, "tested": tested}
        return StudyTable(study, milestones, unfitted(test), **settings), notes
    except NoInformationError as error:
        return Text(caution_in(error).explaining("There is no study table."), "note"), []


def notes_by_name(rows: Sequence[SummaryRow]) -> list[str]:
    """The notes of several pairs' rows. A pair is named only if another lacks its note."""
    alike = {row.name: len({r.note for r in rows if r.name == row.name}) == 1 for row in rows}
    named = ((row.name if alike[row.name] else row.label, row.note) for row in rows)
    return shared_notes(dict.fromkeys(named))


def analysis_blocks(study: Study, entries: Sequence[Entry], decimals: int) -> list[Block]:
    """The tables of tests and of effect sizes, and those that an analysis adds."""
    # Subgroups have a table of their own.
    listed = [e for e in entries if not method_of(e.analysis).subgroup_columns]
    rows = [row for entry in listed for row in entry.rows]
    failed = [e.rows[0] for e in entries if e.failure and method_of(e.analysis).subgroup_columns]
    groups = {pair: [rows[at] for at in places] for pair, places in by_pair(study, rows).items()}
    checks, tests, effects = [], [], []
    for pair, members in groups.items():
        checks += [row for row in members if row.finding.subject == "proportional hazards"]
        shown = [row for row in members if row.finding.subject != "proportional hazards"]
        about = f", {pair_name(study, pair)}" if pair else ""
        strata = f", stratified by {study.in_words('strata')}" * ("strata" in study.facts)
        caption = f"Tests of no difference{about}{strata}"
        tests += _table(caption, [row for row in shown if not row.is_effect], decimals)
        caption = f"Effect sizes{about or f', {study.contrast}'}{strata}"
        effects += _table(caption, [row for row in shown if row.is_effect], decimals)
    order = {pair: rank for rank, pair in enumerate(shown_pairs(study))}
    ranked = sorted(entries, key=lambda entry: order.get(entry.pair, -1))
    own = [[] if e.failure else details_of(e.analysis, e.is_primary, decimals) for e in ranked]
    first = own.pop(0) if entries[0].is_primary else []
    return [
        Text("All analyses", "heading"),
        *tests,
        *first,
        *effects,
        *(Text(_proportional_hazards(study, row, decimals)) for row in checks),
        *itertools.chain(*own),
        *map(Text, shared_notes((row.label, row.readers_note) for row in failed)),
    ]


def _cells(row: SummaryRow, decimals: int) -> dict[str, str]:
    found, cells = row.finding, {"Role": row.role.capitalize()}
    if row.adjusted:
        cells["Covariates"] = "Adjusted" if row.adjusted == "yes" else "Not adjusted"
    if found.failure:
        return cells | {"Estimate (CI)" if row.is_effect else "Statistic": NOT_ESTIMABLE}
    if found.effect:
        cells["Estimate (CI)"] = effect_cell(found.effect, decimals)
        cells["Level"] = percent(found.effect.level)
    elif found.statistic is not None:
        cells["Statistic"] = f"{found.statistic_name} = {number(found.statistic, decimals)}"
    p_values = {"p": found.p, "Adjusted p": found.adjusted_p}
    return cells | {
        name: with_veto(found, report_p(p)) for name, p in p_values.items() if p is not None
    }


def _side_notes(rows: Sequence[SummaryRow]) -> list[str]:
    """Which p-values are one-sided, and which two-sided."""
    notes = []
    for row in (row for row in rows if row.finding.p is not None):
        found = row.finding
        side = side_words(found.alternative, outcome=found.outcome)
        notes.append((row.name, f"The p-value is {'one-sided' if found.has_margin else side}."))
    if len(notes) > 1 and {note for _, note in notes} == {"The p-value is two-sided."}:
        return ["The p-values are two-sided."]
    return shared_notes(notes)


def _table(caption: str, rows: Sequence[SummaryRow], decimals: int) -> list[Block]:
    if not rows:
        return []
    units = (row.finding.effect.unit if row.finding.effect else "" for row in rows)
    titles = [f"{r.name}, {unit}" if unit else r.name for r, unit in zip(rows, units, strict=True)]
    index = pd.Index(titles, name="Analysis")
    cells = pd.DataFrame([_cells(row, decimals) for row in rows], index).fillna("")
    order = ["Role", "Covariates", "Statistic", "Estimate (CI)", "Level", "p", "Adjusted p"]
    notes = shared_notes((row.name, row.readers_note) for row in rows)
    return [Table(caption, cells.filter(order), [*_side_notes(rows), *notes])]


def _proportional_hazards(study: Study, row: SummaryRow, decimals: int) -> str:
    check, pair = row.finding, f"{pair_name(study, row.pair)}: " if row.pair else ""
    if check.failure:
        return f"{pair}The check of proportional hazards was not run: {check.failure.fact}"
    reading = (
        "suggests that the ratio changes over time, so a single hazard ratio is only an average"
        if check.rejected
        else "shows no clear trend, though it can miss one"
    )
    return (
        f"{pair}The check of proportional hazards (PH) asks whether the hazard "
        f"ratio stays the same over time; it does not test the treatment. Here it {reading} (χ² = "
        f"{number(cast(float, check.statistic), decimals)}, {p_phrase(check)}, by an approximate "
        "test of the scaled Schoenfeld residuals)."
    )


def over_time_blocks(
    ratios: Callable[[Any], object], score: Callable[[Any], object], study: Study
) -> list[Block]:
    """The figures that show when the effect comes."""
    ratio = "The Fine-Gray hazard ratio" if study.has_competing else "The Cox hazard ratio"
    below = "the incidence rises" if study.has_competing else "events come"
    by_period: Block = Text(f"{ratio} is not estimable in any period, so is not drawn.")
    if np.isfinite(hazard_ratios_by_period(study, 1 - study.band_level)["estimate"]).any():
        by_period = Illustration(
            ratios,
            f"{ratio} within periods of about equal numbers of events, with "
            f"{percent(study.band_level)} intervals. Below 1, {below} more slowly on "
            "treatment.",
            3.2,
        )
    blocks = [Text("The effect over time", "heading"), by_period]
    if study.has_competing:  # Gray's score has no such null draws
        return blocks
    return [
        *blocks,
        Illustration(
            score,
            "Observed minus expected events on treatment, added up over time and without "
            "covariates. It falls while events come more slowly on treatment. The grey lines show "
            "what chance alone gives.",
            3.2,
        ),
    ]


def methods_text(run: Iterable[Analysis]) -> str:
    """How these analyses work, with each sentence once."""
    sentences = dict.fromkeys(text for one in run for text in method_of(one).description)
    return " ".join([*sentences, "Intervals are two-sided."])


def provenance_facts(provenance: dict[str, dict[str, str]]) -> list[Block]:
    """All that is needed to repeat the analysis."""
    captions = {"data": "Data", "settings": "Settings and seeds", "versions": "Software"}
    return [Facts(provenance[key], caption) for key, caption in captions.items()]
