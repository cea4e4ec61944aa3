"""The futility rule: a limit on the hazard ratio, taken as exp(log-rank score / variance)."""

import math

import numpy as np

from ..inference.weighted_scores import weighted_scores
from ..samples.arrays import Array, divide
from ..samples.sample import Sample
from ..utils.aliases import Alternative
from ..weightings import LOGRANK


def score_hazard_ratio(sample: Sample) -> Array:
    """Each trial's ratio, as the limits read it."""
    scores = weighted_scores(sample.table, LOGRANK)
    return np.exp(np.minimum(divide(scores.estimate, scores.variance, np.nan)[:, 0], 700))


def going_on(limit: float, alternative: Alternative) -> tuple[float, float]:
    """The log hazard ratios between which a trial is not futile."""
    return (math.log(limit), math.inf) if alternative == "shorter" else (-math.inf, math.log(limit))


def is_futile(hazard_ratio: Array, limit: float, alternative: Alternative) -> Array:
    """Whether a ratio is worse than its limit."""
    low, high = np.exp(going_on(limit, alternative))
    return (hazard_ratio < low) | (hazard_ratio > high)


def past_limit(hazard_ratio: float, limit: float | None, alternative: Alternative) -> bool:
    """The same for one look, which may have no limit."""
    return limit is not None and bool(is_futile(np.array(hazard_ratio), limit, alternative))
