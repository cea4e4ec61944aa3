"""Running each analysis, and reducing it to rows of the tidy table."""

from dataclasses import dataclass, field

import pandas as pd

from ..analysis import NO_DIFFERENCE, Analysis
from ..interfaces import SummaryRow
from ..multiarm.contrasts import Contrasts, pairs_of
from ..multiarm.pairwise import MultiArmTest
from ..tables.study import Study


@dataclass
class Finding:
    """One analysis: fitted, or with the reason why not."""

    name: str
    analysis: Analysis
    is_primary: bool
    failure: str | None = None
    is_unadjusted: bool = False
    rows: dict[str, SummaryRow] = field(default_factory=dict)

    def run(self, study: Study, unadjusted: Study) -> None:
        """Fit, and fill in `rows`."""
        if study.covariate_names and not self.analysis.can_adjust(study.randomised):
            study, self.is_unadjusted = unadjusted, True
        try:
            self.rows = self.analysis.fit_study(study).table_rows(self.name)
        except ValueError as error:
            self.failure = str(error)
            self.rows = {self.name: {"note": f"Not run: {error}"}}
        for place, row in enumerate(self.rows.values()):
            row.setdefault(
                "role",
                "primary"
                if self.is_primary and (not place or "adjusted p" in row)
                else "exploratory",
            )
            if "p" in row:
                row["alternative"] = self.analysis.p_alternative
            null = self.analysis.null_hypothesis
            notes = [
                f"The p-value tests against {null}."
                * ("p" in row and not place and null != NO_DIFFERENCE),
                row.get("note"),
                "Not adjusted for covariates." * (self.is_unadjusted and not self.failure),
            ]
            row["note"] = " ".join(filter(None, notes))

    def is_effect(self, row: SummaryRow) -> bool:
        """Whether one of its rows belongs with the effect sizes, and not with the tests."""
        return "estimate" in row or bool(self.failure and self.analysis.capabilities.effect_size)


def findings_of_several_arms(
    study: Study, chosen: dict[str, Analysis], primary: str | None, contrasts: Contrasts
) -> list[Finding]:
    """Run each analysis over the pairs: adjusted for their number if it can be, or else singly."""
    findings = []
    for name, analysis in chosen.items():
        if analysis.as_contrast():
            analysis = MultiArmTest(analysis, contrasts)
        if analysis.capabilities.arms != "two":
            findings.append(Finding(name, analysis, name == primary))
            findings[-1].run(study, study.without_covariates())
            continue
        if name == primary:
            raise ValueError(
                f"The primary analysis, {name!r}, cannot be adjusted for the number of pairs. "
                "Use a log-rank or maximum test, or the difference in RMST or a milestone at a "
                "fixed time, without permutation or a margin."
            )
        for label, places in pairs_of(study, contrasts).items():
            pair = study.pair(*places)[0]
            findings.append(Finding(f"{label}: {name}", analysis.unfitted(), False))
            findings[-1].run(pair, pair.without_covariates())
    return findings


def tidy_table(findings: list[Finding]) -> pd.DataFrame:
    """A row for each test and each effect size."""
    labels = pd.Index([label for finding in findings for label in finding.rows], name="analysis")
    rows = [row for finding in findings for row in finding.rows.values()]
    has_pairs = any("adjusted p" in row for row in rows)
    return pd.DataFrame(rows, labels, [*SummaryRow.__annotations__, *["adjusted p"] * has_pairs])
