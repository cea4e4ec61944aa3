"""Power that leaves out early analyses, or that counts findings for control."""

import re

import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph import AnalysisWarning
from lifelines_nph.design import (
    Piecewise,
    Trial,
    boundaries,
    from_median,
    power,
    power_table,
    sample_size,
    simulate,
    with_cure,
)
from lifelines_nph.design.power_analysis.horizon_risk import horizon_cautions
from lifelines_nph.design.trials.trial import model_of

LONGER = {"alternative": "longer", "alpha": 0.025}
EARLY = Trial(700, from_median(12), 0.7, accrual_time=12, events=423)
CURE = Trial(200, with_cure(0.4, 0.12), treatment=with_cure(0.6, 0.12), accrual_time=12, events=92)
CROSSING = Trial(700, from_median(12), Piecewise([2.2, 0.6], [4]), accrual_time=18, events=450)
pytestmark = pytest.mark.filterwarnings("ignore:.*The large-sample formula")


def share_in(text, before):
    return int(re.search(rf"{before} (\d+)%", str(text))[1]) / 100


def test_an_analysis_that_may_come_early_is_simulated_and_the_remedy_works():
    with pytest.warns(AnalysisWarning, match="final analysis comes before.*min_follow_up=14 "):
        assert power(EARLY, nph.RMST(24, **LONGER)) == pytest.approx(0.85, abs=0.015)
    assert power(EARLY.replace(min_follow_up=14), nph.RMST(24, **LONGER)) > 0.94
    with pytest.raises(nph.NoInformationError, match="min_follow_up=20 "):
        power(EARLY, nph.RMST(30))


@pytest.mark.parametrize("changes", [{}, {"events": 98}, {"follow_up": 12.5}, {"dropout": 0.002}])
def test_the_chance_of_being_early_is_that_of_simulated_trials(changes):
    trial, test = CURE.replace(**changes), nph.MilestoneSurvival(24)
    (caution,) = horizon_cautions(test._method, None, model_of(trial), False)
    share = simulate(trial, test, 2000).summary["no information"].item() / 2000
    assert share_in(caution, "about") == pytest.approx(share, abs=0.035)


def test_a_protocol_states_the_simulated_power_and_why():
    test = nph.MilestoneSurvival(24, **LONGER)
    with pytest.warns(AnalysisWarning, match="comes before"):
        table = boundaries(CURE, nph.GroupSequential(test))
    simulated = simulate(CURE, test, 2000, rng=1).summary["power"].item()
    assert table.summary["power"].item() == pytest.approx(simulated, abs=0.04)
    assert "comes before each arm" in table.to_markdown(figures=False)


def test_an_interim_may_come_early_too():
    plan = nph.GroupSequential(nph.RMST(24, **LONGER), [0.81])
    model = model_of(EARLY.replace(events=520))
    (caution,) = horizon_cautions(plan.method_at(True), plan, model, False)
    assert "interim analysis 1" in caution


def test_a_search_gives_the_chance_of_showing_benefit():
    with pytest.warns(AnalysisWarning, match="both directions"):
        needed = sample_size(CROSSING, nph.MaxComboTest(), 0.9)
    benefit = share_in(needed.to_markdown(figures=False), "benefit is about")
    assert benefit == pytest.approx(0.9 / 3, abs=0.05)  # two thirds of the power is for control
    power(CROSSING, nph.MaxComboTest(**LONGER))  # the remedy


@pytest.mark.parametrize(
    "test", [nph.WeightedLogrankTest(), nph.RMST(12), nph.GroupSequential(nph.ZmaxTest(), [0.5])]
)
def test_tables_warn_of_findings_for_control(test):
    trial = Trial(220, 0.1, Piecewise([2, 0.95], [9]), accrual_time=1, follow_up=30)
    with pytest.warns(AnalysisWarning, match="Scenario a: .*benefit is about 0%"):
        table = power_table({"a": trial}, test, method="simulation", n_trials=100)
    assert "find for control" in table.to_markdown(figures=False)


def test_plain_harm_warns_and_benefit_or_no_effect_does_not():
    trial, test = Trial(500, 0.1, 1.3, accrual_time=12, events=380), nph.WeightedLogrankTest()
    with pytest.warns(AnalysisWarning, match="benefit is under 2.5%"):
        found = power(trial, test)
    assert found == pytest.approx(stats.norm.cdf(0.2624 * 380**0.5 / 2 - 1.96), abs=0.01)
    for ratio in (1, 0.7, Piecewise([1.1, 0.6], [2])):
        power(trial.replace(hazard_ratio=ratio), test)


def test_a_graph_warns_where_its_trial_expects_other_events():
    plan = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), [0.5])
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(plan, 300, alpha=0.025)})
    trial = EARLY.replace(follow_up=18)
    with pytest.warns(AnalysisWarning, match=r"OS: The table is for.*replace\(events=300\)"):
        tables = boundaries({"OS": trial}, graph)
    assert "final look at 300" in tables.to_markdown(figures=False)
    assert boundaries({"OS": trial.replace(events=300)}, graph).summary["events"].max() == 300


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"allocation": 1e300}, "leaves an arm empty"),
        ({"n": 10**30}, "n must be at most"),
        ({"n": 10**8}, "too large"),
        ({"accrual_time": 10**400}, "finite"),
        ({"min_follow_up": 1e300}, "in one unit"),
    ],
)
def test_absurd_sizes(changes, message):
    with pytest.raises(ValueError, match=message):
        power(EARLY.replace(**changes), nph.WeightedLogrankTest())
