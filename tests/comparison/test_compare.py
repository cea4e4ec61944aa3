import base64
import pickle
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from functools import partial

import numpy as np
import pytest
from lifelines import CoxPHFitter
from lifelines.statistics import proportional_hazard_test

import lifelines_nph as nph
from lifelines_nph.comparison.standard_analyses import _STANDARD
from lifelines_nph.cox.ratios import hazard_ratios_by_period

from ..datasets import COLUMNS, expected, load, random_trial, repeated, small_sample, two_arms
from ..methods import fitted

ignore_warnings = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
LABELS = ["<script>alert(1)</script>", "$a_$ 50% =1+1 [x|y] *z* \\q"]


@pytest.fixture(scope="module")
def gbsg2():
    return nph.compare(load("gbsg2"), *COLUMNS)


@pytest.fixture(scope="module")
def awkward():
    frame = load("rossi").rename(columns={"time": "<b>$t_$"})
    frame["arm"] = frame["arm"].map(dict(enumerate(LABELS)))
    return nph.compare(frame, "<b>$t_$", "event", "arm", control=LABELS[0], primary="zmax")


def test_the_table_holds_the_reference_values(gbsg2):
    summary, values = gbsg2.summary, expected("gbsg2")
    assert list(gbsg2.analyses_) == list(_STANDARD)
    assert summary.loc["MaxCombo", "p"] == pytest.approx(values["maxcombo_p/two-sided"])
    assert summary.loc["Cox HR", "estimate"] == pytest.approx(np.exp(values["cox/coef"]))
    assert summary.loc["RMST ratio", "upper"] == pytest.approx(values["rmst/ratio/upper"])
    assert gbsg2.arms_.iloc[:, :3].to_numpy().tolist() == [[440, 205, 1528], [246, 94, 2018]]


def test_the_smallest_p_is_never_promoted(gbsg2):
    assert set(gbsg2.summary["role"]) == {"exploratory", "diagnostic"}
    result = nph.compare(load("rossi"), *COLUMNS, analyses=["log rank"], primary=nph.RMST(30))
    assert result.summary["role"].tolist() == ["primary", "exploratory", "exploratory"]
    assert result.summary.index[0] == "RMST difference"
    assert "primary analysis is RMST" in result.to_markdown()


def test_the_verdict_names_the_arm_of_a_rejection_and_any_missing_adjustment():
    with pytest.warns(
        nph.AnalysisWarning, match="primary analysis is not adjusted.*randomised=True"
    ):
        result = nph.compare(load("rossi"), *COLUMNS, primary="Zmax", covariates="age")
    assert "longer with arm" not in result.to_markdown(figures=False)  # it does not reject
    result = nph.compare(load("gbsg2"), *COLUMNS, primary="Zmax")
    assert "Time to event is longer with arm = 1" in result.to_markdown(figures=False)


def test_a_primary_object_replaces_its_namesake():
    result = nph.compare(load("gbsg2"), *COLUMNS, primary=nph.RMST(1000))
    assert result.analyses_["RMST"].tau_ == 1000


@ignore_warnings
def test_cox_and_its_check_are_lifelines_own():
    frame, options = random_trial(0, 150), {"strata": "stratum", "covariates": "age"}
    summary = nph.compare(frame, *COLUMNS, weights_col="count", **options).summary
    rows = repeated(frame)[[*COLUMNS, "age", "stratum"]]
    cox = CoxPHFitter().fit(rows, "time", "event", strata="stratum")
    check = proportional_hazard_test(cox, rows, "km").summary
    assert summary.loc["Cox HR", "p"] == pytest.approx(cox.summary.loc["arm", "p"], rel=1e-4)
    assert summary.loc["PH check", "p"] == pytest.approx(check.loc["arm", "p"], rel=1e-4)
    assert "Not adjusted" in summary.loc["MaxCombo", "note"]
    assert "Not adjusted" not in summary.loc["Average HR", "note"]


@ignore_warnings
def test_delayed_entry_has_a_cox_model_but_no_check():
    frame = random_trial(0)
    summary = nph.compare(frame, *COLUMNS, entry_col="entry").summary
    cox = CoxPHFitter().fit(frame[[*COLUMNS, "entry"]], "time", "event", entry_col="entry")
    assert summary.loc["Cox HR", "estimate"] == pytest.approx(cox.hazard_ratios_["arm"], rel=1e-4)
    assert summary.loc["PH check", "note"].startswith("Not run")


@ignore_warnings
def test_a_gap_in_delayed_entry_still_gives_a_report():
    frame = two_arms([1, *range(5, 20)], range(2, 18), entry=[0] + [4] * 15 + [0] * 16)
    assert "reaches 0" in nph.compare(frame, *COLUMNS, entry_col="entry").to_html()


