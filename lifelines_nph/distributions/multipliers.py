"""Null draws of a score process, by normal multipliers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..samples.arrays import Array
from ..utils.settings import stream


@dataclass(frozen=True, eq=False)
class MultiplierProcess:
    """A batch of Gaussian processes over the distinct event times.

    Tied events enter together, so one multiplier serves each time, scaled by `step_sd`
    ``(trials, times)``. With covariates, the perturbed covariate score is `loading`
    ``(trials, covariates, times)`` times those multipliers plus an independent part with
    square root `residual`; each step then loses `drift` times that score.
    """

    step_sd: Array
    loading: Array | None = None
    residual: Array | None = None
    drift: Array | None = None

    def walk(self, seed: int, number: int, size: int, trials: Array) -> Iterator[Array]:
        """Yield the positions ``(trials, size)`` of round `number`, a time at a time.

        Every trial gets the same multipliers, so its draws do not depend on its batch.
        The array is reused between steps.
        """
        step_sd = self.step_sd[trials].T[:, :, None]
        position, step = np.zeros((2, len(trials), size))
        score = self._covariate_score(seed, number, size, trials)
        drift = None if self.drift is None else self.drift[trials]
        for time, multipliers in enumerate(self._multipliers(seed, number, size)):
            position += np.multiply(step_sd[time], multipliers, out=step)
            if drift is not None:
                for covariate, part in enumerate(score):
                    position -= np.multiply(drift[:, covariate, time, None], part, out=step)
            yield position

    def extremes(self, seed: int, number: int, size: int, trials: Array) -> tuple[Array, ...]:
        """The lowest, highest and last position of each draw."""
        lowest, highest = np.zeros((2, len(trials), size))
        for position in self.walk(seed, number, size, trials):
            np.minimum(lowest, position, out=lowest)
            np.maximum(highest, position, out=highest)
        return lowest, highest, position

    def _blocks(self, seed: int, number: int, size: int) -> Iterator[tuple[slice, Array]]:
        rng, n_times = stream(seed, number, 0), self.step_sd.shape[1]
        for start in range(0, n_times, 32):
            stop = min(start + 32, n_times)
            yield slice(start, stop), rng.standard_normal((stop - start, size))

    def _multipliers(self, seed: int, number: int, size: int) -> Iterator[Array]:
        for _, block in self._blocks(seed, number, size):
            yield from block

    def _covariate_score(self, seed: int, number: int, size: int, trials: Array) -> Array:
        """A first pass over the multipliers, which are drawn again rather than stored."""
        if self.loading is None or self.residual is None:
            return np.empty(0)
        extra = stream(seed, number, 1).standard_normal((self.loading.shape[1], size))
        score, loading = self.residual[trials] @ extra, self.loading[trials]
        for times, block in self._blocks(seed, number, size):
            score += loading[:, :, times] @ block
        return np.ascontiguousarray(score.swapaxes(0, 1))
