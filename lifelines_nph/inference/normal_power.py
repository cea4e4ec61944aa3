"""What analytic power asks of any test that rejects at a large z."""

from typing import cast

import numpy as np

from ..aliases import Alternative
from ..analysis import Analysis
from ..distributions.p_values import count_sides, normal_quantile
from ..distributions.shifted_normal import passing_chance
from ..interfaces import NormalTheory
from ..samples.arrays import Array
from ..samples.sample import Sample

_MANY_EVENTS, _NEARLY_ALL = 100, 0.95


class NormalPower(Analysis):
    """All of `NormalTheory` but the statistics themselves."""

    alternative: Alternative

    def fixed_for(self, expected: Sample) -> NormalTheory:
        """Most tests take nothing from the data that a planned trial must settle."""
        return cast(NormalTheory, self)

    def trusts_formula(self, expected: Sample) -> bool:
        """Whether each arm expects many events, and keeps a fair number without one."""
        arms = np.vstack([~expected.treated, expected.treated]) * expected.counts
        events = arms @ expected.event[0]
        return bool(
            events.min() >= _MANY_EVENTS and (events / arms.sum(axis=1)).max() < _NEARLY_ALL
        )

    def _critical_evidence(self, correlation: Array) -> Array:
        """What the largest z, turned toward the alternative, must reach in each trial."""
        critical = normal_quantile(self.alpha / count_sides(self.alternative))
        return np.full(len(correlation), critical)

    def rejection_chance(self, mean: Array, covariance: Array, correlation: Array) -> float:
        """The chance that any z passes the critical value."""
        bound = np.full(len(mean), self._critical_evidence(correlation[None])[0])
        return passing_chance(mean, covariance, bound, self.alternative)
