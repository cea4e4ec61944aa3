"""Null distributions from relabelling the arms within strata."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..distributions.p_values import PValue
from ..distributions.resampling import as_extreme, count_hits, rounds
from ..distributions.saddlepoint import log_choices
from ..samples.arrays import Array, run_slices
from ..samples.risk_table import RiskTable
from ..samples.sample import BATCH_CELLS, Sample
from ..utils.settings import stream

_MOST_PATIENTS = 10_000_000


class Permutations:
    """All arrangements of one trial's arms if there are at most `n_resamples`, else a sample.

    `evidence` maps a risk table to an array ``(arrangements, statistics)``.
    """

    def __init__(
        self, sample: Sample, evidence: Callable[[RiskTable], Array], n_resamples: int, seed: int
    ) -> None:
        if sample.counts.sum() > _MOST_PATIENTS:
            raise ValueError(f"Permutation is limited to {_MOST_PATIENTS:,} patients.")
        self._sample = sample.collapsed().expanded()  # sorted by stratum first
        self._evidence, self._seed = evidence, seed
        self._table = RiskTable.count(self._sample.risk_sets, self._sample.treated, None)
        self._treated = self._sample.treated[0]
        self._strata = run_slices(self._sample.strata[0])
        self._batch = max(BATCH_CELLS // len(self._treated), 1)
        sizes = np.array([rows.stop - rows.start for rows in self._strata])
        chosen = np.add.reduceat(self._treated.astype(int), [rows.start for rows in self._strata])
        log_total = log_choices(sizes, chosen).sum()
        self.is_exact = bool(log_total < math.log(n_resamples + 0.5))
        self.n_draws = round(math.exp(log_total)) if self.is_exact else n_resamples

    def null_distribution(self) -> Array:
        """The evidence under every arrangement used."""
        if self.is_exact:
            return self._measure(self._enumerate())
        sizes = enumerate(rounds(self.n_draws))
        return np.concatenate([self._measure(self._shuffle(*size)) for size in sizes])

    def p_value(self, observed: Array, decide_at: float | None) -> float:
        """The first statistic's p; with `decide_at`, only its side of that level is certain."""

        def hits_in_round(number: int, size: int, _: Array) -> Array:
            return as_extreme(self._measure(self._shuffle(number, size))[:, 0], observed).sum()

        if self.is_exact:
            hits = as_extreme(self.null_distribution()[:, :1], observed).sum(axis=0)
        else:
            hits = count_hits(hits_in_round, (1, 1), self.n_draws, decide_at)[0]
        return float(permutation_p(hits, self.n_draws, self.is_exact).p[0])

    def _measure(self, batches: Iterator[Array]) -> Array:
        totals = self._sample.risk_sets.totals
        tables = (self._table.relabelled(*totals(treated)) for treated in batches)
        # An arrangement without variance shows no difference at all.
        return np.nan_to_num(np.concatenate([self._evidence(table) for table in tables]))

    def _shuffle(self, number: int, size: int) -> Iterator[Array]:
        rng = stream(self._seed, number)
        for start in range(0, size, self._batch):
            treated = np.tile(self._treated, (min(self._batch, size - start), 1))
            for stratum in self._strata:
                rng.permuted(treated[:, stratum], axis=1, out=treated[:, stratum])
            yield treated

    def _enumerate(self) -> Iterator[Array]:
        # Choosing the smaller arm's places keeps the lists of choices short.
        base = np.zeros_like(self._treated)
        choices = []
        for stratum in self._strata:
            size, n_treated = len(self._treated[stratum]), int(self._treated[stratum].sum())
            base[stratum] = 2 * n_treated > size
            places = range(stratum.start, stratum.stop)
            choices.append(itertools.combinations(places, min(n_treated, size - n_treated)))
        arrangements = itertools.product(*choices)
        while batch := list(itertools.islice(arrangements, self._batch)):
            flipped = np.array([list(itertools.chain(*parts)) for parts in batch], dtype=int)
            treated = np.tile(base, (len(batch), 1))
            treated[np.arange(len(batch))[:, None], flipped] ^= True
            yield treated


def permutation_p(hits: Array, n_draws: int, is_exact: bool) -> PValue:
    """Turn hits into p-values; a full enumeration already holds the observed arrangement."""
    if not is_exact:
        return PValue.from_draws(hits, n_draws)
    p = np.maximum(hits, 1) / n_draws
    return PValue(p, np.log(p), np.zeros_like(p))
