"""Weighted log-rank scores and their covariance."""

from collections.abc import Sequence

import numpy as np

from ..data.risk_table import RiskTable
from ..distributions.scores import Scores
from ..weightings import Weighting, weigh


def weighted_scores(table: RiskTable, weightings: Sequence[Weighting]) -> Scores:
    """Sum weight × excess, and weight × weight × variance, over all rows."""
    weights = [weigh(weighting, table) for weighting in weightings]
    score = np.stack([np.vecdot(weight, table.excess) for weight in weights], axis=1)
    covariance = np.empty((*score.shape, len(weights)))
    for row, weight in enumerate(weights):
        scaled = weight * table.variance
        for column, other in enumerate(weights[: row + 1]):
            covariance[:, row, column] = covariance[:, column, row] = np.vecdot(scaled, other)
    return Scores(score, covariance)
