"""Designs written as a section of a protocol."""

import base64

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph import design
from lifelines_nph.design import Piecewise, Subgroup, Trial, from_median, from_share, with_cure
from lifelines_nph.design.documents.trial_words import assumptions
from lifelines_nph.utils.time_words import TimeWords

LOGRANK = nph.WeightedLogrankTest(alternative="longer", alpha=0.025)
PLAN = nph.GroupSequential(LOGRANK, [0.5, 0.75])
TRIAL = Trial(600, from_median(12), 0.7, accrual_time=12, dropout=from_share(0.05, 12), events=400)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "5% lost a year"),
        ({"dropout": (0, from_share(0.19, 24))}, "0% lost a year on control and 10% lost a year"),
        ({"allocation": 1.5}, "3:2: 360 to treatment and 240 to control"),
        ({"accrual_rate": Piecewise([5, 20, 60], [0, 3])}, "20 patients a month until 3 months"),
        ({"treatment": with_cure(0.3, from_median(8.25))}, "30% cured; for the others, exp"),
        ({"control": stats.lognorm(0.5, scale=9)}, "shape 0.5 and a median of 9 months"),
        ({"control": Piecewise([from_median(6), 0], [36])}, "until 36 months, then no events"),
        ({"hazard_ratio": lambda t: 0.8 + 0 * t}, "since randomisation: 0.8 at"),
        ({"min_follow_up": 1}, "400 events, but no sooner than 1 month after"),
        ({"subgroups": {"a": Subgroup(0.4, 2), "b": Subgroup(0.6)}}, "40% of patients, with 2"),
    ],
)
def test_assumptions_are_worded_as_they_were_stated(changes, words):
    text = " ".join(assumptions(TRIAL.replace(**changes), TimeWords("months")).values())
    assert words in text


def test_a_search_has_its_answer_and_its_looks_and_no_hazards():
    needed = design.sample_size(TRIAL, PLAN, 0.9)
    text = needed.to_markdown(unit="months", figures=False).partition("Appendix")[0]
    assert f"With {needed.n} patients" in text
    assert f"and {needed.trial.events} events" in text
    assert "| Efficacy bound | 2.96" in text  # as in gsDesign
    assert "Lan-DeMets" in text
    assert "0.057" not in text
    assert "_" not in text


def test_a_unit_is_never_guessed():
    table = design.power_table({"planned": TRIAL}, LOGRANK)
    assert "a median of 12 time units" in table.to_markdown(figures=False)
    assert "month" not in table.to_markdown(figures=False)
    with pytest.raises(ValueError, match="unit"):
        table.to_markdown(unit="moons")


def test_a_graph_keeps_names_as_text_in_every_format(tmp_path):
    docx, name = pytest.importorskip("docx"), "<b>$x_1$"
    graph = nph.HypothesisGraph({name: nph.Hypothesis(PLAN, 400, alpha=0.025)})
    tables = design.boundaries({name: TRIAL}, graph)
    assert "<b>" not in tables.to_html() + tables.to_markdown(figures=False)
    tables.to_docx(tmp_path / "design.docx", unit="months", title="9.2")
    texts = [part.text for part in docx.Document(tmp_path / "design.docx").paragraphs]
    assert texts[0] == "9.2"
    assert name in texts


def test_a_search_that_stops_at_the_minimum_follow_up_claims_no_smallest_answer():
    waiting = TRIAL.replace(min_follow_up=24)
    for search, words in [
        (design.events_needed, "the number expected by the end of the minimum follow-up"),
        (design.follow_up_time, "the stated minimum, which already gives a power of 80% or more"),
    ]:
        with pytest.warns(nph.AnalysisWarning, match="minimum follow-up alone"):
            text = search(waiting, LOGRANK).to_markdown(figures=False)
        assert words in text
        assert "this is the s" not in text


def test_the_spending_time_is_shown_where_the_final_analysis_overruns_its_target():
    text = design.boundaries(TRIAL.replace(events=300, min_follow_up=24), PLAN).to_markdown(
        figures=False
    )
    assert "| Spending time | 50.0% | 75.0% | 100.0% |" in text


def test_non_inferiority_is_not_worded_as_superiority_and_has_its_averages_once():
    cox = nph.WeightedCoxHR("logrank", margin=1.3, alternative="longer", alpha=0.025)
    plan = nph.GroupSequential(cox, [0.5])
    text = design.boundaries(TRIAL.replace(hazard_ratio=1), plan).to_markdown(figures=False)
    assert "(one-sided, for non-inferiority)" in text
    assert text.count("stops on average") == 1
    assert "Spending time" not in text


def test_a_protocol_warns_in_its_unit_and_names_no_argument():
    with pytest.warns(nph.AnalysisWarning, match="give min_follow_up"):
        needed = design.events_needed(TRIAL.replace(n=3000), LOGRANK)
    text = needed.to_markdown(unit="months", figures=False)
    assert "months, when only" in text
    assert "Enrol fewer" not in text


def test_a_constant_ratio_has_no_pattern():
    text = design.detectable_effect(TRIAL, LOGRANK).to_markdown(figures=False)
    assert "The hazard ratio below is the nearest to 1 that gives" in text


def test_markdown_holds_the_figures_of_the_page():
    table = design.power_table({"Planned": TRIAL}, LOGRANK)
    text = table.to_markdown()
    assert "## Figures\n\n![Power by scenario.][figure-1]" in text
    data = text.partition("[figure-1]: data:image/png;base64,")[2]
    assert base64.b64decode(data).startswith(b"\x89PNG")
    assert "Figures" not in table.to_markdown(figures=False)


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (nph.RMST(12, margin=-1, alternative="longer"), "-1 month or less"),
        (
            nph.MilestoneSurvival(12, margin=-0.1, alternative="longer"),
            "-10 percentage points or less",
        ),
        (nph.AverageHazard(12, margin=0.01, alternative="longer"), "0.01 per month or more"),
    ],
)
def test_a_margin_has_its_unit(test, words):
    text = design.power_table({"Planned": TRIAL}, test).to_markdown(unit="months", figures=False)
    assert f"The null hypothesis is a difference of {words}" in text


def test_a_power_table_s_headings_have_horizons_and_units():
    tests = {"Mine": nph.RMST(6)}, [nph.RMST(12, margin=-2, alternative="longer")]
    named, plain = (design.power_table({"Planned": TRIAL}, one) for one in tests)
    assert "| Mine |" in named.to_markdown(unit="months", figures=False)
    heading = "| RMST up to 12 months (margin −2 months) |"
    assert heading in plain.to_markdown(unit="months", figures=False)


@pytest.mark.parametrize("ratio", [0.7, 1.4])
@pytest.mark.filterwarnings("ignore:Treatment is assumed to shorten")
def test_a_two_sided_bound_s_ratio_is_on_the_side_of_the_assumed_effect(ratio):
    plan = nph.GroupSequential(nph.WeightedLogrankTest(), [0.5])
    table = design.boundaries(TRIAL.replace(hazard_ratio=ratio), plan).summary
    schoenfeld = np.exp(np.sign(ratio - 1) * table["bound"] * 2 / np.sqrt(table["events"]))
    np.testing.assert_allclose(table["HR at bound"], schoenfeld)


def test_a_liberal_test_is_a_warning_in_the_body():
    text = design.sample_size(TRIAL.replace(allocation=2), LOGRANK).to_markdown(figures=False)
    assert "Warning: With unequal arms" in text.partition("Assumptions")[0]
