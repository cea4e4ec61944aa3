"""Run the papers' tables: ``python -m tests.validation [name ...]``."""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import integrate

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.design import power, sample_size, simulate

from ..datasets import NO_SHARED, PACKAGED, SHARED, TRIALS, load
from . import (
    adjustment,
    combinations,
    interim_looks,
    protocols,
    scenarios,
    screening,
    several_hypotheses,
    warning_rates,
)
from . import levels as one_sided
from .competing import competing_arms, competing_designs, gaps_from_published, unwarned_fine_gray
from .confounded import confounded
from .forecast import forecast
from .forecast_lags import forecast_lags, forecast_warnings
from .round_trip import log_hazard_ratio_error

N_TRIALS = 10_000
failed = []


def run(trial, analyses, seed, **options):
    return simulate(trial, analyses, N_TRIALS, rng=seed, n_jobs=-1, **options)


def published(name):
    if not SHARED.is_dir():
        sys.exit(f"The table {name} {NO_SHARED}.")
    return pd.read_csv(SHARED / "reference" / f"power_{name}.csv").fillna(0)


def check(title, table, tolerance):
    gap = (table["ours"] - table["expected"]).abs()
    print(f"{title}: {len(table)} cells, mean gap {gap.mean():.3g}, largest {gap.max():.3g}")
    if not (gap <= tolerance).all():
        failed.append(title)
        print(table[~(gap <= tolerance)].to_string())


def power_table(name, build, fields, tolerance, closed_form=False):
    """Each scenario's seed is its place in the table."""
    table = published(name).rename(columns={"percent": "expected"})
    if closed_form:
        table = table[table["test"].str.contains("Inf|Sup") & (table["adjusted"] == 0)].copy()
    extra = [column for column in ("alternative", "adjusted") if column in table]
    for seed, (key, cells) in enumerate(table.groupby(fields + extra, sort=False)):
        options = dict(zip(extra, key[len(fields) :], strict=True))
        tests = {row: scenarios.method(test, **options) for row, test in cells["test"].items()}
        if closed_form:
            tests = {row: test.set_params(p_method="asymptotic") for row, test in tests.items()}
        covariates = "subgroup" if options.get("adjusted") else None
        result = run(build(*key[: len(fields)]), tests, seed, covariates=covariates)
        table.loc[cells.index, "ours"] = 100 * result.summary["power"]
    check(f"{name} power, points", table, tolerance)
    return table


def yang():
    table = power_table("yang", scenarios.yang, ["hazard_ratio", "delay", "n", "follow_up"], 2.5)
    table = table.query("table == 1").assign(expected=100)
    table["ours"] = [
        100
        / row.n
        * sample_size(
            scenarios.yang(row.hazard_ratio, row.delay, 100, 10), scenarios.method(row.test)
        ).n
        for row in table.itertuples()
    ]
    check("yang analytic sample size, percent", table, 4)


BOHER_FIELDS = ["n", "hazard", "change_point", "hr_before", "hr_after", "covariate_hr"]


def closed_form():
    power_table("boher", scenarios.boher, BOHER_FIELDS, 3.5, closed_form=True)


def corrected():
    failed.extend(["corrected levels"] * bool(one_sided.unequal_arms() > 2.65))


def corrected_others():
    one_sided.other_tests()


def interim_levels():
    interim_looks.levels()


def interim_power():
    """The one known gap is reported, and held to its documented size; the others to 0."""
    tolerance, known, documented = 1.5, ("Milestone", 1), -2.4
    gaps = interim_looks.power_gaps()
    print(
        f"Known gap: at the milestone's first look, which only eight patients an arm reach, "
        f"analytic minus simulated power is {gaps[known]:.1f} points (documented: {documented})."
    )
    failed.extend(["known gap in interim power"] * (not abs(gaps[known] - documented) <= tolerance))
    others = pd.DataFrame({"ours": gaps.drop(known), "expected": 0})
    check("interim power at the other looks, points", others, tolerance)


def interim_decisions():
    longer, trial = interim_looks.LONGER, interim_looks.DESIGN
    for test in (nph.MaxComboTest(**longer), nph.RMST(20, **longer)):
        for when in ({"interim_times": [21, 27]}, {"interims": [0.7, 0.85]}):
            with warnings.catch_warnings(action="ignore"):
                found = interim_looks.disagreements(trial, nph.GroupSequential(test, **when), 300)
            print(f"{method_of(test).label}, {when}: {len(found)} of 300 trials decided otherwise")
            failed.extend(["interim decisions"] * bool(found))


