import joblib
import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import logrank_test

import lifelines_nph as nph
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import Piecewise, Subgroup, Trial, simulate

from ..methods import ESTIMATORS, TESTS, adjusts_in_a_model, each

GROUPS = {"low": Subgroup(0.6), "high": Subgroup(0.4, 2)}
TRIAL = Trial(120, 0.1, Piecewise([1, 0.5], [2]), accrual_time=12, follow_up=10, subgroups=GROUPS)
QUICK = [method for method in TESTS + ESTIMATORS if "lee1996" not in repr(method)]
OTHERS = [
    nph.InfSupLogrank(alternative="longer", harm_guard=True, n_resamples=2000),
    nph.CrossingTest([0.3, 0.6], alternative="longer"),
    nph.RMST("minimax-event", alternative="longer"),
    nph.MaxComboTest(p_method="permutation", n_resamples=400),
]


def assert_simulate_agrees_with_fit(trial, method, n_trials=8, **options):
    result = simulate(trial, method, n_trials, rng=4, **options)
    with_p = simulate(trial, method, n_trials, rng=4, p_values=True, **options).trials
    pd.testing.assert_frame_equal(result.trials, with_p.drop(columns="p", errors="ignore"))
    for (_, index), row in with_p.iterrows():
        try:
            fit = unfitted(method).fit(result.sample(index), "duration", "event", "arm", **options)
        except nph.NoInformationError:
            assert not row["informative"]
            continue
        if isinstance(fit, nph.SeparationTime):
            assert row["estimate"] == pytest.approx(fit.separation_time_, nan_ok=True)
            continue
        first = fit.summary.iloc[0]
        assert row["test_statistic"] == pytest.approx(first.get("z", first.iloc[0]), abs=1e-7)
        assert row["p"] == pytest.approx(first["p"], rel=1e-6)
        assert row["rejected"] == getattr(fit, "rejected_", first["p"] <= 0.05)
        if "estimate" in row:
            assert row["estimate"] == pytest.approx(first.get("estimate", first.get("exp(coef)")))


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
class TestSimulateAgreesWithFit:
    @each(QUICK + OTHERS)
    @pytest.mark.parametrize("strata", [None, "subgroup"])
    def test_plain_and_stratified(self, method, strata):
        assert_simulate_agrees_with_fit(TRIAL, method, strata=strata)

    def test_at_rank_four(self):
        assert_simulate_agrees_with_fit(TRIAL, nph.MaxComboTest("lee1996"), n_trials=4)

    @each([m for m in TESTS + ESTIMATORS if adjusts_in_a_model(m)])
    def test_adjusted(self, method):
        assert_simulate_agrees_with_fit(TRIAL, method, covariates="subgroup")

    @each([*QUICK, nph.SeparationTime("km")])
    @pytest.mark.parametrize("events", [3, 25])
    def test_analysed_before_accrual_ends(self, method, events):
        assert_simulate_agrees_with_fit(TRIAL.replace(events=events), method)

    @each([nph.MaxComboTest(), nph.InfSupLogrank()])
    def test_decisions_reached_early_are_those_of_the_full_p_value(self, method):
        quick, full = (simulate(TRIAL, method, 400, p_values=flag).trials for flag in (False, True))
        assert 0.2 < quick["rejected"].mean() < 0.8
        assert (quick["rejected"] == (full["p"] <= 0.05)).all()


def test_a_seed_fixes_the_results_for_any_workers_and_any_length():
    def tests():
        return [nph.ZmaxTest(), nph.InfSupLogrank(n_resamples=50, rng=np.random.default_rng(1))]

    one, two = (simulate(TRIAL, tests(), 1700, rng=7, n_jobs=n).trials for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    short = simulate(TRIAL, nph.ZmaxTest(), 30, rng=7).trials
    pd.testing.assert_frame_equal(short.loc["Zmax"], one.loc["Zmax"].iloc[:30])
    assert not simulate(TRIAL, nph.ZmaxTest(), 30, rng=8).trials.equals(short)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_the_same_results():
    from distributed import Client, LocalCluster, get_worker

    analyses = {"test": nph.ZmaxTest(), "where": lambda _: {"on worker": bool(get_worker())}}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    cluster = LocalCluster(n_workers=2, **local)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        remote = simulate(TRIAL, analyses, 1000).summary
    assert remote.loc["where", "mean on worker"] == 1
    assert (
        remote.loc["test", "power"] == simulate(TRIAL, nph.ZmaxTest(), 1000).summary["power"].item()
    )


def test_trials_without_information_are_counted_and_not_rejected():
    trial = Trial(10, 0.01, accrual_time=0, follow_up=10)
    result = simulate(trial, nph.WeightedLogrankTest(), 4000)
    empty = result.trials.query("events == 0")
    assert len(empty) == result.summary["no information"].item()
    assert len(empty) / 4000 == pytest.approx(np.exp(-1), abs=0.03)
    assert not empty["rejected"].any()
    never = simulate(trial.replace(control=0), dict(enumerate(TESTS + ESTIMATORS)), 3)
    assert (never.summary["no information"] == 3).all()


def test_functions_of_a_table():
    def by_lifelines(frame):
        (_, a), (_, b) = frame.groupby("arm")
        return logrank_test(a["duration"], b["duration"], a["event"], b["event"])

    analyses = {
        "ours": nph.WeightedLogrankTest(),
        "result": by_lifelines,
        "p": lambda frame: by_lifelines(frame).p_value,
        "decision": lambda frame: by_lifelines(frame).p_value < 0.05,
        "numbers": lambda frame: {"estimate": frame["event"].sum()},
        "nothing": lambda frame: np.nan,
    }
    summary = simulate(TRIAL, analyses, 15).summary
    power = summary.loc["ours", "power"]
    assert 0 < power < 1
    assert summary["power"].iloc[:4].tolist() == [power] * 4
    assert summary.loc["ours", "se(power)"] == pytest.approx(np.sqrt(power * (1 - power) / 15))
    assert summary.loc["numbers", "mean estimate"] == summary.loc["numbers", "mean events"]
    assert summary.loc["nothing", ["power", "no information"]].tolist() == [0, 15]


def test_the_progress_bar_is_quiet_unless_asked_or_on_a_terminal(capsys):
    simulate(TRIAL, nph.ZmaxTest(), 10)
    assert capsys.readouterr().err == ""
    simulate(TRIAL, nph.ZmaxTest(), 10, progress=True)
    assert "0/10" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("analyses", "options", "message"),
    [
        (nph.ZmaxTest, {}, "with its brackets"),
        ([nph.RMST(5), nph.RMST(6)], {}, "same name"),
        (nph.RenyiTest(), {"covariates": "subgroup"}, "cannot adjust"),
        (nph.ZmaxTest(), {"strata": "region"}, "can only be 'subgroup'"),
        (len, {"strata": "subgroup"}, "cannot reach the function"),
        (len, {}, "not a p-value"),
        (repr, {}, "must return"),
    ],
)
def test_bad_requests_are_refused(analyses, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(TRIAL, analyses, 5, **options)
