"""Our functions in place of lifelines' own, and what they add."""

import lifelines.statistics as theirs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines.datasets import load_dd, load_gbsg2, load_leukemia
from scipy import stats

import lifelines_nph as nph

from .datasets import COLUMNS, random_trial
from .outputs import one_line

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
WEIGHTINGS = [
    *({"weightings": name} for name in (None, "wilcoxon", "tarone-ware", "peto")),
    *({"weightings": "fleming-harrington", "p": p, "q": q} for p, q in ((0, 1), (1.5, 0.5))),
]
FRAME = random_trial(4, 200).assign(weight=lambda df: np.exp(df["age"] / 3))


def by_arm(frame, *columns):
    return [arm[name] for name in columns for _, arm in frame.groupby("arm")]


def assert_alike(ours, expected):
    np.testing.assert_allclose(ours.test_statistic, expected.test_statistic, 1e-8, 1e-10)
    np.testing.assert_allclose(ours.p_value, expected.p_value, 1e-6)
    table = ours.summary[expected.summary.columns]
    if ours.test_name.startswith("K-sample"):  # whose row has had a label since 0.2.0
        table = table.reset_index(drop=True)
    else:
        assert (ours.test_name, ours.name) == (expected.test_name, expected.name)
    pd.testing.assert_frame_equal(table, expected.summary, rtol=1e-6, atol=1e-6)
    for name in ("t_0", "null_distribution", "degrees_of_freedom"):
        assert getattr(ours, name) == getattr(expected, name)


@given(
    seed=st.integers(0, 10**6),
    decimals=st.sampled_from([0, 1, 8]),
    weighting=st.sampled_from(WEIGHTINGS),
    most=st.sampled_from([1, 4]),
    t_0=st.sampled_from([-1, 5, 7.5]),
)
def test_the_three_functions_equal_lifelines_own(seed, decimals, weighting, most, t_0):
    rng, settings = np.random.default_rng(seed), weighting | {"t_0": t_0}
    frame = pd.DataFrame({"time": 1 + rng.exponential(5, 90).round(decimals)})
    frame = frame.assign(event=1 * (rng.random(90) < 0.8), count=rng.integers(1, most + 1, 90))
    frame = frame.assign(arm=frame.index % 2, group=rng.permutation(np.resize([*"cab"], 90)))
    # Repeated rows, since lifelines' Fleming-Harrington weights pass over its counts.
    whole = frame.loc[frame.index.repeat(frame["count"])]
    *arrays, first, second = by_arm(frame, "time", "event", "count")
    assert_alike(
        nph.logrank_test(*arrays, weights_A=first, weights_B=second, **settings),
        theirs.logrank_test(*by_arm(whole, "time", "event"), **settings),
    )
    for name in ("multivariate_logrank_test", "pairwise_logrank_test"):
        ours, expected = ([one[c] for c in ("time", "group", "event")] for one in (frame, whole))
        assert_alike(
            getattr(nph, name)(*ours, weights=frame["count"], **settings),
            getattr(theirs, name)(*(column.copy() for column in expected), **settings),
        )


def test_the_textbooks_statistic_and_its_printout():
    data = load_leukemia().rename(columns={"Rx": "arm"})
    result = nph.logrank_test(*by_arm(data, "t", "status"), -1, None, None, "wilcoxon")
    assert result.test_statistic == pytest.approx(13.457852)  # Kleinbaum and Klein
    assert "13.46" in str(result)
    assert "Time to event is longer with A, judged by the weighting gehan." in one_line(result)


def test_a_printout_says_where_follow_up_was_ended():
    arrays, groups = by_arm(FRAME, "time", "event"), (FRAME["time"], FRAME.index % 3)
    for function, data in (nph.maxcombo_test, arrays), (nph.pairwise_logrank_test, groups):
        assert "t_0 = 7.5 (later events are censored)" in one_line(function(*data, t_0=7.5))
        assert "t_0" not in one_line(function(*data))


