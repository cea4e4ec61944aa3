"""The Rényi supremum test."""

from typing import TYPE_CHECKING, get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import Alternative, PMethod, Rng
from ..analysis import Analysis
from ..distributions.brownian import (
    discrete_shift,
    shift_cautions,
    shifted,
    supremum_quantile,
    supremum_tail,
)
from ..distributions.p_values import PValue, count_sides, side_of, toward
from ..distributions.scores import Scores
from ..interfaces import Capabilities
from ..reporting import plots
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..weightings import Weighting, WeightingLike, as_weighting, reads_counts, weigh
from .logrank_family import Measure, ScoreTest
from .maxcombo import MaxComboTest
from .permutable import unequal_arms_remedy
from .score_process import process_frame
from .weighted_scores import weighted_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_NEARLY_EQUAL = 0.08  # with arms less equal than this, the shift does not improve the level


class RenyiTest(ScoreTest):
    """The largest excursion of a running weighted log-rank score.

    The statistic is that excursion over the final standard deviation, referred to the supremum
    of Brownian motion. It catches an early difference that later cancels. `plot` draws the
    running score with its critical bounds.

    Parameters
    ----------
    weighting, alternative, alpha, p_method, n_resamples, rng
        As in `WeightedLogrankTest`. Here ``p_method="corrected"`` allows for the score being seen
        only at the event times, without which the test is conservative.

    Attributes
    ----------
    test_statistic : float
        The size of the excursion in the direction of `alternative`: 0 or more.
    p_value, rejected_
        The p-value and the decision.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> round(RenyiTest((1, 1)).fit(load_rossi(), "week", "arrest", "fin").p_value, 3)
    0.143
    """

    weighting: WeightingLike
    capabilities = Capabilities(p_methods=get_args(PMethod))

    def __init__(
        self,
        weighting: WeightingLike = "logrank",
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: PMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    @property
    @override
    def label(self) -> str:
        return f"Renyi {self._labels[0]}"

    @override
    def _read_weightings(self) -> list[Weighting]:
        return [as_weighting(self.weighting)]

    def normal_theory(self) -> None:
        """A supremum over time is not normal."""

    def power_guide(self) -> Analysis | None:
        """A maximum of the test's own weighting and an early one."""
        if reads_counts(as_weighting(self.weighting)):
            return None
        weightings: list[WeightingLike] = [self.weighting, (4, 0)]
        return MaxComboTest(weightings, alternative=self.alternative, alpha=self.alpha)

    @property
    @override
    def statistic_name(self) -> str:
        return "max |z|"

    def _running_score(self, table: RiskTable) -> Array:
        steps = weigh(self.component_weightings()[0], table) * table.excess
        return np.cumsum(table.across_strata(steps), axis=1)

    @override
    def normal_scores(self, sample: Sample) -> Scores:
        return weighted_scores(sample.table, self.component_weightings())

    def _shift(self, table: RiskTable) -> Array:
        if self.p_method != "corrected":
            return np.zeros(1)
        weights = weigh(self.component_weightings()[0], table)
        return discrete_shift(table.across_strata(weights**2 * table.variance))

    def _fit(self) -> None:
        super()._fit()
        self.warnings_ += shift_cautions(self._shift(self._study.sample.table)[0])

    def _check_against_corrected(self) -> None:
        sample = self._study.sample
        if abs(np.average(sample.treated, weights=sample.patient_counts) - 0.5) < _NEARLY_EQUAL:
            super()._check_against_corrected()

    def _signed_effect(self) -> float:
        z = self.process_["z"]
        return side_of(self.alternative) or z[z.abs().idxmax()]

    @override
    def unequal_arms_advice(self) -> str:
        # The shift does nothing about skewness.
        return "" if self.p_method == "permutation" else unequal_arms_remedy("permutation")

    def _combine(self, scores: Scores, table: RiskTable) -> Measure:
        furthest = toward(self._running_score(table), self.alternative).max(axis=1, initial=0)
        statistic = divide(furthest, np.sqrt(scores.variance[:, 0]), np.nan)
        return Measure(statistic, shifted(statistic, self._shift(table)), scores)

    def _asymptotic_p(self, measure: Measure) -> PValue:
        return supremum_tail(measure.evidence, count_sides(self.alternative))

    @property
    def process_(self) -> pd.DataFrame:
        """By event time, the running ``score``, and ``z``: that over its final deviation."""
        table = self._study.sample.table
        score = self._running_score(table)[0]
        z = score / np.sqrt(self._observed.scores.variance[0, 0])
        return process_frame(table.event_times(), score=score, z=z)

    @override
    def leaning(self) -> str:
        z = self.process_["z"]
        time = z.abs().idxmax()
        return self._favoured(z[time], f"The largest excursion, at time {time:g},")

    def _plot(self, ax: "Axes | None") -> "Axes":
        z = self.process_["z"]
        z = z.iloc[plots.thinned(z.index.to_numpy())]
        if self.p_method == "permutation":
            critical = self._permutation_critical_value()
        else:
            critical = supremum_quantile(self.alpha, count_sides(self.alternative))
            critical -= self._shift(self._study.sample.table)[0]
        signs = {"two-sided": [-1, 1], "longer": [-1], "shorter": [1]}[self.alternative]
        ylabel = f"Standardised excess of events on {self.treatment_}"
        return plots.plot_process(
            ax,
            z.index.to_numpy(),
            z.to_numpy(),
            (self._study.duration_name, ylabel, self._headline),
            bounds=[sign * critical for sign in signs],
        )
