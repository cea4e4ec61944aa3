"""The Rényi supremum test."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.analysis import Analysis
from ..core.finding import Direction, Finding
from ..core.support import RISK_SETS, TWO_ARM_TEST, Feature
from ..distributions.brownian import (
    discrete_shift,
    shift_cautions,
    shifted,
    supremum_quantile,
    supremum_tail,
)
from ..distributions.p_values import PValue, count_sides, opposite, side_of, toward
from ..linear.form import LinearForm
from ..reporting import plots
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..utils.aliases import Alternative, Axes, PMethod, Rng
from ..utils.cautions import Caution
from ..weightings import Weighting, WeightingLike, as_weighting, reads_counts, weigh
from .logrank_family import ScoreTest
from .maxcombo import MaxComboTest
from .rules import Measure, Rule
from .score_process import process_frame
from .weighted_scores import ScoreMethod

_NEARLY_EQUAL = 0.08  # with arms less equal than this, the shift does not improve the level


@dataclass(frozen=True)
class _Supremum(Rule):
    """The largest excursion of the running score, over its final deviation."""

    weighting: Weighting
    is_shifted: bool

    def running_score(self, table: RiskTable) -> Array:
        return np.cumsum(table.across_strata(weigh(self.weighting, table) * table.excess), axis=1)

    def shift(self, table: RiskTable) -> Array:
        if not self.is_shifted:
            return np.zeros(1)
        squares = weigh(self.weighting, table) ** 2
        return discrete_shift(table.across_strata(squares * table.variance))

    def measure(self, form: LinearForm, table: RiskTable) -> Measure:
        furthest = toward(self.running_score(table), self.alternative).max(axis=1, initial=0)
        statistic = divide(furthest, np.sqrt(form.variance[:, 0]), np.nan)
        evidence = shifted(statistic, self.shift(table))
        return Measure(statistic, evidence, form._replace(corrected_z=None))

    def p_value(self, measure: Measure) -> PValue:
        return supremum_tail(measure.evidence, self.sides)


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

    @cached_property
    def _method(self) -> ScoreMethod:
        rule = self._rule
        return ScoreMethod(
            label=f"Renyi {rule.weighting}",
            description=["The Rényi test takes the largest value of the running log-rank score."],
            supports=RISK_SETS | Feature.SWITCHING | TWO_ARM_TEST | Feature.SIMULATION,
            keeps_level=["permutation"],  # its correction does nothing about skewness
            weightings=[rule.weighting],
            rule=rule,
            statistic_name="max |z|" if self.alternative == "two-sided" else "max z, side sought",
            null_distribution="supremum of Brownian motion",
            is_signed=False,
            **self._shared_settings(),
        )

    @property
    def _rule(self) -> _Supremum:
        is_shifted = self.p_method == "corrected"
        return _Supremum(self.alternative, self.alpha, as_weighting(self.weighting), is_shifted)

    def _stand_in(self) -> Analysis | None:
        if reads_counts(self._rule.weighting):
            return super()._stand_in()
        return MaxComboTest(
            [self.weighting, (4, 0)], alternative=self.alternative, alpha=self.alpha
        )

    def _fit(self) -> None:
        super()._fit()
        self.warnings_ += shift_cautions(self._rule.shift(self._study.sample.table)[0])

    def _decision_cautions(self) -> list[Caution]:
        sample = self._study.sample
        share = np.average(sample.treated, weights=sample.patient_counts)
        return super()._decision_cautions() if abs(share - 0.5) < _NEARLY_EQUAL else []

    def _side_found(self) -> int:
        return side_of(self.alternative) or super()._side_found()

    @property
    def process_(self) -> pd.DataFrame:
        """By event time, the running ``score``, and ``z``: that over its final deviation."""
        table = self._study.sample.table
        score = self._rule.running_score(table)[0]
        z = score / np.sqrt(self._observed.form.variance[0, 0])
        return process_frame(table.event_times(), score=score, z=z)

    def _direction(self) -> Direction:
        z = self.process_["z"]
        time = z.abs().idxmax()
        basis = f"the largest swing of the running score, at {self._study.time.point(time)}"
        largest = Direction.of(z[time], basis)
        return largest.beside(side_of(self.alternative) if self.rejected_ else 0)

    def _conclude(self) -> Finding:
        rule = replace(self._rule, alternative=opposite(self.alternative))
        other_side = rule.p_value(rule.measure(self._observed.form, self._study.sample.table))
        return super()._conclude().with_opposite_p(float(other_side.p[0]))

    def _plot(self, ax: Axes | None) -> Axes:
        z = self.process_["z"]
        z = z.iloc[plots.thinned(z.index.to_numpy())]
        if self.p_method == "permutation":
            critical = self._permutation_critical_value()
        else:
            critical = supremum_quantile(self.alpha, count_sides(self.alternative))
            critical -= self._rule.shift(self._study.sample.table)[0]
        signs = {"two-sided": [-1, 1], "longer": [-1], "shorter": [1]}[self.alternative]
        ylabel = f"Standardised excess of events with {self._study.treatment_name}"
        return plots.plot_process(
            ax,
            z.index.to_numpy(),
            z.to_numpy(),
            (self._study.duration_name, ylabel, self._headline),
            bounds=[sign * critical for sign in signs],
        )
