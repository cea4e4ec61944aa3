"""Simulating many trials, in batches and in parallel."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from ..analysis import Analysis, Outcome
from ..data.sample import BATCH_CELLS, Sample
from ..exceptions import NoInformationError
from ..reporting.printing import in_notebook
from ..settings import Rng, check_count, check_flag, draw_seed, is_number
from .simulation_result import SimulationResult
from .trial import Trial, uses_subgroups
from .trial_model import Draw

Method = Analysis | Callable[[pd.DataFrame], Any]

_LARGEST_BATCH = 200
_BATCHES_IN_A_TASK = 4
_FUNCTION_ALPHA = 0.05


def batch_size(n: int) -> int:
    """How many trials of `n` patients are drawn together."""
    return min(max(BATCH_CELLS // n, 1), _LARGEST_BATCH)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Everything that a worker needs. Each batch has its own random streams."""

    trial: Trial
    analyses: dict[Any, Method]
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
        analyses: Any,
        n_trials: int,
        rng: Rng,
        strata: Any,
        covariates: Any,
        p_values: bool = False,
    ) -> "Simulation":
        """Check the arguments of `simulate`."""
        stratified = uses_subgroups(trial, "strata", strata)
        adjusted = uses_subgroups(trial, "covariates", covariates)
        if stratified and adjusted:
            raise ValueError("Use the subgroups as strata or as covariates, not both.")
        check_count("n_trials", n_trials)
        check_flag("p_values", p_values)
        named, size = _name_analyses(analyses), batch_size(trial.n)
        plan = cls(trial, named, n_trials, draw_seed(rng), size, stratified, adjusted, p_values)
        example = plan._as_analysed(trial._model.draw(0, 0, 1))
        for name, method in named.items():
            if isinstance(method, Analysis):
                method._check_sample(example)
            elif stratified or adjusted:
                raise ValueError(
                    f"strata and covariates cannot reach the function {name!r}. "
                    "Let it read the subgroup column, in a call without them."
                )
        return plan

    def _as_analysed(self, draw: Draw) -> Sample:
        if self.stratified:
            return replace(draw.sample, stratum=draw.subgroup)
        if self.adjusted:
            others = np.arange(1, len(self.trial._model.prevalence))[:, None, None]
            return replace(draw.sample, covariates=np.array(draw.subgroup == others, float))
        return draw.sample

    def _draw(self, batch: int) -> Draw:
        return self.trial._model.draw(self.seed, batch, self.batch_size)

    def sample(self, index: int) -> pd.DataFrame:
        """One of the simulated trials."""
        batch, place = divmod(index, self.batch_size)
        return self.trial._frame(self._draw(batch), place)

    def _run_batch(self, batch: int) -> list[Outcome]:
        """What describes the batch's trials, and then each analysis's outcome."""
        draw = self._draw(batch)
        sample = self._as_analysed(draw)
        size = min(self.batch_size, self.n_trials - batch * self.batch_size)
        events = np.count_nonzero(sample.event, axis=1)
        outcomes = [
            {"events": events, "study time": draw.study_time, "missed target": draw.missed_target}
        ]
        for method in self.analyses.values():
            if isinstance(method, Analysis):
                outcomes.append(method._evaluate(sample, self.p_values))
            else:
                rows = [_call(method, self.trial._frame(draw, index)) for index in range(size)]
                outcomes.append({key: part.to_numpy() for key, part in pd.DataFrame(rows).items()})
        return [{key: part[:size] for key, part in outcome.items()} for outcome in outcomes]

    def _run_task(self, batches: range) -> list[Outcome]:
        # Once glibc has freed a block this large it keeps smaller ones, and stops handing each
        # batch's memory back to the system only to fault it in again: a third of the run time.
        np.empty(30_000_000, dtype=np.uint8)
        return [_join(parts) for parts in zip(*map(self._run_batch, batches), strict=True)]

    def run(self, n_jobs: int | None, progress: bool | None) -> SimulationResult:
        """Run every batch."""
        if progress is not None:
            check_flag("progress", progress)
        batches = range(math.ceil(self.n_trials / self.batch_size))
        tasks = (
            delayed(self._run_task)(batches[start : start + _BATCHES_IN_A_TASK])
            for start in batches[::_BATCHES_IN_A_TASK]
        )
        is_shown = sys.stderr.isatty() or in_notebook() if progress is None else progress
        done = []
        bar = {"unit": "trial", "leave": False, "delay": 0 if progress else 2}
        with tqdm(total=self.n_trials, disable=not is_shown, **bar) as meter:
            for outcomes in Parallel(n_jobs, return_as="generator")(tasks):
                done.append(outcomes)
                meter.update(len(outcomes[0]["events"]))
        trials, *results = (_join(parts) for parts in zip(*done, strict=True))
        return SimulationResult(self, trials, dict(zip(self.analyses, results, strict=True)))


