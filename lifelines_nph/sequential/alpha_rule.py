"""From a plan's alpha to its looks' bounds, and back from a result to the alpha it needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from scipy import optimize, special

from ..utils.cautions import Caution
from .looks import Look, LookModel, nominal_p, with_bound, with_fixed_bound
from .spending import Spending, cumulative_alpha, fixed_bound, rescaled

_LARGEST_P = 0.3  # one-sided; past it, O'Brien-Fleming spending does not grow with alpha
_SMALLEST_P, _OUT_OF_REACH = 1e-290, 50.0


@dataclass(frozen=True)
class AlphaRule:
    """How the looks at one plan's statistics get their bounds."""

    model: LookModel
    spending: Spending
    alpha: float
    sides: int

    def bounded(
        self, earlier: Sequence[Look], look: Look, time: float, place: int, rough: bool = False
    ) -> Look:
        """Give a look its bound, by its spending time or its place among the planned interims."""
        spent = cumulative_alpha(self.spending, self.alpha, self.sides, time, place)
        return self._bounded(earlier, look, spent, self.alpha, rough)

    def at_level(self, looks: Sequence[Look], alpha: float) -> list[Look]:
        """The same looks, with the bounds that they would have had under another alpha."""
        again: list[Look] = []
        if alpha <= 0:
            return [look._replace(alpha_spent=0.0, bound=math.inf) for look in looks]
        for look in looks:
            spent = rescaled(self.spending, look.alpha_spent, self.alpha, alpha, self.sides)
            again.append(self._bounded(again, look, spent, alpha))
        return again

    def _bounded(
        self, earlier: Sequence[Look], look: Look, spent: float, alpha: float, rough: bool = False
    ) -> Look:
        if not look.is_final and (bound := fixed_bound(self.spending)) is not None:
            return with_fixed_bound(self.model, earlier, look, bound, alpha)
        return with_bound(self.model, earlier, look, alpha if look.is_final else spent, rough)

    def repeated_p(self, looks: Sequence[Look], evidence: float, below: float = 1.0) -> float:
        """The least alpha at which the last look reaches its bound; 1 unless that is `below`."""

        @cache
        def excess(z: float) -> float:  # nearly linear in the z of alpha
            bound = self.at_level(looks, self.sides * special.ndtr(z))[-1].bound
            return evidence - min(bound, _OUT_OF_REACH)

        # No bound is easier than that of a single test.
        least = max(nominal_p(self.model, looks[-1], evidence), _SMALLEST_P)
        most = min(below, max(self.sides * _LARGEST_P, self.alpha))
        low, high = special.ndtri([least / self.sides, most / self.sides])
        if least >= most or excess(high) < 0:
            return 1.0
        if excess(low) >= 0:
            return least
        return float(self.sides * special.ndtr(optimize.brentq(excess, low, high, xtol=2e-5)))


def alpha_used_up(spent_at_interims: Sequence[float], alpha: float) -> list[Caution]:
    """Warn of interims that leave nothing for the final look."""
    if max(spent_at_interims, default=0) < alpha * (1 - 1e-9):
        return []
    fact = f"The interims spend all of the alpha, {alpha:g}, so the final look cannot reject."
    return [Caution(fact, "To leave it some, give the interims higher bounds.")]