def stopped_estimates():
    rates = interim_looks.stopped_estimates()
    print(rates.to_string())
    wanted = {"unbiased above": (50, 1.9), "unbiased covers": (95, 0.85), "repeated": (95, 0.85)}
    for name, (rate, tolerance) in wanted.items():  # three Monte Carlo errors
        check(name, pd.DataFrame({"ours": [rates[name]], "expected": rate}), tolerance)


def graph_level():
    for ratio in (1, 0.4):
        rate = 100 * several_hypotheses.false_rejections(ratio)
        print(f"Any false rejection, with a hazard ratio of {ratio} for progression: {rate:.2f}%")
        failed.extend(["graph's level"] * bool(rate > 2.5 + 3 * 0.22))


def protocol_power():
    gaps = pd.DataFrame({"ours": protocols.power_gaps(), "expected": 0})
    check("a protocol's power, in standard errors", gaps, 3)


def protocol_level():
    failed.extend(["protocol's level"] * bool(protocols.false_rejections().max() > 2.5 + 3 * 0.07))


def protocol_decisions():
    failed.extend(["protocol's decisions"] * bool(protocols.most_disagreements() > 2))


def clean_trials():
    failed.extend(["warnings of clean trials"] * bool(warning_rates.warnings_of_a_trial() >= 5))


def competing():
    gaps = pd.DataFrame({"ours": gaps_from_published(), "expected": 0})
    check("competing events, in standard errors", gaps, 3)


def saddlepoint():
    failed.extend(["saddlepoint's tail"] * bool(screening.saddlepoint() > 3))


def screens():
    failed.extend(["screens of noise"] * bool(screening.screens_of_noise().max() > 5 + 3 * 0.69))


def boher():
    table = power_table("boher", scenarios.boher, BOHER_FIELDS, 3.5)
    check("boher adjusted cells, points", table.query("adjusted == 1"), 3.5)
    guarded = nph.InfSupLogrank(alternative="longer", harm_guard=True)
    for n in (100, 400):
        rate = run(scenarios.boher(n, 0.04, 6, 3, 0.75, 1), guarded, n).summary["power"].item()
        print(f"guarded Combo-Inf in S13, n = {n}: {rate:.2%}")


def cheng():
    power_table("cheng", scenarios.cheng, ["n", "scale", "events", "pattern"], 4.5)


def jimenez():
    rows = []
    for seed, (key, expected) in enumerate(scenarios.JIMENEZ_ESTIMATES.items()):
        result = run(scenarios.jimenez(*key), scenarios.JIMENEZ_ESTIMATORS, seed)
        ours = scenarios.jimenez_means(result)
        rows.append(
            pd.DataFrame({"expected": expected, "ours": ours}, scenarios.JIMENEZ_ESTIMATORS)
        )
    table = pd.concat(rows, keys=scenarios.JIMENEZ_ESTIMATES)
    is_ratio = table.index.get_level_values(-1).str.contains("RMST")
    check("jimenez hazard ratios", table[~is_ratio], 0.02)
    check("jimenez RMST ratios", table[is_ratio], 0.04)


