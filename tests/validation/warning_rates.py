"""How often a clean trial gets a warning from start to end, and how often a spoilt one does not."""

import warnings
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import lifelines_nph as nph
from lifelines_nph.design import Piecewise, Subgroup, Trial, from_median

LONGER = {"alternative": "longer", "alpha": 0.025}
EFFECTS = {"no effect": 1, "constant": 0.7, "delayed": Piecewise([1, 0.6], [4])}
COLUMNS = {"duration_col": "AVAL", "censor_col": "CNSR", "group_col": "TRTP", "control": "Placebo"}
START, LOOKS, N = pd.Timestamp("2021-03-01"), (210, 315, 420), 600


def adtte(effect, allocation, seed):
    """Survival in days, as an ADaM table with dates."""
    groups = {"low": Subgroup(0.5, 0.8), "high": Subgroup(0.5, 1.25)}
    trial = Trial(N, from_median(12), effect, allocation=allocation, accrual_time=18, events=440)
    data = trial.replace(dropout=0.004, subgroups=groups).sample(seed)
    start, days = (np.floor(30.4375 * data[name]) for name in ("enrolled", "duration"))
    table = {
        "USUBJID": data.index,
        "PARAMCD": "OS",
        "ITTFL": "Y",
        "TRTP": data["arm"].map({0: "Placebo", 1: "Drug"}),
        "RISK": data["subgroup"],
        "RANDDT": START + pd.to_timedelta(start, "D"),
        "ADT": START + pd.to_timedelta(start + days, "D"),
        "AVAL": days + 1,
        "CNSR": 1 - data["event"].astype(int),
    }
    return pd.DataFrame(table)


def cut(table, events):
    return nph.cut_data(table, "AVAL", None, "RANDDT", censor_col="CNSR", events=events)


def whole_trial(table, as_graph):
    """Cut, forecast and look, until the trial ends."""
    plan = nph.GroupSequential(
        nph.MaxComboTest(**LONGER), [0.5, 0.75], interim_test=nph.WeightedLogrankTest(**LONGER)
    )
    hypothesis = nph.Hypothesis(plan, LOOKS[-1], alpha=0.025, where={"PARAMCD": "OS"})
    looks = nph.HypothesisGraph({"OS": hypothesis}) if as_graph else nph.Monitor(plan, LOOKS[-1])
    for events in LOOKS:
        seen = cut(table, events)
        if events < LOOKS[-1]:
            when = {"date": seen.attrs["date"], "planned": N, "events": LOOKS[-1]}
            nph.EventForecast(500).fit(seen, "AVAL", None, "RANDDT", censor_col="CNSR", **when)
        looks.add_look(seen, **COLUMNS, strata="RISK", final=events == LOOKS[-1])
        if looks.summary["rejected"].item() if as_graph else looks.rejected_:
            return


def warnings_of_a_trial(n_trials=200):
    """The share of trials with any warning, by design; half are followed by a graph."""
    kinds, shares = Counter(), {}
    for place, (name, effect) in enumerate(EFFECTS.items()):
        for allocation in (1, 2):
            warned = 0
            for seed in range(n_trials):
                with warnings.catch_warnings(record=True, action="always") as caught:
                    whole_trial(adtte(effect, allocation, 1000 * place + seed), seed % 2)
                warned += bool(caught)
                kinds.update({str(one.message).removeprefix("OS: ")[:40] for one in caught})
            shares[name, allocation] = 100 * warned / n_trials
            print(f"{name}, {allocation}:1: {shares[name, allocation]:.1f}%", flush=True)
    print(*kinds.most_common(), sep="\n")
    return np.mean(list(shares.values()))


def exchanged_arms(n_trials=200):
    """What a second look at 1:1 gets, with its arms exchanged, or with a twentieth corrected."""
    plan = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), spending=("power", 30))
    for (first, second), dropped in product(((40, 80), (40, 200), (210, 315)), ([], ["USUBJID"])):
        outcomes = Counter()
        for seed in range(n_trials):
            table, rng = adtte(1, 1, seed).drop(columns=dropped), np.random.default_rng(seed)
            later = cut(table, second).drop(columns="ADT")
            changes = {
                "exchanged": {"TRTP": later["TRTP"].map({"Drug": "Placebo", "Placebo": "Drug"})},
                "corrected": {"AVAL": later["AVAL"] + (rng.random(len(later)) < 0.05)},
            }
            for name, change in changes.items():
                with warnings.catch_warnings(record=True, action="always") as caught:
                    looks = nph.Monitor(plan, 420).add_look(cut(table, first), **COLUMNS)
                    try:
                        looks.add_look(later.assign(**change), **COLUMNS)
                    except ValueError:
                        outcomes[name, "refused"] += 1
                        continue
                is_told = any("he last look" in str(one.message) for one in caught)
                outcomes[name, "warned" if is_told else "silent"] += 1
        print(
            f"{first} then {second} events, without {dropped}: {dict(sorted(outcomes.items()))}",
            flush=True,
        )
