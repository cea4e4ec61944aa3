"""Formulas, arrays of groups, start-stop rows, and the lifelines fitter behind a hazard ratio."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, CoxTimeVaryingFitter
from lifelines.datasets import load_gbsg2, load_rossi, load_stanford_heart_transplants
from lifelines.statistics import proportional_hazard_test

import lifelines_nph as nph

from .outputs import no_images, one_line, report  # noqa: F401

ROSSI, GBSG2, HEART = load_rossi(), load_gbsg2(), load_stanford_heart_transplants()
ARREST, RELAPSE = ("week", "arrest", "fin"), ("time", "cens", "horTh")
START_STOP = {"duration_col": "stop", "event_col": "event", "group_col": "transplant"}


def cox(*data, **options):
    return nph.WeightedCoxHR("logrank").fit(*data, **options)


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, 2e-4, 1e-6)


@pytest.mark.parametrize(
    "formula",
    ["age + tgrade", "~ C(tgrade) + np.log(tsize) - 1", "bs(age, df=3) + pnodes * menostat"],
)
def test_a_formula_gives_lifelines_model(formula):
    given = formula.removeprefix("~").removesuffix("- 1")
    theirs = CoxPHFitter().fit(GBSG2, "time", "cens", formula=f"horTh + {given}")
    ours = cox(GBSG2, *RELAPSE, formula=formula)
    assert ours.params_.index[1:].tolist() == theirs.params_.index[1:].tolist()
    for name in ("params_", "standard_errors_", "variance_matrix_", "concordance_index_"):
        close(getattr(ours, name), getattr(theirs, name))
    new = GBSG2.iloc[[3, 8]]
    fitter = pickle.loads(pickle.dumps(ours)).cox_fitter_
    close(fitter.predict_survival_function(new), theirs.predict_survival_function(new))


def test_a_formula_may_name_the_arms_but_not_let_their_effect_vary():
    plain = cox(ROSSI, *ARREST, covariates=["age", "prio"]).summary
    pd.testing.assert_frame_equal(cox(ROSSI, *ARREST, formula="fin + age + prio").summary, plain)
    for formula, message in {
        "fin * age": "SubgroupEffects",
        "week ~ age": "right side alone",
        "agee": "Did you mean 'age'",
        "np.log(prio)": r"'np.log\(prio\)' has no finite value in rows",
        "age +": "cannot be read",
    }.items():
        with pytest.raises(ValueError, match=message):
            cox(ROSSI, *ARREST, formula=formula)
    with pytest.raises(ValueError, match="not both"):
        cox(ROSSI, *ARREST, formula="age", covariates="prio")


def test_a_formula_finds_columns_with_spaces_or_the_names_of_its_functions():
    plain = cox(ROSSI, *ARREST, covariates=["age", "mar", "prio"]).hazard_ratio_
    renamed = ROSSI.rename(columns={"age": "age at entry", "mar": "center", "prio": "scale"})
    formula = "center(`age at entry`) + C(Q('center')) + scale"
    with pytest.raises(ValueError, match="cannot be worked out"):  # the column hides the function
        cox(renamed, *ARREST, formula=formula)
    formula = "standardize(`age at entry`) + C(center, contr.sum) + scale"
    assert cox(renamed, *ARREST, formula=formula).hazard_ratio_ == pytest.approx(plain)


def test_a_formula_drops_no_row_in_silence():
    gaps = ROSSI.assign(age=ROSSI["age"].mask(ROSSI.index < 3))
    with pytest.raises(ValueError, match="'age' has missing values in rows 0"):
        cox(gaps, *ARREST, formula="np.log(age)")
    assert "3 with missing values" in str(cox(gaps, *ARREST, formula="np.log(age)", dropna=True))


def test_an_array_is_a_group():
    is_older = ROSSI["age"] > 23
    expected = cox(ROSSI.assign(older=is_older), "week", "arrest", "older", covariates="age")
    for groups in (is_older, is_older[::-1], is_older.to_numpy(), is_older.tolist()):
        found = cox(ROSSI, "week", "arrest", groups, covariates="age")
        assert found.hazard_ratio_ == expected.hazard_ratio_
    assert ROSSI["age"].max() == 44
    with pytest.raises(ValueError, match="a group for each of the 432 rows"):
        cox(ROSSI, "week", "arrest", [0, 1])


@pytest.mark.parametrize("strata", [None, ["wexp", "mar"]])
def test_the_fitter_is_the_users_own_model(strata, capsys):
    to_the_end = {"precision": 1e-12, "r_precision": 1e-15}  # by default it stops 4e-6 short
    model = {"strata": strata, "formula": "fin + age + prio", "fit_options": to_the_end}
    theirs = CoxPHFitter().fit(ROSSI, "week", "arrest", **model)
    fitted = cox(ROSSI, *ARREST, covariates=["age", "prio"], strata=strata)
    ours = fitted.cox_fitter_
    assert (type(ours), len(ours.durations)) == (CoxPHFitter, 432)
    close(ours.summary, theirs.summary)
    close(fitted.concordance_index_, theirs.concordance_index_)
    close(ours.predict_survival_function(ROSSI), theirs.predict_survival_function(ROSSI))
    ours.check_assumptions(ROSSI, p_value_threshold=0.05)
    assert "'age' failed" in capsys.readouterr().out
    assert ours.plot().figure.axes
    plt.close("all")


def partial_effects(fitter, name, values):
    return [line.get_ydata() for line in fitter.plot_partial_effects_on_outcome(name, values).lines]


@pytest.mark.parametrize(
    "labels", [("Placebo", "Drug"), (1, 0), (1, 2), (2, 1), (2, 0), (False, True)]
)
def test_the_fitter_reads_the_users_labels_and_keeps_our_names(labels):
    # The typical patient is treated, and is not of the first row's grade.
    codes = GBSG2.assign(horTh=(GBSG2["horTh"] == "no").astype(int))
    codes = codes.sort_values("tgrade", ignore_index=True)
    table = codes.assign(horTh=codes["horTh"].map(dict(enumerate(labels))))
    theirs = CoxPHFitter().fit(codes, "time", "cens", formula="horTh + tgrade + age")
    fitted = cox(table, *RELAPSE, control=labels[0], covariates=["tgrade", "age"])
    ours = fitted.cox_fitter_
    assert ours.params_.index.tolist() == ["horTh", "tgrade[II]", "tgrade[III]", "age"]
    expected = proportional_hazard_test(theirs, codes).test_statistic
    for rows in (table, fitted.cox_data_):
        close(proportional_hazard_test(ours, rows).test_statistic, expected)
        ours.check_assumptions(rows)
        close(ours.predict_partial_hazard(X=rows), theirs.predict_partial_hazard(codes))
    close(ours.predict_median(table.iloc[0]), theirs.predict_median(codes.iloc[[0]]))
    close(ours.score(table), theirs.score(codes))
    for _, arm in fitted.cox_data_.groupby("horTh"):  # alone, 1 could be a label or a code
        close(ours.predict_partial_hazard(arm), theirs.predict_partial_hazard(codes.loc[arm.index]))
    grades = ["I", "III"]
    for name, values, coded in (("tgrade", grades, grades), ("horTh", labels, [0, 1])):
        close(partial_effects(ours, name, values), partial_effects(theirs, name, coded))
    plt.close("all")
    with pytest.raises(ValueError, match="'IV', unknown"):
        ours.predict_median(table.assign(tgrade="IV"))


@pytest.mark.parametrize(("treatment", "other"), [(2, 1), (1, 2)])
def test_the_fitter_predicts_no_group_that_was_left_out(treatment, other):
    table = ROSSI.assign(plan=ROSSI.index % 3)
    fitted = cox(table, "week", "arrest", "plan", control=0, treatment=treatment)
    with pytest.raises(ValueError, match="must hold the arms that were fitted"):
        fitted.cox_fitter_.predict_median(table[table["plan"] == other])
    risks = fitted.cox_fitter_.predict_partial_hazard(fitted.cox_data_)
    close(risks.max() / risks.min(), max(fitted.hazard_ratio_, 1 / fitted.hazard_ratio_))


def test_codes_in_place_of_numbered_groups_get_a_warning():
    fitter = cox(ROSSI.eval("fin = 2 * fin"), *ARREST).cox_fitter_
    with pytest.warns(nph.AnalysisWarning, match="0 was read as 0 and 1 as 2"):
        risks = fitter.predict_partial_hazard(ROSSI)
    close(
        risks,
        CoxPHFitter().fit(ROSSI, "week", "arrest", formula="fin").predict_partial_hazard(ROSSI),
    )


def test_a_prediction_names_a_missing_covariate():
    fitter = cox(GBSG2, *RELAPSE, formula="age + tgrade").cox_fitter_
    with pytest.raises(ValueError, match="'age' has missing values in row 1"):
        fitter.predict_median(GBSG2.head(3).assign(age=[50, np.nan, 60]))


def test_with_clusters_lifelines_own_check_is_that_of_its_own_fit():
    table = ROSSI.loc[ROSSI.index.repeat(3)].reset_index(names="twins")
    theirs = CoxPHFitter().fit(table, "week", "arrest", formula="fin + age", cluster_col="twins")
    fitted = cox(table, *ARREST, covariates="age", cluster_col="twins")
    close(fitted.cox_fitter_.variance_matrix_, theirs.variance_matrix_)
    # The check also divides by the robust errors, and lifelines' own make no allowance for ties.
    ours, expected = (
        proportional_hazard_test(one, table).test_statistic * one.standard_errors_**2
        for one in (fitted.cox_fitter_, theirs)
    )
    close(ours, expected)
    close(np.sqrt(np.diag(fitted.variance_matrix_)), fitted.cox_fitter_.standard_errors_)


def test_a_censor_flag_is_never_read_as_lifelines_events():
    table = ROSSI.assign(CNSR=1 - ROSSI["arrest"])
    fitted = cox(table, "week", None, "fin", censor_col="CNSR", covariates="age")
    assert fitted.cox_fitter_.event_observed.sum() == 114
    with pytest.raises(KeyError, match="as fitted"):
        fitted.cox_fitter_.check_assumptions(table)
    fitted.cox_fitter_.check_assumptions(fitted.cox_data_)


@pytest.mark.parametrize(
    "options",
    [
        {"entry_col": "entry"},
        {"weights_col": "count"},
        {"sampling_weights_col": "weight"},
        {"cluster_col": "pair"},
    ],
)
def test_the_fitter_has_our_estimates_under_any_design(options):
    table = ROSSI.eval("entry = week // 2 * (prio > 4)").eval("count = 1 + paro")
    table = table.assign(weight=np.log(table["age"]), pair=table.index // 2)
    fitted = cox(table, *ARREST, covariates="age", **options)
    assert isinstance(fitted.cox_fitter_, CoxPHFitter)
    close(fitted.cox_fitter_.summary, fitted.summary)


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strata": "wexp"},
        {"entry_col": "entry"},
        {"weights_col": "count"},
        {"sampling_weights_col": "weight", "strata": "wexp"},
    ],
)
def test_the_fitters_likelihood_ratio_is_that_of_a_fit_from_scratch(options, capsys):
    table = ROSSI.eval("entry = week // 2 * (prio > 4)").eval("count = 1 + paro")
    fitted = cox(table.assign(weight=np.log(table["age"])), *ARREST, covariates="age", **options)
    ours = fitted.cox_fitter_
    design = {name: getattr(ours, name) for name in ("strata", "entry_col", "weights_col")}
    theirs = CoxPHFitter().fit(fitted.cox_data_, "week", "arrest", **design)
    expected = theirs.log_likelihood_ratio_test().test_statistic
    close(ours.log_likelihood_ratio_test().test_statistic, expected)
    ours.print_summary(style="ascii")
    assert f"ratio test = {expected:.2f} on 2 df" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "expected"),
    [  # R's survfit(coxph(Surv(start, stop, event) ~ transplant + age + ...), ctype = 1)
        ({"id_col": "id"}, [0.474817, 0.421069]),
        ({"strata": "surgery"}, [0.41845, 0.774797]),
        ({"strata": ["surgery", "late"], "sampling_weights_col": "weight"}, [0.532216, 0.791063]),
    ],
)
@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_predictions_count_nobody_as_at_risk_before_they_enter(options, expected):
    table = HEART.assign(late=HEART["year"] < 3, weight=1 + HEART["id"] % 3 / 2)
    fitter = cox(table, **START_STOP, entry_col="start", covariates="age", **options).cox_fitter_
    new = pd.DataFrame({"transplant": [0, 1], "age": [0, 5], "surgery": [0, 1], "late": False})
    close(fitter.predict_survival_function(new, times=[100])[[0, 1]].iloc[0], expected)
    close(fitter.baseline_survival_, np.exp(-fitter.baseline_hazard_.cumsum()))


def test_other_models_keep_the_fitter_that_has_their_coefficients():
    for model in (nph.WeightedCoxHR(), nph.WeightedCoxHR("logrank", ties="breslow")):
        fitter = model.fit(ROSSI, *ARREST).cox_fitter_
        assert isinstance(fitter, CoxTimeVaryingFitter)
        close(fitter.params_, model.params_)


def test_other_models_have_the_right_likelihood_ratio_or_none():
    options = START_STOP | {"entry_col": "start", "id_col": "id", "covariates": "age"}
    fitter = nph.WeightedCoxHR("logrank", ties="breslow").fit(HEART, **options).cox_fitter_
    close(fitter.log_likelihood_ratio_test().test_statistic, 5.16107)  # R's coxph
    fitter = nph.WeightedCoxHR().fit(ROSSI, *ARREST).cox_fitter_
    assert np.isnan(fitter.log_likelihood_ratio_test().p_value)
    fitter.print_summary(style="ascii")


@pytest.mark.parametrize("labels", [("b", "a"), (True, False)])
def test_predictions_name_the_column_that_an_array_of_groups_needs(labels):
    groups = np.where(ROSSI["fin"], *labels)
    fitted = cox(ROSSI, "week", "arrest", groups)
    with pytest.raises(ValueError, match="no column 'group' for the arms"):
        fitted.cox_fitter_.predict_partial_hazard(ROSSI)
    theirs = CoxPHFitter().fit(ROSSI, "week", "arrest", formula="fin")
    for rows in (ROSSI.assign(group=groups), fitted.cox_data_):
        close(fitted.cox_fitter_.predict_partial_hazard(rows), theirs.predict_partial_hazard(ROSSI))


def test_start_stop_rows_as_start_dates_get_a_warning():
    with pytest.warns(nph.AnalysisWarning) as caught:
        cox(HEART, **START_STOP, start_col="start")
    assert any("pass 'start' as entry_col" in str(item.message) for item in caught)
    month = np.arange(len(ROSSI)) % 12  # a calendar that happens to begin at 0
    dated = ROSSI.assign(start=month, week=ROSSI["week"] + month)
    assert not cox(dated, *ARREST, start_col="start").warnings_


@pytest.mark.usefixtures("no_images")
@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_an_exposure_that_changes():
    rows = START_STOP | {"entry_col": "start", "id_col": "id"}
    theirs = CoxTimeVaryingFitter().fit(HEART, "event", "start", "stop", id_col="id")
    adjusted = cox(HEART, **rows, covariates=["age", "year", "surgery"])
    close(adjusted.params_, theirs.params_[adjusted.params_.index])
    crude = cox(HEART, **rows)
    assert crude.hazard_ratio_ == pytest.approx(1.14, abs=0.005)
    for test in (nph.WeightedLogrankTest(), nph.MaxComboTest(), nph.RenyiTest()):
        unjoined = test.fit(HEART, **START_STOP, entry_col="start").p_value
        assert test.fit(HEART, **rows).p_value == pytest.approx(unjoined)
    result = nph.compare(HEART, **rows, analyses=["Log-rank", "Cox HR", "RMST"])
    assert "some change" in result.summary.loc["RMST", "note"]
    for text in (one_line(crude), one_line(test), report(result)):
        assert "103 patients" in text
        assert "69 patients change group, so each curve and count is of the time spent" in text
    with pytest.raises(ValueError, match="patients who change group"):
        nph.Monitor(nph.GroupSequential(nph.ZmaxTest()), 100).add_look(HEART, **rows)


@pytest.mark.usefixtures("no_images")
def test_each_row_says_whether_it_is_adjusted():
    result = nph.compare(ROSSI, *ARREST, covariates="age", analyses=["Log-rank", "Cox HR"])
    assert result.summary.loc[["Log-rank", "Cox HR"], "adjusted"].tolist() == ["no", "yes"]
    assert "p adjusted Log-rank" in one_line(result)
    assert "Log-rank Exploratory Not adjusted z" in report(result)
    assert "Cox HR Exploratory Adjusted 0.72" in report(result)


def test_overlap_weights_are_not_told_to_become_overlap_weights():
    share = np.where(ROSSI.index % 5, 0.02, 0.9)
    for weights, advice in ((share, "Keep to the patients"), (1 / (1 - share), "Consider overlap")):
        with pytest.warns(nph.AnalysisWarning) as caught:
            cox(ROSSI.assign(weight=weights), *ARREST, sampling_weights_col="weight")
        assert advice in str(caught[0].message)
