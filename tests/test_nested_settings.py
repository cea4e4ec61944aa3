import pytest
from sklearn.base import clone

import lifelines_nph as nph


def test_a_setting_of_a_setting_is_changed_in_a_copy():
    test = nph.ZmaxTest()
    plan = nph.GroupSequential(test, [0.5])
    keys = list(plan.get_params(deep=False))
    assert plan.set_params(test__alpha=0.01) is plan
    assert (clone(plan).test.alpha, test.alpha) == (0.01, 0.05)
    assert list(plan.get_params(deep=True)) == keys
    plan.set_params(test__alpha=0.02, test=nph.MaxComboTest())
    assert repr(plan.test) == "MaxComboTest(alpha=0.02)"


def test_a_hypothesis_is_reached_by_its_name():
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(alpha=0.02)})
    assert graph.set_params(hypotheses__OS__alpha=0.01).hypotheses["OS"].alpha == 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"test__level": 0.1}, "ZmaxTest has no setting 'level'"),
        ({"test__alpha__x": 0.1}, "alpha is 0.05, which has no setting 'x'"),
        ({"test__alpha": 2}, "alpha"),
    ],
)
def test_a_bad_change_changes_nothing(change, message):
    plan = nph.GroupSequential(nph.ZmaxTest(), [0.5])
    with pytest.raises(ValueError, match=message):
        plan.set_params(**change)
    assert plan.test.alpha == 0.05
