"""Every output shows the finding, and the finding is true of the data."""

from dataclasses import replace
from functools import cache

import docx
import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.comparison import study_rows
from lifelines_nph.core.analysis import finding_of, method_of, rows_of
from lifelines_nph.core.sentences import direction_sentence, longer_with
from lifelines_nph.core.support import Feature, is_supported
from lifelines_nph.curves import kaplan_meier
from lifelines_nph.curves.kaplan_meier import fit_curve
from lifelines_nph.reporting.text import format_p, report_p
from lifelines_nph.utils.cautions import for_readers

from .datasets import COLUMNS
from .methods import ESTIMATORS, TESTS, each, fitted
from .outputs import figure, no_images, one_line, report  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
LONGER = {"alternative": "longer", "alpha": 0.025}
SHORTER = {"alternative": "shorter", "alpha": 0.025}
DRAWS = {"n_resamples": 400}
GUARDED = {"p_method": "asymptotic", "harm_guard": True}
METHODS = [
    *(nph.WeightedLogrankTest(**side) for side in ({}, LONGER, SHORTER)),
    *(nph.MaxComboTest(**side) for side in ({}, LONGER)),
    nph.ZmaxTest(**SHORTER),
    *(nph.CrossingTest(**side) for side in ({}, LONGER)),
    nph.ProjectionTest(),
    *(nph.RenyiTest(**side) for side in ({}, LONGER)),
    *(nph.InfSupLogrank(**DRAWS, **side) for side in ({}, LONGER)),
    *(nph.InfSupLogrank(**GUARDED, **side) for side in (LONGER, SHORTER)),
    *(nph.RMST(20, **side) for side in ({}, LONGER, LONGER | {"margin": 0.5})),
    *(nph.MilestoneSurvival(12, **side) for side in ({}, SHORTER)),
    *(nph.AverageHazard(20, **side) for side in ({}, LONGER)),
    *(nph.WeightedCoxHR(**side) for side in ({}, LONGER, LONGER | {"margin": 1.2})),
    *(nph.SelectedHR(test) for test in (None, nph.MaxComboTest(**LONGER))),
    nph.KSampleLogrankTest(),
    nph.SurvivalDifference(**DRAWS),
    nph.SeparationTime(n_resamples=20),
    nph.HazardRatioCurve(),
    nph.SubgroupEffects("site"),
]
# The new drug's hazard ratio before and after time 3.
RATIOS = {"benefit": (0.35, 0.35), "harm": (2.8, 2.8), "crossing": (3.5, 0.15)}
LASTS_LONGER = {"benefit": "New", "harm": "Old"}
CURVES = {}
CASES = [(shape, control) for shape in RATIOS for control in ("Old", "New")]


@cache
def data(shape):
    """Each arm's times are the quantiles of its distribution, so that chance plays no part."""
    hazard = -np.log((np.arange(120) + 0.5) / 120) / 0.08
    early, late = RATIOS[shape]
    new = np.where(hazard < 3 * early, hazard / early, 3 + (hazard - 3 * early) / late)
    time = np.ceil(np.concatenate([hazard, new]) * 4) / 4
    frame = pd.DataFrame({"time": time.clip(max=24), "event": time < 24})
    return frame.assign(arm=np.repeat(["Old", "New"], 120), site=frame.index % 2)


@pytest.fixture
def same_curves(monkeypatch):
    """Fit each arm's curve once, since lifelines takes longer over it than most methods do."""

    def fit_once(arm, *settings):
        key = arm.time.tobytes(), arm.event.tobytes(), *settings
        if key not in CURVES:
            CURVES[key] = fit_curve(arm, *settings)
        return CURVES[key]

    for module in (kaplan_meier, study_rows):
        monkeypatch.setattr(module, "fit_curve", fit_once)


def favoured(found):
    return {"treatment": found.treatment, "control": found.control}.get(found.direction.favours)


def check_truth(found, method, shape):
    settings = method.get_params()
    assert found.has_margin == (settings.get("margin") is not None)
    if found.p is None or found.subject != "effect":
        return
    assert found.rejected == (found.p <= found.alpha and not found.veto)
    side = getattr(settings.get("test"), "alternative", found.alternative)
    sought = {"longer": found.treatment, "shorter": found.control}.get(side)
    if shape in LASTS_LONGER:
        has_no_side = isinstance(method, nph.ProjectionTest)
        assert favoured(found) == (None if has_no_side else LASTS_LONGER[shape])
        assert found.rejected == (sought in (None, LASTS_LONGER[shape]))
    elif settings.get("harm_guard") and sought == "New":
        assert (found.veto, found.rejected) == ("early harm", False)
    if found.rejected and sought and not found.has_margin:
        assert favoured(found) in (sought, None)


def has(text, sentence):
    """Whether it is there as printed, or as a report words it."""
    return one_line(sentence) in text or one_line(for_readers(sentence)) in text


def check_sentences(text, found):
    if not (found.rejected or found.points_the_other_way):
        assert "ime to event is" not in text
    for sentence in (direction_sentence(found), *found.notes, *found.cautions):
        assert has(text, sentence)
    if found.p is not None and found.subject == "effect":
        assert f"is {'not ' * found.rejected}rejected at alpha" not in text
        assert found.veto in text


def check_curves(plot, found):
    text = figure(plot, show_hazard_ratio=True, ci_show=False, at_risk_counts=False)
    if found.p is not None and found.subject == "effect":
        assert report_p(found.p).lstrip("<>") in text
        assert found.veto in text


