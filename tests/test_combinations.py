"""What combines with what: the manual's table, the remedies, and values from outside."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy import optimize, stats
from sklearn.base import clone
from sksurv.datasets import load_flchain

import lifelines_nph as nph
from lifelines_nph.design import Subgroup, Trial, power, sample_size, simulate

from .datasets import COLUMNS, SHARED, load, needs_shared, random_trial

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
LONGER = {"alternative": "longer", "alpha": 0.025}
COX, MAXCOMBO = nph.WeightedCoxHR("logrank", **LONGER), nph.MaxComboTest(**LONGER)
LOGRANK, RMST = nph.WeightedLogrankTest(**LONGER), nph.RMST(8, **LONGER)
DATA = random_trial(3, 180, tied=False).assign(
    dose=lambda df: df.index % 3,
    weight=lambda df: np.exp(df["age"] / 5),
    site=lambda df: df.index // 2,
)
OPTIONS = {
    "strata": {"strata": "stratum"},
    "delayed entry": {"entry_col": "entry"},
    "covariates": {"covariates": ["age", "smoker"], "randomised": True},
    "weights": {"sampling_weights_col": "weight"},
    "clusters": {"cluster_col": "site"},
    "competing events": {"competing": 2},
}
SETTINGS = {
    "margin": {"margin": 1.3},
    "corrected": {"p_method": "corrected"},
    "permutation": {"p_method": "permutation", "n_resamples": 20},
}
# A column of the table, and the tests of which one must work where it says yes.
METHODS = {
    "Log-rank, MaxCombo": [MAXCOMBO],
    "RMST, milestone, average hazard": [
        kind(8, scale="ratio", **LONGER) for kind in (nph.AverageHazard, nph.TimeLost)
    ],
    "Cox": [COX],
    "Weighted Cox": [nph.WeightedCoxHR(**LONGER)],
    "Projection": [nph.ProjectionTest()],
    "InfSup": [nph.InfSupLogrank(n_resamples=50), nph.InfSupLogrank(p_method="asymptotic")],
    "Rényi": [nph.RenyiTest()],
    "Ratio curve": [nph.HazardRatioCurve()],
    "Difference band": [nph.SurvivalDifference(n_resamples=50)],
}


def run(test, *names):
    options = {key: value for name in names for key, value in OPTIONS.get(name, {}).items()}
    for name in names:
        test = clone(test).set_params(**SETTINGS.get(name, {}))
    columns = ("time", "event", "dose") if "several arms" in names else COLUMNS
    test = nph.MultiArmTest(test) if "several arms" in names else test
    data = DATA.eval("event = event * (1 + (count == 1))") if "competing events" in names else DATA
    if "interim looks" in names:
        return nph.Monitor(nph.GroupSequential(test, [0.5]), 300).add_look(
            data, *columns, **options
        )
    return clone(test).fit(data, *columns, **options)


def works(test, names):
    try:
        return len(run(test, *names).summary) > 0
    except ValueError:
        return False


def test_the_manuals_table_says_what_the_code_does():
    page = (Path(__file__).parents[1] / "docs" / "adjustment.md").read_text(encoding="utf-8")
    section = page.partition("## What combines with what")[2]
    header, _, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")]
        for line in section.splitlines()
        if line.startswith("|")
    )
    assert header[1:] == list(METHODS)
    listed = [set(row[0].lower().split(" and ")) for row in rows]
    five = ("covariates", "weights", "margin", "several arms", "interim looks")
    assert all(set(pair) in listed for pair in itertools.combinations(five, 2))
    for names, (_, *cells) in zip(listed, rows, strict=True):
        assert names <= {*OPTIONS, *SETTINGS, *five}
        found = [any(works(test, names) for test in tests) for tests in METHODS.values()]
        assert cells == ["yes" if one else "no" for one in found], names


@pytest.mark.parametrize(
    ("test", "names", "advice", "instead", "kept"),
    [
        (
            MAXCOMBO,
            "weights, interim looks",
            "strata or covariates",
            MAXCOMBO,
            "covariates, interim looks",
        ),
        (MAXCOMBO, "delayed entry, several arms", "two arms at a time", MAXCOMBO, "delayed entry"),
        (RMST, "margin, permutation", "Leave p_method out", RMST, "margin"),
        (RMST, "margin, corrected", "Leave p_method out", RMST, "margin"),
        (nph.WeightedCoxHR(**LONGER), "margin, interim looks", "'logrank'", COX, None),
        (nph.WeightedCoxHR(**LONGER), "margin, several arms", "RMST", RMST, None),
        (nph.RenyiTest(), "covariates, interim looks", "maximum test", MAXCOMBO, None),
        (nph.CrossingTest(**LONGER), "interim looks", "MaxComboTest", MAXCOMBO, None),
        (METHODS["InfSup"][1], "covariates, interim looks", "MaxComboTest", MAXCOMBO, None),
        (METHODS["InfSup"][0], "interim looks", "'asymptotic'", METHODS["InfSup"][1], None),
        (METHODS["InfSup"][1], "covariates", "'resampling'", METHODS["InfSup"][0], None),
        (MAXCOMBO, "permutation, several arms", "Leave p_method out", MAXCOMBO, "several arms"),
        (nph.RMST(), "several arms", "tau as a number", RMST, None),
        (nph.WeightedLogrankTest("gehan"), "interim looks", "of survival", MAXCOMBO, None),
        (MAXCOMBO, "covariates, weights", "'logrank'", COX, None),
        (COX, "covariates, weights, several arms", "covariates out", COX, "weights, several arms"),
        (nph.RenyiTest(), "covariates, delayed entry", "WeightedCoxHR", COX, None),
        (RMST, "covariates, delayed entry", "'logrank'", COX, None),
        (nph.RenyiTest(), "weights, clusters", "RMST", RMST, None),
        (MAXCOMBO, "clusters, corrected", "Leave p_method out", MAXCOMBO, "clusters"),
        (nph.WeightedCoxHR(estimand="peak"), "weights", "'average'", nph.WeightedCoxHR(), None),
        (nph.WeightedCoxHR("schemper"), "strata", r"\(1, 0\)", nph.WeightedCoxHR((1, 0)), None),
        (nph.SeparationTime("km"), "strata", "'bic'", nph.SeparationTime(n_resamples=5), None),
        (nph.SurvivalDifference(), "strata", "Milestone", nph.MilestoneSurvival(8), None),
        (nph.SurvivalDifference(), "clusters", "Milestone", nph.MilestoneSurvival(8), None),
        (nph.SurvivalDifference(), "covariates", "HazardRatioCurve", nph.HazardRatioCurve(), None),
    ],
)
def test_a_refusal_names_a_remedy_that_works(test, names, advice, instead, kept):
    with pytest.raises(ValueError, match=advice):
        run(test, *names.split(", "))
    assert works(instead, (kept or names).split(", "))


@pytest.mark.parametrize("option", ["weights", "clusters"])
def test_the_robust_cox_model_with_covariates_is_lifelines(option):
    theirs = {"weights_col": "weight"} if option == "weights" else {"cluster_col": "site"}
    columns = [*COLUMNS, "age", "smoker", "stratum", *theirs.values()]
    theirs["fit_options"] = {"precision": 1e-12, "r_precision": 1e-15}
    fitter = CoxPHFitter().fit(DATA[columns], *COLUMNS[:2], strata="stratum", robust=True, **theirs)
    ours = run(COX, "covariates", "strata", option).summary[["coef", "se(coef)"]]
    np.testing.assert_allclose(ours, fitter.summary[ours.columns], rtol=1e-5)


def test_robust_errors_with_ties_are_the_derivatives_by_each_weight():
    frame = DATA[:40].assign(time=np.ceil(DATA["time"] / 3))

    def fit(weights):
        model = nph.WeightedCoxHR("logrank", ties="breslow")
        return model.fit(
            frame.assign(w=weights), *COLUMNS, covariates="age", sampling_weights_col="w"
        )

    base, steps = fit(frame["weight"]), 1 + 1e-5 * np.eye(len(frame))
    slopes = np.array([fit(frame["weight"] * step).params_ - base.params_ for step in steps]) / 1e-5
    assert base.summary["se(coef)"].tolist() == pytest.approx(np.sqrt((slopes**2).sum(0)), 1e-3)


@pytest.mark.parametrize("names", [("margin",), ("covariates",), ("weights",)])
def test_two_equal_arms_against_one_control_get_dunnetts_p(names):
    """With no effect and equal arms, each pair's z has correlation about a half."""
    frame = (
        Trial(1800, 0.1, accrual_time=6, follow_up=18)
        .sample(5)
        .assign(dose=lambda df: df.index % 3)
    )
    frame = frame.assign(
        age=np.sin(frame.index), smoker=frame.index % 2, weight=1 + frame.index % 5 / 9
    )
    test = clone(COX).set_params(margin=1.05 if "margin" in names else None)
    options = {key: value for name in names for key, value in OPTIONS.get(name, {}).items()}
    result = nph.MultiArmTest(test).fit(frame, "duration", "event", "dose", **options)
    assert result.correlation_.iloc[0, 1] == pytest.approx(0.5, abs=0.04)
    best = -result.summary["test_statistic"].min()
    dunnett = 1 - stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([best, best])
    assert result.p_value == pytest.approx(dunnett, rel=0.02)


