"""The level of each combination of margins, covariates, weights, arms and looks."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

import lifelines_nph as nph
from lifelines_nph.core.analysis import decision_cautions_of, fitted_to, method_of
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import Subgroup, Trial, from_median, simulate
from lifelines_nph.tables.study import Study

from .adjustment import BATCH, LONGER, N_TRIALS, covariates_and_risk, draw

HAZARD, WORSE, TAU = from_median(12), 1.3, 9
COX = nph.WeightedCoxHR("logrank", **LONGER)
LOGRANK, MAXCOMBO = nph.WeightedLogrankTest(**LONGER), nph.MaxComboTest(**LONGER)
RMST, MILESTONE = nph.RMST(TAU, **LONGER), nph.MilestoneSurvival(TAU, **LONGER)
AVERAGE = nph.AverageHazard(TAU, **LONGER)
GROUPS = {name: Subgroup(0.25, risk) for name, risk in zip("abcd", (0.3, 0.7, 1.4, 3), strict=True)}


def corrected(test):
    return unfitted(test, p_method="corrected")


def ratio(test):
    return unfitted(test, scale="ratio")


def at_its_margin(test, risks=1):
    """The test against the true effect of a hazard ratio of WORSE, in patients of these risks."""
    if isinstance(test, nph.WeightedCoxHR):
        return unfitted(test, margin=WORSE)
    hazards = np.outer([1, WORSE], HAZARD * np.ravel(risks))
    survival, area = np.exp(-hazards * TAU).mean(1), (-np.expm1(-hazards * TAU) / hazards).mean(1)
    truths = {nph.RMST: area, nph.MilestoneSurvival: survival}
    control, treated = truths.get(type(test), (1 - survival) / area)
    return unfitted(test, margin=treated / control if test.scale == "ratio" else treated - control)


def show(name, rates):
    print(f"| {name} | {' | '.join(f'{100 * rate:.1f}' for rate in rates)} |", flush=True)


def with_looks():
    """400 patients, with looks at 150, 225 and 300 events."""
    risks = [group.prognostic_hr for group in GROUPS.values()]
    curves = {"RMST": RMST, "Milestone": MILESTONE, "Average hazard": AVERAGE}
    ratios = {f"{name} ratio": ratio(test) for name, test in curves.items()}
    adjustable = {"Log-rank": LOGRANK, "MaxCombo": MAXCOMBO} | curves | {"RMST ratio": ratio(RMST)}
    cases = {
        "": (1, False, {"Cox": COX} | ratios | {"RMST, corrected": corrected(RMST)}),
        ", margin": (
            WORSE,
            False,
            {name: at_its_margin(test) for name, test in ({"Cox": COX} | curves | ratios).items()},
        ),
        ", covariates": (
            1,
            True,
            {"Cox": COX}
            | adjustable
            | {f"{name}, corrected": corrected(test) for name, test in adjustable.items()},
        ),
        ", margin, covariates": (
            WORSE,
            True,
            {"Cox": at_its_margin(COX), "RMST": at_its_margin(RMST, risks)},
        ),
    }
    for seed, (case, (hazard_ratio, is_adjusted, tests)) in enumerate(cases.items()):
        plans = {name: nph.GroupSequential(test, [0.5, 0.75]) for name, test in tests.items()}
        if case == ", covariates":
            plans["MaxCombo, Pocock"] = unfitted(plans["MaxCombo"], spending="pocock")
        trial = Trial(400, HAZARD, hazard_ratio, accrual_time=12, events=300)
        trial = trial.replace(subgroups=GROUPS) if is_adjusted else trial
        options = {"rng": seed, "covariates": "subgroup" if is_adjusted else None}
        results = [
            simulate(trial.replace(allocation=r), plans, N_TRIALS, **options) for r in (1, 2)
        ]
        for name in plans:
            show(name + case, [result.summary.loc[name, "power"] for result in results])


def patients(rng, sizes, options, hazard_ratio):
    """A batch of trials under the null hypothesis, and each patient's arm."""
    n, shares = sum(sizes), np.array(sizes) / sum(sizes)
    x, risk = covariates_and_risk(rng, n)
    arm, extras = np.broadcast_to(np.repeat(np.arange(len(sizes)), sizes), risk.shape), {}
    if "weights" in options:  # the frail are more often treated
        odds = np.log((1 - shares[0]) / shares[0]) + 0.5 * (x[0] - x[1] / 2 + x[2])
        is_treated = rng.random(risk.shape) < special.expit(odds)
        arm = is_treated * rng.integers(1, len(sizes), risk.shape)
        weights = 1 / special.expit(np.where(is_treated, odds, -odds))
        extras = {"weight": weights / weights.mean(axis=1, keepdims=True)}
        extras["cluster"] = np.arange(n)[None]
    elif "clusters" in options:  # sets of three that span the arms, and share a frailty
        extras["cluster"] = np.arange(n)[None] % (n // 3)
        risk = risk * np.exp(rng.normal(size=(BATCH, n // 3)))[:, extras["cluster"][0]]
    elif "covariates" not in options:
        risk = np.ones(risk.shape)
    sample = draw(rng, risk * np.where(arm > 0, hazard_ratio, 1), arm > 0)
    return replace(sample, covariates=x if "covariates" in options else None, **extras), arm


def pair_p(test, sample, arm, treatment):
    """Each trial's p-value for one arm against control; the other patients count for nothing."""
    kept = (arm == 0) | (arm == treatment)
    field = "weight" if sample.is_robust else "count"
    return method_of(test).run_batch(
        replace(
            sample,
            **{
                field: sample.counts * kept,
                "time": sample.time * kept,
                "event": sample.event & kept,
            },
        ),
        True,
    )["p"]


def family_rejects(test, sample, arm, options):
    frame = pd.DataFrame({"time": sample.time[0], "event": sample.event[0], "arm": arm})
    given = {}
    if "covariates" in options:
        frame[["a", "b", "c"]] = sample.covariates[:, 0].T
        given |= {"covariates": ["a", "b", "c"], "randomised": "weights" not in options}
    if "weights" in options:
        frame["weight"], given["sampling_weights_col"] = sample.weight[0], "weight"
    if "clusters" in options:
        frame["set"], given["cluster_col"] = sample.cluster[0], "set"
    with warnings.catch_warnings(action="ignore"):
        return nph.MultiArmTest(test).fit(frame, "time", "event", "arm", **given).rejected_


def any_rejection(test, sizes, options):
    """A trial is fitted in full only if its least p leaves doubt."""
    rng, hits = np.random.default_rng(sizes), 0
    for _ in range(N_TRIALS // BATCH):
        sample, arm = patients(rng, sizes, options, WORSE if "margin" in options else 1)
        least = np.fmin.reduce([pair_p(test, sample, arm, one) for one in range(1, len(sizes))])
        is_sure = least <= test.alpha / (len(sizes) - 1)
        hits += is_sure.sum()
        for trial in np.flatnonzero(~is_sure & (least <= 0.75 * test.alpha)):
            hits += family_rejects(test, sample.trial(trial), arm[trial], options)
    return hits / N_TRIALS


def with_arms():
    """450 patients in two treatment arms and a control, at 1:1:1 and 2:2:1."""
    both = {"MaxCombo": MAXCOMBO, "RMST": RMST}
    both |= {f"{name}, corrected": corrected(test) for name, test in both.items()}
    ratios = {"RMST ratio": ratio(RMST), "Milestone ratio": ratio(MILESTONE)}
    margins = {"Cox": COX, "RMST": RMST, "Milestone": MILESTONE, "RMST ratio": ratio(RMST)}
    cases = {
        (): {"Cox": COX} | ratios | {"Average hazard ratio": ratio(AVERAGE)},
        ("margin",): {name: at_its_margin(test) for name, test in margins.items()},
        ("covariates",): {"Cox": COX} | both,
        ("margin", "covariates"): {"Cox": at_its_margin(COX)},
        ("weights",): {"Cox": COX} | both,
        ("clusters",): {"Cox": COX, "MaxCombo": MAXCOMBO, "RMST": RMST},
    }
    for options, tests in cases.items():
        for name, test in tests.items():
            designs = (150, 150, 150), (90, 180, 180)
            show(
                ", ".join([name, *options]), [any_rejection(test, one, options) for one in designs]
            )


def robust_cox():
    """450 patients in two arms."""
    for name, test in {"Cox": COX, "Average HR FH(0,1)": nph.WeightedCoxHR(**LONGER)}.items():
        for options in (("weights", "covariates"), ("clusters", "covariates")):
            rates = [any_rejection(test, sizes, options) for sizes in ((225, 225), (150, 300))]
            show(", ".join([name, *options]), rates)


def unwarned_cox():
    """Cox with weights and covariates at 2:1: the rejections that come without a warning."""
    rng, hits = np.random.default_rng((150, 300)), 0
    for _ in range(N_TRIALS // BATCH):
        sample, _ = patients(rng, (150, 300), ("weights", "covariates"), 1)
        for trial in np.flatnonzero(method_of(COX).run_batch(sample, False)["rejected"]):
            study = Study(sample.trial(int(trial)), 0, 1, "time", "arm", covariate_names=[*"abc"])
            hits += not decision_cautions_of(fitted_to(study, COX, decides=False))
    show("Cox, weights, covariates, without a warning", [hits / N_TRIALS])


def warnings_of_compare(n_trials=300):
    """The share of ordinary trials on which `compare` warns."""
    effects = {"no effect": 1, "constant": 0.7, "delayed": nph.design.Piecewise([1, 0.6], [4])}
    for name, effect in effects.items():
        shares = []
        for allocation, strata in ((1, None), (1, "subgroup"), (2, None), (2, "subgroup")):
            trial = Trial(500, HAZARD, effect, allocation=allocation, accrual_time=18, events=350)
            trial, warned = trial.replace(dropout=0.004, subgroups=GROUPS), 0
            for seed in range(n_trials):
                data = trial.sample(seed), "duration", "event", "arm"
                with warnings.catch_warnings(action="ignore"):
                    warned += bool(nph.compare(*data, strata=strata, primary="MaxCombo").warnings_)
            shares.append(warned / n_trials)
        show(name, shares)
