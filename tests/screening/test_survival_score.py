from functools import partial

import numpy as np
import pytest
from scipy import sparse
from sklearn.feature_selection import SelectKBest
from sksurv.datasets import load_whas500

import lifelines_nph as nph
from lifelines_nph.core.configurable import unfitted

from ..methods import TESTS, each

X, Y = load_whas500()
FEATURES = X[["afb", "chf", "cvd", "gender"]].astype(int)


@each([*TESTS, nph.RMST(), nph.MilestoneSurvival(365, alternative="shorter")])
def test_each_feature_gets_the_p_of_its_own_fit(method):
    selector = SelectKBest(partial(nph.survival_score, test=method), k=2).fit(FEATURES, Y)
    p = [unfitted(method).fit(FEATURES, Y, group_col=name).p_value for name in FEATURES]
    assert selector.pvalues_ == pytest.approx(p, rel=1e-9, abs=0)
    assert selector.get_support()[1]


def test_sparse_features_in_several_batches():
    wide = sparse.csr_array(np.tile(FEATURES, 60))
    expected = np.tile(nph.survival_score(FEATURES, Y)[1], 60)
    assert nph.survival_score(wide, Y)[1] == pytest.approx(expected, rel=1e-9, abs=0)


def test_unusable_features_are_named():
    with pytest.warns(nph.AnalysisWarning, match="'flat' hold nothing"):
        assert nph.survival_score(FEATURES.assign(flat=1), Y)[0][-1] == 0
    with pytest.warns(nph.AnalysisWarning, match="Too few events.*'rare'"):
        nph.survival_score(FEATURES.assign(rare=np.arange(500) < 3), Y)
    with pytest.raises(ValueError, match="'gap' have missing"):
        nph.survival_score(FEATURES.assign(gap=np.nan), Y)
    with pytest.raises(ValueError, match="structured array"):
        nph.survival_score(FEATURES, np.ones(500))


def test_a_measurement_is_split_at_its_median():
    own = nph.MaxComboTest().fit(X, Y, group_col=X["age"] > X["age"].median())
    assert nph.survival_score(X[["age"]], Y)[1] == pytest.approx([own.p_value], rel=1e-9, abs=0)


@each([nph.MaxComboTest(), nph.InfSupLogrank(p_method="asymptotic")])
def test_scores_do_not_tie_where_p_underflows(method):
    place = np.arange(20_000)
    y = np.rec.fromarrays([place >= 0, place + 1.0])
    features = np.column_stack([(place < 10_000) ^ (place % every == 0) for every in (5, 10, 50)])
    scores, p = nph.survival_score(features, y, method)
    assert np.ptp(p) == 0
    assert (np.diff(scores) > 1).all()
