"""The hazard ratio of the weighting that a maximum test selects."""

from functools import cached_property
from typing import cast

import numpy as np

from ..core.analysis import Analysis, method_of, require_analysis
from ..core.configurable import snapshot, unfitted
from ..core.support import RISK_SETS, TWO_ARM_TEST, Feature, require_supported
from ..cox.model import CoxModel
from ..distributions.gaussian_maximum import GaussianMaximum
from ..distributions.p_values import PValue
from ..inference.maxcombo import MaxComboTest, MaximumTest
from ..inference.weighted_scores import ScoreMethod
from ..samples.arrays import Array
from ..utils.aliases import Alternative, Ties
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..weightings import label_weightings
from .cox_methods import AVERAGE_RATIO, SelectedCox
from .hazard_ratio import HazardRatioEstimator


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
        if self.test is not None:
            test = require_analysis(self.test, "test must be a test such as MaxComboTest()")
            require_supported(method_of(test), Feature.SELECTION)

    @cached_property
    def _selector(self) -> MaximumTest:
        return MaxComboTest() if self.test is None else snapshot(self.test)

    @cached_property
    def _method(self) -> SelectedCox:
        selector = cast(ScoreMethod, method_of(self._selector))
        # A one-sided selection leaves the p-value two-sided, so that p alone does not decide.
        uses = Feature.TEST if selector.is_one_sided else TWO_ARM_TEST
        return SelectedCox(
            label=f"Average HR selected by {selector.label}",
            description=["A selected hazard ratio has the weighting that a maximum test chose."],
            estimand=AVERAGE_RATIO,
            supports=RISK_SETS | Feature.SWITCHING | uses | Feature.SUBGROUPS | Feature.SIMULATION,
            selector=selector,
            ties=self.ties,
            follows_alternative=False,
            has_one_sided_part=selector.is_one_sided,
            **self._shared_settings(),
        )

    def _stand_in(self) -> Analysis:
        """The test that selects; if one-sided, at the level of one end of the interval."""
        alpha = self.alpha / 2 if self._method.is_one_sided else self.alpha
        return unfitted(self._selector, alpha=alpha)

    def _model(self) -> CoxModel:
        return self._method.select(self._study.sample)[2]

    def _fit(self) -> None:
        choice, self._correlation, model = self._method.select(self._study.sample)
        self.weighting_ = self._method.selector.weightings[choice[0]]
        if not np.asarray(model.weight).any() and self._study.sample.table.variance.any():
            raise NoInformationError(
                Caution(
                    f"The selected weighting, {self.weighting_}, is negative or zero, and so gives "
                    "no average hazard ratio.",
                    "RMST and MilestoneSurvival describe crossing curves.",
                )
            )
        (level,) = GaussianMaximum(self._correlation, 2).critical_value(self._method.interval_alpha)
        self.critical_value_ = self._multiplier = float(level)
        self._estimate(model)
        self._check_for_reversal(self.weighting_)

    @property
    def _side(self) -> Alternative:
        return self._selector.alternative

    def _wald_p(self, z: Array) -> PValue:
        return GaussianMaximum(self._correlation, 2).tail(np.abs(z))

    def _notes(self) -> list[str]:
        return [
            f"The hazard ratio is averaged over time with {self.weighting_} weights. The interval "
            "and p allow for selecting them; the estimate does not."
        ]

    def _facts(self) -> dict[str, str]:
        return {
            "selected from": ", ".join(label_weightings(self._method.selector.weightings)),
            "weighting": str(self.weighting_),
            "critical value": f"{self.critical_value_:.3f} (asymptotic, two-sided)",
        } | super()._facts()
