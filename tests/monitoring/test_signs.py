"""What a committee is told of a statistic's sign must lead to the arm that lasts longer."""

import re

import pytest

import lifelines_nph as nph

from ..datasets import COLUMNS
from ..methods import each
from ..outputs import no_images, report  # noqa: F401
from ..test_findings import LASTS_LONGER, LONGER, SHORTER, data

pytestmark = [
    pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning"),
    pytest.mark.usefixtures("no_images"),
]
SIGNED = [
    nph.WeightedLogrankTest(),
    nph.MaxComboTest(**LONGER),
    nph.RMST(20),
    nph.AverageHazard(20),
]
SIZES = [nph.MaxComboTest(), nph.ZmaxTest(), nph.InfSupLogrank(p_method="asymptotic")]
OF_FIXED_SIGN = [nph.InfSupLogrank(p_method="asymptotic", **side) for side in (LONGER, SHORTER)]
READING = r"A (\w+) statistic means a longer time to event with (\w+) than with (\w+)"
NO_READING = "does not say which arm is ahead"


def monitored(test, shape="benefit"):
    monitor = nph.Monitor(nph.GroupSequential(test, [0.5]), 400)
    return monitor.add_look(data(shape), *COLUMNS, control="Old")


def graph_report(test):
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(test, alpha=test.alpha)})
    return report(graph.add_look(data("benefit"), *COLUMNS, control="Old", final=True))


@pytest.mark.parametrize("shape", LASTS_LONGER)
@each(SIGNED)
def test_a_sign_leads_to_the_arm_that_lasts_longer(method, shape):
    monitor = monitored(method, shape)
    is_negative = monitor.summary["test_statistic"].item() < 0
    sign, first, second = re.search(READING, report(monitor)).groups()
    assert (first if is_negative == (sign == "negative") else second) == LASTS_LONGER[shape]
    side = f"{'↓' if is_negative else '↑'} Longer time to event with {LASTS_LONGER[shape]}"
    assert side in [text.get_text() for text in monitor.plot().texts]


@each(SIZES + OF_FIXED_SIGN)
def test_a_statistic_with_one_sign_for_benefit_and_harm_names_no_arm(method):
    benefit, harm = (monitored(method, shape) for shape in LASTS_LONGER)
    assert benefit.summary["test_statistic"].item() * harm.summary["test_statistic"].item() >= 0
    for monitor in (benefit, harm):
        text = report(monitor)
        assert NO_READING in text
        assert not re.search(READING, text)
        assert not monitor.plot().texts


@each(SIZES)
def test_a_size_has_no_negative_bound(method):
    monitor = monitored(method)
    assert f"its bound of {monitor.summary['bound'].item():.2f}" in report(monitor)
    assert monitor.plot().get_ylim()[0] > -2


@each(
    [*SIZES, nph.ProjectionTest(), nph.RenyiTest(**LONGER), nph.SurvivalDifference(n_resamples=200)]
)
def test_a_graph_reads_no_arm_from_a_size(method):
    text = graph_report(method)
    assert NO_READING in text
    assert not re.search(READING, text)


def test_each_test_of_a_plan_has_its_own_reading():
    plan = nph.GroupSequential(nph.MaxComboTest(), [0.5], interim_test=nph.WeightedLogrankTest())
    frame = data("benefit")
    early = frame.assign(time=frame["time"].clip(upper=1), event=frame["time"] <= 1)
    monitor = nph.Monitor(plan, 200).add_look(early, *COLUMNS, control="Old")
    assert len(monitor.plot().texts) == 2
    text = report(monitor.add_look(frame, *COLUMNS, control="Old", final=True))
    assert "A negative Log-rank statistic means a longer time to event with New" in text
    assert f"MaxCombo statistic {NO_READING}" in text
    assert not monitor.plot().texts
