"""A sentence or title that gives a p-value says what was tested, and on which side."""

import re

import pytest

import lifelines_nph as nph
from lifelines_nph.reporting.text import number

from ..datasets import COLUMNS, load, two_arms
from ..methods import fitted

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")


def as_primary(analysis, frame):
    return nph.compare(frame, *COLUMNS, analyses=[analysis], primary=analysis, control=0)


def flat(result):
    return " ".join(str(result).split())


def title_of(result):
    ax = result.plot()
    return ax.get_title("left") + ax.get_title()


@pytest.fixture(scope="module")
def rossi():
    return load("rossi")


def test_a_test_of_a_constant_ratio_concludes_nothing_about_a_difference(rossi):
    result = as_primary(nph.HazardRatioCurve(), rossi)
    for text in (flat(result), result.to_html()):
        assert "hypothesis of a constant hazard ratio is" in text
        assert "hypothesis of no difference" not in text


@pytest.mark.parametrize("alternative", ["longer", "two-sided"])
def test_a_title_says_when_its_p_is_one_sided(rossi, alternative):
    test = nph.MaxComboTest(alternative=alternative)
    family = fitted(nph.MultiArmTest(test), rossi)
    for result in (as_primary(test, rossi), family, fitted(test, rossi)):
        assert ("one-sided p = " in title_of(result)) == (alternative == "longer")


def test_the_selected_ratio_keeps_its_two_sided_p_and_says_why_it_does_not_reject(rossi):
    ratio = nph.SelectedHR(nph.MaxComboTest(alternative="shorter"), alpha=0.2)
    result = as_primary(ratio, rossi)
    assert result.summary["p"].iloc[0] < 0.2
    assert "is not rejected" in flat(result)
    assert "Only a shorter time on treatment counts" in flat(result)
    table = nph.study_table(rossi, *COLUMNS, test=ratio)
    legend = table.plot(show_hazard_ratio=True).figure.findobj(lambda a: hasattr(a, "get_text"))
    assert "one-sided" not in " ".join([*table.table.index, *(a.get_text() for a in legend)])


def test_a_p_too_small_to_hold_is_written_as_a_bound():
    frame = two_arms(range(1, 2001), range(2001, 4001))
    result = nph.compare(frame, *COLUMNS, analyses=["Log-rank"], primary="Log-rank")
    for text in (flat(result), title_of(result), title_of(result.analyses_["Log-rank"])):
        assert "p < 1e-307" in text


def test_the_report_opens_with_the_rows_left_out(rossi):
    frame = rossi.assign(time=rossi["time"].mask(rossi.index < 3))
    page = nph.study_table(frame, *COLUMNS, dropna=True).to_html()
    assert re.search(r"Rows left out(\s|<[^>]*>)*3 with missing values", page)


def test_a_plan_does_not_advise_the_permutation_that_it_refuses():
    trial = nph.design.Trial(300, 0.1, allocation=2, accrual_time=6, events=250)
    text = flat(nph.design.boundaries(trial, nph.GroupSequential(nph.RMST(3), [0.6])))
    assert "Simulate it under no effect" in text
    assert "permutation" not in text


def test_a_number_takes_any_decimals():
    assert number(123456789.5, 30) == "123456789.5" + "0" * 29
    assert [number(-1e-12, 8), number(999999999.5, 0)] == ["0.00000000", "1000000000"]


def test_times_that_would_share_a_row_are_refused(rossi):
    with pytest.raises(ValueError, match="first six digits"):
        nph.study_table(rossi, *COLUMNS, times=[10.000001, 10.000002])
