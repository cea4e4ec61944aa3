"""The tests as functions, in place of lifelines' ``logrank_test``."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

import pandas as pd
from lifelines.statistics import StatisticalResult
from numpy.typing import ArrayLike

from .core.analysis import method_of
from .estimation.milestone import MilestoneSurvival
from .estimation.rmst import RMST
from .estimation.up_to_tau import TauRule
from .inference.base import HypothesisTest
from .inference.crossing import CrossingTest
from .inference.inf_sup import Emphasis, InfSupLogrank, InfSupMethod
from .inference.maxcombo import MaxComboTest, ZmaxTest
from .inference.projection import ProjectionTest
from .inference.renyi import RenyiTest
from .inference.weighted_logrank import WeightedLogrankTest
from .multiarm.k_sample import KSampleLogrankTest
from .reporting.printing import render
from .tables.two_samples import censored_at, grouped_table, two_sample_table
from .utils.aliases import Alternative, PMethod, Rng, Scale, Style
from .utils.settings import bare
from .weightings import WeightingLike


# The constructors' arguments and lifelines' keywords, so that an editor can check ``**settings``.
class _TestSettings(TypedDict, total=False):
    alternative: Alternative
    alpha: float
    t_0: float
    weights_A: ArrayLike | None
    weights_B: ArrayLike | None


class _ScoreSettings(_TestSettings, total=False):
    p_method: PMethod
    n_resamples: int | None
    rng: Rng


class _WeightingSettings(_ScoreSettings, total=False):
    weighting: WeightingLike
    weightings: str | None
    p: float
    q: float


class _WeightingsSettings(_ScoreSettings, total=False):
    weightings: Sequence[WeightingLike] | str


class _KSampleSettings(TypedDict, total=False):
    weighting: WeightingLike
    p: float
    q: float
    scores: Mapping[Any, float] | None
    alternative: Alternative
    alpha: float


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


class _Result(StatisticalResult):
    """lifelines' result, printed by the fitted test so that a small p keeps its digits."""

    def __init__(self, test: HypothesisTest) -> None:
        label = method_of(test).label
        super().__init__(test.p_value, test.test_statistic, name=[label], test_name=label)
        self.test = test
        if hasattr(test, "degrees_of_freedom"):
            self.degrees_of_freedom = test.degrees_of_freedom

    @property
    def summary(self) -> pd.DataFrame:
        return HypothesisTest.summary.__get__(self.test)

    def print_summary(self, decimals: int = 2, style: Style | None = None, **facts: object) -> None:
        self.test.print_summary(decimals, style, **facts)

    def to_ascii(self, decimals: int = 2, **facts: object) -> str:
        return render(self.test, "ascii", decimals, facts)

    def to_html(self, decimals: int = 2, **facts: object) -> str:
        return render(self.test, "html", decimals, facts)

    def to_latex(self, decimals: int = 2, **facts: object) -> str:
        return render(self.test, "latex", decimals, facts)


def _with_our_weighting(settings: dict[str, Any]) -> dict[str, Any]:
    """Translate lifelines' ``weightings``, ``p`` and ``q``, for a test of one weighting."""
    if "weighting" in settings or "weightings" not in settings:
        return settings
    weighting = settings.pop("weightings")
    if bare(weighting) == "flemingharrington":
        if not {"p", "q"} <= settings.keys():
            raise ValueError("'fleming-harrington' needs p and q. Or write weighting=(p, q).")
        weighting = settings.pop("p"), settings.pop("q")
    return settings | {"weighting": "logrank" if weighting is None else weighting}


def _run(method: type[HypothesisTest], arguments: Mapping[str, Any]) -> StatisticalResult:
    times = arguments["durations_A"], arguments["durations_B"]
    events = arguments["event_observed_A"], arguments["event_observed_B"]
    settings = dict(arguments["settings"])
    weights = settings.pop("weights_A", None), settings.pop("weights_B", None)
    t_0 = settings.pop("t_0", -1)
    if "weighting" in inspect.signature(method).parameters:
        settings = _with_our_weighting(settings)
    test = method(**settings)
    table, options = two_sample_table(times, events, weights, t_0)
    return _Result(test.fit(table, "durations", "event_observed", "group", **options))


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
        weighting, `weightings` with `p` and `q`.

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
    return _run(MilestoneSurvival, locals())


def multivariate_logrank_test(
    event_durations: ArrayLike,
    groups: ArrayLike,
    event_observed: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    t_0: float = -1,
    weightings: str | None = None,
    **settings: Unpack[_KSampleSettings],
) -> StatisticalResult:
    """Run `KSampleLogrankTest`, with the arguments of lifelines' function of this name.

    Parameters
    ----------
    event_durations, groups : array-like
        Each patient's time and arm.
    event_observed, weights : array-like, optional
        1 for an event and 0 if censored; how many patients each row stands for.
    t_0 : float, optional
        Later events are censored.
    weightings : str, optional
        lifelines' name for a weighting, with `p` and `q` for ``"fleming-harrington"``.
    **settings
        The settings of the class.

    Returns
    -------
    lifelines.statistics.StatisticalResult
        Its ``test`` attribute is the fitted test.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> df = load_gbsg2()
    >>> round(multivariate_logrank_test(df["time"], df["tgrade"], df["cens"]).test_statistic, 2)
    21.09
    """
    given = dict(settings) | ({} if weightings is None else {"weightings": weightings})
    test = KSampleLogrankTest(**_with_our_weighting(given))
    table = censored_at(grouped_table(event_durations, groups, event_observed, weights), t_0)
    counts = None if weights is None else "weights"
    return _Result(test.fit(table, "durations", "event_observed", "groups", weights_col=counts))
