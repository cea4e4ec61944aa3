"""The projection test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special
from typing_extensions import override

from ..aliases import Alternative, PMethod, Rng
from ..distributions.p_values import PValue, chi_square_tail
from ..distributions.scores import Scores, whitening
from ..distributions.shifted_normal import ball_probability
from ..reporting.page import Page
from ..samples.arrays import Array
from ..samples.risk_table import RiskTable
from ..weightings import Crossing, Weighting, WeightingLike, as_weightings
from .logrank_family import Measure, ScoreTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ProjectionTest(ScoreTest):
    """A chi-square test of several weighted log-rank statistics at once.

    The statistic is ``z' R⁺ z``, with R⁺ the pseudo-inverse of their correlation. It responds to
    any combination of the weightings, in either direction. `plot` draws the weights.

    Parameters
    ----------
    weightings : list of weightings or str, optional
        As in `MaxComboTest`. By default 1, u and 2u - 1, where u = 1 - S.
    alternative : {"two-sided"}, default "two-sided"
        The test has no direction.
    alpha, p_method, n_resamples, rng
        As in `WeightedLogrankTest`.

    Attributes
    ----------
    test_statistic, p_value, rejected_
        The chi-square statistic, its p-value and the decision.
    degrees_of_freedom : int
        The rank of the correlation matrix; 2 for the default weightings.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> test = ProjectionTest().fit(load_rossi(), "week", "arrest", "fin")
    >>> round(test.test_statistic, 3), test.degrees_of_freedom
    (3.869, 2)
    """

    weightings: Sequence[WeightingLike] | str | None
    capabilities = replace(ScoreTest.capabilities, follows_alternative=False)

    def __init__(
        self,
        weightings: Sequence[WeightingLike] | str | None = None,
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: PMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        if self.is_one_sided:
            raise ValueError(
                "The projection test has no direction, so it is two-sided only. "
                "For a one-sided test use MaxComboTest or CrossingTest."
            )
        super()._check_settings()

    @override
    def _read_weightings(self) -> list[Weighting]:
        default = [(0, 0), (0, 1), Crossing(0.5)]
        return as_weightings(default if self.weightings is None else self.weightings)

    def _combine(self, scores: Scores, table: RiskTable) -> Measure:
        statistic, _ = scores.chi_square()
        return Measure(statistic, statistic, scores)

    def _asymptotic_p(self, measure: Measure) -> PValue:
        return chi_square_tail(measure.statistic, whitening(measure.scores.correlation)[1])

    def rejection_chance(self, mean: Array, covariance: Array, correlation: Array) -> float:
        """The chance that the whitened z values fall outside a ball."""
        (whiten,), (rank,) = whitening(correlation[None])
        whiten, limit = whiten[:, -rank:], special.chdtri(rank, self.alpha)
        return 1 - ball_probability(mean @ whiten, whiten.T @ covariance @ whiten, limit)

    def _fit(self) -> None:
        super()._fit()
        self.degrees_of_freedom = int(whitening(self._observed.scores.correlation)[1][0])

    @property
    def components_(self) -> pd.DataFrame:
        """A row for each weighting: ``z``, ``score`` and ``variance``."""
        return self._score_table()

    @property
    @override
    def statistic_name(self) -> str:
        return "χ²"

    def _describe(self, page: Page) -> None:
        super()._describe(page)
        page.facts["degrees of freedom"] = str(self.degrees_of_freedom)
        page.tables["components"] = self.components_

    @override
    def leaning(self) -> str:
        first = int(np.flatnonzero(self._observed.scores.variance[0])[0])
        return f"The test has no direction. {self._direction(first)}"

    def _plot(self, ax: "Axes | None") -> "Axes":
        return self._plot_weights(ax, None, self._headline)
