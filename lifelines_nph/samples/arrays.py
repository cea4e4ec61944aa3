"""Operations on arrays shaped ``(..., trials, rows)``, where `trials` may be 1 and broadcast."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

TIE_TOLERANCE = 1e-12


def keep_freed_memory() -> None:
    """Make the allocator reuse memory, which saves up to half of a loop over batches.

    Once glibc has freed a block this large it keeps smaller ones, and stops handing each batch's
    memory back to the system only to fault it in again.
    """
    np.empty(30_000_000, dtype=np.uint8)


def take(values: Array, index: Array) -> Array:
    """Pick rows of each trial; a faster `np.take_along_axis` on the last axis."""
    if len(index) == 1:
        return values.take(index[0], axis=-1)
    *leading, trials, rows = values.shape
    offsets = np.arange(trials)[:, None] * rows
    return values.reshape(*leading, trials * rows).take(index + offsets, axis=-1)


def suffix_sums(values: Array) -> Array:
    """Sum from each row to the last, with a closing zero."""
    dtype = np.int32 if values.dtype == bool else float  # half the memory to move
    sums = np.empty((*values.shape[:-1], values.shape[-1] + 1), dtype)
    sums[..., -1] = 0
    np.add.accumulate(values[..., ::-1], axis=-1, dtype=dtype, out=sums[..., -2::-1])
    return sums


def count_true(marks: Array) -> Array:
    """Count each trial's marked rows; a faster `np.count_nonzero` on the last axis."""
    if marks.size == marks.shape[-1]:  # one trial, for which NumPy has a far quicker count
        return np.full(marks.shape[:-1], np.count_nonzero(marks))
    return marks.sum(axis=-1, dtype=np.int32).astype(int)


def nth_smallest(values: Array, n: int) -> Array:
    """Each trial's `n`-th smallest value, counting from 1.

    Rounding keeps the order, and with AVX-512 single precision is searched several times faster.
    """
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32)
    matches = rounded == np.partition(rounded, n - 1, axis=1)[:, n - 1, None]
    found = values[np.arange(len(values)), matches.argmax(axis=1)]
    if np.count_nonzero(matches) > len(values):
        unsure = count_true(matches) > 1
        found[unsure] = np.partition(values[unsure], n - 1, axis=1)[:, n - 1]
    return found


def changes(values: Array) -> Array:
    """Mark each row that differs from the one before it, and the first."""
    changed = np.ones(values.shape, dtype=bool)
    changed[..., 1:] = values[..., 1:] != values[..., :-1]
    return changed


def run_starts(opens: Array) -> Array:
    """For each row, the first row of its run."""
    return np.maximum.accumulate(np.where(opens, np.arange(opens.shape[-1]), 0), axis=-1)


def run_stops(opens: Array) -> Array:
    """For each row, the row just past its run."""
    closes = np.roll(opens, -1, axis=-1)
    return opens.shape[-1] - run_starts(closes[..., ::-1])[..., ::-1]


def running_sums(values: Array, opens: Array) -> Array:
    """Sum each run up to each of its rows, so that one run's huge values cannot swamp another's."""
    sums, place, step = values.copy(), np.arange(opens.shape[-1]) - run_starts(opens), 1
    while step <= place.max():  # each pass doubles the rows that a sum covers
        sums[..., step:] += np.where(place[..., step:] >= step, sums[..., :-step], 0)
        step *= 2
    return sums


def run_slices(values: Array) -> list[slice]:
    """The runs of equal values in one trial."""
    bounds = np.flatnonzero(np.append(changes(values), True)).tolist()
    return [slice(*ends) for ends in itertools.pairwise(bounds)]


def middles(edges: Array) -> Array:
    """The midpoints between consecutive edges."""
    return (edges[:-1] + edges[1:]) / 2


def positions_within(sizes: Array) -> Array:
    """Count from zero within consecutive groups: sizes 2, 3 give 0, 1, 0, 1, 2."""
    return np.arange(sizes.sum()) - (sizes.cumsum() - sizes).repeat(sizes)


def pad(values: Array, sizes: Array, fill: float) -> Array:
    """Split the values into trials of the given sizes, padding the shorter ones with `fill`."""
    if len(sizes) == 1 and len(values):
        return values[None]
    padded = np.full((len(sizes), max(sizes.max(), 1)), fill, dtype=values.dtype)
    padded[np.arange(padded.shape[1]) < sizes[:, None]] = values
    return padded


def group_sums(values: Array, group: Array, n_groups: int) -> Array:
    """Sum each trial's rows by their group number."""
    values, group = np.broadcast_arrays(values, group)
    cells = group + np.arange(len(group))[:, None] * n_groups
    return np.bincount(cells.ravel(), values.ravel(), len(group) * n_groups).reshape(-1, n_groups)


def common_sign(values: Array) -> int:
    """1 if none is negative, else -1 if none is positive, else 0."""
    return 1 if (values >= 0).all() else -int((values <= 0).all())


def divide(numerator: Array | float, denominator: Array, otherwise: float = 0.0) -> Array:
    """Divide where the denominator is positive."""
    if (is_positive := denominator > 0).all():
        return np.divide(numerator, denominator, dtype=float)
    with np.errstate(all="ignore"):  # mending the few others is quicker than a masked division
        result = np.asarray(np.divide(numerator, denominator, dtype=float))
    np.copyto(result, otherwise, where=~is_positive)
    return result


def at_or_before(time: Array | float, limit: Array | float) -> Array:
    """Whether `time` is no later than `limit`, allowing for rounding."""
    return np.less_equal(time, limit * (1 + TIE_TOLERANCE))
