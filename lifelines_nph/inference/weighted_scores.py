"""Weighted log-rank scores and their covariance."""

from collections.abc import Sequence

import numpy as np

from ..distributions.scores import Scores
from ..influence.covariates import adjusted
from ..influence.values import robust_covariance, score_influences
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..weightings import Weighting, weigh


def weighted_scores(
    table: RiskTable, weightings: Sequence[Weighting], corrected: bool = False
) -> Scores:
    """Sum weight × excess, and weight × weight × variance, over all rows."""
    weights = [weigh(weighting, table) for weighting in weightings]
    score = np.stack([np.vecdot(weight, table.excess) for weight in weights], axis=1)
    covariance = np.empty((*score.shape, len(weights)))
    scaled = np.empty(table.variance.shape)
    for row, weight in enumerate(weights):
        np.multiply(weight, table.variance, out=scaled)
        for column, other in enumerate(weights[: row + 1]):
            covariance[:, row, column] = covariance[:, column, row] = np.vecdot(scaled, other)
    scores = Scores(score, covariance)
    return (
        scores._replace(corrected_z=_corrected_z(table, weights, scores)) if corrected else scores
    )


def scores_of(sample: Sample, weightings: Sequence[Weighting], corrected: bool = False) -> Scores:
    """The scores as the sample's design calls for: plain, adjusted for covariates, or robust."""
    if sample.covariates is None and not sample.is_robust:
        return weighted_scores(sample.table, weightings, corrected)
    scores, influences = (
        weighted_scores(sample.table, weightings),
        weighted_influences(sample, weightings),
    )
    if sample.is_robust:
        compares = scores.variance > 0
        covariance = robust_covariance(sample, influences)
        return Scores(scores.score, covariance * compares[:, None] * compares[..., None])
    return adjusted(sample, scores, influences, corrected)


def weighted_influences(sample: Sample, weightings: Sequence[Weighting]) -> Array:
    """Each patient's part of each weighting's score."""
    return score_influences(sample, [weigh(weighting, sample.table) for weighting in weightings])


def _corrected_z(table: RiskTable, weights: list[Array], scores: Scores) -> Array:
    """Remove the bias and skewness that unequal arms give each z, by Hall's transformation."""
    imbalance = (1 - 2 * table.share_treated) * table.both_at_risk
    per_patient = table.variance / np.maximum(table.at_risk, 1)
    drift, third = table.events * imbalance, table.variance * imbalance
    sums = np.empty((2, *scores.score.shape))
    for place, weight in enumerate(weights):
        square = weight * weight
        sums[0, :, place] = np.vecdot(weight * per_patient, table.sum_after(square * drift)) / 2
        square = square * weight
        sums[1, :, place] = np.vecdot(square, third) / 6
    bias, skew = divide(sums, scores.variance**1.5)
    centred = scores.z - bias
    return centred - skew * (centred**2 - 1) + skew**2 * centred**3 / 3
