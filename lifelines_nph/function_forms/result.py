"""lifelines' kind of result, for one of our fitted tests."""

from typing import cast

import pandas as pd
from lifelines.statistics import StatisticalResult

from ..core.analysis import method_of
from ..inference.base import HypothesisTest
from ..reporting.document import Document, Facts
from ..reporting.printing import Columns, Printable, render
from ..utils.aliases import Style


class _Printout(Printable):
    """The fitted test's printout, whose `columns` are those of lifelines' kind of summary."""

    def __init__(self, result: "PrintedByUs") -> None:
        self._result = result

    def _printout(self) -> Document:
        document = self._result.test._printout()  # noqa: SLF001
        if (t_0 := getattr(self._result, "t_0", None)) in (None, -1):
            return document
        heading, *rest = document.blocks
        limit = {"t_0": f"{t_0:g} (later events are censored)"}
        return Document(document.title, [Facts({**cast(Facts, heading).values, **limit}), *rest])

    def _whole_table(self) -> pd.DataFrame:
        return self._result.summary


class PrintedByUs(StatisticalResult):
    """A result that is printed as our others are, so that a small p keeps its digits."""

    test: Printable
    _usual_columns: Columns = None  # of `summary`, to print in place of the test's own tables

    def _shown(self, columns: Columns) -> Columns:
        return self._usual_columns if columns is None else columns

    def print_summary(
        self,
        decimals: int = 2,
        style: Style | None = None,
        columns: Columns = None,
        **facts: object,
    ) -> None:
        """As for the classes."""
        _Printout(self).print_summary(decimals, style, self._shown(columns), **facts)

    def to_ascii(self, decimals: int = 2, columns: Columns = None, **facts: object) -> str:
        """The printout as text."""
        return render(_Printout(self), "ascii", decimals, facts, self._shown(columns))

    def to_html(self, decimals: int = 2, columns: Columns = None, **facts: object) -> str:
        """The printout for a notebook."""
        return render(_Printout(self), "html", decimals, facts, self._shown(columns))

    def to_latex(self, decimals: int = 2, columns: Columns = None, **facts: object) -> str:
        """The printout for LaTeX."""
        return render(_Printout(self), "latex", decimals, facts, self._shown(columns))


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
