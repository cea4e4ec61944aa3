"""The level and power of adjusted, weighted, clustered and many-arm analyses."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import simulate
from lifelines_nph.samples.sample import Sample

from .scenarios import PROGNOSTIC_TRIAL

LONGER = {"alternative": "longer", "alpha": 0.025}
N_TRIALS, BATCH = 20_000, 200
PLAIN_AND_CORRECTED = [{}, {"p_method": "corrected"}]
TESTS = {
    "Log-rank": nph.WeightedLogrankTest(**LONGER),
    "MaxCombo": nph.MaxComboTest(**LONGER),
    "RMST": nph.RMST(18, **LONGER),
    "Milestone": nph.MilestoneSurvival(18, **LONGER),
}


def draw(rng, risk, treated):
    """Control median 12, accrual over 12 months, the end at 30, and dropout hazard 0.01."""
    time = rng.exponential(12 / np.log(2) / risk)
    end = np.minimum(rng.uniform(18, 30, risk.shape), rng.exponential(100, risk.shape))
    return Sample(np.minimum(time, end), time <= end, np.broadcast_to(treated, risk.shape))


def covariates_and_risk(rng, n, n_covariates=3):
    x = rng.normal(size=(n_covariates, BATCH, n))
    x[2] = np.sign(x[2]) / 2
    return x, np.exp(0.7 * x[0] + 0.4 * x[1] + 0.7 * x[2])


def report(name, make, variants, tests=TESTS):
    rng, hits = np.random.default_rng(len(name)), np.zeros((len(tests), len(variants)))
    for _ in range(N_TRIALS // BATCH):
        sample = make(rng)
        for (row, test), (column, changes) in itertools.product(
            enumerate(tests.values()), enumerate(variants)
        ):
            outcome = method_of(unfitted(test, **changes)).run_batch(sample, False)
            hits[row, column] += (outcome["rejected"] & outcome["informative"]).sum()
    cells = (" / ".join(f"{rate:.1f}" for rate in row) for row in 100 * hits / N_TRIALS)
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def covariates():
    rows = ((1, 3, None), (2, 3, None), (2, 20, None), (2, 1, 1), (2, 1, 1.5))
    for ratio, n_covariates, skew in rows:

        def make(rng, ratio=ratio, n_covariates=n_covariates, skew=skew):
            x, risk = covariates_and_risk(rng, 200, max(n_covariates, 3))
            x = np.exp(skew * x[:1]) if skew else x
            return replace(draw(rng, risk, np.arange(200) % (ratio + 1) > 0), covariates=x)

        name = f"one log-normal covariate, σ = {skew}" if skew else f"{n_covariates} covariates"
        report(f"{ratio}:1, {name}", make, PLAIN_AND_CORRECTED)
    trial = PROGNOSTIC_TRIAL
    for options in ({}, {"covariates": "subgroup"}, {"strata": "subgroup"}):
        print(
            options, simulate(trial, TESTS, N_TRIALS, **options).summary["power"].round(3).to_dict()
        )


def propensity(n, strength, log_odds=0, hazard=1):
    def make(rng):
        x, risk = covariates_and_risk(rng, n)
        chance = special.expit(log_odds + strength * (x[0] - x[1] / 2 + x[2]))
        treated = rng.random(chance.shape) < chance
        weights = 1 / np.where(treated, chance, 1 - chance)
        weights /= weights.mean(axis=1, keepdims=True)
        sample = draw(rng, hazard * risk, treated)
        return replace(sample, weight=weights, cluster=np.arange(n)[None])

    return make


def few_events():
    """True propensity weights with a small arm, and then rare events without weights."""
    for log_odds, hazard in ((-2.9, 0.064), (-1.85, 0.0587), (-1.5, 0.134), (0, 1.06)):
        make = propensity(500, 0.5, log_odds, hazard)
        example = make(np.random.default_rng(0))
        events = (example.event & example.treated).sum(axis=1).mean()
        name = f"{example.treated.mean():.0%} treated, with {events:.0f} events"
        report(name, make, PLAIN_AND_CORRECTED)

    def rare(rng):
        return draw(rng, np.full((BATCH, 300), 0.092), np.arange(300) % 3 > 0)

    variants = [changes | {"alternative": "shorter"} for changes in PLAIN_AND_CORRECTED]
    report("No weights, 2:1, 32 events in 300 patients, for harm", rare, variants)


def weights_and_clusters():
    def frailty(size, deviation, treated):
        def make(rng):
            risk = np.exp(deviation * rng.normal(size=(BATCH, 200 // size))).repeat(size, axis=1)
            return replace(draw(rng, risk, treated), cluster=np.arange(200)[None] // size)

        return make

    cases = {
        "True propensities, 200 patients": propensity(200, 0.5),
        "True propensities, 500 patients": propensity(500, 0.5),
        "The same with poor overlap": propensity(500, 1.2),
        "100 matched pairs": frailty(2, 1, np.arange(200) % 2 > 0),
        "20 randomised clusters of 10": frailty(10, 0.5, np.arange(200) >= 100),
    }
    tests = TESTS | {"Cox": nph.WeightedCoxHR("logrank", **LONGER)}
    for name, make in cases.items():
        report(name, make, [{}, {"alternative": "shorter"}], tests)


def family_wise_error(n_trials=10_000):
    """Four arms under the global null. A trial is fitted only if its least p leaves doubt."""
    cases = {
        "MaxCombo against control": (TESTS["MaxCombo"], "control", [100] * 4),
        "The same with a control of 50": (TESTS["MaxCombo"], "control", [50, 100, 100, 100]),
        "The same, corrected": (
            unfitted(TESTS["MaxCombo"], p_method="corrected"),
            "control",
            [50, 100, 100, 100],
        ),
        "RMST against control": (TESTS["RMST"], "control", [100] * 4),
        "MaxCombo, all pairs, two-sided at 5%": (nph.MaxComboTest(), "all", [100] * 4),
    }
    for seed, (name, (test, contrasts, sizes)) in enumerate(cases.items()):
        arm = np.repeat(np.arange(4), sizes)
        sample = draw(np.random.default_rng(seed), np.ones((n_trials, len(arm))), arm > 0)
        pairs = [
            pair for pair in itertools.combinations(range(4), 2) if contrasts == "all" or 0 in pair
        ]
        least = np.ones(n_trials)
        for pair in pairs:
            rows = np.isin(arm, pair)
            treated = np.broadcast_to(arm[rows] == pair[1], (n_trials, rows.sum()))
            two = Sample(
                *(
                    np.ascontiguousarray(a)
                    for a in (sample.time[:, rows], sample.event[:, rows], treated)
                )
            )
            least = np.minimum(least, method_of(test).run_batch(two, True)["p"])
        hits = np.sum(least * len(pairs) <= test.alpha)
        for trial in np.flatnonzero((least * len(pairs) > test.alpha) & (least <= test.alpha / 2)):
            frame = pd.DataFrame(
                {"time": sample.time[trial], "event": sample.event[trial], "arm": arm}
            )
            with warnings.catch_warnings(action="ignore"):
                hits += (
                    nph.MultiArmTest(test, contrasts).fit(frame, "time", "event", "arm").rejected_
                )
        print(f"| {name} | {100 * hits / n_trials:.1f} |", flush=True)
