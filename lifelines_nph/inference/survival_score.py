"""Screening many binary features with one test."""

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.analysis import Analysis, method_of, require_analysis, seeded
from ..core.support import Feature, require_supported
from ..samples.arrays import Array
from ..samples.sample import BATCH_CELLS, Sample
from ..tables.columns import listing
from ..tables.frames import as_pandas, with_category_order
from ..tables.named_columns import split_outcome
from ..tables.survival_columns import merge_near_ties, read_times
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .approximation import FEW_EVENTS, events_by_arm
from .maxcombo import MaxComboTest


def survival_score(
    X: pd.DataFrame | Array | sparse.sparray | sparse.spmatrix,
    y: Array,
    test: Analysis | None = None,
) -> tuple[Array, Array]:
    """Test each binary feature against survival: a score function for ``SelectKBest``.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        Features with two values each. The larger value is the treatment arm.
    y : structured array of shape (n_samples,)
        scikit-survival's outcome: event, then time.
    test : test, optional
        Any of our tests; ``MaxComboTest()`` by default. Bind it with `functools.partial`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
        ``-log2(p)``. A feature that cannot be tested scores 0, with a warning.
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
    method = method_of(seeded(test))
    require_supported(method, Feature.SIMULATION | Feature.TEST | Feature.DATA)
    event, time = split_outcome(y)
    times = merge_near_ties(read_times(pd.Series(y[time], name=time)))
    X = _in_category_order(as_pandas(X))
    features = sparse.csc_array(X) if sparse.issparse(X) else np.asarray(X)
    if features.ndim != 2 or features.shape[0] != len(y):
        raise ValueError(f"X must have {len(y)} rows, as y has; its shape is {features.shape}.")
    names = np.asarray(getattr(X, "columns", np.arange(features.shape[1])))
    p, is_rare = np.empty(len(names)), np.empty(len(names), dtype=bool)
    step = max(BATCH_CELLS // len(y), 1)
    for start in range(0, len(names), step):
        part = slice(start, start + step)
        treated = _as_arms(features[:, part], names[part])
        sample = Sample(*np.broadcast_arrays(times, y[event], treated))
        outcome = method.run_batch(sample, p_values=True)
        p[part] = np.where(outcome["informative"], outcome["p"], np.nan)
        is_rare[part] = events_by_arm(sample).min(axis=0) < FEW_EVENTS
    if method.p_method != "permutation" and (is_rare := is_rare & ~np.isnan(p)).any():
        fact = f"Too few events for the normal approximation in features {listing(names[is_rare])}."
        warn(Caution(fact, "Use a test with p_method='permutation'."))
    if np.isnan(p).any():
        idle = listing(names[np.isnan(p)])
        warn(Caution(f"Features {idle} hold nothing to compare, and score 0."))
    p = np.nan_to_num(p, nan=1)
    return np.abs(np.log2(p)), p


def _in_category_order(X: pd.DataFrame) -> pd.DataFrame:
    """Replace each ordered category by its rank, so that its last level is the larger."""
    if isinstance(X, pd.DataFrame):
        X = X.copy(deep=False)
        for place in range(X.shape[1]):
            if getattr((column := with_category_order(X.iloc[:, place])).dtype, "ordered", False):
                X.isetitem(place, column.cat.codes.where(column.notna()))
    return X


def _as_arms(block: Array | sparse.csc_array, names: Array) -> Array:
    values = np.ascontiguousarray((block if isinstance(block, np.ndarray) else block.toarray()).T)
    if (missing := pd.isna(values).any(axis=1)).any():
        raise ValueError(f"Features {listing(names[missing])} have missing values. Impute them.")
    is_high = values == values.max(axis=1, keepdims=True)
    is_binary = (is_high | (values == values.min(axis=1, keepdims=True))).all(axis=1)
    if not is_binary.all():
        raise ValueError(
            f"Features {listing(names[~is_binary])} have more than two values. Binarise them."
        )
    return is_high
