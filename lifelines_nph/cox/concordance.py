"""Harrell's concordance of a Cox model's risks, as lifelines counts it."""

import numpy as np

from ..samples.arrays import Array
from ..samples.sample import Sample


def concordance(sample: Sample, coefficients: Array) -> float:
    """Over the pairs within each stratum; tied risks count a half."""
    from lifelines.utils import concordance_index

    if sample.entry is not None or sample.is_weighted:
        raise AttributeError("There is no concordance with delayed entry or sampling weights.")
    sample = sample.expanded()
    terms = np.vstack([sample.treated, *([] if sample.covariates is None else sample.covariates)])
    # Term by term, so that patients who are alike get risks that are exactly equal.
    risk = np.sum(coefficients[:, None] * terms, axis=0)
    shares, n_pairs = [], []
    for stratum in np.unique(sample.strata):
        rows = sample.strata[0] == stratum
        time, event = sample.time[0, rows], sample.event[0, rows]
        # An event pairs with each later event, and with each censoring that is no earlier.
        later = event.sum() - np.searchsorted(np.sort(time[event]), time[event], "right")
        later += (~event).sum() - np.searchsorted(np.sort(time[~event]), time[event], "left")
        if later.sum():
            shares.append(concordance_index(time, -risk[rows], event))
            n_pairs.append(later.sum())
    return float(np.average(shares, weights=n_pairs))