def test_nothing_to_compare_gives_a_p_of_1_as_in_lifelines():
    with pytest.warns(nph.AnalysisWarning, match="given as 1. There are no events"):
        result = nph.logrank_test([1, 2], [3, 4, 5], [0, 0], [0, 0, 0])
    assert result.summary.iloc[0, :2].tolist() == [0, 1]
    with pytest.warns(nph.AnalysisWarning, match="c vs b was not tested"):
        pairs = nph.pairwise_logrank_test(np.arange(1, 7), [*"aabbcc"], [1, 1, 0, 0, 0, 0])
    assert pairs.summary.loc[("b", "c"), ["p", "adjusted p"]].tolist() == [1, 1]


@pytest.mark.parametrize("name", ["multivariate_logrank_test", "pairwise_logrank_test"])
def test_many_groups_without_events_give_lifelines_result(name):
    arrays = np.arange(1, 7), np.array([*"aabbcc"]), np.zeros(6)
    with pytest.warns(nph.AnalysisWarning, match="given as 1"):
        result = getattr(nph, name)(*arrays)
    assert_alike(result, getattr(theirs, name)(*arrays))


@pytest.mark.parametrize("function", [nph.multivariate_logrank_test, nph.pairwise_logrank_test])
def test_one_group_without_weight_does_not_make_the_others_alike(function):
    groups = FRAME.index % 3
    with pytest.raises(nph.NoInformationError, match="weight of 0"):
        function(FRAME["time"], groups, weights=np.sign(groups))


def test_a_gene_that_nobody_expresses_does_not_stop_a_screen():
    time, is_high = FRAME["time"], np.zeros(len(FRAME), bool)
    with pytest.warns(nph.AnalysisWarning, match="given as 1. durations_A"):
        assert nph.logrank_test(time[is_high], time[~is_high]).p_value == 1
    with pytest.warns(nph.AnalysisWarning, match="given as 1. Two arms are needed"):
        assert nph.multivariate_logrank_test(time, is_high).p_value == 1
    with pytest.warns(nph.AnalysisWarning, match="Two arms are needed"):
        assert nph.pairwise_logrank_test(time, is_high).summary.empty


def test_results_have_lifelines_types_and_settings():
    settings = {"weightings": "fleming-harrington", "p": 0, "q": 1, "alpha": 0.01}
    for name, arrays in (
        ("logrank_test", by_arm(FRAME, "time", "event")),
        ("multivariate_logrank_test", [FRAME["time"], FRAME["arm"], FRAME["event"]]),
        ("pairwise_logrank_test", [FRAME["time"], FRAME["arm"], FRAME["event"]]),
    ):
        ours, expected = (getattr(one, name)(*arrays, **settings) for one in (nph, theirs))
        assert ours.p_value.round(3) == expected.p_value.round(3)
        assert ours.test_statistic.round(3) == expected.test_statistic.round(3)
        assert (ours.p, ours.q, ours.alpha) == (0, 1, 0.01)


def test_pairs_print_lifelines_chi_square_whatever_their_labels():
    data = load_gbsg2()
    for groups in (data["tgrade"], pd.Series(zip(data["horTh"], data["menostat"], strict=True))):
        arrays = data["time"], groups, data["cens"]
        ours, expected = nph.pairwise_logrank_test(*arrays), theirs.pairwise_logrank_test(*arrays)
        assert_alike(ours, expected)
        for text in (str(ours), ours.to_html(), ours.to_latex()):
            assert all(f"{value:.2f}" in text for value in expected.test_statistic)


