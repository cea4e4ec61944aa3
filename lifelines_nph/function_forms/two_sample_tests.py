"""Our tests of two samples as functions, with the arguments of lifelines' ``logrank_test``."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

from lifelines.statistics import StatisticalResult
from numpy.typing import ArrayLike

from ..core.configurable import made
from ..estimation.milestone import MilestoneSurvival
from ..estimation.rmst import RMST
from ..estimation.up_to_tau import TauRule
from ..inference.base import HypothesisTest
from ..inference.crossing import CrossingTest
from ..inference.inf_sup import Emphasis, InfSupLogrank, InfSupMethod
from ..inference.maxcombo import MaxComboTest, ZmaxTest
from ..inference.projection import ProjectionTest
from ..inference.renyi import RenyiTest
from ..inference.weighted_logrank import WeightedLogrankTest
from ..tables.two_samples import two_samples
from ..utils.aliases import Alternative, Rng, Scale, ScorePMethod
from ..weightings import WeightingLike
from .arguments import fit_arrays, with_our_weighting
from .result import FunctionResult


# The constructors' arguments and lifelines' keywords, so that an editor can check ``**settings``.
class _Arrays(TypedDict, total=False):
    weights_A: ArrayLike | None
    weights_B: ArrayLike | None
    strata_A: ArrayLike | None
    strata_B: ArrayLike | None
    sampling_weights_A: ArrayLike | None
    sampling_weights_B: ArrayLike | None


_ARRAYS = _Arrays.__optional_keys__


class _TestSettings(_Arrays, total=False):
    alternative: Alternative
    alpha: float
    t_0: float


class _ScoreSettings(_TestSettings, total=False):
    p_method: ScorePMethod
    n_resamples: int | None
    rng: Rng


class _WeightingSettings(_ScoreSettings, total=False):
    weighting: WeightingLike
    weightings: str | None
    p: float
    q: float


class _WeightingsSettings(_ScoreSettings, total=False):
    weightings: Sequence[WeightingLike] | str


class _CrossingSettings(_ScoreSettings, total=False):
    theta: float | Sequence[float]


class _InfSupSettings(_TestSettings, total=False):
    emphasis: Emphasis
    p_method: InfSupMethod
    n_resamples: int
    rng: Rng
    harm_guard: bool


class _ContrastSettings(_ScoreSettings, total=False):
    confidence_level: float | None
    scale: Scale
    margin: float | None


class _RMSTSettings(_ContrastSettings, total=False):
    start: float
    tau: float | TauRule


class _MilestoneSettings(_ContrastSettings):
    time: float


def _run(method: type[HypothesisTest], arguments: Mapping[str, Any]) -> StatisticalResult:
    settings = dict(arguments["settings"])
    arrays = {name: settings.pop(name) for name in settings.keys() & _ARRAYS}
    t_0 = settings.pop("t_0", -1)
    if "weightings" in settings and "weighting" in inspect.signature(method).parameters:
        settings = with_our_weighting(settings)
    test = made(method, settings)
    return FunctionResult(fit_arrays(test, two_samples({**arguments, **arrays}, t_0)), t_0)


def weighted_logrank_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_WeightingSettings],
) -> StatisticalResult:
    """Run `WeightedLogrankTest` on two samples.

    Parameters
    ----------
    durations_A, durations_B : array-like
        The times of the control arm (A) and the treatment arm (B). Two Series with the same
        labels are paired by label.
    event_observed_A, event_observed_B : array-like, optional
        1 for an event and 0 if censored. By default every time is an event.
    **settings
        The settings of the class, and these keywords of lifelines' ``logrank_test``: `t_0` (later
        events are censored), `weights_A` and `weights_B` (counts), and for a test of one
        weighting, `weightings` with `p` and `q`. Also `strata_A`, `strata_B`, `sampling_weights_A`
        and `sampling_weights_B`, as in `logrank_test`.

    Returns
    -------
    lifelines.statistics.StatisticalResult
        Its ``test`` attribute is the fitted test. Its statistic is that of the class: here a signed
        z, whose square is the chi-square of `logrank_test`.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> (_, a), (_, b) = load_rossi().groupby("fin")
    >>> result = weighted_logrank_test(a.week, b.week, a.arrest, b.arrest, weighting="gehan")
    >>> round(result.test_statistic, 3)
    -1.936
    """
    return _run(WeightedLogrankTest, locals())


def maxcombo_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_WeightingsSettings],
) -> StatisticalResult:
    """Run `MaxComboTest` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> maxcombo_test(range(1, 31), range(16, 46), alternative="longer").p_value < 0.05
    True
    """
    return _run(MaxComboTest, locals())


def zmax_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_ScoreSettings],
) -> StatisticalResult:
    """Run `ZmaxTest` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> zmax_test(range(1, 31), range(16, 46)).p_value < 0.05
    True
    """
    return _run(ZmaxTest, locals())


def inf_sup_logrank_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_InfSupSettings],
) -> StatisticalResult:
    """Run `InfSupLogrank` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> inf_sup_logrank_test(range(1, 31), range(16, 46), emphasis="late").p_value < 0.05
    True
    """
    return _run(InfSupLogrank, locals())


def crossing_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_CrossingSettings],
) -> StatisticalResult:
    """Run `CrossingTest` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> crossing_test(range(1, 31), range(16, 46), theta=0.25).p_value < 0.05
    True
    """
    return _run(CrossingTest, locals())


def projection_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_WeightingsSettings],
) -> StatisticalResult:
    """Run `ProjectionTest` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> projection_test(range(1, 31), range(16, 46)).p_value < 0.05
    True
    """
    return _run(ProjectionTest, locals())


def renyi_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_WeightingSettings],
) -> StatisticalResult:
    """Run `RenyiTest` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> renyi_test(range(1, 31), range(16, 46)).p_value < 0.05
    True
    """
    return _run(RenyiTest, locals())


def rmst_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_RMSTSettings],
) -> StatisticalResult:
    """Run `RMST` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> rmst_test(range(1, 31), range(16, 46), tau=25).p_value < 0.05
    True
    """
    return _run(RMST, locals())


def milestone_test(
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    event_observed_A: ArrayLike | None = None,
    event_observed_B: ArrayLike | None = None,
    **settings: Unpack[_MilestoneSettings],
) -> StatisticalResult:
    """Run `MilestoneSurvival` on two samples, with the arguments of `weighted_logrank_test`.

    Examples
    --------
    >>> milestone_test(range(1, 41), range(16, 56), time=30).p_value < 0.05
    True
    """
    if "time" not in settings:
        raise TypeError("milestone_test needs the time at which to compare, as in time=12.")
    return _run(MilestoneSurvival, locals())
