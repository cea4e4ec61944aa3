"""The risk table of one very large trial, kept small and read a block at a time."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from .arrays import Array
from .risk_table import RiskTable, SingleEvents


class Block(NamedTuple):
    """Consecutive rows of one stratum."""

    counts: Array  # the table's four columns as 32-bit integers, shaped (4, 1, rows)
    survival_before: float | None
    stratum: int
    stratum_end: int  # among the sorted patients


class LongTable(RiskTable):
    """Its whole columns are made only if they are read, so a sum over `blocks` needs none."""

    _blocks: list[Block]
    _sorted_times: Callable[[Array], Array]
    _has_strata: bool

    def __init__(
        self, blocks: list[Block], sorted_times: Callable[[Array], Array], has_strata: bool
    ) -> None:
        vars(self).update(_blocks=blocks, _sorted_times=sorted_times, _has_strata=has_strata)

    @override
    def blocks(self) -> Iterator[RiskTable]:
        for block in self._blocks:
            kind = SingleEvents if block.counts[1].max() == 1 else RiskTable
            time = partial(_times, self._sorted_times, [block])
            yield kind(time, *block.counts.astype(float), survival_before=block.survival_before)

    @cached_property
    def whole(self) -> RiskTable:
        """The same as an ordinary table."""
        counts = self.at_risk, self.events, self.at_risk_treated, self.events_treated
        return RiskTable(partial(_times, self._sorted_times, self._blocks), *counts, self.stratum)

    @override
    def relabelled(self, at_risk_treated: Array, events_treated: Array) -> RiskTable:
        return self.whole.relabelled(at_risk_treated, events_treated)

    def _column(self, place: int) -> Array:
        return np.concatenate([block.counts[place] for block in self._blocks], axis=1, dtype=float)

    @cached_property
    @override
    def time(self) -> Array:
        return _times(self._sorted_times, self._blocks)

    @cached_property
    @override
    def at_risk(self) -> Array:
        return self._column(0)

    @cached_property
    @override
    def events(self) -> Array:
        return self._column(1)

    @cached_property
    @override
    def at_risk_treated(self) -> Array:
        return self._column(2)

    @cached_property
    @override
    def events_treated(self) -> Array:
        return self._column(3)

    @cached_property
    @override
    def stratum(self) -> Array | None:
        if not self._has_strata:
            return None
        sizes = [block.counts.shape[2] for block in self._blocks]
        return np.repeat([block.stratum for block in self._blocks], sizes)[None]


def _times(sorted_times: Callable[[Array], Array], blocks: list[Block]) -> Array:
    # A row's first patient is as far from the end of the stratum as there are patients at risk.
    return sorted_times(np.hstack([block.stratum_end - block.counts[0] for block in blocks]))
