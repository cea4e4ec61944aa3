"""What printouts, tables, figures and the command say where events compete."""

import json
import pickle
import re

import numpy as np
import pytest
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose

import lifelines_nph as nph
from lifelines_nph.cli import main

from ..datasets import COLUMNS
from .trials import fit, trial

HELPS, KILLS = trial(0.4, 0.7), trial(1, 4)
OPTIONS = {"competing": 2, "control": "Placebo"}
OF_SURVIVAL = re.compile(r"time to event|longer with|Cox HR|[Ll]og-rank p|Kaplan-Meier curves")
ANALYSES = [
    *(nph.WeightedLogrankTest(), nph.MaxComboTest(alternative="longer"), nph.ProjectionTest()),
    *(nph.CumulativeIncidence(15), nph.TimeLost(15), nph.WeightedCoxHR("logrank")),
    *(nph.KSampleLogrankTest(), nph.MultiArmTest()),
]
each = pytest.mark.parametrize("analysis", ANALYSES, ids=repr)


@each
def test_a_benefit_is_a_lower_incidence_also_after_pickling(analysis):
    fitted = fit(analysis, HELPS)
    text = " ".join(str(fitted).split())
    assert not OF_SURVIVAL.search(text)
    assert "incidence is lower with Drug" in text or "does not say which arm" in text
    assert str(pickle.loads(pickle.dumps(fitted))) == str(fitted)
    assert "Gray" not in str(fit(analysis, HELPS.query("event < 2"), competing=None))


@each
@pytest.mark.parametrize("control", ["Placebo", "Drug"])
def test_less_of_the_event_by_killing_warns(analysis, control):
    if control == "Drug" and analysis.get_params().get("alternative") == "longer":
        assert not fit(analysis, KILLS, control=control).rejected_
        return
    with pytest.warns(nph.AnalysisWarning, match="more competing events with Drug than with Pl"):
        assert fit(analysis, KILLS, control=control).rejected_


def test_non_inferiority_by_killing_warns_too():
    test = nph.CumulativeIncidence(15, margin=0.1, alternative="longer")
    with pytest.warns(nph.AnalysisWarning, match="more competing events with Drug"):
        assert "non-inferiority is shown" in str(fit(test, KILLS))


def test_unequal_censoring_warns_of_fine_and_grays_ratio_alone():
    frame = trial(dropout=0.8)
    assert not fit(nph.WeightedLogrankTest(), frame).warnings_
    with pytest.warns(nph.AnalysisWarning, match="censored sooner with Drug"):
        fit(nph.WeightedCoxHR("logrank"), frame)
    with pytest.warns(nph.AnalysisWarning, match="censored sooner with Drug"):
        nph.study_table(frame, *COLUMNS, **OPTIONS)


def test_a_comparison_and_its_report_show_both_kinds_of_event():
    asked = {"primary": "Log-rank", "milestones": [12], "tau": 15, "subgroups": "site"}
    with pytest.warns(nph.AnalysisWarning, match="more competing events"):
        result = nph.compare(KILLS, *COLUMNS, **OPTIONS, **asked)
    assert result.primary_ == "Gray"
    assert not result.summary["note"].str.contains("Not run").any()
    ratios = {
        "Fine-Gray HR, competing event": {"event_value": 2, "competing": 1},
        "Cause-specific HR, event": {"event_value": 1, "competing": None},
        "Cause-specific HR, competing event": {"event_value": 2, "competing": None},
    }
    with pytest.warns(nph.AnalysisWarning):  # noqa: PT031
        table = nph.study_table(KILLS, *COLUMNS, times=12, **OPTIONS).summary.loc["Drug"]
        for row, options in ratios.items():
            alone = fit(nph.WeightedCoxHR("logrank"), KILLS, **options).summary.iloc[0]
            limits = alone.filter(like="exp(coef)")
            assert_allclose(table.loc[row], limits, rtol=1e-5)
            assert_allclose(result.summary.loc[row, table.columns].astype(float), limits, rtol=1e-5)
    on_drug = KILLS.query("arm == 'Drug'")  # nobody is censored by 12, so shares are plain
    shares = [on_drug.eval(f"event == {kind} and time <= 12").mean() for kind in (1, 2)]
    assert_allclose(table.loc[["incidence at 12", "competing incidence at 12"], "estimate"], shares)
    assert_allclose(result.arms_.loc["Drug", ["incidence", "competing incidence"]], shares)
    counts = table.loc[["censored", "events", "competing events"], "estimate"]
    assert counts.tolist() == np.bincount(on_drug["event"]).tolist()
    report = result.to_markdown(figures=False)
    assert not OF_SURVIVAL.search(report)
    for phrase in ("Competing event by 12", "Fine-Gray hazard ratio", "more competing events"):
        assert phrase in report


def test_the_figure_has_both_curves_over_those_who_have_had_neither():
    test = fit(nph.ZmaxTest(), HELPS)
    ax = test.plot_survival(show_hazard_ratio=True)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert_allclose(lines["Drug"], test.incidence_["Drug"]["event"])
    assert_allclose(lines["Drug, competing event"], test.incidence_["Drug"]["competing"])
    assert ax.get_ylabel() == "Cumulative incidence"
    assert "Fine-Gray HR" in ax.get_legend().get_title().get_text()
    assert len(test.plot_survival(show_competing=False).get_legend().get_texts()) == 2
    with pytest.raises(ValueError, match="always rise"):
        test.plot_survival(cumulative=False)