def colon_looks(test, case, treatment, **options):
    frame = pd.read_csv(SHARED / "files" / "colon_adtte.csv").query("PARAMCD == 'OS'")
    monitor = nph.Monitor(nph.GroupSequential(test, [0.3, 0.6]), case["final_events"])
    for date in case["dates"]:
        cut = nph.cut_data(
            frame, "AVAL", None, "STARTDT", date=date, censor_col="CNSR", first_day=0
        )
        arms = {"group_col": "TRTP", "control": "Obs", "treatment": treatment}
        monitor.add_look(cut, "AVAL", censor_col="CNSR", **arms, **options)
    return monitor


def strategy(key):
    return json.loads((SHARED / "reference" / "strategy.json").read_text())[key]


@needs_shared
@pytest.mark.parametrize("name", ["margin", "Log-rank", "MaxCombo"])
def test_looks_with_a_margin_or_covariates_match_direct_computation(name):
    if name == "margin":
        case = values = strategy("margin")
        table = colon_looks(clone(COX).set_params(margin=case["margin"]), case, "Lev").summary
    else:
        case, test = strategy("covariates"), LOGRANK if name == "Log-rank" else MAXCOMBO
        options, values = {"covariates": case["covariates"], "randomised": True}, case[name]
        table = colon_looks(test, case, "Lev+5FU", **options).summary
    assert table["events"].tolist() == case["events"]
    assert table["test_statistic"].tolist() == pytest.approx(values["test_statistic"], abs=1e-4)
    assert table["bound"].tolist() == pytest.approx(values["bounds"], abs=0.003)


