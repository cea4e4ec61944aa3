"""The interface that every analysis shares with lifelines and scikit-learn."""

import io
import pickle
import sys
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.statistics import StatisticalResult, logrank_test
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted
from sksurv.datasets import load_veterans_lung_cancer

import lifelines_nph as nph

from .datasets import COLUMNS, expected, load, small_sample, two_arms
from .methods import ESTIMATORS, TESTS, each, fitted

AWKWARD = {0: "<script>&$a_$", 1: "_50%\\ =1+1\n"}


@small_sample
@each(TESTS + ESTIMATORS)
def test_clones_are_unfitted_and_pickles_are_whole(method):
    result = fitted(method, load("leukemia"))
    assert clone(result).get_params().keys() == method.get_params().keys()
    with pytest.raises(AttributeError, match="before `fit`"):
        _ = clone(result).summary
    assert clone(result)._repr_html_() is None
    restored = pickle.loads(pickle.dumps(result))
    assert restored._repr_html_() == result._repr_html_()
    assert isinstance(restored.kaplan_meier_[1], KaplanMeierFitter)


def test_results_never_outlive_their_settings_or_a_failed_fit():
    test = nph.ZmaxTest()
    assert not hasattr(test.fit(load("rossi"), *COLUMNS).set_params(alpha=0.2), "rejected_")
    test.fit(load("rossi"), *COLUMNS).alpha = 0.01
    assert not hasattr(test, "rejected_")
    test.fit(load("rossi"), *COLUMNS)
    with pytest.raises(ValueError, match="no events"):
        test.fit(load("rossi").assign(event=0), *COLUMNS)
    assert not hasattr(test, "p_value")
    with pytest.raises(ValueError, match="no setting 'beta'"):
        test.set_params(beta=1)


def test_summaries_concatenate_with_lifelines():
    theirs = logrank_test([1, 2, 3], [2, 3, 4]).summary
    table = pd.concat([theirs, *(fitted(method, load("rossi")).summary for method in TESTS)])
    assert table.shape == (len(TESTS) + 1, 3)
    np.testing.assert_allclose(table["-log2(p)"], -np.log2(table["p"]))


@small_sample
@each(TESTS + ESTIMATORS)
def test_labels_stay_text_in_print_and_plots(method, capsys):
    frame = load("leukemia").rename(columns={"time": "$t_$"})
    frame["arm"] = frame["arm"].map(AWKWARD)
    result = clone(method).fit(frame, "$t_$", "event", "arm")
    result.print_summary(style="html")
    assert "&lt;script&gt;&amp;" in (text := capsys.readouterr().out)
    assert "<script>" not in text
    result.print_summary(style="latex")
    assert r"\textless{}script\textgreater{}\&\$a\_\$" in capsys.readouterr().out
    _, (left, right) = plt.subplots(1, 2)
    assert result.plot(ax=left) is left
    assert left.lines
    legend = result.plot_survival(right).get_legend().get_texts()
    assert "_50%" in legend[1].get_text()
    left.figure.savefig(io.BytesIO())  # `$a_$` read as mathematics would fail here


@pytest.mark.filterwarnings("ignore:Too few events")
def test_the_at_risk_table_counts_those_at_risk():
    frame = load("leukemia")
    ax = fitted(nph.WeightedLogrankTest(), frame).plot()
    counts = [str(((frame["arm"] == 1) & (frame["time"] >= t)).sum()) for t in ax.get_xticks()]
    assert [text.get_text() for text in ax.texts][-len(counts) :] == counts


def test_a_terminal_gets_text_and_a_notebook_html(capsys, monkeypatch):
    import IPython.display

    test, shown = fitted(nph.MaxComboTest(), load("waltons")), []
    test.print_summary()
    text = capsys.readouterr().out
    assert "1.1e-31" in text
    assert "control = 0" in text
    assert "longer with arm = 0" in text
    monkeypatch.setattr(sys.modules["IPython"], "get_ipython", lambda: SimpleNamespace(kernel=1))
    monkeypatch.setattr(IPython.display, "display", shown.append)
    test.print_summary()
    assert "<table" in shown[0].data
    with pytest.raises(ValueError, match="style must be"):
        test.print_summary(style="word")


