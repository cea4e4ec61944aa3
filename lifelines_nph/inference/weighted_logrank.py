"""The weighted log-rank test."""

from functools import cached_property
from typing import get_args

from ..core.finding import Direction
from ..utils.aliases import Alternative, Rng, ScorePMethod
from ..weightings import LOGRANK, WeightingLike, as_weighting
from .logrank_family import ScoreTest
from .rules import OneZ
from .weighted_scores import ScoreMethod, logrank_method


class WeightedLogrankTest(ScoreTest):
    """The log-rank test, with any weighting of the event times.

    The statistic is ``z = Σ w·e / sqrt(Σ w²·v)``, where e is observed minus expected events on
    treatment and v its hypergeometric variance. With `competing` it is Gray's test of
    cumulative incidence. `plot` draws the curves.

    Parameters
    ----------
    weighting : weighting, default "logrank"
        See `lifelines_nph.weightings`.
    alternative : {"two-sided", "longer", "shorter"}, default "two-sided"
        The treatment arm's time to event against control's.
    alpha : float, default 0.05
        The level of the test.
    p_method : {"asymptotic", "corrected", "permutation", "saddlepoint"}, default "asymptotic"
        ``"asymptotic"`` is the published test; it warns if the correction changes the decision.
        ``"corrected"`` removes the bias and skewness that unequal arms give z, and reports that z.
        With covariates or sampling weights it also takes a variance that holds in small trials.
        Permutation relabels the arms within strata, and assumes they are censored alike.
        ``"saddlepoint"`` approximates that without any draws, and holds far into the tail even for
        a very small group. It reports the z that has the same tail.
    n_resamples : int, optional
        The number of permutations, 10,000 by default. If there are no more arrangements than
        this, all are used and the p-value is exact.
    rng : int or numpy.random.Generator, optional
        The source of permutations; seed 0 by default.

    Attributes
    ----------
    test_statistic : float
        The signed z, negative when the treatment arm lasts longer.
    p_value : float
        The p-value.
    p_error_ : float
        The Monte Carlo standard error of a sampled permutation p-value, else 0.
    rejected_ : bool
        Whether ``p_value <= alpha``.
    warnings_ : list of str
        The warnings that `fit` gave.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> test = WeightedLogrankTest((0, 1)).fit(load_rossi(), "week", "arrest", "fin")
    >>> round(test.test_statistic, 3), round(test.p_value, 3)
    (-1.777, 0.076)
    """

    weighting: WeightingLike
    _p_methods = get_args(ScorePMethod)

    def __init__(
        self,
        weighting: WeightingLike = "logrank",
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: ScorePMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    @cached_property
    def _method(self) -> ScoreMethod:
        weighting = as_weighting(self.weighting)
        name = "Gray" if self._has_competing else "Log-rank"
        return logrank_method(
            [weighting],
            OneZ(self.alternative, self.alpha),
            label=name if weighting in LOGRANK else f"{name} {weighting}",
            plain_label="",
            **self._shared_settings(),
        )

    def _direction(self) -> Direction:
        (weighting,) = self._method.weightings
        return self._direction_of(0, "" if weighting in LOGRANK else f"the weighting {weighting}")
