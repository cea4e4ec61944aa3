"""The test of proportional hazards. Expected values are from R survival's cox.zph and coxph."""

import ast
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.datasets import load_gbsg2
from lifelines.statistics import StatisticalResult
from scipy import stats

import lifelines_nph as nph

from .datasets import SHARED, churn, needs_shared, weighted_rossi

pytestmark = pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
ROSSI, GBSG2 = weighted_rossi(), load_gbsg2()
PLAIN = [0.063841547, 6.3254645, 0.51871057, 7.1367394]
ALL = {"entry_col": "entry", "weights_col": "count", "strata": "wexp"}
BY_SITE = [0.06150252, 2.521172, 0.6093027, 3.947995]


def cox(df=ROSSI, formula="fin + age + prio", **options):
    return CoxPHFitter().fit(df, "week", "arrest", formula=formula, **options)


def assert_statistics(result, expected):
    np.testing.assert_allclose(result.summary["test_statistic"], expected, rtol=1e-5)


@pytest.fixture(scope="module")
def fitter():
    return cox()


@pytest.mark.parametrize(
    ("options", "transform", "expected"),
    [
        ({}, "km", PLAIN),
        ({}, "log", [0.14152386, 8.6826652, 0.013089822, 8.9965381]),
        ({"strata": "wexp"}, "identity", [0.0067427831, 12.168629, 0.035400406, 12.18547]),
        ({"weights_col": "count"}, "km", [0.3742733, 9.978313, 0.03761173, 10.3156]),
        ({"entry_col": "entry"}, "km", [0.1171475, 8.521351, 0.1303816, 8.927592]),
        (ALL, "km", [0.5852268, 19.09098, 0.356352, 19.65226]),
        (ALL, "rank", [4.081752, 5.866399, 0.3862182, 9.470699]),
        (
            {"formula": "fin * np.log(age) + prio"},
            "km",
            [0.03571181, 5.533553, 0.4917534, 0.1278652, 8.148819],
        ),
    ],
)
def test_statistics_are_rs(options, transform, expected):
    assert_statistics(nph.schoenfeld_test(cox(**options), ROSSI, transform), expected)


@needs_shared
@pytest.mark.parametrize(("name", "strata"), [("rossi", None), ("rossi_by_wexp", "wexp")])
def test_reference_values(name, strata):
    model = cox(strata=strata)
    reference = json.loads((SHARED / "reference" / "screening.json").read_text())["zph"][name]
    for transform, expected in reference.items():
        ours = nph.schoenfeld_test(model, ROSSI, transform).summary["test_statistic"]
        assert ours.to_dict() == pytest.approx(expected, rel=1e-4)


def test_the_robust_test_is_that_of_rs_score_residuals_on_split_rows():
    by_patient = cox(weights_col="weight", robust=True)
    expected = [0.06235255, 2.973953, 0.5791711, 4.563539]
    assert_statistics(nph.schoenfeld_test(by_patient, ROSSI, "identity"), expected)
    by_site = cox(weights_col="weight", cluster_col="site")
    assert_statistics(nph.schoenfeld_test(by_site, ROSSI, "identity"), BY_SITE)


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@pytest.mark.parametrize(
    ("options", "transform", "expected"),
    [
        ({}, "km", PLAIN),
        ({"sampling_weights_col": "weight", "cluster_col": "site"}, "identity", BY_SITE),
    ],
)
def test_our_own_fitter_is_tested_on_either_table(options, transform, expected):
    df = ROSSI.assign(fin=ROSSI["fin"].map({0: "no", 1: "yes"}))
    model = nph.WeightedCoxHR("logrank")
    model.fit(df, "week", "arrest", "fin", covariates=["age", "prio"], **options)
    for table in (df, model.cox_data_):
        assert_statistics(nph.schoenfeld_test(model.cox_fitter_, table, transform), expected)


def test_the_result_is_lifelines_kind_whatever_the_order_of_the_rows(fitter):
    result = nph.schoenfeld_test(fitter, ROSSI[::-1].reset_index(drop=True))
    result = pickle.loads(pickle.dumps(result))
    assert isinstance(result, StatisticalResult)
    assert list(result.summary.index) == ["fin", "age", "prio", "GLOBAL"]
    np.testing.assert_allclose(result.p_value, stats.chi2.sf(PLAIN, [1, 1, 1, 3]), rtol=1e-5)


