"""Conclusions read as they are meant, and advice can be followed."""

import re

import numpy as np
import pytest

import lifelines_nph as nph
from lifelines_nph.weightings import Crossing

from .datasets import COLUMNS, load, two_arms
from .methods import fitted
from .outputs import no_images, one_line, report  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
LONGER = {"alternative": "longer"}


@pytest.fixture(scope="module")
def rossi():
    return load("rossi")


@pytest.mark.parametrize(
    ("kind", "margin", "advice"),
    [
        (nph.RMST, 0.85, "set scale='ratio'."),
        (nph.RMST, 1.25, "set scale='ratio', and for non-inferiority margin=0.8."),
        (nph.MilestoneSurvival, 0.85, "set scale='ratio'."),
        (nph.AverageHazard, 1.25, "set scale='ratio'."),
    ],
)
def test_a_margin_that_looks_like_a_ratio_is_offered_that_scale(rossi, kind, margin, advice):
    (caution,) = fitted(kind(40, margin=margin, **LONGER), rossi).warnings_
    assert f"If it is a ratio, {advice}" in caution
    assert "-0.85" not in caution


def test_few_events_bring_no_advice_that_would_be_refused():
    frame = two_arms((1, 3, 5, 7), (2, 4, 6, 8))
    for test in (nph.RMST(5, margin=-1, **LONGER), nph.WeightedCoxHR("logrank")):
        (caution,) = (c for c in fitted(test, frame, control="A").warnings_ if "Too few" in c)
        assert "permutation" not in caution
    assert "Use p_method='corrected'" in fitted(nph.MultiArmTest(), frame).warnings_[0]
    with pytest.raises(ValueError, match="with them, use MaxComboTest"):
        nph.GroupSequential(nph.InfSupLogrank(), [0.5])


@pytest.mark.usefixtures("no_images")
def test_non_inferiority_by_the_cox_model_is_called_so(rossi):
    cox = nph.WeightedCoxHR("logrank", margin=1.3, **LONGER)
    result = nph.compare(rossi, *COLUMNS, primary=cox, analyses=[cox])
    assert list(result.summary.index) == ["Average HR FH(0,0) (margin 1.3)"]
    body = report(result).partition("Appendix")[0]
    assert "non-inferiority is shown" in body
    assert "Cox hazard ratio (margin 1.3)" in body
    assert "FH(0,0)" not in body


def test_a_one_sided_test_of_a_harmful_drug_shows_no_benefit(rossi):
    text = one_line(fitted(nph.WeightedLogrankTest(**LONGER), rossi, control=1))
    assert "benefit sought, a longer time to event on treatment, is not shown" in text
    assert "the other way: time to event is longer with arm = 1" in text
    assert "no difference" not in text


@pytest.mark.usefixtures("no_images")
@pytest.mark.parametrize("alternative", ["longer", "shorter"])
@pytest.mark.parametrize("kind", [nph.RenyiTest, nph.InfSupLogrank])
def test_an_extreme_points_the_other_way_where_the_opposite_test_rejects(kind, alternative):
    times, other = -np.log((np.arange(150) + 0.5) / 150), {"longer": "shorter", "shorter": "longer"}
    settings = {"alpha": 0.025, "p_method": "asymptotic"}
    # The first's score never leaves the untested side. The second's does, early and late.
    mild, severe = times / 1.05, np.concatenate([[9] * 3, times[3:-12] / 2, [0.06] * 12])
    for treated, is_worse in (mild, False), (severe, True):
        frame, control = two_arms(times, treated), "A" if alternative == "longer" else "B"
        test = fitted(kind(alternative=alternative, **settings), frame, control=control)
        there = fitted(kind(alternative=other[alternative], **settings), frame, control=control)
        assert there.rejected_ == is_worse
        assert one_line(test).count("point the other way") == is_worse
        result = nph.compare(frame, *COLUMNS, primary=test, analyses=[test], control=control)
        assert ("point the other way" in report(result)) == is_worse


