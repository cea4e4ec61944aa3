"""lifelines' three log-rank functions, with its arguments and its results."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult
from numpy.typing import ArrayLike

from ..core.analysis import method_of
from ..core.configurable import made
from ..inference.weighted_logrank import WeightedLogrankTest
from ..multiarm.k_sample import KSampleLogrankTest
from ..multiarm.multi_arm import MultiArmTest
from ..tables.columns import read_labels
from ..tables.two_samples import many_samples, two_samples
from ..utils.aliases import Alternative
from ..utils.cautions import caution_in
from ..utils.exceptions import NoInformationError, warn
from ..utils.settings import bare, check_keywords
from ..weightings import WeightingLike
from .arguments import fit_arrays, with_our_weighting
from .result import FunctionResult, PrintedByUs

_LIFELINES_NAMES = {
    "wilcoxon": "Wilcoxon",
    "taroneware": "Tarone-Ware",
    "peto": "Peto",
    "flemingharrington": "Flemington-Harrington",  # as lifelines spells it
}


class _Settings(TypedDict, total=False):
    weighting: WeightingLike
    p: float
    q: float
    alpha: float


class _KSampleSettings(_Settings, total=False):
    scores: Mapping[Any, float] | None
    alternative: Alternative


def _class_settings(weightings: str | None, settings: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(settings) | ({} if weightings is None else {"weightings": weightings})
    return with_our_weighting(given)


def _chi_square_settings(weightings: str | None, settings: Mapping[str, Any]) -> dict[str, Any]:
    if settings.keys() & {"alternative", "p_method"}:
        raise TypeError(
            "This is lifelines' two-sided chi-square test. For alternative or p_method, use "
            "weighted_logrank_test, or MultiArmTest(WeightedLogrankTest(...))."
        )
    check_keywords(settings, _Settings.__annotations__, "setting")
    return _class_settings(weightings, settings)


def _as_in_lifelines(weightings: str | None, t_0: float) -> dict[str, Any]:
    """The attributes of its result for two groups."""
    name = _LIFELINES_NAMES.get(bare(weightings), "logrank")
    fixed = {"null_distribution": "chi squared", "degrees_of_freedom": 1}
    return fixed | {"t_0": t_0, "test_name": f"{name}_test"}


def _nothing_to_compare(error: NoInformationError, attributes: dict[str, Any]) -> StatisticalResult:
    """A result in place of the error, so that one gene does not stop a loop over thousands."""
    warn(caution_in(error).explaining("The p-value is given as 1."))
    result = StatisticalResult(1.0, 0.0, **attributes)
    result.test = None
    return result


def _may_lose_a_group(*weights: ArrayLike | None) -> bool:
    """A group whose weights are all 0 is refused, and the others may still differ."""
    return any(one is not None and (np.asarray(one) == 0).any() for one in weights)


def _with_attributes(result: StatisticalResult, values: Mapping[str, Any]) -> StatisticalResult:
    """As in lifelines, the numbers are NumPy's, which have methods such as ``round``."""
    numbers = {
        name: np.asarray(getattr(result, name))[()] for name in ("p_value", "test_statistic")
    }
    vars(result).update(values, **numbers)
    return result


def logrank_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    t_0: float = -1,
    weights_A: ArrayLike | None = None,
    weights_B: ArrayLike | None = None,
    weightings: str | None = None,
    *,
    strata_A: ArrayLike | None = None,
    strata_B: ArrayLike | None = None,
    sampling_weights_A: ArrayLike | None = None,
    sampling_weights_B: ArrayLike | None = None,
    **settings: Unpack[_Settings],
) -> StatisticalResult:
    """The log-rank test of two samples, in place of lifelines' function of this name.

    Parameters
    ----------
    durations_A, durations_B : array-like
        The times of each sample, 0 or more. Two Series with the same labels are paired by label.
    event_observed_A, event_observed_B : array-like, optional
        1 for an event and 0 if censored. By default every time is an event.
    t_0 : float, optional
        Later events are censored.
    weights_A, weights_B : array-like, optional
        How many patients each row stands for.
    weightings : {"wilcoxon", "tarone-ware", "peto", "fleming-harrington"}, optional
        The weights of the event times. The last needs the settings `p` and `q`.
    strata_A, strata_B : array-like, optional
        Each patient's stratum, or a table with a column for each factor.
    sampling_weights_A, sampling_weights_B : array-like, optional
        Propensity or sampling weights. The variance is then robust.
    **settings
        `p` and `q`; `alpha`, for the printed decision; or `weighting`, for any of ours.

    Returns
    -------
    lifelines.statistics.StatisticalResult
        Its statistic is the chi-square, and its ``test`` the fitted `KSampleLogrankTest`. Where
        there is nothing to compare, p is 1 as in lifelines, with a warning, and ``test`` is None.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> (_, a), (_, b) = load_rossi().groupby("fin")
    >>> print(logrank_test(a.week, b.week, a.arrest, b.arrest).test_statistic.round(3))
    3.838
    """
    arrays = dict(locals())
    test = made(KSampleLogrankTest, _chi_square_settings(weightings, settings))
    attributes = _as_in_lifelines(weightings, t_0)
    try:
        result = FunctionResult(fit_arrays(test, two_samples(arrays, t_0)), t_0)
    except NoInformationError as error:
        result = _nothing_to_compare(error, attributes)
    return _with_attributes(result, {**attributes, **settings, "name": None})


