"""A screen as a score function for scikit-learn."""

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.analysis import Analysis, method_of, require_analysis, seeded
from ..distributions.p_values import SMALLEST_P
from ..inference.maxcombo import MaxComboTest
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..tables.columns import listing
from ..tables.named_columns import split_outcome
from ..tables.survival_columns import merge_near_ties, read_times
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .feature_screen import require_batches
from .features import Features, Matrix
from .screen_input import as_matrix
from .screen_notes import p_value_cautions
from .screen_run import ScreenRun


def survival_score(
    X: pd.DataFrame | Array | sparse.sparray | sparse.spmatrix,
    y: Array,
    test: Analysis | None = None,
) -> tuple[Array, Array]:
    """Test each feature against survival, as `FeatureScreen` does, for ``SelectKBest``.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        Of two values, the larger is the treatment arm. A measurement is split at its median.
    y : structured array of shape (n_samples,)
        scikit-survival's outcome: event, then time.
    test : test, optional
        Any test that `FeatureScreen` takes; ``MaxComboTest()`` by default. For rare features use
        ``MaxComboTest(p_method="saddlepoint")``. Bind it with `functools.partial`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
        ``-log2(p)``, which goes on rising where p is too small for a float. A feature that cannot
        be tested scores 0, with a warning.
    p_values : ndarray of shape (n_features,)
        Not adjusted for the number of features.

    Examples
    --------
    >>> from functools import partial
    >>> from sklearn.feature_selection import SelectKBest
    >>> from sksurv.datasets import load_whas500
    >>> from lifelines_nph import ZmaxTest
    >>> X, y = load_whas500()
    >>> score = partial(survival_score, test=ZmaxTest())
    >>> SelectKBest(score, k=1).fit(X[["afb", "chf", "cvd"]].astype(int), y).get_feature_names_out()
    array(['chf'], dtype=object)
    """
    expectation = "test must be one of our tests, such as MaxComboTest()"
    test = MaxComboTest() if test is None else require_analysis(test, expectation)
    if (method := method_of(seeded(test))).arms != "measurement":
        require_batches(method)
    event, time = split_outcome(y)
    times = merge_near_ties(read_times(pd.Series(y[time], name=time)))
    matrix = _by_value(as_matrix(X, "X"))
    if matrix.shape[0] != len(y):
        raise ValueError(f"X must have {len(y)} rows, as y has; its shape is {matrix.shape}.")
    if not matrix.shape[1]:
        return np.empty(0), np.empty(0)
    features = Features(matrix, np.arange(matrix.shape[1]), np.arange(len(y)))
    patients = Sample(times[None], np.array([y[event]]), np.zeros((1, len(y)), dtype=bool))
    run = ScreenRun(method, patients, matrix.shape[1], if_missing="Impute them.", with_ratios=False)
    table = run.run(features, n_jobs=1, progress=False).table.set_axis(features.names)
    warn(*p_value_cautions(table, method))
    if len(idle := table.index[table["p"].isna()]):
        warn(Caution(f"Features {listing(idle)} hold nothing to compare, and score 0."))
    bits = (table["log p"].abs() / np.log(2)).fillna(0).to_numpy(copy=True)
    # A method that gives no logarithm stops at the smallest float, and its statistic goes on.
    is_floored = np.isclose(table["log p"], np.log(SMALLEST_P), rtol=1e-15)
    bits[is_floored] += table["test_statistic"].abs()[is_floored]
    return bits, table["p"].fillna(1).to_numpy()


def _by_value(matrix: Matrix) -> Matrix:
    """Of two categories without an order, the larger is the one that sorts last."""
    if not isinstance(matrix, pd.DataFrame):
        return matrix
    matrix = matrix.copy(deep=False)
    for place, dtype in enumerate(matrix.dtypes):
        if isinstance(dtype, pd.CategoricalDtype) and not dtype.ordered:
            matrix.isetitem(place, matrix.iloc[:, place].astype(object))
    return matrix
