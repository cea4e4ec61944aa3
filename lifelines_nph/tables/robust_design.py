"""Sampling weights and clusters, which call for robust variances."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..samples.sample import Sample
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from .columns import read_numbers, require
from .study import Study

FEW_CLUSTERS = 50
_FEW_CLUSTERS_IN_ARM = 20
_SMALL_STRATA = 50
_POOR_OVERLAP = 0.6
_MOST_PATIENTS = 10_000_000

WEIGHT_REMEDY = "A sampling weight is 0 or more, such as 1 over the propensity of the arm received."


def read_sampling_weights(column: pd.Series) -> Array:
    """Read weights of 0 or more."""
    weights = read_numbers(column)
    require(column, weights >= 0, "negative weights", WEIGHT_REMEDY)
    return weights


def with_robust_design(sample: Sample) -> Sample:
    """Expand the counts, scale the weights to mean 1, and by default cluster by patient."""
    if sample.repeats.sum() > _MOST_PATIENTS:
        raise ValueError(f"Robust variances are limited to {_MOST_PATIENTS:,} patients.")
    if sample.patient is not None and sample.count is not None:
        raise ValueError("Start-stop rows cannot have both counts and robust variances.")
    sample = sample.expanded()
    weight, cluster = sample.weight, sample.cluster
    if weight is not None:
        weight = weight / np.average(weight, weights=sample.patient_counts)
    if cluster is None:
        cluster = np.arange(sample.time.size)[None] if sample.patient is None else sample.patient
    return replace(sample, weight=weight, cluster=cluster)


def effective_size(arm: Sample) -> float:
    """The number of equally weighted patients who would be as precise: (Σa)² / Σa²."""
    weights = arm.once_each(arm.counts)
    return float(weights.sum() ** 2 / np.vecdot(weights, weights)[0])


def robust_cautions(study: Study) -> list[Caution]:
    """Refuse an arm in one cluster, and warn of few clusters and of poor overlap."""
    cautions = []
    remedy = "Consider overlap weights: 1 less the propensity of the arm received."
    if study.layout.weights_are_shares:
        remedy = "Keep to the patients whose propensity is not near 0 or 1, and fit that again."
    for label, arm in study.arms.items():
        if np.ptp(cast(Array, arm.cluster)) == 0:
            raise NoInformationError(
                f"The arm with {study.arm_name(label)} lies in one cluster, so its variance is "
                "unknown."
            )
        if (size := effective_size(arm)) < _POOR_OVERLAP * arm.n_patients:
            cautions.append(
                Caution(
                    f"The weights are very uneven: the {arm.n_patients} patients on "
                    f"{study.arm_name(label)} count as {size:.0f}. With such poor overlap, tests "
                    "reject too often.",
                    remedy,
                )
            )
    n_clusters = np.count_nonzero(np.bincount(cast(Array, study.sample.cluster)[0]))
    if n_clusters < FEW_CLUSTERS:
        cautions.append(
            Caution(
                f"There are only {n_clusters} independent clusters or patients. With fewer than "
                f"{FEW_CLUSTERS}, robust variances are too small, and tests reject too often."
            )
        )
    elif not cautions:
        cautions += _dominant_clusters(study)
    return cautions + _small_strata(study.sample)


def _dominant_clusters(study: Study) -> list[Caution]:
    cautions = []
    for label, arm in study.arms.items():
        sizes = np.bincount(cast(Array, arm.cluster)[0], (arm.counts * arm.patient_counts)[0])
        if (effective := sizes.sum() ** 2 / (sizes @ sizes)) < _FEW_CLUSTERS_IN_ARM:
            cautions.append(
                Caution(
                    f"The arm with {study.arm_name(label)} counts as only {effective:.0f} equal, "
                    f"independent clusters. With fewer than {_FEW_CLUSTERS_IN_ARM} in an arm, "
                    "robust variances are too small, and tests reject too often."
                )
            )
    return cautions


def _small_strata(sample: Sample) -> list[Caution]:
    """Warn of small strata that span clusters, since their patients' influences correlate."""
    if sample.stratum is None:
        return []
    strata = pd.Series(cast(Array, sample.cluster)[0]).groupby(sample.strata[0])
    is_split = (strata.min() < strata.max()).to_numpy()
    sizes = pd.Series(sample.patient_counts[0]).groupby(sample.strata[0]).sum().to_numpy()
    if len(sizes) == 1 or is_split.sum() * _SMALL_STRATA <= sizes.sum():
        return []
    return [
        Caution(
            f"The strata hold {sizes.mean():.0f} patients on average. With fewer than "
            f"{_SMALL_STRATA}, robust variances are too small, by half for pairs, and tests "
            "reject too often.",
            "Name the strata as cluster_col too, or use larger ones.",
        )
    ]
