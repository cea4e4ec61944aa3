"""Every kind of result takes `columns` in print_summary, and `figsize` in plot."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from lifelines.datasets import load_rossi

import lifelines_nph as nph
from lifelines_nph import design

ROSSI = load_rossi().assign(day=0)
DATA = (ROSSI, "week", "arrest", "fin")
TEST = nph.WeightedLogrankTest()
PLAN = nph.GroupSequential(TEST, [0.5])
GRAPH = nph.HypothesisGraph({"OS": nph.Hypothesis(PLAN, 300, alpha=0.05)})
TRIAL = design.Trial(400, 0.1, 0.7, accrual_time=12, events=300)
PUBLISHED = [0, 1, 3, 6], [1, 0.8, 0.533, 0.533], [0, 2, 4], [5, 3, 2]

PLOTTED = {
    "test": lambda: nph.ZmaxTest().fit(*DATA),
    "estimator": lambda: nph.WeightedCoxHR("logrank").fit(*DATA),
    "subgroups": lambda: nph.SubgroupEffects(["wexp"]).fit(*DATA),
    "study table": lambda: nph.study_table(*DATA),
    "comparison": lambda: nph.compare(*DATA, analyses=["Log-rank"]),
    "plan": lambda: PLAN,
    "monitor": lambda: nph.Monitor(PLAN, 228).add_look(*DATA),
    "graph": lambda: GRAPH,
    "forecast": lambda: nph.EventForecast().fit(*DATA[:3], "day", date=52, events=[150]),
    "boundaries": lambda: design.boundaries(TRIAL, PLAN),
    "graph's boundaries": lambda: design.boundaries({"OS": TRIAL}, GRAPH),
    "power table": lambda: design.power_table({"Plain": TRIAL}, TEST),
    "sample size": lambda: design.sample_size(
        design.Trial(100, 0.1, 0.7, accrual_time=12, follow_up=12), TEST
    ),
    "reconstruction": lambda: nph.check_reconstruction(nph.reconstruct(*PUBLISHED), *PUBLISHED),
}
RESULTS = PLOTTED | {
    "simulation": lambda: design.simulate(TRIAL, TEST, n_trials=20),
    "function": lambda: nph.multivariate_logrank_test(ROSSI.week, ROSSI.fin, ROSSI.arrest),
    "pairs": lambda: nph.pairwise_logrank_test(ROSSI.week, ROSSI.fin, ROSSI.arrest),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_columns_and_figsize(kind, capsys):
    result = RESULTS[kind]()
    result.print_summary(columns=[result.summary.columns[-1]])
    assert capsys.readouterr().out
    with pytest.raises(ValueError, match="columns must list some of those in summary"):
        result.print_summary(columns=["absent"])
    if kind in PLOTTED:
        with pytest.raises(TypeError, match="'absent'"):
            result.plot(absent=True)
        assert not plt.get_fignums()
        ax = result.plot(figsize=(5, 3), title="Mine")
        assert (*ax.figure.get_size_inches(), ax.get_title("left")) == (5, 3, "Mine")


def test_a_trial_takes_a_size():
    assert np.array_equal(TRIAL.plot(figsize=(9, 3))[0].figure.get_size_inches(), [9, 3])


@pytest.mark.parametrize("style", ["ascii", "html", "latex", "markdown"])
def test_only_the_columns_asked_for_are_printed(style, capsys):
    model = nph.WeightedCoxHR("logrank").fit(*DATA)
    model.print_summary(3, style, ["p", "coef"])
    printed = capsys.readouterr().out
    assert "-0.369" in printed  # lifelines' coefficient, whose standard error is 0.190
    assert "0.190" not in printed
    assert "not rejected" in printed
