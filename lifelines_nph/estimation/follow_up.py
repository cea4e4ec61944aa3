"""How far the curves of a real trial are known, and how far those of a planned one will be."""

import numpy as np

from ..samples.arrays import Array, divide, group_sums, suffix_sums
from ..samples.sample import Sample


class FollowUp:
    """How far each trial's curves are known, in the strata that hold both arms."""

    def __init__(self, sample: Sample) -> None:
        n_trials, n_strata = len(sample.counts), int(sample.strata.max()) + 1
        cell = (np.arange(n_trials)[:, None] * n_strata + sample.strata) * 2 + sample.treated
        last = np.full(n_trials * n_strata * 6, -1.0)
        time = sample.time if sample.count is None else np.where(sample.count > 0, sample.time, -1)
        status = sample.event if sample.competing is None else sample.event + 2 * sample.competing
        np.maximum.at(last, (3 * cell + status).ravel(), time.ravel())
        censored, event, competing = np.moveaxis(last.reshape(n_trials, n_strata, 2, 3), 3, 0)
        ended = np.maximum(event, competing)
        observed = np.maximum(censored, ended)
        compared = (observed >= 0).all(axis=2, keepdims=True)
        # A curve that has reached zero is known from then on.
        self.known = np.where(compared & (censored >= ended), observed, np.inf)
        self.last_seen = np.where(compared, observed, np.inf)  # by trial, stratum and arm
        known = self.known.min(axis=(1, 2))
        self.limit = np.minimum(known, np.where(compared, observed, -1).max(axis=(1, 2)))
        self.last_observed = np.minimum(self.last_seen.min(axis=(1, 2)), self.limit)
        self.last_events = np.where(compared, event, np.inf)
        self.last_event = np.minimum(self.last_events.min(axis=(1, 2)), self.limit)
        sizes = group_sums(sample.once_each(sample.counts), sample.strata, n_strata)
        sizes *= compared[..., 0]
        self.stratum_share = divide(sizes, sizes.sum(axis=1, keepdims=True))


def chance_of_follow_up(expected: Sample, counted: Array) -> tuple[Array, Array]:
    """By time, the chance that every arm of every stratum has one of the `counted` left."""
    times, place = np.unique(expected.time, return_inverse=True)
    cell = expected.strata * 2 + expected.treated
    by_time = np.zeros((cell.max() + 1, len(times)))
    np.add.at(by_time, (cell, place.reshape(cell.shape)), counted)
    return times, (-np.expm1(-suffix_sums(by_time)[:, :-1])).prod(axis=0)  # as Poisson counts
