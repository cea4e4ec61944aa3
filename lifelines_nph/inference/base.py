"""What every hypothesis test has in common."""

import numpy as np
import pandas as pd

from ..core.analysis import Analysis
from ..core.finding import Finding
from ..core.sentences import decision_phrase
from ..distributions.p_values import PValue
from ..samples.risk_table import RiskTable
from ..tables.study import Study
from ..utils.aliases import Alternative
from ..utils.exceptions import NoInformationError


class HypothesisTest(Analysis):
    """An analysis with one statistic, one p-value and one decision."""

    alternative: Alternative
    test_statistic: float
    p_value: float
    p_error_: float
    rejected_: bool

    def _keep(self, statistic: float, p: PValue, index: int = 0) -> None:
        self.test_statistic = float(statistic)
        self.p_value, self.p_error_ = float(p.p[index]), float(p.error[index])
        self.rejected_ = bool(self.p_value <= self.alpha)
        self._bits = float(p.bits[index])

    def _conclude(self) -> Finding:
        return self._found(statistic=self.test_statistic, p=self.p_value, rejected=self.rejected_)

    @property
    def summary(self) -> pd.DataFrame:
        """One row with lifelines' columns ``test_statistic``, ``p`` and ``-log2(p)``."""
        row = {"test_statistic": self.test_statistic, "p": self.p_value, "-log2(p)": self._bits}
        return pd.DataFrame(row, index=[self._method.label])

    def _facts(self) -> dict[str, str]:
        if self.alternative == "two-sided":
            return {"alternative": self.alternative}
        sought = self._study.outcome.on(self.alternative)
        return {"alternative": f"{sought} with {self._study.treatment_name}"}

    def _remarks(self) -> list[str]:
        return [f"The {decision_phrase(self._finding)}.", *super()._remarks()]


def require_comparison(table: RiskTable) -> None:
    """Refuse data in which no event could have gone to either arm."""
    if not any(block.variance.any() for block in table.blocks()):
        raise NoInformationError(
            "There is nothing to compare: no event happens while both arms are at risk and "
            "someone is left without one."
        )


def event_counts(study: Study) -> pd.DataFrame:
    """Each of two arms' events, and those that its share of the patients at risk would give."""
    table = study.sample.table
    observed = np.array([table.arm(treated)[1].sum() for treated in (False, True)], dtype=float)
    expected = observed + table.excess.sum() * np.array([1, -1])
    index = pd.Index(study.labels, name="arm", tupleize_cols=False)
    return pd.DataFrame({"observed": observed, "expected": expected}, index)