@pytest.mark.parametrize("kind", [nph.MaxComboTest, nph.ZmaxTest])
def test_a_one_sided_maximum_tells_of_a_harm_that_is_only_late(kind, tmp_path):
    times = -np.log((np.arange(200) + 0.5) / 200)
    frame = two_arms(times, np.minimum(1.35 * times, 0.95 + 0.4 * times))
    assert fitted(kind(alternative="shorter", alpha=0.025), frame, control="A").rejected_
    test = fitted(kind(**LONGER), frame, control="A")
    assert test.p_value < 1 - test.alpha  # which alone would show no harm
    sentence = "other way: time to event is longer with A, judged by the weighting FH(0,1)."
    assert sentence in one_line(test)
    plan = nph.GroupSequential(kind(**LONGER), [0.5])
    nph.Monitor(plan, 800).add_look(frame, *COLUMNS, control="A").save(tmp_path / "looks.json")
    assert sentence in one_line(nph.Monitor.load(tmp_path / "looks.json"))


@pytest.mark.parametrize(
    "method",
    [
        nph.KSampleLogrankTest((0, 2)),
        nph.KSampleLogrankTest((0, 2), scores={"A": 0, "B": 1}),
        nph.WeightedCoxHR((0, 2)),
        nph.SelectedHR(nph.MaxComboTest([(0, 2), (0, 3)])),
    ],
    ids=repr,
)
def test_late_weights_do_not_quietly_favour_an_arm_that_is_behind_throughout(method):
    times = -np.log((np.arange(300) + 0.5) / 300)
    behind = np.where(times < 0.5, times / 20, 1.4 * (times - 0.5) + 0.025)
    frame = two_arms(times, behind).eval("event = time < 1.5").eval("time = time.clip(0, 1.5)")
    assert (behind < times)[times < 1.5].all()
    with pytest.warns(nph.AnalysisWarning, match="early harm beside late benefit with B"):
        text = one_line(method.fit(frame, *COLUMNS, control="A"))
    assert ", judged by the weight" in text


def test_a_trend_under_weights_of_both_signs_names_no_side(rossi):
    test = nph.KSampleLogrankTest(Crossing(0.1), scores={0: 0, 1: 1}, alpha=0.999)
    assert "changes sign, so the test favours no arm" in one_line(fitted(test, rossi))


def test_a_band_on_both_sides_of_zero_names_both_arms():
    hazard = -np.log((np.arange(200) + 0.5) / 200)
    frame = two_arms(10 * hazard ** (1 / 3), 14 * hazard**1.25)  # which cross at 8.85
    text = one_line(fitted(nph.SurvivalDifference(n_resamples=200), frame, control="A"))
    found = re.search(r"higher with B at time ([\d.]+), and with A at time (\d+\.?\d*)", text)
    assert float(found[2]) < 8.85 < float(found[1])
    assert "is longer with" not in text


def test_medians_that_print_alike_get_no_note_and_months_are_multiplied():
    frame = two_arms((1, 2, 2.002, 4), (1, 2, 2.002, 4))
    assert "SAS's rule" not in one_line(nph.compare(frame, *COLUMNS, analyses="Log-rank"))
    months = frame.assign(time_unit="months")
    result = nph.compare(months, *COLUMNS, analyses="Log-rank", time_scale="days")
    assert "multiplied by 30.4375" in one_line(result)


@pytest.mark.parametrize(("ratio", "is_worse"), [(1, False), (1.8, True)])
@pytest.mark.parametrize("margin", [0.7, 1.3])
def test_the_other_way_is_judged_against_no_difference_whatever_the_margin(margin, ratio, is_worse):
    times = -np.log((np.arange(150) + 0.5) / 150)
    frame = two_arms(times, times / (ratio + 0.03))
    test = fitted(nph.WeightedCoxHR("logrank", margin=margin, **LONGER), frame, control="A")
    assert ("point the other way" in one_line(test)) == is_worse


def test_where_a_shorter_time_is_sought_early_events_are_the_benefit():
    effect = nph.design.Piecewise([0.4, 2.5], [5])
    frame = nph.design.Trial(600, 0.06, effect, accrual_time=12, events=420).sample(1)
    test = nph.MaxComboTest(alternative="shorter").fit(frame, "duration", "event", "arm")
    assert "early harm beside late benefit with arm = 1" in test.warnings_[0]


def test_a_report_explains_an_interval_that_is_wider_than_its_test(rossi):
    cox = nph.WeightedCoxHR("logrank", alternative="longer", alpha=0.03)
    result = nph.compare(rossi, "time", "event", "arm", primary=cox, analyses=[cox])
    assert result.summary["upper"].iloc[0] > 1
    assert "goes with a 94% interval, so the 97% one is wider" in one_line(result)
