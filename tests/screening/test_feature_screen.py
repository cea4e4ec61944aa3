"""Each row of a screen is its test's own fit, whatever form the features come in."""

import pickle

import numpy as np
import pandas as pd
import polars
import pytest
from joblib import parallel_config
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

import lifelines_nph as nph
from lifelines_nph.screening import screen_run

from ..datasets import random_trial

quietly = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
DATA = (
    random_trial(0, 150)
    .eval("status = event * (1 + (count == 1))")
    .assign(weight=lambda df: np.exp(df["age"] / 4))
)
RNG = np.random.default_rng(0)
FEATURES = pd.DataFrame(
    {
        "real": DATA["age"] + RNG.normal(size=150),
        "noise": RNG.normal(size=150),
        "marker": RNG.random(150) < 0.2,
        "mostly zero": RNG.random(150) * (RNG.random(150) < 0.2),
        "gaps": np.where(RNG.random(150) < 0.1, np.nan, RNG.integers(0, 9, 150)),
    }
)
WHOLE = FEATURES.drop(columns="gaps")


def screened(features, test=None, df=DATA, **options):
    return nph.FeatureScreen(test).fit(df, "time", "event", features, **options)


@quietly
@pytest.mark.parametrize(
    ("test", "options"),
    [
        (nph.MaxComboTest(p_method="saddlepoint"), {}),
        (nph.MaxComboTest(p_method="saddlepoint"), {"strata": "stratum", "weights_col": "count"}),
        (nph.ZmaxTest(alternative="longer"), {"covariates": "smoker", "randomised": True}),
        (nph.WeightedLogrankTest(), {"sampling_weights_col": "weight", "entry_col": "entry"}),
        (nph.WeightedCoxHR("logrank"), {"covariates": ["age", "smoker"], "strata": "stratum"}),
        (nph.MaxComboTest(), {"event_col": "status", "competing": 2}),
        (nph.RMST(8), {"cluster_col": "weight"}),
        (nph.InfSupLogrank(n_resamples=200), {}),
        (nph.CutpointTest(), {}),
        (nph.CutpointTest("lee2007", n_resamples=300), {"strata": "stratum"}),
    ],
    ids=str,
)
def test_each_row_is_the_tests_own_fit(test, options):
    options = {"event_col": "event", "dropna": True} | options
    summary = nph.FeatureScreen(test).fit(DATA, "time", features=FEATURES, **options).summary
    assert summary["p"].is_monotonic_increasing
    for name, row in summary.iterrows():
        values, seeks_cut = FEATURES[name], isinstance(test, nph.CutpointTest)
        high = (values > row["cut"]).mask(values.isna())
        median = (
            values.repeat(DATA["count"] if "weights_col" in options else 1).astype(float).median()
        )
        own = clone(test).fit(DATA, "time", group_col=values if seeks_cut else high, **options)
        assert_allclose([row["p"], row["test_statistic"]], [own.p_value, own.test_statistic], 1e-5)
        assert row["cut"] == (own.cutpoint_ if seeks_cut else median)
        if hasattr(own, "selected_weighting_"):
            assert row["weighting"] == str(own.selected_weighting_)
        model = {key: value for key, value in options.items() if key != "randomised"}
        cox = nph.WeightedCoxHR("logrank").fit(DATA, "time", group_col=high, **model)
        limits = cox.summary.filter(like="exp(coef)").iloc[0] * [
            1,
            *[np.nan if seeks_cut else 1] * 2,
        ]
        assert_allclose(row[["hazard ratio", "lower", "upper"]].astype(float), limits, rtol=1e-4)


def test_counts_and_the_ratio_are_those_of_lifelines():
    row = nph.FeatureScreen(split=0.75).fit(DATA, "time", "event", "age").summary.loc["age"]
    frame = DATA[["time", "event"]].assign(high=DATA["age"] > DATA["age"].quantile(0.75))
    ratio = CoxPHFitter().fit(frame, "time", "event").hazard_ratios_["high"]
    expected = [frame["high"].sum(), frame.query("high")["event"].sum(), ratio]
    assert_allclose(row[["n high", "events high", "hazard ratio"]].astype(float), expected, 1e-5)