def multivariate_logrank_test(
    event_durations: ArrayLike,
    groups: ArrayLike,
    event_observed: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    t_0: float = -1,
    weightings: str | None = None,
    *,
    strata: ArrayLike | None = None,
    sampling_weights: ArrayLike | None = None,
    **settings: Unpack[_KSampleSettings],
) -> StatisticalResult:
    """Run `KSampleLogrankTest`, with the arguments of lifelines' function of this name.

    Parameters
    ----------
    event_durations, groups : array-like
        Each patient's time and arm.
    event_observed, weights, t_0, weightings, strata, sampling_weights
        As in `logrank_test`, for all the patients together.
    **settings
        `p` and `q`, and the settings of the class.

    Returns
    -------
    lifelines.statistics.StatisticalResult
        Its ``test`` is the fitted test. Where there is nothing to compare, p is 1, with a warning,
        and ``test`` is None.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> df = load_gbsg2()
    >>> result = multivariate_logrank_test(df["time"], df["tgrade"], df["cens"])
    >>> print(result.test_statistic.round(2))
    21.09
    """
    arrays = dict(locals())
    test = made(KSampleLogrankTest, _class_settings(weightings, settings))
    try:
        result = FunctionResult(fit_arrays(test, many_samples(arrays, t_0)), t_0)
    except NoInformationError as error:
        if _may_lose_a_group(weights, sampling_weights):
            raise
        degrees = max(pd.Series(np.ravel(groups)).nunique() - 1, 0)
        own = {"test_name": method_of(test).label, "degrees_of_freedom": degrees}
        result = _nothing_to_compare(error, _as_in_lifelines(weightings, t_0) | own)
    return _with_attributes(result, settings)


class _PairwiseResult(PrintedByUs):
    """lifelines' table of all pairs, from a fitted family."""

    _usual_columns = ("test_statistic", "p", "-log2(p)", "adjusted p")  # the family's has z

    def __init__(self, family: MultiArmTest, pairs: list[Any], attributes: dict[str, Any]) -> None:
        table = family.summary
        self._adjusted = dict(zip(pairs, table["adjusted p"].fillna(1), strict=True))
        p, z = table["p"].fillna(1).to_numpy(), table["test_statistic"].fillna(0).to_numpy()
        super().__init__(p, z**2, pairs, **attributes)
        self.test = family

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each pair, by its two groups."""
        table = super().summary
        return table.assign(**{"adjusted p": [self._adjusted[pair] for pair in table.index]})


class _UntestedPairs(StatisticalResult):
    """The same table, where no pair has anything to compare."""

    test = None

    def __init__(self, pairs: list[Any], attributes: dict[str, Any]) -> None:
        super().__init__(np.ones(len(pairs)), np.zeros(len(pairs)), pairs, **attributes)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each pair, if there are any."""
        return super().summary.assign(**{"adjusted p": 1.0})


def pairwise_logrank_test(
    event_durations: ArrayLike,
    groups: ArrayLike,
    event_observed: ArrayLike | None = None,
    t_0: float = -1,
    weightings: str | None = None,
    *,
    weights: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    sampling_weights: ArrayLike | None = None,
    **settings: Unpack[_Settings],
) -> StatisticalResult:
    """The log-rank test of every pair of groups, in place of lifelines' function of this name.

    Parameters
    ----------
    event_durations, groups : array-like
        Each patient's time and group.
    event_observed, t_0, weightings, weights, strata, sampling_weights, **settings
        As in `logrank_test`, for all the patients together.

    Returns
    -------
    lifelines.statistics.StatisticalResult
        Its ``summary`` has each pair's chi-square and p, and an ``adjusted p`` that allows for the
        number of pairs by Holm's method. Its ``test`` is the fitted `MultiArmTest`, whose
        statistics are signed. A pair with nothing to compare has a p of 1, with a warning.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> df = load_gbsg2()
    >>> result = pairwise_logrank_test(df["time"], df["tgrade"], df["cens"])
    >>> result.summary.loc[("II", "III"), ["p", "adjusted p"]].round(3).tolist()
    [0.035, 0.035]
    """
    arrays = dict(locals())
    test = WeightedLogrankTest(**_chi_square_settings(weightings, settings))
    family, attributes = MultiArmTest(test, "all", adjust="holm"), _as_in_lifelines(weightings, t_0)
    pairs: list[tuple[Any, Any]] = []
    try:
        patients = many_samples(arrays, t_0)
        labels = pd.Series(patients.columns["groups"])
        if not isinstance(labels.dtype, np.dtype):  # lifelines ignores their order
            patients.columns["groups"] = labels = labels.astype(object)
        levels = read_labels(labels)[1]
        pairs = list(combinations(levels, 2))
        patients.options["control"] = next(iter(levels), None)
        fit_arrays(family, patients)
    except NoInformationError as error:
        if _may_lose_a_group(weights, sampling_weights):
            raise
        warn(caution_in(error).explaining("The p-value of any pair is given as 1."))
        return _with_attributes(_UntestedPairs(pairs, attributes), settings)
    return _with_attributes(_PairwiseResult(family, pairs, attributes), settings)