def test_the_plot_is_rs(fitter):
    result = nph.schoenfeld_test(fitter, ROSSI)
    (ax,) = result.plot(columns="age")
    points = [0, 0.08487654, 0.16975309, 0.25462963]
    estimate = np.array([0.02435851, -0.02277578, -0.14384317, -0.07591871])
    two_errors_up = np.array([0.16483747, 0.05750342, -0.06443928, 0.05616852])
    drawn = np.interp(points, *ax.lines[0].get_data())
    np.testing.assert_allclose(drawn, estimate, atol=1e-4)
    band = pd.DataFrame(ax.collections[0].get_paths()[0].vertices).groupby(0)[1].max()
    upper = estimate + (two_errors_up - estimate) * stats.norm.isf(0.025) / 2
    np.testing.assert_allclose(np.interp(points, band.index, band), upper, atol=1e-4)
    with pytest.raises(ValueError, match="No coefficient is named 'sex'"):
        result.plot(columns="sex")
    with pytest.raises(ValueError, match="3 coefficients to draw on 1 axes"):
        result.plot(ax)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ROSSI[1:], "431 rows"),
        (ROSSI.drop(columns="age"), "'age'"),
        (ROSSI.assign(week=ROSSI["week"] + (ROSSI.index == 5)), "'week'"),
        (ROSSI.assign(arrest=1 - ROSSI["arrest"]), "'arrest'"),
        (ROSSI.assign(age=ROSSI["age"] + 1), "other values of 'age'"),
        (ROSSI.assign(age=ROSSI["age"].to_numpy()[::-1]), "other patients' outcomes"),
    ],
)
def test_another_table_is_refused(fitter, table, message):
    with pytest.raises(ValueError, match=f"not the table that was fitted.*{message}"):
        nph.schoenfeld_test(fitter, table)


def test_other_strata_are_refused():
    with pytest.raises(ValueError, match="not the table that was fitted"):
        nph.schoenfeld_test(cox(strata="wexp"), ROSSI.assign(wexp=ROSSI["mar"]))


def test_what_cannot_be_tested_is_refused(fitter):
    penalised = CoxPHFitter(penalizer=0.1).fit(ROSSI, "week", "arrest", formula="age")
    for model, message in ((CoxPHFitter(), "not been fitted"), (penalised, "penalizer of 0")):
        with pytest.raises(ValueError, match=message):
            nph.schoenfeld_test(model, ROSSI)
    with pytest.raises(TypeError, match="cox_fitter_"):
        nph.schoenfeld_test(nph.WeightedCoxHR(), ROSSI)
    with pytest.raises(ValueError, match="time_transform"):
        nph.schoenfeld_test(fitter, ROSSI, "sqrt")
    from_zero = ROSSI.assign(week=ROSSI["week"] - 1)
    with pytest.raises(ValueError, match="time_transform='km'"):
        nph.schoenfeld_test(model := cox(from_zero), from_zero, "log")
    assert_statistics(nph.schoenfeld_test(model, from_zero), PLAIN)


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.ConvergenceWarning")
def test_a_category_without_events_is_refused_until_it_is_a_stratum():
    df = churn().assign(event=lambda df: df["event"] & (df["contract"] != "two years"))
    model = CoxPHFitter().fit(df, "time", "event", formula="arm + contract")
    with pytest.raises(nph.NoInformationError, match=r"two years.*as strata"):
        nph.schoenfeld_test(model, df)
    model = CoxPHFitter().fit(df, "time", "event", formula="arm", strata="contract")
    assert nph.schoenfeld_test(model, df).summary["p"].notna().all()


def test_fractional_weights_without_a_robust_variance_get_a_warning():
    with pytest.warns(nph.AnalysisWarning, match="robust=True"):
        nph.schoenfeld_test(cox(weights_col="weight"), ROSSI)


