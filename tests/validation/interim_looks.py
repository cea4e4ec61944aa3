"""Group-sequential plans: their level, their power, and `simulate` against `Monitor`."""

import contextlib
import math
import warnings

import numpy as np
import pandas as pd

import lifelines_nph as nph
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import Piecewise, Subgroup, Trial, boundaries, simulate
from lifelines_nph.monitoring.decision import take_look
from lifelines_nph.monitoring.estimates import estimates, repeated_interval
from lifelines_nph.sequential.placing import Request
from lifelines_nph.tables.validation import check_study

LONGER = {"alternative": "longer", "alpha": 0.025}
DESIGN = Trial(
    500, np.log(2) / 15, Piecewise([1, 0.6], [4]), accrual_time=12, study_time=36, dropout=0.001
)


def cumulative_rejections(trial, plan, n_trials, seed, **options):
    trials = simulate(trial, plan, n_trials, rng=seed, n_jobs=-1, **options).trials
    return (
        100 * np.cumsum(np.bincount(trials["look"].astype(int), trials["rejected"])[1:]) / n_trials
    )


def levels():
    """At 150, 225 and 300 events of 400 patients, in 100,000 null trials."""
    null = Trial(400, np.log(2) / 12, accrual_time=12, events=300)
    logrank, maxcombo = nph.WeightedLogrankTest(**LONGER), nph.MaxComboTest(**LONGER)
    corrected, two_to_one = unfitted(maxcombo, p_method="corrected"), null.replace(allocation=2)
    mixed = null.replace(subgroups={"a": Subgroup(0.5, 0.6), "b": Subgroup(0.5, 1.8)})
    cases = {
        "Log-rank": (null, logrank, None),
        "FH(0,1)": (null, nph.WeightedLogrankTest((0, 1), **LONGER), None),
        "Zmax": (null, nph.ZmaxTest(**LONGER), None),
        "MaxCombo": (null, maxcombo, None),
        "Log-rank, then MaxCombo": (null, maxcombo, logrank),
        "MaxCombo, two strata": (mixed, maxcombo, None),
        "MaxCombo, 2:1": (two_to_one, maxcombo, None),
        "MaxCombo, 2:1, corrected": (two_to_one, corrected, None),
        "RMST at 12": (null, nph.RMST(12, **LONGER), None),
        "Milestone at 12": (null, nph.MilestoneSurvival(12, **LONGER), None),
        "Combo-Inf": (null, nph.InfSupLogrank(p_method="asymptotic", **LONGER), None),
        "MaxCombo, two-sided at 5%": (null, nph.MaxComboTest(), None),
    }
    for seed, (name, (trial, test, interim)) in enumerate(cases.items()):
        plan = nph.GroupSequential(test, [0.5, 0.75], interim_test=interim)
        strata = "subgroup" if trial.subgroups else None
        rates = cumulative_rejections(trial, plan, 100_000, seed, strata=strata)
        print(f"| {name} | {rates[0]:.3f} | {rates[1]:.2f} | {rates[2]:.2f} |", flush=True)


def power_gaps():
    """Analytic minus simulated power, in points, by test and look."""
    tests = {
        "Log-rank": nph.WeightedLogrankTest(**LONGER),
        "MaxCombo": nph.MaxComboTest(**LONGER),
        "RMST": nph.RMST(20, **LONGER),
        "Milestone": nph.MilestoneSurvival(20, **LONGER),
    }
    gaps = {}
    for name, test in tests.items():
        plan = nph.GroupSequential(test, interim_times=[21, 27])
        analytic = 100 * boundaries(DESIGN, plan).summary["power"]
        gaps[name] = analytic - cumulative_rejections(DESIGN, plan, 20_000, 1)
        print(name, gaps[name].to_numpy().round(1), flush=True)
    return pd.concat(gaps)


def disagreements(trial, plan, n_trials):
    """The simulated trials that a monitor decides otherwise, though not within 0.02 of a bound."""
    result, found = simulate(trial, plan, n_trials), []
    final_events = trial.events or round(trial.expected_events())
    for (_, index), row in result.trials.iterrows():
        monitor, data = nph.Monitor(plan, final_events), result.sample(index)
        for place in [*plan.schedule, None]:
            when = (
                {"date": place}
                if plan.interim_times
                else {"events": math.ceil((place or 0) * final_events)}
            )
            seen = nph.cut_data(data, "duration", "event", "enrolled", **when) if place else data
            with contextlib.suppress(nph.NoInformationError):
                monitor.add_look(seen, "duration", "event", "arm", final=place is None)
            if len(table := monitor.summary) and table["decision"].iloc[-1] != "continue":
                break
        is_near = (table["test_statistic"].abs() - table["bound"]).abs().min() < 0.02
        if (monitor.rejected_, table["events"].iloc[-1]) != (
            row["rejected"],
            row["events"],
        ) and not is_near:
            found.append(index)
    return found


def stopped_estimates(n_trials=6000, truth=0.7):
    """How often each of a monitor's estimates is above the truth, and its interval covers it."""
    trial = Trial(400, 0.06, truth, accrual_time=12, events=300)
    plan, rows = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), [0.5, 0.75]), []
    for seed in range(n_trials):
        data, looks = trial.sample(seed), []
        for events in (150, 225, 300):
            seen = nph.cut_data(data, "duration", "event", "enrolled", events=events)
            with warnings.catch_warnings(action="ignore"):
                # The repeated intervals must also hold at looks that a stopped trial never takes.
                study = check_study(seen, ("duration", "event", "arm"), {})
                looks.append(take_look(plan, 300, looks, study, Request(events == 300)))
        _, lower, upper = np.array([repeated_interval(look) for look in looks]).T
        covers_always = ((lower < truth) & (truth < upper)).all()
        n_taken = 1 + [look.ends_trial for look in looks].index(True)
        table = estimates(plan, looks[:n_taken]).drop("repeated")
        covers = (table["lower"] < truth) & (truth < table["upper"])
        rows.append([*(table["estimate"] > truth), *covers, covers_always])
    names = ["ordinary above", "unbiased above", "ordinary covers", "unbiased covers", "repeated"]
    return 100 * pd.DataFrame(rows, columns=names).mean()
