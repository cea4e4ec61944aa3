"""Running each analysis of a comparison, and listing its findings as rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..core.analysis import Analysis, doubts_of, finding_of, fitted_to, method_of
from ..core.finding import Finding
from ..core.method import NO_DIFFERENCE, features_on
from ..core.support import Feature, is_supported, refusal
from ..estimation.ordinary_cox import OrdinaryCox
from ..estimation.weighted_cox import WeightedCoxHR
from ..inference.weighted_scores import ScoreMethod
from ..multiarm.contrasts import Contrasts, pairs_of, shown_pairs
from ..multiarm.multi_arm import MultiArmTest
from ..tables.study import Study
from ..weightings import label_weightings

_SHOWN_BY_PAIR = Feature.COX | Feature.MARGIN | Feature.RATIO_SCALE
_COLUMNS = [
    *("role", "estimate", "lower", "upper", "level"),
    *("test_statistic", "p", "alternative", "note"),
]


class SummaryRow(NamedTuple):
    """A finding in the table of all analyses."""

    label: str
    finding: Finding
    role: str
    note: str
    is_effect: bool  # it belongs with the effect sizes, and not with the tests
    pair_prefix: str
    name: str  # for a reader, without the pair

    @property
    def pair(self) -> str:
        """Such as "b vs a", where there are several."""
        return self.finding.pair or self.pair_prefix.removesuffix(": ")


@dataclass
class Entry:
    """One analysis: fitted, or with the reason why not."""

    name: str
    analysis: Analysis
    is_primary: bool
    failure: str | None = None
    is_unadjusted: bool = False
    pair_prefix: str = ""  # the opening of its name, if it is of two arms out of several
    doubts: Sequence[str] = ()  # about an exploratory decision, which needs only a note
    unit: str = ""  # of the times

    def run(self, study: Study, unadjusted: Study) -> "Entry":
        """Fit, without the covariates if only they stand in the way."""
        if study.covariate_names and not is_supported(features_on(study, method_of(self.analysis))):
            study, self.is_unadjusted = unadjusted, True
        self.unit = study.unit or ""
        try:
            self.analysis = fitted_to(study, self.analysis, decides=self.is_primary)
            self.doubts = () if self.is_primary else doubts_of(self.analysis)
            finding_of(self.analysis)
        except ValueError as error:
            self.failure = str(error).replace(repr(self.analysis), method_of(self.analysis).title)
        return self

    @property
    def finding(self) -> Finding:
        """What it concluded, or that it was not run."""
        if not self.failure:
            return finding_of(self.analysis)
        return Finding(
            label=self.name,
            control=None,
            treatment=None,
            alpha=self.analysis.alpha,
            failure=self.failure,
        )

    def name_for(self, finding: Finding) -> str:
        """What a reader calls one of its findings. A name that the user gave stays."""
        name, method = self.name.removeprefix(self.pair_prefix), method_of(self.analysis)
        if name != method.label:
            return name
        return method.title_in(self.unit) if self.failure else finding.label

    @property
    def title(self) -> str:
        """What a reader calls it, with any pair."""
        return self.pair_prefix + self.name_for(self.finding)

    @property
    def rows(self) -> list[SummaryRow]:
        """Its rows of the table."""
        return [self._row(finding, place) for place, finding in enumerate(self.finding.rows)]

    def _row(self, finding: Finding, place: int) -> SummaryRow:
        prefix = f"{finding.pair}: " if finding.pair else ""
        label = prefix + self.name.join(finding.around_name)
        name = finding.title or self.name_for(finding).join(finding.around_name)
        if finding.title:
            label = self.pair_prefix + finding.title
        leads = place == 0 or bool(finding.pair)
        role = "primary" if self.is_primary and leads else "exploratory"
        if finding.subject != "effect":
            role = "diagnostic"
        notes = [*finding.notes, *finding.caveats]
        if leads and finding.p is not None and finding.null_hypothesis != NO_DIFFERENCE:
            notes.insert(0, f"The p-value tests against {finding.null_hypothesis}.")
        if place == 0:
            notes += self.doubts
        if finding.pair:
            notes += self.finding.caveats
        if finding.failure:
            notes = [f"Not run: {finding.failure}"]
        if self.is_unadjusted and not self.failure:
            notes.append("Not adjusted for covariates.")
        elif finding.adjusted_for and finding.subject == "effect" and not finding.failure:
            notes.append("Adjusted for covariates.")
        is_effect = bool(finding.effect or (self.failure and method_of(self.analysis).gives_effect))
        return SummaryRow(label, finding, role, " ".join(notes), is_effect, self.pair_prefix, name)

    def specification(self) -> str:
        """The constructor call with every setting, and the seed if one was used."""
        analysis, method = self.analysis, method_of(self.analysis)
        if isinstance(analysis, OrdinaryCox):
            analysis = WeightedCoxHR("logrank", **analysis.get_params())
        settings = analysis.get_params()
        if hasattr(analysis, "seed_"):
            settings["rng"] = analysis.seed_
        listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        call = f"{type(analysis).__name__}({listed})"
        if isinstance(method, ScoreMethod):
            return f"{call}, with weights {', '.join(label_weightings(method.weightings))}"
        return call


def entries_of_several_arms(
    study: Study, chosen: dict[str, Analysis], primary: str | None, contrasts: Contrasts
) -> list[Entry]:
    """Run each analysis over the pairs: adjusted for their number if it can be, or else singly."""
    entries, unadjusted = [], study.without_covariates()
    for name, analysis in chosen.items():
        method = method_of(analysis)
        reason = refusal(method.features | Feature.ARMS, analysis)
        # An exploratory estimator keeps all its rows, such as each pair's PH check.
        is_by_pair = name != primary and method.features & _SHOWN_BY_PAIR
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
            entry = Entry(f"{label}: {name}", analysis, False, pair_prefix=f"{label}: ")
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
    columns = [*_COLUMNS, "adjusted p"] if any(row.finding.pair for row in rows) else _COLUMNS
    return pd.DataFrame(cells, pd.Index([row.label for row in rows], name="analysis"), columns)
