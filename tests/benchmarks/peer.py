"""R's FastSurvival in the same run, where it is installed."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import lifelines_nph as nph

from ..datasets import COLUMNS
from .analysis import checkmate, large_trial
from .design import run_maxcombo
from .measure import best_times, report

# The same trial. It prints the seconds taken, and the power as a check.
SIMULATION = """
seconds <- system.time({
  data <- FastSurvival::simdata_fast(
    nsim = 10000, n = c(250, 250), a.time = c(0, 500 / 30), a.prop = 1, d.hazard = 0.01,
    e.hazard = list(c(0.05, 0.1), c(0.05, 0.07)), e.time = c(0, 4, Inf), seed = 1)
  result <- FastSurvival::analysis_fast(
    data, control = 1, time.looks = 500 / 30 + 10, stat = "maxcombo", side = 2)
})[["elapsed"]]
cat(seconds, mean(result$maxcombo.p <= 0.05))
"""

# Prints the best time of one test, on a table with text labels like ours.
ONE_TEST = """
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[1])
repeats <- as.integer(arguments[2])
test <- function() FastSurvival::maxcombo_fast(data$time, data$event, data$arm, data$arm[1])
cat(min(replicate(5, system.time(for (i in seq_len(repeats)) test())[["elapsed"]])) / repeats)
"""


def run_r(script, *arguments):
    command = ["Rscript", "-", *map(str, arguments)]
    output = subprocess.run(command, input=script, capture_output=True, text=True, check=True)
    return [float(word) for word in output.stdout.split()]


def fastsurvival():
    probe = 'cat(as.integer(requireNamespace("FastSurvival")))'
    if not shutil.which("Rscript") or run_r(probe) != [1]:
        print("FastSurvival skipped: it or R is not installed")
        return
    cases = ("Checkmate057_1C", checkmate(), 50), ("a million rows", large_trial(10**6), 1)
    for name, frame, repeats in cases:
        if frame is not None:
            with tempfile.TemporaryDirectory() as folder:
                frame[list(COLUMNS)].to_csv(path := Path(folder, "trial.csv"), index=False)
                (theirs,) = run_r(ONE_TEST, path, repeats)
            (ours,) = best_times(partial(nph.MaxComboTest().fit, frame, *COLUMNS), repeats=20)
            detail = f"{theirs * 1e3:.3g} ms against {ours * 1e3:.3g} ms"
            report(f"FastSurvival / MaxCombo, {name}", theirs / ours, detail=detail)
    theirs, their_power = run_r(SIMULATION)
    (ours,) = best_times(run_maxcombo)
    power = run_maxcombo().summary["power"].item()
    detail = f"{theirs:.1f} s against {ours:.2f} s; power {their_power:.3f} against {power:.3f}"
    report("FastSurvival / simulate, 10,000 MaxCombo trials", theirs / ours, detail=detail)