GROUPS = {"c": Subgroup(0.05, 0.3), "m": Subgroup(0.5, 0.4), "s": Subgroup(0.45, 3)}
PROGNOSTIC = Trial(400, 0.06, accrual_time=2, events=300, subgroups=GROUPS)
ADJUSTED = {"covariates": "subgroup", "randomised": True}


def two_looks(test, first, last, path=None, final_events=300):
    monitor = nph.Monitor(nph.GroupSequential(test, [0.5], spending="pocock"), final_events)
    monitor.add_look(first, "duration", "event", "arm", **ADJUSTED)
    if path:
        monitor.save(path)
        monitor = nph.Monitor.load(path)
    return monitor.add_look(last, "duration", "event", "arm", final=True, **ADJUSTED).summary


def test_adjusted_looks_have_the_correlation_that_simulation_shows():
    first, last = (
        simulate(PROGNOSTIC.replace(events=events), LOGRANK, 4000, **ADJUSTED).trials[
            "test_statistic"
        ]
        for events in (150, 300)
    )
    correlation = np.corrcoef(first, last)[0, 1]
    data = PROGNOSTIC.replace(n=40_000, events=30_000).sample(1)  # so that it has no noise to add
    half = nph.cut_data(data, "duration", "event", "enrolled", events=15_000)
    bounds = two_looks(LOGRANK, half, data, final_events=30_000)["bound"]

    def excess_level(r):
        return 0.975 - stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(bounds)

    error = (1 - correlation**2) / 4000**0.5
    assert optimize.brentq(excess_level, 0.3, 0.9) == pytest.approx(correlation, abs=3 * error)
    assert correlation < 0.5**0.5 - 5 * error  # which independent increments would give


@pytest.mark.parametrize("test", [MAXCOMBO, nph.RMST(3, **LONGER)], ids=repr)
def test_a_category_that_appears_later_does_not_move_a_bound_by_its_name(test, tmp_path):
    data = PROGNOSTIC.sample(2).astype({"subgroup": str})
    first = nph.cut_data(data[data["subgroup"] != "c"], "duration", "event", "enrolled", events=150)
    sorts_first = two_looks(test, first, data, tmp_path / "monitor.json")
    sorts_last = two_looks(test, first, data.replace({"subgroup": {"c": "z"}}))
    assert sorts_first["bound"].tolist() == pytest.approx(sorts_last["bound"].tolist(), abs=1e-4)


def test_the_covariates_must_stay_the_same():
    monitor = run(MAXCOMBO, "covariates", "interim looks")
    with pytest.raises(ValueError, match="same ones at every look"):
        monitor.add_look(DATA, *COLUMNS, final=True)


def test_a_non_inferiority_plan_needs_schoenfelds_events_times_the_usual_inflation():
    """gsDesign's inflation for a look at half the events, at 90% power, is 1.0034."""
    plan = nph.GroupSequential(clone(COX).set_params(margin=1.3), [0.5])
    trial = Trial(800, 0.06, accrual_time=12, events=600)
    needed = sample_size(trial, plan, 0.9)
    fixed = 4 * (stats.norm.ppf(0.975) + stats.norm.ppf(0.9)) ** 2 / np.log(1.3) ** 2
    assert needed.events == pytest.approx(1.0034 * fixed, rel=0.005)
    assert power(trial.replace(hazard_ratio=1.3), plan) == pytest.approx(0.025, abs=1e-3)