def test_a_p_beyond_floating_point_is_never_zero():
    test = nph.WeightedLogrankTest().fit(two_arms(range(2000), range(2000, 4000)), *COLUMNS)
    bits = -(stats.norm.logsf(abs(test.test_statistic)) + np.log(2)) / np.log(2)
    assert bits > 1100
    assert test.p_value > 0
    assert test.summary["-log2(p)"].iloc[0] == pytest.approx(bits)
    assert "<1e-307" in str(test)


FUNCTIONS = {
    nph.weighted_logrank_test: nph.WeightedLogrankTest,
    nph.maxcombo_test: nph.MaxComboTest,
    nph.zmax_test: nph.ZmaxTest,
    nph.inf_sup_logrank_test: nph.InfSupLogrank,
    nph.crossing_test: nph.CrossingTest,
    nph.projection_test: nph.ProjectionTest,
    nph.renyi_test: nph.RenyiTest,
    nph.rmst_test: nph.RMST,
}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_function_forms_match_their_classes(function, capsys):
    frame = load("waltons")
    (_, a), (_, b) = frame.groupby("arm")
    result = function(a["time"], b["time"].tolist(), a["event"], b["event"], alpha=0.1)
    test = fitted(FUNCTIONS[function](), frame)
    assert isinstance(result, StatisticalResult)
    assert (result.p_value, result.test_statistic) == (test.p_value, test.test_statistic)
    result.print_summary()
    assert capsys.readouterr().out == repr(result) + "\n"
    with pytest.raises(TypeError, match=r"'t0'. The settings are"):
        function(a["time"], b["time"], t0=5)
    with pytest.raises(ValueError, match="event_observed_B has 3"):
        function(a["time"], b["time"], a["event"], [1, 1, 1])


def test_the_default_function_is_lifelines_logrank_test():
    arrays = range(20), range(5, 30), None, [1, 1, 0, 1, 1] * 5
    assert nph.weighted_logrank_test(*arrays).p_value == pytest.approx(
        logrank_test(*arrays).p_value
    )


def test_lifelines_keywords_work_or_name_ours(capsys):
    (_, a), (_, b) = load("gbsg2").groupby("arm")
    arrays = a["time"], b["time"], a["event"], b["event"]
    counts = {"weights_A": a["pnodes"], "weights_B": b["pnodes"]}
    late = {"weightings": "fleming-harrington", "p": 0, "q": 1}
    for keywords in ({"weightings": "wilcoxon"}, late, {"t_0": 700}, counts):
        theirs = logrank_test(
            *(array.to_numpy(float, copy=True) for array in arrays), **keywords
        ).p_value
        assert nph.weighted_logrank_test(*arrays, **keywords).p_value == pytest.approx(theirs)
    with pytest.raises(TypeError, match=r"the pair \(p, q\)"):
        nph.maxcombo_test(*arrays, p=1, q=0)
    with pytest.raises(TypeError, match="Write weighting="):
        nph.WeightedLogrankTest(weightings="peto")
    with pytest.raises(TypeError, match="entry_col"):
        nph.WeightedCoxHR().fit(a, *COLUMNS, entry="age")
    nph.zmax_test(*arrays).print_summary(model="as planned")
    assert "model = as planned" in capsys.readouterr().out


def test_a_pipelines_last_step():
    X, y = load_veterans_lung_cancer()
    test = nph.MaxComboTest()
    with pytest.raises(NotFittedError):
        check_is_fitted(test)
    test.attached = "by someone else"
    pipeline = Pipeline([("keep", FunctionTransformer()), ("test", test)])
    for _ in range(2):
        check_is_fitted(pipeline.fit(X, y, test__group_col="Treatment"))
    assert test.p_value == pytest.approx(expected("veteran_treatment")["maxcombo_p/two-sided"])
    assert test.attached == "by someone else"
