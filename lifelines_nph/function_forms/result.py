"""lifelines' kind of result, for one of our fitted tests."""

import pandas as pd
from lifelines.statistics import StatisticalResult

from ..core.analysis import method_of
from ..inference.base import HypothesisTest
from ..reporting.printing import Printable, render
from ..utils.aliases import Style


class PrintedByUs(StatisticalResult):
    """A result that is printed as our others are, so that a small p keeps its digits."""

    test: Printable

    def print_summary(self, decimals: int = 2, style: Style | None = None, **facts: object) -> None:
        """As for the classes."""
        self.test.print_summary(decimals, style, **facts)

    def to_ascii(self, decimals: int = 2, **facts: object) -> str:
        """The printout as text."""
        return render(self.test, "ascii", decimals, facts)

    def to_html(self, decimals: int = 2, **facts: object) -> str:
        """The printout for a notebook."""
        return render(self.test, "html", decimals, facts)

    def to_latex(self, decimals: int = 2, **facts: object) -> str:
        """The printout for LaTeX."""
        return render(self.test, "latex", decimals, facts)


class FunctionResult(PrintedByUs):
    """The result of one test."""

    test: HypothesisTest

    def __init__(self, test: HypothesisTest, t_0: float) -> None:
        method = method_of(test)
        is_permuted = method.p_method == "permutation"
        super().__init__(
            test.p_value,
            test.test_statistic,
            name=[method.label],
            test_name=method.label,
            t_0=t_0,
            null_distribution="permutation" if is_permuted else method.null_distribution,
        )
        self.test = test
        if hasattr(test, "degrees_of_freedom"):
            self.degrees_of_freedom = test.degrees_of_freedom

    @property
    def summary(self) -> pd.DataFrame:
        """The test's statistic and p."""
        table = HypothesisTest.summary.__get__(self.test)
        return table if self.name else table.reset_index(drop=True)
