"""A check on the Cox model's sandwich variance, which is too small where a few weigh much."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from ..samples.arrays import Array
from ..samples.sample import BATCH_CELLS, Sample
from ..utils.settings import stream
from .model import CoxModel

_MOST_GROUPS = 100


def jackknife_error(model_of: Callable[[Sample], CoxModel], sample: Sample) -> float:
    """The treatment coefficient's standard error, from fits that each leave out some clusters."""
    clusters: Array = np.unique(cast(Array, sample.cluster)[0], return_inverse=True)[1]
    n_groups = min(clusters.max() + 1, _MOST_GROUPS)
    groups = stream(0, 0).permutation(clusters.max() + 1)[clusters] % n_groups
    plain = replace(sample, cluster=None, weight=None)
    n_batches = min(n_groups, 1 + n_groups * len(groups) // BATCH_CELLS)
    batches = np.array_split(np.arange(n_groups), n_batches)
    fits = (model_of(plain.recounted(sample.counts * (groups != out[:, None]))) for out in batches)
    estimates = (replace(fit, only_treatment=True).estimate for fit in fits)
    coefficients = np.concatenate([estimate.coefficients[:, 0] for estimate in estimates])
    return math.sqrt((n_groups - 1) * coefficients.var())
