"""Counting the null draws that are as extreme as an observed statistic."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from ..samples.arrays import Array

DEFAULT_RESAMPLES = 10_000

_FIRST_ROUND, _LARGEST_ROUND = 320, 1280
_REVERSAL_CHANCE = 1e-7


def as_extreme(draws: Array, observed: Array) -> Array:
    """Compare, counting as ties the draws that differ from `observed` only by rounding."""
    return draws >= least_extreme(observed)


def least_extreme(observed: Array) -> Array:
    """The smallest draw that counts."""
    return observed - 1e-10 * np.maximum(np.abs(observed), 1)


def rounds(n_draws: int) -> Iterator[int]:
    """Split the draws into rounds that grow, up to a size that bounds memory."""
    done = 0
    while done < n_draws:
        size = min(max(done, _FIRST_ROUND), _LARGEST_ROUND, n_draws - done)
        yield size
        done += size


def count_hits(
    hits_in_round: Callable[[int, int, Array], Array],
    shape: tuple[int, int],
    n_draws: int,
    decide_at: float | None = None,
) -> Array:
    """Count hits for ``(trials, statistics)``; `hits_in_round` takes round, size and trials.

    With `decide_at`, only the side of that level on which each p falls is wanted. A trial
    then stops once the chance that further draws reverse it is negligible, and its hits are
    scaled up to the full number of draws.
    """
    hits = np.zeros(shape)
    trials, done = np.arange(shape[0]), 0
    for number, size in enumerate(rounds(n_draws)):
        hits[trials] += hits_in_round(number, size, trials)
        done += size
        if decide_at is not None and done < n_draws:
            settled = _is_settled(hits[trials], done, n_draws, decide_at).all(axis=1)
            hits[trials[settled]] *= n_draws / done
            trials = trials[~settled]
            if not len(trials):
                break
    return hits


def _is_settled(hits: Array, done: int, n_draws: int, alpha: float) -> Array:
    """Whether so few or so many hits could hardly come from a total at the boundary."""
    boundary = np.clip((np.floor(alpha * (n_draws + 1)) + np.array([-1, 0])) / n_draws, 0, 1)
    too_few = special.bdtr(hits, done, boundary[0]) < _REVERSAL_CHANCE
    too_many = special.bdtr(done - hits, done, 1 - boundary[1]) < _REVERSAL_CHANCE
    return too_few | too_many