def check_own_outputs(fit, found, capsys):
    fit.print_summary()
    check_sentences(one_line(capsys.readouterr().out), found)
    assert list(found.cautions) == fit.warnings_
    assert getattr(fit, "rejected_", found.rejected) == found.rejected
    if found.p is not None:
        assert fit.p_value == found.p
        assert getattr(fit, "test_statistic", found.statistic) == found.statistic
    check_curves(fit.plot_survival, found)
    if " p = " in (text := figure(fit.plot)):
        assert format_p(found.p) in text
        assert found.veto in text


def check_comparison(method, found, frame, control):
    result = nph.compare(frame, *COLUMNS, analyses={"It": method}, primary="It", control=control)
    row, first = result.summary.iloc[0], rows_of(result.analyses_["It"])[0].finding
    if first.p is not None:
        assert (row["p"], row["test_statistic"]) == (first.p, first.statistic)
        assert first.notes or not first.veto  # the summary explains a veto in its note
        assert all(note in row["note"] for note in first.notes)
    if first.effect:
        np.testing.assert_array_equal(row[["estimate", "lower", "upper"]], first.effect.values)
    for text, write in ((one_line(result), format_p), (report(result), report_p)):
        check_sentences(text, found)
        assert found.p is None or write(found.p).lstrip("<>") in text
    check_curves(result.plot, found)


def check_study_table(method, found, frame, control):
    table = nph.study_table(frame, *COLUMNS, test=method, control=control)
    assert table.summary.loc[(found.treatment, "p"), "estimate"] == found.p
    for text in (one_line(table), report(table)):
        for words in (report_p(found.p), found.veto, *found.notes, *found.cautions):
            assert has(text, words)
    check_curves(table.plot, found)


def check_monitor(plan, found, frame, control):
    # With all the alpha at one look, the monitor's test is the plain one.
    monitor = nph.Monitor(plan, 400).add_look(frame, *COLUMNS, control=control, final=True)
    assert monitor.rejected_ == found.rejected
    assert np.sign(monitor.summary["test_statistic"].item()) == np.sign(found.statistic)
    assert monitor.p_value == pytest.approx(found.p, abs=1e-4)
    for text in (one_line(monitor), report(monitor)):
        # Far from its bound, a veto decides nothing.
        check_sentences(text, found if found.p <= found.alpha else replace(found, veto=""))
    interim = nph.Monitor(plan, 200 + frame["event"].sum() // 4)
    decision = interim.add_look(frame, *COLUMNS, control=control).summary["decision"].item()
    sought = found.control if found.alternative == "shorter" else found.treatment
    outcome = {sought: "efficacy", None: "difference"}.get(favoured(found), "harm")
    if interim.rejected_:
        assert found.rejected
        assert decision == f"stop for {'efficacy' if found.has_margin else outcome}"


def check_family(method, found, frame, control):
    family = fitted(nph.MultiArmTest(method), frame, control=control)
    row = family.summary.iloc[0]
    assert (row["test_statistic"], row["adjusted p"]) == (found.statistic, found.p)
    assert family.rejected_ == found.rejected
    outcome = longer_with(found) if favoured(found) else "which favours neither arm"
    assert (outcome in one_line(family)) == found.rejected
    assert all(one_line(words) in one_line(family) for words in found.cautions)


def plan_of(method):
    try:
        return nph.GroupSequential(method, [0.5])
    except (TypeError, ValueError):
        return None


@pytest.mark.usefixtures("no_images", "same_curves")
@pytest.mark.parametrize(("shape", "control"), CASES)
@each(METHODS)
def test_every_output_shows_the_finding(method, shape, control, capsys):
    frame = data(shape)
    fit = fitted(method, frame, control=control)
    found = finding_of(fit)
    check_truth(found, method, shape)
    check_own_outputs(fit, found, capsys)
    check_comparison(method, found, frame, control)
    if is_supported(method_of(method), Feature.TEST):
        check_study_table(method, found, frame, control)
    if plan := plan_of(method):
        check_monitor(plan, found, frame, control)
    if is_supported(method_of(method), Feature.ARMS):
        check_family(method, found, frame, control)


def test_a_word_file_shows_the_finding(tmp_path):
    test, frame = nph.InfSupLogrank(**GUARDED, **LONGER), data("crossing")
    found = finding_of(fitted(test, frame, control="Old"))
    plan = nph.GroupSequential(test, [0.5])
    nph.study_table(frame, *COLUMNS, test=test, control="Old").to_docx(tmp_path / "table.docx")
    monitor = nph.Monitor(plan, 400).add_look(frame, *COLUMNS, control="Old", final=True)
    monitor.to_docx(tmp_path / "monitor.docx")
    table, looks = (
        one_line(" ".join(docx.Document(tmp_path / name).element.xpath("//w:t/text()")))
        for name in ("table.docx", "monitor.docx")
    )
    assert f"{report_p(found.p)} (not rejected: early harm)" in table
    check_sentences(looks, found)


@each([*TESTS, *ESTIMATORS, nph.MultiArmTest(), *METHODS[-5:]])
def test_a_result_has_few_public_names(method):
    names = dir(fitted(method, data("benefit"), control="Old"))
    asked_for = {"standard_errors_", "variance_matrix_", "concordance_index_", "incidence_"}
    assert len([name for name in names if name[0] != "_" and name not in asked_for]) < 30
