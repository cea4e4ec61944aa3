"""The risk table of one very large trial, kept small and read a block at a time."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from .arrays import Array
from .risk_table import RiskTable, SingleEvents


class Block(NamedTuple):
    """Consecutive rows of one stratum, with the table's columns as narrow integers."""

    at_risk: Array
    events: Array
    at_risk_treated: Array
    events_treated: Array
    stratum: int
    stratum_end: int  # among the sorted patients


class LongTable(RiskTable):
    """Its whole columns are made only if they are read, so a sum over `blocks` needs none."""

    _blocks: list[Block]
    _sorted_times: Callable[[Array], Array]
    _has_strata: bool
    _survivals: dict[int, Array]  # by block; the one result that is too slow to find in each pass

    def __init__(
        self, blocks: list[Block], sorted_times: Callable[[Array], Array], has_strata: bool
    ) -> None:
        vars(self)["_time"] = partial(_times, sorted_times, blocks)
        vars(self).update(
            _blocks=blocks, _sorted_times=sorted_times, _has_strata=has_strata, _survivals={}
        )

    @override
    def blocks(self) -> Iterator[RiskTable]:
        survival_so_far: dict[int, float] = {}  # by stratum
        for place, block in enumerate(self._blocks):
            kind = SingleEvents if block.events.max() == 1 else RiskTable
            table = kind(
                partial(_times, self._sorted_times, [block]),
                block.at_risk.astype(float),
                block.events.astype(float),
                block.at_risk_treated.astype(float),
                block.events_treated.astype(float),
                survival_before=survival_so_far.get(block.stratum),
            )
            if place not in self._survivals:
                self._survivals[place] = table.survival
            vars(table)["survival"] = self._survivals[place]
            last_hazard = table.events[0, -1] / table.at_risk[0, -1]
            survival_so_far[block.stratum] = table.survival[0, -1] * (1 - last_hazard)
            yield table

    @property
    @override
    def whole(self) -> RiskTable:
        counts = self.at_risk, self.events, self.at_risk_treated, self.events_treated
        return RiskTable(self._time, *counts, self.stratum)

    @cached_property
    @override
    def at_risk(self) -> Array:
        return np.hstack([block.at_risk for block in self._blocks], dtype=float)

    @cached_property
    @override
    def events(self) -> Array:
        return np.hstack([block.events for block in self._blocks], dtype=float)

    @cached_property
    @override
    def at_risk_treated(self) -> Array:
        return np.hstack([block.at_risk_treated for block in self._blocks], dtype=float)

    @cached_property
    @override
    def events_treated(self) -> Array:
        return np.hstack([block.events_treated for block in self._blocks], dtype=float)

    @cached_property
    @override
    def stratum(self) -> Array | None:
        if not self._has_strata:
            return None
        return np.hstack([np.full(block.events.shape, block.stratum) for block in self._blocks])


def _times(sorted_times: Callable[[Array], Array], blocks: list[Block]) -> Array:
    # A row's first patient is as far from the end of the stratum as there are patients at risk.
    return sorted_times(np.hstack([block.stratum_end - block.at_risk for block in blocks]))
