"""In a two-sided graph, only a rejection in favour of treatment passes its alpha on."""

import pytest

import lifelines_nph as nph
from lifelines_nph.design import Trial


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@pytest.mark.parametrize(
    ("hazard_ratio", "alpha", "rejected"),
    [(3, 0.01, False), (1 / 3, 0.05, True)],
    ids=["harm", "benefit"],
)
def test_a_later_look_has_the_alpha_of_an_earlier_benefit_but_not_of_harm(
    hazard_ratio, alpha, rejected
):
    plan = nph.GroupSequential(nph.WeightedLogrankTest(alpha=0.05), [0.5])
    graph = nph.HypothesisGraph(
        {
            "first": nph.Hypothesis(plan, 300, alpha=0.04, passes_to={"second": 1}),
            "second": nph.Hypothesis(alpha=0.01),
        }
    )
    interim = Trial(400, 0.08, hazard_ratio, accrual_time=12, events=150).sample(0)
    graph.add_look(interim, "duration", "event", "arm")
    assert graph.summary["rejected"].tolist() == [True, False]

    # This p is above the second's own 0.01, and within the 0.05 that the two hold together.
    graph.add_look(p_values={"second": 0.03})
    assert graph.summary["rejected"].tolist() == [True, rejected]
    assert graph.summary.loc["second", "alpha"] == pytest.approx(alpha)