def _join(parts: tuple[Outcome, ...]) -> Outcome:
    """Concatenate outcomes; a user's function may leave out a column in some."""
    return {
        key: np.concatenate(
            [
                part[key] if key in part else np.full(len(part["informative"]), np.nan)
                for part in parts
            ]
        )
        for key in dict.fromkeys(key for part in parts for key in part)
    }


def _name_analyses(analyses: Any) -> dict[Any, Method]:
    if not isinstance(analyses, Mapping):
        listed = analyses if isinstance(analyses, list | tuple) else [analyses]
        names = [m._name if isinstance(m, Analysis) else getattr(m, "__name__", "") for m in listed]
        if len(set(names)) < len(names):
            raise ValueError("Two analyses have the same name. Pass a dict to name them.")
        analyses = dict(zip(names, listed, strict=True))
    if not analyses:
        raise ValueError("analyses is empty.")
    for method in analyses.values():
        if isinstance(method, type) or not (isinstance(method, Analysis) or callable(method)):
            raise TypeError(
                "Each analysis must be an object such as MaxComboTest(), with its brackets, or a "
                f"function of a DataFrame; got {method!r}."
            )
    return {name: m._seeded() if isinstance(m, Analysis) else m for name, m in analyses.items()}


def _call(function: Callable[[pd.DataFrame], Any], frame: pd.DataFrame) -> dict[str, Any]:
    """Run a user's function on one trial, and read its answer."""
    try:
        answer = function(frame)
    except NoInformationError:
        return {"informative": False}
    if isinstance(answer, bool | np.bool_):
        row: dict[str, Any] = {"rejected": answer}
    elif is_number(answer):
        row = {"p": answer}
    elif isinstance(answer, Mapping | pd.Series):
        row = dict(answer)
    elif hasattr(answer, "p_value"):
        answer = getattr(answer, "test", answer)
        row = {"p": float(answer.p_value), "test_statistic": float(answer.test_statistic)}
        row |= {"rejected": answer.rejected_} if hasattr(answer, "rejected_") else {}
    else:
        raise TypeError(
            "An analysis function must return a p-value, True or False, a test result or a "
            f"dict of numbers; got {answer!r}."
        )
    if "p" in row:
        if row["p"] < 0 or row["p"] > 1:
            raise ValueError(f"An analysis function returned {row['p']}, which is not a p-value.")
        row.setdefault("rejected", row["p"] <= _FUNCTION_ALPHA)
    return {"informative": not np.isnan(row.get("p", 0)), **row}


def simulate(
    trial: Trial,
    analyses: Any,
    n_trials: int = 10_000,
    *,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    strata: str | None = None,
    covariates: str | None = None,
    p_values: bool = False,
) -> SimulationResult:
    """Simulate a trial many times, and run each analysis on every one.

    Parameters
    ----------
    trial : Trial
        The assumptions.
    analyses : analysis, list or dict of name to analysis
        The objects that analyse real data, such as ``ZmaxTest()``, or functions of the table
        that `Trial.sample` gives, which are slower. A function returns a p-value (judged at
        0.05), True or False for its own decision, a test result, or a dict of numbers that may
        hold ``p``, ``rejected`` and ``estimate``.
    n_trials : int, default 10,000
        The number of trials.
    rng : int or numpy.random.Generator, optional
        The source of the trials; seed 0 by default. A seed gives the same trials for any
        `n_jobs` and any analyses. A test that resamples uses its own seed in every trial, just
        as its `fit` would.
    n_jobs : int, optional
        The number of workers, as in joblib; by default that of `joblib.parallel_config`.
    progress : bool, optional
        By default a bar shows on long runs in a terminal or notebook. True forces it.
    strata, covariates : "subgroup", optional
        Stratify every analysis by subgroup, or adjust it for subgroup.
    p_values : bool, default False
        Also keep each trial's p-value. Decisions alone are faster, and the same.

    Returns
    -------
    SimulationResult

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> trial = Trial(300, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> result = simulate(trial, {"Zmax": ZmaxTest()}, n_trials=2000, rng=1)
    >>> print(result.summary.loc["Zmax", "power"].round(1))
    0.8
    """
    plan = Simulation.plan(trial, analyses, n_trials, rng, strata, covariates, p_values)
    result = plan.run(n_jobs, progress)
    trial._warn_if_extrapolated(result.summary["mean study time"].iloc[0])
    return result
