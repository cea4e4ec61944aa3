"""Taking batches of simulated trials through a protocol's looks and its graph."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from joblib import delayed
from scipy import special

from ...distributions.p_values import count_sides
from ...reporting.progress import run_tasks
from ...samples.arrays import Array, count_true, divide, keep_freed_memory
from ...samples.sample import Sample
from ...sequential.alpha_flow import AlphaFlow
from ...sequential.graph_rule import GraphRule
from ..simulations.simulated_looks import seen_at
from ..simulations.simulation_engine import batch_size
from ..trials.trial_model import Enrolled, Numbers
from .joint_model import JointModel
from .look import Look, date_of
from .planned_hypothesis import PlannedHypothesis
from .schedule import Rows
from .simulated_hypothesis import SimulatedHypothesis

_BATCHES_IN_A_TASK = 2
_FIRST_RESPONSE = 1000  # among the purposes of the random streams


class Results(NamedTuple):
    """Arrays shaped ``(hypotheses, looks, trials)``, or without the first axis."""

    dates: Array
    missed_target: Array
    events: Array
    evidence: Array
    outside_p: Array
    untestable: Array  # where a test was due, but the data did not allow it
    rejected: Array  # by then, in favour of treatment
    rejected_otherwise: Array  # by then, by a two-sided test


class _Responses:
    """A response rate, tested at the first look by the pooled z of two proportions."""

    def __init__(
        self,
        rates: Sequence[float],
        has_enrolled: Array,
        enrolled: Enrolled,
        uniform: Array,
        flow: AlphaFlow,
    ) -> None:
        responds = has_enrolled & (uniform < np.where(enrolled.treated, rates[1], rates[0]))
        sizes, counts = (
            np.array([count_true(marks & ~enrolled.treated), count_true(marks & enrolled.treated)])
            for marks in (has_enrolled, responds)
        )
        pooled, shares = divide(counts.sum(axis=0), sizes.sum(axis=0)), divide(counts, sizes)
        variance = pooled * (1 - pooled) * divide(sizes.sum(axis=0), sizes.prod(axis=0))
        z = divide(shares[1] - shares[0], np.sqrt(variance))  # more responses are the benefit
        sides = count_sides(flow.alternative or "longer")
        self.evidence = np.abs(z) if sides == 2 else z
        self.p = sides * special.ndtr(-self.evidence)
        self.is_for_control = (z < 0)[None] & (sides == 2)

    def margins(self, alpha: float, upto: int, trials: Array) -> Array:
        return alpha - self.p[None, trials]


class _State(NamedTuple):
    rejected: tuple[str, ...] = ()
    not_for_treatment: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ProtocolRun:
    """Everything that a worker needs. Each batch has its own random streams."""

    model: JointModel
    looks: Sequence[Look]
    dates: Array  # those expected
    flow: AlphaFlow
    rows: Mapping[str, Rows]
    planned: Mapping[str, PlannedHypothesis]
    responses: Mapping[str, Sequence[float]]

    @property
    def batch_size(self) -> int:
        """The trials that are drawn together."""
        return batch_size(self.model.patients.n)

    def numbers(self, seed: int, batches: Sequence[int]) -> Numbers:
        """The random numbers of some batches."""
        return Numbers(seed, batches, self.batch_size, self.model.patients.n)

    def run(self, n_trials: int, seed: int, n_jobs: int | None, progress: bool | None) -> Results:
        """Simulate so many trials."""
        batches = range(math.ceil(n_trials / self.batch_size))
        parts = (batches[at : at + _BATCHES_IN_A_TASK] for at in batches[::_BATCHES_IN_A_TASK])
        tasks = (delayed(self._run_task)(self.numbers(seed, part)) for part in parts)
        done = run_tasks(tasks, lambda one: one.dates.shape[1], n_trials, "trial", n_jobs, progress)
        return Results(
            *(np.concatenate(x, axis=-1)[..., :n_trials] for x in zip(*done, strict=True))
        )

    def _run_task(self, numbers: Numbers) -> Results:
        keep_freed_memory()
        enrolled, endpoints = self.model.draw(numbers)
        samples = {name: self._own_rows(name, enrolled, endpoints) for name in self.planned}
        dates, missed = self._dates(enrolled, samples)
        shape = len(self.flow.names), *dates.shape
        events, evidence, outside_p = np.full((3, *shape), np.nan)
        untestable = np.zeros(shape, dtype=bool)
        tested: dict[str, SimulatedHypothesis | _Responses] = {}
        for place, name in enumerate(self.flow.names):
            if name in self.planned:
                cuts = [self._cut(samples[name], enrolled, date) for date in dates]
                one = tested[name] = SimulatedHypothesis(self.planned[name], cuts)
                events[place], evidence[place] = one.events, one.evidence
                untestable[place] = one.is_due & np.isnan(one.evidence)
            else:
                uniform = numbers(_FIRST_RESPONSE + place, np.random.Generator.random)
                has_enrolled = enrolled.date <= dates[0, :, None]
                rates = tested[name] = _Responses(
                    self.responses[name], has_enrolled, enrolled, uniform, self.flow
                )
                evidence[place, 0] = rates.evidence
                outside_p[place, 0] = np.where(rates.is_for_control[0], 1, rates.p)
        rejected, otherwise = np.zeros((2, *shape), dtype=bool)
        groups = [(_State(), np.arange(dates.shape[1]))]
        for look in range(len(dates)):
            groups = [after for one in groups for after in self._decided(tested, look, *one)]
            for state, trials in groups:
                for name in state.rejected:
                    marks = otherwise if name in state.not_for_treatment else rejected
                    marks[self.flow.names.index(name), look, trials] = True
        return Results(dates, missed, events, evidence, outside_p, untestable, rejected, otherwise)

    def _own_rows(self, name: str, enrolled: Enrolled, endpoints: Mapping[str, Sample]) -> Sample:
        """Patients outside its subgroups are censored at 0, and so are never at risk."""
        endpoint, subgroups = self.rows[name]
        sample = endpoints[endpoint]
        if subgroups is not None:
            is_in = subgroups[enrolled.subgroup]
            sample = replace(sample, time=sample.time * is_in, event=sample.event & is_in)
        return (
            replace(sample, stratum=enrolled.subgroup) if self.planned[name].stratified else sample
        )

    @staticmethod
    def _cut(sample: Sample, enrolled: Enrolled, date: Array) -> Sample:
        cut = seen_at(sample, enrolled.date, date)
        # A stratum's weight in an estimate is its size, which must not count those who are out.
        is_out = cut.stratum is not None and cut.time.min() <= 0
        return replace(cut, count=(cut.time > 0).astype(float)) if is_out else cut

    def _dates(self, enrolled: Enrolled, samples: Mapping[str, Sample]) -> tuple[Array, Array]:
        """Each look's date in each trial, and whether it falls without all its events."""
        ordered = {}
        for name in {name for look in self.looks for name in look.events or ()}:
            with np.errstate(divide="ignore", invalid="ignore"):
                ordered[name] = (samples[name].time + enrolled.date) / samples[name].event
            ordered[name].sort(axis=1)
        dates, missed = [np.zeros(len(enrolled.date))], []
        for look in self.looks:
            due, waited = [dates[0]], []
            for name, count in (look.events or {}).items():
                own = ordered[name]
                due.append(
                    np.nan_to_num(own[:, min(count, own.shape[1]) - 1], nan=np.inf, posinf=np.inf)
                )
                waited.append(due[-1].copy())
                if look.latest is None and (never := np.isinf(due[-1])).any():
                    waited[-1][never] = own[never].max(1, where=own[never] < np.inf, initial=0)
            dates.append(date_of(look, waited, dates[-1], self.model.patients.accrual_end))
            missed.append(np.max(due, axis=0) > dates[-1])
        return np.array(dates[1:]), np.array(missed)

    def _decided(
        self,
        tested: Mapping[str, SimulatedHypothesis | _Responses],
        look: int,
        state: _State,
        trials: Array,
    ) -> Iterator[tuple[_State, Array]]:
        """Part trials that have had the same rejections by those that they have after this look.

        The graph's rule reads sequential p-values, but only asks whether each is within the alpha
        that its hypothesis holds. So that alpha stands in for any that is.
        """
        flow = GraphRule(self.flow, {}, state.not_for_treatment).after(state.rejected)
        held = {
            name: min(flow.alpha(name), flow.total) for name in flow.names if flow.alpha(name) > 0
        }
        outcomes = np.zeros((len(held) + 1, len(trials)), dtype=int)  # 1 for treatment, 2 otherwise
        for row, (name, alpha) in zip(outcomes, held.items(), strict=False):
            margins = tested[name].margins(alpha, look, trials)
            is_other = tested[name].is_for_control[margins.argmax(axis=0), trials]
            row[:] = (margins.max(axis=0) >= 0) * (1 + is_other)
        keys = (
            np.ascontiguousarray(outcomes.T).view(f"V{outcomes.itemsize * len(outcomes)}").ravel()
        )
        for key in np.unique(keys):
            own = np.flatnonzero(keys == key)
            reached = {name: x for name, x in zip(held, outcomes[:, own[0]], strict=False) if x}
            others = (*state.not_for_treatment, *(name for name in reached if reached[name] == 2))
            rule = GraphRule(self.flow, {name: held[name] for name in reached}, others)
            if new := rule.new_rejections(state.rejected):
                after = _State((*state.rejected, *new), others)
                yield from self._decided(tested, look, after, trials[own])
            else:
                yield state, trials[own]
