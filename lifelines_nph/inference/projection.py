"""The projection test."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from ..core.finding import Direction
from ..core.support import FAMILIES, Feature
from ..linear.form import whitening
from ..utils.aliases import Alternative, Axes, PMethod, Rng
from ..weightings import Crossing, WeightingLike, as_weightings
from .logrank_family import ScoreTest
from .rules import ChiSquare
from .weighted_scores import WEIGHTS_OF_NUMBERS, ScoreMethod, logrank_method

_DESCRIPTION = "The projection test joins several weighted log-rank statistics in one χ²."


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
    _also_printed = ("components",)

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
        if self.alternative != "two-sided":
            raise ValueError(
                "The projection test has no direction, so it is two-sided only. "
                "For a one-sided test use MaxComboTest or CrossingTest."
            )
        super()._check_settings()

    @cached_property
    def _method(self) -> ScoreMethod:
        default = [(0, 0), (0, 1), Crossing(0.5)]
        method = logrank_method(
            as_weightings(default if self.weightings is None else self.weightings),
            ChiSquare(self.alternative, self.alpha),
            label="Projection",
            statistic_name="χ²",
            null_distribution="chi squared",
            is_signed=False,
            follows_alternative=False,
            **self._shared_settings(),
        )
        supports = method.supports & ~(FAMILIES | Feature.COUNTS)
        description = [*(method.description if self._has_competing else ()), _DESCRIPTION]
        refusals = {Feature.COMPETING: WEIGHTS_OF_NUMBERS}
        return replace(
            method,
            description=description,
            supports=supports,
            refusals=refusals,
            p_methods=self._p_methods,
        )

    def _fit(self) -> None:
        super()._fit()
        self.degrees_of_freedom = int(whitening(self._observed.form.correlation)[1][0])

    @property
    def components_(self) -> pd.DataFrame:
        """A row for each weighting: ``z``, ``score`` and ``variance``."""
        return self._score_table()

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {"degrees of freedom": str(self.degrees_of_freedom)}

    def _direction(self) -> Direction:
        return Direction(
            "neither",
            f"The test does not say which arm has the {self._method.outcome.on('longer')}.",
        )

    def _plot(self, ax: Axes | None) -> Axes:
        return self._plot_weights(ax, None, self._headline)