def test_censored_codes_are_never_called_a_cumulative_incidence():
    censored = {"event_value": 1, "competing": None}
    test = fit(nph.ZmaxTest(), HELPS, **censored)
    assert test.plot_survival(cumulative=True).get_ylabel() == "One less Kaplan-Meier"
    table = nph.study_table(HELPS, *COLUMNS, **OPTIONS | censored)
    with pytest.warns(nph.AnalysisWarning, match="overstate the share"):
        risk = fit(nph.CumulativeIncidence(12), HELPS, **censored)
    for text in str(test), str(risk), table.to_markdown(figures=False, cumulative=True):
        assert "codes 0, 2 are all censored" in " ".join(text.split())
        assert "cumulative incidence" not in text.lower()
    with pytest.raises(ValueError, match="name that code with competing="):
        test.incidence_  # noqa: B018


def test_the_command_takes_competing_codes(tmp_path, capsys):
    HELPS.to_csv(path := tmp_path / "trial.csv", index=False)
    command = ["analyze", str(path), "--time", "time", "--event", "event", "--group", "arm"]
    command += ["--control", "Placebo", "--analyses", "Log-rank"]
    assert main(command) == 1
    assert "name that with --competing," in capsys.readouterr().err
    figure = ["--figure", str(tmp_path / "curves.png")]
    assert (
        main([*command, "--competing", "2", "--competing", "3", "--format", "json", *figure]) == 0
    )
    (row,) = json.loads(capsys.readouterr().out)["analyses"]
    assert row["p"] == pytest.approx(fit(nph.WeightedLogrankTest(), HELPS).p_value)


@pytest.mark.parametrize("competing", [2, None])
def test_a_drug_that_is_worse_but_non_inferior_is_within_the_margin(competing):
    test = nph.WeightedCoxHR("logrank", margin=3, alternative="longer")
    fit(test, trial(1.7), event_value=1, competing=competing)
    _, lower, upper = test.summary.iloc[0].filter(like="exp(coef)")
    assert 1 < lower < upper < 3
    assert "with Placebo, though by less than the margin." in " ".join(str(test).split())


def test_several_codes_of_a_censor_flag_give_no_cumulative_incidence():
    flagged = HELPS.assign(CNSR=HELPS["event"].map({1: 0, 0: 1, 2: 2}))
    roles = {"censor_col": "CNSR", "group_col": "arm", "control": "Placebo"}
    test = nph.ZmaxTest().fit(flagged, "time", **roles)
    assert test.plot_survival(cumulative=True).get_ylabel() == "One less Kaplan-Meier"
    assert "all censored" not in " ".join(str(test).split())
    with pytest.raises(ValueError, match="If none does, give them one code"):
        test.incidence_  # noqa: B018
    with pytest.warns(nph.AnalysisWarning, match="codes 1, 2 are all censored"):
        nph.TimeLost(12).fit(flagged, "time", **roles)
    assert test.fit(flagged.assign(CNSR=flagged["CNSR"].clip(0, 1)), "time", **roles).incidence_


def test_censored_codes_are_spoken_of_once():
    options = {"event_value": 1, "control": "Placebo"}
    with pytest.warns(nph.AnalysisWarning, match="all censored"):
        result = nph.compare(HELPS, *COLUMNS, analyses=["Time lost", "Risk at 9"], **options)
    with pytest.warns(nph.AnalysisWarning, match="all censored"):
        levels = nph.SubgroupEffects("site", nph.TimeLost(9)).fit(HELPS, *COLUMNS, **options)
    for one in result, levels:
        assert " ".join(str(one).split()).count("all censored") == 1


def test_an_arm_without_the_event_still_has_the_competing_events_ratios():
    frame = HELPS.assign(event=HELPS["event"].mask(HELPS.eval("arm == 'Drug' and event == 1"), 2))
    result = nph.compare(frame, *COLUMNS, analyses="Cox HR", **OPTIONS).summary
    cox = CoxPHFitter().fit(
        frame.assign(event=frame["event"] == 2, arm=frame["arm"] == "Drug")[[*COLUMNS]],
        *COLUMNS[:2],
    )
    ratio = result.loc["Cause-specific HR, competing event", "estimate"]
    assert ratio == pytest.approx(cox.hazard_ratios_["arm"], rel=1e-4)
    assert "no events of this kind with Drug" in result.loc["Cause-specific HR, event", "note"]


def test_a_ratio_that_is_not_finite_says_why():
    frame = HELPS.query("arm == 'Placebo' or event < 2")
    result = nph.compare(frame, *COLUMNS, analyses="Cox HR", **OPTIONS)
    note = (
        "Fine-Gray HR, competing event; Cause-specific HR, competing event: The ratio is not "
        "finite: there are no events of this kind with Drug."
    )
    for text in str(result), result.to_markdown(figures=False):
        assert note in " ".join(text.split())


def test_the_warning_of_killing_names_a_table_that_always_has_the_ratios():
    with pytest.warns(nph.AnalysisWarning, match=r"ratios\. study_table gives them all"):
        table = nph.study_table(KILLS, *COLUMNS, test=nph.ZmaxTest(), **OPTIONS).table
    assert table.index.str.contains("Cause-specific HR").sum() == 2
