"""What every hypothesis test has in common."""

import numpy as np
import pandas as pd

from ..distributions.p_values import PValue
from ..exceptions import NoInformationError
from ..interfaces import SummaryRow
from ..reporting.document import decision_phrase, printed_p
from ..reporting.page import Page
from ..samples.arrays import Array
from ..samples.risk_table import RiskTable
from ..settings import check_alternative
from .normal_power import NormalPower

FEW_EVENTS = 5


class HypothesisTest(NormalPower):
    """An analysis with one statistic, one p-value and one decision."""

    test_statistic: float
    p_value: float
    p_error_: float
    rejected_: bool

    def _check_settings(self) -> None:
        super()._check_settings()
        check_alternative(self.alternative)

    def _conclude(self, statistic: float, p: PValue, index: int = 0) -> None:
        self.test_statistic = float(statistic)
        self.p_value, self.p_error_ = float(p.p[index]), float(p.error[index])
        self.rejected_ = bool(self.p_value <= self.alpha)
        self._bits = float(p.bits[index])

    @property
    def summary(self) -> pd.DataFrame:
        """One row with lifelines' columns ``test_statistic``, ``p`` and ``-log2(p)``."""
        row = {"test_statistic": self.test_statistic, "p": self.p_value, "-log2(p)": self._bits}
        return pd.DataFrame(row, index=[self.label])

    @property
    def _headline(self) -> str:
        return f"{self.label}: {printed_p(self.p_value, self.p_name)}"

    def _describe(self, page: Page) -> None:
        page.facts["alternative"] = self.alternative
        if self.is_one_sided:
            page.facts["alternative"] += f" time to event on {self.treatment_!r}"
        page.tables[""] = self.summary
        decision = decision_phrase(self.null_hypothesis, self.rejected_, self.alpha)
        page.remarks += [f"The {decision}.", self.leaning()]

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """One row, with the statistic and its p-value."""
        return {name: SummaryRow(test_statistic=self.test_statistic, p=self.p_value)}

    def has_few_events(self, table: RiskTable) -> Array:
        """Whether, in each trial, an arm expects too few events for a normal approximation."""
        events = table.events * (table.variance > 0)
        treated = np.vecdot(events, table.share_treated)
        return np.minimum(treated, events.sum(axis=1) - treated) < FEW_EVENTS

    def _check_enough_events(self) -> None:
        if self.has_few_events(self._study.sample.table)[0]:
            self.warnings_.append(
                f"Too few events for the normal approximation: an arm expects fewer than "
                f"{FEW_EVENTS} while both are at risk. Use a permutation p-value, as in "
                "MaxComboTest(p_method='permutation')."
            )


def require_comparison(table: RiskTable) -> None:
    """Refuse data in which no event could have gone to either arm."""
    if not table.variance.any():
        raise NoInformationError(
            "There is nothing to compare: no event happens while both arms are at risk and "
            "someone is left without one."
        )