@pytest.mark.parametrize("t_0", [-1, 5])
@pytest.mark.parametrize(
    "run",
    [
        lambda df, **t_0: nph.logrank_test(*by_arm(df, "time", "event"), **t_0),
        lambda df, **t_0: nph.maxcombo_test(*by_arm(df, "time", "event"), **t_0),
        lambda df, **t_0: nph.multivariate_logrank_test(df.time, df.arm, df.event, **t_0),
        lambda df, **t_0: nph.pairwise_logrank_test(df.time, df.arm, df.event, **t_0),
    ],
)
def test_remedies_name_no_option_that_only_fit_has(run, t_0):
    coded = FRAME.assign(event=FRAME["event"] + 1)
    with pytest.raises(ValueError, match="as in status == 2"):
        run(coded, t_0=t_0)
    assert run(coded.assign(event=coded["event"] == 2)).p_value == run(FRAME).p_value
    for is_lost in (FRAME.index == 3, (FRAME.index < 150) & (FRAME["event"] == 0)):
        gaps = FRAME.assign(time=FRAME["time"].mask(is_lost))
        with pytest.raises(ValueError, match=r"^(?!.*dropna).*(missing|nan)"):
            run(gaps, t_0=t_0)
        assert run(gaps[~is_lost], t_0=t_0).p_value


def test_pairs_are_adjusted_by_holms_method_in_lifelines_order():
    data = load_gbsg2()
    grade = data["tgrade"].astype(pd.CategoricalDtype(["III", "I", "II"]))
    table = nph.pairwise_logrank_test(data["time"], grade, data["cens"]).summary
    assert table.index.tolist() == [("I", "II"), ("I", "III"), ("II", "III")]
    ranked = table.sort_values("p")
    assert ranked["adjusted p"].tolist() == pytest.approx((ranked["p"] * [3, 2, 1]).tolist())


def test_a_family_names_its_test():
    assert set(nph.MultiArmTest().fit(FRAME, *COLUMNS).summary["test"]) == {"MaxCombo"}


def test_a_group_for_each_country():
    data = load_dd()
    arrays = data["duration"], data["ctryname"], data["observed"]
    assert nph.multivariate_logrank_test(*arrays).degrees_of_freedom > 150


@pytest.mark.parametrize(
    ("function", "test"),
    [
        (nph.weighted_logrank_test, nph.WeightedLogrankTest()),
        (nph.maxcombo_test, nph.MaxComboTest()),
        (nph.projection_test, nph.ProjectionTest()),
        (nph.rmst_test, nph.RMST()),
        (nph.logrank_test, nph.WeightedLogrankTest()),
    ],
)
def test_strata_and_sampling_weights_are_those_of_fit(function, test):
    strata = ["stratum", "smoker"]
    *arrays, a, b, first, second = by_arm(FRAME, "time", "event", strata, "weight")
    for keywords, options in (
        ({"strata_A": a, "strata_B": b[::-1]}, {"strata": strata}),  # paired by label
        ({"strata_A": a.to_numpy(), "strata_B": b.to_numpy()}, {"strata": strata}),
        ({"strata_A": [*a["smoker"]], "strata_B": b["smoker"]}, {"strata": "smoker"}),
        (
            {"sampling_weights_A": first, "sampling_weights_B": second},
            {"sampling_weights_col": "weight"},
        ),
    ):
        result = function(*arrays, **keywords, t_0=1e6)
        assert result.p_value == pytest.approx(test.fit(FRAME, *COLUMNS, **options).p_value)
        assert result.t_0 == 1e6
    if result.null_distribution == "chi squared":
        assert result.p_value == pytest.approx(
            stats.chi2.sf(result.test_statistic, result.degrees_of_freedom)
        )


@given(
    seed=st.integers(0, 10**6),
    function=st.sampled_from([nph.maxcombo_test, nph.rmst_test, nph.logrank_test]),
    is_counted=st.booleans(),
    is_stratified=st.booleans(),
)
def test_two_samples_are_read_as_their_table_is(seed, function, is_counted, is_stratified):
    names = {"time": "durations", "event": "event_observed", "stratum": "strata"}
    table = random_trial(seed, 120).rename(columns=names).sort_values("arm")
    table = table.assign(group=np.array([*"AB"])[table["arm"]], weights=table.index % 3)
    options = {"weights_col": "weights"} if is_counted else {}
    options |= {"strata": "strata"} if is_stratified else {}
    keywords = {
        f"{name}_{arm}": rows[name]
        for name in ("durations", "event_observed", *options.values())
        for arm, rows in table.groupby("group")
    }
    test = function(**keywords).test
    columns = "durations", "event_observed", "group"
    expected = type(test)(**test.get_params()).fit(table, *columns, control="A", **options)
    assert (str(test), test.warnings_) == (str(expected), expected.warnings_)