@pytest.mark.parametrize("adjust", ["fdr", "holm", "bonferroni"])
def test_adjustments_count_only_the_features_tested(adjust):
    with pytest.warns(nph.AnalysisWarning, match="1 of the 5 features were not tested: 'flat'"):
        screen = nph.FeatureScreen(adjust=adjust).fit(DATA, "time", "event", WHOLE.assign(flat=1))
    p, rank = screen.summary["p"].to_numpy()[:4], np.arange(1, 5)
    expected = {
        "fdr": np.minimum.accumulate((4 * p / rank)[::-1])[::-1],
        "holm": np.maximum.accumulate(p * (5 - rank)),
        "bonferroni": 4 * p,
    }
    assert_allclose(screen.summary["adjusted p"], [*np.minimum(expected[adjust], 1), np.nan])


def test_every_form_of_the_features_gives_one_table(monkeypatch):
    expected = screened(WHOLE).summary
    monkeypatch.setattr(screen_run, "_TASK_CELLS", 450)
    y = np.rec.fromarrays([DATA["event"] == 1, DATA["time"]])
    numbers, wide = WHOLE.to_numpy(float), DATA[["time", "event"]].join(WHOLE)
    with parallel_config("threading"):
        forms = [
            screened(WHOLE.sample(frac=1, random_state=0)),
            screened(
                pd.concat([WHOLE, WHOLE.set_axis(WHOLE.index + 150)])[::-1].set_axis(
                    [*range(299, -1, -1)]
                )
            ),
            screened(polars.from_pandas(WHOLE)),
            screened(WHOLE.convert_dtypes()),
            screened(None, df=wide),
            screened(list(WHOLE), df=DATA.join(WHOLE)),
            nph.FeatureScreen(n_jobs=2).fit(numbers, y),
            nph.FeatureScreen().fit(sparse.csr_matrix(numbers), y),
        ]
    for form in forms:
        pd.testing.assert_frame_equal(form.summary.set_axis(expected.index), expected)


def test_features_that_cannot_be_tested_say_why_under_one_warning():
    odd = {
        "constant": 3.0,
        "too rare": np.arange(150) < 4,
        "not numeric": ["a", "b", "c"] * 50,
        "stored as text": np.arange(150).astype(str),
        "case or spaces": ["yes", "Yes"] * 75,
        "nothing to compare": np.nan,
    }
    with pytest.warns(nph.AnalysisWarning, match="6 of the 7 features") as caught:
        summary = screened(WHOLE[["real"]].assign(**odd), dropna=True).summary
    assert len(caught) == 1
    assert all(name in summary.loc[name, "note"] for name in odd)
    assert summary["p"].count() == 1


def test_labels_and_top_heavy_values_say_who_is_high():
    grade = pd.Categorical(["III", "I", "II"] * 50, ["I", "II", "III"], ordered=True)
    features = pd.DataFrame(
        {"grade": grade, "sex": ["M", "F"] * 75, "full": np.minimum(range(150), 30)}
    )
    screen = pickle.loads(pickle.dumps(screened(features)))
    summary = screen.summary.loc[list(features)]
    assert summary["n high"].tolist() == [50, 75, 120]
    assert summary["note"].tolist() == ["The high group is III.", "The high group is M.", ""]
    legend = screen.plot_survival("grade").get_legend().get_texts()
    assert [text.get_text().strip() for text in legend] == ["grade = I, II", "grade = III"]


def test_a_marker_without_events_keeps_its_direction():
    screen = screened(WHOLE.assign(safe=DATA["event"] == 0))
    assert screen.summary.loc["safe", "hazard ratio"] == 0
    assert sum(len(points.get_offsets()) for points in screen.plot().collections) == 5


def test_a_weighting_that_contradicts_the_ratio_is_noted():
    time = np.concatenate([np.linspace(2, 9, 100), np.linspace(0.1, 1, 45), np.linspace(9, 20, 55)])
    frame = pd.DataFrame({"time": time, "event": time < 15, "x": np.arange(200) >= 100})
    row = screened("x", nph.WeightedLogrankTest((4, 0)), frame).summary.loc["x"]
    assert row["hazard ratio"] < 1
    assert "has the shorter time to event" in row["note"]


