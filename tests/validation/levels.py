"""One-sided levels with unequal arms, from 100,000 null trials a cell."""

import itertools

import numpy as np
import pandas as pd

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import Trial, simulate
from lifelines_nph.samples.sample import Sample

N_TRIALS = 100_000
LONGER = {"alternative": "longer", "alpha": 0.025}


def null_trial(n, allocation, **fields):
    return Trial(n, np.log(2) / 12, allocation=allocation, accrual_time=12, study_time=30, **fields)


def both_ways(**tests):
    methods = ("asymptotic", "corrected")
    return {(name, m): unfitted(test, p_method=m) for name, test in tests.items() for m in methods}


def rates(trial, tests, seed, n_trials=N_TRIALS, **options):
    return 100 * simulate(trial, tests, n_trials, rng=seed, n_jobs=-1, **options).summary["power"]


def unequal_arms():
    """Plain beside corrected; returns the largest corrected rate."""
    tests = both_ways(
        logrank=nph.WeightedLogrankTest(**LONGER),
        late=nph.WeightedLogrankTest((0, 1), **LONGER),
        maxcombo=nph.MaxComboTest(**LONGER),
    )
    cells = list(itertools.product((1, 2, 3), (60, 150, 600)))
    rows = [
        rates(null_trial(n, ratio), tests, seed).tolist() for seed, (ratio, n) in enumerate(cells)
    ]
    for (ratio, n), row in zip(cells, rows, strict=True):
        pairs = (f"{row[place]:.2f} / {row[place + 1]:.2f}" for place in (0, 2, 4))
        print(f"| {ratio}:1 | {n} | {' | '.join(pairs)} |")
    return np.max(np.array(rows)[:, 1::2])


def other_tests():
    """The crossing and projection tests, delayed entry, and permuted RMST and milestones."""
    tests = both_ways(
        crossing=nph.CrossingTest(**LONGER),
        two_sided_crossing=nph.CrossingTest(),
        projection=nph.ProjectionTest(),
        renyi=nph.RenyiTest(**LONGER),
    ) | {"Combo-Inf": nph.InfSupLogrank(p_method="asymptotic", **LONGER)}
    cells = [(1, 60), (3, 60), (2, 150)]
    table = {cell: rates(null_trial(*cell[::-1]), tests, 20 + cell[0]) for cell in cells}
    print(pd.DataFrame(table).round(2).to_string())
    for ratio, n in cells[1:]:
        print(f"delayed entry, {ratio}:1, n = {n}:", _with_delayed_entry(n, ratio))
    closed = {"Combo-Inf": tests["Combo-Inf"]}
    for ratio, n in cells[1:]:
        rate = rates(null_trial(n, 1 / ratio), closed, 1, 20_000).item()
        print(f"Combo-Inf, 1:{ratio}, n = {n}: {rate:.2f}")
    permuted = {"p_method": "permutation", "n_resamples": 199, **LONGER}
    contrasts = {
        "RMST": nph.RMST(15, **LONGER),
        "RMST, permuted": nph.RMST(15, **permuted),
        "milestone": nph.MilestoneSurvival(15, **LONGER),
        "milestone, permuted": nph.MilestoneSurvival(15, **permuted),
    }
    print(rates(null_trial(60, 3), contrasts, 30, 20_000).round(2).to_string())


def _with_delayed_entry(n, ratio):
    """Half the patients enter at a time uniform over the first year."""
    rng, shape = np.random.default_rng(n), (1000, n)
    tests, hits = both_ways(maxcombo=nph.MaxComboTest(**LONGER)), np.zeros(2)
    treated = np.broadcast_to(np.arange(n) % (ratio + 1) > 0, shape)
    for _ in range(N_TRIALS // shape[0]):
        entry = rng.uniform(0, 12, shape) * (rng.random(shape) < 0.5)
        time, end = entry + rng.exponential(12 / np.log(2), shape), rng.uniform(18, 30, shape)
        sample = Sample(np.minimum(time, end), time <= end, treated, entry=entry)
        hits += [
            method_of(test).run_batch(sample, False)["rejected"].sum() for test in tests.values()
        ]
    return (100 * hits / N_TRIALS).round(2)
