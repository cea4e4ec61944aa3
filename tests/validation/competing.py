"""Level and power with competing events, in trials drawn from Fine and Gray's model."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import integrate, special

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.core.competing import censoring_cautions
from lifelines_nph.samples.sample import Sample
from lifelines_nph.tables.study import Study

IN_THE_END, RATE, DROPOUT, TAU, BATCH = 0.55, np.log(2) / 8, 0.01, 24, 250
LONGER = {"alternative": "longer", "alpha": 0.025}
TESTS = {
    "Gray": nph.WeightedLogrankTest(**LONGER),
    "MaxCombo": nph.MaxComboTest(**LONGER),
    "Time lost": nph.TimeLost(TAU, **LONGER),
    "Incidence": nph.CumulativeIncidence(TAU, **LONGER),
    "Fine-Gray": nph.WeightedCoxHR("logrank", **LONGER),
}


def on_control(time):
    """The cumulative subdistribution hazard."""
    return -np.log1p(IN_THE_END * np.expm1(-RATE * time))


@dataclass(frozen=True)
class Scenario:
    """`arms` is repeated down the patients. The other fields are treatment's, or the design's."""

    n: int = 300
    arms: tuple = (0, 1)
    ratio: float = 1
    delay: float = 0
    sooner: float = 1
    dropout: float = 1
    design: str = ""

    def draw(self, rng, n_trials):
        shape, place = (n_trials, self.n), np.arange(self.n)
        arm = np.resize(np.repeat(self.arms, 5), self.n)[None]
        treated, x, roles = np.broadcast_to(arm > 0, shape).copy(), np.zeros(shape), {}
        if "strata" in self.design:
            roles["stratum"] = rng.integers(0, 2, shape)
            x += roles["stratum"] - 0.5
        if "covariates" in self.design:
            roles["covariates"] = rng.normal(size=(2, *shape))
            x += roles["covariates"][0]
        if "weights" in self.design:  # a confounder, and the true propensity weights
            shifts = np.linspace(-0.3, 0.3, max(self.arms) + 1)
            confounder = rng.normal(shifts[arm], size=shape)
            density = np.exp(-((confounder - shifts[:, None, None]) ** 2) / 2)
            roles["weight"] = density.mean(axis=0) / np.exp(-((confounder - shifts[arm]) ** 2) / 2)
            roles["cluster"], x = place[None], x + confounder
        if "clusters" in self.design:  # of five patients in one arm
            roles["cluster"] = place[None] // 5
            x += rng.normal(size=(n_trials, self.n // 5)).repeat(5, axis=1)
        hazard, start = rng.exponential(np.exp(-0.6 * x)), on_control(self.delay)
        hazard = np.where(treated & (hazard > start), start + (hazard - start) / self.ratio, hazard)
        share = -np.expm1(-hazard) / IN_THE_END
        has_event = share < 1
        other = rng.exponential(1 / (RATE * np.where(treated, self.sooner, 1)))
        time = np.where(has_event, -np.log1p(-share * has_event) / RATE, other)
        leaves = rng.exponential(1 / (DROPOUT * np.where(treated, self.dropout, 1)))
        end = np.minimum(rng.uniform(18, 36, shape), leaves)
        if step := {"whole months": 1, "whole quarters": 3}.get(self.design):
            time, end = np.ceil(time / step) * step, np.ceil(end / step) * step
        seen = time <= end
        sample = Sample(np.minimum(time, end), seen & has_event, treated, **roles)
        return replace(sample, competing=seen & ~has_event), arm[0]

    def batches(self, n_trials):
        rng = np.random.default_rng(0)
        return (self.draw(rng, BATCH) for _ in range(n_trials // BATCH))

    def rejections(self, tests, n_trials=20_000):
        """In percent, by test."""
        rates = [
            [method_of(test).run_batch(sample, False)["rejected"].mean() for test in tests.values()]
            for sample, _ in self.batches(n_trials)
        ]
        return pd.Series(100 * np.mean(rates, axis=0), list(tests))


# With the rates of the table in competing.md, for Gray, MaxCombo and the time lost.
PUBLISHED = {
    "No effect": (Scenario(), [2.7, 2.6, 2.7]),
    "The competing event comes four times sooner": (Scenario(sooner=4), [2.5, 2.3, 2.6]),
    "Five times the dropout": (Scenario(dropout=5), [2.4, 2.3, 2.7]),
    "2:1": (Scenario(arms=(0, 1, 1)), [2.6, 2.6, 2.4]),
    "100 patients": (Scenario(100), [2.3, 2.3, 2.8]),
    "A ratio of 0.6": (Scenario(400, ratio=0.6), [87, 86, 83]),
    "0.45 after month 6": (Scenario(400, ratio=0.45, delay=6), [59, 79, 36]),
}


def show(name, rates):
    print(f"| {name} | {' | '.join(f'{rate:.1f}' for rate in rates)} |", flush=True)


def gaps_from_published():
    """In standard errors of the difference between the two simulations."""
    gaps = []
    for name, (scenario, expected) in PUBLISHED.items():
        rates, expected = scenario.rejections(TESTS), np.array(expected)
        show(name, rates)
        sizes = 1 / 20_000 + 1 / (20_000 if scenario.ratio == 1 else 4000)
        gaps += [*(rates.iloc[:3] - expected) / np.sqrt(expected * (100 - expected) * sizes)]
    return np.array(gaps)


def with_margins(ratio, design):
    """The three estimators, each with its true effect as the margin."""
    nodes, weights = special.roots_hermitenorm(30)
    x = nodes * (design == "covariates")
    if design == "weights":  # the mixture of the two arms' confounders
        x, weights = np.append(nodes - 0.3, nodes + 0.3), np.tile(weights, 2)
    time = np.linspace(0, TAU, 2401)
    hazard = np.exp(0.6 * x)[:, None] * on_control(time)
    gap = weights @ (np.exp(-hazard) - np.exp(-ratio * hazard)) / weights.sum()
    tests = {
        "Time lost": nph.TimeLost(TAU, margin=integrate.trapezoid(gap, time), **LONGER),
        "Incidence": nph.CumulativeIncidence(TAU, margin=gap[-1], **LONGER),
    }
    if design == "weights":  # whose marginal ratio is not constant
        return tests
    return tests | {"Fine-Gray": nph.WeightedCoxHR("logrank", margin=ratio, **LONGER)}


def as_table(sample, arm, trial):
    """One trial of a batch, and `fit`'s options for it."""
    one = sample.trial(trial)
    status = one.event[0] + 2 * one.competing[0]
    frame, options = pd.DataFrame({"time": one.time[0], "event": status, "arm": arm}), {}
    roles = {"strata": one.stratum, "sampling_weights_col": one.weight, "cluster_col": one.cluster}
    for option, values in roles.items():
        if values is not None:
            frame[option], options[option] = values[0], option
    if one.covariates is not None:
        frame["x"], frame["y"] = one.covariates[:, 0]
        options |= {"covariates": ["x", "y"], "randomised": True}
    return frame, options | {"competing": 2}