def levels():
    """Type I error and coverage at n = 240, within three Monte Carlo errors."""
    tolerance = 300 * np.sqrt(0.05 * 0.95 / N_TRIALS)
    permuted = {"p_method": "permutation", "n_resamples": 399}
    tests = scenarios.EVERY_TEST | {
        "MaxCombo, permutation": nph.MaxComboTest(**permuted),
        "Renyi, permutation": nph.RenyiTest(**permuted),
    }
    rates = 100 * run(scenarios.NULL_TRIAL, tests, 0).summary["power"]
    print(rates.to_string())
    # A score seen at finitely many times peaks lower than Brownian motion: Renyi is conservative.
    rates["Renyi"] = max(rates["Renyi"], 5)
    check("type I error, points", pd.DataFrame({"ours": rates, "expected": 5}), tolerance)
    coverage = {}
    for delay in (0, 4):
        trial = scenarios.yang(0.6, delay, 240, 10)
        estimators = {"average HR": nph.WeightedCoxHR(), "RMST": nph.RMST(12)}
        large = simulate(trial.replace(n=400_000, accrual_time=8), estimators, 25)
        truth = {"average HR": large.summary.loc["average HR", "mean estimate"] if delay else 0.6}
        times = np.linspace(0, 12, 1201)
        hazard = np.where(times < delay, 0.05 * times, 0.05 * delay)
        later = 0.1 * np.maximum(times - delay, 0)
        gain = np.exp(-hazard - 0.6 * later) - np.exp(-hazard - later)
        truth["RMST"] = integrate.trapezoid(gain, times)
        if not delay:
            estimators["selected HR"], truth["selected HR"] = nph.SelectedHR(), 0.6
        trials = run(trial, estimators, 1 + delay).trials
        for name, value in truth.items():
            covers = (trials.loc[name, "lower"] < value) & (value < trials.loc[name, "upper"])
            coverage[f"{name}, delay {delay}"] = 100 * covers.mean()
    rates = pd.Series(coverage)
    print(rates.to_string())
    # A simultaneous interval may cover the selected ratio more often than it claims.
    rates[rates.index.str.contains("selected")] = rates.clip(upper=95)
    check("coverage, points", pd.DataFrame({"ours": rates, "expected": 95}), tolerance)


def analytic():
    """Analytic against simulated power, over Yang's delays and Cheng's patterns."""
    trials = [scenarios.yang(0.6, delay, 240, 10) for delay in (0, 4)]
    trials += [trials[1].replace(allocation=2)]
    trials += [scenarios.cheng(240, 15, 0, pattern) for pattern in scenarios.CHENG_PATTERNS]
    tests = {
        k: t for k, t in scenarios.EVERY_TEST.items() if "Renyi" not in k and "Combo-" not in k
    }
    rows = [
        pd.DataFrame(
            {
                "expected": run(trial, tests, seed).summary["power"],
                "ours": {name: power(trial, test) for name, test in tests.items()},
            }
        )
        for seed, trial in enumerate(trials)
    ]
    check("analytic against simulated power, points", 100 * pd.concat(rows), 2.5)


def separation():
    """Coverage of the bootstrap intervals, among trials whose curves part. It has no target."""
    trial = scenarios.yang(0.5, 4, 500, 10)
    for method in ("bic", "km"):

        def covers(frame, method=method):
            estimator = nph.SeparationTime(method, n_resamples=200)
            with warnings.catch_warnings(action="ignore", category=nph.AnalysisWarning):
                _, lower, upper = estimator.fit(frame, "duration", "event", "arm").summary.values.T
            inside = np.where(np.isnan(lower), np.nan, (lower <= [4, 0.5]) & (upper >= [4, 0.5]))
            return dict(zip(("time", "ratio"), inside, strict=True))

        rates = simulate(trial, covers, 1000, n_jobs=-1).summary.iloc[0]
        print(f"{method} coverage: time {rates['mean time']:.1%}, ratio {rates['mean ratio']:.1%}")


def rebuild():
    for name, trials in (("real trials", TRIALS), ("packaged comparisons", PACKAGED)):
        if errors := [log_hazard_ratio_error(load(trial)) for trial in trials]:
            median, worst = np.median(errors), max(errors)
            print(f"log HR error, {len(errors)} {name}: median {median:.4f}, worst {worst:.4f}")
            failed.extend([f"round trip on {name}"] * bool(median > 0.005))


STUDIES = {
    study.__name__: study
    for study in (
        yang,
        boher,
        closed_form,
        cheng,
        jimenez,
        levels,
        corrected,
        corrected_others,
        adjustment.covariates,
        adjustment.few_events,
        adjustment.weights_and_clusters,
        adjustment.family_wise_error,
        confounded,
        saddlepoint,
        screens,
        competing,
        competing_designs,
        competing_arms,
        unwarned_fine_gray,
        combinations.with_looks,
        combinations.with_arms,
        combinations.robust_cox,
        combinations.unwarned_cox,
        combinations.warnings_of_compare,
        interim_levels,
        interim_power,
        interim_decisions,
        stopped_estimates,
        graph_level,
        protocol_power,
        protocol_level,
        protocol_decisions,
        clean_trials,
        warning_rates.exchanged_arms,
        analytic,
        separation,
        rebuild,
        forecast,
        forecast_lags,
        forecast_warnings,
    )
}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
    sys.exit(f"Outside tolerance: {', '.join(failed)}" if failed else 0)
