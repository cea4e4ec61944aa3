"""Running each analysis of a comparison, and listing its findings as rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..core.analysis import (
    Analysis,
    as_written,
    decision_cautions_of,
    finding_of,
    fitted_to,
    method_of,
    rows_of,
)
from ..core.finding import Finding
from ..core.method import NO_DIFFERENCE, features_in
from ..core.row import Row
from ..core.support import Feature, is_supported, refusal
from ..estimation.related_ratios import related_rows
from ..estimation.weighted_cox import WeightedCoxHR
from ..multiarm.contrasts import Contrasts, pairs_of, shown_pairs
from ..multiarm.multi_arm import MultiArmTest
from ..tables.study import Study
from ..utils.cautions import Caution, caution_in, for_readers
from ..utils.exceptions import NoInformationError
from ..utils.stored import Stored
from ..utils.time_words import TimeWords
from ..weightings import label_weightings

_COLUMNS = [
    *("role", "estimate", "lower", "upper", "level"),
    *("test_statistic", "p", "alternative", "note"),
]


class SummaryRow(NamedTuple):
    """A finding in the table of all analyses."""

    label: str
    finding: Finding
    role: str
    notes: Sequence[str]
    is_effect: bool  # it belongs with the effect sizes, and not with the tests
    pair: str  # such as "b vs a", where there are several
    name: str  # for a reader, without the pair
    rank: int  # among its analysis's rows, as a reader sees them
    adjusted: str = ""  # "yes" or "no", where there are covariates

    @property
    def note(self) -> str:
        """Its notes, with the remedies that are for the programmer."""
        return " ".join(self.notes)

    @property
    def readers_note(self) -> str:
        """The same for a report."""
        return " ".join(map(for_readers, self.notes))


@dataclass
class Entry(Stored):
    """One analysis: fitted, or with the reason why not."""

    name: str
    analysis: Analysis
    is_primary: bool
    failure: Caution | None = None
    is_unadjusted: bool = False
    pair: str = ""  # which opens its name, if it is of two arms out of several
    decision_cautions: Sequence[Caution] = ()  # which are only noted, as it is exploratory
    unit: str = ""  # of the times
    related: Sequence[Row] = ()  # the ratios beside a Fine-Gray ratio that is not finite
    standing: str = ""  # the role of a primary analysis that a trial's looks have decided

    def run(self, study: Study, unadjusted: Study) -> "Entry":
        """Fit, without the covariates if only they stand in the way."""
        if study.covariate_names and not is_supported(method_of(self.analysis), features_in(study)):
            study, self.is_unadjusted = unadjusted, True
        self.unit = study.unit or ""
        try:
            self.analysis = fitted_to(
                study, self.analysis, decides=self.is_primary and not self.standing
            )
            self.decision_cautions = () if self.is_primary else decision_cautions_of(self.analysis)
            rows_of(self.analysis)
        except ValueError as error:
            self.failure = caution_in(error)
            if isinstance(error, NoInformationError) and isinstance(self.analysis, WeightedCoxHR):
                self.related = related_rows(study, method_of(self.analysis), self.analysis.ties)
        return self

    @property
    def finding(self) -> Finding:
        """What it concluded, or that it was not run."""
        if not self.failure:
            return finding_of(self.analysis)
        method, time = method_of(self.analysis), TimeWords(self.unit)
        return Finding.of(method, "", "", time, failure=self.failure)

    @property
    def role(self) -> str:
        """That of a primary analysis."""
        return self.standing or "primary"

    @property
    def title(self) -> str:
        """What a reader calls it, without any pair. A name that the user gave stays."""
        name = self.name.removeprefix(self._prefix)
        return self.finding.label if name == method_of(self.analysis).label else name

    @property
    def _prefix(self) -> str:
        return f"{self.pair}: " if self.pair else ""

    @property
    def own_rows(self) -> Sequence[Row]:
        """The rows that the analysis asks for."""
        return [Row(self.finding), *self.related] if self.failure else rows_of(self.analysis)

    @property
    def rows(self) -> list[SummaryRow]:
        """Its rows of the table."""
        return [self._row(row, place) for place, row in enumerate(self.own_rows)]

    def _row(self, row: Row, place: int) -> SummaryRow:
        found, leads = row.finding, place == 0 or bool(row.pair)
        label = (f"{row.pair}: " if row.pair else "") + self.name.join(row.around_name)
        role = self.role if self.is_primary and leads else "exploratory"
        notes = [*found.notes]
        if leads and found.p is not None and found.null_hypothesis != NO_DIFFERENCE:
            notes.insert(0, f"The p-value tests against {found.null_hypothesis}.")
        if place == 0:
            notes += self.decision_cautions
        if row.pair:
            notes += self.finding.notes
        if found.failure:
            notes = [found.failure.explaining("Not run:")]
        adjusted = ""
        if self.is_unadjusted and not found.failure:
            adjusted, notes = "no", [*notes, "Not adjusted for covariates."]
        elif found.adjusted_for and not found.failure:
            adjusted = "yes"
            notes += ["Adjusted for covariates."] * (found.subject == "effect")
        return SummaryRow(
            label=self._prefix + row.title if row.title else label,
            finding=found,
            role=role if found.subject == "effect" else "diagnostic",
            notes=notes,
            is_effect=bool(found.effect) or (bool(found.failure) and self._estimates(found)),
            pair=row.pair or self.pair,
            name=row.title or self.title.join(row.around_name),
            rank=row.rank,
            adjusted=adjusted,
        )

    def _estimates(self, found: Finding) -> bool:
        """Whether a row that was not run would have had an effect size."""
        return found.subject == "effect" and bool(method_of(self.analysis).estimand)

    def specification(self) -> str:
        """The constructor call with every setting, and the seed if one was used."""
        analysis, weightings = as_written(self.analysis), method_of(self.analysis).weightings
        settings = analysis.get_params()
        if hasattr(analysis, "seed_"):
            settings["rng"] = analysis.seed_
        listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        call = f"{type(analysis).__name__}({listed})"
        labels = ", ".join(label_weightings(weightings))
        return f"{call}, with weights {labels}" if labels else call


def entries_of_several_arms(
    study: Study, chosen: dict[str, Analysis], primary: str | None, contrasts: Contrasts
) -> list[Entry]:
    """Run each analysis over the pairs: adjusted for their number if it can be, or else singly."""
    entries, unadjusted = [], study.without_covariates()
    for name, analysis in chosen.items():
        method = method_of(analysis)
        reason = refusal(method, Feature.ARMS)
        # An exploratory estimator keeps all its rows, such as each pair's PH check.
        is_by_pair = name != primary and (method.margin is not None or method.tests_a_ratio)
        if method.arms != "two" or not (reason or is_by_pair):
            whole = MultiArmTest(analysis, contrasts) if method.arms == "two" else analysis
            entries.append(Entry(name, whole, name == primary).run(study, unadjusted))
            continue
        if name == primary:
            raise ValueError(
                f"The primary analysis, {name!r}, cannot be adjusted for the number of pairs. "
                f"{reason}"
            )
        for label, places in pairs_of(study, contrasts).items():
            pair = study.pair(*places)[0]
            entry = Entry(f"{label}: {name}", analysis, False, pair=label)
            entries.append(entry.run(pair, pair.without_covariates()))
    return entries


def by_pair(study: Study, rows: Sequence[SummaryRow]) -> dict[str, list[int]]:
    """The places of each pair's rows, in the order shown; last, under "", those of no one pair."""
    groups: dict[str, list[int]] = {pair: [] for pair in [*shown_pairs(study), ""]}
    for place, row in enumerate(rows):
        groups.setdefault(row.pair, []).append(place)
    return {pair: places for pair, places in groups.items() if places}


def tidy_table(rows: Sequence[SummaryRow]) -> pd.DataFrame:
    """A row for each test and each effect size."""
    cells = []
    for row in rows:
        found, cell = row.finding, dict[str, object](role=row.role, note=row.note)
        if found.effect:
            cell |= zip(_COLUMNS[1:5], (*found.effect.values, found.effect.level), strict=True)
        if found.p is not None:
            cell.update(test_statistic=found.statistic, p=found.p, alternative=found.alternative)
        if found.adjusted_p is not None:
            cell["adjusted p"] = found.adjusted_p
        cells.append(cell)
    columns = (
        [*_COLUMNS, "adjusted p"]
        if any(row.finding.adjusted_p is not None for row in rows)
        else _COLUMNS
    )
    table = pd.DataFrame(cells, pd.Index([row.label for row in rows], name="analysis"), columns)
    if any(row.adjusted for row in rows):
        table["adjusted"] = [row.adjusted for row in rows]
    return table
