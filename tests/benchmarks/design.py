"""Benchmarks of designing a trial."""

import time
from functools import partial

import numpy as np

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import Subgroup, boundaries, power, sample_size, simulate
from lifelines_nph.design.trials.trial import model_of

from ..protocols.designs import LOGRANK, MAXCOMBO, two_endpoints
from ..validation.scenarios import boher, yang
from .measure import best_times, peak_megabytes, report

TRIAL = yang(0.7, 4, 500, 10)
REPEATS = 30  # on a shared machine, the longer of two calls needs many tries to run undisturbed
run_maxcombo = partial(simulate, TRIAL, nph.MaxComboTest(), progress=False)


def draw_and_sort(n_batches=50):
    rng = np.random.default_rng(0)
    for _ in range(n_batches):
        arrays = [rng.random((200, 500)) for _ in range(3)]
        arrays[0].sort(axis=1)


def fixed_calls():
    """The single calls that no tuning removes: the seeded draws, two orderings and a product."""
    rng, factors = np.random.default_rng(0), np.full((200, 350), 0.99)
    for _ in range(2):
        rng.standard_exponential((2, 200, 500))
        dates = rng.random((200, 500)).astype(np.float32)
        np.partition(dates, 349, axis=1)
        dates.view(np.uint32).sort(axis=1)
        factors.cumprod(axis=1)


def profile():
    """The steps of MaxCombo's simulation, each timed by its best run on one task of 400 trials."""
    model, method, made = model_of(TRIAL.replace(events=350)), method_of(nph.MaxComboTest()), {}
    run_maxcombo(1)  # which sets up the allocator as in any simulation
    steps = {
        "drawing the patients": lambda: made.update(sample=model.draw(0, [0, 1], 200).sample),
        "counting those at risk": lambda: made["sample"].table,
        "the scores": lambda: made.update(form=method.form(made["sample"])),
        "the decision": lambda: method.decide(made["form"], made["sample"], p_values=False),
        "of all that, the single calls that draw, sort and multiply": fixed_calls,
    }
    floor, *times = best_times(partial(draw_and_sort, 2), *steps.values(), repeats=25 * REPEATS)
    for name, seconds in zip(steps, times, strict=True):
        report(f"Floors: {name}", seconds / floor)


def protocol():
    plain = partial(simulate, TRIAL.replace(events=350), nph.WeightedLogrankTest(), progress=False)
    for name, plan, goal in (("log-rank", LOGRANK, 9), ("MaxCombo", MAXCOMBO, 20)):
        theirs, ours = best_times(
            plain, lambda plan=plan: two_endpoints(plan).simulate(progress=False)
        )
        what = f"A protocol of two endpoints by {name} / a log-rank simulation"
        report(what, ours / theirs, at_most=goal, detail=f"{ours:.2f} s")
    few, many = (peak_megabytes(partial(two_endpoints().simulate, n)) for n in (2000, 50_000))
    report("Bytes for each further trial of it", 1e6 * (many - few) / 48_000, at_most=500)


def simulation():
    trial, longer = TRIAL.replace(events=350), {"alternative": "longer", "alpha": 0.025}
    two_strata = trial.replace(subgroups={"fit": Subgroup(0.5, 0.7), "frail": Subgroup(0.5, 1.4)})
    run = partial(simulate, progress=False)
    jobs = {
        "MaxCombo": (partial(run, trial, nph.MaxComboTest()), 3.5),
        "MaxCombo, two strata": (
            partial(run, two_strata, nph.MaxComboTest(), strata="subgroup"),
            5.5,
        ),
        "MaxCombo, three looks": (
            partial(run, trial, nph.GroupSequential(nph.MaxComboTest(**longer), [0.5, 0.75])),
            10,
        ),
        "Combo-Inf, closed form": (
            partial(run, trial, nph.InfSupLogrank(p_method="asymptotic", **longer)),
            4,
        ),
    }
    for name, (job, goal) in jobs.items():
        floor, ours = best_times(draw_and_sort, job, repeats=REPEATS)
        what = f"10,000 trials / NumPy drawing and sorting: {name}"
        report(what, ours / floor, at_most=goal, detail=f"{ours:.2f} s")
    report("500,000 trials, peak MB", peak_megabytes(partial(run_maxcombo, 500_000)), at_most=500)


def workers():
    calls = (partial(run_maxcombo, 1_000_000, n_jobs=n_jobs) for n_jobs in (1, 2))
    one, two = best_times(*calls, repeats=1)  # once, so that starting the workers counts
    report("One worker / two, a million trials", one / two, at_least=1.6, detail=f"{two:.1f} s")


def searches():
    for test in (nph.MaxComboTest(), nph.CrossingTest(), nph.ProjectionTest(), nph.RMST(18)):
        (seconds,) = best_times(partial(sample_size, TRIAL, test))
        report(f"Analytic sample size for {method_of(test).label}, seconds", seconds, at_most=0.2)
    (seconds,) = best_times(partial(sample_size, TRIAL, nph.RMST()))
    report("The same with τ from the data, so checked by simulation", seconds)
    test, found = nph.InfSupLogrank(alternative="longer"), []
    trial = boher(100, 0.032, 12, 1, 0.5, 1)
    (seconds,) = best_times(lambda: found.append(sample_size(trial, test, 0.87)), repeats=1)
    what = "Simulated sample size for Combo-Inf, seconds"
    report(what, seconds, at_most=60, detail=f"n = {found[0].n}")
    closed = partial(sample_size, trial, unfitted(test, p_method="asymptotic"), 0.87)
    (quick,) = best_times(lambda: found.append(closed()), repeats=1)
    detail = f"{quick:.2f} s, n = {found[1].n}"
    report(
        "The same by resampling / by the closed form", seconds / quick, at_least=10, detail=detail
    )


def correction():
    corrected = partial(simulate, TRIAL, nph.MaxComboTest(p_method="corrected"), progress=False)
    plain, ours = best_times(run_maxcombo, corrected)
    report("Corrected / plain MaxCombo simulation", ours / plain, at_most=1.6)


def interim_looks():
    """A simulation is 10,000 log-rank trials of 500 patients, with one look. Times are CPU."""
    longer, trial = {"alternative": "longer", "alpha": 0.025}, TRIAL.replace(events=350)
    logrank, maxcombo = nph.WeightedLogrankTest(**longer), nph.MaxComboTest(**longer)
    timed = partial(best_times, repeats=10, clock=time.process_time)
    for test, goal in ((logrank, 0.7), (maxcombo, 2)):
        search = partial(sample_size, trial, nph.GroupSequential(test, [0.5, 0.75]), 0.9)
        unit, seconds = timed(partial(simulate, trial, logrank, progress=False), search)
        what = f"Sample size with three looks, in simulations: {method_of(test).label}"
        report(what, seconds / unit, at_most=goal, detail=f"{seconds:.2f} s")
    plan = nph.GroupSequential(maxcombo, [0.5, 0.75])
    trials, bounds = timed(partial(simulate, trial, plan), partial(boundaries, trial, plan))
    what = "boundaries for three MaxCombo looks, in simulated trials"
    report(what, 10_000 * bounds / trials, at_most=3000, detail=f"{bounds:.2f} s")


def subgroups():
    trial = TRIAL.replace(subgroups={k: Subgroup(0.05, 0.5 + k / 20) for k in range(20)})
    for strata in (None, "subgroup"):
        peak = peak_megabytes(partial(power, trial, nph.MaxComboTest(), strata=strata))
        report(f"Analytic power with 20 subgroups, strata={strata}, peak MB", peak, at_most=100)