def test_calls_with_the_same_settings_share_nothing():
    arrays = by_arm(FRAME, "time", "event")
    first = nph.rmst_test(*arrays)
    p, tau = first.p_value, first.test.tau_
    first.test.alternative = "longer"
    doubled = nph.rmst_test(*by_arm(FRAME.assign(time=2 * FRAME["time"]), "time", "event"))
    assert (doubled.p_value, doubled.test.tau_) == pytest.approx((p, 2 * tau))
    nph.inf_sup_logrank_test(*arrays, harm_guard=False)
    with pytest.raises(ValueError, match="True or False"):  # though 0 == False
        nph.inf_sup_logrank_test(*arrays, harm_guard=0)


def test_the_robust_test_of_three_groups_is_the_score_test_written_out():
    time, event, weight = (FRAME[name].to_numpy(float) for name in ("time", "event", "weight"))
    group = np.arange(len(time)) % 3
    members, residuals = np.eye(3)[group][:, 1:], np.zeros((len(time), 2))
    for moment in np.unique(time[event == 1]):
        at_risk, has_event = weight * (time >= moment), weight * event * (time == moment)
        steps = has_event - at_risk * has_event.sum() / at_risk.sum()
        residuals += (members - at_risk @ members / at_risk.sum()) * steps[:, None]
    score = residuals.sum(axis=0)
    result = nph.multivariate_logrank_test(time, group, event, sampling_weights=weight)
    assert result.test_statistic == pytest.approx(
        score @ np.linalg.solve(residuals.T @ residuals, score)
    )


def test_the_remedy_for_weights_that_are_not_counts_works():
    *arrays, first, second = by_arm(FRAME, "time", "event", "weight")
    with pytest.raises(ValueError, match=r"'weights_A' has .* as sampling_weights_A"):
        nph.logrank_test(*arrays, weights_A=first, weights_B=second)
    with pytest.raises(ValueError, match="Give both sampling_weights_A and sampling_weights_B"):
        nph.logrank_test(*arrays, sampling_weights_A=first)
    assert nph.logrank_test(*arrays, sampling_weights_A=first, sampling_weights_B=second).p_value


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"durations_B": [3, -1, 5]}, r"negative.*\('B', 1\)"),
        ({"event_observed_a": [1, 0, 1]}, "event_observed_a"),
        ({"alternative": "longer"}, "weighted_logrank_test"),
        ({"p": 1, "q": 0}, "'p'"),
    ],
)
def test_what_lifelines_would_pass_over_is_refused(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nph.logrank_test(**{"durations_A": [1, 2], "durations_B": [3, 4, 5]} | settings)


def test_an_alpha_that_is_a_confidence_level_gets_a_warning():
    arrays, message = by_arm(FRAME, "time", "event"), "set alpha=0.05"
    with pytest.warns(nph.AnalysisWarning, match=message):
        nph.logrank_test(*arrays, alpha=0.95)
    for run in (nph.RMST(alpha=0.95).fit, lambda *data: nph.compare(*data, alpha=0.95)):
        with pytest.warns(nph.AnalysisWarning, match=message):
            run(FRAME, *COLUMNS)


@pytest.mark.parametrize(
    "test", [nph.MaxComboTest(), nph.RenyiTest(), nph.InfSupLogrank(), nph.KSampleLogrankTest()]
)
def test_observed_and_expected_events(test):
    counts = test.fit(load_leukemia(), "t", "status", "Rx").counts_
    assert counts.round(2).to_numpy().tolist() == [[9, 19.25], [21, 10.75]]  # as R's survdiff