def advised_calls(result):
    """The calls as a user would copy them from the printout."""
    calls = []
    for line in result.to_ascii().splitlines():
        if "().fit(" in line:
            calls.append(line)
        elif calls and line.startswith(" "):
            calls[-1] += f"\n{line}"
    return calls


LONG = {name: f"{name} as it was recorded on the day of release" for name in ("fin", "prio", "mar")}


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@pytest.mark.parametrize(
    ("df", "outcome", "options", "models"),
    [
        (ROSSI, ("week", "arrest"), {"formula": "wexp + np.log(prio + 1)"}, 4),
        (ROSSI, ("week", "arrest"), {"formula": "age + fin", **ALL}, 2),
        (ROSSI, ("week", "arrest"), {"formula": "wexp + fin", "cluster_col": "site"}, 4),
        (ROSSI[["week", "arrest", "age", *LONG]].rename(columns=LONG), ("week", "arrest"), {}, 2),
        (GBSG2, ("time", "cens"), {"formula": "horTh + tgrade"}, 2),
    ],
)
def test_the_advice_runs_as_printed(df, outcome, options, models):
    calls = advised_calls(nph.schoenfeld_test(CoxPHFitter().fit(df, *outcome, **options), df))
    assert len(calls) == models
    names = {name: getattr(nph, name) for name in nph.__all__ if f"{name}()" in "".join(calls)}
    for call in calls:
        fitted = eval(call, names | {"df": df, "CoxPHFitter": CoxPHFitter})
        assert len(fitted.summary)
        kept = {keyword.arg for keyword in ast.parse(call, mode="eval").body.keywords}
        assert options.keys() - {"formula"} <= kept


@pytest.mark.parametrize("labels", [("yes", "no"), (1, 0)])
def test_the_advice_keeps_our_models_control(labels):
    df = ROSSI.assign(wexp=np.where(ROSSI["wexp"], *labels))
    model = nph.WeightedCoxHR("logrank").fit(df, "week", "arrest", "wexp", control=labels[0])
    call = advised_calls(nph.schoenfeld_test(model.cox_fitter_, df))[1]
    assert eval(f"nph.{call}").hazard_ratio_ > 1  # those without work are arrested sooner


@pytest.mark.filterwarnings("ignore")
def test_the_advice_names_what_the_model_lacked():
    df = ROSSI.assign(share=1 + ROSSI["mar"] / 2, entry=0)
    options = {"formula": "age + fin", "weights_col": "share", "entry_col": "entry"}
    result = nph.schoenfeld_test(CoxPHFitter().fit(df, "week", "arrest", **options), df)
    assert eval(advised_calls(result)[0]).robust
    assert "several rows, add id_col" in result.to_ascii()


@pytest.mark.parametrize(
    ("formula", "levels", "split"),
    [
        ("site", [*"abccd"], "df['site'] == 'd'"),
        ("C(site)", [1, 2, 3, 3, 4], "df['site'] == 4"),
        ("site", [1, 2, 3, 3, 4], "df['site'] > df['site'].median()"),
    ],
)
def test_the_advice_sets_apart_the_level_that_changes_and_not_the_commonest(formula, levels, split):
    times = -np.log((np.arange(100) + 0.5) / 100)
    df = pd.DataFrame({"site": np.repeat(levels, 100), "time": [*np.tile(times, 4), *times**2]})
    result = nph.schoenfeld_test(CoxPHFitter().fit(df, "time", formula=formula), df)
    (call,) = advised_calls(result)
    assert split in call
    assert eval(f"nph.{call}").p_value < 0.001


def test_the_advice_says_which_table_it_means_and_what_it_leaves_out():
    model = nph.WeightedCoxHR("logrank").fit(ROSSI, "week", "arrest", "wexp", weights_col="prio")
    text = " ".join(str(nph.schoenfeld_test(model.cox_fitter_, model.cox_data_)).split())
    assert "df is the model's cox_data_, not your own table" in text
    text = nph.schoenfeld_test(cox(formula="wexp * prio"), ROSSI).to_ascii()
    assert "leave out the interactions of wexp" in text


def test_no_trend_gets_no_advice():
    result = nph.schoenfeld_test(cox(formula="fin"), ROSSI)
    assert "No trend is found" in result.to_ascii()
    assert not advised_calls(result)