def test_a_monitor_says_non_inferiority_and_not_efficacy():
    plan = nph.GroupSequential(clone(COX).set_params(margin=3), [0.5])
    monitor = nph.Monitor(plan, 200).add_look(load("rossi").eval("arm = 1 - arm"), *COLUMNS)
    assert monitor.summary["decision"].item() == "stop for non-inferiority"
    assert "a hazard ratio of 3 or more is rejected" in " ".join(str(monitor).split())


@pytest.mark.parametrize("test", [nph.MaxComboTest(), nph.MilestoneSurvival(365)], ids=repr)
def test_one_event_in_an_arm_gets_a_warning_and_a_corrected_p_near_fishers(test):
    X, y = load_flchain()
    frame = X.assign(time=np.minimum(y["futime"], 365), event=y["death"] & (y["futime"] <= 365))
    frame["weight"] = np.where(frame["sex"] == "F", 1.0, 1.2)
    data, options = (frame, "time", "event", "mgus"), {"sampling_weights_col": "weight"}
    plain = clone(test).fit(*data, **options)
    assert plain.p_value < 0.01
    assert any("only 1 with mgus = yes" in text for text in plain.warnings_)
    assert any("with p_method='corrected'" in text for text in plain.warnings_)
    assert 0.1 < clone(test).set_params(p_method="corrected").fit(*data, **options).p_value < 0.3


def test_the_null_variance_with_weights_of_one_is_hypergeometric():
    frame = load("gbsg2").assign(weight=1.0)
    plain = nph.MaxComboTest().fit(frame, *COLUMNS).components_["variance"]
    robust, corrected = (
        nph.MaxComboTest(p_method=name).fit(frame, *COLUMNS, sampling_weights_col="weight")
        for name in ("asymptotic", "corrected")
    )
    larger = np.maximum(plain, robust.components_["variance"])
    np.testing.assert_allclose(corrected.components_["variance"], larger)
    assert (larger == plain).any()


def test_the_corrected_milestone_has_the_pooled_binomial_variance():
    """Without censoring, and with one event time, it is the test of two proportions."""
    frame = pd.DataFrame({"arm": np.repeat([0, 1], [100, 30]), "time": 2, "event": 0})
    frame.loc[[*range(20), 100], ["time", "event"]] = 1
    share = 21 / 130
    z = (20 / 100 - 1 / 30) / np.sqrt(share * (1 - share) * (1 / 100 + 1 / 30))
    corrected = nph.MilestoneSurvival(1.5, p_method="corrected").fit(frame, *COLUMNS)
    assert corrected.test_statistic == pytest.approx(z)


def test_the_corrected_variance_with_covariates_is_hc2_of_the_influence_values():
    """Without censoring, RMST's influence values are the centred times over the arm's size."""
    frame = DATA.assign(event=1, y=np.minimum(DATA["time"], 8))
    x = frame[["age", "smoker"]].to_numpy() - frame[["age", "smoker"]].mean().to_numpy()
    variance, slopes = 0, []
    for arm in (0, 1):
        rows = (frame["arm"] == arm).to_numpy()
        design = np.column_stack([np.ones(rows.sum()), x[rows]])
        inverse = np.linalg.pinv(design)
        residuals = frame["y"][rows] - design @ inverse @ frame["y"][rows]
        variance += (inverse[0] ** 2 * residuals**2 / (1 - np.diag(design @ inverse))).sum()
        slopes.append((inverse @ frame["y"][rows])[1:])
    gap = slopes[1] - slopes[0]
    variance += gap @ np.cov(x.T) @ gap / len(frame)
    result = nph.RMST(8, p_method="corrected").fit(frame, *COLUMNS, **OPTIONS["covariates"])
    estimate, z = result.summary.loc["difference", ["estimate", "z"]]
    assert (estimate / z) ** 2 == pytest.approx(variance)


def test_an_exploratory_borderline_decision_gets_a_note_and_a_primary_one_a_warning():
    data = load("rossi"), *COLUMNS
    alpha = 0.0501  # between the plain p and the corrected one
    settings = {"analyses": ["Log-rank", "Zmax"], "alpha": alpha + 1e-4}
    assert "rests on" in nph.compare(*data, primary="Log-rank", **settings).warnings_[0]
    exploratory = nph.compare(*data, primary="Zmax", **settings)
    assert not exploratory.warnings_
    assert "rests on" in exploratory.summary.loc["Log-rank", "note"]