def family_wise(scenario, test, n_trials=20_000):
    """Of three arms. The family is fitted only where its pairs' own p-values leave that open."""
    rejected = 0
    for sample, arm in scenario.batches(n_trials):
        pairs = (sample.patients(arm != other) for other in (1, 2))
        least = np.fmin(*(method_of(test).run_batch(pair, True)["p"] for pair in pairs))
        rejected += (least <= test.alpha / 2).sum()
        for trial in np.flatnonzero((least > test.alpha / 2) & (least <= test.alpha)):
            frame, options = as_table(sample, arm, trial)
            rejected += nph.MultiArmTest(test).fit(frame, *frame.columns[:3], **options).rejected_
    return 100 * rejected / n_trials


def competing_designs():
    """Throughout, the competing event comes twice as soon on treatment."""
    base = Scenario(sooner=2)
    for design in (
        *("whole months", "whole quarters", "strata", "covariates", "weights", "clusters"),
        *("strata and covariates", "strata and weights", "weights and clusters"),
    ):
        show(design, replace(base, design=design).rejections(TESTS))
    for design in ("covariates and weights", "covariates and clusters"):
        show(design, replace(base, design=design).rejections({"Fine-Gray": TESTS["Fine-Gray"]}))
    for design in ("", "covariates", "weights"):
        scenario = replace(base, ratio=1.3, design=design)
        show(f"margin {design}", scenario.rejections(with_margins(1.3, design)))
    ratios = (
        kind(TAU, scale="ratio", **LONGER) for kind in (nph.TimeLost, nph.CumulativeIncidence)
    )
    show("ratio scale", base.rejections(dict(enumerate(ratios))))
    others = {"Projection": nph.ProjectionTest(), "Crossing": nph.CrossingTest()}
    for design in ("", "strata", "covariates", "weights", "clusters"):
        show(
            f"projection, crossing at 5% {design}", replace(base, design=design).rejections(others)
        )


def unwarned_fine_gray():
    """With more dropout on treatment: all rejections, those without a warning, and warnings."""
    test = TESTS["Fine-Gray"]
    for dropout in (1, 1.5, 2, 3, 5):
        found = []
        for sample, _ in Scenario(dropout=dropout).batches(20_000):
            rejected = method_of(test).run_batch(sample, False)["rejected"]
            studies = (Study(sample.trial(trial), 0, 1, "", "") for trial in range(BATCH))
            warned = np.array([bool(censoring_cautions(study)) for study in studies])
            found.append([rejected.mean(), (rejected & ~warned).mean(), warned.mean()])
        show(f"{dropout} times the dropout", 100 * np.mean(found, axis=0))


def competing_arms():
    base = Scenario(450, (0, 1, 2), sooner=2)
    with warnings.catch_warnings(action="ignore", category=nph.AnalysisWarning):
        for design in ("", "covariates", "weights", "clusters"):
            scenario = replace(base, design=design)
            show(f"three arms {design}", [family_wise(scenario, test) for test in TESTS.values()])
        tests = nph.KSampleLogrankTest(), nph.KSampleLogrankTest(scores={0: 0, 1: 1, 2: 2})
        for design in ("", "strata"):
            tables = (
                as_table(sample, arm, trial)
                for sample, arm in replace(base, design=design).batches(20_000)
                for trial in range(BATCH)
            )
            found = [
                [test.fit(frame, *frame.columns[:3], **options).rejected_ for test in tests]
                for frame, options in tables
            ]
            show(f"K-sample, trend at 5% {design}", 100 * np.mean(found, axis=0))