def test_a_screen_draws_on_while_its_smallest_p_needs_it():
    frame = DATA[:40].assign(event=1)
    features = np.column_stack([frame["time"] + frame["age"] / 99, RNG.normal(size=(40, 2999))])
    top = screened(features, nph.CutpointTest(min_share=0.5), frame).summary.iloc[0]
    assert (top.name, top["p"]) == (0, 1 / (2 * 3000 / 0.05 + 1))
    assert "p may be smaller" in top["note"]
    with pytest.warns(nph.AnalysisWarning, match="Give the test n_resamples=120000"):
        screened(features, nph.CutpointTest(n_resamples=100), frame)


@pytest.mark.parametrize(
    ("features", "options", "message"),
    [
        (FEATURES, {}, "'gaps' have missing values.*dropna=True"),
        (WHOLE.replace(0.0, -99), {"na_values": -99}, "'mostly zero' have missing"),
        (WHOLE.to_numpy().T, {}, "transpose"),
        (["age", "agee"], {}, "Did you mean 'age'"),
        (["age", "time"], {}, "another role"),
        (["age", "age"], {}, "Several features are named"),
        (WHOLE, {"covariates": "age"}, "Give test=WeightedCoxHR"),
        (WHOLE, {"control": 0}, "Leave control"),
    ],
)
def test_bad_input_is_refused(features, options, message):
    with pytest.raises(ValueError, match=message):
        screened(features, **options)


@pytest.mark.parametrize(
    "settings",
    [
        {"test": nph.MultiArmTest()},
        {"test": nph.CutpointTest(), "split": 0.3},
        {"split": "mean"},
        {"adjust": "bh"},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"many features|split|adjust"):
        nph.FeatureScreen(**settings)


@pytest.mark.parametrize(
    "labels", [("low", "high"), ("WT", "Mutant"), ("no", "Yes"), ("9", "10"), ("F", "M")]
)
def test_two_labels_go_by_their_meaning_unless_they_are_ordered(labels):
    text = WHOLE["marker"].map({False: labels[0], True: labels[1]})
    turned = pd.Categorical(text, labels[::-1], ordered=True)
    features = pd.DataFrame({"text": text, "category": text.astype("category"), "turned": turned})
    summary = screened(features).summary.loc[list(features)]
    frame = DATA[["time", "event"]].join(WHOLE["marker"])
    ratio = CoxPHFitter().fit(frame, "time", "event").hazard_ratios_["marker"]
    assert_allclose(summary["hazard ratio"], [ratio, ratio, 1 / ratio], rtol=1e-4)
    assert summary.loc["text", "note"] == f"The high group is {labels[1]}."


def test_only_a_cut_that_was_searched_for_is_called_exaggerated():
    test = nph.CutpointTest(n_resamples=200)
    notes = screened(WHOLE[["marker", "noise"]], test).summary["note"]
    assert notes.str.contains("too far from 1").to_dict() == {"marker": False, "noise": True}
    for fit in screened(WHOLE[["marker"]], test), test.fit(DATA, "time", "event", WHOLE["marker"]):
        assert "too far" not in " ".join(str(fit).split())


@quietly
def test_the_printout_tells_of_one_side_and_of_nothing_tested():
    one_sided = screened(WHOLE, nph.MaxComboTest(alternative="shorter"))
    assert "shorter time to event in the high group" in str(one_sided)
    assert "No feature could be tested." in str(screened(WHOLE[[]].assign(flat=1)))


def test_dates_are_cut_as_days_from_a_first_date():
    first, test = pd.Timestamp("2020"), nph.CutpointTest(n_resamples=200)
    dates = first + pd.to_timedelta(FEATURES["gaps"].fillna(0), "D")
    with pytest.raises(ValueError, match=r"holds dates.*Subtract"):
        test.fit(DATA, "time", "event", dates)
    expected = test.fit(DATA, "time", "event", FEATURES["gaps"].fillna(0)).cutpoint_
    assert test.fit(DATA, "time", "event", dates - first).cutpoint_ == expected
