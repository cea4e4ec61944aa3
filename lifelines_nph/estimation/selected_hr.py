"""The hazard ratio of the weighting that a maximum test selects."""

from functools import cached_property

import numpy as np
from typing_extensions import override

from ..aliases import Alternative, Ties
from ..analysis import Analysis
from ..configurable import snapshot
from ..cox.model import CoxModel
from ..distributions.gaussian_maximum import GaussianMaximum
from ..distributions.p_values import PValue
from ..exceptions import NoInformationError
from ..inference.maxcombo import MaxComboTest, MaximumTest
from ..inference.weighted_scores import weighted_scores
from ..interfaces import Outcome
from ..reporting.page import Page
from ..samples.arrays import Array, divide
from ..samples.sample import Sample
from ..weightings import label_weightings, weigh
from .hazard_ratio import HazardRatioEstimator
from .weighted_cox import largest_weight


class SelectedHR(HazardRatioEstimator):
    """The average hazard ratio of a maximum test's selected weighting, allowing for selection.

    The interval takes the maximum's two-sided critical value in place of the normal quantile,
    so it covers the averages of all the weightings at once, and hence the selected one. The
    p-value is adjusted likewise. The estimate itself is not: being the most extreme of several,
    it tends to overstate the effect.

    Parameters
    ----------
    test : MaxComboTest, ZmaxTest or CrossingTest, optional
        Its weightings and alternative make the selection; ``MaxComboTest()`` by default. If it is
        one-sided, only an effect on that side counts as a rejection.
    ties, alpha, confidence_level
        As in `WeightedCoxHR`.

    Attributes
    ----------
    hazard_ratio_ : float
        Treatment over control.
    weighting_ : weighting
        The selected weighting.
    critical_value_ : float
        The number of standard errors on each side of the log hazard ratio.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> from lifelines_nph import ZmaxTest
    >>> ratio = SelectedHR(ZmaxTest()).fit(load_rossi(), "week", "arrest", "fin")
    >>> str(ratio.weighting_), round(ratio.hazard_ratio_, 2), round(ratio.critical_value_, 2)
    ('FH(0,0)', 0.69, 2.13)
    """

    test: MaximumTest | None

    def __init__(
        self,
        test: MaximumTest | None = None,
        *,
        ties: Ties = "efron",
        alpha: float = 0.05,
        confidence_level: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if not isinstance(self._selector, MaximumTest):
            raise ValueError(
                f"test must be a MaxComboTest, ZmaxTest or CrossingTest; got {self.test!r}."
            )

    @cached_property
    def _selector(self) -> MaximumTest:
        return MaxComboTest() if self.test is None else snapshot(self.test)

    @property
    @override
    def is_one_sided(self) -> bool:
        return self._selector.is_one_sided

    @property
    @override
    def label(self) -> str:
        return f"Average HR selected by {self._selector.label}"

    def power_guide(self) -> Analysis | None:
        """The test that selects, at the level of one end of the interval if it is one-sided."""
        return self._selector.unfitted(alpha=self.alpha / (1 + self.is_one_sided)).power_guide()

    def _select(self, sample: Sample) -> tuple[Array, Array, CoxModel]:
        """Each trial's choice, its correlations, and its model: idle if weights are negative."""
        table, weightings = sample.table, self._selector.component_weightings()
        scores = weighted_scores(table, weightings)
        choice = self._selector.select_component(scores.z)
        candidates = np.stack([weigh(weighting, table) for weighting in weightings])
        weights = candidates[choice, np.arange(len(choice))] * (table.events > 0)
        weights *= (weights >= 0).all(axis=1, keepdims=True)
        model = CoxModel(sample, self.ties, divide(weights, largest_weight(weights, table)))
        return choice, scores.correlation_for_maximum, model

    def _model(self) -> CoxModel:
        return self._select(self._study.sample)[2]

    def _fit(self) -> None:
        choice, self._correlation, model = self._select(self._study.sample)
        self.weighting_ = self._selector.component_weightings()[choice[0]]
        if not np.asarray(model.weight).any() and self._study.sample.table.variance.any():
            raise NoInformationError(
                f"The selected weighting, {self.weighting_}, is negative or zero, and so gives no "
                "average hazard ratio. RMST and MilestoneSurvival describe crossing curves."
            )
        self._multiplier = float(
            GaussianMaximum(self._correlation, 2).critical_value(self.interval_alpha)[0]
        )
        self.critical_value_ = self._multiplier
        self._estimate(model)

    @property
    def _direction(self) -> Alternative:
        return self._selector.alternative

    @override
    def level_remark(self) -> list[str]:
        return []  # its p and its interval are both two-sided

    def _wald_p(self, z: Array) -> PValue:
        return GaussianMaximum(self._correlation, 2).tail(np.abs(z))

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        _, correlation, model = self._select(sample)
        maximum = GaussianMaximum(correlation, 2)
        critical = maximum.critical_value(self.alpha)
        multiplier = (
            maximum.critical_value(self.interval_alpha) if self.confidence_level else critical
        )
        outcome = self._wald_outcome(model, multiplier, critical)
        if p_values:
            outcome["p"] = maximum.tail(np.abs(np.nan_to_num(outcome["test_statistic"]))).p
        return outcome

    def _meaning(self) -> str:
        return (
            f"{self._ratio_phrase}, averaged over time with {self.weighting_} weights. "
            "The interval and p allow for selecting them; the estimate does not."
        )

    def _describe(self, page: Page) -> None:
        page.facts["selected from"] = ", ".join(
            label_weightings(self._selector.component_weightings())
        )
        page.facts["weighting"] = str(self.weighting_)
        page.facts["critical value"] = f"{self.critical_value_:.3f} (asymptotic, two-sided)"
        super()._describe(page)
