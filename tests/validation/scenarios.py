"""The papers' trials and tests. docs/validation.md explains the settings."""

import numpy as np
from scipy import special, stats

import lifelines_nph as nph
from lifelines_nph.design import Piecewise, Subgroup, Trial

PAIRS = {
    "logrank": (0, 0),
    "FH(0,0)": (0, 0),
    "FH(0,1)": (0, 1),
    "FH(1,0)": (1, 0),
    "FH(1,1)": (1, 1),
}
CHENG_PATTERNS = {
    "A": lambda t: np.interp(t, [10, 25], [0.5, 1.5]),
    "B": lambda t: 3 * np.exp(-0.3 * t) + 0.8,
    "C": lambda t: 1 + 1.5 * special.expit(0.5 * (t - 20)),
    "D": lambda t: np.exp(0.03 * t),
    "E": lambda t: np.exp(1 / (0.2 * t + 1)),
    "F": lambda t: 1 - (np.minimum(t, 40) - 50) ** 2 / 5000,
    "G": 1.5,
}


def method(name, alternative="two-sided", adjusted=False):
    if name in PAIRS and adjusted:  # the Wald test stands in for the adjusted score test
        return nph.WeightedCoxHR(PAIRS[name])
    if name in PAIRS:
        return nph.WeightedLogrankTest(PAIRS[name], alternative=alternative)
    if "Inf" in name or "Sup" in name:
        emphasis = {"le": "late", "Combo": "combo"}.get(name.split("-")[0], "early")
        return nph.InfSupLogrank(emphasis, alternative=alternative)
    return {
        "zmax": nph.ZmaxTest(),
        "maxcombo": nph.MaxComboTest(alternative=alternative),
        "crossing(0.5)": nph.CrossingTest(),
        "projection": nph.ProjectionTest(),
        "renyi FH(1,1)": nph.RenyiTest((1, 1)),
    }[name]


def switch(before, after, time):
    return Piecewise([before, after], breaks=[time]) if time else after


def yang(hazard_ratio, delay, n, follow_up):
    control, ratio = switch(0.05, 0.1, delay), switch(1, hazard_ratio, delay)
    return Trial(n, control, ratio, accrual_rate=30, dropout=0.01, follow_up=follow_up)


def boher(n, hazard, change_point, hr_before, hr_after, covariate_hr):
    groups = {"low": Subgroup(0.5), "high": Subgroup(0.5, covariate_hr)}
    ratio = switch(hr_before, hr_after, change_point)
    return Trial(n, hazard, ratio, accrual_time=12, study_time=54, subgroups=groups)


def cheng(n, scale, events, pattern):
    control, ratio = stats.fisk(2, scale=scale), CHENG_PATTERNS[pattern]
    if events:
        return Trial(n, control, ratio, accrual_time=24, events=int(events))
    return Trial(n, control, ratio, accrual_time=18, study_time=42)


def jimenez(hazard_ratio, delay):
    n, ratio = {0.4: 75, 0.667: 330}[hazard_ratio], switch(1, hazard_ratio, delay)
    return Trial(n, np.log(2) / 6, ratio, accrual_time=18, study_time=25, dropout=0.01)


JIMENEZ_ESTIMATORS = {
    "Cox HR": nph.WeightedCoxHR("logrank"),
    "average HR": nph.WeightedCoxHR(),
    "RMST ratio, event": nph.RMST("minimax-event"),
    "RMST ratio, observed": nph.RMST(),
}
JIMENEZ_TOLERANCES = [0.02, 0.02, 0.04, 0.04]
# Section 3.2 of the paper, by hazard ratio and delay, in the order of the estimators.
JIMENEZ_ESTIMATES = {
    (0.4, 0): [0.41, 0.42, 0.62, 0.59],
    (0.4, 4): [0.68, 0.54, 0.83, 0.78],
    (0.667, 0): [0.67, 0.67, 0.75, 0.73],
    (0.667, 4): [0.81, 0.73, 0.86, 0.85],
}


def jimenez_means(result):
    """The mean estimates; the paper's RMST ratio is control over treatment."""
    trials = result.trials
    return [
        (1 / trials.loc[name, "ratio"] if "RMST" in name else trials.loc[name, "estimate"]).mean()
        for name in JIMENEZ_ESTIMATORS
    ]


EVERY_TEST = {
    "log-rank": nph.WeightedLogrankTest(),
    "FH(0,1)": nph.WeightedLogrankTest((0, 1)),
    "Zmax": nph.ZmaxTest(),
    "MaxCombo": nph.MaxComboTest(),
    "MaxCombo, one-sided": nph.MaxComboTest(alternative="longer"),
    "crossing": nph.CrossingTest(),
    "crossing, one-sided": nph.CrossingTest(alternative="longer"),
    "projection": nph.ProjectionTest(),
    "Renyi": nph.RenyiTest(),
    "Combo-|Sup|": nph.InfSupLogrank(),
    "Combo-Inf": nph.InfSupLogrank(alternative="longer"),
    "RMST": nph.RMST(),
    "milestone": nph.MilestoneSurvival(12),
}
NULL_TRIAL = yang(1, 4, 240, 10)
PROGNOSTIC_TRIAL = Trial(
    400,
    np.log(2) / 12,
    Piecewise([1, 0.6], [4]),
    accrual_time=12,
    study_time=30,
    dropout=0.01,
    subgroups={"fit": Subgroup(0.5, 0.4), "frail": Subgroup(0.5, 2.5)},
)
