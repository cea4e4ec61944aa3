"""The best cut, against R's maxstat and against every permutation."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifelines_nph as nph

from ..datasets import load, random_trial, repeated
from .genes import BEST_CUTS, X, Y, plain_scores


@pytest.mark.parametrize("gene", BEST_CUTS)
def test_statistic_cut_and_p_are_those_of_maxstat(gene):
    for weightings, (z, cut, p) in zip((["logrank"], "maxcombo"), BEST_CUTS[gene], strict=True):
        test = nph.CutpointTest(weightings, n_resamples=10_000).fit(X, Y, group_col=gene)
        assert_allclose([test.test_statistic, test.cutpoint_], [z, cut], atol=1e-8)
        assert abs(test.p_value - p) < 3 * np.sqrt(p * (1 - p) / 10_000) + 1e-4


@pytest.mark.parametrize("site", [[0] * 7, [0, 1, 0, 1, 0, 1, 1]])
def test_with_ties_and_strata_p_is_the_share_of_all_permutations(site):
    columns = {"time": [1, 2, 3, 5, 4, 7, 6], "event": [1, 1, 1, 0, 1, 1, 0], "site": site}
    frame = pd.DataFrame(columns).assign(x=[1, 1, 2, 3, 3, 3, 4])
    strata = [np.flatnonzero(frame["site"] == one) for one in set(site)]
    scores = np.zeros(7)
    for rows in strata:
        scores[rows] = plain_scores(frame["time"][rows], frame["event"][rows])
    high = frame["x"].to_numpy() > np.array([[1], [2], [3]])
    variance = sum(
        high[:, rows].sum(1)
        * (~high[:, rows]).sum(1)
        / len(rows)
        / (len(rows) - 1)
        * (scores[rows] ** 2).sum()
        for rows in strata
    )
    order = np.argsort(np.concatenate(strata))
    arrangements = itertools.product(*map(itertools.permutations, strata))
    z = scores[np.array([np.concatenate(one) for one in arrangements])[:, order]] @ high.T
    z /= np.sqrt(variance)
    test = nph.CutpointTest(n_resamples=20_000).fit(frame, "time", "event", "x", strata="site")
    assert_allclose(test.profile_["FH(0,0)"], z[0])
    exact = np.mean(np.abs(z).max(axis=1) >= np.abs(z[0]).max() - 1e-9)
    assert abs(test.p_value - exact) < 3 * test.p_error_


def test_order_counts_and_the_scale_of_the_measurement_change_nothing():
    frame, test = random_trial(0), nph.CutpointTest(n_resamples=500)
    p = test.fit(repeated(frame), "time", "event", "age", strata="stratum").p_value
    other = frame[::-1].assign(age=np.exp(frame["age"]))
    assert (
        test.fit(other, "time", "event", "age", strata="stratum", weights_col="count").p_value == p
    )


def test_the_printout_and_figure_give_no_interval_and_labels_that_are_true():
    test = pickle.loads(
        pickle.dumps(nph.CutpointTest(n_resamples=200).fit(X, Y, group_col="X203306_s_at"))
    )
    text = " ".join(str(test).split())
    for phrase in ("longer with X203306_s_at > 10.2", "too far from 1", "p may be smaller"):
        assert phrase in text
    shown = float(test.treatment_.split()[-1])
    assert (X["X203306_s_at"] > shown).equals(X["X203306_s_at"] > test.cutpoint_)
    profile, _ = test.plot()
    assert_allclose(profile.lines[1].get_ydata(), test.profile_["FH(0,0)"])
    assert (
        "CI" not in test.plot_survival(show_hazard_ratio=True).get_legend().get_title().get_text()
    )


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        ("flat", {}, "same for everyone"),
        ("rare", {}, "Lower min_share"),
        ("words", {}, "a cut needs numbers"),
        ("gaps", {}, "dropna=True"),
        ("age", {"control": 20}, "Leave control and treatment out"),
        ("age", {"covariates": "prio"}, "Use strata"),
        ("age", {"competing": 0}, "Use strata"),
    ],
)
def test_refusals(column, options, message):
    frame = load("rossi").assign(flat=1, rare=np.arange(432) < 9, words=["a", "b", "c"] * 144)
    frame["gaps"] = frame["age"].mask(frame["rare"])
    with pytest.raises(ValueError, match=message):
        nph.CutpointTest().fit(frame, "time", "event", column, **options)
