"""Patients as plain arrays: one real trial, or a batch of simulated ones."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from ..utils.stored import Stored
from .arrays import Array, changes
from .competing_table import CompetingTable
from .packed_table import PackedPatients
from .risk_sets import RiskSets
from .risk_table import RiskTable

LONGEST_TIME = 1e150

# Trials times patients in one batch: enough to hide Python, few enough to stay in cache.
BATCH_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Sample(Stored):
    """Arrays shaped ``(trials, patients)``; `covariates` has a further leading axis."""

    time: Array
    event: Array
    treated: Array
    count: Array | None = None
    entry: Array | None = None
    stratum: Array | None = None
    covariates: Array | None = None
    patient: Array | None = None  # only where start-stop rows give some patients several
    cluster: Array | None = None  # only for robust variances
    arm: Array | None = None  # only for an analysis of several arms; `treated` is all but arm 0
    subgroups: Array | None = None  # laid out as `covariates`: codes, with -1 for missing
    weight: Array | None = None  # sampling weights; there are then clusters, and no counts
    competing: Array | None = None  # who had a competing event, and so not the event
    measurement: Array | None = None  # only where the groups are yet to be chosen

    def _state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def _arrays(self) -> dict[str, Array]:
        return {name: array for name, array in self._state().items() if array is not None}

    @property
    def counts(self) -> Array:
        """How much each row counts in an estimate: its sampling weight, or else its repeats."""
        return self.repeats if self.weight is None else self.weight

    @property
    def is_robust(self) -> bool:
        """Whether there are sampling weights or clusters."""
        return self.cluster is not None

    @property
    def is_weighted(self) -> bool:
        """Whether there are sampling weights."""
        return self.weight is not None

    @property
    def has_clusters(self) -> bool:
        """Whether variances are robust for some other reason than sampling weights."""
        if self.cluster is None or self.weight is None:
            return self.is_robust
        return bool(np.bincount(self.cluster[0], self.patient_counts[0]).max() > 1)

    @property
    def repeats(self) -> Array:
        """How many times each row occurs."""
        return np.broadcast_to(1.0, self.time.shape) if self.count is None else self.count

    def once_each(self, values: Array) -> Array:
        """The values, with 0 in any row whose patient has an earlier one."""
        return values if self.patient is None else values * changes(self.patient)

    @property
    def patient_counts(self) -> Array:
        """How many patients each row adds."""
        return self.once_each(self.repeats)

    @property
    def n_patients(self) -> int:
        """The patients of one trial."""
        is_plain = self.count is None and self.patient is None
        return self.time.size if is_plain else int(self.patient_counts.sum())

    @property
    def n_treated(self) -> int:
        """Those of them on treatment."""
        if self.count is None and self.patient is None:
            return int(np.count_nonzero(self.treated))
        return int(self.patient_counts[self.treated].sum())

    @property
    def n_events(self) -> int:
        """The events of one trial, without sampling weights."""
        if self.count is None:
            return int(np.count_nonzero(self.event))
        return int(self.count[self.event].sum())

    @property
    def n_competing(self) -> int:
        """The competing events of one trial, likewise."""
        return 0 if self.competing is None else int(self.repeats[self.competing].sum())

    @property
    def ended(self) -> Array:
        """Who had an event of either kind, and so was not censored."""
        return self.event if self.competing is None else self.event | self.competing

    @property
    def cause_specific(self) -> Self:
        """The same patients, censored at any competing event."""
        return replace(self, competing=None)

    @cached_property
    def other_event(self) -> Self:
        """The same patients, with the event and the competing events exchanged."""
        other = replace(self, event=cast(Array, self.competing), competing=self.event)
        table = cast(CompetingTable, self.table).of_other_event()
        vars(other).update(risk_sets=self.risk_sets, table=table)
        return other

    @property
    def members(self) -> Array:
        """Marks each arm's patients, shaped ``(arms, trials, patients)``."""
        if self.arm is None:
            return np.array([~self.treated, self.treated])
        return self.arm == np.arange(max(self.arm.max() + 1, 2))[:, None, None]

    @property
    def n_switching(self) -> int:
        """The patients of one trial whose start-stop rows are in more than one arm."""
        if self.patient is None:
            return 0
        moves = changes(self.treated if self.arm is None else self.arm) & ~changes(self.patient)
        return len(np.unique(self.patient[moves]))

    def traits_change(self) -> Array:
        """Mark the rows of one trial that differ from the last in more than their outcome."""
        timing = ("time", "event", "competing", "entry")
        traits = [array for name, array in self._arrays().items() if name not in timing]
        rows = np.vstack([array.reshape(-1, array.shape[-1]) for array in traits])
        return np.logical_or.reduce(changes(rows))

    @property
    def strata(self) -> Array:
        """Each row's stratum number, 0 where there are no strata."""
        return np.zeros(self.time.shape, dtype=int) if self.stratum is None else self.stratum

    @cached_property
    def risk_sets(self) -> RiskSets:
        """The risk sets; where there are covariates, their rows are those of `table`."""
        return RiskSets(self.time, self.ended, self.entry, self.stratum)

    @cached_property
    def _packed(self) -> PackedPatients | None:
        if self._arrays().keys() <= {"time", "event", "treated", "stratum"}:
            return PackedPatients.of(self.time, self.event, self.treated, self.stratum)
        return None

    def sorted_times(self) -> Array:
        """Each trial's times in order, from the table's own sort where that serves."""
        if self.stratum is None and self._packed:
            return self._packed.sorted_times()
        return np.sort(self.time)

    @cached_property
    def table(self) -> RiskTable:
        """The risk table."""
        if self._packed:
            return self._packed.table()
        if self.competing is not None:
            counts = self.count if self.weight is None else self.weight
            return CompetingTable.of(self.risk_sets, self.members, counts, self.event)
        return self._counted()

    def _counted(self) -> RiskTable:
        if self.is_weighted:
            return RiskTable.weigh(self.risk_sets, self.treated, self.counts)
        return RiskTable.count(self.risk_sets, self.treated, self.count)

    def patients(self, rows: Array) -> Self:
        """The given rows of every trial."""
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        arrays = {name: array.take(places, axis=-1) for name, array in self._arrays().items()}
        return replace(self, **arrays)

    def trial(self, index: int | Array) -> Self:
        """One trial of the batch, or several."""
        arrays = {
            name: array[..., np.atleast_1d(index if array.shape[-2] > 1 else 0), :]
            for name, array in self._arrays().items()
        }
        return replace(self, **arrays)

    def recounted(self, count: Array) -> Self:
        """One trial under a batch of counts, as in a bootstrap, without sorting it again."""
        batch = replace(self, count=count)
        vars(batch)["risk_sets"] = self.risk_sets
        return batch

    def regrouped(self, treated: Array) -> Self:
        """One trial under a batch of groupings, without sorting it again."""
        batch = replace(self, treated=treated)
        vars(batch).update(risk_sets=self.risk_sets, _packed=None)
        return batch

    def spread_out(self) -> Self:
        """The same with every array as long as the batch, which any method can read."""
        n_trials, arrays = len(self.treated), self._arrays()
        shared = {name: array for name, array in arrays.items() if name != "cluster"}
        return replace(
            self, **{k: x.repeat(n_trials // x.shape[-2], -2) for k, x in shared.items()}
        )

    def collapsed(self) -> Self:
        """One trial's distinct rows with their counts, ordered by stratum and then time."""
        # The arm sorts last. Sorted first, it would give all trials the same labels to permute,
        # and so one seed's Monte Carlo error.
        outcome = self.competing, self.event, self.time
        columns = self.treated, self.covariates, self.entry, *outcome, self.stratum
        keys = np.vstack([key.reshape(-1, self.time.size) for key in columns if key is not None])
        order = np.lexsort(keys)
        starts = np.flatnonzero(changes(keys[:, order]).any(axis=0))
        count = np.add.reduceat(self.counts[0, order], starts)
        return replace(self.patients(order[starts[count > 0]]), count=count[None, count > 0])

    def expanded(self) -> Self:
        """One trial with a row for each patient."""
        if self.count is None:
            return self
        rows = np.repeat(np.arange(self.time.shape[1]), self.count[0].astype(int))
        return replace(self.patients(rows), count=None)
