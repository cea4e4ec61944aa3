"""The maximum test for crossing hazards."""

from collections.abc import Sequence

import numpy as np
from scipy import special
from typing_extensions import override

from ..aliases import Alternative, PMethod, Rng
from ..distributions.gaussian_maximum import GaussianMaximum, exceeds_critical_value
from ..distributions.p_values import PValue, toward
from ..distributions.shifted_normal import box_probability
from ..interfaces import Contrast, InterimTheory
from ..samples.arrays import Array
from ..tables.columns import as_list
from ..weightings import Crossing, Weighting, as_weightings
from .logrank_family import Measure
from .maxcombo import MaximumTest


class CrossingTest(MaximumTest):
    """Cheng and He's maximum test, with a weight that changes sign where hazards cross.

    With one `theta` the weightings are FH(0,0), FH(0,1), FH(1,0) and ``Crossing(theta)``; with
    several, FH(0,0) and a `Crossing` for each. The statistic is the largest absolute z. A
    one-sided test gives it the sign of the log-rank z, so there a small p says that the curves
    differ and that the log-rank z leans the stated way, however slightly. The results are those
    of `MaxComboTest`.

    Parameters
    ----------
    theta : float or list of float, default 0.5
        The pooled share of patients who have had the event when the hazards cross, in (0, 1).
    alternative, alpha, p_method, n_resamples, rng
        As in `WeightedLogrankTest`.

    Examples
    --------
    >>> from sksurv.datasets import load_veterans_lung_cancer
    >>> X, y = load_veterans_lung_cancer()
    >>> round(CrossingTest(0.25).fit(X, y, group_col="Prior_therapy").p_value, 3)
    0.095
    """

    theta: float | Sequence[float]

    def __init__(
        self,
        theta: float | Sequence[float] = 0.5,
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: PMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.is_one_sided and self.alpha >= 0.5:
            raise ValueError(
                f"A one-sided crossing test needs alpha in (0, 0.5); got {self.alpha}."
            )

    @override
    def _read_weightings(self) -> list[Weighting]:
        crossings = [Crossing(theta) for theta in as_list(self.theta)]
        if not crossings:
            raise ValueError("theta must hold at least one number in (0, 1).")
        pairs = [(0, 0), (0, 1), (1, 0)] if len(crossings) == 1 else [(0, 0)]
        return as_weightings([*pairs, *crossings])

    def _component_evidence(self, z: Array) -> Array:
        agrees = (toward(z[:, :1], self.alternative) > 0) | (not self.is_one_sided)
        return np.where(agrees, 1, -1) * np.abs(z)

    @override
    def select_component(self, z: Array) -> Array:
        return np.nan_to_num(np.abs(z), nan=-1).argmax(axis=1)

    @property
    def _two_sided_alpha(self) -> float:
        return 2 * self.alpha if self.is_one_sided else self.alpha

    def _tail(self, evidence: Array, correlation: Array) -> PValue:
        both = GaussianMaximum(correlation, 2).tail(np.abs(evidence))
        if not self.is_one_sided:
            return both
        log_p = np.where(evidence > 0, both.log_p - np.log(2), np.log1p(-both.p / 2))
        return PValue.from_log(log_p)._replace(error=both.error / 2)

    def _critical_evidence(self, correlation: Array) -> Array:
        return GaussianMaximum(correlation, 2).critical_value(self._two_sided_alpha)

    def _asymptotic_decision(self, measure: Measure) -> Array:
        correlation = measure.scores.correlation_for_maximum
        return exceeds_critical_value(measure.evidence, correlation, 2, self._two_sided_alpha)

    @override
    def interim_theory(self) -> InterimTheory:
        if self.is_one_sided:
            raise ValueError(
                "A one-sided crossing test takes its size from one statistic and its sign from "
                "another, which the theory of interim looks does not cover. Use MaxComboTest."
            )
        return super().interim_theory()

    @override
    def as_contrast(self) -> Contrast | None:
        return None if self.is_one_sided else super().as_contrast()

    def rejection_chance(self, mean: Array, covariance: Array, correlation: Array) -> float:
        """If one-sided, the chance that any |z| is large and the log-rank z has the right sign."""
        if not self.is_one_sided:
            return super().rejection_chance(mean, covariance, correlation)
        mean = toward(mean, self.alternative)
        upper = np.full(len(mean), self._critical_evidence(correlation[None])[0])
        leans = special.ndtr(mean[0] / np.sqrt(covariance[0, 0]))
        return leans - box_probability(mean, covariance, np.append(0, -upper[1:]), upper)

    @override
    def leaning(self) -> str:
        if self.is_one_sided:
            return f"The sign comes from the log-rank z. {self._direction(0)}"
        return super().leaning()
