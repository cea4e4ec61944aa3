"""Running each analysis, and reducing it to rows of the tidy table."""

from dataclasses import dataclass, field

import pandas as pd

from ..analysis import Analysis
from ..data.study import Study
from ..interfaces import SummaryRow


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
        if study.covariate_names and not self.analysis.capabilities.covariates:
            study, self.is_unadjusted = unadjusted, True
        try:
            self.rows = self.analysis.fit_study(study).table_rows(self.name)
        except ValueError as error:
            self.failure = str(error)
            self.rows = {self.name: {"note": f"Not run: {error}"}}
        for place, row in enumerate(self.rows.values()):
            row.setdefault("role", "primary" if self.is_primary and not place else "exploratory")
            if "p" in row:
                row["alternative"] = getattr(self.analysis, "alternative", "two-sided")
            notes = [
                row.get("note"),
                "Not adjusted for covariates." * (self.is_unadjusted and not self.failure),
            ]
            row["note"] = " ".join(filter(None, notes))


def tidy_table(findings: list[Finding]) -> pd.DataFrame:
    """A row for each test and each effect size."""
    labels = pd.Index([label for finding in findings for label in finding.rows], name="analysis")
    rows = [row for finding in findings for row in finding.rows.values()]
    return pd.DataFrame(rows, labels, list(SummaryRow.__annotations__))
