"""Benchmarks of designing a trial."""

import shutil
import subprocess
from functools import partial

import numpy as np

import lifelines_nph as nph
from lifelines_nph.design import sample_size, simulate

from ..validation.scenarios import boher, yang
from .measure import best_times, peak_megabytes, report

TRIAL = yang(0.7, 4, 500, 10)
run_maxcombo = partial(simulate, TRIAL, nph.MaxComboTest(), progress=False)

# The same trial. It prints the seconds taken, and the power as a check.
FASTSURVIVAL = """
seconds <- system.time({
  data <- FastSurvival::simdata_fast(
    nsim = 10000, n = c(250, 250), a.time = c(0, 500 / 30), a.prop = 1, d.hazard = 0.01,
    e.hazard = list(c(0.05, 0.1), c(0.05, 0.07)), e.time = c(0, 4, Inf), seed = 1)
  result <- FastSurvival::analysis_fast(
    data, control = 1, time.looks = 500 / 30 + 10, stat = "maxcombo", side = 2)
})[["elapsed"]]
cat(seconds, mean(result$maxcombo.p <= 0.05))
"""


def draw_and_sort():
    rng = np.random.default_rng(0)
    for _ in range(50):
        arrays = [rng.random((200, 500)) for _ in range(3)]
        arrays[0].sort(axis=1)


def simulation():
    floor, ours = best_times(draw_and_sort, run_maxcombo, repeats=10)
    what = "10,000 MaxCombo trials / NumPy drawing and sorting"
    report(what, ours / floor, at_most=8, detail=f"{ours:.2f} s")
    report("500,000 trials, peak MB", peak_megabytes(partial(run_maxcombo, 500_000)), at_most=500)


def workers():
    calls = (partial(run_maxcombo, 300_000, n_jobs=n_jobs) for n_jobs in (1, 2))
    one, two = best_times(*calls, repeats=2)
    report("One worker / two, 300,000 trials", one / two, at_least=1.6, detail=f"{two:.1f} s")


def searches():
    for test in (nph.MaxComboTest(), nph.CrossingTest(), nph.ProjectionTest(), nph.RMST()):
        (seconds,) = best_times(partial(sample_size, TRIAL, test))
        report(f"Analytic sample size for {test._name}, seconds", seconds, at_most=0.2)
    test, found = nph.InfSupLogrank(alternative="longer"), []
    trial = boher(100, 0.032, 12, 1, 0.5, 1)
    (seconds,) = best_times(lambda: found.append(sample_size(trial, test, 0.87)), repeats=1)
    what = "Simulated sample size for Combo-Inf, seconds"
    report(what, seconds, at_most=60, detail=f"n = {found[0].n}")


def fastsurvival():
    probe = ["Rscript", "-e", "library(FastSurvival)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        print("FastSurvival skipped: it or R is not installed")
        return
    output = subprocess.run(
        ["Rscript", "-"], input=FASTSURVIVAL, capture_output=True, text=True, check=True
    )
    theirs, their_power = map(float, output.stdout.split()[-2:])
    (ours,) = best_times(run_maxcombo)
    power = run_maxcombo().summary["power"].item()
    detail = f"{theirs:.1f} s against {ours:.2f} s; power {their_power:.3f} against {power:.3f}"
    report("FastSurvival / simulate, 10,000 MaxCombo trials", theirs / ours, detail=detail)
