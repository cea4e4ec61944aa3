"""Benchmarks of analysing one trial."""

from functools import partial

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from lifelines.statistics import logrank_test

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of

from ..datasets import COLUMNS, NO_SHARED, SHARED, random_trial
from ..methods import ESTIMATORS, TESTS, adjusts_in_a_model, fitted
from .measure import best_times, peak_megabytes, report


def checkmate():
    if SHARED.is_dir():
        return pd.read_csv(SHARED / "reference" / "trials" / "Checkmate057_1C.csv")
    print(f"Checkmate057_1C skipped: {NO_SHARED}")
    return None


def lifelines_logrank(frame):
    """lifelines gets arrays that are already split, while we get the table with text labels."""
    (_, a), (_, b) = frame.groupby("arm")
    arrays = [part[name].to_numpy() for name in ("time", "event") for part in (a, b)]
    return partial(logrank_test, *arrays)


def large_trial(n):
    frame = random_trial(0, n, tied=False)
    return frame.assign(arm=np.array(["control", "treatment"], dtype=object)[frame["arm"]])


def maxcombo():
    cases = ("Checkmate057_1C", checkmate(), 8, 100), ("a million rows", large_trial(10**6), 7, 15)
    for name, frame, goal, repeats in cases:
        if frame is not None:
            fit = partial(nph.MaxComboTest().fit, frame, *COLUMNS)
            theirs, ours = best_times(lifelines_logrank(frame), fit, repeats=repeats)
            detail = f"{ours * 1e3:.3g} ms"
            report(f"logrank_test / MaxCombo, {name}", theirs / ours, at_least=goal, detail=detail)
    ours, sort = best_times(fit, partial(np.sort, frame["time"].to_numpy()), repeats=15)
    report("Of that, the share of NumPy's one sort of the times", sort / ours)
    report("MaxCombo on a million rows, extra MB", peak_megabytes(fit), at_most=45)
    worst = partial(nph.MaxComboTest().fit, frame.assign(event=1), *COLUMNS)
    report("The same where every row is an event", peak_megabytes(worst), at_most=45)


def functions():
    if (frame := checkmate()) is not None:
        theirs = lifelines_logrank(frame)
        for function, goal in ((nph.maxcombo_test, 6), (nph.logrank_test, 1)):
            slow, fast = best_times(theirs, partial(function, *theirs.args), repeats=100)
            what = f"lifelines' logrank_test / {function.__name__}, 582 patients"
            report(what, slow / fast, at_least=goal, detail=f"{fast * 1e3:.3g} ms")
    frame = random_trial(0, 10**5, tied=False)[["time", "event", "arm", "age", "smoker"]]
    fitter = CoxPHFitter()
    calls = partial(fitter.fit, frame, "time", "event"), partial(nph.schoenfeld_test, fitter, frame)
    fit, test = best_times(*calls, repeats=2)
    report("schoenfeld_test / the fit, 100,000 rows", test / fit, at_most=1, detail=f"{test:.2f} s")


def with_competing(frame):
    """Two events in five become competing ones."""
    is_other = np.random.default_rng(0).random(len(frame)) < 0.4
    return frame.assign(event=frame["event"] * (1 + is_other))


def competing():
    frame, test = large_trial(10**6), nph.MaxComboTest()
    gray = partial(test.fit, with_competing(frame), *COLUMNS, competing=2)
    plain, ours = best_times(partial(test.fit, frame, *COLUMNS), gray, repeats=10)
    what = "MaxCombo with competing events / a plain fit, a million rows"
    report(what, ours / plain, at_most=5, detail=f"{ours:.2f} s")
    frame = random_trial(0, 10**5, tied=False)[[*COLUMNS, "age", "smoker"]]
    options = {"competing": 2, "covariates": ["age", "smoker"]}
    fit, small = (
        partial(nph.WeightedCoxHR("logrank").fit, with_competing(rows), *COLUMNS, **options)
        for rows in (frame, frame[: 10**4])
    )
    theirs, ours = best_times(partial(CoxPHFitter().fit, frame, "time", "event"), fit, repeats=2)
    report(
        "Fine-Gray / CoxPHFitter, 100,000 rows", ours / theirs, at_most=1, detail=f"{ours:.2f} s"
    )
    most, least = peak_megabytes(fit), peak_megabytes(small)
    report(
        "Its memory, against a tenth of the rows", most / least, at_most=11, detail=f"{most:.0f} MB"
    )


