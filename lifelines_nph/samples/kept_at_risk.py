"""Fine and Gray's risk sets, in which a patient stays after a competing event."""

from functools import cached_property
from typing import cast

import numpy as np
from typing_extensions import override

from .arrays import Array, divide, take
from .competing_table import CompetingTable
from .risk_sets import RiskSets
from .risk_table import RiskTable
from .sample import Sample


class KeptRiskSets(RiskSets):
    """After a competing event at T a patient counts G(t−)/G(T−), with G the curve of censoring.

    That is a function of t times one of T, so a running sum serves and no rows are added.
    """

    def __init__(self, sample: Sample) -> None:
        vars(self).update(vars(sample.risk_sets))
        self._either = either = cast(CompetingTable, sample.table).either
        self._is_event, self._is_competing = sample.event, cast(Array, sample.competing)
        # With m censored and e events among Y, the next Y is Y·(1 − m/Y)·(1 − e/(Y − m)). So G,
        # the product of the first factors, is Y over that of the second, up to a constant.
        uncensored = either.at_risk - self.at_times(sample.counts * ~sample.ended)
        staying = either.product_before(np.maximum(1 - divide(either.events, uncensored), 0))
        self._followed = divide(either.at_risk, staying)

    @override
    def totals(self, values: Array) -> tuple[Array, Array]:
        gone = divide(self.at_times(values * self._is_competing), self._followed)
        kept = self._followed * self._either.sum_before(gone)
        return super().totals(values)[0] + kept, self.at_times(values * self._is_event)

    def sums_while_kept(self, by_arm: Array, treated: Array) -> Array:
        """Each patient's weighted sum of their arm's values over the rows after they left."""
        later = self._either.sum_after(by_arm * self._followed)
        own_row = np.maximum(self.spans[1] - 1, 0)
        control, on_treatment = take(divide(later, self._followed), own_row)
        return np.where(treated, on_treatment, control) * self._is_competing


class _KeptSample(Sample):
    """Its table has the rows of the sample that it was made from."""

    @cached_property
    @override
    def table(self) -> RiskTable:
        return self._counted()


def kept_at_risk(sample: Sample) -> Sample:
    """The sample to which a Cox model is fitted: without competing events, the same one."""
    if sample.competing is None:
        return sample
    kept = _KeptSample(**{name: getattr(sample, name) for name in sample.__dataclass_fields__})
    vars(kept)["risk_sets"] = KeptRiskSets(sample)
    return kept
