"""False findings for small groups, best cuts and whole screens of noise."""

import warnings

import numpy as np
import pandas as pd

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.samples.sample import Sample

LEVELS, N_GROUPS, BATCH = np.array([0.05, 0.001, 0.0001]), 1_000_000, 1000


def patients(rng, n, events, step=None):
    """Exponential times with uniform censoring, scaled to give so many events."""
    time, end = rng.exponential(size=n), rng.random(n)
    end *= np.sort(time / end)[events - 1 : events + 1].mean()
    observed = np.minimum(time, end)
    observed = observed if step is None else np.ceil(observed / observed.max() / step)
    return pd.DataFrame({"time": observed, "event": time <= end})


def false_rejections(frame, draw_groups, strata=None):
    """As multiples of the levels: log-rank and MaxCombo, each plain and by the saddlepoint."""
    time, event = frame["time"].to_numpy()[None], frame["event"].to_numpy()[None]
    sample = Sample(time, event, ~event, stratum=None if strata is None else strata[None])
    methods = [
        method_of(kind(p_method=p_method))
        for kind in (nph.WeightedLogrankTest, nph.MaxComboTest)
        for p_method in ("asymptotic", "saddlepoint")
    ]
    hits = np.zeros((len(methods), len(LEVELS)))
    for _ in range(N_GROUPS // BATCH):
        groups = sample.regrouped(draw_groups())
        for row, method in zip(hits, methods, strict=True):
            measure = method.rule.measure(method.form(groups), groups.table)
            p = method.rule.p_value(measure.of(measure.evidence > 1.9)).p
            row += (p[:, None] <= LEVELS).sum(axis=0)
    return hits / N_GROUPS / LEVELS


def saddlepoint():
    """Returns the saddlepoint's largest excess over its level, in Monte Carlo errors."""
    rng, worst = np.random.default_rng(0), 0

    def of_size(size, n):
        return lambda: rng.permuted(np.tile(np.arange(n) < size, (BATCH, 1)), axis=1)

    sizes = [(10, 500, 148), (25, 500, 159), (250, 500, 180), (5, 200, 171), (50, 100, 53)]
    cases = {f"{m} of {n} ({d})": (patients(rng, n, d), of_size(m, n)) for m, n, d in sizes}
    site = np.arange(500) % 4
    by_site = patients(rng, 500, 150).assign(time=lambda df: df["time"] * (1 + site))
    cases |= {
        "10 of 500 (150), in 4 strata": (by_site, of_size(10, 500), site),
        "25 of 500 (150), in 20 strata": (by_site, of_size(25, 500), np.arange(500) % 20),
        "10 of 500 (150), at 12 tied times": (patients(rng, 500, 150, 1 / 12), of_size(10, 500)),
        "Zero in 80% of 200 (70)": (patients(rng, 200, 70), lambda: rng.random((BATCH, 200)) > 0.8),
    }
    for name, case in cases.items():
        rates = false_rejections(*case)
        cells = (" / ".join(f"{rate:.3g}" for rate in row) for row in rates)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        worst = max(worst, ((rates[1::2, 1:] - 1) * np.sqrt(N_GROUPS * LEVELS[1:])).max())
    return worst


def screens_of_noise(n_screens=1000):
    """In percent: screens with any discovery, and single features with p at most 0.05."""
    rng, shape = np.random.default_rng(0), (200, 500)

    def rare():
        return rng.random(shape) < rng.uniform(0.025, 0.08, shape[1])

    def mostly_zero():
        return rng.random(shape) * (rng.random(shape) > 0.8)

    def normal():
        return rng.normal(size=shape)

    def best_cut(seed):
        return nph.CutpointTest(rng=seed)

    cases = {
        "Rare markers, plain MaxCombo": (lambda _: nph.MaxComboTest(), rare, {}),
        "Rare markers": (lambda _: None, rare, {}),
        "Best cuts": (best_cut, normal, {}),
        "Best cuts, zero in 80%, tied times": (best_cut, mostly_zero, {"step": 1 / 12}),
        "Best cuts of 20 features, 3 strata": (
            best_cut,
            lambda: normal()[:, :20],
            {"strata": "site"},
        ),
    }
    rates = {}
    for name, (test, features, options) in cases.items():
        found = []
        for seed in range(n_screens):
            frame = patients(rng, shape[0], 70, options.get("step"))
            frame["site"] = np.arange(shape[0]) % 3
            with warnings.catch_warnings(action="ignore", category=nph.AnalysisWarning):
                screen = nph.FeatureScreen(test(seed)).fit(
                    frame, "time", "event", features(), strata=options.get("strata")
                )
            table = screen.summary.dropna(subset="p")
            found.append([table["adjusted p"].min() <= 0.05, (table["p"] <= 0.05).mean()])
        rates[name] = 100 * np.mean(found, axis=0)
        print(f"| {name} | {rates[name][0]:.1f} | {rates[name][1]:.1f} |", flush=True)
    return np.array([*rates.values()])[1:, 0]
