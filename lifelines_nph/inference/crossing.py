"""The maximum test for crossing hazards."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ..core.finding import Direction
from ..core.support import FAMILIES, Feature
from ..tables.columns import as_list
from ..utils.aliases import Alternative, Rng, ScorePMethod
from ..utils.cautions import Caution
from ..weightings import Crossing, as_weightings
from .maxcombo import MaximumTest
from .rules import SignedMaximum
from .weighted_scores import ScoreMethod

_DESCRIPTION = "The crossing test adds weights that change sign during follow-up."
_SIGN_FROM_ANOTHER = Caution(
    "A one-sided crossing test takes its size from one statistic and its sign from another, which "
    "the theory of interim looks does not cover.",
    "Use MaxComboTest.",
)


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
        p_method: ScorePMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.alternative != "two-sided" and self.alpha >= 0.5:
            raise ValueError(
                f"A one-sided crossing test needs alpha in (0, 0.5); got {self.alpha}."
            )

    @cached_property
    def _method(self) -> ScoreMethod:
        crossings = [Crossing(theta) for theta in as_list(self.theta)]
        if not crossings:
            raise ValueError("theta must hold at least one number in (0, 1).")
        pairs = [(0, 0), (0, 1), (1, 0)] if len(crossings) == 1 else [(0, 0)]
        method = self._maximum_of(as_weightings([*pairs, *crossings]), "Crossing")
        method = replace(method, description=[*method.description, _DESCRIPTION])
        if not method.is_one_sided:
            return method
        return replace(
            method,
            rule=SignedMaximum(self.alternative, self.alpha),
            supports=method.supports & ~FAMILIES,
            refusals={Feature.LOOKS: _SIGN_FROM_ANOTHER},
        )

    def _direction(self) -> Direction:
        if self.alternative == "two-sided":
            return super()._direction()
        return self._direction_of(0, "the log-rank z, which gives this test its sign")
