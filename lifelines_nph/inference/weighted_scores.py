"""Weighted log-rank scores and their covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from typing_extensions import override

from ..core.method import Method
from ..core.support import Feature
from ..distributions.p_values import toward
from ..linear.design import under_design
from ..linear.form import LinearForm
from ..linear.influence import score_influences
from ..linear.null_variance import excess_variance
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.aliases import PMethod
from ..weightings import Weighting, reads_counts, reads_risk_set, weigh
from .linear_method import Evidence, LinearMethod

_FEW_ROWS = 2000  # in one trial, up to which two matrix products beat a loop over the weightings


def weighted_scores(
    table: RiskTable, weightings: Sequence[Weighting], variance: Array | None = None
) -> LinearForm:
    """Sum weight × excess, and weight × weight × variance, by default the hypergeometric one."""
    variance = table.variance if variance is None else variance
    weights = [weigh(weighting, table) for weighting in weightings]
    if table.excess.size <= _FEW_ROWS and len(table.excess) == 1:
        stacked = np.concatenate(weights)
        return LinearForm(table.excess @ stacked.T, (stacked * variance @ stacked.T)[None])
    score = np.empty((len(table.excess), len(weights)))
    covariance, scaled = np.empty((*score.shape, len(weights))), np.empty(variance.shape)
    for row, weight in enumerate(weights):
        np.vecdot(weight, table.excess, out=score[:, row])
        np.multiply(weight, variance, out=scaled)
        for column, other in enumerate(weights[: row + 1]):
            covariance[:, row, column] = covariance[:, column, row] = np.vecdot(scaled, other)
    return LinearForm(score, covariance)


def score_form(sample: Sample, weightings: Sequence[Weighting]) -> LinearForm:
    """The scores, with each patient's part of them."""

    def influence() -> Array:
        return score_influences(sample, [weigh(one, sample.table) for one in weightings])

    return weighted_scores(sample.table, weightings)._replace(influence=influence)


def _corrected_z(
    table: RiskTable, weightings: Sequence[Weighting], scores: LinearForm, z: Array
) -> Array:
    """Remove the bias and skewness that unequal arms give each z, by Hall's transformation."""
    imbalance = (1 - 2 * table.share_treated) * table.both_at_risk
    per_patient = table.variance / np.maximum(table.at_risk, 1)
    drift, third = table.events * imbalance, table.variance * imbalance
    sums = np.empty((2, *scores.estimate.shape))
    for place, weighting in enumerate(weightings):
        weight = weigh(weighting, table)
        square = weight * weight
        sums[0, :, place] = np.vecdot(weight * per_patient, table.sum_after(square * drift)) / 2
        square = square * weight
        sums[1, :, place] = np.vecdot(square, third) / 6
    bias, skew = divide(sums, scores.variance**1.5)
    centred = z - bias
    return centred - skew * (centred**2 - 1) + skew**2 * centred**3 / 3


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoreMethod(LinearMethod):
    """A test of weighted log-rank scores."""

    weightings: Sequence[Weighting]
    p_methods: Sequence[str] = get_args(PMethod)

    def _own_features(self) -> dict[Feature, bool]:
        return {
            Feature.READS_RISK_SET: any(map(reads_risk_set, self.weightings)),
            Feature.READS_WHOLE_COUNTS: any(map(reads_counts, self.weightings)),
        }

    @override
    def form(self, sample: Sample) -> LinearForm:
        plain, corrected = score_form(sample, self.weightings), self.p_method == "corrected"
        form = under_design(plain, sample, corrected)
        if not corrected:
            return form
        if sample.is_weighted:
            null = weighted_scores(sample.table, self.weightings, excess_variance(sample))
            return form.at_least(null.covariance)
        return form._replace(corrected_z=_corrected_z(sample.table, self.weightings, plain, form.z))

    @override
    def growing(self, form: LinearForm) -> LinearForm:
        return form

    @override
    def relabelled(self, trial: Sample) -> Evidence:
        def evidence(table: RiskTable) -> Array:
            measure = self.rule.measure(weighted_scores(table, self.weightings), table)
            return np.column_stack([measure.evidence, toward(measure.form.z, self.alternative)])

        return evidence


def weightings_of(method: Method) -> Sequence[Weighting]:
    """Those of a rank test; none for any other."""
    return method.weightings if isinstance(method, ScoreMethod) else ()
