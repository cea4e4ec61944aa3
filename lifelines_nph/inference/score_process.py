"""The running log-rank score, with or without covariates, and its null process."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..cox.likelihood import PartialLikelihood
from ..cox.solver import Solution, solve
from ..distributions.multipliers import MultiplierProcess
from ..reporting import plots
from ..samples.arrays import Array, divide, take
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..tables.study import Study
from ..utils.aliases import Axes
from ..utils.exceptions import NoInformationError

_PLOTTED_DRAWS = 50


class ScoreProcess(NamedTuple):
    """The score after each distinct event time, shaped ``(trials, times)``."""

    running: Array
    null: MultiplierProcess
    informative: Array
    null_model: Solution | None = None


def score_process(sample: Sample) -> ScoreProcess:
    """Accumulate observed minus expected events on treatment, summed over strata."""
    table = sample.table
    informative = table.variance.sum(axis=1) > 0
    if sample.covariates is None:
        running, step_sd = _steps(table, table.share_treated)
        return ScoreProcess(running, MultiplierProcess(step_sd), informative)
    return _adjusted_process(sample, informative)


def process_frame(times: Array, **columns: Array) -> pd.DataFrame:
    """Index running sums by event time, starting from zero unless an event is at time 0."""
    if times[0] > 0:
        times = np.append(0.0, times)
        columns = {name: np.append(0.0, values) for name, values in columns.items()}
    return pd.DataFrame(columns, index=pd.Index(times, name="time"))


def plot_score_process(ax: Axes | None, study: Study, seed: int, title: str) -> Axes:
    """Plot the running score against draws from its null distribution."""
    if study.sample.is_robust or study.sample.arm is not None or study.has_competing:
        raise NoInformationError(
            "Drawing what chance alone gives needs two arms, without sampling weights, clusters or "
            "competing events."
        )
    process, times = score_process(study.sample), study.sample.table.event_times()
    shown = plots.thinned(times, 600)
    wanted = set(shown.tolist())
    walk = process.null.walk(seed, 0, _PLOTTED_DRAWS, np.zeros(1, dtype=int))
    draws = [position[0].copy() for step, position in enumerate(walk) if step in wanted]
    return plots.plot_process(
        ax,
        np.append(0, times[shown]),
        np.append(0, process.running[0, shown]),
        (study.duration_name, f"Observed − expected events with {study.treatment_name}", title),
        draws=np.array([np.zeros(_PLOTTED_DRAWS), *draws]),
    )


def _steps(table: RiskTable, share: Array) -> tuple[Array, Array]:
    """The running score, and the signed root sum of squares of each time's event terms."""
    excess, squares = table.events_treated - table.events * share, table.squares_about(share)
    steps = table.by_time(excess)
    # The terms' signs do not change the null distribution. Keeping them stops trials that
    # share a seed from sharing its Monte Carlo error, and makes swapping arms an exact mirror.
    signs = np.sign(steps.round(9))
    first = take(signs, (signs != 0).argmax(axis=1)[:, None])
    signs = np.where(np.where(signs == 0, first, signs) < 0, -1, 1)
    return np.cumsum(steps, axis=1), signs * np.sqrt(np.maximum(table.by_time(squares), 0))


def _adjusted_process(sample: Sample, informative: Array) -> ScoreProcess:
    """Use the null Cox model's risk-weighted means, and allow for having estimated it."""
    table = sample.table
    likelihood = PartialLikelihood(sample, "breslow")
    solution = solve(likelihood, null=True)
    usable = solution.is_finite[:, None]
    means = np.where(usable, solution.moments.mean, 0)
    share, centre = means[0], means[1:]
    running, step_sd = _steps(table, share)

    covariates = np.asarray(likelihood.covariates)
    weighted = covariates * sample.counts
    centred = likelihood.event_sums[1:] - table.events * centre
    centred_treated = sample.risk_sets.totals(weighted * sample.treated)[1]
    centred_treated -= table.events_treated * centre
    with_treatment = np.stack([*map(table.by_time, centred_treated - share * centred)], axis=1)
    loading = with_treatment * divide(step_sd, step_sd**2 * (np.abs(step_sd) > 1e-9))[:, None]

    # The covariate terms' sum of squares, less the part that the multipliers above explain.
    cross = np.einsum("pbt,qbt->bpq", centre, centred + table.events * centre / 2)
    squares = np.einsum("pbn,qbn->bpq", weighted * sample.event, covariates)
    unexplained = squares - cross - cross.swapaxes(1, 2) - loading @ loading.swapaxes(1, 2)

    covariance = np.where(usable, solution.moments.treatment_covariance, 0) * table.events
    by_time = np.stack([table.by_time(part) for part in covariance[1:]], axis=1)
    drift = solution.inverse_information @ by_time
    # A covariate that stands in for the arm leaves the score nothing to vary by.
    explained = (drift.sum(axis=2) * by_time.sum(axis=2)).sum(axis=1)
    varies = explained < (1 - 1e-9) * covariance[0].sum(axis=1)
    null = MultiplierProcess(step_sd, loading, _square_root(unexplained), drift)
    return ScoreProcess(running, null, informative & solution.is_finite & varies, solution)


def _square_root(matrices: Array) -> Array:
    eigenvalues, vectors = np.linalg.eigh(matrices)
    return (vectors * np.sqrt(np.maximum(eigenvalues, 0))[:, None]) @ vectors.swapaxes(1, 2)
