"""Coverage and level of the effects over time, and of `schoenfeld_test`, in confounded data."""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import special

import lifelines_nph as nph

from ..datasets import COLUMNS

N_TRIALS, N_PATIENTS = 1000, 500
CUT, LATE_RATIO, BASE_HAZARD = 8, 0.6, np.log(2) / 12
ADJUSTED, WEIGHTED = {"covariates": ["x", "y"]}, {"sampling_weights_col": "weight"}


def cohort(rng, n, late_ratio, strength):
    """Two covariates raise the hazard, and with `strength` the chance of treatment."""
    x, y = rng.normal(size=(2, n))
    chance = special.expit(strength * (x + y / 2))
    arm = rng.random(n) < chance
    time = rng.exponential(1 / (BASE_HAZARD * np.exp(0.7 * x + 0.4 * y)))
    time = np.where(arm & (time > CUT), CUT + (time - CUT) / late_ratio, time)
    end = np.minimum(rng.uniform(18, 30, n), rng.exponential(100, n))
    columns = {"time": np.minimum(time, end), "event": time <= end, "arm": 1 * arm, "x": x, "y": y}
    return pd.DataFrame(columns).assign(weight=1 / np.where(arm, chance, 1 - chance))


def true_difference(times):
    """Averaged over the covariates, by quadrature."""
    nodes, weights = special.roots_hermitenorm(40)
    hazard = BASE_HAZARD * np.exp(np.hypot(0.7, 0.4) * nodes)[:, None]
    treated = np.minimum(times, CUT) + LATE_RATIO * np.maximum(times - CUT, 0)
    return weights @ (np.exp(-hazard * treated) - np.exp(-hazard * times)) / weights.sum()


def covers(limits, truth):
    lower, upper = limits.filter(regex="lower|upper").to_numpy().T
    return (lower <= truth) & (truth <= upper)


def one_trial(rng, strength, marginal):
    effect, null = (cohort(rng, N_PATIENTS, ratio, strength) for ratio in (LATE_RATIO, 1))
    for name, options in {"covariates": ADJUSTED, "weights": WEIGHTED}.items():
        periods = nph.HazardRatioCurve([CUT]).fit(effect, *COLUMNS, **options)
        truth = marginal if name == "weights" else [1, LATE_RATIO]
        yield f"Periods cover, {name}", covers(periods.summary, truth)
        spline = nph.HazardRatioCurve().fit(null, *COLUMNS, **options)
        yield f"The spline covers, {name}", covers(spline.hazard_ratio_at([3, 12]), 1)
        yield f"A constant ratio is rejected, {name}", [spline.rejected_]
    periods = nph.HazardRatioCurve([CUT]).fit(effect, *COLUMNS, **ADJUSTED, **WEIGHTED)
    yield "Periods cover, both", covers(periods.summary, [1, LATE_RATIO])
    band = nph.SurvivalDifference(n_resamples=499, rng=rng).fit(effect, *COLUMNS, **WEIGHTED).band_
    yield "The band covers", [covers(band, true_difference(band.index.to_numpy())).all()]
    fitter = nph.WeightedCoxHR("logrank").fit(null, *COLUMNS, **ADJUSTED, **WEIGHTED).cox_fitter_
    p = nph.schoenfeld_test(fitter, null).summary["p"]
    yield "schoenfeld_test rejects, arm and global", p[["arm", "GLOBAL"]] <= 0.05


def confounded():
    """With weights alone, the true ratios are those of a million randomised patients."""
    rng = np.random.default_rng(0)
    randomised = cohort(rng, 1_000_000, LATE_RATIO, strength=0)
    marginal = nph.HazardRatioCurve([CUT]).fit(randomised, *COLUMNS).summary["exp(coef)"].to_numpy()
    cells = defaultdict(list)
    for strength in (0.5, 1.2):
        with warnings.catch_warnings(action="ignore", category=nph.AnalysisWarning):
            trials = [dict(one_trial(rng, strength, marginal)) for _ in range(N_TRIALS)]
        for name in trials[0]:
            rates = 100 * np.mean([trial[name] for trial in trials], axis=0)
            cells[name].append(" / ".join(f"{rate:.1f}" for rate in rates))
    for name, row in cells.items():
        print(f"| {name} | {' | '.join(row)} |")
