"""Data on which a conclusion is easy to get wrong, each with the right one."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.datasets import load_gbsg2
from lifelines.statistics import logrank_test, multivariate_logrank_test

import lifelines_nph as nph
from lifelines_nph.cli import main
from lifelines_nph.design import Piecewise, Trial, from_median
from lifelines_nph.weightings import Crossing

from .compatibility.record import STORED
from .datasets import COLUMNS, FILES, load, needs_shared, random_trial, two_arms
from .outputs import figure, no_images, one_line, report  # noqa: F401

pytestmark = [
    pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning"),
    pytest.mark.usefixtures("no_images"),
]
LONGER = {"alternative": "longer", "alpha": 0.025}
SHORTER = {"alternative": "shorter", "alpha": 0.025}
GUESS = "taken as the control arm only because it sorts first"


def trial(ratio, **changes):
    return Trial(600, from_median(12), ratio, **{"accrual_time": 18, "events": 400} | changes)


def cut(design, seed, events):
    frame = design.sample(seed).rename(columns={"duration": "time"})
    return nph.cut_data(frame, "time", "event", "enrolled", events=events)


def early_harm(ratios, seed, events):
    return cut(trial(Piecewise(ratios, [4]), accrual_time=6, events=450), seed, events)


def made_up(name):
    return pd.read_csv(FILES / f"{name}.csv").rename(columns={"t": "time", "e": "event"})


def monitored(frame, test=None, events=400, plan=None, **options):
    plan = nph.GroupSequential(test or nph.WeightedLogrankTest(), **plan or {"interims": [0.5]})
    return nph.Monitor(plan, events).add_look(frame, *COLUMNS, **options)


def last(monitor):
    return monitor.summary.iloc[-1]


def says(result, words):
    return any(words in caution for caution in result.warnings_)


def cox(frame, *covariates, **options):
    model = CoxPHFitter().fit(frame[[*COLUMNS, *covariates]], "time", "event", **options)
    return model.hazard_ratios_["arm"]


def with_third_arm(frame):
    return pd.concat([frame, frame[frame["arm"] == 0].assign(arm=2)], ignore_index=True)


def drug_names(frame):
    return frame.assign(arm=frame["arm"].map({0: "Sunitinib", 1: "Nivolumab"}))


@pytest.mark.parametrize("final", [False, True])
def test_a_decision_on_a_guessed_control_says_so(final, tmp_path):
    frame = drug_names(cut(trial(0.55), 1, 200))
    with pytest.warns(nph.AnalysisWarning, match=GUESS):
        monitor = monitored(frame, final=final)
    monitor.save(tmp_path / "monitor.json")
    for one in (monitor, nph.Monitor.load(tmp_path / "monitor.json")):
        assert GUESS in report(one).partition("The looks so far")[0]
        assert GUESS in one_line(one)
    named = monitored(frame, control="Sunitinib", final=final)
    assert last(named)["decision"] == ("rejected" if final else "stop for efficacy")
    assert not says(named, GUESS)


def test_futility_on_a_guessed_control_says_so():
    frame = drug_names(cut(trial(0.85), 1, 200))
    assert says(monitored(frame, plan={"interims": [0.5], "futility_hr": 1.0}), GUESS)


def test_a_one_sided_test_on_a_guessed_control_says_so():
    frame = cut(trial(0.55), 1, 200)
    test = nph.WeightedLogrankTest(**LONGER)
    assert says(test.fit(frame.assign(arm=frame["arm"] + 1), *COLUMNS), GUESS)
    assert not says(test.fit(frame, *COLUMNS), GUESS)


@pytest.mark.parametrize("control", [0, 1])
def test_a_weight_that_changes_sign_favours_neither_arm(control):
    frame, test = early_harm([2.5, 0.85], 2, 340), nph.CrossingTest()
    monitor = monitored(frame, test, 450, control=control)
    assert last(monitor)["score HR"] ** (1 - 2 * control) == pytest.approx(1.73, abs=0.005)
    wrong = "stop for efficacy" if control == 0 else "stop for harm"
    assert monitor.rejected_
    assert last(monitor)["decision"] != wrong
    for one in (test, nph.WeightedLogrankTest(Crossing(0.5))):
        for result in (
            nph.MultiArmTest(one).fit(frame, *COLUMNS, control=control),
            nph.MultiArmTest(one).fit(with_third_arm(frame), *COLUMNS, control=control),
            nph.compare(frame, *COLUMNS, analyses=[one], primary=one, control=control),
        ):
            assert "favours 1" not in one_line(result)
    alone = nph.WeightedLogrankTest(Crossing(0.5)).fit(frame, *COLUMNS, control=control)
    assert "favours neither arm" in one_line(alone)


@pytest.mark.parametrize("strata", [None, "site"])
def test_a_weight_that_is_always_negative_favours_the_arm_opposite_to_its_z(strata):
    frame = cut(trial(0.4), 0, 120).assign(site=lambda rows: np.arange(len(rows)) % 2)
    test = nph.WeightedLogrankTest(Crossing(0.9)).fit(frame, *COLUMNS, strata=strata)
    assert test.test_statistic > 2
    assert "longer with arm = 1" in one_line(test)


def test_a_constant_ratio_is_seldom_called_a_reversal():
    design, test = Trial(1000, 0.012, 0.4, accrual_time=12, events=200), nph.CrossingTest()
    fits = (test.fit(design.sample(seed), "duration", "event", "arm") for seed in range(100))
    assert sum(says(fit, "early benefit beside late harm") for fit in fits) <= 2


def inf_sup(**settings):
    return nph.InfSupLogrank(p_method="asymptotic", **settings)


def guarded(**settings):
    return inf_sup(harm_guard=True, **settings)


@pytest.mark.parametrize("source", ["simulated", pytest.param("trial", marks=needs_shared)])
@pytest.mark.parametrize(("side", "control"), [(LONGER, 0), (SHORTER, 1)])
def test_the_harm_guard_reaches_the_study_table(source, side, control):
    frame = load("Checkmate057_1C") if source == "trial" else early_harm([1.9, 0.45], 0, 400)
    table = nph.study_table(frame, *COLUMNS, test=guarded(**side), control=control)
    bare = inf_sup(**side).fit(frame, *COLUMNS, control=control)
    assert table.summary.loc[(1 - control, "p"), "estimate"] == bare.p_value < 0.025
    for one in (table, pickle.loads(pickle.dumps(table))):
        for text in (one_line(one), report(one), figure(one.plot, show_hazard_ratio=True)):
            assert "not rejected: early harm" in text


@pytest.mark.parametrize("final", [False, True])
@pytest.mark.parametrize(("side", "control"), [(LONGER, 0), (SHORTER, 1)])
def test_the_harm_guard_reaches_the_monitor(side, control, final):
    frame = early_harm([1.9, 0.45], 0, 400)
    monitor, bare = (
        monitored(frame, test, 450, control=control, final=final)
        for test in (guarded(**side), inf_sup(**side))
    )
    assert bare.rejected_
    assert not monitor.rejected_
    assert last(monitor)["test_statistic"] == last(bare)["test_statistic"]
    assert not final or monitor.p_value == bare.p_value
    for text in (one_line(monitor), report(monitor), figure(monitor.plot)):
        assert "early harm" in text
        assert "does not reach" not in text


def test_an_imbalance_reaches_every_output():
    columns, options = ("time", "cens", "horTh"), {"covariates": "age", "randomised": True}
    frame = load_gbsg2()
    for run in (
        nph.WeightedLogrankTest().fit,
        nph.RMST().fit,
        nph.study_table,
        lambda *data, **more: nph.compare(*data, analyses=["Log-rank"], **more),
    ):
        with pytest.warns(nph.AnalysisWarning, match=r"differ between the arms \(p < 0.0001"):
            result = run(frame, *columns, **options)
        assert "covariates differ" in one_line(result)
        assert not hasattr(result, "to_html") or "covariates differ" in report(result)


@pytest.mark.parametrize("randomised", [False, True])
def test_a_figure_s_ratio_matches_its_p(randomised):
    frame = random_trial(0, 200)
    options = {"covariates": "age", "randomised": randomised}
    result = nph.compare(frame, *COLUMNS, analyses=["Log-rank"], primary="Log-rank", **options)
    text = figure(result.plot, show_hazard_ratio=True)
    assert f"Cox HR {cox(frame, *['age'] * randomised):.2f}" in text
    assert ("Adjusted for" in text) == randomised


def test_subgroups_say_that_they_are_adjusted():
    frame = random_trial(0, 200)
    effects = nph.SubgroupEffects("smoker").fit(frame, *COLUMNS, covariates="age")
    result = nph.compare(
        frame, *COLUMNS, analyses=["Log-rank"], subgroups="smoker", covariates="age"
    )
    assert ", adjusted" in figure(effects.plot)
    assert ", adjusted" in report(result)


def test_conditional_power_counts_only_benefit():
    monitor = monitored(made_up("leans_to_harm"), events=240, control="Control")
    assert last(monitor)["decision"] == "continue"
    chance = monitor.conditional_power(
        Trial(400, from_median(12), 1.43, accrual_time=18, events=240)
    )
    assert 1.5e-12 <= chance < 2.5e-12  # gsDesign gives 2e-12, to one digit


@pytest.mark.parametrize("test", [nph.ZmaxTest(), nph.RMST(6), inf_sup()], ids=repr)
def test_conditional_power_of_harm_is_none_by_any_method(test):
    design = trial(1.9)
    stopped = monitored(cut(design, 0, 300), test)
    assert last(stopped)["decision"] == "stop for harm"
    assert stopped.conditional_power(design) == 0
    going = monitored(cut(trial(1.2), 0, 120), test)
    assert going.conditional_power(design) < 0.001


def test_the_monitor_s_hazard_ratio_is_cox_s():
    monitor = monitored(made_up("strong_effect"), events=1000, control="Control")
    assert last(monitor)["hazard ratio"] == pytest.approx(0.0854, abs=5e-5)
    assert last(monitor)["score HR"] == pytest.approx(0.181, abs=5e-4)
    frame = cut(trial(0.49, allocation=2), 0, 200).assign(
        site=lambda rows: np.arange(len(rows)) // 10 % 3
    )
    ratio = last(monitored(frame, strata="site"))["hazard ratio"]
    assert ratio == pytest.approx(cox(frame, "site", strata="site"), rel=1e-5)


def test_a_listed_interim_is_not_passed_over_in_silence():
    plan = {"interims": [0.5, 0.7], "spending": [0.001, 0.01]}
    test = nph.WeightedLogrankTest(**LONGER)
    late = monitored(cut(trial(0.75), 0, 244), test, plan=plan)
    assert last(late)["alpha spent"] == pytest.approx(0.001)
    assert says(late, "interim")
    skipped = monitored(cut(trial(0.75), 0, 280), test, plan=plan)
    assert last(skipped)["alpha spent"] == pytest.approx(0.01)
    assert says(skipped, "passes over interim 1")


def test_an_extra_look_uses_up_no_place():
    plan = {"interim_times": [18, 24], "spending": [0.001, 0.01]}
    test = nph.WeightedLogrankTest(**LONGER)
    monitor = monitored(cut(trial(1), 0, 100), test, plan=plan, interim=0)
    monitor.add_look(cut(trial(1), 0, 220), *COLUMNS)
    assert last(monitor)["alpha spent"] == pytest.approx(0.001)


@pytest.mark.parametrize(("side", "control"), [(LONGER, 0), (SHORTER, 1)])
def test_strong_harm_is_told_to_the_committee(side, control):
    frame = cut(trial(1.9), 0, 200)
    for test in (nph.WeightedLogrankTest(**side), nph.MaxComboTest(**side), nph.RMST(6, **side)):
        monitor = monitored(frame, test, control=control)
        assert says(monitor, "evidence of harm")
        assert "evidence of harm" in report(monitor)
        assert not says(monitored(frame, test, control=1 - control), "evidence of harm")


def test_follow_up_counts_from_entry():
    frame = cut(trial(0.7), 0, 200).reset_index(drop=True)
    frame["age"] = np.random.default_rng(0).uniform(70, 80, len(frame))
    ages = frame.assign(time=frame["age"] + frame["time"] / 12)
    table = nph.study_table(ages, *COLUMNS, entry_col="age")
    for arm, rows in frame.groupby("arm"):
        reverse = KaplanMeierFitter().fit(rows["time"] / 12, 1 - rows["event"])
        ours = table.summary.loc[(arm, "follow-up"), "estimate"]
        assert ours == pytest.approx(reverse.median_survival_time_)


def test_the_table_under_weighted_curves_counts_patients():
    test = nph.WeightedLogrankTest()
    study = test.fit(made_up("one_arm_weighted"), *COLUMNS, sampling_weights_col="w")._study
    assert list(study.numbers_at_risk([0]).values()) == [[120], [120]]
    assert list(study.numbers_at_risk([0], weighted=True).values()) == [[74], [166]]


@pytest.mark.parametrize("by", [["flag", "smoker"], ["smoker", "flag"]])
def test_labels_are_not_merged_across_columns(by):
    frame = random_trial(0, 200).assign(flag=lambda rows: rows["age"] > 0)
    index = nph.SubgroupEffects(by).fit(frame, *COLUMNS).summary.index
    assert [str(level) for column, level in index if column == "smoker"] == ["0", "1"]
    assert [str(level) for column, level in index if column == "flag"] == ["False", "True"]


def test_two_medians_are_explained():
    frame = two_arms(range(1, 21), range(3, 23))
    result = nph.compare(frame, *COLUMNS, analyses=["Log-rank"])
    assert result.arms_.loc["A", "median"] == 10
    for text in (one_line(result), report(result)):
        assert "median with A is 10.0 " in text
        assert re.search(r"and 10.5 .* by SAS's", text)


def test_two_levels_are_explained():
    frame = random_trial(0, 200)
    assert "two intervals" in report(nph.compare(frame, *COLUMNS, analyses=["Cox HR"], alpha=0.025))
    one = nph.compare(frame, *COLUMNS, analyses=["Cox HR"], alpha=0.025, confidence_level=0.9)
    assert "two intervals" not in report(one)
    assert "97.5%" not in report(one)


def test_the_confidence_level_reaches_several_arms():
    frame = with_third_arm(random_trial(0, 200))
    for analysis in (nph.RMST(8), nph.MultiArmTest(nph.RMST(8))):
        options = {"analyses": [analysis], "contrasts": "control", "confidence_level": 0.9}
        assert set(nph.compare(frame, *COLUMNS, **options).summary["level"].dropna()) == {0.9}


@pytest.mark.parametrize("name", ["My PH check", "PH check", "a vs b: Not run"])
def test_a_name_steers_nothing(name):
    frame = load("rossi")
    arms = [rows for _, rows in frame.groupby("arm")]
    theirs = logrank_test(*(rows[column] for column in COLUMNS[:2] for rows in arms))
    result = nph.compare(frame, *COLUMNS, analyses={name: nph.WeightedLogrankTest()})
    assert result.summary.loc[name, "role"] == "exploratory"
    assert f"z = {-np.sqrt(theirs.test_statistic):.2f}" in report(result).replace("−", "-")
    assert "χ²" not in report(result)


def test_those_that_cannot_adjust_all_run_unadjusted():
    frame, options = random_trial(0, 200), {"analyses": ["MaxCombo", "Renyi"], "entry_col": "entry"}
    result = nph.compare(frame, *COLUMNS, covariates="age", randomised=True, **options)
    assert result.summary["note"].str.contains("Not adjusted for covariates").all()
    assert result.summary["p"].equals(nph.compare(frame, *COLUMNS, **options).summary["p"])


@pytest.mark.parametrize("method", [nph.MaxComboTest(), nph.RMST()], ids=repr)
def test_the_advice_on_covariates_names_randomised(method):
    with pytest.raises(ValueError, match="randomised=True"):
        method.fit(random_trial(0), *COLUMNS, covariates="age")


def test_claims_state_their_conditions():
    assert "equal dropout" in one_line(nph.WeightedCoxHR.__doc__)
    assert "given the last look's statistic" in one_line(nph.Monitor.conditional_power.__doc__)


@pytest.mark.parametrize(
    "times", [range(12, 25, 6), np.array([12, 18, 24]), pd.Index([12, 18, 24])]
)
def test_a_monitor_saves_any_list_of_times(times, tmp_path):
    plan = nph.GroupSequential(nph.ZmaxTest(), interim_times=times)
    nph.Monitor(plan, 400).save(tmp_path / "monitor.json")
    assert list(nph.Monitor.load(tmp_path / "monitor.json").plan.interim_times) == [12, 18, 24]


def test_a_monitor_takes_numpy_s_integers(tmp_path):
    monitor = monitored(cut(trial(0.85), 1, 200), events=np.int64(400))
    monitor.save(tmp_path / "monitor.json")
    assert nph.Monitor.load(tmp_path / "monitor.json").summary.equals(monitor.summary)


def test_a_k_sample_test_runs_in_a_comparison_of_two_arms():
    frame = load("rossi")
    theirs = multivariate_logrank_test(frame["time"], frame["arm"], frame["event"])
    result = nph.compare(frame, *COLUMNS, analyses=["K-sample log-rank"])
    assert result.summary["p"].item() == pytest.approx(theirs.p_value)


FORMAT_1 = [
    STORED / "monitor-format-1.json",
    *sorted(STORED.glob("release-473f82d.monitor-*.json")),
]


@pytest.mark.parametrize("path", FORMAT_1, ids=lambda path: path.stem)
def test_an_old_monitor_does_not_pass_its_score_off_as_cox_s_ratio(path):
    monitor = nph.Monitor.load(path)
    assert monitor.summary["hazard ratio"].isna().all()
    assert (monitor.summary["score HR"] > 0).all()
    assert last(monitor)["decision"] in report(monitor)


def test_the_command_line_shows_an_imbalance(tmp_path, capsys):
    load_gbsg2().to_csv(path := tmp_path / "trial.csv", index=False)
    flags = "--time time --event cens --group horTh --covariates age --randomised"
    assert main(["analyze", str(path), *flags.split(), "--analyses", "Log-rank"]) == 0
    assert "covariates differ" in "".join(capsys.readouterr())
