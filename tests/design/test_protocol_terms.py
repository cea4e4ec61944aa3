"""Design in a protocol's terms: medians, scenarios, detectable effects and margins."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from lifelines import CoxPHFitter
from scipy import stats

import lifelines_nph as nph
from lifelines_nph import design
from lifelines_nph.core.analysis import finding_of
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import Piecewise, Subgroup, Trial

from ..datasets import COLUMNS, load
from ..methods import each, fitted
from ..test_properties import trials

LONGER = {"alternative": "longer", "alpha": 0.025}
EQUAL = Trial(900, design.from_median(12), accrual_time=12, events=611)
COX = nph.WeightedCoxHR("logrank", margin=1.3, **LONGER)


def test_medians_and_shares():
    assert stats.expon(scale=1 / design.from_median(12)).median() == pytest.approx(12)
    assert stats.expon(scale=1 / design.from_share(0.05, by=12)).cdf(12) == pytest.approx(0.05)
    with pytest.raises(ValueError, match="share"):
        design.from_share(5, by=12)


def test_611_events_show_non_inferiority_with_90_percent_power():
    assert design.power(EQUAL, COX) == pytest.approx(0.9, abs=0.002)
    needed = design.sample_size(EQUAL, COX, power=0.9)
    assert needed.events == pytest.approx(611, abs=2)
    assert " 611\n" in str(needed)


@each(
    [
        nph.WeightedCoxHR(margin=1.3, **LONGER),
        nph.RMST(12, margin=-0.7, **LONGER),
        nph.RMST(12, scale="ratio", margin=0.93, **LONGER),
        nph.RMST(12, scale="ratio", alternative="shorter"),
        nph.MilestoneSurvival(12, margin=-0.1, **LONGER),
        nph.AverageHazard(12, scale="ratio", margin=1.3, **LONGER),
    ]
)
def test_analytic_power_agrees_with_simulation_and_simulation_with_fit(method):
    trial = EQUAL.replace(n=600, events=400, allocation=2, hazard_ratio=Piecewise([1.2, 0.9], [6]))
    result = design.simulate(trial, method, 2000)
    simulated, error = result.summary.iloc[0, :2]
    assert design.power(trial, method) == pytest.approx(simulated, abs=3 * error)
    one = unfitted(method).fit(result.sample(0), "duration", "event", "arm")
    expected = [*finding_of(one).effect[1:4], one.rejected_]
    first = result.trials.iloc[0][["estimate", "lower", "upper", "rejected"]]
    assert first.tolist() == pytest.approx(expected, rel=1e-5)


def test_at_the_margin_the_power_is_alpha():
    assert design.power(EQUAL.replace(hazard_ratio=1.3), COX) == pytest.approx(0.025, abs=1e-3)
    with pytest.raises(ValueError, match=r"own effect is a hazard ratio of 1\.3 or more"):
        design.follow_up_time(EQUAL.replace(hazard_ratio=1.4), COX)


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@each([COX, nph.RMST(4, **LONGER), nph.MilestoneSurvival(4, scale="ratio", **LONGER)])
@settings(max_examples=4)
@given(trials)
def test_a_margin_at_the_confidence_limit_has_p_equal_to_alpha(method, frame):
    effect = finding_of(fitted(unfitted(method, confidence_level=0.95), frame)).effect
    limit = effect.lower if effect.benefit > 0 else effect.upper
    assert fitted(unfitted(method, margin=limit), frame).p_value == pytest.approx(0.025)


def test_a_margin_is_tested_and_named_in_every_output():
    frame = load("rossi")
    cox = CoxPHFitter().fit(frame[list(COLUMNS)], "time", "event").summary.iloc[0]
    z = (cox["coef"] - np.log(1.3)) / cox["se(coef)"]
    assert fitted(COX, frame).p_value == pytest.approx(stats.norm.cdf(z), rel=1e-3)
    ratio = nph.RMST(52, scale="ratio", margin=0.9, **LONGER)
    result = nph.compare(frame, *COLUMNS, primary=ratio, analyses=["Cox HR"])
    assert result.summary.index[0] == "RMST (margin 0.9) ratio"
    assert result.summary["p"].iloc[0] == fitted(ratio, frame).p_value
    assert np.isnan(result.summary["p"].iloc[1])
    assert "hypothesis of a ratio of 0.9 or less is rejected" in result.to_html()
    with pytest.warns(nph.AnalysisWarning, match=r"beat control.*such as -1\.5"):
        fitted(nph.RMST(52, margin=1.5, **LONGER), frame)


def test_the_scale_picks_the_row_that_decides_also_by_permutation():
    frame, method = load("rossi"), nph.MilestoneSurvival(30, p_method="permutation", n_resamples=99)
    difference, ratio = fitted(method, frame), fitted(unfitted(method, scale="ratio"), frame)
    assert ratio.summary.equals(difference.summary)
    assert [ratio.test_statistic, ratio.p_value] == ratio.summary.loc["ratio", ["z", "p"]].tolist()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nph.RMST(margin=-1), "one-sided"),
        (lambda: nph.RMST(margin=-1, scale="ratio", **LONGER), "ratio above 0"),
        (lambda: nph.MilestoneSurvival(3, margin=-10, **LONGER), "10 points"),
        (lambda: nph.RMST(margin=-1, p_method="permutation", **LONGER), "no margin"),
        (lambda: design.detectable_effect(EQUAL, nph.ZmaxTest()), "cannot be scaled"),
        (
            lambda: design.detectable_effect(
                EQUAL.replace(hazard_ratio=1.1), nph.ZmaxTest(**LONGER)
            ),
            "other side of 1",
        ),
        (lambda: design.power_table({"a": EQUAL}, COX, n_trials=10), "no effect"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_detectable_constant_ratio_is_schoenfelds():
    found = design.detectable_effect(
        EQUAL.replace(hazard_ratio=0.5), nph.WeightedLogrankTest(), 0.9
    )
    expected = np.exp(-2 * (stats.norm.ppf(0.975) + stats.norm.ppf(0.9)) / np.sqrt(611))
    assert found.hazard_ratio == pytest.approx(expected, abs=0.002)
    assert found.power_curve["power"].is_monotonic_increasing
    assert pickle.loads(pickle.dumps(found)).summary.equals(found.summary)


def test_yangs_figure_5_from_the_effect_that_the_log_rank_test_detects():
    shape = Trial(
        1668,
        Piecewise([0.05, 0.1], [5]),
        Piecewise([1, 0.5], [5]),
        accrual_rate=30,
        dropout=0.01,
        events=1000,
    )
    trial = design.detectable_effect(shape, nph.WeightedLogrankTest(), 0.8).trial
    weights = ["logrank", (0, 1), nph.weightings.Delayed(5)]
    tests = [*map(nph.WeightedLogrankTest, weights), nph.ZmaxTest()]
    ours = design.power_table({5: trial}, tests).summary.loc[5]
    assert ours.tolist() == pytest.approx([0.7987, 0.873, 0.9165, 0.8607], abs=0.015)


@pytest.mark.filterwarnings("ignore:The hazard ratio of .* also reaches")
def test_every_effect_is_scaled_alike_and_a_simulated_search_agrees():
    groups = {"a": Subgroup(0.5), "b": Subgroup(0.5, hazard_ratio=lambda t: 0.25 + 0 * t)}
    trial = Trial(
        300, 0.1, Piecewise([2, 0.5], [1]), accrual_time=6, follow_up=12, subgroups=groups
    )
    found = design.detectable_effect(trial, nph.WeightedLogrankTest())
    ratio = found.hazard_ratio
    assert found.trial.hazard_ratio.values == pytest.approx([ratio**-0.5, ratio**0.5])
    simulated = design.detectable_effect(
        trial, nph.WeightedLogrankTest(), method="simulation", n_trials=1000
    )
    assert simulated.hazard_ratio == pytest.approx(ratio, abs=0.03)


def test_a_power_table_simulates_only_what_has_no_formula():
    trial, renyi = EQUAL.replace(hazard_ratio=0.8), nph.RenyiTest()
    table = design.power_table({"$a$": trial}, {"Zmax": nph.ZmaxTest(), "R": renyi}, n_trials=200)
    simulated, error = design.simulate(trial, renyi, 200).summary.iloc[0, :2]
    assert table.summary.iloc[0].tolist() == [design.power(trial, nph.ZmaxTest()), simulated]
    assert table.errors_.iloc[0].tolist() == pytest.approx([0, error])
    assert len(table.plot().lines) == 2


def test_a_label_of_the_users_cannot_hide_a_margin():
    page = nph.compare(load("rossi"), *COLUMNS, analyses={"Key secondary": COX}).to_html()
    assert "Key secondary: The p-value tests against a hazard ratio of 1.3 or more." in page
    assert "for a longer time" not in page


def test_a_margin_that_any_treatment_passes_is_flagged():
    for method in (nph.AverageHazard(18, margin=1.3, **LONGER), nph.RMST(18, margin=-30, **LONGER)):
        with pytest.warns(nph.AnalysisWarning, match="so wide"):
            design.power(EQUAL, method)
    with pytest.warns(nph.AnalysisWarning, match="so wide"):
        fitted(nph.AverageHazard(margin=0.5, **LONGER), load("rossi"))
    harmed = Trial(1500, 0.058, Piecewise([3, 0.7], [4]), accrual_time=12, follow_up=15).sample()
    with pytest.warns(nph.AnalysisWarning, match="not by the ordinary Cox"):
        nph.WeightedCoxHR(margin=1.3, **LONGER).fit(harmed, "duration", "event", "arm")


@pytest.mark.parametrize(
    ("effect", "test", "message"),
    [
        (Piecewise([0.8, 0.4], [15]), nph.RMST(12), r"only up to time 12, where that is 0\.[67]"),
        (Piecewise([2, 0.6], [1]), nph.ZmaxTest(), r"also reaches 0\.[67]"),
    ],
)
def test_a_strongest_ratio_that_could_mislead_is_explained(effect, test, message):
    with pytest.warns(nph.AnalysisWarning, match=message):
        design.detectable_effect(EQUAL.replace(hazard_ratio=effect), test)
