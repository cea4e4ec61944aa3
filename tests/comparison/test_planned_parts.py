"""Sensitivity analyses, reasons, and what a report says of strata, margins and units."""

import numpy as np
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.datasets import load_gbsg2
from lifelines.utils import restricted_mean_survival_time

import lifelines_nph as nph
from lifelines_nph.design import Subgroup, Trial, boundaries

from ..outputs import no_images, one_line, report  # noqa: F401

pytestmark = pytest.mark.usefixtures("no_images")
GBSG = load_gbsg2().assign(treated=lambda df: (df["horTh"] == "yes").astype(int))
COLUMNS = "time", "cens", "treated"


def cox(table, **options):
    fitter = CoxPHFitter().fit(table, "time", "cens", formula="treated", **options)
    return fitter.hazard_ratios_.item()


def test_each_variant_has_the_ratio_that_lifelines_gives_and_is_not_exploratory():
    early = GBSG.assign(cens=GBSG["cens"] * (GBSG["time"] < 1000))
    variants = {
        "Unstratified": {"strata": None},
        "Older": {"where": {"menostat": "Post"}},
        "Another table": early,
        "Another rule": {"censor_col": "CNSR"},
    }
    table = GBSG.assign(CNSR=1 - early["cens"])
    analyses = {"primary": "Zmax", "analyses": ["Zmax"], "sensitivity": variants}
    result = nph.compare(table, *COLUMNS, strata="tgrade", **analyses)
    tables = GBSG, GBSG, GBSG.query("menostat == 'Post'"), early, early
    expected = [cox(x, strata=None if k == 1 else "tgrade") for k, x in enumerate(tables)]
    assert result.sensitivity_["hazard ratio"].tolist() == pytest.approx(expected, rel=1e-4)
    assert result.sensitivity_["p"].iloc[1] == nph.ZmaxTest().fit(GBSG, *COLUMNS).p_value
    assert "xploratory" not in report(result)
    assert "Older: With the rows where menostat=Post." in report(result)


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ({"A": {}}, "needs a table, or a dict"),
        ({"A": {"stratum": None}}, "unexpected keyword"),
        ({"A": {"where": {"menostat": "Peri"}}}, "Sensitivity analysis 'A': where"),
        ({"A": {"control": 1}}, "the other way round"),
    ],
)
def test_a_variant_that_cannot_be_meant_is_refused(variants, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nph.compare(GBSG, *COLUMNS, analyses=["Log-rank"], sensitivity=variants)


def test_the_table_counts_reasons_and_has_each_arms_plain_rmst():
    why = np.where(GBSG["cens"], np.where(GBSG["age"] > 60, "Death", "Relapse"), "Alive")
    table = GBSG.assign(why=why).sample(frac=1, random_state=0)
    table.loc[table.index[:5], "why"] = None
    result = nph.study_table(table, *COLUMNS, strata="tgrade", tau=1500, reason_col="why")
    for arm, own in table.groupby("treated"):
        found = result.summary.loc[arm, "estimate"]
        counts = found[["events: Death", "events: Relapse", "censored: Alive"]].tolist()
        assert counts == own["why"].value_counts()[["Death", "Relapse", "Alive"]].tolist()
        assert found.filter(like="not stated").sum() == own["why"].isna().sum()
        curve = KaplanMeierFitter().fit(own["time"], own["cens"])
        area = restricted_mean_survival_time(curve, 1500)
        assert found["restricted mean"] == pytest.approx(area, rel=1e-3)
    with pytest.warns(nph.AnalysisWarning, match="as their reason have an event, and some are"):
        nph.study_table(GBSG, *COLUMNS, reason_col="menostat")


@pytest.mark.parametrize("stratified", [True, False])
def test_a_report_says_what_is_stratified(stratified):
    settings = {"analyses": ["Log-rank"], "milestones": 1000, "stratify_subgroups": stratified}
    result = nph.compare(GBSG, *COLUMNS, strata="tgrade", subgroups="menostat", **settings)
    expected = cox(GBSG.query("menostat == 'Pre'"), strata="tgrade" if stratified else None)
    assert result.summary.loc["menostat = Pre", "estimate"] == pytest.approx(expected, rel=1e-4)
    text = report(result)
    assert ("Hazard ratio, unstratified" in text) != stratified
    assert "The comparison is stratified" in text
    assert "Log-rank two-sided p" in text


def test_a_sentence_about_a_margin_has_the_interval_that_decided():
    fitter = CoxPHFitter().fit(GBSG, "time", "cens", formula="treated").summary.iloc[0]
    upper, wide = np.exp(fitter["coef"] + np.array([1.96, 2.2414]) * fitter["se(coef)"])
    margin = round((upper + wide) / 2, 3)
    test = nph.WeightedCoxHR("logrank", margin=margin, alternative="longer", alpha=0.025)
    with pytest.warns(nph.AnalysisWarning, match="beat control by that much"):
        result = nph.compare(GBSG, *COLUMNS, primary=test, analyses=[test])
    assert f"(95% CI 0.54, {upper:.2f}), one-sided p" in report(result)
    assert f"(95% CI 0.54, {upper:.2f}). The hypothesis" in one_line(*result.analyses_.values())


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("Survival (days)", "Survival Unit"),
        ("Days to death", "Days to death (shown here in months)"),
    ],
)
def test_an_endpoints_name_does_not_contradict_the_unit(name, shown):
    table = nph.study_table(GBSG.assign(PARAM=name), *COLUMNS, time_scale="months")
    assert f"Endpoint {shown}" in report(table)


def test_a_design_names_its_endpoint_and_strata_and_can_leave_out_its_code():
    groups = {"fit": Subgroup(0.5, 0.7), "frail": Subgroup(0.5, 1.4)}
    trial = Trial(400, 0.1, 0.7, accrual_time=12, events=300, subgroups=groups)
    table = boundaries(trial, nph.GroupSequential(nph.WeightedLogrankTest()), strata="subgroup")
    text = table.to_markdown(endpoint="Overall survival", appendix=False, figures=False)
    assert "Endpoint: Overall survival" in text
    assert "stratified by subgroup (fit and frail)" in one_line(text)
    assert "GroupSequential" not in text


def test_a_forecast_opens_with_its_answer_and_its_axis_holds_the_interval():
    columns = "duration", "event", "enrolled"
    so_far = nph.cut_data(Trial(300, 0.03, accrual_time=6, events=250).sample(1), *columns, date=7)
    with pytest.warns(nph.AnalysisWarning, match="needs follow-up over 3 times"):
        forecast = nph.EventForecast(500).fit(so_far, *columns, date=7, events=140)
    median, _, upper = forecast.summary.iloc[0, :3]
    assert f"forecast The trial is expected to reach 140 events at time {median:.2f}" in report(
        forecast
    )
    assert forecast.plot().get_xlim()[1] > upper > 28
