"""Running simulated trials in batches and in parallel."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import delayed

from ...core.method import DETAILS, Outcome
from ...reporting.progress import run_tasks
from ...samples.arrays import Array, count_true, keep_freed_memory
from ...samples.sample import BATCH_CELLS
from ...utils.aliases import Rng
from ...utils.settings import check_count, check_flag, draw_seed
from ..trials.arguments import BySubgroup, uses_subgroups
from ..trials.trial import Trial, model_of, patient_table
from ..trials.trial_model import Draw
from .planned_tests import Batch, Test, Tests, name_methods, require_runnable, runner

DEFAULT_TRIALS = 10_000
_LARGEST_BATCH = 200
# A batch's size fixes its random numbers, but two are analysed faster. With more, their memory
# outgrows what the allocator keeps between tasks.
_BATCHES_IN_A_TASK = 2


def batch_size(n: int) -> int:
    """How many trials of `n` patients are drawn together."""
    return min(max(BATCH_CELLS // n, 1), _LARGEST_BATCH)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Everything that a worker needs. Each batch has its own random streams."""

    trial: Trial
    analyses: dict[Any, Test]
    n_trials: int
    seed: int
    batch_size: int
    stratified: bool
    adjusted: bool
    p_values: bool

    @classmethod
    def plan(
        cls,
        trial: Trial,
        analyses: Tests,
        n_trials: int,
        rng: Rng,
        strata: BySubgroup,
        covariates: BySubgroup,
        p_values: bool = False,
    ) -> "Simulation":
        """Check the arguments of `simulate`."""
        stratified = uses_subgroups(trial, "strata", strata)
        adjusted = uses_subgroups(trial, "covariates", covariates)
        if stratified and adjusted:
            raise ValueError("Use the subgroups as strata or as covariates, not both.")
        check_count("n_trials", n_trials)
        check_flag("p_values", p_values)
        named, size = name_methods(analyses), batch_size(trial.n)
        plan = cls(trial, named, n_trials, draw_seed(rng), size, stratified, adjusted, p_values)
        example = Batch(trial, model_of(trial).draw(0, [0], 1), 1, stratified, adjusted, p_values)
        for name, method in named.items():
            require_runnable(name, method, example)
        return plan

    def _draw(self, batches: Sequence[int]) -> Draw:
        return model_of(self.trial).draw(self.seed, batches, self.batch_size)

    def sample(self, index: int) -> pd.DataFrame:
        """One of the simulated trials."""
        batch, place = divmod(index, self.batch_size)
        return patient_table(self.trial, self._draw([batch]), place)

    def _run_task(self, runners: list[Callable[[Batch], Outcome]], batches: range) -> list[Outcome]:
        """What describes the batches' trials, and then each analysis's outcome."""
        keep_freed_memory()
        draw = self._draw(batches)
        size = min(len(draw.study_time), self.n_trials - batches[0] * self.batch_size)
        events = count_true(draw.sample.event)
        outcomes = [
            {"events": events, "study time": draw.study_time, "missed target": draw.missed_target}
        ]
        trials = Batch(self.trial, draw, size, self.stratified, self.adjusted, self.p_values)
        outcomes += [run(trials) for run in runners]
        return [
            {key: part[:size] for key, part in outcome.items() if key not in DETAILS}
            for outcome in outcomes
        ]

    def run(
        self,
        n_jobs: int | None,
        progress: bool | None,
        runners: list[Callable[[Batch], Outcome]] | None = None,
    ) -> tuple[Outcome, dict[Any, Outcome]]:
        """Run every batch: what describes the trials, and each analysis's outcome."""
        batches = range(math.ceil(self.n_trials / self.batch_size))
        model = model_of(self.trial)
        runners = runners or [
            runner(test, model, self.stratified, self.adjusted) for test in self.analyses.values()
        ]
        step = _BATCHES_IN_A_TASK if self.batch_size > 1 else 1
        tasks = (
            delayed(self._run_task)(runners, batches[start : start + step])
            for start in batches[::step]
        )
        done = run_tasks(
            tasks, lambda one: len(one[0]["events"]), self.n_trials, "trial", n_jobs, progress
        )
        trials, *results = (_join(parts) for parts in zip(*done, strict=True))
        return trials, dict(zip(self.analyses, results, strict=True))


def _join(parts: tuple[Outcome, ...]) -> Outcome:
    """Concatenate outcomes; a user's function may leave out a column in some."""

    def column(part: Outcome, key: str) -> Array:
        return part[key] if key in part else np.full(len(part["informative"]), np.nan)

    keys = dict.fromkeys(key for part in parts for key in part)
    return {key: np.concatenate([column(part, key) for part in parts]) for key in keys}
