"""The tests as functions, in place of lifelines' ``logrank_test``."""

from collections.abc import Sequence
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult
from numpy.typing import ArrayLike

from .aliases import Alternative, PMethod, Rng, Style
from .data.columns import is_elapsed_time
from .estimation.milestone import MilestoneSurvival
from .estimation.rmst import RMST, TauRule
from .inference.base import HypothesisTest
from .inference.crossing import CrossingTest
from .inference.inf_sup import Emphasis, InfSupLogrank
from .inference.maxcombo import MaxComboTest, ZmaxTest
from .inference.projection import ProjectionTest
from .inference.renyi import RenyiTest
from .inference.weighted_logrank import WeightedLogrankTest
from .weightings import WeightingLike


# The constructors' arguments, so that an editor can complete and check ``**settings``.
class _TestSettings(TypedDict, total=False):
    alternative: Alternative
    alpha: float


class _ScoreSettings(_TestSettings, total=False):
    p_method: PMethod
    n_resamples: int | None
    rng: Rng


class _WeightingSettings(_ScoreSettings, total=False):
    weighting: WeightingLike


class _WeightingsSettings(_ScoreSettings, total=False):
    weightings: Sequence[WeightingLike] | str


class _CrossingSettings(_ScoreSettings, total=False):
    theta: float | Sequence[float]


class _InfSupSettings(_TestSettings, total=False):
    emphasis: Emphasis
    n_resamples: int
    rng: Rng
    harm_guard: bool


class _RMSTSettings(_TestSettings, total=False):
    tau: float | TauRule


class _MilestoneSettings(_TestSettings):
    time: float


class _Result(StatisticalResult):
    """lifelines' result, printed by the fitted test so that a small p keeps its digits."""

    def __init__(self, test: HypothesisTest) -> None:
        super().__init__(test.p_value, test.test_statistic, name=[test.label], test_name=test.label)
        self.test = test

    @property
    def summary(self) -> pd.DataFrame:
        return HypothesisTest.summary.__get__(self.test)

    def print_summary(self, decimals: int = 2, style: Style | None = None) -> None:
        self.test.print_summary(decimals, style)

    def to_ascii(self, decimals: int = 2) -> str:
        return self.test.render("ascii", decimals)

    def to_html(self, decimals: int = 2) -> str:
        return self.test.render("html", decimals)

    def to_latex(self, decimals: int = 2) -> str:
        return self.test.render("latex", decimals)


def _column(values: ArrayLike, name: str) -> pd.Series:
    if np.ndim(values) == 2 and np.shape(values)[1] == 1:
        values = np.asarray(values)[:, 0]
    if np.ndim(values) != 1 or not np.size(values):
        raise ValueError(f"{name} must be a one-dimensional sequence with at least one value.")
    return pd.Series(values).reset_index(drop=True)


def _arm(label: str, durations: ArrayLike, observed: ArrayLike | None) -> pd.DataFrame:
    time = _column(durations, f"durations_{label}")
    event = pd.Series(1, time.index)
    if observed is not None:
        event = _column(observed, f"event_observed_{label}")
    if len(event) != len(time):
        raise ValueError(
            f"durations_{label} has {len(time)} values but event_observed_{label} has {len(event)}."
        )
    return pd.DataFrame({"durations": time, "event_observed": event, "group": label})


def _run(
    test: HypothesisTest,
    durations_A: ArrayLike,
    durations_B: ArrayLike,
    observed_A: ArrayLike | None,
    observed_B: ArrayLike | None,
) -> StatisticalResult:
    arms = {"A": _arm("A", durations_A, observed_A), "B": _arm("B", durations_B, observed_B)}
    if len({is_elapsed_time(arm["durations"]) for arm in arms.values()}) > 1:
        raise ValueError("Only one arm's durations are timedeltas. Give both in the same unit.")
    return _Result(test.fit(pd.concat(arms), "durations", "event_observed", "group", control="A"))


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
        The times of the control arm (A) and the treatment arm (B).
    event_observed_A, event_observed_B : array-like, optional
        1 for an event and 0 if censored. By default every time is an event.
    **settings
        The settings of the class.

    Returns
    -------
    lifelines.statistics.StatisticalResult
        Its ``test`` attribute is the fitted test.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> (_, a), (_, b) = load_rossi().groupby("fin")
    >>> result = weighted_logrank_test(a.week, b.week, a.arrest, b.arrest, weighting="gehan")
    >>> round(result.test_statistic, 3)
    -1.936
    """
    test = WeightedLogrankTest(**settings)
    return _run(test, durations_A, durations_B, event_observed_A, event_observed_B)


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
    return _run(
        MaxComboTest(**settings), durations_A, durations_B, event_observed_A, event_observed_B
    )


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
    return _run(ZmaxTest(**settings), durations_A, durations_B, event_observed_A, event_observed_B)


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
    return _run(
        InfSupLogrank(**settings), durations_A, durations_B, event_observed_A, event_observed_B
    )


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
    return _run(
        CrossingTest(**settings), durations_A, durations_B, event_observed_A, event_observed_B
    )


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
    return _run(
        ProjectionTest(**settings), durations_A, durations_B, event_observed_A, event_observed_B
    )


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
    return _run(RenyiTest(**settings), durations_A, durations_B, event_observed_A, event_observed_B)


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
    return _run(RMST(**settings), durations_A, durations_B, event_observed_A, event_observed_B)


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
    >>> milestone_test(range(1, 31), range(16, 46), time=20).p_value < 0.05
    True
    """
    return _run(
        MilestoneSurvival(**settings), durations_A, durations_B, event_observed_A, event_observed_B
    )