def permutation():
    frame = large_trial(500)
    fit = partial(nph.MaxComboTest(p_method="permutation").fit, frame, *COLUMNS)
    theirs, ours = best_times(lifelines_logrank(frame), fit, repeats=10)
    what = "10,000 MaxCombo permutations of 500 patients / logrank_test"
    report(what, ours / theirs, at_most=100, detail=f"{ours:.2f} s")


def separation():
    fit = partial(nph.SeparationTime().fit, large_trial(5000), *COLUMNS)
    scan, whole = best_times(fit, lambda: fit().summary, repeats=3)
    detail = f"{whole:.2f} s with its bootstrap"
    report("SeparationTime of 5,000 patients, seconds", scan, at_most=1, detail=detail)


def compare():
    cases = ("Checkmate057_1C", checkmate(), 10, 10), ("100,000 rows", large_trial(10**5), 1, 2)
    for name, frame, goal, repeats in cases:
        if frame is not None:
            coded = frame[list(COLUMNS)].assign(arm=frame["arm"] != frame["arm"].min())
            cox = partial(CoxPHFitter().fit, coded, "time", "event")
            theirs, ours = best_times(cox, partial(nph.compare, frame, *COLUMNS), repeats=repeats)
            detail = f"{ours:.2f} s"
            report(f"compare / CoxPHFitter, {name}", ours / theirs, at_most=goal, detail=detail)


def _summary(method, frame, **options):
    return fitted(method, frame, **options).summary


def scaling():
    # The effect is clear at every size, so that every size runs the same steps.
    frames = [large_trial(n) for n in (200, 2_000, 20_000, 200_000)]
    frames = [frame.eval("time = time * (1 + (arm == 'treatment'))") for frame in frames]
    adjusted = {"covariates": ["age", "smoker"], "strata": "stratum"}
    for method in TESTS + ESTIMATORS:
        for options in [{}, adjusted][: 1 + (adjusts_in_a_model(method))]:
            calls = [partial(_summary, method, frame, **options) for frame in frames]
            permuted = getattr(method, "p_method", "") == "permutation"
            name = method_of(method).label + ", adjusted" * bool(options) + ", permuted" * permuted
            costs = {"time": best_times(*calls, repeats=3), "memory": [*map(peak_megabytes, calls)]}
            for kind, cost in costs.items():
                growth = max(np.divide(cost[1:], cost[:-1]))
                report(f"10 x rows, worst growth in {kind}: {name}", growth, at_most=15)


def adjustment():
    def with_covariates(n):
        rng = np.random.default_rng(0)
        columns = {f"x{place}": rng.normal(size=n) for place in range(5)}
        return large_trial(n).assign(**columns, weight=rng.uniform(0.5, 2, n))

    small, large = with_covariates(100_000), with_covariates(1_000_000)
    kinds = {
        "Adjusted": {"covariates": [f"x{place}" for place in range(5)], "randomised": True},
        "Weighted": {"sampling_weights_col": "weight"},
    }
    fit = partial(fitted, nph.MaxComboTest())
    for name, options in kinds.items():
        calls = partial(fit, small), partial(fit, small, **options), partial(fit, large, **options)
        plain, ours, tenfold = best_times(*calls)
        report(
            f"{name} / plain MaxCombo, 100,000 rows",
            ours / plain,
            at_most=6,
            detail=f"{ours:.3f} s",
        )
        report(f"{name} MaxCombo, 10 x rows", tenfold / ours, at_most=15)
    for n in (400, 100_000):
        frame = large_trial(n).assign(arm=np.arange(n) // 2 % 4)
        two = partial(nph.compare, frame, *COLUMNS, treatment=1)
        theirs, ours = best_times(
            two, partial(fitted, nph.MultiArmTest(contrasts="all"), frame), repeats=2
        )
        report(
            f"All pairs of four arms / compare on two, {n:,} rows",
            ours / theirs,
            at_most=2,
            detail=f"{ours:.2f} s",
        )
