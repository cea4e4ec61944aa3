"""A protocol's simulated power, its error rate, and its agreement with the monitor."""

import warnings

import numpy as np

from ..protocols import designs
from ..protocols.designs import LOGRANK, MAXCOMBO, two_endpoints

PLANS = {"log-rank": LOGRANK, "MaxCombo": MAXCOMBO}


def power_gaps():
    """From the separate simulation, in standard errors of the difference."""
    gaps = []
    for name, (make, *_) in designs.REFERENCE.items():
        result = make().simulate(20_000, n_jobs=-1)
        gaps += [*designs.gaps_from_reference(name, result)]
        print(name, result.by_look, result.summary[-2:], result.times["mean"], sep="\n")
    return np.array(gaps)


def false_rejections(n_trials=50_000):
    """In percent: with no effect, and of survival with an effect on progression alone."""
    rates = []
    for name, plan in PLANS.items():
        for ratios, row in (((1, 1), "any"), ((0.6, 1), "OS")):
            result = two_endpoints(plan, ratios).simulate(n_trials, n_jobs=-1)
            rates.append(100 * result.summary.loc[row, "power"])
            print(f"{name}, hazard ratios {ratios}: {rates[-1]:.2f}%", flush=True)
    return np.array(rates)


def most_disagreements(n_trials=500):
    counts = []
    for name, plan in PLANS.items():
        with warnings.catch_warnings(action="ignore"):
            counts.append(len(designs.disagreements(two_endpoints(plan), n_trials)))
        print(f"{name}: {counts[-1]} of {n_trials} trials decided otherwise", flush=True)
    return max(counts)