@small_sample
def test_an_analysis_that_cannot_run_does_not_stop_the_rest():
    frame = load("rossi").eval("event = event * (1 - arm)")
    with pytest.warns(nph.AnalysisWarning) as caught:
        result = nph.compare(frame, *COLUMNS, primary="Cox HR")
    assert any("primary analysis was not run" in str(item.message) for item in caught)
    assert "not finite" in result.summary.loc["Cox HR", "note"]
    assert result.summary.loc["MaxCombo", "p"] == fitted(nph.MaxComboTest(), frame).p_value
    assert "not reached" in result.to_html()


@pytest.mark.parametrize(("control", "message"), [("A", "early harm"), ("B", "early benefit")])
def test_a_reversal_is_flagged(control, message):
    frame = two_arms(np.linspace(2, 10, 100), [*np.linspace(0, 1, 40), *np.linspace(9, 30, 60)])
    with pytest.warns(nph.AnalysisWarning, match=message):
        nph.compare(frame, *COLUMNS, analyses=["Log-rank"], control=control)


def test_settings_reach_the_analyses_and_show_in_the_table():
    result = nph.compare(load("gbsg2"), *COLUMNS, alternative="longer", alpha=0.025, rng=5)
    summary = result.summary
    assert summary.loc["Zmax", "p"] == pytest.approx(expected("gbsg2")["zmax_p/longer"])
    assert summary.loc[["Zmax", "Projection"], "alternative"].tolist() == ["longer", "two-sided"]
    assert "97.5%" in result.to_markdown()
    assert "rng=5" in result.to_html()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"primary": "best"}, "not one of the analyses"),
        ({"analyses": [nph.RMST(5), "RMST"]}, "Two analyses are named"),
        ({"analyses": [nph.ZmaxTest()], "alternative": "longer"}, "Make them agree"),
        ({"analyses": ["Cox HR"], "alternative": "longer"}, "applies to none"),
        ({"primary": "Cox HR", "alternative": "longer"}, "two-sided only"),
        ({"analyses": []}, "empty"),
    ],
)
def test_bad_selections_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nph.compare(load("rossi"), *COLUMNS, **options)


def test_period_hazard_ratios_are_cox_fits_of_each_period(gbsg2):
    frame = load("gbsg2")[list(COLUMNS)]
    for row in hazard_ratios_by_period(gbsg2._study, 0.05).iloc[[0, 3]].itertuples():
        part = frame[frame["time"] > row.start].eval("event = event & (time <= @row.end)")
        cox = CoxPHFitter().fit(part, "time", "event").summary.iloc[0]
        assert row[1:4] == pytest.approx(cox.filter(like="exp(coef)").tolist(), rel=1e-4)


def test_the_report_is_one_file_and_labels_stay_text(awkward):
    report = awkward.to_html()
    assert report == pickle.loads(pickle.dumps(awkward)).to_html()
    assert "<script" not in report
    assert "<b>" not in report
    assert not re.search(r"(src|href)=\"(?!data:)", report)
    figures = [ET.fromstring(base64.b64decode(b)) for b in re.findall(r'base64,([^"]+)', report)]
    assert len(figures) == 3
    assert all(label in "".join(figures[0].itertext()) for label in LABELS)


def test_markdown_escapes_labels(awkward):
    text = awkward.to_markdown()
    assert "&lt;script&gt;" in text
    assert r"| \$a\_\$ 50% =1+1 \[x\|y\] \*z\* \\q |" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(awkward, tmp_path):
    awkward.to_latex(tmp_path / "tables.tex")
    document = r"\documentclass{article}\begin{document}\input{tables}\end{document}"
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", document]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_failed_save_leaves_the_old_file_whole(gbsg2, tmp_path, monkeypatch):
    def fill_the_disk(path, data, mode):
        path.write_text("part")
        raise OSError(28, "No space left on device")

    (tmp_path / "report.md").write_text("old")
    monkeypatch.setattr("lifelines_nph.reporting.saving._create", fill_the_disk)
    with pytest.raises(OSError, match=r"report\.md"):
        gbsg2.to_markdown(tmp_path / "report.md")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("options", [{}, {"strata": "stratum", "covariates": ["age"]}])
def test_the_check_of_large_data_is_still_lifelines(options, monkeypatch):
    frame = random_trial(4, n=300)
    run = partial(nph.compare, frame, *COLUMNS, analyses="Cox HR", weights_col="count", **options)
    theirs = run().summary[["test_statistic", "p"]]
    monkeypatch.setattr("lifelines_nph.estimation.ordinary_cox._QUICK_PATIENTS", 0)
    np.testing.assert_allclose(run().summary[["test_statistic", "p"]], theirs, rtol=1e-5)
